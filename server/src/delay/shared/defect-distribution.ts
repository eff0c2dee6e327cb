/** How often a defect of `s` ns occurs: a·exp(-b·s) + c. */
export interface DefectDistribution {
  a: number;
  b: number;
  c: number;
}

/** The defects between two sizes. It is negative if `to` is the smaller. `to` may be infinite only if `c` is 0. */
export function defectsBetween({ a, b, c }: DefectDistribution, from: number, to: number): number {
  return (a / b) * (Math.exp(-b * from) - Math.exp(-b * to)) + (c && c * (to - from));
}
