import { cached } from '../../base/groups.js';
import { stopIfCancelled } from '../../base/monitor.js';
import { Verdict } from '../../sat/solver.js';
import { LANES } from '../../sim/simulator.js';
import type { DelaySession } from '../shared/delay-session.js';
import type { Path, PathQuery, PathSearch } from '../shared/path-search.js';
import { innerSteps, tapOf } from '../shared/stages.js';
import type { StaticVectors } from '../shared/static-vectors.js';
import { anySteadyPath, endpointOf, sourceOf, SteadyPaths } from '../shared/steady-paths.js';
import { calibrate, pulsePathOf, type CalibrationOptions, type Instances, type PulsePath } from './calibrate.js';
import { detectionLimits, Slowed, smallestDefect, type Pulse } from './detection.js';
import { narrowGuide } from './narrow-guide.js';
import { hasFeedback, type Site } from './sites.js';

export interface PulseOptions extends CalibrationOptions {
  /** How many sensitizable paths are weighed for each site. */
  paths: number;
  backtracks: number;
}

export interface PulseTest extends PulsePath, Pulse {
  /** For a bridge: the node of the other net, and its steady level. */
  held?: { node: number; level: number };
  /** As `StaticVectors` spells it, once it has been found and confirmed. */
  vector?: string;
}

export interface Credit {
  test: PulseTest;
  /** The defect, as an index of `detectionLimits`. */
  place: number;
  size: number;
}

/** `no setting` means that paths were found, but no available width and threshold suit them. */
export type Miss = 'untestable' | 'aborted' | 'no setting' | 'feedback';

const CONFLICTS = 100_000;

/** Finds for each site the path and polarity that show its smallest defect. */
export class PulseGenerator {
  private readonly outcomes = new Map<Site, Credit | Miss>();
  /** By `pin * 3 + Slowed`. */
  private readonly opens = new Map<number, Site>();
  private readonly weighed = new Set<string>();
  private readonly worth: PathQuery['worth'];

  constructor(
    private readonly delay: DelaySession,
    private readonly search: PathSearch,
    private readonly instances: Instances,
    private readonly options: PulseOptions,
  ) {
    this.worth = narrowGuide(delay.circuit);
  }

  generate(sites: Site[], vectors: StaticVectors): Map<Site, Credit | Miss> {
    const { delay, outcomes } = this;
    const slowed = ({ kind }: Site): number =>
      kind === 'wire' ? Slowed.both : kind === 'slow-to-rise' ? Slowed.rise : Slowed.fall;
    for (const site of sites) if (!site.nets) this.opens.set(site.pin * 3 + slowed(site), site);
    const searched = new Map<number, Miss>();
    sites.forEach((site, index) => {
      stopIfCancelled(delay.monitor);
      delay.monitor.progress(0.05 + (0.65 * index) / sites.length, 'Weighing paths');
      // The slowed edge must lead, so an open in a cell fixes the polarity. One in a wire leaves both.
      const directions = site.kind === 'wire' ? [0, 1] : [slowed(site)];
      const misses = site.nets
        ? this.weighBridge(site, site.nets)
        : directions.map((direction) => {
            const fault = site.pin * 2 + direction;
            return cached(searched, delay.session.faults.classOf[fault], () => this.eachPath(fault, (path) => this.weigh(path)));
          });
      const miss = (['feedback', 'aborted', 'no setting'] as const).find((each) => misses.includes(each));
      if (!outcomes.has(site)) outcomes.set(site, miss ?? 'untestable');
    });
    this.findVectors(vectors);
    for (const [site, outcome] of outcomes)
      if (typeof outcome !== 'string' && !outcome.test.vector) outcomes.set(site, 'aborted');
    return outcomes;
  }

  /** Returns why the fault has no test, in case none comes of the paths. With `also`, those literals must hold too. */
  private eachPath(fault: number, visit: (path: Path) => void, also: number[] = []): Miss {
    const { delay, search, options, worth } = this;
    const { engine } = delay.session;
    // Held in the cube, the other net's level would fix inputs that it need not, so it is only ever asked for.
    const verdict = search.isTestable(fault, CONFLICTS, also);
    if (verdict === Verdict.unsatisfiable) return 'untestable';
    let [count, refused] = [0, 0];
    const query = { least: -Infinity, most: Infinity, prefer: 'shortest', backtracks: options.backtracks, worth } as const;
    search.search(fault, query, (path) => {
      if (also.length && engine.satisfy([...also, ...search.conditions(path)], CONFLICTS) !== Verdict.satisfiable)
        return ++refused > options.backtracks;
      visit(path);
      return ++count >= options.paths;
    });
    const any = count ? undefined : anySteadyPath(delay, search, fault, also);
    if (any) visit(any);
    return count || any ? 'no setting' : 'aborted';
  }

