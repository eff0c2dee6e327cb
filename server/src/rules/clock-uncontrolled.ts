import { bypassFix, clockPathOf, obstaclesOf } from './shared/clock-obstacles.js';
import { driverPhrase, flipFlops } from './shared/describe.js';
import type { Rule } from './rule.js';

export const clockUncontrolled: Rule = {
  id: 'clock-uncontrolled',
  severity: 'error',
  summary: 'A clock pin has no path from a test clock',
  check(model, report) {
    const { design } = model;
    for (const { node, states } of obstaclesOf(model, 'uncontrolled')) {
      const advice = design.portOf(node) >= 0 ? 'Declare it as a clock, or' : 'Bring the clock out to a port, or';
      report({ node }, () => ({
        message: `The clock of ${flipFlops(states)} comes from ${driverPhrase(design, node)}, which is not a test clock. ${advice} switch to one in test mode.`,
        related: clockPathOf(model, node, states),
        fixes: [bypassFix(model, node, states, -1)],
      }));
    }
  },
};
