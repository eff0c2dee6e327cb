import type { TimedCircuit } from '../shared/circuit.js';
import type { PathQuery } from '../shared/path-search.js';

/** Leads a search along the paths that pass the narrowest pulses first. It is exact towards the endpoints, and greedy towards the inputs. */
export function narrowGuide(circuit: TimedCircuit): PathQuery['worth'] {
  const { fanin, edgeGate, edgePin, delay, isPossible, firstEndpoint } = circuit;
  const before = (step: number): number => fanin.items[step >> 2] * 2 + ((step >> 1) & 1);
  const after = (step: number): number => edgeGate[step >> 2] * 2 + (step & 1);
  // A pulse starts behind a flip-flop and is sensed before one, so it meets neither clock-to-Q nor setup.
  const delayOf = (step: number): number => (edgePin[step >> 2] < 0 || edgeGate[step >> 2] >= firstEndpoint ? 0 : delay[step]);
  const growthOf = (step: number): number => delayOf(step ^ 3) - delayOf(step);
  const size = circuit.nodeCount * 2;
  const ahead = new Float64Array(size).fill(Infinity, 0, firstEndpoint * 2);
  const [behind, growth] = [new Float64Array(size).fill(Infinity), new Float64Array(size)];
  circuit.launches.forEach((launches, source) => launches && behind.fill(0, source * 2, source * 2 + 2));
  const onward = (step: number): number => Math.max(delayOf(step), ahead[after(step)] - growthOf(step));
  const backward = (step: number): number => Math.max(behind[before(step)], delayOf(step) - growth[before(step)]);
  for (let step = delay.length - 1; step >= 0; step--)
    if (isPossible[step]) ahead[before(step)] = Math.min(ahead[before(step)], onward(step));
  for (let step = 0; step < delay.length; step++) {
    if (!isPossible[step] || backward(step) >= behind[after(step)]) continue;
    behind[after(step)] = backward(step);
    growth[after(step)] = growth[before(step)] + growthOf(step);
  }
  // Among equals the quicker gate wins, since every gate adds to the spread of the width.
  return (step, isForward) => -(isForward ? onward(step) : backward(step)) - 1e-6 * delayOf(step);
}
