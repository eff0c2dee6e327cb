// Lin, Kassab and Rajski, "Test Generation for Timing-Critical Transition Faults".
import { dropInReverse } from '../atpg/compact.js';
import type { Effort } from '../atpg/effort.js';
import { Search } from '../atpg/engine.js';
import { generatePatterns, Outcome, packCube, workUnit, type Generation, type Ranking } from '../atpg/generate.js';
import type { GenerationOptions } from '../atpg/session.js';
import { completed } from '../base/greedy.js';
import { plural } from '../base/text.js';
import { Verdict } from '../sat/solver.js';
import { hasLane, type Pattern } from '../sim/simulator.js';
import { coverGreedily } from './shared/credits.js';
import type { DelaySession, Detections } from './shared/delay-session.js';
import { PathSearch, type Path } from './shared/path-search.js';
import { INSTANT } from './shared/timed-simulator.js';

export interface TimingAwareOptions extends GenerationOptions {
  lambda: number;
  /** A critical fault needs no test of its own once the path that it lacks is under this share of the slack that it is tested with. */
  delta: number;
  effort: Effort;
}

export interface TimingAwareTest {
  patterns: Pattern[];
  /** Classes, the tightest first. */
  critical: Int32Array;
  /** By class: the longest path that the patterns test, and the pattern that does, or -1. */
  tested: { lengths: Float64Array; patterns: Int32Array };
  /** By class: the longest path that can be sensitized where the search proved that, and else the longest structural one. */
  reachable: Float64Array;
  /** How many of the critical classes have that proof. */
  proved: number;
}

/** For all searches together, in the engine's steps; and the dead ends that one search may meet. */
const SEARCH_BUDGETS = { low: [5e7, 20], normal: [5e8, 200], high: [1e10, 5000] };

/** Tests each critical fault along its longest sensitizable path, and the others as usual. The session needs the `active` criterion. */
export function generateTimingAware(delay: DelaySession, options: TimingAwareOptions): TimingAwareTest {
  const { generation, ranking } = delay.session.prepare(options);
  const critical = delay.critical(options.lambda);
  const search = new PathSearch(delay, 'active');
  const { paths, isProved } = longestPaths(
    delay,
    search,
    critical.filter((group) => generation.outcomes[group] === Outcome.open),
    options.effort,
  );
  const timed = new PathPacker(delay, search, generation, paths, options.delta).generate(critical, ranking);
  const open = ranking.order.filter((group) => options.detections > 1 || generation.outcomes[group] === Outcome.open);
  const rest = generatePatterns(generation, { ...ranking, order: open });
  const unordered = [
    ...timed,
    ...dropInReverse(
      generation,
      rest,
      open.filter((group) => generation.outcomes[group] === Outcome.detected),
    ),
  ];
  const table = [...delay.detections(unordered)];
  const order = orderByCredit(delay, table, critical);
  const tested = delay.best(order.map((pattern) => table[pattern]));
  const reachable = delay.longest.map((longest, group) =>
    isProved[group] ? Math.min(longest, Math.max(paths[group]?.length ?? 0, tested.lengths[group])) : longest,
  );
  return {
    patterns: order.map((pattern) => unordered[pattern]),
    critical,
    tested,
    reachable,
    proved: critical.filter((group) => isProved[group]).length,
  };
}

/** In percent: the mean over some classes of the tested length as a share of a bound. */
export function delayTestCoverage(
  delay: DelaySession,
  classes: Int32Array,
  { lengths, patterns }: TimingAwareTest['tested'],
  bounds = delay.longest,
): number {
  const share = (group: number): number => (patterns[group] < 0 ? 0 : bounds[group] > 0 ? lengths[group] / bounds[group] : 1);
  return classes.length
    ? (100 * classes.reduce((sum, group) => sum + delay.sizes[group] * share(group), 0)) / delay.count(classes)
    : 100;
}

function longestPaths(
  delay: DelaySession,
  search: PathSearch,
  classes: Int32Array,
  effort: Effort,
): { paths: (Path | undefined)[]; isProved: Uint8Array } {
  const { engine, faults } = delay.session;
  const [allowance, backtracks] = SEARCH_BUDGETS[effort];
  const paths = new Array<Path | undefined>(delay.sizes.length);
  const isProved = new Uint8Array(delay.sizes.length);
  engine.clearCube();
  const start = engine.work;
  for (const [index, group] of classes.entries()) {
    if (delay.monitor.isCancelled()) break;
    delay.monitor.progress(0.2, `Longest paths: ${index} of ${plural(classes.length, 'critical fault')}`);
    // When the work runs short, a fault makes do with a path that was found for a neighbour.
    if (engine.work - start > (allowance * (index + 1)) / classes.length) continue;
    const { path, isExact } = search.longestThrough(
      delay.representatives[group],
      backtracks,
      (paths[group]?.length ?? -Infinity) + 1e-6,
    );
    isProved[group] = Number(isExact);
    for (const other of path ? search.faultsOn(path).map((fault) => faults.classOf[fault]) : [])
      if (other >= 0 && (path as Path).length > (paths[other]?.length ?? -Infinity)) paths[other] = path;
  }
  return { paths, isProved };
}

