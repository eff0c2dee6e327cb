// Test generation by the solver: clauses for the faulty cone, for the good logic that it reads, and for a path of differences.
// Each graph literal maps to a solver literal that says it is surely true. Only a node that can be unknown needs two variables.
import {
  condition,
  dominator,
  fanin,
  faninStart,
  fanoutGate,
  fanoutStart,
  firstGate,
  forcedValue,
  mayBeUnknown,
} from './circuit';
import { nodeCount, op, SINK, siteNode, siteStart, UNOBSERVED, XOR } from './circuit';
import { assume, committed, good, imply, isCommitted, undo } from './cube';
import { commitEffect, traceEffect } from './effect';
import { none, table, Table } from './memory';
import { NodeQueue } from './queue';
import {
  addClause2,
  addClause3,
  addLiteral,
  endClause,
  FALSE,
  isTrue,
  newVariable,
  SATISFIABLE,
  solve,
  solverReset,
  TRUE,
} from './solver';

let goodLiteral = none<i32>();
let goodStamp = none<i32>();
let formulaStamp = 0;
let faultyLiteral = none<i32>();
let coneStamp = none<i32>();
let siteStamp = none<i32>();
let faultStamp = 0;
/** By node of the cone: true if the effect takes a path through it. */
let onPath = none<i32>();
let cone = none<i32>();
let inputs = none<i32>();
let inputCount = 0;
let operands = none<i32>();
let queue = changetype<NodeQueue>(0);
/** A whole pattern that the solver should stay near, or none. */
let guide = none<u8>();

export function prepareMiter(): void {
  goodLiteral = table<i32>(nodeCount * 2);
  goodStamp = table<i32>(nodeCount);
  faultyLiteral = table<i32>(nodeCount * 2);
  coneStamp = table<i32>(nodeCount);
  siteStamp = table<i32>(nodeCount);
  onPath = table<i32>(nodeCount);
  cone = table<i32>(nodeCount);
  inputs = table<i32>(firstGate);
  operands = table<i32>(faninStart[nodeCount] + 1);
  queue = NodeQueue.create(nodeCount);
}

/** Decides whether the cube can be extended to detect a fault. With `keeps`, a test that is found is added to the cube. */
export function solveFault(fault: i32, conflictLimit: i32, keeps: bool): i32 {
  beginFormula(none<u8>());
  requireFault(fault);
  const outcome = solve(TRUE, conflictLimit);
  if (outcome != SATISFIABLE || !keeps) return outcome;
  for (let index = 0; index < inputCount; index++) assume(modelLiteral(inputs[index]));
  imply();
  const sink = traceEffect(fault, good);
  // The solver and the simulator model the same three-valued circuit.
  if (sink < 0) unreachable();
  commitEffect(sink);
  undo(committed);
  return outcome;
}

/** Starts a formula that several faults can be required in. The cube's values are constants in it. */
export function beginFormula(pattern: Table<u8>): void {
  solverReset();
  formulaStamp++;
  inputCount = 0;
  guide = pattern;
}

/** After a satisfiable call: overwrites the inputs of a pattern that the formula has, given as one byte for each. */
export function readModel(pattern: Table<u8>): void {
  for (let index = 0; index < inputCount; index++) pattern[inputs[index]] = <u8>isTrue(goodLiteral[inputs[index] << 1]);
}

// @inline
function modelLiteral(node: i32): i32 {
  return (node << 1) | i32(!isTrue(goodLiteral[node << 1]));
}

export function requireFault(fault: i32): void {
  const size = findCone(fault);
  // The solver decides early variables first, so the path comes first and then the logic nearest to it.
  for (let index = 0; index < size; index++) onPath[cone[index]] = newVariable(false);
  for (let index = 0; index < size; index++) declareGood(cone[index]);
  declareGood(condition[fault] >> 1);
  for (let index = 0; index < size; index++) {
    for (let edge = faninStart[cone[index]]; edge < faninStart[cone[index] + 1]; edge++) declareGood(fanin[edge] >> 1);
  }
  for (let node = queue.takeLast(); node >= 0; node = queue.takeLast()) {
    for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++) declareGood(fanin[edge] >> 1);
    encodeGate(node, goodLiteral, -1);
  }
  for (let index = 0; index < size; index++) encodeFaulty(cone[index], fault);
  for (let site = siteStart[fault]; site < siteStart[fault + 1]; site++) {
    if (coneStamp[siteNode[site]] == faultStamp) addLiteral(onPath[siteNode[site]]);
  }
  endClause();
  addClause2(goodLiteral[condition[fault]], FALSE);
}

