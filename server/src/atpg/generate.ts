import { Verdict } from '../sat/solver.js';
import { loadBlock } from '../sim/grading.js';
import { countBits, hasLane, LANES, WORDS, type Pattern } from '../sim/simulator.js';
import type { Budget } from './effort.js';
import { Search, type Engine } from './engine.js';
import type { Filler } from './fill.js';

/** What is known of a fault in the test model. */
export const Outcome = { open: 0, detected: 1, noTest: 2, aborted: 3, skipped: 4 } as const;

export interface Generation {
  engine: Engine;
  filler: Filler;
  budget: Budget;
  /** By fault. Generation works on the open ones. */
  outcomes: Uint8Array;
  /** How many patterns should detect each fault. */
  detections: number;
  /** Called often, with the share of the present step that is done. Returns false to stop. */
  carryOn(step: 'ranking' | 'generating' | 'compacting', fraction: number, patterns: number): boolean;
}

/** The testable faults, hardest first. */
export interface Ranking {
  order: Int32Array;
  /** By fault: the structural search did not find its test. */
  needsSolver: Uint8Array;
}

const RANKING_BLOCKS = 16;

/**
 * Sorts the open faults by how rarely random patterns detect them, and settles those that none does: they are proved to
 * have no test, or ranked by the size of the one they have.
 */
export function rankFaults(generation: Generation, seed: number, usual: Uint8Array, only?: Int32Array): Ranking {
  const { engine, outcomes, budget } = generation;
  const hardness = new Float32Array(outcomes.length);
  const hits = new Int32Array(outcomes.length);
  const needsSolver = new Uint8Array(outcomes.length);
  const all = only?.filter((fault) => outcomes[fault] === Outcome.open) ?? faultsWith(outcomes, Outcome.open);
  let rare = all;
  for (let block = 0; block < RANKING_BLOCKS && rare.length; block++) {
    loadBlock(engine, { count: RANKING_BLOCKS * LANES, seed, usual }, block);
    engine.simulate();
    const masks = engine.detect(rare);
    rare = rare.filter((fault, index) => {
      for (let word = 0; word < WORDS; word++) hits[fault] += countBits(masks[index * WORDS + word]);
      hardness[fault] = Math.log2(((block + 1) * LANES) / (hits[fault] + 0.5));
      return hits[fault] < 16;
    });
  }
  const unseen = rare.filter((fault) => !hits[fault]);
  engine.clearCube();
  const start = engine.work;
  const allowance = budget.ranking * workUnit(engine);
  let last = { outcome: Search.found as number, size: 0 };
  for (const [index, fault] of unseen.entries()) {
    if (!generation.carryOn('ranking', index / unseen.length / 2, 0)) break;
    // When the work runs short, a fault is taken to be as hard as its neighbour in the list.
    if (engine.work - start <= (allowance * (index + 1)) / unseen.length || last.outcome === Search.excluded) {
      last = engine.probe(fault);
      if (last.outcome === Search.excluded) outcomes[fault] = Outcome.noTest;
    }
    if (last.outcome !== Search.found && last.outcome !== Search.excluded) needsSolver[fault] = 1;
    hardness[fault] += last.outcome === Search.found ? last.size : 1000;
  }
  settleBySolver(
    generation,
    unseen.filter((fault) => needsSolver[fault]),
  );
  return {
    order: sortedByFalling(
      all.filter((fault) => outcomes[fault] === Outcome.open),
      hardness,
    ),
    needsSolver,
  };
}

/** What a budget's multiples are of. The constant gives a small circuit room to work in. */
export function workUnit(engine: Engine): number {
  return engine.nodeCount + engine.faultCount + 5000;
}

/** Finds which of some faults have no test, so that patterns waste no work on them. Those beyond the allowance are settled in their turn. */
function settleBySolver(generation: Generation, faults: Int32Array): void {
  const { engine, outcomes, budget } = generation;
  const end = engine.work + budget.ranking * workUnit(engine);
  for (const [index, fault] of faults.entries()) {
    if (engine.work > end || !generation.carryOn('ranking', (1 + index / faults.length) / 2, 0)) break;
    const verdict = engine.solve(fault, budget.conflicts);
    if (verdict !== Verdict.satisfiable) outcomes[fault] = verdict === Verdict.unsatisfiable ? Outcome.noTest : Outcome.aborted;
  }
}

