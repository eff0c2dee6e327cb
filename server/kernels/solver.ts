// A conflict-driven SAT solver: two watched literals, activity order, saved phases, restarts and clause deletion.
// A literal is `variable << 1 | negated`. Clauses may be added between calls to `solve`.
// A circuit's formula is lazy: a variable gets its clauses when it is first assigned, and the search ends once every assigned
// value is justified. So the work follows the part of the circuit that a test needs, and not its whole cone.
import { allocateRaw, arenaMark, arenaRelease, grown, none, Table } from './memory';
import { bump, decay, growOrder, heapSize, isTouched, requeue, resetOrder, takeMostActive } from './variable-order';

const UNSATISFIABLE = 0;
export const SATISFIABLE = 1;
const UNDECIDED = 2;

/** Variable 0 is true, so that encoders can pass constants as literals. */
export const TRUE = 0;
export const FALSE = 1;

/** A clause is its size, its glue (0 if it was given, -1 once deleted), and its literals. */
type Clause = Table<i32>;
const HEADER = 2;

let arena: usize = 0;
let variableCount = 0;
let capacity = 0;
let isConsistent = true;
/** By literal: 1 true, -1 false. */
let value = none<i8>();
/** By literal, three entries: the address, length and capacity of its list of (clause, blocking literal) pairs. */
let watches = none<i32>();
let level = none<i32>();
let reason = none<i32>();
let phase = none<u8>();
let seen = none<u8>();
/** Variables that no conflict has touched are not in the heap, and are decided in the order they were made. */
let nextUntouched = 0;
let trail = none<i32>();
let trailSize = 0;
let propagated = 0;
let levelStart = none<i32>();
let depth = 0;
let levelStamp = none<i32>();
let stamp = 0;
let learnt = none<i32>();
let marked = none<i32>();
let markedCount = 0;
let draft = none<i32>();
let draftSize = 0;
let learnts = none<i32>();
let learntCount = 0;
let learntCapacity = 0;
/** Gives a variable of a lazy formula its clauses, each of which must start with a literal of that variable. */
let define: ((meaning: i32) => void) | null = null;
/** By variable: what to pass to `define`, or 0 once that is done. */
let meanings = none<i32>();
/** By literal: a chain of needs. Each is the next need, a size, and literals of which one must be true to justify this one. */
let needs = none<i32>();
/** How far the needs of the trail are met, and how far they were at each decision. */
let justified = 0;
let justifiedAt = none<i32>();
/** Whether the first phases mean something, so that a choice among needs should follow them. */
let isGuided = false;
/** Propagations and clauses so far: a measure of time that is the same on every machine. */
export let solverWork: f64 = 0;

/** Starts an empty formula. Everything allocated after the first call belongs to the solver. */
export function solverReset(): void {
  if (arena) arenaRelease(arena);
  else arena = arenaMark();
  variableCount = capacity = nextUntouched = trailSize = propagated = depth = draftSize = 0;
  learntCount = learntCapacity = justified = 0;
  define = null;
  resetOrder();
  isConsistent = true;
  assign(newVariable(true), 0);
}

export function makeLazy(definer: (meaning: i32) => void, hasGuide: bool): void {
  define = definer;
  isGuided = hasGuide;
}

/** `meaning` is not 0. */
export function newLazyVariable(preferred: bool, meaning: i32): i32 {
  const literal = newVariable(preferred);
  meanings[literal >> 1] = meaning;
  return literal;
}

/** Defines, ahead of need, each variable whose meaning passes a test. */
export function defineWhere(passes: (meaning: i32) => bool): void {
  for (let variable = 0; variable < variableCount; variable++)
    if (meanings[variable] && passes(meanings[variable])) defineNow(variable);
}

/** A hard formula gains much from the forward implications of gates that no value has needed yet, so they follow as work is spent. */
function defineAhead(allowance: f64): void {
  const end = solverWork + allowance;
  for (let variable = 0; variable < variableCount && solverWork < end; variable++) if (meanings[variable]) defineNow(variable);
}

function defineNow(variable: i32): void {
  const meaning = meanings[variable];
  meanings[variable] = 0;
  define!(meaning);
}

/** The first choice is tried first. */
export function addNeed(literal: i32, choices: Table<i32>, size: i32): void {
  const need = changetype<Table<i32>>(allocateRaw((<usize>(size + 2)) << 2));
  need[0] = needs[literal];
  need[1] = size;
  for (let index = 0; index < size; index++) need[2 + index] = choices[index];
  needs[literal] = changetype<i32>(need);
}

