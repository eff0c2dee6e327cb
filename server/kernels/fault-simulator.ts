// Three-valued fault simulation of 128 patterns at once, one per bit.
// `lanes[literal]` has the patterns in which the literal is surely true, so an inverted edge costs nothing.
import { activation, condition, dominator, fanin, faninStart, fanoutEdge, fanoutGate, fanoutStart, firstGate } from './circuit';
import {
  forcedValue,
  nodeCount,
  NO_DOMINATOR,
  op,
  SINK,
  siteEdge,
  siteNode,
  siteStart,
  stemOf,
  UNOBSERVED,
  XOR,
} from './circuit';
import { none, table, Table } from './memory';
import { NodeQueue } from './queue';

let lanes = none<v128>();
/** By node: the patterns in which a flip there reaches its stem. Valid while its stamp is current. */
let toStem = none<v128>();
let toStemStamp = none<i32>();
let stamp = 0;
/** By stem: first the patterns in which a fault flips it, then those in which that flip is observed. */
let atStem = none<v128>();
let stems = none<i32>();
let path = none<i32>();
let changed = none<i32>();
let saved = none<v128>();
let changedCount = 0;
let events = changetype<NodeQueue>(0);
let pendingStems = changetype<NodeQueue>(0);
/** Gate evaluations so far. */
export let simulatorWork: f64 = 0;

/** Returns the address of the lanes, where the caller writes those of the inputs. */
export function prepareSimulator(): usize {
  lanes = table<v128>(nodeCount * 2);
  toStem = table<v128>(nodeCount);
  toStemStamp = table<i32>(nodeCount);
  atStem = table<v128>(nodeCount);
  stems = table<i32>(nodeCount);
  path = table<i32>(nodeCount + faninStart[nodeCount]);
  changed = table<i32>(nodeCount);
  saved = table<v128>(nodeCount * 2);
  events = NodeQueue.create(nodeCount);
  pendingStems = NodeQueue.create(nodeCount);
  lanes[0] = i32x4.splat(-1);
  return changetype<usize>(lanes);
}

export function simulate(): void {
  for (let node = firstGate; node < nodeCount; node++) evaluate(node);
  simulatorWork += <f64>(nodeCount >> 1);
  stamp++;
}

// @inline
function evaluate(node: i32): void {
  const values = lanes;
  const literals = fanin;
  let edge = faninStart[node];
  let one = values[literals[edge]];
  let zero = values[literals[edge] ^ 1];
  if (op[node] == XOR) {
    const otherOne = values[literals[edge + 1]];
    const otherZero = values[literals[edge + 1] ^ 1];
    const same = v128.or(v128.and(one, otherOne), v128.and(zero, otherZero));
    one = v128.or(v128.and(one, otherZero), v128.and(zero, otherOne));
    zero = same;
  } else {
    for (const end = faninStart[node + 1]; ++edge < end;) {
      one = v128.and(one, values[literals[edge]]);
      zero = v128.or(zero, values[literals[edge] ^ 1]);
    }
  }
  values[node << 1] = one;
  values[(node << 1) | 1] = zero;
}

/**
 * Writes, for each listed fault, the patterns that detect it. A fault is traced to the stem of its fanout-free region
 * without events. Each stem is then flipped once, and only as far as its dominator, whose own stem takes over.
 */
export function detect(faults: Table<i32>, count: i32, masks: Table<v128>): void {
  for (let index = 0; index < count; index++) {
    const fault = faults[index];
    const site = siteStart[fault];
    if (siteStart[fault + 1] != site + 1) {
      masks[index] = inject(fault, false);
      continue;
    }
    const node = siteNode[site];
    let mask = v128.and(lanes[activation(site)], lanes[condition[fault]]);
    if (siteEdge[site] >= 0) mask = v128.and(mask, sideInputs(node, siteEdge[site]));
    masks[index] = v128.any_true(mask) ? carryToStem(node, mask) : mask;
  }
  let stemCount = 0;
  for (let stem = pendingStems.takeFirst(); stem >= 0; stem = pendingStems.takeFirst()) {
    stems[stemCount++] = stem;
    if (op[stem] == SINK) continue;
    const arrived = dominator[stem] == UNOBSERVED ? i32x4.splat(0) : flip(stem, atStem[stem]);
    atStem[stem] = dominator[stem] >= 0 && v128.any_true(arrived) ? carryToStem(dominator[stem], arrived) : arrived;
  }
  for (let index = stemCount - 1; index >= 0; index--) {
    const stem = stems[index];
    if (dominator[stem] >= 0) atStem[stem] = v128.and(atStem[stem], atStem[stemOf[dominator[stem]]]);
  }
  for (let index = 0; index < count; index++) {
    const site = siteStart[faults[index]];
    const isTraced = siteStart[faults[index] + 1] == site + 1 && v128.any_true(masks[index]);
    if (isTraced) masks[index] = v128.and(masks[index], atStem[stemOf[siteNode[site]]]);
  }
  while (stemCount) atStem[stems[--stemCount]] = i32x4.splat(0);
  simulatorWork += <f64>count;
}

