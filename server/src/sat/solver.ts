import { Kernel } from '../sim/kernel.js';

export const Verdict = { unsatisfiable: 0, satisfiable: 1, undecided: 2 } as const;
export type Verdict = (typeof Verdict)[keyof typeof Verdict];

/** The kernels' incremental SAT solver. A literal is `variable << 1 | negated`; literal 0 is true and literal 1 is false. */
export class Solver {
  private readonly call = new Kernel().call;

  constructor() {
    this.reset();
  }

  reset(): void {
    this.call.solverReset();
  }

  /** Returns the positive literal. */
  newVariable(): number {
    return this.call.newVariable(0);
  }

  addClause(literals: Iterable<number>): void {
    for (const literal of literals) this.call.addLiteral(literal);
    this.call.endClause();
  }

  solve({ assuming = 0, conflictLimit = 2 ** 31 - 2 } = {}): Verdict {
    return this.call.solve(assuming, conflictLimit) as Verdict;
  }

  /** In the solution that the last call found. */
  isTrue(literal: number): boolean {
    return this.call.isTrue(literal) !== 0;
  }
}
