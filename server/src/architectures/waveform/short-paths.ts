// The short paths of a design as its checkers see them, for the job and for the rule.
import { nanoseconds, plural } from '../../base/text.js';
import type { Library } from '../../netlist/library/library.js';
import { pinName } from '../../netlist/source-map.js';
import type { Timing } from '../../timing/timing.js';
import { checkersOf, endpointPins, traceCheckers, type Checkers } from './checker.js';
import { delayCells } from './delay-cells.js';
import { CLOSE, type PaddingTask } from './padding.js';
import { PathSpans, type Bounds } from './path-spans.js';

/** The share of the longest path that no path should be under, and by which the shortest should outlast an on-line window. */
export const DEFAULT_TARGET = 0.6;
const CLEARANCE = 0.05;

export class ShortPaths {
  readonly checkers: Checkers | undefined;
  readonly spans: PathSpans;
  /** The endpoints that have a checker; or, without checkers, all that are wanted. */
  readonly watched: number[];
  private readonly taps: Map<number, number[]>;

  constructor(
    readonly timing: Timing,
    isWanted: (pin: number) => boolean = () => true,
  ) {
    const { design, scan } = timing;
    const checkers = (this.checkers = checkersOf(design));
    this.taps = checkers ? traceCheckers(design, checkers).taps : new Map<number, number[]>();
    const pins = endpointPins(scan);
    this.watched = pins.filter((pin) => (checkers ? this.taps.has(design.pinNet[pin]) : isWanted(pin)));
    this.spans = new PathSpans(timing, this.watched);
  }

  /** The endpoints at which a good circuit can raise the alarm, the worst first. */
  falseAlarms(): number[] {
    return this.checkers?.mode === 'on-line' ? this.spans.shorterThan(this.checkers.length + CLOSE) : [];
  }

  describeFalseAlarms(): string {
    const [worst, ...others] = this.falseAlarms();
    const length = this.checkers?.length ?? 0;
    const more = others.length ? ` So can ${plural(others.length, 'other endpoint')}.` : '';
    const advice =
      length < this.spans.longest
        ? 'Pad the short paths.'
        : 'Padding cannot reach that far, so shorten the high phase of the clock.';
    return `${pinName(this.timing.design, worst)} can change ${nanoseconds(this.spans.shortestTo(worst))} after the clock, while its checker is open for ${nanoseconds(length)}, so a good circuit raises the alarm.${more} ${advice}`;
  }

  /** Where padding should bring the shortest path, for a share of the longest. */
  targetFor(share: number): number {
    const { longest } = this.spans;
    const clear = this.checkers?.mode === 'on-line' ? this.checkers.length + CLEARANCE * longest : 0;
    return Math.max(share * longest, clear <= longest ? clear : 0);
  }

  paddingTask(library: Library, goal: { target: number; bounds: Bounds; reserve: number }): PaddingTask {
    const { timing, watched, taps } = this;
    return { timing, watched, taps, cells: delayCells(timing, library), ...goal };
  }
}
