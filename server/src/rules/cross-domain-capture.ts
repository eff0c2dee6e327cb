import { clockBit, racingClocks } from '../scan/domains.js';
import { affected, flipFlops, groupedBy, senderOf } from './shared/describe.js';
import type { Rule } from './rule.js';

export const crossDomainCapture: Rule = {
  id: 'cross-domain-capture',
  severity: 'info',
  summary: 'Data crosses between two clocks that are pulsed together',
  check(model, report) {
    const {
      design,
      setup,
      settings,
      clockTree: { domain },
    } = model;
    if (setup.clocks.length < 2 || settings.pulseClocks === 'one-at-a-time') return;
    const racing = racingClocks(model);
    const receivers = model.scanFlipFlops.filter((state) => racing[state]);
    setup.clocks.forEach(({ name }, sender) => {
      const reached = receivers.filter((state) => racing[state] & clockBit(sender) && domain[state] !== sender);
      for (const [clock, states] of groupedBy(reached, (state) => domain[state])) {
        report({ cell: design.stateCell[states[0]] }, () => ({
          message: `Data crosses from ${name} to ${flipFlops(states)} on ${setup.clocks[clock].name}. Patterns pulse these clocks apart, or mask the receivers; list them under balancedClocks if their skew is controlled.`,
          related: [
            ...senderOf(model, states[0], (state) => domain[state] === sender),
            ...affected(design, states, 'receives it'),
          ],
        }));
      }
    });
  },
};
