import { nodeName } from '../netlist/source-map.js';
import { bypassFix, clockPathOf, obstaclesOf, outputsOf } from './shared/clock-obstacles.js';
import { flipFlops } from './shared/describe.js';
import type { Rule } from './rule.js';

export const generatedClock: Rule = {
  id: 'generated-clock',
  severity: 'error',
  summary: 'A register clocks other flip-flops in shift',
  check(model, report) {
    const { design, clockTree } = model;
    // One divider can clock thousands of cells, so it is reported once, where the fix goes.
    for (const obstacle of obstaclesOf(model, 'register')) {
      for (const [net, states] of outputsOf(model, obstacle)) {
        report({ node: net }, () => ({
          message: `${nodeName(design, obstacle.node)} clocks ${flipFlops(states)} in test mode, so the tester cannot shift ${states.length > 1 ? 'them' : 'it'}.`,
          related: clockPathOf(model, net, states),
          fixes: [bypassFix(model, net, states, clockTree.domain[obstacle.node - design.netCount])],
        }));
      }
    }
  },
};
