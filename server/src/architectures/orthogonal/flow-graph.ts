// A scheduled data-flow graph whose operations are bound to units, read from JSON.
import { quoted } from '../../base/text.js';
import { parseJson, spanOfValue } from '../../formats/json.js';
import { InputError, type SourceFile } from '../../formats/source.js';

/** A value, and the clock boundaries that it crosses: those after the steps from `born` up to, but not including, `dies`. */
export interface Variable {
  name: string;
  /** The unit that makes it. An input has none. */
  unit: string | undefined;
  born: number;
  dies: number;
  uses: Use[];
}

/** Without a unit, it is the output port of the variable's name. */
export interface Use {
  unit: string | undefined;
  operand: number;
  /** Whether it is in a later step, and so reads a register. */
  isRegistered: boolean;
  /** Whether the unit can hand this operand on unchanged. */
  passes: boolean;
}

const MOST_VARIABLES = 1000;
/** These have an identity on the right only. */
const ONE_SIDED = ['-', '/', '<<', '>>'];
const OPERATORS = ['+', '*', '&', '|', '^', ...ONE_SIDED, 'other'];

/** Throws an `InputError` at the first thing that is wrong. */
export function readFlowGraph(file: SourceFile): Variable[] {
  const fail = (message: string, ...path: PropertyKey[]): never => {
    throw new InputError(message, spanOfValue(file, path));
  };
  const namesAt = (value: unknown, ...path: PropertyKey[]): string[] =>
    Array.isArray(value) && value.length && value.every((name) => typeof name === 'string')
      ? value
      : fail(`${quoted(String(path.at(-1)))} must be a list of names`, ...path);
  const { version = 1, inputs, outputs, operations } = parseJson(file) as Record<string, unknown>;
  if (version !== 1) fail('This file is for a later release of ScanLens', 'version');
  const variables = new Map<string, Variable>();
  const define = (name: string, unit: string | undefined, born: number, ...path: PropertyKey[]): void => {
    if (variables.has(name)) fail(`${quoted(name)} is defined twice`, ...path);
    if (variables.size === MOST_VARIABLES) fail(`There are over ${MOST_VARIABLES} variables`, ...path);
    variables.set(name, { name, unit, born, dies: born, uses: [] });
  };
  namesAt(inputs, 'inputs').forEach((name, index) => define(name, undefined, 1, 'inputs', index));
  if (!Array.isArray(operations)) return fail("'operations' must be a list", 'operations');
  const busy = new Set<string>();
  const checked = operations.map((operation: unknown, index) => {
    const { result, unit, step, operator, operands } = (operation ?? {}) as Record<string, unknown>;
    if (
      typeof result !== 'string' ||
      typeof unit !== 'string' ||
      !Number.isSafeInteger(step) ||
      (step as number) < 1 ||
      !OPERATORS.includes(operator as string)
    )
      return fail(
        `An operation needs a result, a unit, a step from 1 on, and one of the operators ${OPERATORS.join(' ')}`,
        'operations',
        index,
      );
    if (busy.has(`${step as number} ${unit}`)) fail(`${quoted(unit)} has two operations in one step`, 'operations', index);
    busy.add(`${step as number} ${unit}`);
    define(result, unit, step as number, 'operations', index, 'result');
    return {
      result,
      unit,
      step: step as number,
      operator: operator as string,
      operands: namesAt(operands, 'operations', index, 'operands'),
    };
  });
  const find = (name: string, ...path: PropertyKey[]): Variable =>
    variables.get(name) ?? fail(`${quoted(name)} is not defined`, ...path);
  checked.forEach(({ result, unit, step, operator, operands }, index) =>
    operands.forEach((name, operand) => {
      const variable = find(name, 'operations', index, 'operands', operand);
      if (variable.born > step || name === result)
        fail(`${quoted(name)} is used before it is made`, 'operations', index, 'operands', operand);
      const passes = operator !== 'other' && !(operand && ONE_SIDED.includes(operator));
      variable.uses.push({ unit, operand, isRegistered: step > variable.born, passes });
      variable.dies = Math.max(variable.dies, step);
    }),
  );
  namesAt(outputs, 'outputs').forEach((name, index) => {
    const variable = find(name, 'outputs', index);
    variable.uses.push({ unit: undefined, operand: 0, isRegistered: true, passes: true });
    variable.dies = Math.max(variable.dies, variable.born + 1);
  });
  return [...variables.values()];
}
