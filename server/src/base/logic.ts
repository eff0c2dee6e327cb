/** An unknown value. Nets and constants are 0, 1 or X. */
export const X = 2;
export type Bit = 0 | 1;
export type Value = Bit | typeof X;

/** A Boolean expression over numbered variables. The constructors below fold constants. */
export type Logic =
  | { op: 'constant'; value: Value }
  | { op: 'variable'; index: number }
  | { op: 'not'; operand: Logic }
  | { op: 'and' | 'or' | 'xor'; operands: Logic[] };

export function constant(value: Value): Logic {
  return { op: 'constant', value };
}

export function variable(index: number): Logic {
  return { op: 'variable', index };
}

export function not(operand: Logic): Logic {
  if (operand.op === 'constant') return operand.value === X ? operand : constant(operand.value ? 0 : 1);
  return operand.op === 'not' ? operand.operand : { op: 'not', operand };
}

export function invertedIf(condition: boolean, operand: Logic): Logic {
  return condition ? not(operand) : operand;
}

export function gate(op: 'and' | 'or' | 'xor', operands: Logic[]): Logic {
  const ones = operands.filter((operand) => isConstant(operand, 1)).length;
  if (op === 'and' && operands.some((operand) => isConstant(operand, 0))) return constant(0);
  if (op === 'or' && ones) return constant(1);
  const rest = operands.filter((operand) => operand.op !== 'constant' || operand.value === X);
  const result: Logic = rest.length > 1 ? { op, operands: rest } : (rest.at(0) ?? constant(op === 'and' ? 1 : 0));
  return invertedIf(op === 'xor' && ones % 2 === 1, result);
}

export const and = (...operands: Logic[]): Logic => gate('and', operands);
export const or = (...operands: Logic[]): Logic => gate('or', operands);

export function isConstant(logic: Logic, value: Value): boolean {
  return logic.op === 'constant' && logic.value === value;
}

export function substitute(logic: Logic, replacement: (index: number) => Logic): Logic {
  if (logic.op === 'constant') return logic;
  if (logic.op === 'variable') return replacement(logic.index);
  if (logic.op === 'not') return not(substitute(logic.operand, replacement));
  return gate(
    logic.op,
    logic.operands.map((operand) => substitute(operand, replacement)),
  );
}

/** Every use of a variable, in order, with repeats. */
export function usesOf(logic: Logic, uses: number[] = []): number[] {
  if (logic.op === 'variable') uses.push(logic.index);
  else if (logic.op === 'not') usesOf(logic.operand, uses);
  else if (logic.op !== 'constant') for (const operand of logic.operands) usesOf(operand, uses);
  return uses;
}

/** In Verilog's notation. */
export function formatLogic(logic: Logic, nameOf: (index: number) => string, isNested = false): string {
  if (logic.op === 'constant') return '01x'[logic.value];
  if (logic.op === 'variable') return nameOf(logic.index);
  if (logic.op === 'not') return `!${formatLogic(logic.operand, nameOf, true)}`;
  const text = logic.operands
    .map((operand) => formatLogic(operand, nameOf, true))
    .join({ and: ' & ', or: ' | ', xor: ' ^ ' }[logic.op]);
  return isNested ? `(${text})` : text;
}
