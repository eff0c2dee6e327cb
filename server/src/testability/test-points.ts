import { X, type Bit } from '../base/logic.js';
import { stopIfCancelled, UNWATCHED, type Monitor } from '../base/monitor.js';
import type { ScanModel } from '../scan/scan-model.js';
import { Op } from '../sim/gate-graph.js';
import { gradeBlocks, loadBlock, NEVER } from '../sim/grading.js';
import { LANES, Simulator, type Circuit } from '../sim/simulator.js';
import { probeModel } from './random-testability.js';
import { ActivityCounter, observabilityOf } from './stafan.js';
import { withTestPoints, type GraphPoint } from './test-point-graph.js';

export interface TestPoint {
  net: number;
  /** The value that a control point can force. Undefined for an observe point. */
  forces: Bit | undefined;
  /** In points of fault coverage, with the test points before it in place. */
  gain: number;
}

export interface TestPointOptions {
  count: number;
  /** The random patterns that coverage is simulated with. */
  vectors?: number;
  /** In node evaluations. */
  budget?: number;
  seed?: number;
}

/**
 * Proposes test points one at a time. STAFAN says where the faults that random patterns miss are stuck, and fault
 * simulation then tries the likeliest places. The faults of the test points themselves are not counted.
 */
export function proposeTestPoints(
  scan: ScanModel,
  { count, vectors = 10_000, budget = 4e8, seed = 1 }: TestPointOptions,
  monitor: Monitor = UNWATCHED,
): { points: TestPoint[]; coverage: number } {
  const { faults, modelled, model, firstProbe } = probeModel(scan);
  const { siteStart, siteNode, siteEdge } = model.circuit.faults;
  const total = faults.sizes.reduce((sum, size) => sum + size, 0) || 1;
  // Only a net that is the whole output of a gate in the graph can take a point there.
  const netAt = new Map<number, number>();
  for (let net = scan.design.netCount - 1; net >= 0; net--) {
    const site = siteStart[firstProbe + net];
    const isUsable = siteStart[firstProbe + net + 1] === site + 1 && siteEdge[site] < 0 && scan.design.netBit[net] >= 0;
    if (
      isUsable &&
      scan.setup.shift.values[net] === X &&
      scan.setup.capture.values[net] === X &&
      scan.design.typeOfPin(scan.design.driverOf(net)).kind === 'logic'
    )
      netAt.set(siteNode[site], net);
  }
  const usualOf = ({ graph }: Circuit): Uint8Array =>
    new Uint8Array(graph.inputCount).map((_, input) => model.usual.at(input) ?? X);
  const missedBy = (points: GraphPoint[]): { missed: number[]; coverage: number } => {
    stopIfCancelled(monitor);
    const circuit = withTestPoints(model.circuit, points);
    const firstDetection = circuit.faults.condition.map((_, fault) => (fault < firstProbe && modelled[fault] >= 0 ? NEVER : -1));
    gradeBlocks({
      circuit,
      patterns: { count: vectors, seed, usual: usualOf(circuit) },
      firstDetection,
      nextBlock: new Int32Array(1),
    });
    const missed: number[] = [];
    for (let fault = 0; fault < firstProbe; fault++) if (firstDetection[fault] === NEVER) missed.push(fault);
    return { missed, coverage: 100 - (100 * missed.reduce((sum, fault) => sum + faults.sizes[fault], 0)) / total };
  };
  const trials = Math.max(
    1,
    Math.min(12, Math.floor(budget / (2 * count * model.circuit.graph.op.length * (vectors / LANES + 40)))),
  );
  const chosen: GraphPoint[] = [];
  const points: TestPoint[] = [];
  const rejected = new Map<string, number>();
  const keyOf = ({ literal, isControl }: GraphPoint): string => `${literal} ${isControl}`;
  const initial = missedBy([]);
  for (let now = initial, failures = 0; points.length < count && now.missed.length && failures < 4;) {
    monitor.progress(points.length / count, 'Trying test points');
    const circuit = withTestPoints(model.circuit, chosen);
    const scores = promiseOf(
      circuit,
      usualOf(circuit),
      now.missed.map((fault) => [fault, faults.sizes[fault]]),
      seed,
    );
    const taken = new Set(chosen.map(({ literal }) => literal >> 1));
    const shortlist = [false, true].flatMap((isControl) =>
      [...netAt.keys()]
        .flatMap((node) => (taken.has(node) ? [] : isControl ? [node * 2, node * 2 + 1] : [node * 2]))
        .map((literal) => {
          const moved = circuit.nodeOf[literal >> 1] * 2 + (literal & 1);
          // What a place gained when it was last tried says more than its promise does.
          return {
            literal,
            isControl,
            score: Math.min(
              isControl ? scores.control[moved] : scores.observe[moved >> 1],
              rejected.get(keyOf({ literal, isControl })) ?? Infinity,
            ),
          };
        })
        .sort((a, b) => b.score - a.score)
        .slice(0, trials),
    );
    const results = shortlist.map((point) => ({ point, ...missedBy([...chosen, point]) }));
    for (const { point, coverage } of results) rejected.set(keyOf(point), ((coverage - now.coverage) * total) / 100);
    const best = results.sort((a, b) => b.coverage - a.coverage).at(0);
    if (!best || best.coverage <= now.coverage) {
      failures++;
      continue;
    }
    const { literal, isControl } = best.point;
    const net = netAt.get(literal >> 1) ?? -1;
    chosen.push({ literal, isControl });
    points.push({
      net,
      forces: isControl ? (model.netLiterals[net] === literal ? 0 : 1) : undefined,
      gain: best.coverage - now.coverage,
    });
    now = best;
  }
  return { points, coverage: initial.coverage };
}

