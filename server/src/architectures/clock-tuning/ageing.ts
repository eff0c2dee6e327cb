// Which flip-flops get sensors, and what the controller makes of them as the paths slow down.
import { addTo, indices } from '../../base/groups.js';
import { randomWords } from '../../base/random.js';
import { byFallingDelay, Grouping, type Clustering } from './clusters.js';
import type { Path } from './paths.js';
import { holdSlackOf, periodFor, periodOf, SLACK } from './solve.js';
import { problemOf, type TimedSinks } from './speed.js';

export const VARIANTS = ['hold-aware', 'on-line', 'off-line'] as const;
export type Variant = (typeof VARIANTS)[number];

interface AgeingSettings {
  /** The most that a path slows, as a share of its delay, and the power of time that it follows. */
  ageing: number;
  exponent: number;
  /** The period that the product starts with. */
  period: number;
  guard: number;
}

export interface AgeingPlan extends Clustering {
  variant: Variant;
  /** By cell: the pins that its setup predictor watches, and those that have a hold predictor. */
  setupPins: Map<number, number[]>;
  holdPins: Map<number, number[]>;
  /** How many of the monitored flip-flops could only be late because their source is delayed. */
  followers: number;
  /** The slowest path to each endpoint that can become late and cannot have a sensor. */
  unmonitored: Path[];
}

export const TIME_POINTS = 10;

export function planAgeing(timed: TimedSinks, { ageing, period }: AgeingSettings, variant: Variant): AgeingPlan {
  const { model, sinks, setup, hold, step, most, size } = timed;
  const range = step * most;
  const isLate = ({ delay, cycles }: Path, skew: number): boolean => (1 + ageing) * delay + skew > cycles * period + SLACK * step;
  const isMonitorable = ({ to }: Path): boolean => !!sinks.get(to)?.isTunable;
  const slow = setup.filter((path) => isLate(path, 0));
  const monitored = new Set(slow.filter(isMonitorable).map(({ to }) => to));
  const direct = monitored.size;
  // A delayed clock also launches later, so the paths that it could make late need sensors too.
  const exposed = new Map<number, Path[]>();
  for (const path of setup) if (!isLate(path, 0) && isLate(path, range) && path.from !== path.to) addTo(exposed, path.from, path);
  for (const cell of monitored) {
    for (const path of exposed.get(cell) ?? []) {
      slow.push(path);
      if (isMonitorable(path)) monitored.add(path.to);
    }
  }
  slow.sort((a, b) => b.delay / b.cycles - a.delay / a.cycles);

  const chosen = [...sinks.values()].filter(({ cell }) => monitored.has(cell));
  const ordered = byFallingDelay(chosen, slow);
  const grouping = new Grouping(ordered, slow, size, model.design.cellCount);
  const fast = hold.filter(({ to, delay }) => monitored.has(to) && delay < range - SLACK * step);
  if (variant === 'hold-aware') {
    const rank = new Map(ordered.map(({ cell }, index) => [cell, index]));
    for (const { from, to } of fast.toSorted((a, b) => rank.get(a.to)! - rank.get(b.to)!)) grouping.join(to, from);
  }
  grouping.pack();
  const clustering = grouping.result();
  const crossing = fast.filter(({ from, to }) => clustering.clusterOf[from] !== clustering.clusterOf[to]);
  const seen = new Set<number>();
  return {
    ...clustering,
    variant,
    setupPins: pinsOf(slow.filter(isMonitorable)),
    holdPins: pinsOf(variant === 'off-line' ? [] : crossing),
    followers: monitored.size - direct,
    unmonitored: slow.filter((path) => !isMonitorable(path) && !seen.has(path.to) && seen.add(path.to)),
  };
}

/** The period at each point of one random life. Without a plan, the guard band is kept by lengthening the period alone. */
export function lifetime(
  timed: TimedSinks,
  settings: AgeingSettings,
  plan: AgeingPlan,
  isTuned: boolean,
  seed: number,
): number[] {
  const { ageing, exponent, guard } = settings;
  const { step, most } = timed;
  const next = randomWords(seed);
  const [setupRates, holdRates] = [timed.setup, timed.hold].map((paths) => paths.map(() => (ageing * next()) / 2 ** 32));
  const codes = new Array<number>(plan.clusters.length + 1).fill(0);
  let { period } = settings;
  return indices(TIME_POINTS).map((point) => {
    const wear = ((point + 1) / TIME_POINTS) ** exponent;
    const setup = timed.setup.map((path, index) => ({
      ...path,
      delay: path.delay * (1 + setupRates[index] * wear) + (plan.setupPins.get(path.to)?.includes(path.pin) ? guard : 0),
    }));
    // Without hold predictors, only the margins of fresh silicon can be relied on.
    const hold = timed.hold.map((path, index) =>
      plan.variant === 'off-line' ? path : { ...path, delay: path.delay * (1 + holdRates[index] * wear) },
    );
    const problem = problemOf({ setup, hold }, plan, timed, period);
    for (let isMoving = isTuned; isMoving;) {
      const warned = problem.setup.filter((edge) => periodFor(edge, step, codes) > period + SLACK * step);
      const blocked = new Set(
        problem.hold
          .filter((edge) => edge.from !== edge.to && holdSlackOf(edge, step, codes) < step * (1 - SLACK))
          .map(({ to }) => to),
      );
      const stuck = warned.filter(({ to }) => !to || codes[to] === most || blocked.has(to));
      if (stuck.length) period = periodOf({ ...problem, setup: stuck, floor: period }, codes);
      else for (const cluster of new Set(warned.map(({ to }) => to))) codes[cluster]++;
      isMoving = warned.length > 0;
    }
    return (period = periodOf({ ...problem, floor: period }, codes));
  });
}

function pinsOf(paths: readonly Path[]): Map<number, number[]> {
  const pins = new Map<number, number[]>();
  for (const { to, pin } of paths) if (!pins.get(to)?.includes(pin)) addTo(pins, to, pin);
  return pins;
}
