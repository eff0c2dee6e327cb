// The longest and the shortest path between each pair of registers or ports, which static timing alone merges.
import { addTo, groupByKey } from '../../base/groups.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { RankQueue } from '../../base/rank-queue.js';
import { LATE } from '../../timing/arcs.js';
import { Windows, type End, type Terminal } from '../../timing/requirements.js';
import type { Timing } from '../../timing/timing.js';

export interface Span {
  from: number;
  to: number;
  /** For setup, the time that the path needs, with clock-to-Q, setup and skew. For hold, its margin. */
  delay: number;
  /** For setup, how many periods it has. */
  cycles: number;
}

/** From one cell to one pin of another. Ports are cells too. */
export interface Path extends Span {
  pin: number;
  /** For hold: the vertices along it. */
  route?: number[];
}

export interface PathQuery {
  keeps: (path: Path) => boolean;
  /** The periods at which a hold margin between different clock edges must last. */
  periods: number[];
  /** Only the paths from this cell. */
  from?: number;
}

/** Exceptions that name a `-through` point are not applied, so their paths count as ordinary ones. */
export function findPaths(timing: Timing, corner: number, query: PathQuery, monitor: Monitor): Path[] {
  const { design, graph, constraints, period } = timing;
  const { starts, ends } = corner === LATE ? timing.setup : timing.hold;
  const sign = corner === LATE ? 1 : -1;
  const delays = graph.edgeDelays(corner);
  const count = design.pinNet.length * 2;
  const leaving = groupByKey(graph.from, count);
  const endsAt = new Map<number, End[]>();
  for (const end of ends) addTo(endsAt, end.vertex, end);
  const exceptionsOf = ({ vertex, clockVertex, clockEdge }: Terminal): boolean[] =>
    constraints.exceptions.map(
      ({ from, through }) =>
        !through.length && (!from || from.clockEdges.has(clockEdge) || [vertex, clockVertex].some((at) => from.vertices.has(at))),
    );
  const sources = new Map<string, Terminal[]>();
  for (const start of starts) {
    const cell = design.pinCell[start.vertex >> 1];
    if ((query.from ?? cell) === cell) addTo(sources, `${cell} ${start.clockEdge} ${exceptionsOf(start).join()}`, start);
  }

  const windows = new Windows(constraints);
  const queue = new RankQueue(graph.from.length);
  const arrival = new Float64Array(count).fill(NaN);
  const previous = new Int32Array(count);
  const windowNumber = numbering();
  const paths: Path[] = [];
  for (const seeds of sources.values()) {
    stopIfCancelled(monitor);
    const reached: number[] = [];
    const reach = (vertex: number, time: number, before: number): void => {
      if (Number.isNaN(arrival[vertex])) {
        reached.push(vertex);
        for (let at = leaving.start[vertex]; at < leaving.start[vertex + 1]; at++) queue.add(leaving.items[at]);
      } else if (sign * time <= sign * arrival[vertex]) return;
      arrival[vertex] = time;
      previous[vertex] = before;
    };
    for (const { vertex, offset } of seeds) reach(vertex, offset, -1);
    for (let edge = queue.take(); edge >= 0; edge = queue.take())
      reach(graph.to[edge], arrival[graph.from[edge]] + delays[edge], graph.from[edge]);

    const applies = exceptionsOf(seeds[0]);
    const matched = constraints.exceptions.filter((_, index) => applies[index]);
    const from = design.pinCell[seeds[0].vertex >> 1];
    const worst = new Map<number, Path>();
    for (const vertex of reached) {
      for (const end of endsAt.get(vertex) ?? []) {
        const allowed = windows.of(seeds[0].clockEdge, end, matched, corner);
        if (!allowed || (corner === LATE && allowed.window <= 0)) continue;
        const cycles = allowed.window / period;
        const needed = arrival[vertex] - end.offset + sign * allowed.uncertainty;
        const delay = corner === LATE ? needed : needed - Math.max(...query.periods.map((each) => cycles * each));
        const path: Path = { from, to: design.pinCell[vertex >> 1], pin: vertex >> 1, delay, cycles };
        if (!query.keeps(path)) continue;
        const key = windowNumber(cycles) * count + path.pin;
        if (sign * delay <= sign * (worst.get(key)?.delay ?? -sign * Infinity)) continue;
        worst.set(key, path);
        if (corner === LATE) continue;
        path.route = [];
        for (let at = vertex; at >= 0; at = previous[at]) path.route.push(at);
        path.route.reverse();
      }
    }
    for (const path of worst.values()) paths.push(path);
    for (const vertex of reached) arrival[vertex] = NaN;
  }
  return paths;
}

/** Between two clusters. `path` is the worst of those that it stands for. */
export interface Edge extends Span {
  path: Path;
}

/** The same paths give the same order of edges whatever their delays, so the edges of several dies line up. */
export function edgesOf(paths: readonly Path[], clusterOf: Int32Array, corner: number): Edge[] {
  const edges = new Map<number, Edge>();
  const windowNumber = numbering();
  const count = clusterOf.reduce((most, cluster) => Math.max(most, cluster), 0) + 1;
  for (const path of paths) {
    const [from, to] = [clusterOf[path.from], clusterOf[path.to]];
    const key = ((corner === LATE ? windowNumber(path.cycles) : 0) * count + from) * count + to;
    const known = edges.get(key);
    if (!known || (corner === LATE ? path.delay > known.delay : path.delay < known.delay))
      edges.set(key, { from, to, delay: path.delay, cycles: path.cycles, path });
  }
  return [...edges.values()];
}

/** Numbers the few different windows, since a small integer is a far quicker key than text for millions of paths. */
function numbering(): (cycles: number) => number {
  const known: number[] = [];
  return (cycles) => (known.includes(cycles) ? known.indexOf(cycles) : known.push(cycles) - 1);
}
