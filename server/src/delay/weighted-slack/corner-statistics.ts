/** `a - b * exp(-c * voltage)`. */
export interface VoltageFit {
  a: number;
  b: number;
  c: number;
}

export interface VoltageStudy extends VoltageFit {
  /** The voltages that the curve was not fitted to, with its error there in percent of the score. */
  heldOut: { voltage: number; error: number }[];
}

type Point = [voltage: number, score: number];

/** Per volt. A steeper curve is a step. */
const STEEPEST = 200;

/**
 * Fits the lowest, the highest and the most central voltage, each with its worst score. Undefined with fewer than three, and
 * if no such curve passes through them: they lie on a line, or do not all rise or all fall.
 */
export function studyVoltages(points: Point[]): VoltageStudy | undefined {
  const sorted = points
    .toSorted((a, b) => a[0] - b[0] || a[1] - b[1])
    .filter(([voltage], index, all) => !index || voltage !== all[index - 1][0]);
  if (sorted.length < 3) return undefined;
  const [low, high, inner] = [sorted[0], sorted[sorted.length - 1], sorted.slice(1, -1)];
  const offCentre = ([voltage]: Point): number => Math.abs(2 * voltage - low[0] - high[0]);
  const middle = inner.reduce((best, point) => (offCentre(point) < offCentre(best) ? point : best));
  const fit = fitThrough(low, middle, high);
  if (!fit) return undefined;
  const heldOut = inner
    .filter((point) => point !== middle)
    .map(([voltage, score]) => ({ voltage, error: 100 * Math.abs((fit.a - fit.b * Math.exp(-fit.c * voltage)) / score - 1) }));
  return { ...fit, heldOut };
}

/** Pearson's coefficient. Undefined if either list is constant. */
export function correlation(first: number[], second: number[]): number | undefined {
  const [x, y] = [first, second].map((list) => {
    const mean = list.reduce((sum, value) => sum + value, 0) / list.length;
    return list.map((value) => value - mean);
  });
  const dot = (a: number[], b: number[]): number => a.reduce((sum, value, index) => sum + value * b[index], 0);
  return Math.min(dot(x, x), dot(y, y)) > 1e-18 ? dot(x, y) / Math.sqrt(dot(x, x) * dot(y, y)) : undefined;
}

/** The share of the whole rise that is made by the middle voltage depends on `c` alone, and grows with it. */
function fitThrough([v1, y1]: Point, [v2, y2]: Point, [v3, y3]: Point): VoltageFit | undefined {
  const share = (y2 - y1) / (y3 - y1);
  const shareAt = (c: number): number => (c ? Math.expm1(-c * (v2 - v1)) / Math.expm1(-c * (v3 - v1)) : (v2 - v1) / (v3 - v1));
  if (!(share > 0 && share < 1)) return undefined;
  let [low, high] = [-STEEPEST, STEEPEST];
  for (let step = 0; step < 100; step++) {
    const middle = (low + high) / 2;
    if (shareAt(middle) < share) low = middle;
    else high = middle;
  }
  if (Math.abs(low) < 1e-6 || !(Math.abs(shareAt(low) - share) < 1e-9)) return undefined;
  const b = (y3 - y1) / (Math.exp(-low * v1) - Math.exp(-low * v3));
  return { a: y1 + b * Math.exp(-low * v1), b, c: low };
}
