// Inoue, Taketani, Yoneda and Fujiwara, "Test Pattern Ordering and Selection for High Quality Test Set under Constraints".
import { completed, greedyOrder } from '../base/greedy.js';
import { coverGreedily } from './shared/credits.js';
import { defectsBetween, type DefectDistribution } from './shared/defect-distribution.js';
import type { DelaySession, Detections } from './shared/delay-session.js';

export const ORDERS = ['gain', 'exact', 'coverage', 'original'] as const;
export type Order = (typeof ORDERS)[number];

export interface QualityModel {
  distribution: DefectDistribution;
  systemPeriod: number;
  testPeriod: number;
  /** Whether every defect of an undetected fault escapes, and not only those up to the test period. */
  isUnbounded: boolean;
}

/** The sizes of the defects that matter and are missed. `tested` is the length of the tested path, or -1 for an undetected fault. */
export function escapingRange(
  { systemPeriod, testPeriod, isUnbounded }: QualityModel,
  longest: number,
  tested: number,
): [number, number] {
  return [Math.max(0, systemPeriod - longest), tested >= 0 ? testPeriod - tested : isUnbounded ? Infinity : testPeriod];
}

export function escapes(model: QualityModel, longest: number, tested: number): number {
  const [from, to] = escapingRange(model, longest, tested);
  return to > from ? defectsBetween(model.distribution, from, to) : 0;
}

/** The statistical delay quality level of a growing set of patterns. Lower is better. */
export class Quality {
  /** By class: the longest tested path, or -1; and what escapes with it. */
  readonly tested: Float64Array;
  readonly terms: Float64Array;
  sdql: number;
  detected = 0;

  constructor(
    private readonly delay: Pick<DelaySession, 'sizes' | 'longest' | 'timed'>,
    private readonly model: QualityModel,
  ) {
    this.tested = new Float64Array(delay.sizes.length).fill(-1);
    this.terms = new Float64Array(delay.sizes.length);
    for (const group of delay.timed) this.terms[group] = this.termOf(group, -1);
    this.sdql = this.terms.reduce((sum, term) => sum + term, 0);
  }

  /** By how much a pattern would lower it. */
  reduction({ faults, lengths }: Detections): number {
    let sum = 0;
    for (let index = 0; index < faults.length; index++)
      if (lengths[index] > this.tested[faults[index]])
        sum += this.terms[faults[index]] - this.termOf(faults[index], lengths[index]);
    return sum;
  }

  /** By how much it would lengthen the tested paths, which stands in for that and needs no exponentials. */
  gain({ faults, lengths }: Detections): number {
    let sum = 0;
    for (let index = 0; index < faults.length; index++)
      sum += this.delay.sizes[faults[index]] * Math.max(0, lengths[index] - Math.max(0, this.tested[faults[index]]));
    return sum;
  }

  add(row: Detections): void {
    this.sdql -= this.reduction(row);
    row.faults.forEach((group, index) => {
      if (this.tested[group] < 0) this.detected += this.delay.sizes[group];
      if (row.lengths[index] > this.tested[group])
        this.terms[group] = this.termOf(group, (this.tested[group] = row.lengths[index]));
    });
  }

  private termOf(group: number, tested: number): number {
    return this.delay.sizes[group] * escapes(this.model, this.delay.longest[group], tested);
  }
}

/** A permutation of the table's patterns. Those that add nothing keep their order, at the end. */
export function orderPatterns(delay: DelaySession, model: QualityModel, table: Detections[], order: Order): number[] {
  const all = [...table.keys()];
  if (order === 'original' || !table.length) return all;
  if (order === 'coverage')
    return completed(
      coverGreedily(
        table.map(({ faults }) => faults),
        delay.sizes,
        new Uint8Array(delay.sizes.length),
      ),
      table.length,
    );
  const quality = new Quality(delay, model);
  const alone = table.map((row) => quality.reduction(row));
  const first = alone.reduce((best, value, pattern) => (value > alone[best] ? pattern : best), 0);
  quality.add(table[first]);
  const gainOf = (pattern: number): number => quality[order === 'gain' ? 'gain' : 'reduction'](table[pattern]);
  return completed([first, ...greedyOrder(all, gainOf, (pattern) => quality.add(table[pattern]), 1e-12)], table.length);
}

/** SDQL and the detected faults after none of the patterns, and after each one more. */
export function qualityCurve(
  delay: DelaySession,
  model: QualityModel,
  rows: Detections[],
): { sdql: number[]; detected: number[] } {
  const quality = new Quality(delay, model);
  const curve = { sdql: [quality.sdql], detected: [0] };
  for (const row of rows) {
    quality.add(row);
    curve.sdql.push(quality.sdql);
    curve.detected.push(quality.detected);
  }
  return curve;
}
