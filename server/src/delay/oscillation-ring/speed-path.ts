import { partitionPoint } from '../../base/groups.js';
import { stopIfCancelled } from '../../base/monitor.js';
import { Verdict } from '../../sat/solver.js';
import type { DelaySession } from '../shared/delay-session.js';
import type { Path, PathSearch } from '../shared/path-search.js';
import { INSTANT } from '../shared/timed-simulator.js';

export interface SpeedPaths {
  /** A longest structural path; one that forms a ring, if the search found such. */
  critical: Path | undefined;
  /** If it forms none: the first node along it whose side inputs cannot be steady together with those before, or -1 if the solver gave up. */
  blockedAt: number | undefined;
  /** The longest path that was found to form a ring. */
  longest: Path | undefined;
}

const BACKTRACKS = 200;
const MOST_ENDS = 64;

/** The paths whose ring tells the speed of the chip. */
export function findSpeedPaths({ circuit, session, monitor }: DelaySession, search: PathSearch, conflicts: number): SpeedPaths {
  const { fanin, edgePin, edgeGate, delay, isPossible } = circuit;
  const { head } = search.longest;
  const before = (step: number): number => fanin.items[step >> 2] * 2 + ((step >> 1) & 1);
  const stepsInto = (node: number): number[] =>
    Array.from({ length: 4 * (fanin.start[node + 1] - fanin.start[node]) }, (_, index) => fanin.start[node] * 4 + index).filter(
      (step) => isPossible[step] && head[before(step)] > -Infinity,
    );
  const arrival = (step: number): number => head[before(step)] + delay[step];
  const ends = circuit.endpoints
    .flatMap(({ node }) => stepsInto(node))
    .filter((step) => edgePin[step >> 2] >= 0)
    .sort((a, b) => arrival(b) - arrival(a) || a - b);
  if (!ends.length) return { critical: undefined, blockedAt: undefined, longest: undefined };

  let longest: Path | undefined;
  for (const step of ends.slice(0, MOST_ENDS)) {
    stopIfCancelled(monitor);
    const fault = edgePin[step >> 2] * 2 + ((step >> 1) & 1);
    longest = search.longestThrough(fault, BACKTRACKS, (longest?.length ?? -Infinity) + 1e-6).path ?? longest;
  }
  const length = arrival(ends[0]);
  if (longest && longest.length > length - INSTANT) return { critical: longest, blockedAt: undefined, longest };

  const steps = [ends[0]];
  for (let at = before(ends[0]); at >> 1 >= circuit.sourceCount; at = before(steps[steps.length - 1]))
    steps.push(stepsInto(at >> 1).find((step) => (step & 1) === (at & 1) && arrival(step) === head[at]) as number);
  const critical = { steps: steps.reverse(), length };
  const verdictUpTo = (last: number): Verdict =>
    session.engine.satisfy(search.conditions({ steps: steps.slice(0, last + 1), length }), conflicts);
  const blocked = partitionPoint(steps.length, (last) => verdictUpTo(last) === Verdict.satisfiable);
  if (blocked === steps.length) return { critical, blockedAt: undefined, longest: critical };
  return { critical, longest, blockedAt: verdictUpTo(blocked) === Verdict.unsatisfiable ? edgeGate[steps[blocked] >> 2] : -1 };
}
