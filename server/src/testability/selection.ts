import { UNWATCHED, type Monitor } from '../base/monitor.js';
import type { ScanModel } from '../scan/scan-model.js';
import { CoverageJudge, selectBest } from './best-selection.js';
import { breakCycles } from './cycle-breaking.js';
import { SequentialCircuit } from './sequential-circuit.js';
import { rankByStaffs } from './staffs.js';

export const SELECTION_METHODS = ['best', 'staffs', 'cycles'] as const;

export interface SelectionOptions {
  method: (typeof SELECTION_METHODS)[number];
  /** By default a fifth of the candidates; for `cycles`, as many as it takes. */
  count?: number;
  /** STAFFS's share of controllability. */
  weight?: number;
  /** In node evaluations, of which a core does about 4 × 10^8 a second. */
  budget?: number;
  seed?: number;
  /** Flip-flops that are not to be suggested. */
  avoided?: ReadonlySet<number>;
}

export interface Selection {
  /** States, best first. */
  picks: number[];
  candidates: number;
  /** Estimated random-pattern coverage in percent, with none of the picks and then with each one more. It may stop short. */
  coverage: number[];
  /** How that was estimated. */
  basis: string;
}

const MOST_ESTIMATES = 32;

/** Suggests which of the flip-flops without scan to scan. */
export function selectFlipFlops(scan: ScanModel, options: SelectionOptions, monitor: Monitor = UNWATCHED): Selection {
  const { method, weight = 0.9, budget = 5e9, seed = 1 } = options;
  const machine = new SequentialCircuit(scan, seed, options.avoided);
  const candidates = machine.candidates.length;
  const count = Math.min(
    candidates,
    options.count ?? (method === 'cycles' ? candidates : Math.max(1, Math.round(candidates / 5))),
  );
  const ranked =
    method === 'staffs' ? rankByStaffs(machine, weight, monitor) : method === 'cycles' ? breakCycles(machine) : undefined;
  const { picks, judge } = ranked
    ? { picks: ranked.slice(0, count), judge: new CoverageJudge(machine, budget / 4 / MOST_ESTIMATES) }
    : selectBest(machine, count, budget, monitor);
  const coverage = Array.from(
    { length: Math.min(picks.length, MOST_ESTIMATES) + 1 },
    (_, taken) => 100 * judge.coverageOf(picks.slice(0, taken)),
  );
  const basis = judge.simulates
    ? `fault simulation of ${judge.cycles} random cycles`
    : `STAFAN, for ${judge.cycles} random cycles`;
  return { picks: picks.map((candidate) => machine.candidates[candidate]), candidates, coverage, basis };
}

/** The flip-flops that are meant for scan and do not have it. */
export function unscannedFlipFlops(model: ScanModel): number[] {
  const { isScanCell, isOnChain } = model.scan;
  return model.flipFlops().filter((state) => !isScanCell[state] && !isOnChain[state] && model.isMeantForScan(state));
}