  private testOf(path: Path): PulseTest | undefined {
    const route = pulsePathOf(this.delay.circuit, path);
    const pulse = tapOf(this.delay.circuit, path) < 0 ? undefined : calibrate(route, this.instances, this.options);
    return pulse && { ...route, ...pulse };
  }

  private offer(site: Site | undefined, test: PulseTest, limits: Float64Array, place: number): void {
    const [old, size] = [site && this.outcomes.get(site), smallestDefect(limits[place])];
    if (site && (typeof old !== 'object' || size < old.size)) this.outcomes.set(site, { test, place, size });
  }

  /** Offers a path to every site on it, whichever site it was found for. */
  private weigh(path: Path): void {
    const { circuit } = this.delay;
    const key = path.steps.join();
    const test = this.weighed.has(key) ? undefined : this.testOf(path);
    this.weighed.add(key);
    if (!test) return;
    const limits = detectionLimits(test.stages, test);
    const loads = [...innerSteps(circuit, path).map((step) => circuit.edgePin[step >> 2]), tapOf(circuit, path)];
    test.nodes.forEach((node, stage) => {
      const direction = test.directions[stage];
      this.offer(this.opens.get(circuit.driverOf(node) * 3 + direction), test, limits, stage * 3 + direction);
      this.offer(this.opens.get(loads[stage] * 3 + Slowed.both), test, limits, stage * 3 + Slowed.both);
    });
  }

  /** Either net may carry the pulse. The slowed edge is the one that leaves the other net's level. */
  private weighBridge(site: Site, nets: number[]): Miss[] {
    const { circuit } = this.delay;
    if (hasFeedback(this.delay, nets)) return ['feedback'];
    const nodes = nets.map((net) => circuit.nodeOf[net]);
    if (nodes.includes(-1)) return ['aborted'];
    return [nodes, nodes.toReversed()].flatMap(([pulsed, node]) =>
      [0, 1].map((level) => {
        const held = { node, level };
        const visit = (path: Path): void => {
          const test = this.testOf(path);
          if (test)
            this.offer(site, { ...test, held }, detectionLimits(test.stages, test), test.nodes.indexOf(pulsed) * 3 + level);
        };
        return this.eachPath(circuit.driverOf(pulsed) * 2 + level, visit, this.literalsOf(held));
      }),
    );
  }

  private literalsOf(held: PulseTest['held']): number[] {
    return held ? [this.delay.session.model.extra.steady[held.node] ^ held.level ^ 1] : [];
  }

  /** A vector counts only if simulation, with the pulsed input unknown and all others steady, finds the path open. */
  private findVectors(vectors: StaticVectors): void {
    const { circuit, session, monitor } = this.delay;
    const { engine } = session;
    const tests = [
      ...new Set([...this.outcomes.values()].flatMap((outcome) => (typeof outcome === 'string' ? [] : outcome.test))),
    ];
    for (let first = 0; first < tests.length; first += LANES) {
      stopIfCancelled(monitor);
      monitor.progress(0.7 + (0.2 * first) / tests.length, 'Finding vectors');
      const block = tests.slice(first, first + LANES);
      const cubes = block.map(({ path, held }) => {
        engine.satisfy([...this.search.conditions(path), ...this.literalsOf(held)], CONFLICTS, { keeps: true });
        const cube = engine.cube();
        engine.clearCube();
        return cube;
      });
      vectors.complete(cubes).forEach((pair, index) => {
        const test = block[index];
        const source = sourceOf(circuit, test.path);
        const steady = new SteadyPaths(circuit, { ...pair, second: pair.first.with(source, pair.second[source]) });
        const isOpen =
          steady.pathTo(circuit.firstEndpoint + endpointOf(circuit, test.path)).steps.join() === test.path.steps.join();
        if (isOpen && (!test.held || steady.steady[test.held.node] === test.held.level))
          test.vector = vectors.spell(steady.steady, [test.nodes[0]]);
      });
    }
  }
}
