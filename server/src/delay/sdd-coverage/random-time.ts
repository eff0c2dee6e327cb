// Times that vary from die to die, as sums of independent standard normal variables.
import { normalBelow, normalDensity } from '../../base/normal.js';

export interface RandomTime {
  mean: number;
  /** Ascending, each with its weight. Times share these lists, so nothing changes them. */
  variables: readonly number[];
  weights: readonly number[];
}

export function fixedTime(mean: number): RandomTime {
  return { mean, variables: [], weights: [] };
}

export function varianceOf({ weights }: RandomTime): number {
  let total = 0;
  for (const weight of weights) total += weight * weight;
  return total;
}

/** The variance of `a - b`. Summing it directly keeps it exact where the two are nearly the same. */
export function varianceBetween(a: RandomTime, b: RandomTime): number {
  return varianceOf(blend(a, 1, b, -1));
}

export function sumOf(a: RandomTime, b: RandomTime): RandomTime {
  if (a.variables.length && b.variables.length) return blend(a, 1, b, 1);
  return { ...(a.variables.length ? a : b), mean: a.mean + b.mean };
}

/** Beyond this many deviations, the earlier of two times no longer counts. */
const DECISIVE = 5;

/**
 * Clark's maximum. The variance that the weights do not explain goes to the variable `spare`, which must be above all others.
 * So do the smallest weights, where there are more than `mostTerms`.
 */
export function laterOf(a: RandomTime, b: RandomTime, spare: number, mostTerms = Infinity): RandomTime {
  const beta = Math.sqrt(varianceBetween(a, b));
  const lead = a.mean - b.mean;
  if (Math.abs(lead) >= DECISIVE * beta) return lead < 0 ? b : a;
  const [share, bend] = [normalBelow(lead / beta), beta * normalDensity(lead / beta)];
  // The moments are taken about the mean of `b`, so that a long path does not drown a small variance in rounding.
  const gain = lead * share + bend;
  const variance = (lead * lead + varianceOf(a)) * share + varianceOf(b) * (1 - share) + lead * bend - gain * gain;
  const mixed = blend(a, share, b, 1 - share);
  const least = mixed.weights.length > mostTerms ? Float64Array.from(mixed.weights, Math.abs).sort().at(-mostTerms)! : 0;
  const [variables, weights]: number[][] = [[], []];
  let unexplained = variance;
  mixed.weights.forEach((weight, index) => {
    if (Math.abs(weight) <= least) return;
    variables.push(mixed.variables[index]);
    weights.push(weight);
    unexplained -= weight * weight;
  });
  variables.push(spare);
  weights.push(Math.sqrt(Math.max(0, unexplained)));
  return { mean: b.mean + gain, variables, weights };
}

function blend(a: RandomTime, ofA: number, b: RandomTime, ofB: number): RandomTime {
  const [variables, weights]: number[][] = [[], []];
  for (let left = 0, right = 0; left < a.variables.length || right < b.variables.length;) {
    const isLeft = right === b.variables.length || (left < a.variables.length && a.variables[left] <= b.variables[right]);
    const isRight = !isLeft || (right < b.variables.length && a.variables[left] === b.variables[right]);
    variables.push(isLeft ? a.variables[left] : b.variables[right]);
    weights.push((isLeft ? ofA * a.weights[left++] : 0) + (isRight ? ofB * b.weights[right++] : 0));
  }
  return { mean: ofA * a.mean + ofB * b.mean, variables, weights };
}
