// The pattern that is being built, as values of the good circuit with forward and backward implication.
// `good[literal]` is 1 if the literal is true. Entries of the trail before `committed` follow from the inputs alone.
import {
  cost,
  fanin,
  faninStart,
  fanoutControl,
  fanoutGate,
  fanoutStart,
  FIRST_INPUT,
  firstGate,
  IMPOSSIBLE,
  nodeCount,
  op,
  XOR,
} from './circuit';
import { none, table } from './memory';

export let good = none<u8>();
export let trail = none<i32>();
export let trailSize = 0;
export let committed = 0;
export let isCommitted = none<u8>();
/** Changes whenever the cube is emptied, so that what was learnt about the last one is dropped. */
export let cubeStamp = 1;
export let assignedInputs = 0;
/** Implications and evaluations so far. */
export let searchWork: f64 = 0;
/** By known node: its value came from its inputs, so it forces nothing on them. */
let isForward = none<u8>();
/** Implication stops before the trail could pass this, and sets `isOverflown`. Its `false` is then no conflict. */
let trailLimit = i32.MAX_VALUE;
export let isOverflown = false;
let implied = 0;
/** The end of what constants alone give. */
let constants = 0;

/** Returns the address of `good`. */
export function prepareCube(): usize {
  good = table<u8>(nodeCount * 2);
  trail = table<i32>(nodeCount);
  isCommitted = table<u8>(nodeCount);
  isForward = table<u8>(nodeCount);
  assume(0);
  imply();
  commit();
  constants = trailSize;
  return changetype<usize>(good);
}

export function clearCube(): void {
  while (committed > constants) isCommitted[trail[--committed] >> 1] = 0;
  undo(constants);
  assignedInputs = 0;
  cubeStamp++;
}

export function limitTrail(size: i32): void {
  trailLimit = size;
  isOverflown = false;
}

export function commit(): void {
  for (; committed < trailSize; committed++) {
    const node = trail[committed] >> 1;
    isCommitted[node] = 1;
    assignedInputs += i32(node >= FIRST_INPUT && node < firstGate);
  }
}

export function undo(size: i32): void {
  while (trailSize > size) good[trail[--trailSize]] = 0;
  implied = min(implied, size);
}

// @inline
export function addWork(amount: i32): void {
  searchWork += <f64>amount;
}

// @inline
export function isKnown(literal: i32): bool {
  return (good[literal] | good[literal ^ 1]) != 0;
}

/** False if the literal cannot be true. */
// @inline
export function assume(literal: i32): bool {
  if (good[literal]) return true;
  if (good[literal ^ 1] || cost[literal] == IMPOSSIBLE) return false;
  good[literal] = 1;
  isForward[literal >> 1] = 0;
  trail[trailSize++] = literal;
  return true;
}

/** Assumes a value that the gate's inputs already give it. */
// @inline
function derive(literal: i32): bool {
  if (good[literal]) return true;
  if (good[literal ^ 1]) return false;
  good[literal] = 1;
  isForward[literal >> 1] = 1;
  trail[trailSize++] = literal;
  return true;
}

/** Draws every direct consequence of what was assumed. False on a conflict. */
export function imply(): bool {
  const values = good;
  const from = implied;
  let isConsistent = true;
  while (isConsistent && implied < trailSize) {
    const literal = trail[implied++];
    const node = literal >> 1;
    if (trailSize + fanoutStart[node + 1] - fanoutStart[node] > trailLimit) {
      isOverflown = true;
      isConsistent = false;
    } else if (node >= firstGate && !isForward[node]) isConsistent = examine(node);
    for (let at = fanoutStart[node], end = fanoutStart[node + 1]; isConsistent && at < end; at++) {
      const gate = fanoutGate[at];
      const control = fanoutControl[at];
      if (control == literal) isConsistent = derive((gate << 1) | 1);
      else if (control < 0 || !(values[gate << 1] | (values[(gate << 1) | 1] & isForward[gate]))) isConsistent = examine(gate);
    }
  }
  addWork((implied - from) * 2);
  return isConsistent;
}

/** Applies whatever a gate's known pins force on its others. */
function examine(gate: i32): bool {
  const values = good;
  const output = gate << 1;
  const first = faninStart[gate];
  if (op[gate] == XOR) {
    const a = fanin[first];
    const b = fanin[first + 1];
    if (isKnown(a) && isKnown(b)) return derive(output ^ 1 ^ values[a] ^ values[b]);
    if (!isKnown(output)) return true;
    if (isKnown(a)) return assume(b ^ 1 ^ values[output] ^ values[a]);
    return !isKnown(b) || assume(a ^ 1 ^ values[output] ^ values[b]);
  }
  const end = faninStart[gate + 1];
  if (values[output]) {
    for (let edge = first; edge < end; edge++) if (!assume(fanin[edge])) return false;
    return true;
  }
  let open = -1;
  for (let edge = first; edge < end; edge++) {
    const literal = fanin[edge];
    if (values[literal]) continue;
    if (values[literal ^ 1]) return derive(output | 1);
    if (open >= 0) return true;
    open = literal;
  }
  return open < 0 ? derive(output) : !values[output | 1] || assume(open ^ 1);
}
