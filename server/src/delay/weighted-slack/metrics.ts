import { defectsBetween, type DefectDistribution } from '../shared/defect-distribution.js';
import { bestChoices, isOvertested, type Choice, type Scoring } from './choices.js';
import { marginOf, meanOf, type DelayTable } from './delay-table.js';

export interface Score {
  /** In percent. */
  wesper: number;
  toper: number;
  /** The mean slack difference, in ns. */
  msd: number;
}

/** The older metrics, which go by each fault's longest activated delay. `sdql` is in defects per million, the rest in percent. */
export interface Comparison {
  dtc: number;
  sddcQ: number;
  sdql: number;
  sddc: number;
  sddcDpm: number;
  sddcEfr: number;
}

/** From a 180 nm process, as Hasib uses it. */
const DEFECTS: DefectDistribution = { a: 1.58e-3, b: 2.1, c: 4.94e-6 };

/** Of one way to test each fault. A fault that has none adds nothing. */
export function scoreOf(table: DelayTable, chosen: (Choice | undefined)[]): Score {
  const mean = (valueOf: (choice: Choice, margin: number) => number): number =>
    meanOf(table, (group) => (chosen[group] ? valueOf(chosen[group], marginOf(table, group)) : 0));
  return {
    wesper: 100 * mean(({ weight }) => weight),
    toper: 100 * mean(({ slack }, margin) => (isOvertested(margin, slack) ? 1 - slack / margin : 0)),
    msd: mean(({ slack }, margin) => Math.abs(margin - slack)),
  };
}

/** Every metric for the patterns at one clock. Overtesting is scored, since nothing prevents it here. */
export function metricsAt(table: DelayTable, clock: number, confidence?: Scoring['confidence']): Score & Comparison {
  const { period, longest, rows, total } = table;
  const activated = new Float64Array(longest.length).fill(NaN);
  for (const { faults, delays } of rows)
    for (let entry = 0; entry < faults.length; entry++)
      if (!(activated[faults[entry]] >= delays[entry])) activated[faults[entry]] = delays[entry];
  const mean = (valueOf: (length: number, group: number) => number): number =>
    meanOf(table, (group) => (Number.isNaN(activated[group]) ? 0 : valueOf(activated[group], group)));
  // A path without delay is wholly tested by any pattern.
  const share = (length: number, group: number): number => (longest[group] > 0 ? length / longest[group] : 1);
  const above = (size: number): number => defectsAbove(size, period);
  const caught = (length: number, group: number): number => above(clock - length) / above(marginOf(table, group));
  const escapes = (group: number): number =>
    Math.max(0, above(marginOf(table, group)) - (Number.isNaN(activated[group]) ? 0 : above(clock - activated[group])));
  const [sddc, sddcDpm] = [Infinity, 1].map((most) => 100 * mean((length, group) => Math.min(most, caught(length, group))));
  const best = bestChoices(table, { clocks: [clock], overtesting: 'allowed', confidence }, 1).map((list) => list.at(0));
  return {
    ...scoreOf(table, best),
    dtc: 100 * mean((length, group) => Math.min(1, share(length, group))),
    sddcQ: 100 * mean((length, group) => share(length + period - clock, group) ** 2),
    sdql: 1e6 * total * meanOf(table, escapes),
    sddc,
    sddcDpm,
    sddcEfr: sddc - sddcDpm,
  };
}

/** The confidence that is left when the defects between the ideal and the tested size are taken away. */
export function statisticalConfidence(margin: number, slack: number, period: number): number {
  return 1 - Math.abs(defectsAbove(margin, period) - defectsAbove(slack, period)) / defectsAbove(0, period);
}

/** The distribution has a constant term, so its integral has to stop somewhere. In ns. */
export function cutOffFor(period: number): number {
  return Math.max(10, 2 * period);
}

function defectsAbove(size: number, period: number): number {
  const cutOff = cutOffFor(period);
  return defectsBetween(DEFECTS, Math.min(Math.max(0, size), cutOff), cutOff);
}
