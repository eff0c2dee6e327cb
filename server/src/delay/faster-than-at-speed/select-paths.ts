import { stopIfCancelled } from '../../base/monitor.js';
import { plural } from '../../base/text.js';
import { Verdict } from '../../sat/solver.js';
import type { DelaySession } from '../shared/delay-session.js';
import type { Path, PathQuery, PathSearch } from '../shared/path-search.js';
import { anySteadyPath } from '../shared/steady-paths.js';
import { TOLERANCE, type ClockPlan } from './clock-plan.js';

export interface SearchLimits {
  /** Dead ends for each fault, shared among its windows. */
  paths: number;
  /** Conflicts of the solver for each path. */
  backtracks: number;
  /** The fallback takes paths whose slack is at most this share of the longest path. */
  fallbackSlack: number;
}

export interface Target {
  path: Path;
  /** The one that found it, and so knows its conditions. */
  search: PathSearch;
  clock: number;
}

/** Why a fault has no test. `no clock` means that every path found is too long for the clocks that were given. */
export type Miss = 'untestable' | 'aborted' | 'no clock';

export interface Selection {
  targets: Target[];
  /** By class of faults, for those that no target passes. */
  misses: Map<number, Miss>;
}

/** Picks paths until each fault lies on one: single-path ones in the best window that has any, then non-robust critical ones. */
export function selectPaths(
  delay: DelaySession,
  plan: ClockPlan,
  [single, nonRobust]: PathSearch[],
  limits: SearchLimits,
): Selection {
  const { classOf } = delay.session.faults;
  const isCovered = new Uint8Array(delay.sizes.length);
  const selection: Selection = { targets: [], misses: new Map() };
  const take = (path: Path, search: PathSearch, clock: number): void => {
    selection.targets.push({ path, search, clock });
    for (const fault of search.faultsOn(path)) isCovered[classOf[fault]] = 1;
  };
  const find = (search: PathSearch, fault: number, range: Pick<PathQuery, 'least' | 'most' | 'backtracks'>): Path | Miss => {
    let found: Path | undefined;
    const outcome = search.search(
      fault,
      { ...range, prefer: 'longest', conflicts: limits.backtracks },
      (path) => !!(found = path),
    );
    return found ?? (outcome === 'exhausted' ? 'untestable' : 'aborted');
  };
  const singlePath = (fault: number): Path | Miss => {
    if (single.isTestable(fault) === Verdict.unsatisfiable) return 'untestable';
    const [shortest, longest] = single.rangeThrough(fault);
    const bands = plan.bands.filter(({ least, most }) => longest > least + TOLERANCE && shortest <= most + TOLERANCE);
    for (const { least, most } of bands) {
      const backtracks = limits.paths / bands.length;
      const path = find(single, fault, { least: least + 2 * TOLERANCE, most: most + TOLERANCE / 2, backtracks });
      if (typeof path !== 'string') return path;
    }
    const path = anySteadyPath(delay, single, fault);
    return !path ? 'aborted' : plan.bandOf(path.length) ? path : 'no clock';
  };

  delay.representatives.forEach((fault, group) => {
    if (isCovered[group]) return;
    stopIfCancelled(delay.monitor);
    delay.monitor.progress(
      0.05 + (0.55 * group) / isCovered.length,
      `Choosing paths: ${plural(selection.targets.length, 'path')}`,
    );
    const path = singlePath(fault);
    if (typeof path === 'string') selection.misses.set(group, path);
    else take(path, single, plan.bandOf(path.length)?.clock ?? 0);
  });
  delay.monitor.progress(0.6, 'Trying non-robust tests on critical paths');
  const critical = {
    least: plan.longest * (1 - limits.fallbackSlack) - TOLERANCE,
    most: plan.clocks[0].settled + TOLERANCE / 2,
    backtracks: limits.paths,
  };
  for (const group of selection.misses.keys()) {
    const fault = delay.representatives[group];
    if (isCovered[group] || nonRobust.rangeThrough(fault)[1] < critical.least) continue;
    stopIfCancelled(delay.monitor);
    if (nonRobust.isTestable(fault) === Verdict.unsatisfiable) continue;
    const path = find(nonRobust, fault, critical);
    if (typeof path !== 'string') take(path, nonRobust, 0);
    else if (path === 'aborted') selection.misses.set(group, path);
  }
  return selection;
}
