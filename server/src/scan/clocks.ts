import { reachable } from '../base/graph.js';
import { addTo, cached, sizeOf } from '../base/groups.js';
import { X } from '../base/logic.js';
import type { Mode } from '../sim/mode.js';
import type { Setup } from './setup.js';

/** Why the tester cannot pulse some cells in shift, at the node where that starts. */
export interface ClockObstacle {
  kind: 'uncontrolled' | 'register' | 'gate' | 'clock-gate' | 'merge' | 'constant' | 'undriven';
  node: number;
  /** At a gate: the variables of its function that carry a test clock. */
  carriers: number[];
  states: number[];
}

export interface ClockTree {
  /** For each state, its test clock as an index of `setup.clocks`, or -1. A gate that is in the way is looked through. */
  domain: Int32Array;
  /** For each state, whether it loads (a latch: opens) on the trailing edge of the pulse. */
  isTrailing: Uint8Array;
  obstacles: ClockObstacle[];
}

/** No clock path has this many gates. The bound keeps a loop, or a hostile chain of them, cheap. */
const MOST_GATES = 64;

/** Follows every clock pin back to the tester, in shift. */
export function traceClockTree({ shift, clocks }: Setup): ClockTree {
  const { design } = shift;
  const domain = new Int32Array(design.stateCount).fill(-1);
  const isTrailing = new Uint8Array(design.stateCount);
  const obstacles = new Map<string, ClockObstacle>();
  const clockOfNet = new Map(clocks.map(({ net }, index) => [net, index]));
  let clocked: Uint8Array | undefined;
  const carriesClock = (node: number): boolean => (clocked ??= reachable(shift.fanout, clockOfNet.keys()))[node] === 1;

  const bySource = new Map<number, number[]>();
  for (let state = 0; state < design.stateCount; state++) {
    const cell = design.stateCell[state];
    const { clock } = design.elementOf(state);
    const copied = shift.copiedBy(cell, clock);
    if (copied >= 0) addTo(bySource, shift.sourceOf(copied), state);
    else if (clock.variables.length) {
      const inputs = [...shift.inputsOf(cell, clock), design.nodeOf(cell, clock.variables[0])];
      addTo(bySource, shift.sourceOf((inputs.find(carriesClock) ?? inputs[0]) << 1), state);
    }
  }

  for (const [first, states] of bySource) {
    const seen = new Set<number>();
    for (let literal = first; !seen.has(literal >> 1) && seen.size < MOST_GATES;) {
      seen.add(literal >> 1);
      const clock = clockOfNet.get(literal >> 1);
      if (clock !== undefined) {
        for (const state of states) {
          domain[state] = clock;
          isTrailing[state] = (literal & 1) ^ clocks[clock].value;
        }
        break;
      }
      const { kind, node, carriers = [], onward } = examine(shift, literal >> 1, carriesClock);
      const obstacle = kind && cached(obstacles, `${kind} ${node}`, () => ({ kind, node, carriers, states: [] }));
      for (const state of states) obstacle?.states.push(state);
      if (onward !== undefined) literal = shift.sourceOf(onward) ^ (literal & 1);
    }
  }
  return { domain, isTrailing, obstacles: [...obstacles.values()] };
}

/** What stops the sensitized path at a node and, where a clock can be seen behind it, the literal to go on from. */
function examine(
  shift: Mode,
  start: number,
  carriesClock: (node: number) => boolean,
): { kind?: ClockObstacle['kind']; node: number; carriers?: number[]; onward?: number } {
  const { design } = shift;
  const isStoppedClockGate = (node: number): boolean => {
    const driver = design.driverOf(node);
    const gate = driver < 0 ? undefined : design.typeOfPin(driver).clockGate;
    return !!gate && shift.values[design.nodeOf(design.pinCell[driver], gate.clock)] === X;
  };
  const node = shift.values[start] === X ? start : shift.whyFixed(start).find(isStoppedClockGate);
  if (node === undefined) return { kind: 'constant', node: start };
  const driver = design.driverOf(node);
  if (driver < 0) return { kind: node < design.netCount ? 'undriven' : 'register', node };
  const cell = design.pinCell[driver];
  const output = design.definitionOf(driver).function;
  if (!output) return { kind: 'uncontrolled', node };
  if (sizeOf(design.drivers, node) > 1) {
    const shared = shift.commonSourceOf(node);
    return shared < 0 ? { kind: 'merge', node } : { node, onward: shared };
  }
  const { clockGate } = design.typeOf(cell);
  const { live, senses } = clockGate ? output.free : shift.residual(cell, output);
  const carriers = clockGate ? [clockGate.clock] : live.filter((variable) => carriesClock(design.nodeOf(cell, variable)));
  if (!carriers.length) {
    const register = shift.nearby(node, shift.fanin, 500).find((at) => at >= design.netCount);
    return register === undefined ? { kind: 'uncontrolled', node } : { kind: 'register', node: register };
  }
  const onward = (design.nodeOf(cell, carriers[0]) << 1) | (senses[live.indexOf(carriers[0])] < 0 ? 1 : 0);
  return { kind: clockGate ? 'clock-gate' : carriers.length > 1 ? 'merge' : 'gate', node, carriers, onward };
}
