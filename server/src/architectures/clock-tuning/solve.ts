// The codes that give the shortest period. They are integer difference constraints, so no search is needed.
import { partitionPoint } from '../../base/groups.js';
import type { Span } from './paths.js';

/** A delay element adds `step` times its code, which runs from 0 to `most`. */
export interface Vernier {
  step: number;
  most: number;
}

/** Cluster 0 is all that cannot be tuned, and keeps code 0. */
export interface TuningProblem<Edge extends Span = Span> extends Vernier {
  count: number;
  setup: Edge[];
  hold: Edge[];
  /** No shorter period is sought, since paths that would matter below it were left out. */
  floor: number;
}

export interface Tuning {
  period: number;
  codes: number[];
}

/** In steps. It keeps a path that fits exactly from being lost to rounding. */
export const SLACK = 1e-9;

/** The least codes that reach the shortest period. A hold margin that is negative already is kept from getting worse. */
export function solveCodes(problem: TuningProblem): Tuning {
  const { step, most, count, floor } = problem;
  const range = step * most;
  const least = problem.setup.reduce((bound, { delay, cycles }) => Math.max(bound, (delay - range) / cycles), floor);
  // An edge may only be dropped if it is on time even with its source fully delayed.
  const setup = problem.setup.filter(({ delay, cycles }) => (delay + range) / cycles > least);
  const hold = problem.hold.filter(({ delay }) => delay < range);
  let codes = new Array<number>(count).fill(0);
  const untuned = periodOf(problem, codes);
  const found = new Set([least]);
  for (const { delay, cycles } of setup) for (let skew = -most; skew <= most; skew++) found.add((delay + skew * step) / cycles);
  const candidates = Float64Array.from(found)
    .filter((period) => period >= least && period < untuned)
    .sort();
  // Bisection only ever moves down to a period that it has just met, so the last codes that it finds are the best.
  partitionPoint(candidates.length, (index) => {
    const fitting = codesFor({ ...problem, setup, hold }, candidates[index]);
    codes = fitting ?? codes;
    return !fitting;
  });
  return { period: periodOf(problem, codes), codes };
}

export function periodOf({ setup, step, floor }: TuningProblem, codes: readonly number[]): number {
  return setup.reduce((period, edge) => Math.max(period, periodFor(edge, step, codes)), floor);
}

export function periodFor({ from, to, delay, cycles }: Span, step: number, codes: readonly number[]): number {
  return (delay + step * (codes[from] - codes[to])) / cycles;
}

export function holdSlackOf({ from, to, delay }: Span, step: number, codes: readonly number[]): number {
  return delay - step * (codes[to] - codes[from]);
}

function codesFor({ count, setup, hold, step, most }: TuningProblem, period: number): number[] | undefined {
  const codes = new Array<number>(count).fill(0);
  for (let isStable = false; !isStable;) {
    isStable = true;
    const raise = (cluster: number, code: number): boolean => {
      if (code <= codes[cluster]) return true;
      codes[cluster] = code;
      isStable = false;
      return cluster > 0 && code <= most;
    };
    for (const { from, to, delay, cycles } of setup)
      if (!raise(to, codes[from] + Math.ceil((delay - cycles * period) / step - SLACK))) return undefined;
    for (const { from, to, delay } of hold)
      if (!raise(from, codes[to] - Math.floor(Math.max(0, delay) / step + SLACK))) return undefined;
  }
  return codes;
}
