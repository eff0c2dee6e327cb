import { addTo } from '../../base/groups.js';
import { greedyOrder } from '../../base/greedy.js';
import { stopIfCancelled } from '../../base/monitor.js';
import type { Pattern } from '../../sim/simulator.js';
import type { DelaySession, Detections } from './delay-session.js';
import { defectOf, TimedSimulator } from './timed-simulator.js';

/** What a verified defect has beyond the size that its credit promises: 2 ps. */
const MARGIN = 0.002;

/** How many entries of a table were simulated with a defect, and how many of those held. */
export interface Verification {
  tried: number;
  confirmed: number;
}

/**
 * Simulates some entries, as [pattern, class], with a defect just over the period less their length. Those with which no wrong
 * value is captured leave the table: a hazard or another path hides the defect.
 */
export function verifyCredits(
  delay: DelaySession,
  patterns: Pattern[],
  table: Detections[],
  entries: Iterable<[number, number]>,
  period = delay.period,
): Verification {
  const result = { tried: 0, confirmed: 0 };
  simulateEach(delay, patterns, entries, period, (pattern, groups, holdsAt) => {
    stopIfCancelled(delay.monitor);
    const { faults, lengths } = table[pattern];
    const wanted = new Set(groups);
    const holds = Array.from(faults, (group, index) => !wanted.has(group) || holdsAt(group, lengths[index]));
    table[pattern] = { faults: faults.filter((_, index) => holds[index]), lengths: lengths.filter((_, index) => holds[index]) };
    result.tried += groups.length;
    result.confirmed += groups.length - (faults.length - table[pattern].faults.length);
  });
  return result;
}

/** Verifies each fault's best entry, and where that fails the next best, until all the best ones hold. */
export function verifyBest(delay: DelaySession, patterns: Pattern[], table: Detections[], period = delay.period): Verification {
  const total = { tried: 0, confirmed: 0 };
  const verified = new Int32Array(delay.sizes.length).fill(-1);
  for (;;) {
    const best = delay.best(table).patterns;
    const entries = [...best.entries()].filter(([group, pattern]) => pattern >= 0 && pattern !== verified[group]);
    if (!entries.length) return total;
    verified.set(best);
    const { tried, confirmed } = verifyCredits(
      delay,
      patterns,
      table,
      entries.map(([group, pattern]) => [pattern, group]),
      period,
    );
    total.tried += tried;
    total.confirmed += confirmed;
  }
}

/** Shortens each of some classes' best lengths, where it must, to one that timed simulation confirms. Returns how many needed that. */
export function confirmLengths(
  delay: DelaySession,
  patterns: Pattern[],
  best: ReturnType<DelaySession['best']>,
  classes: Int32Array,
): number {
  const entries = Array.from(classes, (group): [number, number] => [best.patterns[group], group]).filter(
    ([pattern]) => pattern >= 0,
  );
  let shortened = 0;
  simulateEach(delay, patterns, entries, delay.period, (_, groups, holdsAt) => {
    for (const group of groups.filter((each) => !holdsAt(each, best.lengths[each]))) {
      let [confirmed, refuted] = [0, best.lengths[group]];
      for (let halving = 0; halving < 8; halving++) {
        const middle = (confirmed + refuted) / 2;
        [confirmed, refuted] = holdsAt(group, middle) ? [middle, refuted] : [confirmed, middle];
      }
      best.lengths[group] = confirmed;
      shortened++;
    }
  });
  return shortened;
}

function simulateEach(
  delay: DelaySession,
  patterns: Pattern[],
  entries: Iterable<[number, number]>,
  period: number,
  visit: (pattern: number, groups: number[], holdsAt: (group: number, length: number) => boolean) => void,
): void {
  const simulator = new TimedSimulator(delay.circuit);
  const byPattern = new Map<number, number[]>();
  for (const [pattern, group] of entries) addTo(byPattern, pattern, group);
  const pairs = delay.pairsOf([...byPattern.keys()].map((pattern) => patterns[pattern]));
  [...byPattern].forEach(([pattern, groups], place) => {
    simulator.run(pairs[place]);
    visit(
      pattern,
      groups,
      (group, length) => simulator.failures(defectOf(delay.representatives[group], period - length + MARGIN), period).length > 0,
    );
  });
}

/** Patterns by how much weight each adds of the items that `isCovered` does not have yet. Those that add under `least` are left out. */
export function coverGreedily(rows: Int32Array[], weights: Int32Array, isCovered: Uint8Array, least = 1): number[] {
  const gainOf = (row: number): number => rows[row].reduce((sum, item) => (isCovered[item] ? sum : sum + weights[item]), 0);
  return greedyOrder([...rows.keys()], gainOf, (row) => rows[row].forEach((item) => (isCovered[item] = 1)), least);
}
