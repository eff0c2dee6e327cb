// Random-access scan beside one serial chain, by the measures of Mudlapur's thesis.
import type { Capture } from '../shared/capture-test.js';
import { Operation, type PortProgram } from '../shared/port-program.js';
import { X } from '../../base/logic.js';
import type { Step, Visit } from './schedule.js';

/** In percent, with ten gates for a flip-flop, four more for a scan cell and six for a toggle cell. */
export function gateOverheads(gates: number, flipFlops: number): { serial: number; randomAccess: number } {
  const whole = (gates + 10 * flipFlops) / 100;
  return { serial: (4 * flipFlops) / whole, randomAccess: (6 * flipFlops + Math.sqrt(flipFlops)) / whole };
}

export function oneChainCycles(patterns: number, flipFlops: number): number {
  return patterns * (flipFlops + 1) + flipFlops;
}

export function scheduleCycles(steps: Step<Visit>[]): number {
  return steps.reduce((sum, { toggles, reads }) => sum + toggles.length + reads.length + 1, 0);
}

/** Changes of flip-flops and of all inputs but `clocks`, in the operations from `start` on. */
export function scheduleTransitions(steps: Step<Visit>[], { operations }: PortProgram, start: number, clocks: number[]): number {
  const levels: number[] = [];
  let count = steps.reduce(
    (sum, { toggles, reads, load, response }) => sum + toggles.length + reads.length + changes(load, response),
    0,
  );
  operations.view().forEach((operation, index) => {
    const [port, value] = [operation >> 4, (operation >> 2) & 3];
    if ((operation & 3) !== Operation.drive || clocks.includes(port)) return;
    if (index >= start && levels[port] + value === 1) count++;
    levels[port] = value;
  });
  return count;
}

/** The same count for these patterns on one chain, from all cells at 0, with the scan input and scan enable among the inputs. */
export function oneChainTransitions(captures: Capture[]): number {
  if (!captures.length) return 0;
  const length = captures[0].load.length;
  let count = 0;
  let held: Uint8Array = new Uint8Array(length);
  const shift = (load: Uint8Array, scanIn: number): void => {
    // Two neighbouring bits that differ toggle every cell that they pass, and on the way in the scan input too.
    const bits = [...load, ...held];
    for (let at = 1; at < 2 * length; at++) if (bits[at - 1] + bits[at] === 1) count += at < length ? at + 1 : 2 * length - at;
    if (scanIn + load[length - 1] === 1) count++;
  };
  captures.forEach(({ load, response, drive }, index) => {
    shift(load, index ? captures[index - 1].load[0] : 0);
    count += changes(load, response) + changes(captures[Math.max(0, index - 1)].drive, drive) + 2;
    held = response;
  });
  shift(new Uint8Array(length), captures[captures.length - 1].load[0]);
  return count;
}

function changes(before: Uint8Array, after: Uint8Array): number {
  return before.reduce((sum, value, index) => sum + Number(value !== X && after[index] === 1 - value), 0);
}
