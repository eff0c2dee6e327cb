// Test generation by the solver: clauses for the faulty cone, for the good logic that it reads, and for a path of differences.
// Each graph literal maps to a solver literal that says it is surely true. Only a node that can be unknown needs two variables.
import { condition, cost, dominator, fanin, faninStart, fanoutGate, fanoutStart, firstGate, forcedValue } from './circuit';
import { mayBeUnknown, nodeCount, op, SINK, siteNode, siteStart, UNOBSERVED, XOR } from './circuit';
import { addWork, assume, commit, committed, good, imply, isCommitted, undo } from './cube';
import { commitEffect, traceEffect } from './effect';
import { none, table, Table } from './memory';
import { NodeQueue } from './queue';
import { addLiteral, addNeed, defineWhere, endClause, endDefinition, FALSE, forgetModel, isTrue, makeLazy } from './solver';
import { newLazyVariable, newVariable, SATISFIABLE, solve, solverReset, TRUE } from './solver';

/** A variable's meaning is `literal << 2 | kind`. */
const GOOD = 1;
const FAULTY = 2;
const PATH = 3;

let goodLiteral = none<i32>();
let goodStamp = none<i32>();
let formulaStamp = 0;
let faultyLiteral = none<i32>();
let faultyStamp = none<i32>();
let coneStamp = none<i32>();
let siteStamp = none<i32>();
let faultStamp = 0;
let currentFault = 0;
/** By node of the cone: true if the effect takes a path through it. */
let onPath = none<i32>();
let pathStamp = none<i32>();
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
  faultyStamp = table<i32>(nodeCount);
  coneStamp = table<i32>(nodeCount);
  siteStamp = table<i32>(nodeCount);
  onPath = table<i32>(nodeCount);
  pathStamp = table<i32>(nodeCount);
  cone = table<i32>(nodeCount);
  inputs = table<i32>(firstGate);
  operands = table<i32>(faninStart[nodeCount] + 2);
  queue = NodeQueue.create(nodeCount);
}

/** Decides whether the cube can be extended to detect a fault. With `keeps`, a test that is found is added to the cube. */
export function solveFault(fault: i32, conflictLimit: i32, keeps: bool): i32 {
  beginFormula(none<u8>());
  addFault(fault);
  const outcome = solve(TRUE, conflictLimit);
  if (outcome != SATISFIABLE || !keeps) return outcome;
  assumeModel();
  const sink = traceEffect(fault, good);
  // The solver and the simulator model the same three-valued circuit.
  if (sink < 0) unreachable();
  commitEffect(sink);
  undo(committed);
  return outcome;
}

/** Decides whether the cube can be extended so that some literals are all true. With `keeps`, the inputs for that are added. */
export function solveLiterals(literals: Table<i32>, count: i32, conflictLimit: i32, keeps: bool): i32 {
  beginFormula(none<u8>());
  for (let index = 0; index < count; index++) {
    addLiteral(goodOf(literals[index]));
    endClause();
  }
  const outcome = solve(TRUE, conflictLimit);
  if (outcome != SATISFIABLE || !keeps) return outcome;
  undo(committed);
  assumeModel();
  commit();
  return outcome;
}

function assumeModel(): void {
  for (let index = 0; index < inputCount; index++) if (modelLiteral(inputs[index]) >= 0) assume(modelLiteral(inputs[index]));
  imply();
}

/** Starts a formula that several faults can be required in. The cube's values are constants in it. */
export function beginFormula(pattern: Table<u8>): void {
  solverReset();
  formulaStamp++;
  inputCount = 0;
  guide = pattern;
  makeLazy(define, changetype<usize>(guide) != 0);
}

/** After a satisfiable call: overwrites the inputs of a pattern that the solution needs, given as one byte for each. */
export function readModel(pattern: Table<u8>): void {
  for (let index = 0; index < inputCount; index++) {
    const literal = modelLiteral(inputs[index]);
    if (literal >= 0) pattern[literal >> 1] = <u8>((literal & 1) ^ 1);
  }
}

