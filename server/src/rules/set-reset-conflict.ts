import { addTo } from '../base/groups.js';
import { X } from '../base/logic.js';
import { Prover } from '../sat/prover.js';
import { Verdict } from '../sat/solver.js';
import { affected, flipFlops, isReportedElsewhere } from './shared/describe.js';
import type { Rule } from './rule.js';

export const setResetConflict: Rule = {
  id: 'set-reset-conflict',
  severity: 'warning',
  summary: 'Set and reset of one cell can both be active in capture',
  check(model, report) {
    const {
      design,
      setup: { capture },
    } = model;
    const pairs = new Map<string, number[]>();
    for (const state of model.scanFlipFlops) {
      const cell = design.stateCell[state];
      const { clear, preset } = design.elementOf(state);
      if (!clear || !preset || [clear, preset].some((control) => capture.residual(cell, control).value !== X)) continue;
      const sources = [clear, preset].map((control) =>
        capture.inputsOf(cell, control).map((node) => capture.sourceOf(node << 1)),
      );
      if (!sources.flat().some((source) => isReportedElsewhere(capture, source >> 1)))
        addTo(pairs, `${design.cellType[cell]} ${sources.join(' ')}`, state);
    }
    let prover: Prover | undefined;
    for (const states of pairs.values()) {
      const cell = design.stateCell[states[0]];
      const { clear, preset } = design.elementOf(states[0]);
      const solver = (prover ??= new Prover(capture));
      solver.reset();
      const verdict = solver.canBeTrue(
        solver.and([clear, preset].flatMap((control) => (control ? solver.literalOf(cell, control) : []))),
      );
      if (verdict === Verdict.unsatisfiable) continue;
      report({ cell }, () => ({
        message: `Set and reset of ${flipFlops(states)} ${verdict === Verdict.satisfiable ? 'can be' : 'could not be proved never to be'} active together in capture, which leaves the state unknown. Hold one off in test mode.`,
        related: affected(design, states, 'has both'),
      }));
    }
  },
};
