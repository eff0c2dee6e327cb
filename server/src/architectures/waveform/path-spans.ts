import { groupByKey, membersOf, type Groups } from '../../base/groups.js';
import { RankQueue } from '../../base/rank-queue.js';
import { EARLY, EDGES, LATE } from '../../timing/arcs.js';
import type { Timing } from '../../timing/timing.js';

/** What padding may not exceed, in ns: the longest path to a watched pin, and the shortest period. */
export interface Bounds {
  longest: number;
  period: number;
}

/** A delay for a rising and for a falling edge, by corner. */
export type Lag = number[][];

/**
 * The shortest and the longest paths to some pins, kept up to date while delay is added to wires. Times are from the clock
 * edge at the registers. Timing exceptions are ignored, since a checker sees an edge whatever path it took.
 */
export class PathSpans {
  readonly bounds: Bounds;
  /** The edges of the timing graph that lead to each vertex, and from it. */
  readonly into: Groups;
  private readonly outOf: Groups;
  /** By corner and edge. Early times are negated, so that every sweep takes a maximum. */
  private readonly delays: Float64Array[];
  /** By corner and vertex: the worst path to it, and from it. A late tail has its end's deadline taken off. */
  private readonly heads: Float64Array[];
  private readonly tails: Float64Array[];
  private readonly starts: Float64Array[];
  private readonly ends: Float64Array[];
  private readonly queue: RankQueue;

  constructor(
    readonly timing: Timing,
    readonly watched: number[],
    bounds?: Bounds,
  ) {
    const { graph, design, network, setup, hold, constraints } = timing;
    const count = design.pinNet.length * 2;
    const unreached = (): Float64Array[] => [EARLY, LATE].map(() => new Float64Array(count).fill(-Infinity));
    [this.heads, this.tails, this.starts, this.ends] = [0, 1, 2, 3].map(unreached);
    [this.into, this.outOf] = [graph.to, graph.from].map((keys) => groupByKey(keys, count));
    this.delays = [graph.edgeDelays(EARLY).map((delay) => -delay), graph.edgeDelays(LATE)];
    this.queue = new RankQueue(graph.from.length);
    const latency = setup.starts
      .flatMap(({ clockVertex }) => (clockVertex < 0 ? [] : network.at(clockVertex)))
      .reduce((most, arrival) => Math.max(most, arrival.latency[LATE]), 0);
    [hold, setup].forEach(({ starts }, corner) => {
      const seeds = this.starts[corner];
      for (const { vertex, offset } of starts) seeds[vertex] = Math.max(seeds[vertex], (corner ? 1 : -1) * (offset - latency));
      // An input without a constraint is taken to change with the clock.
      design.ports.forEach(({ direction, net }, port) => {
        for (const edge of direction === 'output' || timing.scan.clocked[net] ? [] : EDGES)
          if (seeds[port * 2 + edge] === -Infinity) seeds[port * 2 + edge] = 0;
      });
      const heads = this.heads[corner];
      heads.set(seeds);
      for (let edge = 0; edge < graph.from.length; edge++)
        heads[graph.to[edge]] = Math.max(heads[graph.to[edge]], heads[graph.from[edge]] + this.delays[corner][edge]);
    });
    this.bounds = bounds ?? { longest: this.longest, period: timing.leastPeriod };
    for (const vertex of watched.flatMap((pin) => [pin * 2, pin * 2 + 1])) {
      this.ends[EARLY][vertex] = 0;
      this.ends[LATE][vertex] = -this.bounds.longest;
    }
    for (const { vertex, offset, clockEdge } of setup.ends) {
      const { period, uncertainty } = constraints.clocks[clockEdge >> 1];
      const deadline = (this.bounds.period * period) / timing.period + offset - latency - uncertainty[LATE];
      this.ends[LATE][vertex] = Math.max(this.ends[LATE][vertex], -deadline);
    }
    this.tails.forEach((tails, corner) => {
      tails.set(this.ends[corner]);
      for (let edge = graph.from.length - 1; edge >= 0; edge--)
        tails[graph.from[edge]] = Math.max(tails[graph.from[edge]], tails[graph.to[edge]] + this.delays[corner][edge]);
    });
  }

