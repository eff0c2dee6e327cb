// Peng, Bao, Shofner, Winemberg and Tehranipoor, "Case Study: Efficient SDD Test Generation for Very Large Integrated Circuits".
import { addTo, cached, membersOf } from '../base/groups.js';
import type { Pattern } from '../sim/simulator.js';
import { coverGreedily, verifyCredits, type Verification } from './shared/credits.js';
import type { DelaySession, Detections } from './shared/delay-session.js';
import { SensitizedLengths } from './shared/sensitized-lengths.js';
import { INSTANT } from './shared/timed-simulator.js';

/** For each pattern, the critical faults that it tests along a path of at least `least`: its small-delay detections. */
export function smallDelayTable(
  delay: DelaySession,
  patterns: Pattern[],
  critical: Int32Array,
  least: number,
  verification?: Verification,
): Detections[] {
  const table = delay.table(patterns, critical).map(({ faults, lengths }) => ({
    faults: faults.filter((_, index) => lengths[index] > least - INSTANT),
    lengths: lengths.filter((length) => length > least - INSTANT),
  }));
  if (!verification) return table;
  const entries = table.flatMap(({ faults }, pattern) => Array.from(faults, (group): [number, number] => [pattern, group]));
  const { tried, confirmed } = verifyCredits(delay, patterns, table, entries);
  verification.tried += tried;
  verification.confirmed += confirmed;
  return table;
}

/** Takes the pattern with the most detections that are still missing, until none adds `leastWeight`. */
export function selectPatterns(rows: Int32Array[], sizes: Int32Array, leastWeight: number, { merges = true } = {}): number[] {
  if (!merges) return coverGreedily(rows, sizes, new Uint8Array(sizes.length), leastWeight);
  // Faults that exactly the same patterns detect become one, with the weight of all.
  const patternsOf = new Map<number, number[]>();
  rows.forEach((row, pattern) => row.forEach((group) => addTo(patternsOf, group, pattern)));
  const leaders = new Map<string, number>();
  const weights = new Int32Array(sizes.length);
  for (const [group, patterns] of patternsOf) weights[cached(leaders, patterns.join(), () => group)] += sizes[group];
  return coverGreedily(
    rows.map((row) => row.filter((group) => weights[group])),
    weights,
    new Uint8Array(sizes.length),
    leastWeight,
  );
}

const MOST_PATHS = 100_000;

/** By class: how many distinct paths of at least `least` the patterns sensitize through it. It stops at a cap, and then says so. */
export function countLongPaths(
  delay: DelaySession,
  patterns: Pattern[],
  least: number,
): { counts: Int32Array; isCapped: boolean } {
  const { circuit } = delay;
  const { classOf } = delay.session.faults;
  const lengths = new SensitizedLengths(circuit);
  const counts = new Int32Array(delay.sizes.length);
  const seen = new Set<string>();
  let visits = 0;
  for (const pair of delay.pairsOf(patterns)) {
    lengths.apply(pair);
    const before = circuit.evaluate(pair.first);
    const stack = [...circuit.launches.keys()].map((node) => ({ node, time: lengths.head[node], edges: new Array<number>() }));
    for (let top; (top = stack.pop());) {
      const { node, time, edges } = top;
      if (!(time + lengths.tail[node] > least - INSTANT)) continue;
      for (const edge of membersOf(circuit.fanout, node))
        stack.push({ node: circuit.edgeGate[edge], time: time + lengths.active[edge], edges: [...edges, edge] });
      if (node < circuit.firstEndpoint) continue;
      if (++visits > 20 * MOST_PATHS || seen.size >= MOST_PATHS) return { counts, isCapped: true };
      const faults = edges.flatMap((edge) =>
        [circuit.driverOf(circuit.fanin.items[edge]), circuit.edgePin[edge]].map(
          (pin) => pin * 2 + before[circuit.fanin.items[edge]],
        ),
      );
      if (seen.size < seen.add(faults.join()).size)
        for (const group of new Set(faults.map((fault) => classOf[fault]))) if (group >= 0) counts[group]++;
    }
  }
  return { counts, isCapped: false };
}
