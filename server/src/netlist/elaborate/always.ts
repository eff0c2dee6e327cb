import type { Always, Assignment, Expression, Statement } from '../../formats/verilog/syntax.js';
import { yosysCell } from '../library/built-in.js';
import { NotStructural, ONE, ZERO, type Builder } from './builder.js';
import type { Expressions } from './expressions.js';

/** Makes flip-flops, latches or gates of an `always` block that assigns one register. */
export function lowerAlways(always: Always, builder: Builder, expressions: Expressions): void {
  const refuse = (why: string): never => {
    throw new NotStructural(`an 'always' block ${why}`, always);
  };
  const targets = assignmentsIn(always.body).map(({ target }) => target);
  const [first] = targets;
  if (!targets.length) return;
  const register = expressions.target(first);
  if (first.kind !== 'name' || targets.some((target) => String(expressions.target(target)) !== String(register))) {
    refuse('with more than one register');
  }

  /** What each bit becomes after a statement. Where nothing is known before, one branch's value serves for both. */
  const run = (statement: Statement | undefined, before: Outcome): Outcome => {
    if (!statement) return before;
    if (statement.kind === 'block') return statement.statements.reduce((outcome, inner) => run(inner, outcome), before);
    if (statement.kind === 'assignment') return { values: expressions.sized(statement.value, register.length), isAssigned: ONE };
    const condition = expressions.truth(statement.condition);
    const [then, otherwise] = [run(statement.then, before), run(statement.otherwise, before)];
    const choose = (whenOne: number, whenZero: number): number =>
      expressions.mux(condition, whenOne, whenZero, statement.condition);
    const [a, b] = [then.values ?? otherwise.values, otherwise.values ?? then.values];
    return {
      values: a && b && a.map((bit, index) => choose(bit, b[index])),
      isAssigned: choose(then.isAssigned, otherwise.isAssigned),
    };
  };

  if (!always.edges.length) {
    const { values = [], isAssigned } = run(always.body, { values: undefined, isAssigned: ZERO });
    values.forEach((value, index) => {
      if (isAssigned === ONE) expressions.assign(register[index], value, first);
      else builder.addImplied(yosysCell('$_DLATCH_P_', 'expression'), [value, isAssigned, register[index]], first);
    });
    return;
  }

  // Every edge but the clock's must be tested by the leading `if`s, in order of priority.
  const edges = always.edges.map(({ rising, signal }) => ({ rising, bit: expressions.bits(signal)[0] }));
  const controls: { bit: number; rising: boolean; values: number[] }[] = [];
  let body: Statement | undefined = always.body;
  while (edges.length > 1) {
    while (body?.kind === 'block' && body.statements.length === 1) body = body.statements[0];
    if (body?.kind !== 'if') return refuse('with more than one clock');
    const [signal, isHigh] = levelTested(body.condition);
    const tested = signal.kind === 'name' ? expressions.bits(signal)[0] : undefined;
    const index = edges.findIndex(({ bit, rising }) => bit === tested && rising === isHigh);
    const values = run(body.then, { values: undefined, isAssigned: ZERO }).values ?? [];
    if (index < 0 || !values.length || values.some((bit) => bit !== ZERO && bit !== ONE)) refuse('whose reset is not a constant');
    controls.push({ ...edges.splice(index, 1)[0], values });
    body = body.otherwise;
  }
  if (controls.length > 2) refuse('with more than a set and a reset');
  const polarity = ({ rising }: { rising: boolean }): string => (rising ? 'P' : 'N');
  const [clock] = edges;
  (run(body, { values: register, isAssigned: ONE }).values ?? []).forEach((next, index) => {
    const add = (name: string, ...pins: number[]): void =>
      builder.addImplied(yosysCell(name, 'expression'), [next, clock.bit, ...pins, register[index]], first);
    if (!controls.length) return add(`$_DFF_${polarity(clock)}_`);
    const [main] = controls;
    const isSet = main.values[index] === ONE;
    if (controls.length === 1) return add(`$_DFF_${polarity(clock)}${polarity(main)}${isSet ? 1 : 0}_`, main.bit);
    const [winner, loser] = controls.map(({ bit, rising }) => (rising ? bit : expressions.not(bit, first)));
    if (controls[1].values[index] === main.values[index]) {
      return add(`$_DFF_${polarity(clock)}P${isSet ? 1 : 0}_`, expressions.gate('or', winner, loser, first));
    }
    // The cell's own reset wins over its set.
    const reset = isSet ? expressions.gate('and', loser, expressions.not(winner, first), first) : winner;
    add(`$_DFFSR_${polarity(clock)}PP_`, isSet ? winner : loser, reset);
  });
}

interface Outcome {
  values: number[] | undefined;
  /** A bit that is 1 when the register has been assigned. */
  isAssigned: number;
}

function assignmentsIn(statement: Statement | undefined): Assignment[] {
  if (!statement) return [];
  if (statement.kind === 'assignment') return [statement];
  return (statement.kind === 'block' ? statement.statements : [statement.then, statement.otherwise]).flatMap(assignmentsIn);
}

/** Reads `s`, `!s`, `~s` and `s == 0` as a signal and the level at which the condition holds. */
function levelTested(condition: Expression): [Expression, boolean] {
  if (condition.kind === 'unary' && '!~'.includes(condition.operator)) return [condition.operand, false];
  if (condition.kind !== 'binary' || !/^[=!]=/.test(condition.operator)) return [condition, true];
  const [signal, level] = condition.operands;
  const isOne = level.kind === 'integer' ? level.value === 1 : level.kind === 'literal' && level.digits.endsWith('1');
  return [signal, isOne === condition.operator.startsWith('=')];
}