/** Returns the positive literal. The search first tries `preferred`. */
export function newVariable(preferred: bool): i32 {
  if (variableCount == capacity) grow();
  phase[variableCount] = preferred ? 0 : 1;
  return variableCount++ << 1;
}

function grow(): void {
  const old = capacity;
  capacity = max(512, old * 4);
  value = grown(value, old * 2, capacity * 2);
  watches = grown(watches, old * 6, capacity * 6);
  level = grown(level, old, capacity);
  reason = grown(reason, old, capacity);
  phase = grown(phase, old, capacity);
  seen = grown(seen, old, capacity);
  growOrder(old, capacity);
  trail = grown(trail, old, capacity);
  levelStart = grown(levelStart, old, capacity + 2);
  levelStamp = grown(levelStamp, 0, capacity + 2);
  learnt = grown(learnt, 0, capacity);
  marked = grown(marked, 0, capacity);
  draft = grown(draft, draftSize, capacity * 2);
  meanings = grown(meanings, old, capacity);
  needs = grown(needs, old * 2, capacity * 2);
  justifiedAt = grown(justifiedAt, old, capacity + 2);
}

/** Adds a literal to the clause that `endClause` closes. */
export function addLiteral(literal: i32): void {
  // `seen` has a bit for each sign, so a repeat is dropped here and a tautology shows later.
  const bit = <u8>(1 + (literal & 1));
  if (seen[literal >> 1] & bit) return;
  seen[literal >> 1] |= bit;
  draft[draftSize++] = literal;
}

export function endClause(): void {
  backtrack(0);
  endDefinition();
}

/** Closes a clause of the variable that is being defined, at any depth. That variable's watches have yet to be visited. */
export function endDefinition(): void {
  let size = 0;
  let isSatisfied = false;
  for (let index = 0; index < draftSize; index++) {
    const literal = draft[index];
    const fixed = level[literal >> 1] ? 0 : value[literal];
    if (fixed > 0 || seen[literal >> 1] == 3) isSatisfied = true;
    seen[literal >> 1] = 0;
    if (!fixed) draft[size++] = literal;
  }
  draftSize = 0;
  solverWork += 2;
  if (isSatisfied) return;
  if (size == 1 && depth) draft[size++] = FALSE;
  // The second watch is a literal that is not false, or else the one that will be unassigned first.
  for (let index = 2; index < size && value[draft[1]] < 0; index++) {
    const literal = draft[index];
    if (value[literal] < 0 && level[literal >> 1] <= level[draft[1] >> 1]) continue;
    draft[index] = draft[1];
    draft[1] = literal;
  }
  if (size == 0) isConsistent = false;
  else if (size == 1) assign(draft[0], 0);
  else attach(draft, size, 0);
}

/** After this, the next clause may be started at any depth. */
export function forgetModel(): void {
  backtrack(0);
}

/** After a satisfiable call, and until the next clause. */
export function isTrue(literal: i32): bool {
  return value[literal] > 0;
}

/** Solves with one literal assumed, which may be `TRUE`. Gives up after `conflictLimit` conflicts. */
export function solve(assumption: i32, conflictLimit: i32): i32 {
  backtrack(0);
  const start = solverWork;
  let restarts = 1;
  let untilRestart = 64;
  let learntLimit = learntCount + 4000;
  for (let conflicts = 0; isConsistent;) {
    const conflict = propagate();
    if (conflict) {
      if (depth == 0) isConsistent = false;
      else learn(changetype<Clause>(conflict));
      conflicts++;
      untilRestart--;
    } else if (!isConsistent) break;
    else if (conflicts > conflictLimit) return UNDECIDED;
    else if (untilRestart <= 0) {
      untilRestart = 64 * luby(++restarts);
      backtrack(0);
      defineAhead(solverWork - start);
      if (learntCount < learntLimit) continue;
      deleteClauses();
      learntLimit = learntCount + 2000 + restarts * 4;
    } else {
      if (value[assumption] < 0) return UNSATISFIABLE;
      const literal = value[assumption] ? choose(restarts == 1) : assumption;
      if (literal < 0) return SATISFIABLE;
      levelStart[++depth] = trailSize;
      justifiedAt[depth] = justified;
      assign(literal, 0);
    }
  }
  return UNSATISFIABLE;
}

