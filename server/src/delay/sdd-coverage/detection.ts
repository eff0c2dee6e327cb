// From a defect's resistance to the chance of telling a die that has it from a good one.
import { normalBelow } from '../../base/normal.js';
import { EDGES } from '../../timing/arcs.js';
import { bridgeSlowdown } from './bridge-delay.js';
import { shiftOf } from './gap.js';
import type { Site } from './sites.js';
import type { StatisticalTiming } from './statistical-timing.js';

export const MODES = ['accurate', 'thesis'] as const;
export type Mode = (typeof MODES)[number];

interface DetectionSettings {
  mode: Mode;
  /** The least and the most resistance, in kΩ. */
  openRange: number[];
  bridgeRange: number[];
  testPeriod: number;
  timeScale: number;
}

/** Averages over the range of resistance. */
export interface Detection {
  probability: number;
  /** That the die fails at the test clock. */
  failure: number;
  /** That the defect is a logic fault, which counts as detected. */
  logicShare: number;
}

const POINTS = 256;
/** Where the thesis times a bridge, in kΩ. */
const FITTED = [1, 3];

export class Detector {
  constructor(
    private readonly statistics: StatisticalTiming,
    private readonly settings: DetectionSettings,
  ) {}

  /** `threshold` is the resistance at which the probability reaches a half, if one in the range does. */
  open({ pin, load }: Site): Detection & { threshold: number | null } {
    const { mode, openRange, timeScale } = this.settings;
    const gap = this.statistics.gapAt(pin);
    const timed = (resistance: number): number => shiftOf(gap, resistance * load * timeScale);
    const slope = timed(openRange[1]) / openRange[1];
    const shiftAt = mode === 'thesis' ? (resistance: number) => resistance * slope : timed;
    const isSeen = (resistance: number): boolean => separation(shiftAt(resistance), this.statistics.sigma, mode) >= 0.5;
    let [low, high] = openRange;
    const hasThreshold = isSeen(high);
    for (let step = 0; hasThreshold && step < 24; step++) {
      if (isSeen((low + high) / 2)) high = (low + high) / 2;
      else low = (low + high) / 2;
    }
    return { ...this.average(shiftAt, openRange), threshold: hasThreshold ? high : null };
  }

  bridge(pair: Site[]): Detection {
    const { mode, bridgeRange } = this.settings;
    const gaps = pair.flatMap(({ pin }) => EDGES.map((edge) => this.statistics.gapAt(pin, [edge])));
    const timed = (resistance: number): number => {
      let [largest, where] = [0, 0];
      for (let side = 0; side < 2; side++) {
        const slowdowns = bridgeSlowdown(pair[side], pair[1 - side], resistance);
        for (const edge of EDGES) {
          if (slowdowns[edge] === Infinity) return Infinity;
          const extra = slowdowns[edge] * pair[side].delays[edge];
          if (extra > largest) [largest, where] = [extra, side * 2 + edge];
        }
      }
      return shiftOf(gaps[where], largest);
    };
    if (mode === 'accurate') return this.average(timed, bridgeRange);
    // A logic fault has no delay to fit the hyperbola to. If both points are such, the top of the range stands in.
    const products = FITTED.map((resistance) => resistance * timed(resistance)).filter(Number.isFinite);
    if (!products.length) products.push(bridgeRange[1] * timed(bridgeRange[1]));
    const factor = products.reduce((sum, product) => sum + product) / products.length;
    return this.average((resistance) => (timed(resistance) === Infinity ? Infinity : factor / resistance), bridgeRange);
  }

  private average(shiftAt: (resistance: number) => number, [least, most]: number[]): Detection {
    const { mean, sigma } = this.statistics;
    const { mode, testPeriod } = this.settings;
    const total = { probability: 0, failure: 0, logicShare: 0 };
    for (let point = 0.5; point < POINTS; point++) {
      const shift = shiftAt(least + ((most - least) * point) / POINTS);
      total.probability += separation(shift, sigma, mode) / POINTS;
      total.failure += chanceOver(mean + shift, sigma, testPeriod) / POINTS;
      if (shift === Infinity) total.logicShare += 1 / POINTS;
    }
    return total;
  }
}

/** One minus the overlap of two normal densities that are `shift` apart. The thesis bounds the overlap from above. */
export function separation(shift: number, sigma: number, mode: Mode): number {
  if (shift < 1e-12) return 0;
  if (shift > 20 * sigma) return 1;
  if (mode === 'accurate') return 2 * normalBelow(shift / (2 * sigma)) - 1;
  const x = shift / (2 * Math.SQRT2 * sigma);
  return 1 - ((2 / Math.sqrt(Math.PI)) * Math.exp(-x * x)) / (x + Math.sqrt(x * x + 4 / Math.PI));
}

export function chanceOver(mean: number, sigma: number, limit: number): number {
  return sigma ? normalBelow((mean - limit) / sigma) : Number(mean > limit + 1e-9);
}
