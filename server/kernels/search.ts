// Structural test generation: sensitize a path, justify it, and check the result against the faulty circuit.
// It is quick and not complete. Only a conflict among a fault's necessary values proves anything; the solver does the rest.
import {
  activation,
  condition,
  cost,
  dominator,
  fanin,
  faninStart,
  fanoutEdge,
  fanoutGate,
  fanoutStart,
  firstGate,
} from './circuit';
import { IMPOSSIBLE, nodeCount, observeCost, op, SINK, siteEdge, siteNode, siteStart, stemOf, UNOBSERVED, XOR } from './circuit';
import {
  addWork,
  assume,
  committed,
  cubeStamp,
  good,
  imply,
  isKnown,
  isOverflown,
  limitTrail,
  trail,
  trailSize,
  undo,
} from './cube';
import { commitEffect, faultyInput, frontier, frontierSize, isAffected, isTrueWithFault, traceEffect } from './effect';
import { none, table, Table } from './memory';

/** The fault's necessary values conflict with the cube. */
const EXCLUDED = 0;
const FOUND = 1;
const GAVE_UP = 2;
/** Not tried, or not worth another engine's try: the cube leaves little hope for the fault's stem. */
const HOPELESS = 3;

/** The values that a search may imply if it keeps nothing. A global reset implies values all over a design; the solver stays in the cone. */
const PROBE_TRAIL = 30_000;

/** For each decision: its literal, the trail before it, how far that was justified, and whether it was already flipped. */
let decisions = none<i32>();
let depth = 0;
let justified = 0;
/** The path that is being sensitized, as places in the fanout lists. */
let path = none<i32>();
let pathLength = 0;
let pathDone = 0;
let deadStamp = none<i32>();
let stamp = 0;
/** By stem, while its stamp is the cube's: how many searches failed there. One that the cube cuts off from every sink has `BLOCKED`. */
let failures = none<i32>();
let failureStamp = none<i32>();
const BLOCKED = i32.MAX_VALUE;
/** How many inputs the last test that was found added to the cube. */
export let testSize = 0;

export function prepareSearch(): void {
  decisions = table<i32>(nodeCount * 4);
  path = table<i32>(nodeCount + 1);
  deadStamp = table<i32>(nodeCount);
  failures = table<i32>(nodeCount);
  failureStamp = table<i32>(nodeCount);
}

/** Looks for a test within the cube. With `keeps`, one that is found is added to the cube.
 * Faults of one stem tend to fail alike, so after `patience` failures there the rest are passed over. */
export function search(fault: i32, backtrackLimit: i32, patience: i32, keeps: bool): i32 {
  const site = siteStart[fault + 1] - 1;
  const isSingle = site == siteStart[fault];
  let outcome = site < siteStart[fault] ? EXCLUDED : GAVE_UP;
  addWork(1);
  if (outcome == EXCLUDED) return outcome;
  const stem = stemOf[siteNode[site]];
  if (failureStamp[stem] != cubeStamp) failures[stem] = 0;
  failureStamp[stem] = cubeStamp;
  if (failures[stem] >= patience) return HOPELESS;
  limitTrail(keeps ? i32.MAX_VALUE : committed + PROBE_TRAIL);
  if (!assumeNecessary(fault, site)) outcome = isSingle ? EXCLUDED : GAVE_UP;
  else if (!imply()) outcome = isSingle && !isOverflown ? EXCLUDED : GAVE_UP;
  else if (sensitize(fault, backtrackLimit, keeps)) outcome = FOUND;
  undo(committed);
  limitTrail(i32.MAX_VALUE);
  if (outcome != GAVE_UP) return outcome;
  stamp++;
  failures[stem] = findPath(stem, false) ? failures[stem] + 1 : BLOCKED;
  return failures[stem] == BLOCKED ? HOPELESS : outcome;
}

/** Adds to the cube the bits of a whole pattern that make it detect a fault. False if it does not detect it. */
export function keepDetection(fault: i32, pattern: Table<u8>): bool {
  const sink = pattern[condition[fault]] ? traceEffect(fault, pattern) : -1;
  if (sink >= 0) commitEffect(sink);
  return sink >= 0;
}

