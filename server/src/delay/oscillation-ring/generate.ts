import { addTo } from '../../base/groups.js';
import { stopIfCancelled } from '../../base/monitor.js';
import { plural } from '../../base/text.js';
import { Verdict } from '../../sat/solver.js';
import type { DelaySession } from '../shared/delay-session.js';
import type { Path, PathQuery, PathSearch } from '../shared/path-search.js';
import { launchOf, stagesOf, tapOf } from '../shared/stages.js';
import type { StaticVectors } from '../shared/static-vectors.js';
import { sourceOf, SteadyPaths } from '../shared/steady-paths.js';
import type { Pair } from '../shared/timed-simulator.js';
import { Flunk } from './flunk.js';
import { feedbackFor, follows, timeRing } from './ring-timing.js';

export interface RingOptions {
  /** Conflicts of the solver for each line. */
  backtracks: number;
  feedback: number;
  tolerance: number;
  /** A line counts only on a loop, and not on a path that forks from one. */
  loopsOnly: boolean;
}

export interface Ring {
  /** The path that is fed back. */
  loop: Path;
  /** Paths from the same input, which are only observed. */
  forks: Path[];
}

export interface RingTest {
  /** The sources of rings change, and no others. */
  pair: Pair;
  rings: Ring[];
}

/** The best that the tests do for a pin. */
export const Reach = { none: 0, fork: 1, loop: 2 } as const;

/** Dead ends in the search for a long first path, after which any will do. */
const PRIMARY_BACKTRACKS = 50;
const SECONDARY = { backtracks: 6, conflicts: 50 };
/** Lines that may fail to join a test, since the last that did, before it is taken to be full. */
const MOST_FAILURES = 200;
/** Lines for which each test is solved afresh. */
const JOINT_TRIES = 40;

export class RingGenerator {
  readonly tests: RingTest[] = [];
  /** By pin: a `Reach`, and the test that first got so far. */
  readonly reach: Uint8Array;
  readonly testOf: Int32Array;
  private readonly untestable = new Set<number>();

  constructor(
    private readonly delay: DelaySession,
    private readonly search: PathSearch,
    private readonly vectors: StaticVectors,
    private readonly options: RingOptions,
  ) {
    this.reach = new Uint8Array(delay.circuit.design.pinNet.length);
    this.testOf = new Int32Array(this.reach.length).fill(-1);
  }

  /** Whether it is proved that no vector sensitizes a path through a pin. */
  isUntestable(pin: number): boolean {
    return this.untestable.has(this.kindOf(pin));
  }

  /** `speedPath` becomes the first ring of the first test. */
  cover(pins: number[], speedPath: Path | undefined): void {
    const { search, options } = this;
    const distinct = [...new Map(pins.map((pin) => [this.kindOf(pin), pin])).values()];
    let open = distinct
      .filter((pin, index) => {
        this.carryOn(0.1 + (0.25 * index) / distinct.length, 'Proving lines untestable');
        const isRefuted = (fault: number): boolean => search.isTestable(fault, options.backtracks) === Verdict.unsatisfiable;
        if (isRefuted(pin * 2) && isRefuted(pin * 2 + 1)) this.untestable.add(this.kindOf(pin));
        return !this.isUntestable(pin);
      })
      .map((pin) => ({ pin, length: search.rangeThrough(pin * 2)[1] }))
      .sort((a, b) => b.length - a.length || a.pin - b.pin)
      .map(({ pin }) => pin);
    const total = open.length;
    if (speedPath && search.commit(speedPath, options.backtracks)) this.finishTest(open, speedPath);
    while ((open = open.filter((pin) => !this.isCovered(pin))).length) {
      this.carryOn(0.9 - (0.55 * open.length) / total, `Closing rings: ${plural(this.tests.length, 'test')}`);
      const [pin] = open;
      const path = this.commitThrough(pin, { backtracks: PRIMARY_BACKTRACKS });
      const isStarted = path || [pin * 2, pin * 2 + 1].some((fault) => search.commitAny(fault, options.backtracks));
      if (!isStarted || !this.finishTest(open)) open.shift();
    }
  }

  private carryOn(fraction: number, message: string): void {
    stopIfCancelled(this.delay.monitor);
    this.delay.monitor.progress(fraction, message);
  }

  /** Pins of one kind lie on the same paths. */
  private kindOf(pin: number): number {
    const { classOf } = this.delay.session.faults;
    return Math.min(classOf[pin * 2], classOf[pin * 2 + 1]);
  }

  private isCovered(pin: number): boolean {
    return this.reach[pin] >= (this.options.loopsOnly ? Reach.loop : Reach.fork);
  }

  private pinsOn(path: Path): number[] {
    return this.search.faultsOn(path).map((fault) => fault >> 1);
  }

  /** Adds a path to the cube. The direction matters only for a fork, whose input already has one. */
  private commitThrough(pin: number, limits: Pick<PathQuery, 'backtracks' | 'conflicts' | 'avoids' | 'worth'>): Path | undefined {
    const { search } = this;
    for (const fault of [pin * 2, pin * 2 + 1]) {
      let found: Path | undefined;
      search.search(fault, { least: -Infinity, most: Infinity, prefer: 'longest', ...limits }, (path) => !!(found = path));
      if (found && search.commit(found)) return found;
    }
    return undefined;
  }

