import { membersOf, partitionPoint } from '../../base/groups.js';
import type { TimedCircuit } from '../../delay/shared/circuit.js';
import { pathBounds } from '../../delay/shared/path-bounds.js';
import type { Path } from '../../delay/shared/path-search.js';

/** A path so far, and the length of its longest completion. */
interface Start {
  before: Start | undefined;
  step: number;
  transition: number;
  length: number;
  bound: number;
}

/**
 * Both directions of the `count` longest structural paths of a circuit whose gates are all unate. `isComplete` says that
 * there are no more.
 */
export function longestPaths(circuit: TimedCircuit, count: number): { paths: Path[]; isComplete: boolean } {
  const { fanin, fanout, edgeGate, delay, isPossible, launch } = circuit;
  const { tail } = pathBounds(circuit, 'longest');
  // Each start leads to a path as long as its bound, and each path comes up twice, so no more than these can matter.
  const room = 2 * count + 1;
  const waiting: Start[] = [];
  const offer = (start: Start): void => {
    if (start.bound === -Infinity || (waiting.length >= room && start.bound <= waiting[0].bound)) return;
    waiting.splice(
      partitionPoint(waiting.length, (index) => waiting[index].bound < start.bound),
      0,
      start,
    );
    if (waiting.length > room) waiting.shift();
  };
  launch.forEach(
    (length, transition) =>
      circuit.launches[transition >> 1] &&
      offer({ before: undefined, step: -1, transition, length, bound: length + tail[transition] }),
  );
  const pathOf = (steps: number[]): Path => ({
    steps,
    length: steps.reduce((sum, step) => sum + delay[step], launch[fanin.items[steps[0] >> 2] * 2 + ((steps[0] >> 1) & 1)]),
  });
  const seen = new Set<string>();
  const paths: Path[] = [];
  for (let start; (start = waiting.pop());) {
    while (start.transition >> 1 < circuit.firstEndpoint) {
      const before: Start = start;
      const ways = [...membersOf(fanout, before.transition >> 1)]
        .flatMap((edge) => [0, 1].map((out) => edge * 4 + (before.transition & 1) * 2 + out))
        .filter((step) => isPossible[step])
        .map((step): Start => {
          const [transition, length] = [edgeGate[step >> 2] * 2 + (step & 1), before.length + delay[step]];
          return { before, step, transition, length, bound: length + tail[transition] };
        });
      const best = ways.reduce((a, b) => (b.bound > a.bound ? b : a));
      for (const way of ways) if (way !== best) offer(way);
      start = best;
    }
    const steps: number[] = [];
    for (let at: Start = start; at.before; at = at.before) steps.push(at.step);
    const key = steps
      .reverse()
      .map((step) => step >> 2)
      .join();
    if (seen.has(key)) continue;
    if (seen.size === count) return { paths, isComplete: false };
    seen.add(key);
    paths.push(pathOf(steps), pathOf(steps.map((step) => step ^ 3)));
  }
  return { paths, isComplete: true };
}