// @inline
function assign(literal: i32, cause: i32): void {
  value[literal] = 1;
  value[literal ^ 1] = -1;
  level[literal >> 1] = depth;
  reason[literal >> 1] = cause;
  trail[trailSize++] = literal;
}

function attach(literals: Table<i32>, size: i32, glue: i32): i32 {
  const clause = changetype<Clause>(allocateRaw((<usize>(size + HEADER)) << 2));
  clause[0] = size;
  clause[1] = glue;
  for (let index = 0; index < size; index++) clause[HEADER + index] = literals[index];
  watch(literals[0], changetype<i32>(clause), literals[1]);
  watch(literals[1], changetype<i32>(clause), literals[0]);
  return changetype<i32>(clause);
}

function watch(literal: i32, clause: i32, blocker: i32): void {
  const at = literal * 3;
  const length = watches[at + 1];
  if (length == watches[at + 2]) {
    watches[at + 2] = max(8, length * 2);
    const larger = allocateRaw((<usize>watches[at + 2]) << 2);
    if (length) memory.copy(larger, <usize>watches[at], (<usize>length) << 2);
    watches[at] = <i32>larger;
  }
  const list = changetype<Table<i32>>(watches[at]);
  list[length] = clause;
  list[length + 1] = blocker;
  watches[at + 1] = length + 2;
}

/** Returns a clause that has become false, or 0. */
function propagate(): i32 {
  const from = propagated;
  let conflict = 0;
  while (!conflict && propagated < trailSize) {
    const falsified = trail[propagated++] ^ 1;
    if (meanings[falsified >> 1]) defineNow(falsified >> 1);
    const values = value;
    const list = changetype<Table<i32>>(watches[falsified * 3]);
    const length = watches[falsified * 3 + 1];
    let kept = 0;
    for (let index = 0; index < length; index += 2) {
      const clause = changetype<Clause>(list[index]);
      let other = list[index + 1];
      if (!conflict && values[other] <= 0) {
        if (clause[1] < 0) continue;
        other = clause[HEADER] ^ clause[HEADER + 1] ^ falsified;
        if (values[other] <= 0) {
          const end = HEADER + clause[0];
          let at = HEADER + 2;
          while (at < end && values[clause[at]] < 0) at++;
          clause[HEADER] = other;
          if (at < end) {
            clause[HEADER + 1] = clause[at];
            clause[at] = falsified;
            watch(clause[HEADER + 1], changetype<i32>(clause), other);
            continue;
          }
          clause[HEADER + 1] = falsified;
          if (values[other] < 0) conflict = changetype<i32>(clause);
          else assign(other, changetype<i32>(clause));
        }
      }
      list[kept] = changetype<i32>(clause);
      list[kept + 1] = other;
      kept += 2;
    }
    watches[falsified * 3 + 1] = kept;
  }
  solverWork += <f64>(propagated - from);
  return conflict;
}

/** Learns the clause of the first unique implication point, jumps back, and asserts it. */
function learn(conflict: Clause): void {
  let size = 1;
  let open = 0;
  let pivot = -1;
  let index = trailSize;
  markedCount = 0;
  for (let clause = conflict; ; clause = changetype<Clause>(reason[pivot >> 1])) {
    for (let at = HEADER; at < HEADER + clause[0]; at++) {
      const variable = clause[at] >> 1;
      if (clause[at] == pivot || seen[variable] || level[variable] == 0) continue;
      seen[variable] = 1;
      bump(variable, variableCount);
      if (level[variable] == depth) open++;
      else {
        learnt[size++] = clause[at];
        marked[markedCount++] = variable;
      }
    }
    do pivot = trail[--index];
    while (!seen[pivot >> 1]);
    seen[pivot >> 1] = 0;
    if (--open == 0) break;
  }
  learnt[0] = pivot ^ 1;

  let kept = 1;
  for (let at = 1; at < size; at++) if (!isImplied(learnt[at] >> 1, 0)) learnt[kept++] = learnt[at];
  while (markedCount) seen[marked[--markedCount]] = 0;
  let glue = 1;
  stamp++;
  for (let at = 1; at < kept; at++) {
    const literal = learnt[at];
    if (levelStamp[level[literal >> 1]] != stamp) glue++;
    levelStamp[level[literal >> 1]] = stamp;
    if (level[literal >> 1] <= level[learnt[1] >> 1]) continue;
    learnt[at] = learnt[1];
    learnt[1] = literal;
  }
  backtrack(kept > 1 ? level[learnt[1] >> 1] : 0);
  let cause = 0;
  if (kept > 1) {
    cause = attach(learnt, kept, glue);
    if (learntCount == learntCapacity) learnts = grown(learnts, learntCount, (learntCapacity = max(256, learntCount * 2)));
    learnts[learntCount++] = cause;
  }
  assign(learnt[0], cause);
  decay();
}

