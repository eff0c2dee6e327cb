// Turns a Verilog module that models one cell into that cell, so that faults and findings stay on its pins.
import { indices, membersOf } from '../../base/groups.js';
import { constant, substitute, usesOf, variable, X, type Logic } from '../../base/logic.js';
import { InputError } from '../../formats/source.js';
import type { TableRow } from '../../formats/verilog/syntax.js';
import { CellFunction, isSensitized } from '../cell-function.js';
import {
  defineCell,
  isPowerPinName,
  powerLevelOf,
  type CellDraft,
  type CellType,
  type PinDraft,
  type StateDraft,
} from '../cell-type.js';
import type { Design } from '../design.js';
import { logicFromTable, stateFromTable } from '../library/state-table.js';
import { flatten, type TypeTable } from './flatten.js';
import { NetKind, type Template } from './template.js';

const MOST_GATES = 200;
const MOST_TERMS = 1000;

/** The pins of a module, with no behaviour yet. */
export function draftOf(template: Template): CellDraft {
  const { unit, module, name } = template;
  const pins = template.ports.flatMap(({ name: port, direction, bits }) =>
    bits
      .toReversed()
      .map((bit): PinDraft => ({ name: bits.length > 1 ? (template.bitName(bit) ?? port) : port, port, direction })),
  );
  return { name, origin: 'model', pins, definedAt: unit.spanOfName(module.name, module.nameAt) };
}

/** A user-defined primitive. Throws an `InputError` if its table is not a gate, a latch or a flip-flop. */
export function cellFromTable(template: Template, rows: TableRow[]): CellType {
  const draft = draftOf(template);
  const inputs = indices(draft.pins.length).slice(1);
  if (draft.pins.at(0)?.direction !== 'output' || !rows.length) throw new InputError('it has no output or no table');
  const isSequential = rows.some(({ state }) => state !== undefined);
  draft.states = isSequential ? [stateFromTable(rows, inputs, draft.pins.length)] : [];
  draft.pins[0].logic = isSequential ? variable(draft.pins.length) : logicFromTable(rows, inputs);
  return defineCell(draft);
}

/**
 * Undefined if the module should stay a level of the hierarchy. One that is not marked as a cell becomes one only if it is
 * a single register that is written as an `always` block, a user-defined primitive or switches.
 */
export function cellFromModule(template: Template, table: TypeTable, isMarked: boolean): CellType | undefined {
  if (
    template.children.length ||
    template.totals.cells > MOST_GATES ||
    template.totals.bits > MOST_TERMS ||
    template.problems.length
  )
    return undefined;
  const types = Array.from(template.cells.type.view(), (type) => table.types[type]);
  const isOwnLogic = ({ origin, name }: CellType): boolean =>
    origin === 'model'
      ? template.unit.modules.some((module) => module.table && template.unit.names.get(module.name) === name)
      : !/liberty|generic/.test(origin) && !(origin === 'primitive' && name.startsWith('$'));
  if (types.some(({ kind }) => kind === 'black-box')) return undefined;
  if (!isMarked && !(types.some(({ states }) => states.length) && types.every(isOwnLogic))) return undefined;
  try {
    const draft = new Extraction(flatten(template, table), draftOf(template)).run();
    const [only, ...others] = draft.states ?? [];
    const isRegister =
      draft.states?.length && !others.length && [only.clock, only.next].every((logic) => usesOf(logic).length <= 8);
    const outputsAreState = draft.pins.every(({ logic }) => !logic || usesOf(logic).length <= 2);
    return isMarked || (isRegister && outputsAreState && isSensitized(new CellFunction(only.clock).free))
      ? defineCell(draft)
      : undefined;
  } catch (error) {
    if (error instanceof NotOneCell || error instanceof InputError) return undefined;
    throw error;
  }
}

class NotOneCell extends Error {}

/** Works back from the outputs, writing each net as a function of the pins and the states. */
class Extraction {
  private readonly logicOfNet = new Map<number, Logic | undefined>();
  /** The design's states that the outputs depend on, in the order of the cell's. */
  private readonly states: number[] = [];

  constructor(
    private readonly design: Design,
    private readonly draft: CellDraft,
  ) {}

