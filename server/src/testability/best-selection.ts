import { indices } from '../base/groups.js';
import { stopIfCancelled, type Monitor } from '../base/monitor.js';
import { randomWords, shuffle } from '../base/random.js';
import { FIRST_INPUT } from '../sim/gate-graph.js';
import { LANES } from '../sim/simulator.js';
import type { SequentialCircuit } from './sequential-circuit.js';
import { chanceWithin, detectionChance, observabilityOf } from './stafan.js';

const MOST_CYCLES = 4000;
const LEAST_CYCLES = 128;
const SHORTLIST = 32;
const MOST_RESTARTS = 12;
const FINALISTS = 24;
/** Of the budget. The rest goes to the final between the best sets. */
const SEARCH_SHARE = 0.8;

/** Random-pattern coverage of a set of scanned flip-flops, as exactly as a budget allows. */
export class CoverageJudge {
  /** False if not even a sample of the faults can be simulated, so that STAFAN has to estimate. */
  readonly simulates: boolean;
  readonly cycles: number;
  private readonly sample: Int32Array;
  private readonly known = new Map<string, number>();

  /** `work` is what one answer may cost. */
  constructor(
    private readonly machine: SequentialCircuit,
    work: number,
  ) {
    const { faultCount } = machine;
    // About half of the faults are dropped early.
    const groupCycles = (2 * work) / machine.circuit.graph.op.length;
    const groups = Math.min(Math.ceil(faultCount / (LANES - 1)), Math.max(4, Math.floor(groupCycles / (4 * LEAST_CYCLES))));
    const size = Math.min(faultCount, groups * (LANES - 1));
    this.simulates = groupCycles / groups >= LEAST_CYCLES;
    this.cycles = this.simulates ? Math.min(MOST_CYCLES, Math.floor(groupCycles / groups)) : 1000;
    this.sample = Int32Array.from({ length: size }, (_, index) => Math.floor((index * faultCount) / size));
  }

  /** From 0 to 1. */
  coverageOf(scanned: readonly number[]): number {
    const key = scanned.toSorted((a, b) => a - b).join();
    const coverage =
      this.known.get(key) ??
      (this.simulates ? this.machine.coverage(scanned, this.sample, this.cycles) : this.rank(scanned).coverage);
    this.known.set(key, coverage);
    return coverage;
  }

  /** The best of the sets of one size that were judged. One sequence flatters some, so the leaders meet on fresh ones, in heats. */
  winner(size: number, work: number, report: () => void): number[] | undefined {
    const { machine } = this;
    const end = machine.work + work;
    let leaders = [...this.known]
      .map(([key, total]) => ({ set: key.split(',').map(Number), total, isEmpty: !key }))
      .filter(({ set, isEmpty }) => !isEmpty && set.length === size)
      .sort((a, b) => b.total - a.total)
      .slice(0, FINALISTS);
    for (let sequence = 1; leaders.length > 1 && machine.work < end; sequence++) {
      for (const leader of leaders) {
        report();
        leader.total += machine.coverage(leader.set, this.sample, this.cycles, sequence);
      }
      leaders = leaders.sort((a, b) => b.total - a.total).slice(0, sequence < 3 ? undefined : Math.floor(leaders.length * 0.8));
    }
    return leaders.at(0)?.set;
  }

