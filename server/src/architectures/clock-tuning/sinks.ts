import { X, type Bit } from '../../base/logic.js';
import { isSensitized } from '../../netlist/cell-function.js';
import { NetlistEditor } from '../../netlist/edit/editor.js';
import type { ScanModel } from '../../scan/scan-model.js';

/** A register whose clock can be delayed. */
export interface Sink {
  cell: number;
  pin: number;
  net: number;
  /** The level that its clock goes to when it loads. */
  level: Bit;
  /** A latch keeps its clock's delay at code 0. */
  isTunable: boolean;
}

/** By cell. A register that makes a clock is part of the clock tree, and is no sink. */
export function findSinks({ design, setup: { capture } }: ScanModel): Map<number, Sink> {
  const editor = new NetlistEditor(design);
  const clockInputs = Array.from(design.stateCell, (cell, state) => capture.inputsOf(cell, design.elementOf(state).clock));
  const clocks = new Set(clockInputs.flat().map((node) => capture.sourceOf(node << 1) >> 1));
  // A clock gate is followed through its clock alone, since what drives its enable is ordinary logic.
  for (const node of clocks) {
    const driver = design.driverOf(node);
    const gate = driver < 0 ? undefined : design.typeOfPin(driver).clockGate;
    if (gate) clocks.add(capture.sourceOf(design.nodeOf(design.pinCell[driver], gate.clock) << 1) >> 1);
  }
  const sinks = new Map<number, Sink>();
  for (const cell of design.cellsWhere(({ kind, states }) => (kind === 'flip-flop' || kind === 'latch') && states.length > 0)) {
    const { kind, states } = design.typeOf(cell);
    const { free } = states[0].clock;
    if (!isSensitized(free) || states.some(({ clock }) => clock.free.live.join() !== free.live.join())) continue;
    const pin = design.firstPin[cell] + free.live[0];
    const makesClock = states.some((_, index) => clocks.has(design.netCount + design.firstState[cell] + index));
    if (makesClock || pin >= design.firstPin[cell + 1] || !editor.canReconnect(pin)) continue;
    const net = design.pinNet[pin];
    if (capture.values[net] === X)
      sinks.set(cell, { cell, pin, net, level: free.senses[0] > 0 ? 1 : 0, isTunable: kind === 'flip-flop' });
  }
  return sinks;
}