  get longest(): number {
    return this.watched.reduce((most, pin) => Math.max(most, this.longestTo(pin)), 0);
  }

  /** Infinity if nothing can change. */
  get shortest(): number {
    return this.watched.reduce((least, pin) => Math.min(least, this.shortestTo(pin)), Infinity);
  }

  longestTo(pin: number): number {
    return Math.max(this.heads[LATE][pin * 2], this.heads[LATE][pin * 2 + 1]);
  }

  shortestTo(pin: number): number {
    return 0 - Math.max(this.heads[EARLY][pin * 2], this.heads[EARLY][pin * 2 + 1]);
  }

  /** The watched pins that an edge can reach sooner than this, the soonest first. */
  shorterThan(time: number): number[] {
    return this.watched.filter((pin) => this.shortestTo(pin) < time).sort((a, b) => this.shortestTo(a) - this.shortestTo(b));
  }

  /** The wires to some loads, as edges. */
  wiresTo(pins: Iterable<number>): number[] {
    return [...pins].flatMap((pin) => EDGES.flatMap((edge) => [...membersOf(this.into, pin * 2 + edge)]));
  }

  /** By edge of the signal: with `EARLY`, the shortest path through some wires; with `LATE`, their slack. Infinity for none. */
  through(wires: number[], corner: number): number[] {
    const { from, to } = this.timing.graph;
    const result = [Infinity, Infinity];
    for (const wire of wires) {
      const length = this.heads[corner][from[wire]] + this.delays[corner][wire] + this.tails[corner][to[wire]];
      result[to[wire] & 1] = Math.min(result[to[wire] & 1], -length);
    }
    return result;
  }

  /** Adds `times` the lag to each wire. Only the times that change are worked out again. */
  delay(wires: number[], lag: Lag, times = 1): void {
    const { from, to } = this.timing.graph;
    const last = from.length - 1;
    for (const corner of [EARLY, LATE]) {
      for (const wire of wires) this.delays[corner][wire] += (corner ? times : -times) * lag[corner][to[wire] & 1];
      // A vertex is ready after the last edge into it; and, going back, after the first edge out of it.
      const { into, outOf } = this;
      this.update(wires, this.heads[corner], this.starts[corner], corner, {
        near: from,
        far: to,
        behind: into,
        ahead: outOf,
        rankOf: (vertex) => into.items[into.start[vertex + 1] - 1],
        vertexAt: (rank) => to[rank],
      });
      this.update(wires, this.tails[corner], this.ends[corner], corner, {
        near: to,
        far: from,
        behind: outOf,
        ahead: into,
        rankOf: (vertex) => last - outOf.items[outOf.start[vertex]],
        vertexAt: (rank) => from[last - rank],
      });
    }
  }

  private update(wires: number[], times: Float64Array, seeds: Float64Array, corner: number, sweep: Sweep): void {
    const { near, far, behind, ahead, rankOf, vertexAt } = sweep;
    const [{ queue }, delays] = [this, this.delays[corner]];
    for (const wire of wires) queue.add(rankOf(far[wire]));
    for (let rank = queue.take(); rank >= 0; rank = queue.take()) {
      const vertex = vertexAt(rank);
      let time = seeds[vertex];
      for (let at = behind.start[vertex]; at < behind.start[vertex + 1]; at++)
        time = Math.max(time, times[near[behind.items[at]]] + delays[behind.items[at]]);
      if (time === times[vertex]) continue;
      times[vertex] = time;
      for (let at = ahead.start[vertex]; at < ahead.start[vertex + 1]; at++) queue.add(rankOf(far[ahead.items[at]]));
    }
  }
}

/** One direction through the graph: an edge leads from `near` to `far`. */
interface Sweep {
  near: Int32Array;
  far: Int32Array;
  behind: Groups;
  ahead: Groups;
  rankOf: (vertex: number) => number;
  vertexAt: (rank: number) => number;
}
