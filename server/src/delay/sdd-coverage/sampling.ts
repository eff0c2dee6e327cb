// Stratified sampling of sites by their load, which is what a site's probability depends on most.
import { indices } from '../../base/groups.js';
import { shuffle } from '../../base/random.js';

interface Stratum {
  size: number;
  /** Indices of sites. */
  drawn: number[];
}

interface StratumSummary {
  size: number;
  count: number;
  mean: number;
  variance: number;
}

const STRATA = 6;
const SHARE = 0.1;
/** With the thesis's three, the variances are too rough for the interval to hold as often as it says. */
const LEAST_DRAWN = 8;
const Z_95 = 1.96;

export function drawSample(loads: readonly number[], next: () => number): Stratum[] {
  const sorted = indices(loads.length).sort((a, b) => loads[a] - loads[b]);
  return indices(STRATA).flatMap((stratum) => {
    const [start, end] = [stratum, stratum + 1].map((cut) => Math.round((cut * loads.length) / STRATA));
    const members = sorted.slice(start, end);
    shuffle(members, next);
    const drawn = members.slice(0, Math.max(LEAST_DRAWN, Math.round(SHARE * members.length)));
    return members.length ? { size: members.length, drawn } : [];
  });
}

export function summarise({ size, drawn }: Stratum, valueOf: (site: number) => number): StratumSummary {
  const mean = drawn.reduce((sum, site) => sum + valueOf(site), 0) / drawn.length;
  const squares = drawn.reduce((sum, site) => sum + (valueOf(site) - mean) ** 2, 0);
  return { size, count: drawn.length, mean, variance: squares / Math.max(1, drawn.length - 1) };
}

/** The mean of all sites, and half the width of its 95% interval. A stratum that is drawn whole adds no error. */
export function estimateOf(strata: readonly StratumSummary[]): { mean: number; margin: number } {
  const total = strata.reduce((sum, { size }) => sum + size, 0);
  let [estimate, error] = [0, 0];
  for (const { size, count, mean, variance } of strata) {
    estimate += (size / total) * mean;
    if (count < size) error += (size / total) ** 2 * (variance / count) * (1 - (count - 1) / (size - 1));
  }
  return { mean: estimate, margin: Z_95 * Math.sqrt(error) };
}
