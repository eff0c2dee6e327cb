import { cached } from '../base/groups.js';
import { CORNERS, EARLY, EDGES, LATE, RISE } from './arcs.js';
import type { Constraints, Spread } from './constraints.js';
import type { TimingGraph } from './graph.js';

/** An edge of a clock as it reaches a vertex, `latency` after the time that its waveform gives. */
export interface ClockArrival {
  clockEdge: number;
  latency: Spread;
}

/** Which clock edges reach which vertices, and when. It reads the delays as they are when it is made. */
export class ClockNetwork {
  private readonly reached = new Map<number, ClockArrival[]>();

  constructor(
    private readonly graph: TimingGraph,
    private readonly constraints: Constraints,
  ) {
    const { from, to } = graph;
    const delays = constraints.clocks.some(({ isPropagated }) => isPropagated)
      ? CORNERS.map((corner) => graph.edgeDelays(corner))
      : [];
    const isSource = new Set(constraints.clocks.flatMap(({ sources }) => sources));
    // What a master brings to the source of a clock that is generated from it.
    const blocked = new Map<number, ClockArrival[]>();
    constraints.clocks.forEach(({ sources, isPropagated, sourceLatency, latency, master }, clock) => {
      const isReached = new Uint8Array(graph.design.pinNet.length * 2);
      for (const source of sources) {
        const behind = isPropagated && master !== undefined ? this.masterLatency(source, master, blocked) : [0, 0];
        const start = CORNERS.map((corner) => sourceLatency[corner] + (isPropagated ? behind[corner] : latency[corner]));
        for (const edge of EDGES) {
          merge(this.reached, source * 2 + edge, clock * 2 + edge, start);
          isReached[source * 2 + edge] = 1;
        }
      }
      for (let edge = 0; sources.length && edge < from.length; edge++) {
        if (!isReached[from[edge]]) continue;
        const stops = isSource.has(to[edge] >> 1);
        if (!stops) isReached[to[edge]] = 1;
        for (const arrival of this.reached.get(from[edge])?.filter(({ clockEdge }) => clockEdge >> 1 === clock) ?? []) {
          const later = isPropagated ? CORNERS.map((corner) => arrival.latency[corner] + delays[corner][edge]) : arrival.latency;
          merge(stops ? blocked : this.reached, to[edge], arrival.clockEdge, later);
        }
      }
    });
  }

  /** The clock edges at the clock pin of a launch arc or a check. A vertex of -1 is a clock that has no pin. */
  at(vertex: number): ClockArrival[] {
    const { clocks, isAssumed, pinLatency } = this.constraints;
    const arrivals =
      this.reached.get(vertex) ?? (isAssumed || (vertex < 0 && clocks.length) ? [{ clockEdge: RISE, latency: [0, 0] }] : []);
    const own = pinLatency.get(vertex >> 1);
    if (!own) return arrivals;
    return arrivals.map((arrival) => {
      const { isPropagated, sourceLatency } = clocks[arrival.clockEdge >> 1];
      return isPropagated ? arrival : { ...arrival, latency: CORNERS.map((corner) => sourceLatency[corner] + own[corner]) };
    });
  }

  /** The slew of each vertex that an ideal clock reaches. */
  idealSlews(): Map<number, Spread> {
    const slews = new Map<number, Spread>();
    for (const [vertex, [{ clockEdge }]] of this.reached) {
      const { isPropagated, slew } = this.constraints.clocks[clockEdge >> 1];
      if (!isPropagated) slews.set(vertex, slew);
    }
    return slews;
  }

  /** Through logic from the master, or from the register that it clocks. */
  private masterLatency(source: number, master: number, blocked: Map<number, ClockArrival[]>): Spread {
    const { graph } = this;
    const { design } = graph;
    const spreads = EDGES.flatMap((edge) => blocked.get(source * 2 + edge) ?? []).flatMap(({ clockEdge, latency }) =>
      clockEdge >> 1 === master ? [latency] : [],
    );
    for (const arc of graph.launches.filter((each) => design.pinNet[graph.targetOf(each) >> 1] === design.pinNet[source]))
      for (const { latency } of this.at(graph.sourceOf(arc)))
        spreads.push(CORNERS.map((corner) => latency[corner] + graph.delays.arcs[corner][arc]));
    return spreads.length ? spreads.reduce(widened) : [0, 0];
  }
}

function merge(arrivals: Map<number, ClockArrival[]>, vertex: number, clockEdge: number, latency: Spread): void {
  const list = cached(arrivals, vertex, () => []);
  const known = list.find((each) => each.clockEdge === clockEdge);
  if (known) known.latency = widened(known.latency, latency);
  else list.push({ clockEdge, latency });
}

function widened(a: Spread, b: Spread): Spread {
  return [Math.min(a[EARLY], b[EARLY]), Math.max(a[LATE], b[LATE])];
}