// @inline
function modelLiteral(node: i32): i32 {
  return isTrue(goodLiteral[node << 1]) ? node << 1 : isTrue(goodLiteral[(node << 1) | 1]) ? (node << 1) | 1 : -1;
}

/** The tables of the faulty circuit hold one fault, so this one's clauses are all written before the next comes. */
export function requireFault(fault: i32): void {
  addFault(fault);
  defineWhere((meaning: i32): bool => (meaning & 3) != GOOD);
}

function addFault(fault: i32): void {
  forgetModel();
  currentFault = fault;
  findCone(fault);
  let count = 0;
  for (let site = siteStart[fault]; site < siteStart[fault + 1]; site++) {
    if (coneStamp[siteNode[site]] == faultStamp) operands[count++] = pathOf(siteNode[site]);
  }
  const root = newVariable(true);
  addNeed(root, operands, count);
  for (let index = 0; index < count; index++) addLiteral(operands[index]);
  endClause();
  addLiteral(root);
  endClause();
  addLiteral(goodOf(condition[fault]));
  endClause();
}

/** Marks the nodes that the fault can change and that still have a way to a sink. */
function findCone(fault: i32): void {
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
  for (let index = size - 1; index >= 0; index--) {
    const node = cone[index];
    let leadsOn = op[node] == SINK;
    for (let at = fanoutStart[node]; !leadsOn && at < fanoutStart[node + 1]; at++)
      leadsOn = coneStamp[fanoutGate[at]] == faultStamp;
    if (!leadsOn) coneStamp[node] = 0;
  }
  addWork(size);
}

function goodOf(literal: i32): i32 {
  const node = literal >> 1;
  if (goodStamp[node] == formulaStamp) return goodLiteral[literal];
  goodStamp[node] = formulaStamp;
  if (isCommitted[node] || node == 1) {
    goodLiteral[node << 1] = good[node << 1] ? TRUE : FALSE;
    goodLiteral[(node << 1) | 1] = good[(node << 1) | 1] ? TRUE : FALSE;
  } else {
    declare(node, goodLiteral, GOOD);
    if (node < firstGate) inputs[inputCount++] = node;
  }
  return goodLiteral[literal];
}

function faultyOf(literal: i32): i32 {
  const node = literal >> 1;
  if (coneStamp[node] != faultStamp) return goodOf(literal);
  const stuck = siteStamp[node] == faultStamp ? forcedValue(currentFault, node, -1) : -1;
  if (stuck >= 0) return stuck ^ (literal & 1) ? TRUE : FALSE;
  if (faultyStamp[node] != faultStamp) declare(node, faultyLiteral, FAULTY);
  faultyStamp[node] = faultStamp;
  return faultyLiteral[literal];
}

function pathOf(node: i32): i32 {
  if (pathStamp[node] != faultStamp) onPath[node] = newLazyVariable(false, (node << 3) | PATH);
  pathStamp[node] = faultStamp;
  return onPath[node];
}

function declare(node: i32, literals: Table<i32>, kind: i32): void {
  const hasGuide = changetype<usize>(guide) != 0;
  const one = newLazyVariable(hasGuide && guide[node << 1] != 0, (node << 3) | kind);
  literals[node << 1] = one;
  literals[(node << 1) | 1] = mayBeUnknown[node]
    ? newLazyVariable(hasGuide && guide[(node << 1) | 1] != 0, (node << 3) | 4 | kind)
    : one ^ 1;
}

function define(meaning: i32): void {
  const node = meaning >> 3;
  if ((meaning & 3) == PATH) definePath(node);
  else if (node >= firstGate) defineGate(node, (meaning >> 2) & 1, (meaning & 3) == FAULTY);
}

