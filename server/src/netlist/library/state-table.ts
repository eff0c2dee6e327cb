import { indices } from '../../base/groups.js';
import { LIMITS } from '../../base/limits.js';
import { and, constant, invertedIf, not, or, variable, X, type Logic } from '../../base/logic.js';
import { allOnes, coverOf, sumOfProducts, tabulate } from '../../base/truth-table.js';
import { InputError } from '../../formats/source.js';
import type { TableRow } from '../../formats/verilog/syntax.js';
import type { StateDraft } from '../cell-type.js';

/** A row with its inputs as bit masks. Rows that need an unknown input never apply, and are dropped. */
interface Rule {
  care: number;
  values: number;
  edge: { input: number; rises: boolean; falls: boolean } | undefined;
  state: string | undefined;
  output: string;
}

/** The function of a combinational table, over the variables `inputs`. */
export function logicFromTable(rows: TableRow[], inputs: number[]): Logic {
  const rules = compile(rows, inputs.length);
  const outputs = indices(2 ** inputs.length).map((row) => rules.find((rule) => matches(rule, row, 0))?.output ?? 'x');
  const where = (output: string): Logic => minimal(inputs, (row) => outputs[row] === output);
  return or(where('1'), and(constant(X), where('x')));
}

/** The flip-flop or latch that a sequential table describes. Throws an `InputError` if it is neither. */
export function stateFromTable(rows: TableRow[], inputs: number[], self: number): StateDraft {
  const rules = compile(rows, inputs.length);
  const size = 2 ** inputs.length;
  const outcome = (applies: (rule: Rule) => boolean, row: number, state: number): string | undefined =>
    rules.find((rule) => applies(rule) && matches(rule, row, state))?.output.replace('-', String(state));
  // What the levels alone make of the state, where that does not depend on the state.
  const forced = indices(size).map((row) => {
    const [from0, from1] = [0, 1].map((state) => outcome(({ edge }) => !edge, row, state));
    return from0 === from1 ? from0 : undefined;
  });
  const clocks = indices(inputs.length * 2).flatMap((event) => {
    const [input, level] = [event >> 1, event & 1];
    const applies = ({ edge }: Rule): boolean => edge?.input === input && (level ? edge.rises : edge.falls);
    // Rows of twice the size: the top bit is the present state.
    const next = indices(size * 2).map((row) => {
      const after = (row & (size - 1) & ~(1 << input)) | (level << input);
      return forced[after] ? undefined : outcome(applies, after, row >= size ? 1 : 0);
    });
    return next.some((value, row) => value === (row >= size ? '0' : '1')) ? [{ input, level, next }] : [];
  });
  const known = (values: (string | undefined)[], variables: number[]): Logic =>
    minimal(
      variables,
      (row) => values[row] === '1',
      (row) => values[row] === '0',
    );
  if (clocks.length > 1) throw new InputError('its table has more than one clock edge');
  if (!clocks.length) {
    const isOpen = (row: number): boolean => forced[row] === '0' || forced[row] === '1';
    if (!forced.some((_, row) => isOpen(row))) throw new InputError('its table never sets the state');
    return { kind: 'latch', clock: minimal(inputs, isOpen), next: known(forced, inputs) };
  }
  const [{ input, level, next }] = clocks;
  const asynchronous = (value: string): Logic => minimal(inputs, (row) => forced[row] === value || forced[row] === 'x');
  return {
    kind: 'flip-flop',
    clock: invertedIf(!level, variable(inputs[input])),
    next: known(next, [...inputs, self]),
    ...separate(asynchronous('0'), asynchronous('1'), forced, inputs),
  };
}

/** Where one control wins over the other, the table says "clear and not preset"; a library would say "clear". */
function separate(clear: Logic, preset: Logic, forced: (string | undefined)[], inputs: number[]): Partial<StateDraft> {
  if (forced.includes('x')) return { clear, preset };
  const loser = (value: string): Logic =>
    minimal(
      inputs,
      (row) => forced[row] === value,
      (row) => !forced[row],
    );
  return clear.op === 'and' ? { clear: loser('0'), preset, whenBoth: 1 } : { clear, preset: loser('1'), whenBoth: 0 };
}

/** A short expression that is true on the rows `isOne` and false on the rows `isZero`. */
function minimal(variables: number[], isOne: (row: number) => boolean, isZero = (row: number): boolean => !isOne(row)): Logic {
  const count = variables.length;
  const [one, zero] = [tabulate(count, isOne), tabulate(count, isZero)];
  const [direct, inverse] = [coverOf(one, allOnes(count) ^ zero, count), coverOf(zero, allOnes(count) ^ one, count)];
  return inverse.length && inverse.length < direct.length
    ? not(sumOfProducts(inverse, variables))
    : sumOfProducts(direct, variables);
}

function matches({ care, values, state }: Rule, row: number, present: number): boolean {
  return (row & care) === values && state !== 'x' && state !== String(1 - present);
}

const EDGES: Record<string, string | undefined> = { r: '01', p: '01', f: '10', n: '10', '*': '??' };

function compile(rows: TableRow[], inputCount: number): Rule[] {
  if (inputCount > LIMITS.tableInputs) throw new InputError(`its table has over ${LIMITS.tableInputs} inputs`);
  if (rows.length * 2 ** inputCount > 2 ** 20) throw new InputError('its table is too large');
  return rows.flatMap(({ inputs, state, output }) => {
    if (inputs.length !== inputCount) throw new InputError(`a row of its table has ${inputs.length} inputs, not ${inputCount}`);
    const rule: Rule = { care: 0, values: 0, edge: undefined, state, output };
    inputs.forEach((symbol, input) => {
      const edge = EDGES[symbol] ?? symbol;
      if (edge.length === 2) rule.edge = { input, rises: /[0?b][1?b]/.test(edge), falls: /[1?b][0?b]/.test(edge) };
      else if (symbol === '0' || symbol === '1') rule.care |= 1 << input;
      if (symbol === '1') rule.values |= 1 << input;
    });
    return inputs.includes('x') ? [] : [rule];
  });
}
