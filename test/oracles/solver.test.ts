import { expect } from 'vitest';
import { Solver, Verdict } from '../../server/src/sat/solver.js';
import { seeded } from '../support/generated.mjs';
import { execute, IS_LONG, testWith } from '../support/tools.js';

function cadical(variables: number, clauses: number[][]) {
  const input = `p cnf ${variables} ${clauses.length}\n${clauses.map((clause) => `${clause.join(' ')} 0\n`).join('')}`;
  return { 10: Verdict.satisfiable, 20: Verdict.unsatisfiable }[execute('cadical', ['-q', '-n'], { input }).status];
}

/** Adds the clauses in two halves with a call between, as an incremental user would. The last clause, a unit, is assumed. */
function ours(solver: Solver, variables: number, clauses: number[][]) {
  solver.reset();
  const literals = Array.from({ length: variables }, () => solver.newVariable());
  const literalOf = (signed: number) => literals[Math.abs(signed) - 1] ^ Number(signed < 0);
  clauses.slice(0, -1).forEach((clause, index) => {
    if (index === clauses.length >> 1) solver.solve();
    solver.addClause(clause.map(literalOf));
  });
  const verdict = solver.solve({ assuming: literalOf(clauses.at(-1)[0]) });
  if (verdict === Verdict.satisfiable)
    expect(clauses.every((clause) => clause.some((signed) => solver.isTrue(literalOf(signed))))).toBe(true);
  return verdict;
}

const FORMULAS = IS_LONG ? 1000 : 300;

testWith('cadical')(`the solver agrees with CaDiCaL on ${FORMULAS} random formulas near the threshold`, () => {
  const solver = new Solver();
  const random = seeded(1);
  const verdicts = [0, 0];
  let weakenedDiffer = 0;
  for (let formula = 0; formula < FORMULAS; formula++) {
    // The few large ones take enough conflicts to delete learnt clauses.
    const variables = formula % 100 === 0 ? 220 : 5 + random(120);
    const clause = (size: number) => Array.from({ length: size }, () => (1 + random(variables)) * (random(2) ? 1 : -1));
    const clauses = [
      ...Array.from({ length: Math.round(variables * 4.2) }, () => clause(formula % 4 === 1 ? 2 + random(4) : 3)),
      clause(1),
    ];
    const expected = cadical(variables, clauses);
    expect(ours(solver, variables, clauses), `formula ${formula}`).toBe(expected);
    verdicts[expected]++;
    if (variables < 100 && ours(solver, variables, clauses.slice(10)) !== expected) weakenedDiffer++;
  }
  expect(Math.min(...verdicts)).toBeGreaterThan(FORMULAS / 5);
  // The control: the comparison does notice a solver that loses clauses.
  expect(weakenedDiffer).toBeGreaterThan(FORMULAS / 100);
});
