import { sizeOf } from '../base/groups.js';
import { X, type Logic } from '../base/logic.js';
import type { CellFunction } from '../netlist/cell-function.js';
import type { Mode } from '../sim/mode.js';
import { Solver, type Verdict } from './solver.js';

const CONFLICT_LIMIT = 20_000;

/** Asks whether a mode's logic can take some values. Ports, states, buses and black boxes are free. */
export class Prover {
  private readonly solver = new Solver();
  private readonly literals = new Map<number, number>();
  private readonly undefinedNodes: number[] = [];

  constructor(private readonly mode: Mode) {}

  /** Forgets the logic of earlier questions, which later ones would otherwise have to satisfy too. */
  reset(): void {
    this.solver.reset();
    this.literals.clear();
  }

  /** The solver's literal for a function of a cell. Negate it with `^ 1`. */
  literalOf(cell: number, cellFunction: CellFunction): number {
    const { live } = this.mode.residual(cell, cellFunction);
    return this.encode(cellFunction.logic, (variable) => {
      const node = this.mode.design.nodeOf(cell, variable);
      return live.includes(variable) ? this.nodeLiteral(node) : this.mode.values[node] === 1 ? 0 : 1;
    });
  }

  and(literals: number[]): number {
    const output = this.solver.newVariable();
    for (const literal of literals) this.solver.addClause([output ^ 1, literal]);
    this.solver.addClause([output, ...literals.map((literal) => literal ^ 1)]);
    return output;
  }

  or(literals: number[]): number {
    return this.and(literals.map((literal) => literal ^ 1)) ^ 1;
  }

  canBeTrue(literal: number): Verdict {
    const { design } = this.mode;
    for (let node; (node = this.undefinedNodes.pop()) !== undefined;) {
      const driver = design.driverOf(node);
      const output =
        driver >= 0 &&
        sizeOf(design.drivers, node) === 1 &&
        this.mode.isDriving(driver) === 1 &&
        design.definitionOf(driver).function;
      if (!output) continue;
      const [own, computed] = [this.nodeLiteral(node), this.literalOf(design.pinCell[driver], output)];
      this.solver.addClause([own ^ 1, computed]);
      this.solver.addClause([own, computed ^ 1]);
    }
    return this.solver.solve({ assuming: literal, conflictLimit: CONFLICT_LIMIT });
  }

  private nodeLiteral(node: number): number {
    let literal = this.literals.get(node);
    if (literal === undefined) {
      this.literals.set(node, (literal = this.solver.newVariable()));
      this.undefinedNodes.push(node);
    }
    return literal;
  }

  private encode(logic: Logic, literalOf: (variable: number) => number): number {
    if (logic.op === 'constant') return logic.value === X ? this.solver.newVariable() : 1 - logic.value;
    if (logic.op === 'variable') return literalOf(logic.index);
    if (logic.op === 'not') return this.encode(logic.operand, literalOf) ^ 1;
    const operands = logic.operands.map((operand) => this.encode(operand, literalOf));
    if (logic.op !== 'xor') return this[logic.op](operands);
    return operands.reduce((a, b) => this.or([this.and([a, b ^ 1]), this.and([a ^ 1, b])]));
  }
}