  /** Adds secondary paths to the cube, and keeps it as a test. False if it covers nothing new. */
  private finishTest(open: number[], speedPath?: Path): boolean {
    const { search, vectors } = this;
    const { engine } = this.delay.session;
    const takeCube = (): Pair => {
      const [pair] = vectors.complete([engine.cube()]);
      engine.clearCube();
      return pair;
    };
    let held = this.extend(open);
    let pair = takeCube();
    // The inputs that were chosen for one path may shut out another for no good reason, so some lines get a joint solution.
    const stride = Math.max(1, Math.ceil(open.length / JOINT_TRIES));
    for (let index = this.tests.length % stride; index < open.length; index += stride) {
      const pin = open[index];
      const conditions = [...held.paths, ...(speedPath ? [speedPath] : [])].flatMap((path) => search.conditions(path));
      if (held.pins.has(pin) || !search.commitAny(pin * 2, SECONDARY.conflicts, conditions)) continue;
      held = this.extend(open);
      pair = takeCube();
    }
    return this.keep(pair, speedPath);
  }

  /** Adds paths under the values that the cube has. Returns those of its paths that cover something new, and their pins. */
  private extend(open: number[]): { paths: Path[]; pins: Set<number> } {
    const { circuit, monitor, session } = this.delay;
    const pins = new Set<number>();
    const isWanted = (pin: number): boolean => !this.isCovered(pin) && !pins.has(pin);
    for (let next = 0; ;) {
      stopIfCancelled(monitor);
      const steady = new SteadyPaths(circuit, this.vectors.partial([session.engine.cube()])[0]);
      pins.clear();
      const paths = steady.paths().filter((path) => {
        const gained = this.pinsOn(path).filter(isWanted);
        for (const pin of gained) pins.add(pin);
        return gained.length;
      });
      const flunk = new Flunk(circuit, steady, { mayFork: !this.options.loopsOnly });
      const limits = { ...SECONDARY, ...flunk.steering(isWanted) };
      for (let failures = 0; ; next++) {
        if (next >= open.length || failures > MOST_FAILURES) return { paths, pins };
        if (pins.has(open[next]) || flunk.has(open[next])) continue;
        if (this.commitThrough(open[next], limits)) break;
        failures++;
      }
      next++;
    }
  }

  /** Simulation with every oscillating input unknown decides what the test holds, and not the search. */
  private keep(pair: Pair, speedPath: Path | undefined): boolean {
    const { circuit } = this.delay;
    const trees = new Map<number, Path[]>();
    for (const path of new SteadyPaths(circuit, pair).paths())
      if (tapOf(circuit, path) >= 0) addTo(trees, launchOf(circuit, path), path);
    const rings = [...trees.values()].flatMap((paths) => this.close(paths, speedPath) ?? []);
    const sources = new Set(rings.map(({ loop }) => sourceOf(circuit, loop)));
    pair.second = pair.second.map((value, source) => (sources.has(source) ? value : pair.first[source]));
    if (rings.length) this.tests.push({ pair, rings });
    return rings.length > 0;
  }

  /** Chooses which of the paths from one input is fed back, and which of the others are worth observing. */
  private close(paths: Path[], speedPath: Path | undefined): Ring | undefined {
    const { feedback, tolerance, loopsOnly } = this.options;
    const candidates = paths.map((path) => {
      const [pins, stages] = [this.pinsOn(path), stagesOf(this.delay.circuit, path)];
      return {
        path,
        pins,
        stages,
        timing: timeRing([...stages, ...feedbackFor(stages, feedback)]),
        uncovered: pins.filter((pin) => !this.isCovered(pin)).length,
        unlooped: pins.filter((pin) => this.reach[pin] < Reach.loop).length,
      };
    });
    const useful = candidates.filter(({ uncovered }) => uncovered).sort((a, b) => b.uncovered - a.uncovered);
    if (!useful.length) return undefined;
    const loop =
      candidates.find(({ path }) => path.steps.join() === speedPath?.steps.join()) ??
      (loopsOnly ? [] : candidates)
        .toSorted((a, b) => b.unlooped - a.unlooped)
        .find((each) => useful.every((other) => other === each || follows(other.stages, each.timing, tolerance))) ??
      useful[0];
    const credit = (pins: number[], reach: number): void => {
      for (const pin of pins) if (this.reach[pin] < reach) [this.reach[pin], this.testOf[pin]] = [reach, this.tests.length];
    };
    credit(loop.pins, Reach.loop);
    const forks = (loopsOnly ? [] : useful).filter(({ pins, stages }) => {
      const isKept = pins.some((pin) => !this.isCovered(pin)) && follows(stages, loop.timing, tolerance);
      if (isKept) credit(pins, Reach.fork);
      return isKept;
    });
    return { loop: loop.path, forks: forks.map(({ path }) => path) };
  }
}