/** The site's value, and the side inputs of the gates that dominate it, as far as the fault cannot reach those. */
function assumeNecessary(fault: i32, site: i32): bool {
  const start = siteNode[site];
  if (dominator[start] == UNOBSERVED || !assume(activation(site)) || !assume(condition[fault])) return false;
  if (siteEdge[site] >= 0 && !assumeSides(start, siteEdge[site], nodeCount)) return false;
  for (let node = start; dominator[node] >= 0; node = dominator[node]) {
    const isOnly = stemOf[node] != node;
    if (!assumeSides(dominator[node], isOnly ? fanoutEdge[fanoutStart[node]] : -1, isOnly ? nodeCount : node)) return false;
  }
  return true;
}

// @inline
function assumeSides(gate: i32, edge: i32, before: i32): bool {
  let fits = true;
  for (let side = faninStart[gate]; fits && op[gate] != XOR && side < faninStart[gate + 1]; side++) {
    if (side != edge && fanin[side] >> 1 < before) fits = assume(fanin[side]);
  }
  return fits;
}

function sensitize(fault: i32, backtrackLimit: i32, keeps: bool): bool {
  depth = 0;
  justified = committed;
  pathLength = pathDone = 0;
  /** Whether the effect is known or hoped to reach a sink once everything assumed is justified. */
  let isPropagated = false;
  /** The decisions made before justification began. */
  let pathDepth = 0;
  let backtracks = 0;
  while (true) {
    let literal = nextSideInput();
    if (literal < 0 && isPropagated) literal = nextJustification();
    if (literal < 0) {
      const sink = traceEffect(fault, good);
      if (sink >= 0 && isPropagated) {
        testSize = 0;
        for (let at = committed; at < trailSize; at++) testSize += i32(trail[at] >> 1 < firstGate);
        if (keeps) commitEffect(sink);
        return true;
      }
      isPropagated = sink >= 0;
      pathDepth = depth;
      if (isPropagated) continue;
      literal = nextPropagation();
    }
    let isConsistent = literal >= 0 && decide(literal, false);
    while (!isConsistent) {
      while (depth && decisions[depth * 4 - 1]) depth--;
      if (!depth || isOverflown || ++backtracks > backtrackLimit) return false;
      depth--;
      undo(decisions[depth * 4 + 1]);
      justified = decisions[depth * 4 + 2];
      if (depth < pathDepth) isPropagated = false;
      pathLength = 0;
      isConsistent = decide(decisions[depth * 4] ^ 1, true);
    }
  }
}

function decide(literal: i32, isFlipped: bool): bool {
  decisions[depth * 4] = literal;
  decisions[depth * 4 + 1] = trailSize;
  decisions[depth * 4 + 2] = justified;
  decisions[depth * 4 + 3] = i32(isFlipped);
  depth++;
  return assume(literal) && imply();
}

/** The next open side input along the chosen path, or -1 at its end and where it has become blocked. */
function nextSideInput(): i32 {
  for (; pathDone < pathLength; pathDone++) {
    const gate = fanoutGate[path[pathDone]];
    for (let side = faninStart[gate]; side < faninStart[gate + 1]; side++) {
      const input = fanin[side];
      if (side == fanoutEdge[path[pathDone]]) continue;
      if (!isKnown(input)) return op[gate] == XOR ? cheaper(input) : input;
      if (op[gate] != XOR && !good[input]) pathLength = 0;
    }
  }
  return -1;
}

/** A value for an input of the first gate whose own value its inputs do not give yet, or -1. */
function nextJustification(): i32 {
  for (; justified < trailSize; justified++) {
    const literal = trail[justified];
    const gate = literal >> 1;
    const first = faninStart[gate];
    if (gate < firstGate) continue;
    if (op[gate] == XOR) {
      const a = fanin[first];
      // With `a` true, the gate has this value if `b` is true.
      const b = fanin[first + 1] ^ 1 ^ (literal & 1);
      if (!isKnown(a)) return <i64>cost[a] + cost[b] <= <i64>cost[a ^ 1] + cost[b ^ 1] ? a : a ^ 1;
    } else if (literal & 1) {
      let best = -1;
      for (let edge = first; edge < faninStart[gate + 1]; edge++) {
        const controlling = fanin[edge] ^ 1;
        if (good[controlling]) {
          best = -1;
          break;
        }
        if (!good[controlling ^ 1] && (best < 0 || cost[controlling] < cost[best])) best = controlling;
      }
      if (best >= 0) return best;
    }
  }
  return -1;
}

