import { clockPathOf, obstaclesOf, passClockFixes } from './shared/clock-obstacles.js';
import { driverPhrase, flipFlops } from './shared/describe.js';
import type { Rule } from './rule.js';

export const clockMerge: Rule = {
  id: 'clock-merge',
  severity: 'error',
  summary: 'Two clock paths meet before a clock pin',
  check(model, report) {
    const { design } = model;
    for (const obstacle of obstaclesOf(model, 'merge')) {
      const { node, states } = obstacle;
      report({ node }, () => ({
        message: `Two clock paths meet at ${driverPhrase(design, node)}, so ${flipFlops(states)} may see a glitch or the wrong clock in shift.`,
        related: clockPathOf(model, node, states),
        fixes: passClockFixes(model, obstacle, 'Select one clock in test mode'),
      }));
    }
  },
};