/** For each node, the missed faults that an observe point there might catch; for each literal, those that making it false might free. */
function promiseOf(
  circuit: Circuit,
  usual: Uint8Array,
  missed: [number, number][],
  seed: number,
): { observe: Float64Array; control: Float64Array } {
  const { graph, faults } = circuit;
  const { op, faninStart, fanin } = graph;
  const simulator = new Simulator(circuit);
  const counter = new ActivityCounter(simulator, graph);
  for (let block = 0; block < 8; block++) {
    const used = loadBlock(simulator, { count: 8 * LANES, seed, usual }, block);
    simulator.simulate();
    counter.add(used);
  }
  const activity = counter.take();
  const { truths, open } = activity;
  const { edges } = observabilityOf(graph, activity, { independence: 1 });
  const observe = new Float64Array(op.length);
  /** By literal: the faults that need it true. */
  const needs = new Float64Array(op.length * 2);
  const rarity = (literal: number): number => (1 - truths[literal]) ** 8;
  for (const [fault, size] of missed) {
    const site = faults.siteStart[fault];
    if (site === faults.siteStart[fault + 1]) continue;
    const active =
      (faults.siteEdge[site] < 0 ? faults.siteNode[site] * 2 : fanin[faults.siteEdge[site]]) ^ faults.siteValue[site];
    needs[active] += size;
    if (truths[active]) observe[faults.siteNode[site]] += size;
  }
  // An effect follows the branch where it is best seen, and each gate on the way needs its side inputs.
  const bestEdge = new Int32Array(op.length).fill(-1);
  const merit = (edge: number): number => edges[edge * 2] + edges[edge * 2 + 1] + 1e-6 * (open[edge * 2] + open[edge * 2 + 1]);
  for (let edge = 0; edge < fanin.length; edge++)
    if (bestEdge[fanin[edge] >> 1] < 0 || merit(edge) > merit(bestEdge[fanin[edge] >> 1])) bestEdge[fanin[edge] >> 1] = edge;
  const travelling = observe.slice();
  for (let node = 0; node < op.length; node++) {
    for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++) {
      const source = fanin[edge] >> 1;
      if (bestEdge[source] !== edge || !travelling[source]) continue;
      travelling[node] += travelling[source];
      observe[node] += observe[source] * (op[node] === Op.xor ? 0.99 : (open[edge * 2] + open[edge * 2 + 1]) ** 0.15);
      for (let side = faninStart[node]; op[node] === Op.and && side < faninStart[node + 1]; side++)
        if (side !== edge) needs[fanin[side]] += travelling[source];
    }
  }
  const control = new Float64Array(op.length * 2);
  for (let literal = needs.length - 1; literal >= 0; literal--) {
    const node = literal >> 1;
    control[literal ^ 1] = needs[literal] * rarity(literal);
    const share = literal & 1 ? faninStart[node + 1] - faninStart[node] : 1.5;
    for (let edge = faninStart[node]; op[node] === Op.and && edge < faninStart[node + 1]; edge++)
      needs[fanin[edge] ^ (literal & 1)] += control[literal ^ 1] / share;
  }
  return { observe, control };
}