/** Writes, for each listed fault, the patterns in which it makes a known output unknown. */
export function detectPossibly(faults: Table<i32>, count: i32, masks: Table<v128>): void {
  for (let index = 0; index < count; index++) masks[index] = inject(faults[index], true);
}

/** The patterns in which the other inputs of a gate let a change on one edge through. */
// @inline
function sideInputs(gate: i32, edge: i32): v128 {
  let open = i32x4.splat(-1);
  for (let side = faninStart[gate], end = faninStart[gate + 1]; side < end; side++) {
    if (side == edge) continue;
    open = v128.and(open, op[gate] == XOR ? v128.or(lanes[fanin[side]], lanes[fanin[side] ^ 1]) : lanes[fanin[side]]);
  }
  return open;
}

/** Returns the patterns of `mask` in which a flip of the node reaches its stem, and queues the stem for those. */
function carryToStem(node: i32, mask: v128): v128 {
  const stem = stemOf[node];
  let length = 0;
  let at = node;
  for (; at != stem && toStemStamp[at] != stamp; at = fanoutGate[fanoutStart[at]]) path[length++] = at;
  let open = at == stem ? i32x4.splat(-1) : toStem[at];
  while (length) {
    at = path[--length];
    open = v128.and(open, sideInputs(fanoutGate[fanoutStart[at]], fanoutEdge[fanoutStart[at]]));
    toStem[at] = open;
    toStemStamp[at] = stamp;
  }
  open = v128.and(open, mask);
  if (v128.any_true(open)) {
    atStem[stem] = v128.or(atStem[stem], open);
    pendingStems.add(stem);
  }
  return open;
}

/** Flips a stem in some patterns. Returns those in which its dominator flips or, if it has none, a sink does. */
function flip(stem: i32, mask: v128): v128 {
  const target = dominator[stem];
  let wanted = mask;
  save(stem);
  lanes[stem << 1] = v128.xor(saved[0], mask);
  lanes[(stem << 1) | 1] = v128.xor(saved[1], mask);
  schedule(stem);
  let work = 0;
  for (let node = events.takeFirst(); node >= 0; node = events.takeFirst()) {
    const one = lanes[node << 1];
    const zero = lanes[(node << 1) | 1];
    save(node);
    evaluate(node);
    work++;
    if (node == target || op[node] == SINK) {
      wanted = v128.andnot(wanted, flipped(node, one, zero));
      if (!v128.any_true(wanted)) events.clear();
      // A pattern that is already seen needs no more events.
    } else if (v128.any_true(v128.and(wanted, differences(node, one, zero)))) schedule(node);
  }
  restore();
  simulatorWork += <f64>work;
  return v128.andnot(mask, wanted);
}

/** Simulates one fault with all its sites, for those that the tracing above cannot take. */
function inject(fault: i32, wantsUnknown: bool): v128 {
  let found = i32x4.splat(0);
  const wanted = lanes[condition[fault]];
  for (let site = siteStart[fault]; site < siteStart[fault + 1]; site++) events.add(siteNode[site]);
  let work = 0;
  for (let node = events.takeFirst(); node >= 0; node = events.takeFirst()) {
    const one = lanes[node << 1];
    const zero = lanes[(node << 1) | 1];
    let hasSite = false;
    for (let site = siteStart[fault]; site < siteStart[fault + 1]; site++) hasSite = hasSite || siteNode[site] == node;
    save(node);
    if (hasSite) evaluateForced(node, fault);
    else evaluate(node);
    work++;
    if (op[node] == SINK) {
      const lost = v128.andnot(v128.or(one, zero), v128.or(lanes[node << 1], lanes[(node << 1) | 1]));
      found = v128.or(found, v128.and(wanted, wantsUnknown ? lost : flipped(node, one, zero)));
    } else if (v128.any_true(v128.and(v128.andnot(wanted, found), differences(node, one, zero)))) schedule(node);
  }
  restore();
  simulatorWork += <f64>work;
  return found;
}

