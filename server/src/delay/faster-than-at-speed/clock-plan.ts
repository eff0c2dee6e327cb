import { indices } from '../../base/groups.js';

export interface ClockOptions {
  clocks: number;
  windows: number;
  /** How many times faster than the longest path the fastest clock is. */
  maxSpeed: number;
  guard: number;
  /** The periods that the tester has, in place of evenly spaced ones. */
  periods: number[];
}

export interface TestClock {
  period: number;
  /** The period without its guard band. An endpoint that may change later than this is masked. */
  settled: number;
}

/** The path lengths above `least` and up to `most`: a slack window, or the part of one that a single clock serves. */
export interface Band {
  window: number;
  clock: number;
  least: number;
  most: number;
}

/** Lengths this close are equal. It is far above the rounding of a sum of delays, and far below a picosecond. */
export const TOLERANCE = 1e-7;

/** The test clocks, slowest first, and which path lengths each of them serves. */
export class ClockPlan {
  readonly clocks: TestClock[];
  /** In the order to try them: those nearest their clock first, as they show the smallest defects. */
  readonly bands: Band[];

  constructor(
    readonly longest: number,
    { clocks, windows, maxSpeed, guard, periods }: ClockOptions,
  ) {
    const spaced = indices(clocks).map((k) => longest * (1 - (k * (1 - 1 / maxSpeed)) / Math.max(1, clocks - 1)) * (1 + guard));
    this.clocks = [...new Set(periods.length ? periods : spaced)]
      .sort((a, b) => b - a)
      .map((period) => ({ period, settled: period / (1 + guard) }));
    const bands = indices(windows).flatMap((window) =>
      this.clocks.map(({ settled }, clock) => ({
        window,
        clock,
        least: Math.max(longest * (1 - (window + 1) / windows), this.clocks.at(clock + 1)?.settled ?? 0),
        most: Math.min(longest * (1 - window / windows), settled),
      })),
    );
    const distance = ({ clock, most }: Band): number => Math.round((1e6 * (this.clocks[clock].settled - most)) / longest);
    this.bands = bands.filter(({ least, most }) => most - least > TOLERANCE).sort((a, b) => distance(a) - distance(b));
    // A wire from an input to an output has no delay, and still needs a clock.
    for (const band of this.bands) if (band.least < TOLERANCE) band.least = -Infinity;
  }

  /** Undefined if the path is too long for every clock. */
  bandOf(length: number): Band | undefined {
    return this.bands.find(({ least, most }) => length > least + TOLERANCE && length <= most + TOLERANCE);
  }
}
