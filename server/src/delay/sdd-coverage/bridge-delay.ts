import { FALL, RISE } from '../../timing/arcs.js';
import type { Driver } from './sites.js';

/**
 * By the victim's edge, the most that a bridge adds to its delay, as a share of that delay: against an aggressor that holds the
 * old level, holds the new one, or switches the other way. Infinity where the victim never crosses half the supply.
 */
export function bridgeSlowdown(victim: Driver, aggressor: Driver, resistance: number): number[] {
  const [rising, falling] = [RISE, FALL].map((edge) => {
    const opposing = aggressor.resistances[1 - edge];
    const reach = (opposing + resistance) / (opposing + victim.resistances[edge] + resistance);
    const loading = 1 + ((opposing / (opposing + resistance)) ** 2 * aggressor.load) / victim.load;
    return { reach, pace: loading * reach };
  });
  return [
    [rising, falling],
    [falling, rising],
  ].map(([own, other]) => {
    if (own.reach <= 0.5) return Infinity;
    // Levels are shares of the swing, from the rail that the victim leaves. That makes a fall the mirror of a rise.
    const slowdown = (start: number, end: number, pace: number): number =>
      start < 0.5 ? -pace * Math.log2((0.5 - end) / (start - end)) - 1 : -1;
    return Math.max(
      slowdown(0, own.reach, own.pace),
      slowdown(1 - other.reach, 1, other.pace),
      slowdown(1 - other.reach, own.reach, own.pace),
    );
  });
}
