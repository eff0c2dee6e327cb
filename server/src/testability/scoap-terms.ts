// SCOAP's rules for any cell function, as expressions that `costOf` prices.
import { constant, gate, not, or, usesOf, type Logic } from '../base/logic.js';
import { allOnes, cofactors, primeImplicants, sumOfProducts, tablesOf, variableTable } from '../base/truth-table.js';
import type { CellFunction } from '../netlist/cell-function.js';

export interface Terms {
  /** What makes the function 0, and 1. */
  values: [Logic, Logic];
  /** For each of its variables, what lets that variable through. */
  sensitizers: Logic[];
}

const known = new WeakMap<CellFunction, Terms>();
const MOST_FOR_PRIMES = 9;

export function termsOf(cellFunction: CellFunction): Terms {
  let terms = known.get(cellFunction);
  if (!terms) known.set(cellFunction, (terms = derive(cellFunction)));
  return terms;
}

/** The least cost of making an expression true (`value` 1) or false, given the cost of each variable's 0 and 1. */
export function costOf(logic: Logic, value: number, costs: Float64Array): number {
  if (logic.op === 'variable') return costs[logic.index * 2 + value];
  if (logic.op === 'not') return costOf(logic.operand, 1 - value, costs);
  if (logic.op === 'constant') return logic.value === value ? 0 : Infinity;
  const { op, operands } = logic;
  if (op === 'xor') {
    let [even, odd] = [0, Infinity];
    for (const operand of operands) {
      const [zero, one] = [costOf(operand, 0, costs), costOf(operand, 1, costs)];
      [even, odd] = [Math.min(even + zero, odd + one), Math.min(even + one, odd + zero)];
    }
    return value ? odd : even;
  }
  const needsAll = (op === 'and') === (value === 1);
  let total = needsAll ? 0 : Infinity;
  for (let index = 0; index < operands.length; index++) {
    const cost = costOf(operands[index], value, costs);
    total = needsAll ? total + cost : Math.min(total, cost);
  }
  return total;
}

/** An expression that reads each variable once already prices like its prime implicants, however wide it is. */
function derive({ logic, variables }: CellFunction): Terms {
  const count = variables.length;
  if (usesOf(logic).length === count || count > MOST_FOR_PRIMES) {
    return {
      values: [not(logic), logic],
      sensitizers: variables.map((variable) => sensitizerIn(logic, variable) ?? constant(0)),
    };
  }
  const [zero, one] = tablesOf(logic, (index) => variableTable(variables.indexOf(index), count), allOnes(count));
  const primes = (table: bigint): Logic => sumOfProducts(primeImplicants(table, count), variables);
  const sensitizers = variables.map((_, position) => {
    const [[zero0, zero1], [one0, one1]] = [cofactors(zero, position, count), cofactors(one, position, count)];
    return primes((zero0 & one1) | (one0 & zero1));
  });
  return { values: [primes(zero), primes(one)], sensitizers };
}

/** The side inputs along the way to a variable's first use. */
function sensitizerIn(logic: Logic, variable: number): Logic | undefined {
  if (logic.op === 'variable') return logic.index === variable ? constant(1) : undefined;
  if (logic.op === 'constant') return undefined;
  if (logic.op === 'not') return sensitizerIn(logic.operand, variable);
  for (const operand of logic.operands) {
    const inner = sensitizerIn(operand, variable);
    if (!inner) continue;
    const sides = logic.operands.filter((side) => side !== operand);
    return gate('and', [
      inner,
      ...sides.map((side) => (logic.op === 'and' ? side : logic.op === 'or' ? not(side) : or(side, not(side)))),
    ]);
  }
  return undefined;
}
