// With `extra` added at a site, a die's delay is max(circuit, through + extra), where `through` is its longest path through
// the site. So the distribution of `circuit - through` gives the shift of the mean for every size, with no cone to time again.
import { normalBelow, normalDensity } from '../../base/normal.js';

/** How much shorter than the circuit's delay the paths through a site are: max(0, Z), with Z normal. */
export interface Gap {
  centre: number;
  spread: number;
}

export const NO_PATH: Gap = { centre: Infinity, spread: 0 };

/** A gap is never negative, and is 0 on each die where the site is critical. This is the one such with the given moments. */
export function gapWith(mean: number, variance: number): Gap {
  const deviation = Math.sqrt(variance);
  if (mean <= 0) return { centre: 0, spread: 0 };
  if (mean >= 5 * deviation) return { centre: mean, spread: deviation };
  let [low, high] = [-3.5, 5];
  for (let step = 0; step < 30; step++) {
    const ratio = (low + high) / 2;
    const first = positivePart(ratio);
    const second = ratio * first + normalBelow(ratio);
    if (first * first * variance < mean * mean * (second - first * first)) low = ratio;
    else high = ratio;
  }
  const spread = mean / positivePart(low);
  return { centre: low * spread, spread };
}

/** How far the mean of the circuit's delay moves when `extra` is added at the site. */
export function shiftOf({ centre, spread }: Gap, extra: number): number {
  if (!spread) return Math.max(0, extra - centre);
  return Math.max(0, spread * (positivePart((extra - centre) / spread) - positivePart(-centre / spread)));
}

/** The mean of max(0, Z), for Z normal with this mean and deviation 1. */
function positivePart(mean: number): number {
  return Math.abs(mean) > 8 ? Math.max(0, mean) : mean * normalBelow(mean) + normalDensity(mean);
}
