// The gate graph and its faults, as `sim/gate-graph.ts` lays them out, and what the other kernels derive from them once.
// A literal is `node << 1 | inverted`. Node 0 is true, node 1 is unknown, the inputs follow, and a gate comes after its inputs.
import { none, table, Table } from './memory';

/** Kind 1 is an AND gate, which is what a node is when it is none of these. */
export const XOR: u8 = 2;
/** An observed copy of its one input. */
export const SINK: u8 = 3;
export const FIRST_INPUT = 2;
export const IMPOSSIBLE = 0x3fffffff;
/** In `dominator`: the paths end at different sinks; and there is no path to any. */
export const NO_DOMINATOR = -1;
export const UNOBSERVED = -2;

export let nodeCount = 0;
export let firstGate = 0;
export let op = none<u8>();
export let faninStart = none<i32>();
export let fanin = none<i32>();
export let fanoutStart = none<i32>();
/** Edges, that is indices of `fanin`, with the easiest to observe first. */
export let fanoutEdge = none<i32>();
/** The gate that each of those leads to. */
export let fanoutGate = none<i32>();
/** The literal on each of those that decides its gate alone, or -1 where the gate is an XOR. */
export let fanoutControl = none<i32>();
/** The nearest node that every path to a sink passes. */
export let dominator = none<i32>();
/** The stem at the end of a node's fanout-free region. */
export let stemOf = none<i32>();
/** By literal: an estimate of the inputs needed to make it true. */
export let cost = none<i32>();
export let observeCost = none<i32>();
export let mayBeUnknown = none<u8>();

/** A fault is one or more sites, each a node's output or one of its input edges, forced at once. */
export let siteStart = none<i32>();
export let siteNode = none<i32>();
/** -1 for the node's output. */
export let siteEdge = none<i32>();
/** The value that the output, or the literal on the edge, is stuck at. */
export let siteValue = none<u8>();
/** By fault: a literal that must also be true, such as the first value of a transition. */
export let condition = none<i32>();

export function loadCircuit(nodes: i32, inputs: i32, ops: Table<u8>, starts: Table<i32>, literals: Table<i32>): void {
  nodeCount = nodes;
  firstGate = FIRST_INPUT + inputs;
  op = ops;
  faninStart = starts;
  fanin = literals;
  findCosts();
  findFanouts();
  findDominators();
}

export function loadFaults(
  starts: Table<i32>,
  nodes: Table<i32>,
  edges: Table<i32>,
  values: Table<u8>,
  conditions: Table<i32>,
): void {
  siteStart = starts;
  siteNode = nodes;
  siteEdge = edges;
  siteValue = values;
  condition = conditions;
}

/** The literal that must be true for a site to differ from the good circuit. */
// @inline
export function activation(site: i32): i32 {
  return (siteEdge[site] < 0 ? siteNode[site] << 1 : fanin[siteEdge[site]]) ^ siteValue[site];
}

/** The value that a fault forces on an edge of a node, or on its output for edge -1; -1 if it forces none. */
export function forcedValue(fault: i32, node: i32, edge: i32): i32 {
  for (let site = siteStart[fault]; site < siteStart[fault + 1]; site++) {
    if (siteNode[site] == node && siteEdge[site] == edge) return siteValue[site];
  }
  return -1;
}

/** Costs saturate below `IMPOSSIBLE`, which only an impossible term gives. */
// @inline
function sum(a: i32, b: i32): i32 {
  return max(a, b) == IMPOSSIBLE ? IMPOSSIBLE : min(a + b, IMPOSSIBLE - 1);
}

