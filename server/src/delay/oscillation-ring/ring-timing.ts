import { delayThrough, parityOf, pulseResponse, type Stage } from '../shared/stages.js';

export interface RingTiming {
  period: number;
  /** How long the ring's input stays high, and how long low. */
  halfPeriods: number[];
}

export interface CounterOptions {
  /** The counter's window, in periods of the ring. */
  window: number;
  tolerance: number;
}

/** One lumped delay, which inverts if the path does not. */
export function feedbackFor(path: Stage[], delay: number): Stage[] {
  return [{ delays: [delay, delay], inverts: 1 - parityOf(path) }];
}

/** `loop` is a path and its feedback. */
export function timeRing(loop: Stage[]): RingTiming {
  const halfPeriods = [0, 1].map((direction) => delayThrough(loop, direction));
  return { period: halfPeriods[0] + halfPeriods[1], halfPeriods };
}

/** How long the end of a path that starts at the ring's input stays high, and how long low. */
export function phasesAt(path: Stage[], { halfPeriods }: RingTiming): number[] {
  return [0, 1].map((level) => {
    const direction = level ^ parityOf(path);
    return halfPeriods[direction] + pulseResponse(path, direction).growth;
  });
}

/** Whether both phases get through a path that forks from the ring, on a chip whose ring is quick by the tolerance. */
export function follows(path: Stage[], { halfPeriods }: RingTiming, tolerance: number): boolean {
  return halfPeriods.every((width, direction) => width * (1 - tolerance) > pulseResponse(path, direction).leastWidth);
}

/** A gated counter can be one off. `smallestDefect` is the least lengthening of the period that is sure to fail the count. */
export function counterLimits(
  period: number,
  { window, tolerance }: CounterOptions,
): { window: number; leastCount: number; mostCount: number; smallestDefect: number } {
  const leastCount = Math.ceil(window / (1 + tolerance) - 1 - 1e-9);
  const mostCount = Math.floor(window / (1 - tolerance) + 1 + 1e-9);
  return { window: window * period, leastCount, mostCount, smallestDefect: (window * period) / (leastCount - 1) - period };
}
