import type { TimedCircuit } from './circuit.js';

/** By transition: the structural time from launch to it, and from it to an endpoint. Infinite where there is no such path. */
export interface PathBounds {
  head: Float64Array;
  tail: Float64Array;
}

export function pathBounds(circuit: TimedCircuit, which: 'longest' | 'shortest'): PathBounds {
  const { fanin, edgeGate, delay, isPossible } = circuit;
  const [better, none] = which === 'longest' ? [Math.max, -Infinity] : [Math.min, Infinity];
  const [head, tail] = [0, 1].map(() => new Float64Array(circuit.nodeCount * 2).fill(none));
  circuit.launch.forEach((time, transition) => circuit.launches[transition >> 1] && (head[transition] = time));
  tail.fill(0, circuit.firstEndpoint * 2);
  const before = (step: number): number => fanin.items[step >> 2] * 2 + ((step >> 1) & 1);
  const after = (step: number): number => edgeGate[step >> 2] * 2 + (step & 1);
  for (let step = 0; step < delay.length; step++)
    if (isPossible[step]) head[after(step)] = better(head[after(step)], head[before(step)] + delay[step]);
  for (let step = delay.length - 1; step >= 0; step--)
    if (isPossible[step]) tail[before(step)] = better(tail[before(step)], tail[after(step)] + delay[step]);
  return { head, tail };
}