/** Whether the learnt clause's other literals imply this one. `seen` is 1 for those that they do, and 2 for those that they do not. */
function isImplied(variable: i32, nesting: i32): bool {
  if (!reason[variable] || nesting > 32) return false;
  const clause = changetype<Clause>(reason[variable]);
  for (let at = HEADER; at < HEADER + clause[0]; at++) {
    const other = clause[at] >> 1;
    if (other == variable || level[other] == 0) continue;
    if (!seen[other]) {
      seen[other] = isImplied(other, nesting + 1) ? 1 : 2;
      marked[markedCount++] = other;
    }
    if (seen[other] == 2) return false;
  }
  return true;
}

function backtrack(target: i32): void {
  if (depth <= target) return;
  for (const end = levelStart[target + 1]; trailSize > end;) {
    const literal = trail[--trailSize];
    const variable = literal >> 1;
    value[literal] = 0;
    value[literal ^ 1] = 0;
    phase[variable] = <u8>(literal & 1);
    if (isTouched(variable)) requeue(variable);
    else nextUntouched = min(nextUntouched, variable);
  }
  propagated = trailSize;
  justified = justifiedAt[target + 1];
  depth = target;
}

/** Deletes the worse half of the learnt clauses, by glue and then by age. No clause is a reason that matters at level 0. */
function deleteClauses(): void {
  let threshold = 3;
  for (let worse = learntCount; worse > learntCount >> 1 && threshold < 64; threshold++) {
    worse = 0;
    for (let index = 0; index < learntCount; index++) worse += i32(changetype<Clause>(learnts[index])[1] > threshold);
  }
  let kept = 0;
  for (let index = 0; index < learntCount; index++) {
    const clause = changetype<Clause>(learnts[index]);
    const isOld = index < learntCount >> 1;
    if (clause[1] >= threshold - i32(isOld)) clause[1] = -1;
    else learnts[kept++] = learnts[index];
  }
  learntCount = kept;
}

/** Justifying alone finds most tests soonest. The order of activity is better at proofs, and takes over at the first restart. */
function choose(onlyJustifies: bool): i32 {
  while (heapSize && !(onlyJustifies && define != null)) {
    const variable = takeMostActive();
    if (!value[variable << 1]) return (variable << 1) | phase[variable];
  }
  if (define) return justify();
  while (nextUntouched < variableCount && value[nextUntouched << 1]) nextUntouched++;
  return nextUntouched < variableCount ? (nextUntouched << 1) | phase[nextUntouched] : -1;
}

/** A literal that meets the first open need of the trail, or -1. */
function justify(): i32 {
  const from = justified;
  let best = -1;
  while (best < 0 && justified < trailSize) {
    for (let need = needs[trail[justified]]; best < 0 && need; need = changetype<Table<i32>>(need)[0])
      best = choiceIn(changetype<Table<i32>>(need));
    if (best < 0) justified++;
  }
  solverWork += <f64>((justified - from) >> 1);
  return best;
}

// @inline
function choiceIn(need: Table<i32>): i32 {
  let best = -1;
  for (let at = 2, end = 2 + need[1]; at < end; at++) {
    const literal = need[at];
    if (value[literal] > 0) return -1;
    if (!value[literal] && (best < 0 || (isFavoured(literal) && !isFavoured(best)))) best = literal;
  }
  return best;
}

// @inline
function isFavoured(literal: i32): bool {
  return phase[literal >> 1] == (literal & 1) && (isGuided || isTouched(literal >> 1));
}

/** 1, 1, 2, 1, 1, 2, 4, ... */
function luby(index: i32): i32 {
  const bits = 32 - clz(index);
  return index == (1 << bits) - 1 ? 1 << (bits - 1) : luby(index - (1 << (bits - 1)) + 1);
}
