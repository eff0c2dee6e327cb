// One fault's effect under one partial pattern, and the inputs that the effect needs.
import { condition, cost, dominator, fanin, faninStart, fanoutGate, fanoutStart, FIRST_INPUT, firstGate } from './circuit';
import { forcedValue, nodeCount, op, SINK, siteNode, siteStart, UNOBSERVED, XOR } from './circuit';
import { addWork, assume, commit, committed, imply, isCommitted, undo } from './cube';
import { none, table, Table } from './memory';
import { NodeQueue } from './queue';

/** By literal: whether it is true in the faulty circuit. Only for nodes whose stamp is current; the rest are as good. */
let faulty = none<u8>();
let affectedStamp = none<i32>();
let siteStamp = none<i32>();
let stamp = 0;
let values = none<u8>();
let currentFault = 0;
let events = changetype<NodeQueue>(0);
/** Gates with an effect on an input, and a value still unknown in one of the two circuits. */
export let frontier = none<i32>();
export let frontierSize = 0;

const IN_GOOD: u8 = 1;
const IN_FAULTY: u8 = 2;
let needs = none<u8>();
let neededInputs = none<i32>();

export function prepareEffect(): void {
  faulty = table<u8>(nodeCount * 2);
  affectedStamp = table<i32>(nodeCount);
  siteStamp = table<i32>(nodeCount);
  frontier = table<i32>(nodeCount);
  needs = table<u8>(nodeCount);
  neededInputs = table<i32>(firstGate);
  events = NodeQueue.create(nodeCount);
}

// @inline
export function isAffected(node: i32): bool {
  return affectedStamp[node] == stamp;
}

// @inline
export function isTrueWithFault(literal: i32): u8 {
  return isAffected(literal >> 1) ? faulty[literal] : values[literal];
}

/** The literal that an edge reads in the faulty circuit: a constant, if the edge is stuck. */
// @inline
export function faultyInput(gate: i32, edge: i32): i32 {
  const forced = siteStamp[gate] == stamp ? forcedValue(currentFault, gate, edge) : -1;
  return forced < 0 ? fanin[edge] : forced ^ 1;
}

/** Simulates a fault under `goodValues`. Returns the first sink that shows it, or -1. */
export function traceEffect(fault: i32, goodValues: Table<u8>): i32 {
  stamp++;
  values = goodValues;
  currentFault = fault;
  frontierSize = 0;
  for (let site = siteStart[fault]; site < siteStart[fault + 1]; site++) {
    siteStamp[siteNode[site]] = stamp;
    events.add(siteNode[site]);
  }
  let work = 0;
  let sink = -1;
  for (let node = events.takeFirst(); node >= 0; node = events.takeFirst()) {
    let one: u8 = 1;
    let zero: u8 = 0;
    let seesEffect: u8 = 0;
    for (let edge = faninStart[node], first = edge; edge < faninStart[node + 1]; edge++) {
      const input = faultyInput(node, edge);
      const inputOne = isTrueWithFault(input);
      const inputZero = isTrueWithFault(input ^ 1);
      seesEffect |= (inputOne & goodValues[fanin[edge] ^ 1]) | (inputZero & goodValues[fanin[edge]]);
      if (op[node] == XOR && edge > first) {
        const same = (one & inputOne) | (zero & inputZero);
        one = (one & inputZero) | (zero & inputOne);
        zero = same;
      } else {
        one &= inputOne;
        zero |= inputZero;
      }
    }
    const stuck = siteStamp[node] == stamp ? forcedValue(fault, node, -1) : -1;
    if (stuck >= 0) {
      one = <u8>stuck;
      zero = one ^ 1;
    }
    work += 3;
    const goodOne = goodValues[node << 1];
    const goodZero = goodValues[(node << 1) | 1];
    if (seesEffect && !((one | zero) & (goodOne | goodZero))) frontier[frontierSize++] = node;
    if (one == goodOne && zero == goodZero) continue;
    affectedStamp[node] = stamp;
    faulty[node << 1] = one;
    faulty[(node << 1) | 1] = zero;
    if (op[node] == SINK && (one & goodZero) | (zero & goodOne)) {
      sink = node;
      events.clear();
    }
    for (let at = fanoutStart[node]; at < fanoutStart[node + 1] && sink < 0; at++) {
      if (dominator[fanoutGate[at]] != UNOBSERVED) events.add(fanoutGate[at]);
    }
  }
  addWork(work);
  return sink;
}

/**
 * After `traceEffect` found a sink: drops what the search assumed, and commits just the inputs that this detection
 * needs. Where several inputs of a gate would do, one that is already paid for is taken.
 */
export function commitEffect(sink: i32): void {
  let firstSite = nodeCount;
  for (let site = siteStart[currentFault]; site < siteStart[currentFault + 1]; site++) firstSite = min(firstSite, siteNode[site]);
  let inputCount = 0;
  let work = 0;
  need(sink, IN_GOOD | IN_FAULTY);
  need(condition[currentFault] >> 1, IN_GOOD);
  for (let node = events.takeLast(); node >= 0; node = events.takeLast()) {
    let wanted = needs[node];
    needs[node] = 0;
    work += 3;
    // The fault cannot reach back before its first site.
    if (node < firstSite) wanted = IN_GOOD;
    if (isCommitted[node]) wanted &= IN_FAULTY;
    if (siteStamp[node] == stamp && forcedValue(currentFault, node, -1) >= 0) wanted &= IN_GOOD;
    if (!wanted || node < FIRST_INPUT) continue;
    if (node < firstGate) {
      if (!isCommitted[node]) neededInputs[inputCount++] = (node << 1) | values[(node << 1) | 1];
      continue;
    }
    let byOne: u8 = 0;
    if (op[node] != XOR)
      byOne = wanted & ((values[(node << 1) | 1] ? IN_GOOD : 0) | (isTrueWithFault((node << 1) | 1) ? IN_FAULTY : 0));
    if (wanted != byOne)
      for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++) needEdge(node, edge, wanted ^ byOne);
    if (!byOne || needControlling(node, byOne)) continue;
    needControlling(node, IN_GOOD);
    needControlling(node, IN_FAULTY);
  }
  addWork(work);
  undo(committed);
  while (inputCount) assume(neededInputs[--inputCount]);
  imply();
  commit();
}

/** Needs the cheapest input that is false in all of the given circuits. False if there is none. */
function needControlling(gate: i32, circuits: u8): bool {
  let best = -1;
  let bestCost = i32.MAX_VALUE;
  for (let edge = faninStart[gate]; edge < faninStart[gate + 1]; edge++) {
    const input = fanin[edge];
    if (circuits & IN_GOOD && !values[input ^ 1]) continue;
    if (circuits & IN_FAULTY && !isTrueWithFault(faultyInput(gate, edge) ^ 1)) continue;
    const price = isCommitted[input >> 1] ? -2 : needs[input >> 1] ? -1 : cost[input ^ 1];
    if (price >= bestCost) continue;
    best = edge;
    bestCost = price;
  }
  if (best >= 0) needEdge(gate, best, circuits);
  return best >= 0;
}

// @inline
function needEdge(gate: i32, edge: i32, circuits: u8): void {
  need(fanin[edge] >> 1, faultyInput(gate, edge) == fanin[edge] ? circuits : circuits & IN_GOOD);
}

// @inline
function need(node: i32, circuits: u8): void {
  if (!circuits) return;
  needs[node] |= circuits;
  events.add(node);
}