  run(): CellDraft {
    const { design, draft } = this;
    design.ports.forEach(({ direction, net }, pin) => {
      const { name } = draft.pins[pin];
      const supply = isPowerPinName(name) ? constant(powerLevelOf(name)) : undefined;
      if (direction !== 'output') this.logicOfNet.set(net, supply ?? variable(pin));
    });
    design.ports.forEach(({ direction, net }, pin) => {
      if (direction === 'input' || isPowerPinName(draft.pins[pin].name)) return;
      const driver = this.driverOf(net);
      const disable = driver === undefined ? undefined : design.definitionOf(driver).disable;
      if (driver !== undefined && (disable || direction === 'inout')) {
        draft.pins[pin].logic = this.inline(design.pinCell[driver], design.definitionOf(driver).function);
        draft.pins[pin].disable = disable && this.inline(design.pinCell[driver], disable);
      } else if (direction === 'output') draft.pins[pin].logic = this.logicOf(net);
    });
    const states: StateDraft[] = [];
    // Reading one state's inputs can find further states.
    for (const state of this.states) {
      const cell = design.stateCell[state];
      const { kind, clock, next, clear, preset, whenBoth } = design.elementOf(state);
      const optional = (control: CellFunction | undefined): Logic | undefined => control && this.inline(cell, control);
      states.push({
        kind,
        clock: this.inline(cell, clock),
        next: this.inline(cell, next),
        clear: optional(clear),
        preset: optional(preset),
        whenBoth,
      });
    }
    return withoutPowerPins({ ...draft, states: mergeMasterAndSlave(states, draft.pins) });
  }

  private driverOf(net: number): number | undefined {
    const { design } = this;
    const drivers = membersOf(design.drivers, net).filter((pin) => design.typeOf(design.pinCell[pin]).kind !== 'port');
    if (drivers.length > 1) throw new NotOneCell();
    return drivers.at(0);
  }

  private logicOf(net: number): Logic {
    const { design, logicOfNet } = this;
    if (!logicOfNet.has(net)) {
      logicOfNet.set(net, undefined);
      const driver = this.driverOf(net);
      const kind = design.netKind[net];
      if (kind >= NetKind.supply0) logicOfNet.set(net, constant(kind === NetKind.supply1 ? 1 : 0));
      else if (driver === undefined)
        logicOfNet.set(net, constant(kind === NetKind.pullUp ? 1 : kind === NetKind.pullDown ? 0 : X));
      else if (!design.definitionOf(driver).disable)
        logicOfNet.set(net, this.inline(design.pinCell[driver], design.definitionOf(driver).function));
    }
    // Still undefined in a loop, and behind a tri-state.
    const logic = logicOfNet.get(net);
    if (!logic) throw new NotOneCell();
    return logic;
  }

  private inline(cell: number, inner: CellFunction | undefined): Logic {
    if (!inner) throw new NotOneCell();
    const { design, states } = this;
    const logic = substitute(inner.logic, (index) => {
      const node = design.nodeOf(cell, index);
      if (node < design.netCount) return this.logicOf(node);
      if (!states.includes(node - design.netCount)) states.push(node - design.netCount);
      return variable(this.draft.pins.length + states.indexOf(node - design.netCount));
    });
    if (usesOf(logic).length > MOST_TERMS) throw new NotOneCell();
    return logic;
  }
}

/** Two latches in a row on opposite levels of one clock are a flip-flop. The outputs found the slave first. */
function mergeMasterAndSlave(states: StateDraft[], pins: PinDraft[]): StateDraft[] {
  if (states.length !== 2 || states.some(({ kind, clear, preset }) => kind !== 'latch' || clear || preset)) return states;
  const [slave, master] = states;
  const masterState = pins.length + 1;
  const [slaveClock, masterClock, link] = [slave.clock, master.clock, slave.next].map((logic) => new CellFunction(logic).free);
  const isChained = isSensitized(link) && link.live[0] === masterState;
  const isOpposed =
    [slaveClock, masterClock].every(isSensitized) &&
    slaveClock.live[0] === masterClock.live[0] &&
    slaveClock.senses[0] !== masterClock.senses[0];
  const isHidden = [master.next, ...pins.flatMap(({ logic }) => logic ?? [])].every(
    (logic) => !usesOf(logic).includes(masterState),
  );
  if (!isChained || !isOpposed || !isHidden) return states;
  return [{ kind: 'flip-flop', clock: slave.clock, next: substitute(slave.next, () => master.next) }];
}

/** A supply pin keeps its place among ordered connections, but drives nothing. */
function withoutPowerPins(draft: CellDraft): CellDraft {
  return {
    ...draft,
    pins: draft.pins.map((pin) => (isPowerPinName(pin.name) || !pin.logic ? { ...pin, direction: 'input' } : pin)),
  };
}