/** Builds each pattern around the hardest fault that is left, and packs in as many of the others as fit. */
export function generatePatterns(generation: Generation, ranking: Ranking): Pattern[] {
  const { engine, filler, outcomes, detections } = generation;
  const patterns: Pattern[] = [];
  const seen = new Set<string>();
  const missing = new Int32Array(outcomes.length).fill(detections);
  let open = ranking.order;
  while (open.length && generation.carryOn('generating', 1 - open.length / ranking.order.length, patterns.length)) {
    const [primary] = open;
    engine.clearCube();
    const verdict = startCube(generation, primary);
    if (verdict !== Verdict.satisfiable) {
      if (outcomes[primary] === Outcome.open)
        outcomes[primary] = verdict === Verdict.unsatisfiable ? Outcome.noTest : Outcome.aborted;
      open = open.subarray(1);
      continue;
    }
    packCube(generation, open.subarray(1), ranking);
    filler.load(engine, engine.cube());
    engine.simulate();
    const masks = engine.detect(open);
    const lane = engine.bestLane(open.map((_, index) => 1 + ((((open.length - index) * 4) / open.length) >> 0)));
    if (!hasLane(masks, 0, lane)) throw new Error('A generated pattern does not detect its fault');
    const pattern = engine.patternAt(lane);
    // A fault with fewer tests than were asked for would get the same pattern for ever.
    const key = detections > 1 ? pattern.join('') : undefined;
    if (key !== undefined && seen.has(key)) {
      open = open.subarray(1);
      continue;
    }
    if (key !== undefined) seen.add(key);
    patterns.push(pattern);
    let kept = 0;
    const left = new Int32Array(open.length);
    for (let index = 0; index < open.length; index++) {
      const fault = open[index];
      const isHit = hasLane(masks, index, lane);
      if (isHit) outcomes[fault] = Outcome.detected;
      if (!isHit || --missing[fault] > 0) left[kept++] = fault;
    }
    open = left.subarray(0, kept);
  }
  return patterns;
}

/** Puts a test for the fault into the empty cube. The probe comes first because, unlike the search that keeps its test, it stays near the fault. */
function startCube({ engine, budget }: Generation, fault: number): Verdict {
  const { outcome } = engine.probe(fault);
  if (outcome === Search.excluded) return Verdict.unsatisfiable;
  if (outcome === Search.found && engine.extend(fault, 16) === Search.found) return Verdict.satisfiable;
  return engine.extendBySolver(fault, budget.conflicts);
}

/** Adds tests for as many of the faults as fit, in order, until too much work has gone into those that do not. */
export function packCube({ engine, budget }: Generation, faults: Int32Array, { needsSolver }: Ranking): void {
  let allowance = budget.wastePerPattern * workUnit(engine);
  let solverAllowance = allowance / 2;
  for (let index = 0, before = engine.work; index < faults.length && allowance > 0; index++) {
    const fault = faults[index];
    const outcome = engine.extend(fault, budget.backtracks, budget.patience);
    const searched = engine.work;
    let isAdded = outcome === Search.found;
    if (outcome === Search.gaveUp && needsSolver[fault] && solverAllowance > 0) {
      isAdded = engine.extendBySolver(fault, 100) === Verdict.satisfiable;
      if (!isAdded) solverAllowance -= engine.work - searched;
    }
    if (!isAdded) allowance -= searched - before;
    else if (engine.isCubeFull) break;
    before = engine.work;
  }
}

export function faultsWith(outcomes: Uint8Array, ...wanted: number[]): Int32Array {
  const faults = new Int32Array(outcomes.length);
  let count = 0;
  for (let fault = 0; fault < outcomes.length; fault++) if (wanted.includes(outcomes[fault])) faults[count++] = fault;
  return faults.subarray(0, count);
}

/** Sorting packed numbers is several times as fast as sorting with a comparison function. */
function sortedByFalling(faults: Int32Array, hardness: Float32Array): Int32Array {
  const keys = Float64Array.from(faults, (fault) => fault - Math.round((hardness[fault] + 1) * 16) * 2 ** 32).sort();
  return Int32Array.from(keys, (key) => key - Math.floor(key / 2 ** 32) * 2 ** 32);
}
