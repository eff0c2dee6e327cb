import { INSTANT } from '../shared/timed-simulator.js';
import { marginOf, type DelayTable } from './delay-table.js';

/** `barred`: no fault is tested by a way that overtests it. `strict`: nor at an endpoint that overtests any other fault. */
export const OVERTESTING = ['barred', 'strict', 'allowed'] as const;

export interface Scoring {
  /** The periods of the test clocks, in ns. */
  clocks: number[];
  /** In place of those, where endpoints differ in the time that a clock gives them. */
  periodAt?: (clock: number, endpoint: number) => number;
  overtesting: (typeof OVERTESTING)[number];
  /** How much slower than its delays a good chip may be, as a share. */
  guard?: number;
  /** Confidence in a test beyond that for overtesting, from 0 to 1. */
  confidence?: (choice: Omit<Choice, 'weight'>, margin: number) => number;
}

/** One way to test a fault. `entry` is in the pattern's row, and the test sees defects over `slack`. */
export interface Choice {
  clock: number;
  pattern: number;
  entry: number;
  slack: number;
  glitches: boolean;
  weight: number;
}

/** By class: the `depth` ways with the highest weight, the best first. Of equals, the earlier pattern and clock come first. */
export function bestChoices(
  table: DelayTable,
  { clocks, overtesting, periodAt, guard = 0, confidence }: Scoring,
  depth: number,
): Choice[][] {
  const choices = Array.from(table.weights, (): Choice[] => []);
  table.rows.forEach(({ faults, endpoints, delays, cleanFrom, settled }, pattern) => {
    // By endpoint: a clock must be slower than this.
    const limits = settled.map((time) => time * (1 + guard) + INSTANT);
    for (let entry = 0; overtesting === 'strict' && entry < faults.length; entry++)
      limits[endpoints[entry]] = Math.max(limits[endpoints[entry]], delays[entry] + marginOf(table, faults[entry]) - INSTANT);
    for (let entry = 0; entry < faults.length; entry++) {
      const margin = marginOf(table, faults[entry]);
      const list = choices[faults[entry]];
      for (let clock = 0; margin > INSTANT && clock < clocks.length; clock++) {
        const period = periodAt?.(clock, endpoints[entry]) ?? clocks[clock];
        const slack = period - delays[entry];
        if (slack <= INSTANT || period < limits[endpoints[entry]]) continue;
        if (overtesting !== 'allowed' && isOvertested(margin, slack)) continue;
        const toBeat = list.length < depth ? 0 : list[depth - 1].weight + INSTANT;
        const weight = Math.min(margin / slack, slack / margin);
        if (weight <= toBeat) continue;
        const choice = { clock, pattern, entry, slack, glitches: slack < cleanFrom[entry], weight };
        choice.weight *= confidence?.(choice, margin) ?? 1;
        if (choice.weight <= toBeat) continue;
        let place = Math.min(list.length, depth - 1);
        for (; place && list[place - 1].weight + INSTANT < choice.weight; place--) list[place] = list[place - 1];
        list[place] = choice;
      }
    }
  });
  return choices;
}

/** Whether a test fails chips with a defect that does them no harm. */
export function isOvertested(margin: number, slack: number): boolean {
  return slack < margin - INSTANT;
}