  /**
   * Orders the unscanned candidates by one STAFAN run. Each fault that is likely to be missed is charged back to the
   * flip-flops that are hard to set in its cone, and forward to those that are hard to see.
   */
  rank(scanned: readonly number[]): { order: number[]; coverage: number } {
    const { machine } = this;
    const { circuit, faultCount } = machine;
    const { op, faninStart, fanin } = circuit.graph;
    const feedback = machine.feedbackWith(scanned);
    const activity = machine.activity(scanned, 24, LANES);
    const observability = observabilityOf(circuit.graph, activity, { independence: 0, feedback });
    const backward = new Float64Array(op.length);
    let missed = 0;
    for (let fault = 0; fault < faultCount; fault++) {
      const chance = 1 - chanceWithin(1000, detectionChance(circuit, activity, observability, fault));
      if (circuit.faults.siteStart[fault] < circuit.faults.siteStart[fault + 1])
        backward[circuit.faults.siteNode[circuit.faults.siteStart[fault]]] += chance;
      missed += chance;
    }
    const forward = backward.slice();
    const fanout = new Int32Array(op.length);
    for (let edge = 0; edge < fanin.length; edge++) fanout[fanin[edge] >> 1]++;
    const skew = (node: number): number => (2 * activity.truths[node * 2] - 1) ** 2;
    for (let node = op.length - 1; node >= 0; node--) {
      let total = 1e-9;
      for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++) total += skew(fanin[edge] >> 1);
      for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++)
        backward[fanin[edge] >> 1] += (backward[node] * skew(fanin[edge] >> 1)) / total;
    }
    for (let node = 0; node < op.length; node++) {
      for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++)
        forward[node] += forward[fanin[edge] >> 1] / fanout[fanin[edge] >> 1];
    }
    const scores = machine.inputOf.map((input) => {
      const node = FIRST_INPUT + input;
      const seen =
        activity.truths[node * 2] * observability.literals[node * 2] +
        activity.truths[node * 2 + 1] * observability.literals[node * 2 + 1];
      return feedback[input] < 0 ? -1 : backward[node] * skew(node) + forward[feedback[input]] * (1 - seen) ** 8;
    });
    machine.work += op.length * 100;
    const order = indices(scores.length).filter((candidate) => scores[candidate] >= 0);
    const coverage = 1 - missed / Math.max(1, faultCount);
    if (!this.simulates) this.known.set(scanned.toSorted((a, b) => a - b).join(), coverage);
    return { order: order.sort((a, b) => scores[b] - scores[a]), coverage };
  }
}

/** Picks one flip-flop at a time, judged with those already picked, and then improves the set by swaps. */
export function selectBest(
  machine: SequentialCircuit,
  count: number,
  budget: number,
  monitor: Monitor,
): { picks: number[]; judge: CoverageJudge } {
  const width = Math.min(SHORTLIST, machine.candidates.length);
  const judge = new CoverageJudge(machine, budget / (2 * count * width + 1));
  const report = (): void => {
    stopIfCancelled(monitor);
    monitor.progress(Math.min(1, machine.work / budget), 'Trying flip-flops');
  };
  const bestWith = (others: number[], options: number[]): number =>
    options.reduce((best, option) => {
      report();
      return judge.coverageOf([...others, option]) > judge.coverageOf([...others, best]) ? option : best;
    });
  let picks: number[] = [];
  while (picks.length < count) {
    report();
    const before = machine.work;
    const { order } = judge.rank(picks);
    // Where ranking after every pick would overrun the budget, each ranking gives several.
    const batch = judge.simulates ? 0 : Math.max(1, Math.round((count * (machine.work - before)) / budget));
    picks.push(...(batch ? order.slice(0, Math.min(batch, count - picks.length)) : [bestWith(picks, order.slice(0, width))]));
  }
  const climb = (set: number[]): void => {
    for (let place = 0, unchanged = 0; unchanged < count && machine.work < budget * SEARCH_SHARE; place = (place + 1) % count) {
      const others = set.toSpliced(place, 1);
      const best = bestWith(others, [set[place], ...judge.rank(others).order.slice(0, width)]);
      unchanged = best === set[place] ? unchanged + 1 : 1;
      set[place] = best;
    }
  };
  if (judge.simulates && count > 1) {
    climb(picks);
    // Flip-flops that only help together are never found by single swaps, so the search starts again elsewhere.
    const next = randomWords(1);
    for (let restart = 0; restart < MOST_RESTARTS && machine.work < budget * SEARCH_SHARE; restart++) {
      const all = indices(machine.candidates.length);
      shuffle(all, next);
      climb(all.slice(0, count));
    }
  }
  if (judge.simulates) picks = judge.winner(count, budget * (1 - SEARCH_SHARE), report) ?? picks;
  // Swaps have upset the order, and users may take only the first few.
  if (judge.simulates && count <= SHORTLIST) {
    picks = picks.reduce<number[]>(
      (ordered) => [
        ...ordered,
        bestWith(
          ordered,
          picks.filter((pick) => !ordered.includes(pick)),
        ),
      ],
      [],
    );
  }
  return { picks, judge };
}
