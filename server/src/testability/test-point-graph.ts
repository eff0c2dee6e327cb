import { IntList } from '../base/int-list.js';
import { FIRST_INPUT, Op } from '../sim/gate-graph.js';
import type { Circuit } from '../sim/simulator.js';

/** On a node of the graph: a sink, or a gate by which a new random input makes the literal false. */
export interface GraphPoint {
  literal: number;
  isControl: boolean;
}

/** The circuit with test points. `nodeOf` gives the new number of each old node. */
export function withTestPoints({ graph, faults }: Circuit, points: readonly GraphPoint[]): Circuit & { nodeOf: Int32Array } {
  const count = graph.op.length;
  const controls = points.filter(({ isControl }) => isControl);
  const hasPoint = new Set(points.map(({ literal }) => literal >> 1));
  const [op, start, fanin] = [new IntList(count + 64), new IntList(count + 64), new IntList(graph.fanin.length + 64)];
  const placeOf = new Int32Array(count);
  const literalOf = new Int32Array(count);
  const edgeOf = new Int32Array(graph.fanin.length);
  const add = (kind: number): number => {
    start.push(fanin.length);
    return op.push(kind);
  };
  const addPointsOn = (node: number): void => {
    for (const point of hasPoint.has(node) ? points.filter(({ literal }) => literal >> 1 === node) : []) {
      const gate = add(point.isControl ? Op.and : Op.sink);
      fanin.push(literalOf[node] ^ (point.literal & 1));
      if (!point.isControl) continue;
      fanin.push((FIRST_INPUT + graph.inputCount + controls.indexOf(point)) << 1);
      literalOf[node] = (gate << 1) | (point.literal & 1);
    }
  };
  const firstGate = FIRST_INPUT + graph.inputCount;
  for (let node = 0; node < firstGate + controls.length; node++) add(Op.source);
  for (let node = 0; node < count; node++) {
    placeOf[node] = node < firstGate ? node : add(graph.op[node]);
    literalOf[node] = placeOf[node] << 1;
    for (let edge = graph.faninStart[node]; edge < graph.faninStart[node + 1]; edge++) {
      edgeOf[edge] = fanin.push(literalOf[graph.fanin[edge] >> 1] ^ (graph.fanin[edge] & 1));
    }
    addPointsOn(node);
  }
  start.push(fanin.length);
  return {
    graph: {
      inputCount: graph.inputCount + controls.length,
      op: Uint8Array.from(op.view()),
      faninStart: start.view(),
      fanin: fanin.view(),
    },
    faults: {
      ...faults,
      siteNode: faults.siteNode.map((node) => placeOf[node]),
      siteEdge: faults.siteEdge.map((edge) => (edge < 0 ? edge : edgeOf[edge])),
    },
    nodeOf: placeOf,
  };
}
