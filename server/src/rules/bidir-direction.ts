import { membersOf } from '../base/groups.js';
import { X } from '../base/logic.js';
import { traced } from './shared/describe.js';
import type { Fix, Rule } from './rule.js';

export const bidirDirection: Rule = {
  id: 'bidir-direction',
  severity: 'error',
  summary: 'A bidirectional port can change direction in shift',
  check(model, report) {
    const {
      design,
      setup: { shift },
    } = model;
    for (const { name, direction, net } of design.ports) {
      for (const driver of direction === 'inout' ? membersOf(design.drivers, net) : []) {
        const { disable } = design.definitionOf(driver);
        if (!disable || shift.isDriving(driver) !== X) continue;
        const cell = design.pinCell[driver];
        const { live, senses } = shift.residual(cell, disable);
        const pin = design.firstPin[cell] + live[0];
        const turn: Fix = {
          title: 'Make it an input during shift',
          apply: (logic) => logic.forcePin(pin, senses[0] > 0 ? 1 : 0, logic.scanEnable()),
        };
        report({ pin }, () => ({
          message: `The direction of ${name} is not fixed in shift, so the chip and the tester may drive it at once.`,
          related: traced(design, shift.pathTo(design.pinNet[pin]).reverse()),
          fixes: senses[0] ? [turn] : [],
        }));
      }
    }
  },
};
