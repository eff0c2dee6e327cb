import { X, type Logic } from '../base/logic.js';
import type { CellFunction } from '../netlist/cell-function.js';

/** Up to this many inputs, values come from a table of 3^n entries that is filled as it is used. */
const MOST_TABULATED = 8;
const UNFILLED = 3;
const tables = new WeakMap<CellFunction, Gate>();

/** A cell's function over its variables in order, quick to evaluate in three values. */
export class Gate {
  readonly size: number;
  private readonly table: Uint8Array | undefined;

  private constructor(readonly cellFunction: CellFunction) {
    this.size = cellFunction.variables.length;
    this.table = this.size <= MOST_TABULATED ? new Uint8Array(3 ** this.size).fill(UNFILLED) : undefined;
  }

  static of(cellFunction: CellFunction): Gate {
    let gate = tables.get(cellFunction);
    if (!gate) tables.set(cellFunction, (gate = new Gate(cellFunction)));
    return gate;
  }

  /** `inputs` starts with 0, 1 or X for each input. */
  valueOf(inputs: Uint8Array): number {
    const { table, cellFunction } = this;
    if (!table) return evaluate(cellFunction.logic, (variable) => inputs[cellFunction.variables.indexOf(variable)]);
    let row = 0;
    for (let index = 0; index < this.size; index++) row = row * 3 + inputs[index];
    if (table[row] === UNFILLED) table[row] = cellFunction.restrict(inputs).value;
    return table[row];
  }
}

function evaluate(logic: Logic, valueOf: (variable: number) => number): number {
  if (logic.op === 'constant') return logic.value;
  if (logic.op === 'variable') return valueOf(logic.index);
  if (logic.op === 'not') return [1, 0, X][evaluate(logic.operand, valueOf)];
  const values = logic.operands.map((operand) => evaluate(operand, valueOf));
  const deciding = logic.op === 'or' ? 1 : 0;
  if (logic.op !== 'xor' && values.includes(deciding)) return deciding;
  return values.includes(X) ? X : logic.op === 'xor' ? values.reduce((a, b) => a ^ b) : 1 - deciding;
}
