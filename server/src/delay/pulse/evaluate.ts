import { excessDelay, type Instances } from './calibrate.js';
import { detectionLimits, widthAfter } from './detection.js';
import type { Credit, PulseTest } from './generate.js';

/** The share of defective chips that each method rejects, by defect size. It is worked out on instances that set no limit. */
export class CoverageCurves {
  /** By method, then by setting (low, nominal, high), then by size: the chips that this size is the first to reject. */
  private readonly counts: Float64Array[][];
  private readonly factors: number[];
  private chips = 0;

  constructor(
    /** Evenly spaced from 0. */
    readonly sizes: number[],
    private readonly fresh: Instances,
    margin: number,
  ) {
    this.factors = [1 - margin, 1, 1 + margin];
    this.counts = [0, 1].map(() => this.factors.map(() => new Float64Array(sizes.length + 1)));
  }

  /** `clock` is the shortened one of the same path. Returns the share of defect-free chips that the pulse test fails. */
  add(test: PulseTest, clock: number, credits: Credit[]): number {
    const { sizes, counts } = this;
    const binOf = (limit: number): number => Math.min(sizes.length, limit < 0 ? 0 : Math.floor(limit / sizes[1]) + 1);
    let [lost, all] = [0, 0];
    this.fresh.forEach(test.nodes, (scales) => {
      const width = widthAfter(test.stages, test, scales);
      const length = test.path.length + excessDelay(test, scales);
      this.factors.forEach((factor, setting) => {
        const pulse = { direction: test.direction, width: test.width, threshold: test.threshold * factor };
        const limits = width < pulse.threshold ? undefined : detectionLimits(test.stages, pulse, scales);
        for (const { place } of credits) counts[0][setting][binOf(limits ? limits[place] : -1)]++;
        counts[1][setting][binOf(clock * factor - length)] += credits.length;
      });
      lost += Number(width < test.threshold);
      all++;
    });
    this.chips += all * credits.length;
    return lost / all;
  }

  /** In percent, by setting and size. */
  curves(method: 'pulse' | 'clock'): number[][] {
    return this.counts[Number(method === 'clock')].map((counts) => {
      let sum = 0;
      return this.sizes.map((_, bin) => (100 * (sum += counts[bin])) / Math.max(1, this.chips));
    });
  }
}
