// A truth table of n variables is a bigint of 2^n bits. Bit r is the value where variable i is bit i of r.
import { cached } from './groups.js';
import { gate, invertedIf, variable, type Logic } from './logic.js';

/** A product term: the variables in `care` have the values in `values`. Both are bit masks. */
export interface Cube {
  care: number;
  values: number;
}

export function allOnes(count: number): bigint {
  return (1n << BigInt(2 ** count)) - 1n;
}

const variableTables = new Map<number, bigint>();

export function variableTable(index: number, count: number): bigint {
  return cached(variableTables, count * 32 + index, () => tabulate(count, (row) => ((row >> index) & 1) === 1));
}

export function tabulate(count: number, holds: (row: number) => boolean): bigint {
  let digits = '0b';
  for (let row = 2 ** count - 1; row >= 0; row--) digits += holds(row) ? '1' : '0';
  return BigInt(digits);
}

/** The rows where the expression is surely 0, and those where it is surely 1. */
export function tablesOf(logic: Logic, tableOf: (index: number) => bigint, ones: bigint): [bigint, bigint] {
  if (logic.op === 'constant') return [logic.value === 0 ? ones : 0n, logic.value === 1 ? ones : 0n];
  if (logic.op === 'variable') return [ones ^ tableOf(logic.index), tableOf(logic.index)];
  if (logic.op === 'not') return tablesOf(logic.operand, tableOf, ones).reverse() as [bigint, bigint];
  const { op } = logic;
  return logic.operands
    .map((operand) => tablesOf(operand, tableOf, ones))
    .reduce(([a0, a1], [b0, b1]) =>
      op === 'and' ? [a0 | b0, a1 & b1] : op === 'or' ? [a0 & b0, a1 | b1] : [(a0 & b0) | (a1 & b1), (a0 & b1) | (a1 & b0)],
    );
}

/** The table with one variable held at 0, and at 1. Both still have `count` variables. */
export function cofactors(table: bigint, index: number, count: number): [bigint, bigint] {
  const shift = BigInt(2 ** index);
  const high = table & variableTable(index, count);
  const low = table ^ high;
  return [low | (low << shift), high | (high >> shift)];
}

export function primeImplicants(table: bigint, count: number): Cube[] {
  if (table === 0n) return [];
  if (table === allOnes(count)) return [{ care: 0, values: 0 }];
  const [low, high] = halves(table, count);
  const shared = primeImplicants(low & high, count - 1);
  if (low === high) return shared;
  const known = new Set(shared.map(keyOf));
  const own = (half: bigint, value: number): Cube[] =>
    withVariable(
      primeImplicants(half, count - 1).filter((cube) => !known.has(keyOf(cube))),
      count - 1,
      value,
    );
  return [...shared, ...own(low, 0), ...own(high, 1)];
}

/** A short sum of products that covers `must` and stays within `may` (Minato and Morreale's method). */
export function coverOf(must: bigint, may: bigint, count: number): Cube[] {
  const cover = (lower: bigint, upper: bigint, size: number): [Cube[], bigint] => {
    if (lower === 0n) return [[], 0n];
    if (upper === allOnes(size)) return [[{ care: 0, values: 0 }], upper];
    const [[lower0, lower1], [upper0, upper1]] = [halves(lower, size), halves(upper, size)];
    const [cubes0, table0] = cover(lower0 & ~upper1, upper0, size - 1);
    const [cubes1, table1] = cover(lower1 & ~upper0, upper1, size - 1);
    const [shared, table] = cover((lower0 & ~table0) | (lower1 & ~table1), upper0 & upper1, size - 1);
    const cubes = [...withVariable(cubes0, size - 1, 0), ...withVariable(cubes1, size - 1, 1), ...shared];
    return [cubes, table0 | table | ((table1 | table) << BigInt(2 ** (size - 1)))];
  };
  return cover(must, may | must, count)[0];
}

/** `variables` gives the variable that each bit of a cube stands for. */
export function sumOfProducts(cubes: Cube[], variables: readonly number[]): Logic {
  const product = ({ care, values }: Cube): Logic =>
    gate(
      'and',
      variables.flatMap((index, bit) => ((care >> bit) & 1 ? [invertedIf(!((values >> bit) & 1), variable(index))] : [])),
    );
  return gate('or', cubes.map(product));
}

function halves(table: bigint, count: number): [bigint, bigint] {
  return [table & allOnes(count - 1), table >> BigInt(2 ** (count - 1))];
}

function withVariable(cubes: Cube[], index: number, value: number): Cube[] {
  return cubes.map(({ care, values }) => ({ care: care | (1 << index), values: values | (value << index) }));
}

function keyOf({ care, values }: Cube): number {
  return care * 2 ** 16 + values;
}
