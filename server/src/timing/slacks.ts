import { addTo, cached } from '../base/groups.js';
import { stopIfCancelled, type Monitor } from '../base/monitor.js';
import { grouped } from '../base/text.js';
import { InputError } from '../formats/source.js';
import { LATE } from './arcs.js';
import type { ClockNetwork } from './clock-network.js';
import type { Constraints, Exception } from './constraints.js';
import type { TimingGraph } from './graph.js';
import { endsOf, startsOf, Windows, type End, type Terminal } from './requirements.js';

export interface TimedPath {
  /** Times are from the launching clock edge. */
  steps: { vertex: number; time: number }[];
  launch: number;
  end: End;
  slack: number;
}

/** An exception that a path has matched so far, and how many of its `through` points the path has passed. */
type Progress = [Exception, number];

/** All paths that one clock edge launches and that the same exceptions can still apply to. Times are negated for hold. */
interface Pass {
  launch: number;
  arrival: Float64Array;
  required: Float64Array;
  window: Float64Array;
  previous: Int32Array;
  next: Int32Array;
  ends: Map<number, End>;
  /** At a `through` point, the pass that takes the paths over. */
  successors: Map<number, Pass>;
  predecessor?: Pass;
}

/** Each costs a sweep of the design. */
const MOST_PASSES = 5000;

/** All that is known with the extent `ends`, which needs no backward sweep. */
export type EndSlacks = Pick<Slacks, 'starts' | 'ends' | 'endSlack' | 'leastScale'>;

/** The setup or the hold slack of every vertex. */
export class Slacks {
  /** Infinity where no timed path passes. */
  readonly slack: Float64Array;
  /** Of the worst path through each vertex: the time between its clock edges, and its arrival after the first. */
  readonly window: Float64Array;
  readonly arrival: Float64Array;
  /** The worst slack at each vertex that ends a timed path. */
  readonly endSlack = new Map<number, { slack: number; end: End }>();
  /** The least factor on all clock periods with which no path is late. */
  leastScale = 0;
  readonly starts: Terminal[];
  readonly ends: End[];
  private readonly sign: number;
  private readonly delays: Float64Array;
  private readonly windows: Windows;
  private readonly roots: { launch: number; progress: Progress[]; starts: Terminal[] }[];
  private readonly worstRoot: Int32Array;
  private latest: { root: number; passes: Pass[] } | undefined;
  private passCount = 0;

  constructor(
    private readonly graph: TimingGraph,
    network: ClockNetwork,
    constraints: Constraints,
    private readonly corner: number,
    monitor: Monitor,
    extent: 'ends' | 'vertices' = 'vertices',
  ) {
    const count = extent === 'ends' ? 0 : graph.design.pinNet.length * 2;
    this.sign = corner === LATE ? 1 : -1;
    this.delays = graph.edgeDelays(corner, this.sign);
    this.windows = new Windows(constraints);
    this.starts = startsOf(graph, network, constraints, corner);
    this.ends = endsOf(graph, network, constraints, corner);
    this.slack = new Float64Array(count).fill(Infinity);
    this.window = new Float64Array(count);
    this.arrival = new Float64Array(count);
    this.worstRoot = new Int32Array(count).fill(-1);
    const roots = new Map<string, Slacks['roots'][number]>();
    for (const start of this.starts) {
      const { vertex, clockVertex, clockEdge } = start;
      const matches = constraints.exceptions.flatMap(({ from }, index) =>
        !from || from.clockEdges.has(clockEdge) || from.vertices.has(vertex) || from.vertices.has(clockVertex) ? index : [],
      );
      const progress = matches.map((index): Progress => [constraints.exceptions[index], 0]);
      cached(roots, `${clockEdge} ${matches.join()}`, () => ({ launch: clockEdge, progress, starts: [] })).starts.push(start);
    }
    this.roots = [...roots.values()];
    this.roots.forEach((_, root) => {
      stopIfCancelled(monitor);
      for (const pass of this.passesOf(root)) this.record(pass, root);
    });
  }

  /** `pathThrough` for many, in the order that has each kind of path worked out once. */
  pathsThrough(vertices: readonly number[]): (TimedPath | undefined)[] {
    const sorted = vertices.toSorted((a, b) => this.worstRoot[a] - this.worstRoot[b]);
    const paths = new Map(sorted.map((vertex) => [vertex, this.pathThrough(vertex)]));
    return vertices.map((vertex) => paths.get(vertex));
  }

  /** The worst path through a vertex, if it has any. */
  pathThrough(vertex: number): TimedPath | undefined {
    if (this.worstRoot[vertex] < 0) return undefined;
    const slackIn = ({ required, arrival }: Pass): number => required[vertex] - arrival[vertex];
    const worst = this.passesOf(this.worstRoot[vertex]).reduce((best, pass) => (slackIn(pass) < slackIn(best) ? pass : best));
    const steps: TimedPath['steps'] = [];
    for (let at = vertex, pass: Pass | undefined = worst; pass;) {
      if (steps.at(-1)?.vertex !== at) steps.push({ vertex: at, time: this.sign * pass.arrival[at] });
      if (pass.previous[at] >= 0) at = this.graph.from[pass.previous[at]];
      else pass = pass.predecessor;
    }
    steps.reverse();
    let [at, pass] = [vertex, worst];
    for (let successor; (successor = pass.successors.get(at)) || pass.next[at] >= 0;) {
      if (successor) pass = successor;
      else {
        const edge = pass.next[at];
        steps.push({ vertex: (at = this.graph.to[edge]), time: steps[steps.length - 1].time + this.sign * this.delays[edge] });
      }
    }
    return { steps, launch: pass.launch, end: pass.ends.get(at) as End, slack: this.slack[vertex] };
  }