function findCosts(): void {
  cost = table<i32>(nodeCount * 2);
  mayBeUnknown = table<u8>(nodeCount);
  for (let literal = 1; literal < firstGate * 2; literal++) cost[literal] = literal < FIRST_INPUT * 2 ? IMPOSSIBLE : 1;
  mayBeUnknown[1] = 1;
  for (let node = firstGate; node < nodeCount; node++) {
    let one = 0;
    let zero = IMPOSSIBLE;
    for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++) {
      one = sum(one, cost[fanin[edge]]);
      zero = min(zero, cost[fanin[edge] ^ 1]);
      mayBeUnknown[node] |= mayBeUnknown[fanin[edge] >> 1];
    }
    if (op[node] == XOR) {
      const a = fanin[faninStart[node]];
      const b = fanin[faninStart[node] + 1];
      zero = min(one, sum(cost[a ^ 1], cost[b ^ 1]));
      one = min(sum(cost[a], cost[b ^ 1]), sum(cost[a ^ 1], cost[b]));
    }
    cost[node << 1] = one;
    cost[(node << 1) | 1] = zero;
  }
}

function findFanouts(): void {
  const edgeCount = faninStart[nodeCount];
  const edgeCost = table<i32>(edgeCount);
  fanoutStart = table<i32>(nodeCount + 1);
  fanoutEdge = table<i32>(edgeCount);
  fanoutGate = table<i32>(edgeCount);
  observeCost = table<i32>(nodeCount);
  for (let edge = 0; edge < edgeCount; edge++) fanoutStart[fanin[edge] >> 1] += 1;
  for (let node = 0; node < nodeCount; node++) {
    fanoutStart[node + 1] += fanoutStart[node];
    observeCost[node] = op[node] == SINK ? 0 : IMPOSSIBLE;
  }
  for (let node = nodeCount - 1; node >= 0; node--) {
    for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++) {
      let total = observeCost[node];
      for (let side = faninStart[node]; side < faninStart[node + 1]; side++) {
        if (side != edge) total = sum(total, op[node] == XOR ? min(cost[fanin[side]], cost[fanin[side] ^ 1]) : cost[fanin[side]]);
      }
      const source = fanin[edge] >> 1;
      edgeCost[edge] = total;
      observeCost[source] = min(observeCost[source], total);
      fanoutStart[source] -= 1;
      fanoutEdge[fanoutStart[source]] = edge;
      fanoutGate[fanoutStart[source]] = node;
    }
    sortFanouts(node, edgeCost);
  }
  fanoutControl = table<i32>(edgeCount);
  for (let at = 0; at < edgeCount; at++) fanoutControl[at] = op[fanoutGate[at]] == XOR ? -1 : fanin[fanoutEdge[at]] ^ 1;
}

/** A Shell sort, since most lists have two or three entries and a few have very many. */
function sortFanouts(node: i32, edgeCost: Table<i32>): void {
  const first = fanoutStart[node];
  const end = fanoutStart[node + 1];
  for (let gap = (end - first) >> 1; gap > 0; gap = gap == 2 ? 1 : (gap * 5) / 11) {
    for (let next = first + gap; next < end; next++) {
      const edge = fanoutEdge[next];
      const gate = fanoutGate[next];
      let at = next;
      for (; at - gap >= first && edgeCost[fanoutEdge[at - gap]] > edgeCost[edge]; at -= gap) {
        fanoutEdge[at] = fanoutEdge[at - gap];
        fanoutGate[at] = fanoutGate[at - gap];
      }
      fanoutEdge[at] = edge;
      fanoutGate[at] = gate;
    }
  }
}

function findDominators(): void {
  dominator = table<i32>(nodeCount);
  stemOf = table<i32>(nodeCount);
  for (let node = nodeCount - 1; node >= 0; node--) {
    let meet = op[node] == SINK ? NO_DOMINATOR : UNOBSERVED;
    for (let at = fanoutStart[node]; at < fanoutStart[node + 1] && meet != NO_DOMINATOR; at++) {
      let other = fanoutGate[at];
      if (dominator[other] == UNOBSERVED) continue;
      if (meet == UNOBSERVED) meet = other;
      while (meet != other && meet >= 0) {
        if (other < 0) meet = NO_DOMINATOR;
        else if (meet < other) meet = dominator[meet];
        else other = dominator[other];
      }
    }
    dominator[node] = meet;
    stemOf[node] = fanoutStart[node + 1] - fanoutStart[node] == 1 ? stemOf[fanoutGate[fanoutStart[node]]] : node;
  }
}
