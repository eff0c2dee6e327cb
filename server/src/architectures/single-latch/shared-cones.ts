import { reachable } from '../../base/graph.js';
import { cached, membersOf } from '../../base/groups.js';
import type { Mode } from '../../sim/mode.js';

/**
 * Finds a node that a latch of `first` and a latch of `second` both feed. Shifting leaves the two latches of a cell equal,
 * so logic that reads both could not be given all its inputs.
 */
export function meetingFinder(mode: Mode, first: number[], second: number[]): (a: number, b: number) => number | undefined {
  const { netCount, nodeCount } = mode.design;
  const [fromFirst, fromSecond] = [first, second].map((states) =>
    reachable(
      mode.fanout,
      states.map((state) => netCount + state),
    ),
  );
  const mixed: number[] = [];
  for (let node = 0; node < nodeCount; node++) if (fromFirst[node] && fromSecond[node]) mixed.push(node);
  // In a race-free design only the logic of outputs is mixed, so most cones end at once.
  const matters = reachable(mode.fanin, mixed);
  const cones = new Map<number, Set<number>>();
  const coneOf = (state: number): Set<number> =>
    cached(cones, state, () => {
      const cone = new Set([netCount + state]);
      for (const node of cone) for (const next of membersOf(mode.fanout, node)) if (matters[next]) cone.add(next);
      return cone;
    });
  return (a, b) => {
    if (!matters[netCount + a] || !matters[netCount + b]) return undefined;
    const other = coneOf(b);
    for (const node of coneOf(a)) if (other.has(node)) return node;
    return undefined;
  };
}
