import type { ScanModel } from '../../scan/scan-model.js';
import { EARLY, LATE } from '../../timing/arcs.js';
import { byFallingDelay, Grouping, type Clustering } from './clusters.js';
import { edgesOf, type Edge, type Path } from './paths.js';
import type { Sink } from './sinks.js';
import { solveCodes, type TuningProblem, type Vernier } from './solve.js';

export interface Paths {
  setup: Path[];
  hold: Path[];
}

/** What the plans for speed and against ageing both start from. */
export interface TimedSinks extends Paths, Vernier {
  model: ScanModel;
  sinks: Map<number, Sink>;
  /** The shortest period without tuning. */
  untuned: number;
  size: number;
}

/**
 * Shift registers are joined first. The groups are then tuned as if each had an element of its own, and only those that want
 * the same code share one, so that sharing costs no speed on the nominal die.
 */
export function clusterForSpeed(timed: TimedSinks): Clustering {
  const { model, sinks, setup, hold, untuned, step, most, size } = timed;
  const { design } = model;
  const { capture } = model.setup;
  const floor = untuned - step * most;
  const critical = setup.filter(({ delay, cycles }) => delay / cycles > floor);
  const grouping = new Grouping(byFallingDelay(sinks.values(), setup), critical, size, design.cellCount);
  // A copy through a long run of buffers has no race to fear, and is better left free.
  const racing = new Set(hold.filter(({ delay }) => delay < step * most).map(({ to }) => to));
  for (const state of model.flipFlops().filter((each) => racing.has(design.stateCell[each]))) {
    const copied = capture.copiedBy(design.stateCell[state], design.elementOf(state).next);
    const source = copied < 0 ? -1 : (capture.sourceOf(copied) >> 1) - design.netCount;
    if (source >= 0) grouping.join(design.stateCell[source], design.stateCell[state]);
  }
  const alone = grouping.result();
  const { codes } = solveCodes(problemOf(timed, alone, timed, floor));
  grouping.pack(({ cell }) => codes[alone.clusterOf[cell]]);
  return grouping.result();
}

export function problemOf(
  { setup, hold }: Paths,
  { clusters, clusterOf }: Clustering,
  { step, most }: Vernier,
  floor: number,
): TuningProblem<Edge> {
  const edges = { setup: edgesOf(setup, clusterOf, LATE), hold: edgesOf(hold, clusterOf, EARLY) };
  return { count: clusters.length + 1, ...edges, step, most, floor };
}