  /** They are worked out again when a path is asked for, since keeping all would take a design's worth of memory for each. */
  private passesOf(root: number): Pass[] {
    if (this.latest?.root === root) return this.latest.passes;
    const { launch, progress, starts } = this.roots[root];
    const passes: Pass[] = [];
    this.passCount = 0;
    this.sweep(
      launch,
      progress,
      starts.map(({ vertex, offset }) => [vertex, this.sign * offset]),
      passes,
    );
    this.latest = { root, passes };
    return passes;
  }

  private sweep(launch: number, progress: Progress[], seeds: [number, number][], passes: Pass[]): Pass {
    const { delays, sign } = this;
    const count = this.graph.design.pinNet.length * 2;
    const traced = this.slack.length;
    if (++this.passCount > MOST_PASSES || this.passCount * count > 2 ** 26 + 4 * count)
      throw new InputError(
        `The -through exceptions split the paths into over ${grouped(this.passCount - 1)} kinds, too many to time`,
        progress.at(0)?.[0].at,
      );
    const arrival = new Float64Array(count).fill(-Infinity);
    const required = new Float64Array(traced).fill(Infinity);
    const [previous, next] = [count, traced].map((length) => new Int32Array(length).fill(-1));
    const pass: Pass = {
      launch,
      arrival,
      required,
      previous,
      next,
      window: new Float64Array(traced),
      ends: new Map(),
      successors: new Map(),
    };
    passes.push(pass);
    const waypoints = new Set(progress.flatMap(([{ through }, passed]) => [...(through[passed] ?? [])]));
    const isWaypoint = new Uint8Array(count);
    for (const vertex of waypoints) isWaypoint[vertex] = 1;
    for (const [vertex, time] of seeds) arrival[vertex] = Math.max(arrival[vertex], time);
    spreadArrivals(this.graph, delays, pass, isWaypoint);

    const advanced = (vertex: number): Progress[] =>
      progress.map(([exception, passed]) => [exception, passed + Number(exception.through[passed]?.has(vertex) ?? false)]);
    const groups = new Map<string, number[]>();
    for (const vertex of waypoints)
      if (arrival[vertex] > -Infinity)
        addTo(
          groups,
          advanced(vertex)
            .map(([, passed]) => passed)
            .join(),
          vertex,
        );
    for (const vertices of groups.values()) {
      const successor = this.sweep(
        launch,
        advanced(vertices[0]),
        vertices.map((vertex) => [vertex, arrival[vertex]]),
        passes,
      );
      successor.predecessor = pass;
      for (const vertex of traced ? vertices : []) {
        pass.successors.set(vertex, successor);
        required[vertex] = successor.required[vertex];
        pass.window[vertex] = successor.window[vertex];
      }
    }
    const matched = progress.filter(([{ through }, passed]) => passed === through.length).map(([exception]) => exception);
    for (const end of this.ends) {
      const { vertex, offset } = end;
      const allowed = arrival[vertex] > -Infinity && !isWaypoint[vertex] && this.windows.of(launch, end, matched, this.corner);
      if (!allowed) continue;
      const limit = sign * (allowed.window + offset) - allowed.uncertainty;
      const slack = limit - arrival[vertex];
      if (allowed.window > 0) this.leastScale = Math.max(this.leastScale, 1 - slack / allowed.window);
      if (slack < (this.endSlack.get(vertex)?.slack ?? Infinity)) this.endSlack.set(vertex, { slack, end });
      if (!traced || limit >= required[vertex]) continue;
      required[vertex] = limit;
      pass.window[vertex] = allowed.window;
      pass.ends.set(vertex, end);
    }
    if (traced) spreadRequirements(this.graph, delays, pass, isWaypoint);
    return pass;
  }

  private record({ arrival, required, window }: Pass, root: number): void {
    for (let vertex = 0; vertex < required.length; vertex++) {
      const slack = required[vertex] - arrival[vertex];
      if (slack >= this.slack[vertex]) continue;
      this.slack[vertex] = slack;
      this.window[vertex] = window[vertex];
      this.arrival[vertex] = this.sign * arrival[vertex];
      this.worstRoot[vertex] = root;
    }
  }
}

// The two sweeps are functions of their own, since V8 compiles a small loop much sooner than one in a large method.
function spreadArrivals({ from, to }: TimingGraph, delays: Float64Array, { arrival, previous }: Pass, stops: Uint8Array): void {
  for (let edge = 0; edge < from.length; edge++) {
    const time = arrival[from[edge]] + delays[edge];
    if (time <= arrival[to[edge]] || stops[from[edge]]) continue;
    arrival[to[edge]] = time;
    previous[to[edge]] = edge;
  }
}

function spreadRequirements({ from, to }: TimingGraph, delays: Float64Array, pass: Pass, stops: Uint8Array): void {
  const { required, next, window } = pass;
  for (let edge = from.length - 1; edge >= 0; edge--) {
    const time = required[to[edge]] - delays[edge];
    if (time >= required[from[edge]] || stops[from[edge]]) continue;
    required[from[edge]] = time;
    next[from[edge]] = edge;
    window[from[edge]] = window[to[edge]];
  }
}
