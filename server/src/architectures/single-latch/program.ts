import { membersOf } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import { PortProgram } from '../shared/port-program.js';
import type { LatchModel } from './latch-model.js';
import type { LatchTest } from './patterns.js';
import type { ScanState } from './shift-registers.js';

/** The zeros break the period, which would hide a register that is too short by a multiple of four. */
const FLUSH = '00110011000';

/** The flush, then each pattern. A tester cycle has room for one pulse of each clock. */
export function latchProgram(model: LatchModel, scan: ScanState, { patterns, isInverted }: LatchTest): PortProgram {
  const { design, clocks } = model;
  const [{ scanIn, scanOut, latches }] = scan.registers;
  const length = latches.length / 2;
  const [first, second] = clocks.map(({ net }) => design.portOf(net));
  const [[modeNet, shifting]] = scan.held;
  const mode = design.portOf(modeNet);
  const program = new PortProgram(design);
  const idle = model.pulsing(-1, scan.mode);
  const isDriven = design.ports.map(
    ({ direction, net }, port) =>
      direction === 'input' ||
      (direction === 'inout' && membersOf(design.drivers, net).every((pin) => pin === port || !scan.normal.isDriving(pin))),
  );
  design.ports.forEach(({ net, direction }, port) => direction === 'input' && program.drive(port, idle.held.get(net) ?? 0));

  // A latch whose clock is stuck on shortens the register. At its two ends that shows only between the pulses.
  const flushBit = (step: number): number => Number(FLUSH[step] ?? 0);
  for (let step = 0; step < length + FLUSH.length; step++) {
    const expected = step < length ? X : flushBit(step - length) ^ isInverted;
    program.drive(scanIn, flushBit(step)).settle().pulse(first).expect(scanOut, expected);
    program.drive(scanIn, 1 - flushBit(step));
    program.settle().pulse(second).endCycle();
  }
  const shift = (load: Uint8Array | undefined, unload: Uint8Array | undefined): void => {
    for (let cell = length - 1; cell >= 0; cell--) {
      program.drive(scanIn, load?.[cell] ?? 0).settle();
      program.expect(scanOut, unload?.[cell] ?? X);
      program.pulse(first).pulse(second).endCycle();
    }
  };
  let previous: Uint8Array | undefined;
  for (const { network, load, unload, ports } of patterns) {
    shift(load, previous);
    ports.forEach((value, port) => isDriven[port] && program.drive(port, value));
    program.settle();
    ports.forEach((value, port) => isDriven[port] || program.expect(port, value));
    program.pulse(network ? second : first).drive(mode, shifting);
    // What N1 left in L1 must move to L2 before the next pulse of C overwrites it.
    if (!network) program.endCycle().settle().pulse(second);
    program.endCycle();
    previous = unload;
  }
  shift(undefined, previous);
  return program;
}
