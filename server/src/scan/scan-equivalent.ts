import { indices } from '../base/groups.js';
import { X, type Bit } from '../base/logic.js';
import { isSensitized, type CellFunction } from '../netlist/cell-function.js';
import type { CellType } from '../netlist/cell-type.js';
import { GENERIC_CELL_NAMES, genericCell } from '../netlist/library/built-in.js';
import type { Library } from '../netlist/library/library.js';
import { connectionOfPin } from '../netlist/source-map.js';
import type { Mode } from '../sim/mode.js';

/** A scan cell that does what a flip-flop does while scan is off. */
export interface ScanEquivalent {
  type: CellType;
  /** From the flip-flop's pin names to the scan cell's. */
  renames: Map<string, string>;
  /** The scan cell's spare inputs, with the values that keep them out of the way. */
  ties: Map<string, Bit>;
  /** 1 if it stores the opposite of the flip-flop's state. */
  inverted: Bit;
}

/** Finds scan cells by their function, never by their name. */
export class ScanEquivalents {
  private readonly known = new Map<string, ScanEquivalent | undefined>();

  constructor(
    private readonly tied: Mode,
    private readonly library: Library,
  ) {}

  /** Only the outputs that this instance connects need a match. */
  find(cell: number): ScanEquivalent | undefined {
    const { design } = this.tied;
    const { clear, preset } = design.elementOf(design.firstState[cell]);
    const canConflict = [clear, preset].every((control) => control && this.tied.residual(cell, control).value !== 0);
    const plain = design.typeOf(cell);
    const outputs = indices(plain.pins.length).filter(
      (pin) => plain.pins[pin].function && connectionOfPin(design, design.firstPin[cell] + pin) >= 0,
    );
    const key = `${design.cellType[cell]} ${outputs.join()} ${canConflict}`;
    if (!this.known.has(key)) this.known.set(key, this.search(plain, outputs, canConflict));
    return this.known.get(key);
  }

  private search(plain: CellType, outputs: number[], canConflict: boolean): ScanEquivalent | undefined {
    const pool =
      plain.origin === 'liberty'
        ? this.library.flipFlops()
        : plain.origin === 'generic' && plain.name !== 'dff'
          ? GENERIC_CELL_NAMES.map(genericCell)
          : [];
    const strength = (type: CellType): string => /\d+$/.exec(type.name)?.[0] ?? '';
    const penalty = (type: CellType): number =>
      (type.dontUse ? 1e9 : 0) + type.pins.length * 1e6 + (strength(type) === strength(plain) ? 0 : 1e5) + (type.area ?? 0);
    const candidates = pool.flatMap((type) =>
      type?.states.length === 1 && type.states[0].scan && type.pins.length <= 12 ? type : [],
    );
    for (const type of plain.states.length === 1 && plain.pins.length <= 10
      ? candidates.sort((a, b) => penalty(a) - penalty(b))
      : []) {
      const found = ([0, 1] as const)
        .filter((inverted) => !canConflict || agreeInConflict(plain, type, inverted))
        .map((inverted) => match(plain, outputs, type, inverted))
        .find(Boolean);
      if (found) return found;
    }
    return undefined;
  }
}

/** Whether two cells do the same while set and reset are both active. */
function agreeInConflict({ states: [from] }: CellType, { states: [to] }: CellType, inverted: Bit): boolean {
  return from.whenBoth === (to.whenBoth === X ? X : to.whenBoth ^ inverted);
}

/** `inverted` is 1 if the scan cell would store the opposite of the flip-flop's state. */
function match(plain: CellType, outputs: number[], type: CellType, inverted: Bit): ScanEquivalent | undefined {
  const [from, to] = [plain.states[0], type.states[0]];
  if (!to.scan) return undefined;
  const [toClear, toPreset] = inverted ? [to.preset, to.clear] : [to.clear, to.preset];
  const renames = new Map<string, string>();
  const ties = new Map<string, Bit>();
  const controls: [CellFunction | undefined, CellFunction | undefined][] = [
    [from.clock, to.clock],
    [from.clear, toClear],
    [from.preset, toPreset],
  ];
  for (const [needed, offered] of controls.map((pair) => pair.map((control) => control?.free))) {
    if (needed && !(offered && isSensitized(needed) && needed.senses[0] === offered.senses[0])) return undefined;
    if (offered && !isSensitized(offered)) return undefined;
    if (needed && offered) renames.set(plain.pins[needed.live[0]].name, type.pins[offered.live[0]].name);
    else if (offered) ties.set(type.pins[offered.live[0]].name, offered.senses[0] > 0 ? 0 : 1);
  }
  for (const output of outputs) {
    const { name, function: logic, disable } = plain.pins[output];
    const sense = (logic?.free.senses[0] ?? 0) * (inverted ? -1 : 1);
    const fits = type.pins.filter(
      (pin) => pin.function?.free.live.length === 1 && pin.function.free.senses[0] === sense && !pin.disable,
    );
    if (disable || !fits.length) return undefined;
    renames.set(name, (fits.find((pin) => pin.name === name) ?? fits[0]).name);
  }

  const { enable, active, input } = to.scan;
  const needed = from.next.variables.filter((pin) => pin < plain.pins.length);
  const offered = to.next.variables.filter((pin) => pin < type.pins.length && pin !== enable && pin !== input);
  // Each offered pin takes one of the flip-flop's data pins, or one of two constants.
  const options = needed.length + 2;
  for (let code = 0; offered.length <= 4 && code < options ** offered.length; code++) {
    const choice = offered.map((_, place) => Math.floor(code / options ** place) % options);
    if (!needed.every((_, index) => choice.filter((each) => each === index).length === 1)) continue;
    const agrees = indices(2 ** (needed.length + 1)).every((row) => {
      const state = row >> needed.length;
      const valueOf = (option: number): number => (option < needed.length ? (row >> option) & 1 : option - needed.length);
      const expected = from.next.given({
        ...Object.fromEntries(needed.map((pin, index) => [pin, valueOf(index)])),
        [plain.pins.length]: state,
      });
      const values = Object.fromEntries(offered.map((pin, place) => [pin, valueOf(choice[place])]));
      return (
        to.next.given({ ...values, [enable]: 1 - active, [type.pins.length]: state ^ inverted }).value ===
        (expected.value ^ inverted)
      );
    });
    if (!agrees) continue;
    choice.forEach((option, place) => {
      const { name } = type.pins[offered[place]];
      if (option < needed.length) renames.set(plain.pins[needed[option]].name, name);
      else ties.set(name, option > needed.length ? 1 : 0);
    });
    return { type, renames, ties, inverted };
  }
  return undefined;
}
