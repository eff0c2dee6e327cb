// The two ways to give a flip-flop a second input: the library's scan cell, or a mux before it.
import type { Bit } from '../base/logic.js';
import type { Wire } from '../netlist/edit/editor.js';
import { scopeOfCell } from '../netlist/source-map.js';
import type { Mode } from '../sim/mode.js';
import type { ScanEquivalents } from './scan-equivalent.js';
import type { Signal, TestLogic } from './test-logic.js';

/** The wires for a scan cell's new pins. `input` is told whether the cell stores the opposite of what the old flip-flop would. */
interface ScanWires {
  input(inverted: number): Wire;
  enable(active: Bit): Wire;
}

/** Puts the library's scan cell in the place of a plain flip-flop. Returns false, and changes nothing, if that cannot be done. */
export function replaceByScanCell(
  { editor, model: { design } }: TestLogic,
  equivalents: ScanEquivalents,
  state: number,
  wires: ScanWires,
): boolean {
  const cell = design.stateCell[state];
  const equivalent = !design.elementOf(state).scan && editor.canRetype(cell) ? equivalents.find(cell) : undefined;
  const pins = equivalent?.type.states[0].scan;
  if (!equivalent || !pins) return false;
  const { type, renames, ties, inverted } = equivalent;
  const added = new Map([
    [type.pins[pins.input].name, wires.input(Number(pins.inverts) ^ inverted)],
    [type.pins[pins.enable].name, wires.enable(pins.active)],
  ]);
  for (const [pin, value] of ties) added.set(pin, { scope: scopeOfCell(design, cell), text: `1'b${value}` });
  editor.retype(cell, type, renames, added);
  return true;
}

/** Makes a flip-flop load `bit` while `enable` is active, whatever its own enables and synchronous resets say. */
export function muxBefore(logic: TestLogic, state: number, bit: Wire, enable: Signal): void {
  const { editor, gates, model } = logic;
  const first = model.design.firstPin[model.design.stateCell[state]];
  const { pin: data = 0, others = [] } = dataPinOf(model.tied, state) ?? {};
  editor.reconnect(first + data, gates.choose(enable, bit, editor.wireOf(first + data), logic.beside(first + data, 'scan')));
  for (const [pin, value] of others) logic.forcePin(first + pin, value, enable);
}

/** The pin that a mux can feed a flip-flop through, what its other pins must be for that, and whether it then inverts. */
export function dataPinOf(tied: Mode, state: number): { pin: number; others: [number, Bit][]; inverted: number } | undefined {
  const { design } = tied;
  const cell = design.stateCell[state];
  const { next, scan } = design.elementOf(state);
  const { pins } = design.typeOf(cell);
  const levels = Object.fromEntries(next.variables.map((each) => [each, tied.values[design.nodeOf(cell, each)]]));
  const ways = next.variables.flatMap((pin) => {
    const others = pin < pins.length ? tied.sensitizing(cell, next, pin) : undefined;
    const sense = others && next.given({ ...levels, ...Object.fromEntries(others), [pin]: undefined }).senses[0];
    return others ? { pin, others, inverted: Number(sense === -1) } : [];
  });
  const rank = (pin: number): number => (pin === scan?.input ? 2 : Number(!/^d/i.test(pins[pin].name)));
  return ways.sort((a, b) => rank(a.pin) - rank(b.pin) || a.others.length - b.others.length).at(0);
}
