// Where paths start, where they end, and how much time each pair of those has.
import { cached } from '../base/groups.js';
import { EARLY, LATE } from './arcs.js';
import type { ClockNetwork } from './clock-network.js';
import type { Constraints, Exception } from './constraints.js';
import type { TimingGraph } from './graph.js';

/** A place where a clock edge starts or ends paths. */
export interface Terminal {
  vertex: number;
  clockEdge: number;
  /** From the clock edge: to the arrival at a start, or to the last moment (for hold, the first) that an end takes. */
  offset: number;
  /** The register's clock vertex, or -1. */
  clockVertex: number;
}

export interface End extends Terminal {
  kind: string;
}

export function startsOf(graph: TimingGraph, network: ClockNetwork, constraints: Constraints, corner: number): Terminal[] {
  const starts: Terminal[] = [];
  const clockPorts = new Set(constraints.clocks.flatMap(({ sources }) => sources));
  for (const { vertex, clockEdge, value, corner: own } of constraints.inputDelays) {
    if (own === corner && !clockPorts.has(vertex >> 1))
      starts.push({ vertex, clockEdge, offset: value + outsideLatency(constraints, clockEdge, corner), clockVertex: -1 });
  }
  for (const arc of graph.launches) {
    const clockVertex = graph.sourceOf(arc);
    const delay = graph.delays.arcs[corner][arc] * constraints.derate[corner];
    for (const { clockEdge, latency } of network.at(clockVertex))
      starts.push({ vertex: graph.targetOf(arc), clockEdge, offset: latency[corner] + delay, clockVertex });
  }
  return starts;
}

export function endsOf(graph: TimingGraph, network: ClockNetwork, constraints: Constraints, corner: number): End[] {
  const ends: End[] = [];
  for (const { vertex, clockEdge, value, corner: own } of constraints.outputDelays) {
    if (own === corner)
      ends.push({
        vertex,
        clockEdge,
        offset: outsideLatency(constraints, clockEdge, 1 - corner) - value,
        clockVertex: -1,
        kind: 'output',
      });
  }
  for (const arc of graph.checks) {
    const { kind } = graph.arcOf(arc);
    if ((kind === 'setup' || kind === 'recovery') !== (corner === LATE)) continue;
    // A latch borrows no time here: its data must be there when it opens.
    const isOpening = kind === 'setup' && graph.design.typeOf(graph.arcCell[arc]).kind === 'latch' && graph.sourceOf(arc) >= 0;
    const clockVertex = graph.sourceOf(arc) ^ Number(isOpening);
    const margin = isOpening ? 0 : graph.delays.arcs[corner][arc] * (corner === LATE ? -1 : 1);
    for (const { clockEdge, latency } of network.at(clockVertex))
      ends.push({ vertex: graph.targetOf(arc), clockEdge, offset: latency[1 - corner] + margin, clockVertex, kind });
  }
  return ends;
}

/** The time between the edges that launch and capture a path. */
export class Windows {
  private readonly known = new Map<number, number[]>();

  constructor(private readonly constraints: Constraints) {}

  /** `matched` are the exceptions whose start and way the path has. Undefined if the path is not timed. */
  of(
    launch: number,
    end: End,
    matched: readonly Exception[],
    corner: number,
  ): { window: number; uncertainty: number } | undefined {
    const { clocks, unrelated, crossUncertainty } = this.constraints;
    const [from, to] = [clocks[launch >> 1], clocks[end.clockEdge >> 1]];
    const pair = unrelated.size || crossUncertainty.size ? `${launch >> 1} ${end.clockEdge >> 1}` : '';
    const applying = matched.filter(
      ({ to: points }) => !points || points.vertices.has(end.vertex) || points.clockEdges.has(end.clockEdge),
    );
    const chosen = (kind: Exception['kind'], side: number): Exception | undefined =>
      applying.reduce<Exception | undefined>(
        (best, each) => (each.kind === kind && each.corners[side] && (!best || precision(each) >= precision(best)) ? each : best),
        undefined,
      );
    if (unrelated.has(pair) || chosen('false', corner)) return undefined;
    const stated = crossUncertainty.get(pair)?.[corner] ?? NaN;
    const uncertainty = Number.isNaN(stated) ? to.uncertainty[corner] : stated;
    const limit = chosen('delay', corner);
    if (limit) return { window: limit.value, uncertainty: 0 };
    const cycles = (exception: Exception | undefined, usual: number): number =>
      exception ? (exception.value - usual) * (exception.countsLaunches ? from : to).period : 0;
    const closest = cached(this.known, launch * clocks.length * 2 + end.clockEdge, () => this.closest(launch, end.clockEdge));
    const window =
      closest[corner] + cycles(chosen('multicycle', LATE), 1) - (corner === EARLY ? cycles(chosen('multicycle', EARLY), 0) : 0);
    return { window, uncertainty };
  }

  /** For hold and for setup, the tightest pair of edges in a thousand cycles. */
  private closest(launch: number, capture: number): number[] {
    const [from, to] = [launch, capture].map((edge) => this.constraints.clocks[edge >> 1]);
    const result = [-Infinity, Infinity];
    for (let cycle = 0; cycle < 1000; cycle++) {
      const since = from.waveform[launch & 1] + cycle * from.period - to.waveform[capture & 1];
      const ahead = (Math.floor(since / to.period + 1e-9) + 1) * to.period - since;
      if (ahead < result[LATE] - 1e-9) result[LATE] = ahead;
      if (ahead - to.period > result[EARLY] + 1e-9) result[EARLY] = ahead - to.period;
    }
    return result;
  }
}

/** Of several exceptions of one kind, the one that names its paths most narrowly wins. */
function precision({ from, to, through }: Exception): number {
  const has = (set: Set<number> | undefined, weight: number): number => (set?.size ? weight : 0);
  return (
    has(from?.vertices, 16) + has(to?.vertices, 8) + has(through.at(0), 4) + has(from?.clockEdges, 2) + has(to?.clockEdges, 1)
  );
}

function outsideLatency({ clocks }: Constraints, clockEdge: number, corner: number): number {
  const { sourceLatency, latency, isPropagated } = clocks[clockEdge >> 1];
  return sourceLatency[corner] + (isPropagated ? 0 : latency[corner]);
}