/** Lists, in order, the nodes that the fault can change and that still have a way to a sink. */
function findCone(fault: i32): i32 {
  faultStamp++;
  for (let site = siteStart[fault]; site < siteStart[fault + 1]; site++) {
    siteStamp[siteNode[site]] = faultStamp;
    queue.add(siteNode[site]);
  }
  let size = 0;
  for (let node = queue.takeFirst(); node >= 0; node = queue.takeFirst()) {
    let isBlocked = dominator[node] == UNOBSERVED;
    for (let edge = faninStart[node]; op[node] != XOR && siteStamp[node] != faultStamp && edge < faninStart[node + 1]; edge++) {
      isBlocked = isBlocked || (good[fanin[edge] ^ 1] != 0 && coneStamp[fanin[edge] >> 1] != faultStamp);
    }
    if (isBlocked) continue;
    coneStamp[node] = faultStamp;
    cone[size++] = node;
    for (let at = fanoutStart[node]; at < fanoutStart[node + 1]; at++) queue.add(fanoutGate[at]);
  }
  let kept = size;
  for (let index = size - 1; index >= 0; index--) {
    const node = cone[index];
    let leadsOn = op[node] == SINK;
    for (let at = fanoutStart[node]; !leadsOn && at < fanoutStart[node + 1]; at++)
      leadsOn = coneStamp[fanoutGate[at]] == faultStamp;
    if (leadsOn) cone[--kept] = node;
    else coneStamp[node] = 0;
  }
  memory.copy(changetype<usize>(cone), changetype<usize>(cone) + ((<usize>kept) << 2), (<usize>(size - kept)) << 2);
  return size - kept;
}

/** Gives a node of the good circuit its solver literals, and queues it for its clauses if it needs any. */
function declareGood(node: i32): void {
  if (goodStamp[node] == formulaStamp) return;
  goodStamp[node] = formulaStamp;
  if (isCommitted[node] || node == 1) {
    goodLiteral[node << 1] = good[node << 1] ? TRUE : FALSE;
    goodLiteral[(node << 1) | 1] = good[(node << 1) | 1] ? TRUE : FALSE;
    return;
  }
  declare(node, goodLiteral);
  if (node < firstGate) inputs[inputCount++] = node;
  else queue.add(node);
}

// @inline
function declare(node: i32, literals: Table<i32>): void {
  const hasGuide = changetype<usize>(guide) != 0;
  const one = newVariable(hasGuide && guide[node << 1] != 0);
  literals[node << 1] = one;
  literals[(node << 1) | 1] = mayBeUnknown[node] ? newVariable(hasGuide && guide[(node << 1) | 1] != 0) : one ^ 1;
}

function encodeFaulty(node: i32, fault: i32): void {
  const stuck = siteStamp[node] == faultStamp ? forcedValue(fault, node, -1) : -1;
  if (stuck >= 0) {
    faultyLiteral[node << 1] = stuck ? TRUE : FALSE;
    faultyLiteral[(node << 1) | 1] = stuck ? FALSE : TRUE;
  } else {
    declare(node, faultyLiteral);
    encodeGate(node, faultyLiteral, fault);
  }
  const off = onPath[node] ^ 1;
  for (let literal = node << 1; literal <= ((node << 1) | 1); literal++) {
    addClause3(off, goodLiteral[literal], faultyLiteral[literal]);
  }
  if (op[node] == SINK) return;
  addLiteral(off);
  for (let at = fanoutStart[node]; at < fanoutStart[node + 1]; at++) {
    if (coneStamp[fanoutGate[at]] == faultStamp) addLiteral(onPath[fanoutGate[at]]);
  }
  endClause();
}

/** The solver literal for an edge being true (`inverted` 0) or false (1); in the faulty circuit unless `fault` is -1. */
// @inline
function operand(gate: i32, edge: i32, inverted: i32, fault: i32): i32 {
  const literal = fanin[edge] ^ inverted;
  if (fault < 0) return goodLiteral[literal];
  const forced = siteStamp[gate] == faultStamp ? forcedValue(fault, gate, edge) : -1;
  if (forced >= 0) return forced ^ inverted ? TRUE : FALSE;
  return coneStamp[literal >> 1] == faultStamp ? faultyLiteral[literal] : goodLiteral[literal];
}

function encodeGate(gate: i32, literals: Table<i32>, fault: i32): void {
  const first = faninStart[gate];
  const count = faninStart[gate + 1] - first;
  const rails = mayBeUnknown[gate] ? 2 : 1;
  if (rails == 2) addClause2(literals[gate << 1] ^ 1, literals[(gate << 1) | 1] ^ 1);
  for (let rail = 0; rail < rails; rail++) {
    const output = literals[(gate << 1) | rail];
    if (op[gate] == XOR) {
      // The output is this rail's value in two cases, which differ in the first input.
      for (let side = 0; side < 2; side++) {
        const a = operand(gate, first, side, fault);
        addClause3(a ^ 1, operand(gate, first + 1, side ^ rail ^ 1, fault) ^ 1, output);
        addClause3(output ^ 1, a, operand(gate, first + 1, side ^ rail, fault));
        if (rails == 2) addClause3(output ^ 1, operand(gate, first + side, 0, fault), operand(gate, first + side, 1, fault));
      }
      continue;
    }
    // The rail for 0 is an OR, which is an AND with every literal negated.
    for (let index = 0; index < count; index++) {
      operands[index] = operand(gate, first + index, rail, fault) ^ rail;
      addClause2(output ^ rail ^ 1, operands[index]);
    }
    for (let index = 0; index < count; index++) addLiteral(operands[index] ^ 1);
    addLiteral(output ^ rail);
    endClause();
  }
}