/** Picks the frontier gate that is easiest to observe and still has an open path. Returns a value that it needs, or -1. */
function nextPropagation(): i32 {
  stamp++;
  for (let left = frontierSize; left > 0; left--) {
    let best = 0;
    for (let at = 1; at < left; at++) if (observeCost[frontier[at]] <= observeCost[frontier[best]]) best = at;
    const gate = frontier[best];
    frontier[best] = frontier[left - 1];
    addWork(left >> 2);
    const literal = findPath(gate, true) ? openInput(gate) : -1;
    if (literal >= 0) return literal;
  }
  pathLength = 0;
  return -1;
}

/** A value, not yet known in the good circuit, that brings the side inputs of a frontier gate nearer to letting the effect by. */
function openInput(gate: i32): i32 {
  for (let edge = faninStart[gate]; edge < faninStart[gate + 1]; edge++) {
    const input = fanin[edge];
    if (!isKnown(input)) {
      const wanted = op[gate] == XOR ? cheaper(input) : input;
      return cost[wanted] == IMPOSSIBLE ? -1 : wanted;
    }
    if (isUnknownWithFault(faultyInput(gate, edge))) return backtrace(op[gate] == XOR ? input ^ good[input ^ 1] : input);
  }
  return -1;
}

/** Walks back from a literal that only the faulty circuit lacks a value for, to one that the good circuit lacks too. */
function backtrace(start: i32): i32 {
  let wanted = start;
  while (wanted >= 0 && isKnown(wanted)) {
    const gate = wanted >> 1;
    const polarity = wanted & 1;
    let parity = 1 ^ polarity;
    wanted = -1;
    for (let edge = faninStart[gate]; edge < faninStart[gate + 1]; edge++) {
      const input = faultyInput(gate, edge);
      if (!isUnknownWithFault(input)) parity ^= isTrueWithFault(input);
      else if (wanted < 0 || cost[input ^ polarity] < cost[wanted]) wanted = input ^ polarity;
    }
    if (wanted >= 0 && op[gate] == XOR) wanted ^= polarity ^ parity ^ 1;
  }
  return wanted;
}

// @inline
function isUnknownWithFault(literal: i32): bool {
  return !(isTrueWithFault(literal) | isTrueWithFault(literal ^ 1));
}

// @inline
function cheaper(literal: i32): i32 {
  return cost[literal] <= cost[literal ^ 1] ? literal : literal ^ 1;
}

/** Finds a path to a sink with no controlling side input. With `knowsEffect`, inputs that the fault reaches do not count. */
function findPath(from: i32, knowsEffect: bool): bool {
  pathLength = pathDone = 0;
  let node = from;
  let at = fanoutStart[node];
  let work = 0;
  while (op[node] != SINK) {
    work++;
    if (at == fanoutStart[node + 1]) {
      deadStamp[node] = stamp;
      if (!pathLength) break;
      at = path[--pathLength] + 1;
      node = pathLength ? fanoutGate[path[pathLength - 1]] : from;
      continue;
    }
    const gate = fanoutGate[at];
    let isOpen = deadStamp[gate] != stamp && dominator[gate] != UNOBSERVED;
    for (let side = faninStart[gate]; isOpen && side < faninStart[gate + 1]; side++) {
      const input = fanin[side];
      if (side == fanoutEdge[at] || (knowsEffect && isAffected(input >> 1))) continue;
      isOpen = op[gate] == XOR ? cost[cheaper(input)] != IMPOSSIBLE : !good[input ^ 1] && cost[input] != IMPOSSIBLE;
    }
    if (!isOpen) at++;
    else {
      path[pathLength++] = at;
      node = gate;
      at = fanoutStart[node];
    }
  }
  addWork(work);
  return op[node] == SINK;
}