/** Builds each pattern around the tightest critical fault that is left, and packs in other critical paths and then ordinary faults. */
class PathPacker {
  private readonly tested: Float64Array;

  constructor(
    private readonly delay: DelaySession,
    private readonly search: PathSearch,
    private readonly generation: Generation,
    private readonly paths: (Path | undefined)[],
    private readonly delta: number,
  ) {
    this.tested = new Float64Array(delay.sizes.length);
  }

  generate(critical: Int32Array, ranking: Ranking): Pattern[] {
    const { delay, generation, tested } = this;
    const { engine, outcomes, filler } = generation;
    const patterns: Pattern[] = [];
    let left = critical.filter((group) => this.paths[group]);
    let open = ranking.order;
    for (
      const total = left.length;
      left.length && generation.carryOn('generating', (1 - left.length / total) / 2, patterns.length);
    ) {
      engine.clearCube();
      const targets = this.pack(left);
      if (!targets.size) {
        left = left.subarray(1);
        continue;
      }
      packCube(generation, open, ranking);
      filler.load(engine, engine.cube());
      engine.simulate();
      const wanted = Int32Array.from(new Set([...left, ...open]));
      const masks = engine.detect(wanted).slice();
      const lane = engine.bestLane(wanted.map((group) => (targets.has(group) ? 1000 : Number(outcomes[group] === Outcome.open))));
      const hits = wanted.filter((_, index) => hasLane(masks, index, lane));
      delay
        .lengthsOf(delay.pairAt(lane), hits)
        .forEach((length, index) => (tested[hits[index]] = Math.max(tested[hits[index]], length)));
      for (const group of hits) outcomes[group] = Outcome.detected;
      patterns.push(engine.patternAt(lane));
      left = left.filter((group) => !targets.has(group) && !this.isWellTested(group));
      open = open.filter((group) => outcomes[group] === Outcome.open);
    }
    return patterns;
  }

  /** Returns the faults whose paths went into the cube: none, if the first one's cannot. */
  private pack(left: Int32Array): Set<number> {
    const { engine, budget } = this.generation;
    const [targets, taken, refused] = [new Set<number>(), new Set<Path>(), new Set<Path>()];
    let allowance = 4 * budget.wastePerPattern * workUnit(engine);
    for (const group of left) {
      const path = this.paths[group] as Path;
      const before = engine.work;
      if (!taken.has(path) && !refused.has(path))
        (this.search.commit(path, targets.size ? 30 : budget.conflicts) ? taken : refused).add(path);
      const isDetected =
        taken.has(path) &&
        (engine.extend(group, budget.backtracks) === Search.found ||
          engine.extendBySolver(group, targets.size ? 30 : 1000) === Verdict.satisfiable);
      if (isDetected) targets.add(group);
      else if (!targets.size || (allowance -= engine.work - before + 10) < 0) break;
    }
    return targets;
  }

  private isWellTested(group: number): boolean {
    const { longest, period } = this.delay;
    const length = this.tested[group];
    return (
      length > 0 &&
      (length > (this.paths[group] as Path).length - INSTANT || longest[group] - length < this.delta * (period - length))
    );
  }
}

/** First the patterns that give critical faults their longest test, by how many; then the rest, by the faults that they add. */
function orderByCredit(delay: DelaySession, table: Detections[], critical: Int32Array): number[] {
  const { patterns } = delay.best(table);
  const credits = table.map(() => 0);
  for (const group of critical) if (patterns[group] >= 0) credits[patterns[group]] += delay.sizes[group];
  const credited = [...credits.keys()].filter((pattern) => credits[pattern]).sort((a, b) => credits[b] - credits[a] || a - b);
  const isCovered = new Uint8Array(delay.sizes.length);
  for (const pattern of credited) for (const group of table[pattern].faults) isCovered[group] = 1;
  return completed(
    [
      ...credited,
      ...coverGreedily(
        table.map(({ faults }) => faults),
        delay.sizes,
        isCovered,
      ),
    ],
    table.length,
  );
}