function definePath(node: i32): void {
  const on = onPath[node];
  const cheaper = (node << 1) | i32(cost[node << 1] > cost[(node << 1) | 1]);
  for (let side = 0; side < 2; side++) clause(on ^ 1, goodOf(cheaper ^ side), faultyOf(cheaper ^ side));
  // With one of these true, the clauses give the faulty circuit the other value.
  needEither(on, goodOf(cheaper), goodOf(cheaper ^ 1));
  if (op[node] == SINK) return;
  let count = 0;
  for (let at = fanoutStart[node]; at < fanoutStart[node + 1]; at++) {
    if (coneStamp[fanoutGate[at]] == faultStamp) operands[count++] = pathOf(fanoutGate[at]);
  }
  addLiteral(on ^ 1);
  for (let index = 0; index < count; index++) addLiteral(operands[index]);
  endDefinition();
  addNeed(on, operands, count);
}

/** The solver literal for an edge being true (`inverted` 0) or false (1). */
function operand(gate: i32, edge: i32, inverted: i32, isFaulty: bool): i32 {
  if (!isFaulty) return goodOf(fanin[edge] ^ inverted);
  const forced = siteStamp[gate] == faultStamp ? forcedValue(currentFault, gate, edge) : -1;
  if (forced >= 0) return forced ^ inverted ? TRUE : FALSE;
  return faultyOf(fanin[edge] ^ inverted);
}

/** The clauses for a gate being surely 1 (`rail` 0) or surely 0. A gate that cannot be unknown has the first rail only. */
function defineGate(gate: i32, rail: i32, isFaulty: bool): void {
  const literals = isFaulty ? faultyLiteral : goodLiteral;
  const output = literals[(gate << 1) | rail];
  const first = faninStart[gate];
  const count = faninStart[gate + 1] - first;
  const isDual = mayBeUnknown[gate] != 0;
  if (isDual) clause(output ^ 1, literals[(gate << 1) | (rail ^ 1)] ^ 1, FALSE);
  if (op[gate] == XOR) {
    // The output is this rail's value in two cases, which differ in the first input.
    for (let side = 0; side < 2; side++) {
      const a = operand(gate, first, side, isFaulty);
      clause(output, a ^ 1, operand(gate, first + 1, side ^ rail ^ 1, isFaulty) ^ 1);
      clause(output ^ 1, a, operand(gate, first + 1, side ^ rail, isFaulty));
      if (isDual) clause(output ^ 1, operand(gate, first + side, 0, isFaulty), operand(gate, first + side, 1, isFaulty));
    }
    const cheaper = i32(cost[fanin[first]] > cost[fanin[first] ^ 1]);
    for (let side = 0; side <= i32(!isDual); side++)
      needEither(output ^ side, operand(gate, first, cheaper, isFaulty), operand(gate, first, cheaper ^ 1, isFaulty));
    return;
  }
  // The rail for 0 is an OR, which is an AND with every literal negated.
  let cheapest = 0;
  for (let index = 0; index < count; index++) {
    operands[index] = operand(gate, first + index, rail, isFaulty) ^ rail ^ 1;
    clause(output ^ rail ^ 1, operands[index] ^ 1, FALSE);
    if (cost[fanin[first + index] ^ 1] < cost[fanin[first + cheapest] ^ 1]) cheapest = index;
  }
  addLiteral(output ^ rail);
  for (let index = 0; index < count; index++) addLiteral(operands[index]);
  endDefinition();
  if (count == 1 || (isDual && !rail)) return;
  const leading = operands[cheapest];
  operands[cheapest] = operands[0];
  operands[0] = leading;
  addNeed(output ^ rail ^ 1, operands, count);
}

function needEither(literal: i32, first: i32, second: i32): void {
  operands[0] = first;
  operands[1] = second;
  addNeed(literal, operands, 2);
}

function clause(own: i32, second: i32, third: i32): void {
  addLiteral(own);
  addLiteral(second);
  addLiteral(third);
  endDefinition();
}
