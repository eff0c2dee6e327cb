import { membersOf } from '../base/groups.js';
import { listOf } from '../base/text.js';
import { cellName, nodeName } from '../netlist/source-map.js';
import { clockPathOf, obstaclesOf, passClockFixes } from './shared/clock-obstacles.js';
import { flipFlops } from './shared/describe.js';
import type { Rule } from './rule.js';

export const gatedClock: Rule = {
  id: 'gated-clock',
  severity: 'error',
  summary: 'A gate on a clock path can block the shift clock',
  check(model, report) {
    const { design, setup } = model;
    for (const obstacle of obstaclesOf(model, 'gate')) {
      const { node, states, carriers } = obstacle;
      report({ node }, () => {
        const cell = design.pinCell[design.driverOf(node)];
        const sides = [...membersOf(setup.shift.fanin, node)].filter((input) => input !== design.nodeOf(cell, carriers[0]));
        return {
          message: `${cellName(design, cell)} gates the clock of ${flipFlops(states)} with ${listOf(sides.map((input) => nodeName(design, input)))}, which is not fixed in shift.`,
          related: clockPathOf(model, node, states),
          fixes: passClockFixes(model, obstacle, 'Let the clock through in test mode'),
        };
      });
    }
  },
};
