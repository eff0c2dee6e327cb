import { constant, substitute, usesOf, variable, X, type Logic, type Value } from '../base/logic.js';
import { allOnes, cofactors, tablesOf, variableTable } from '../base/truth-table.js';

/** Up to this many variables, a function is analysed exactly, by its truth table. Wider ones are plain gates. */
const MOST_TABULATED = 12;

/** What is left of a function once some of its variables are fixed. */
export interface Residual {
  /** X unless the function is constant. */
  value: Value;
  /** The variables that can still change it. */
  live: readonly number[];
  /** For each live variable: 1 if the function follows it, -1 if it opposes it, 0 if that depends on the others. */
  senses: readonly number[];
}

/** A function of a cell. Its variables are the cell's pins, followed by its state elements. */
export class CellFunction {
  readonly variables: readonly number[];
  private readonly residuals = new Map<number, Residual>();
  private unconstrained: Residual | undefined;

  constructor(readonly logic: Logic) {
    this.variables = [...new Set(usesOf(logic))];
  }

  /** With no variable fixed. */
  get free(): Residual {
    return (this.unconstrained ??= this.analyse(new Uint8Array(this.variables.length).fill(X)));
  }

  /** `values` holds 0, 1 or X for each of `variables`. */
  restrict(values: ArrayLike<number>): Residual {
    const count = this.variables.length;
    let key = 0;
    for (let index = 0; index < count; index++) key = key * 3 + (X - values[index]);
    if (key === 0) return this.free;
    if (count > MOST_TABULATED) return this.analyse(values);
    let residual = this.residuals.get(key);
    if (!residual) this.residuals.set(key, (residual = this.analyse(values)));
    return residual;
  }

  /** As `restrict`, with the fixed values given by variable. */
  given(fixed: Record<number, number | undefined>): Residual {
    return this.restrict(this.variables.map((index) => fixed[index] ?? X));
  }

  private analyse(values: ArrayLike<number>): Residual {
    const valueOf = new Map(this.variables.map((index, position) => [index, values[position] as Value]));
    const logic = substitute(this.logic, (index) =>
      valueOf.get(index) === X ? variable(index) : constant(valueOf.get(index) ?? X),
    );
    const open = [...new Set(usesOf(logic))];
    if (open.length > MOST_TABULATED) return { value: X, live: open, senses: structuralSenses(logic, open) };
    const ones = allOnes(open.length);
    const [zero, one] = tablesOf(logic, (index) => variableTable(open.indexOf(index), open.length), ones);
    const live: number[] = [];
    const senses: number[] = [];
    open.forEach((index, position) => {
      const [[one0, one1], [zero0, zero1]] = [cofactors(one, position, open.length), cofactors(zero, position, open.length)];
      if (one0 === one1 && zero0 === zero1) return;
      live.push(index);
      senses.push((zero | one) !== ones ? 0 : (one0 & ~one1) === 0n ? 1 : (one1 & ~one0) === 0n ? -1 : 0);
    });
    return { value: zero === ones ? 0 : one === ones ? 1 : X, live, senses };
  }
}

/** Whether the function is now a buffer or an inverter. */
export function isSensitized({ live, senses }: Residual): boolean {
  return live.length === 1 && senses[0] !== 0;
}

function structuralSenses(root: Logic, variables: number[]): number[] {
  const senses = new Map<number, number>();
  const visit = (logic: Logic, sense: number): void => {
    if (logic.op === 'variable') senses.set(logic.index, (senses.get(logic.index) ?? sense) === sense ? sense : 0);
    else if (logic.op === 'not') visit(logic.operand, 0 - sense);
    else if (logic.op !== 'constant') for (const operand of logic.operands) visit(operand, logic.op === 'xor' ? 0 : sense);
  };
  visit(root, 1);
  return variables.map((index) => senses.get(index) ?? 0);
}
