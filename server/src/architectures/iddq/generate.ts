import { BUDGETS, type Effort } from '../../atpg/effort.js';
import { Outcome } from '../../atpg/generate.js';
import { indices } from '../../base/groups.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { hasLane, LANES } from '../../sim/simulator.js';
import { generateFor, valuesUnder } from '../shared/own-model.js';
import type { CheckedCell } from './cells.js';
import { modelOf, waveformName, waveformsFor, type Waveform, type WaveformModel } from './waveforms.js';

export const MODES = ['hybrid', 'sensitised', 'activation'] as const;

/**
 * What became of a target, weakest first. It is inapplicable by `wiring` if no operation moves the cell's pins that way, and
 * by `logic` if that took a proof. One that needs an `unknown` value, or is `aborted`, is not proved anything.
 */
export const Status = { wiring: 0, logic: 1, unknown: 2, aborted: 3, overLimit: 4, covered: 5 } as const;

/** Values are 0, 1 or X. Chains are listed from the scan-in on, and steps by port. */
export interface IddqPattern {
  waveform: Waveform;
  load: Uint8Array[];
  steps: { driven: Uint8Array; outputs: Uint8Array }[];
  /** The step after which the current is measured. */
  strobe: number;
  unload: Uint8Array[];
  /** The targets that it earns, numbered through all the cells. */
  targets: number[];
}

export interface IddqTest {
  patterns: IddqPattern[];
  /** By target: a `Status`, and the first pattern that earns it, or -1. */
  statuses: Uint8Array;
  earnedBy: Int32Array;
}

interface IddqOptions {
  mode: (typeof MODES)[number];
  effort: Effort;
  maxStrobes: number | undefined;
  seed: number;
  monitor: Monitor;
}

export function generateIddq(
  model: ScanModel,
  cells: CheckedCell[],
  { mode, effort, maxStrobes, seed, monitor }: IddqOptions,
): IddqTest {
  const statuses = new Uint8Array(cells.reduce((sum, { table }) => sum + table.targets.length, 0));
  const first = waveformsFor(mode !== 'activation');
  const fallback = mode === 'hybrid' ? first.flatMap((each) => (each.sensitises ? { ...each, sensitises: false } : [])) : [];
  const waveforms = [...first, ...fallback];
  // The tables share the work that one set of patterns would get for compaction.
  const budget = { ...BUDGETS[effort], rework: BUDGETS[effort].rework / 4 };
  const all = waveforms.flatMap((waveform, index) => {
    stopIfCancelled(monitor);
    const progress = (fraction: number): void =>
      monitor.progress((index + fraction) / waveforms.length, `Patterns for ${waveformName(waveform)}`);
    progress(0);
    const built = modelOf(model, cells, waveform);
    const { circuit, targets, isDoubtful } = built;
    const isSkipped = (fault: number): boolean => statuses[targets[fault]] === Status.covered;
    const { engine, outcomes, patterns } = generateFor(circuit, { seed: seed + index, budget, monitor, isSkipped, progress });
    // What a sensitised table fails to settle is settled by its fallback.
    if (!(waveform.sensitises && fallback.length))
      outcomes.forEach((outcome, fault) => {
        const status = outcome === Outcome.aborted ? Status.aborted : isDoubtful[fault] ? Status.unknown : Status.logic;
        statuses[targets[fault]] = Math.max(statuses[targets[fault]], status);
      });
    // The credit comes from simulating the final patterns, and not from the generator.
    const earned = patterns.map((): number[] => []);
    for (let start = 0; start < patterns.length; start += LANES) {
      engine.load(patterns.slice(start, start + LANES));
      engine.simulate();
      const masks = engine.detect(Int32Array.from(targets.keys()));
      for (const [lane, list] of earned.slice(start, start + LANES).entries())
        targets.forEach((target, fault) => hasLane(masks, fault, lane) && list.push(target));
    }
    for (const list of earned) for (const target of list) statuses[target] = Status.covered;
    return valuesUnder(engine, patterns, literalsOf(built)).map((values, pattern) =>
      spell(built, values, waveform, earned[pattern]),
    );
  });
  const patterns = maxStrobes === undefined ? all : mostUseful(all, maxStrobes, statuses.length);
  const earnedBy = new Int32Array(statuses.length).fill(-1);
  for (let index = patterns.length - 1; index >= 0; index--)
    for (const target of patterns[index].targets) earnedBy[target] = index;
  statuses.forEach(
    (status, target) => status === Status.covered && earnedBy[target] < 0 && (statuses[target] = Status.overLimit),
  );
  return { patterns, statuses, earnedBy };
}

function literalsOf({ load, steps, unload }: WaveformModel): number[] {
  return [...load, ...steps.flatMap(({ driven, outputs }) => [driven, outputs]), ...unload].flat();
}

/** Cuts the values of `literalsOf` up again. */
function spell(
  { load, steps, unload, strobe }: WaveformModel,
  values: Uint8Array,
  waveform: Waveform,
  targets: number[],
): IddqPattern {
  let at = 0;
  const take = ({ length }: number[]): Uint8Array => values.subarray(at, (at += length));
  return {
    waveform,
    load: load.map(take),
    steps: steps.map(({ driven, outputs }) => ({ driven: take(driven), outputs: take(outputs) })),
    unload: unload.map(take),
    strobe,
    targets,
  };
}

/** Takes the pattern that adds the most targets, again and again. A gain only falls, so one that is still the best after a recount is the best. */
function mostUseful(patterns: IddqPattern[], most: number, targetCount: number): IddqPattern[] {
  const isEarned = new Uint8Array(targetCount);
  const gains = patterns.map(({ targets }) => targets.length);
  const kept = new Set<number>();
  while (kept.size < most) {
    const best = indices(gains.length).reduce((a, b) => (gains[b] > gains[a] ? b : a), 0);
    if (!gains[best]) break;
    const added = patterns[best].targets.filter((target) => !isEarned[target]);
    const isBest = added.length === gains[best];
    gains[best] = isBest ? 0 : added.length;
    if (isBest) kept.add(best);
    for (const target of isBest ? added : []) isEarned[target] = 1;
  }
  return patterns.filter((_, index) => kept.has(index));
}
