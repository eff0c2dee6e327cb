import { pulseResponse, type Stage } from '../shared/stages.js';

/** A pulse, and the narrowest one that the sensor sees. `direction` is that of the leading edge at the input, with 0 for rising. */
export interface Pulse {
  direction: number;
  width: number;
  threshold: number;
}

/** Which edges of a stage a defect slows. The first two are directions. */
export const Slowed = { rise: 0, fall: 1, both: 2 } as const;

/** Widths and defect sizes come in picoseconds. */
export const RESOLUTION = 0.001;

/** 0 if the pulse is swallowed. */
export function widthAfter(stages: Stage[], { direction, width }: Omit<Pulse, 'threshold'>, scales?: Float64Array): number {
  const { leastWidth, growth } = pulseResponse(stages, direction, scales);
  return width < leastWidth ? 0 : width + growth;
}

/**
 * By `stage * 3 + Slowed`: the extra delay above which the test fails, or infinity if none does. Delay on the leading edge
 * narrows the pulse from there on. On both edges it leaves the width alone, and only makes that one stage swallow more.
 */
export function detectionLimits(stages: Stage[], pulse: Pulse, scales?: Float64Array): Float64Array {
  const limits = new Float64Array(stages.length * 3).fill(Infinity);
  let { direction, width } = pulse;
  stages.forEach(({ delays, inverts }, index) => {
    const scale = scales ? scales[index] : 1;
    direction ^= inverts;
    limits[index * 3 + Slowed.both] = width - scale * delays[direction];
    width += scale * (delays[direction ^ 1] - delays[direction]);
  });
  for (let [index, spare] = [stages.length - 1, width - pulse.threshold]; index >= 0; direction ^= stages[index--].inverts)
    limits[index * 3 + direction] = spare = Math.min(spare, limits[index * 3 + Slowed.both]);
  return limits;
}

/** The least whole size above a limit. */
export function smallestDefect(limit: number): number {
  return (Math.floor(limit / RESOLUTION + 1e-6) + 1) * RESOLUTION;
}
