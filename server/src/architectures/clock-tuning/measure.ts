// Tuning a die whose delays are not known, from what passes and fails on a tester; and one set of codes for many dies.
import { addTo } from '../../base/groups.js';
import type { Span } from './paths.js';
import { holdSlackOf, periodFor, SLACK, solveCodes, type Tuning, type TuningProblem } from './solve.js';

/** Each question is about one edge of the problem, by its index. */
export interface Tester {
  meetsSetup(edge: number, codes: number[], period: number): boolean;
  /** At a slow clock, with a transition launched along the edge's short path and only its end observed. */
  meetsHold(edge: number, codes: number[]): boolean;
}

/** How finely the tester sets its period, in steps of a delay element. */
const RESOLUTION = 1 / 8;

/** Starts from the delays of static timing, and corrects those that fail until none does. */
export function tuneOnTester(expected: TuningProblem, tester: Tester): Tuning {
  const { step } = expected;
  const problem = { ...expected, setup: [...expected.setup], hold: measureFastPaths(expected, tester) };
  for (;;) {
    const { codes, period } = solveCodes(problem);
    let hasFailed = false;
    problem.setup.forEach((edge, index) => {
      let slowed = period;
      while (!tester.meetsSetup(index, codes, slowed)) slowed += RESOLUTION * step;
      if (slowed === period) return;
      hasFailed = true;
      problem.setup[index] = { ...edge, delay: edge.cycles * slowed - step * (codes[edge.from] - codes[edge.to]) };
    });
    if (!hasFailed) return { codes, period };
  }
}

/** The hold edges, each with the largest skew that it was seen to bear. */
export function measureFastPaths({ count, hold, step, most }: TuningProblem, tester: Tester): Span[] {
  const raisedFor = raising(hold);
  return hold.map((edge, index) => {
    if (!canBreak(edge)) return edge;
    const raised = raisedFor(edge);
    let passed = 0;
    for (const codes = new Array<number>(count).fill(0); passed < most; passed++) {
      for (const cluster of raised) codes[cluster] = passed + 1;
      if (!tester.meetsHold(index, codes)) break;
    }
    return { ...edge, delay: passed * step };
  });
}

/** Whether codes can take anything from a hold margin. */
export function canBreak({ from, to }: Span): boolean {
  return to > 0 && from !== to;
}

/** The clusters to delay in measuring an edge: its end, and that end's other sources, so that their paths cannot fail too. */
export function raising(hold: readonly Span[]): (edge: Span) => number[] {
  const sources = new Map<number, number[]>();
  for (const { from, to } of hold) if (from > 0 && from !== to) addTo(sources, to, from);
  return ({ from, to }) => [to, ...(sources.get(to) ?? []).filter((other) => other !== from)];
}

/** A tester with a die of these delays on it. */
export function simulatedTester({ setup, hold, step }: TuningProblem): Tester {
  return {
    meetsSetup: (edge, codes, period) => periodFor(setup[edge], step, codes) <= period + SLACK * step,
    meetsHold: (edge, codes) => holdSlackOf(hold[edge], step, codes) >= -SLACK * step,
  };
}

/** An edge fails on half of the dies or more exactly when its upper median does. Hold must last on every die. */
export function batchCodes(dies: readonly TuningProblem[]): number[] {
  const ranked = (kind: 'setup' | 'hold', rank: number): Span[] =>
    dies[0][kind].map((edge, index) => ({
      ...edge,
      delay: Float64Array.from(dies, (die) => die[kind][index].delay).sort()[rank],
    }));
  return solveCodes({ ...dies[0], setup: ranked('setup', dies.length >> 1), hold: ranked('hold', 0) }).codes;
}
