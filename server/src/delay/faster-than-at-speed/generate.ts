import { X } from '../../base/logic.js';
import { stopIfCancelled } from '../../base/monitor.js';
import { randomWords } from '../../base/random.js';
import { plural } from '../../base/text.js';
import { Verdict } from '../../sat/solver.js';
import type { TestModel } from '../../scan/capture/test-model.js';
import type { Pattern } from '../../sim/simulator.js';
import type { DelaySession } from '../shared/delay-session.js';
import type { Criterion } from '../shared/frames.js';
import type { Path, PathSearch } from '../shared/path-search.js';
import { endpointOf, SteadyPaths } from '../shared/steady-paths.js';
import { defectOf, TimedSimulator } from '../shared/timed-simulator.js';
import { TOLERANCE, type ClockPlan } from './clock-plan.js';
import { responseColumns, settlingTimes, type MaskedPattern } from './masks.js';
import type { Target } from './select-paths.js';

export interface FastPattern extends MaskedPattern {
  masked: number;
  /** Nets whose settled value changes at launch. */
  toggles: number;
}

/** A path that a pattern tests, at an endpoint that is not masked. */
export interface Credit {
  path: Path;
  criterion: Criterion;
  pattern: number;
  /** Any defect on the path that is larger than this makes it miss its clock. */
  size: number;
}

export interface FastTests {
  /** Slowest clock first. */
  patterns: FastPattern[];
  /** By class of faults: a single-path test if there is one, and of those the one that shows the smallest defect. */
  credits: (Credit | undefined)[];
}

/** Refusals by the solver after which a pattern is taken to be full. Those by implication cost little, and are not counted. */
const MOST_REFUSALS = 20;
const PACKING_CONFLICTS = 50;
const LONE_CONFLICTS = 100_000;
/** How far above its detection size a defect is simulated, in ns. */
const PROBE = 0.002;

/** Packs the paths of each clock into patterns, masks what is too slow, and credits what simulation finds in each pattern. */
export function generateTests(
  delay: DelaySession,
  plan: ClockPlan,
  targets: Target[],
  single: PathSearch,
  seed: number,
): FastTests {
  const { circuit, session, monitor } = delay;
  const { engine, model, faults } = session;
  const fill = quietFiller(model, seed);
  const columns = responseColumns(delay);
  const tests: FastTests = { patterns: [], credits: Array.from(delay.sizes, () => undefined) };
  const improves = (group: number, criterion: Criterion, size: number): boolean => {
    const old = tests.credits[group];
    return !old || (old.criterion === criterion ? size < old.size - TOLERANCE : criterion === 'single-path');
  };
  const classesOn = (path: Path): number[] =>
    single
      .faultsOn(path)
      .map((fault) => faults.classOf[fault])
      .filter((group) => group >= 0);
  let done = 0;
  plan.clocks.forEach((clock, index) => {
    let waiting = targets
      .filter((target) => target.clock === index)
      .map((target) => ({ ...target, literals: target.search.conditions(target.path), classes: classesOn(target.path) }))
      .sort((a, b) => b.literals.length - a.literals.length);
    while (waiting.length) {
      stopIfCancelled(monitor);
      monitor.progress(0.65 + (0.25 * done) / targets.length, `Packing paths: ${plural(tests.patterns.length, 'pattern')}`);
      const packed = new Set<(typeof waiting)[number]>();
      let refusals = 0;
      for (const target of waiting) {
        const mark = engine.mark;
        const mayFit = engine.assume(target.literals);
        engine.undo(mark);
        if (!mayFit) continue;
        const limit = packed.size ? PACKING_CONFLICTS : LONE_CONFLICTS;
        if (engine.satisfy(target.literals, limit, { keeps: true }) === Verdict.satisfiable) packed.add(target);
        else if (++refusals > MOST_REFUSALS) break;
      }
      const pattern = fill(engine.cube());
      engine.clearCube();
      const [pair] = delay.pairsOf([pattern]);
      const response = engine.read(model.outputLiterals, 0);
      const steady = new SteadyPaths(circuit, pair);
      const isLate = settlingTimes(circuit, steady).map((time) => time > clock.settled + TOLERANCE);
      const masked = columns.filter((column, endpoint) => isLate[endpoint] && column >= 0 && response[column] !== X);
      for (const column of masked) response[column] = X;
      const credit = (path: Path, criterion: Criterion): void => {
        if ((response[columns[endpointOf(circuit, path)]] ?? X) === X) return;
        const earned = { path, criterion, pattern: tests.patterns.length, size: Math.max(0, clock.period - path.length) };
        for (const group of classesOn(path)) if (improves(group, criterion, earned.size)) tests.credits[group] = earned;
      };
      // A path that belongs to a faster clock is left to that clock, so that every credit lies in a window of its own clock.
      for (const path of steady.paths()) if (plan.bandOf(path.length)?.clock === index) credit(path, 'single-path');
      for (const { path, search, literals } of packed)
        if (search !== single && engine.read(literals, 0).every((value) => value === 1)) credit(path, search.criterion);
      const [before, after] = [pair.first, pair.second].map((vector) => circuit.evaluate(vector));
      const toggles = circuit.designNode.reduce(
        (sum, net, node) => sum + Number(net >= 0 && net < circuit.design.netCount && before[node] + after[node] === 1),
        0,
      );
      tests.patterns.push({ pattern, response, clock, masked: masked.length, toggles });
      const left = waiting.filter(
        (target, place) =>
          place > 0 &&
          !packed.has(target) &&
          target.classes.some((group) => improves(group, target.search.criterion, clock.period - target.path.length)),
      );
      done += waiting.length - left.length;
      waiting = left;
    }
  });
  return tests;
}

/** The classes with a non-robust credit whose defect, just over its detection size, does fail the endpoint at nominal delays. */
export function confirmedNonRobust(delay: DelaySession, { patterns, credits }: FastTests): Set<number> {
  const simulator = new TimedSimulator(delay.circuit);
  const confirmed = new Set<number>();
  const listed = credits.flatMap((credit, group) => (credit?.criterion === 'non-robust' ? { ...credit, group } : []));
  let simulated = -1;
  for (const { path, pattern, size, group } of listed.sort((a, b) => a.pattern - b.pattern)) {
    stopIfCancelled(delay.monitor);
    if (simulated !== pattern) simulator.run(delay.pairsOf([patterns[(simulated = pattern)].pattern])[0]);
    const failing = simulator.failures(defectOf(delay.representatives[group], size + PROBE), patterns[pattern].clock.period);
    if (failing.includes(endpointOf(delay.circuit, path))) confirmed.add(group);
  }
  return confirmed;
}

/** An input that no path needs keeps one value through both vectors: every needless change costs power and masks. */
function quietFiller({ inputs, usual }: TestModel, seed: number): (cube: Pattern) => Pattern {
  const next = randomWords(seed);
  const signals = inputs.map(({ kind, index }) => `${kind === 'launch' ? 'state' : kind} ${index}`);
  return (cube) => {
    const held = new Map<string, number>();
    cube.forEach((value, input) => value !== X && held.set(signals[input], value));
    return cube.map((value, input) => {
      if (value !== X) return value;
      if (!held.has(signals[input])) held.set(signals[input], next() & 1);
      return usual[input] === X ? (held.get(signals[input]) as number) : usual[input];
    });
  };
}