/** Literal 0 is true and literal 1 is false, so a stuck edge just reads another literal. */
function evaluateForced(node: i32, fault: i32): void {
  const stuck = forcedValue(fault, node, -1);
  if (stuck >= 0) {
    lanes[node << 1] = lanes[stuck ^ 1];
    lanes[(node << 1) | 1] = lanes[stuck];
    return;
  }
  const first = faninStart[node];
  for (let edge = first; edge < faninStart[node + 1]; edge++) {
    path[edge - first] = fanin[edge];
    const forced = forcedValue(fault, node, edge);
    if (forced >= 0) fanin[edge] = forced ^ 1;
  }
  evaluate(node);
  for (let edge = first; edge < faninStart[node + 1]; edge++) fanin[edge] = path[edge - first];
}

// @inline
function flipped(node: i32, one: v128, zero: v128): v128 {
  return v128.or(v128.and(one, lanes[(node << 1) | 1]), v128.and(zero, lanes[node << 1]));
}

// @inline
function differences(node: i32, one: v128, zero: v128): v128 {
  return v128.or(v128.xor(one, lanes[node << 1]), v128.xor(zero, lanes[(node << 1) | 1]));
}

// @inline
function schedule(node: i32): void {
  for (let at = fanoutStart[node], end = fanoutStart[node + 1]; at < end; at++) {
    if (dominator[fanoutGate[at]] >= NO_DOMINATOR) events.add(fanoutGate[at]);
  }
}

// @inline
function save(node: i32): void {
  saved[changedCount << 1] = lanes[node << 1];
  saved[(changedCount << 1) | 1] = lanes[(node << 1) | 1];
  changed[changedCount++] = node;
}

function restore(): void {
  while (changedCount) {
    const node = changed[--changedCount];
    lanes[node << 1] = saved[changedCount << 1];
    lanes[(node << 1) | 1] = saved[(changedCount << 1) | 1];
  }
}

/** Copies one pattern's values out, as one byte for each literal. */
export function readLane(lane: i32, values: Table<u8>): void {
  const bytes = changetype<Table<u8>>(changetype<usize>(lanes) + <usize>(lane >> 3));
  for (let literal = 0; literal < nodeCount * 2; literal++) values[literal] = (bytes[literal << 4] >> (<u8>(lane & 7))) & 1;
  simulatorWork += <f64>(nodeCount >> 2);
}

/** Adds each fault's weight to the score of every pattern that detects it. */
export function scoreLanes(masks: Table<v128>, weights: Table<i32>, count: i32, scores: Table<i32>): void {
  const words = changetype<Table<u64>>(masks);
  for (let index = 0; index < count; index++) {
    const weight = weights[index];
    // What every pattern detects does not tell them apart.
    if (!weight || (words[index << 1] & words[(index << 1) | 1]) == u64.MAX_VALUE) continue;
    for (let half = 0; half < 2; half++) {
      for (let bits = words[(index << 1) | half]; bits; bits &= bits - 1) scores[(half << 6) | (<i32>ctz(bits))] += weight;
    }
  }
}

/**
 * Adds up, over the patterns of `used`, how often each literal is true and, for each edge, how often the gate's other
 * inputs are all true while the edge is true (`open[edge << 1]`) or false (`open[edge << 1 | 1]`).
 */
export function countLanes(used: Table<v128>, truths: Table<i32>, open: Table<i32>): void {
  const mask = used[0];
  for (let node = 0; node < nodeCount; node++) {
    truths[node << 1] += countBits(v128.and(mask, lanes[node << 1]));
    truths[(node << 1) | 1] += countBits(v128.and(mask, lanes[(node << 1) | 1]));
    for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++) {
      let sides = mask;
      for (let side = faninStart[node]; side < faninStart[node + 1]; side++)
        if (side != edge) sides = v128.and(sides, lanes[fanin[side]]);
      open[edge << 1] += countBits(v128.and(sides, lanes[fanin[edge]]));
      open[(edge << 1) | 1] += countBits(v128.and(sides, lanes[fanin[edge] ^ 1]));
    }
  }
}

// @inline
function countBits(bits: v128): i32 {
  return <i32>(popcnt(i64x2.extract_lane(bits, 0)) + popcnt(i64x2.extract_lane(bits, 1)));
}
