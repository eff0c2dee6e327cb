import { plural } from '../base/text.js';
import { holding } from '../scan/setup.js';
import { Mode } from '../sim/mode.js';
import { affected } from './shared/describe.js';
import type { Rule } from './rule.js';

export const testModeFromRegister: Rule = {
  id: 'test-mode-from-register',
  severity: 'error',
  summary: 'An internal test-mode signal depends on a scan cell',
  check(model, report) {
    const { design, setup } = model;
    const internal = setup.constants.filter(({ net }) => design.portOf(net) < 0);
    if (!internal.length) return;
    const actual = new Mode(design, new Map(holding(setup.constants.filter((constant) => !internal.includes(constant)))));
    for (const { name, net } of internal) {
      const cone = actual.coneOf([net], (state) => !model.mustShift[state] && !model.excluded.has(state));
      const states = model.scanFlipFlops.filter((state) => cone[design.netCount + state]);
      if (!states.length) continue;
      report({ node: net }, () => ({
        message: `${name} is declared constant, but depends on ${plural(states.length, 'scan cell')} and so changes in shift. Drive it from a port, or exclude the register from scan.`,
        related: affected(design, states, 'drives it'),
      }));
    }
  },
};
