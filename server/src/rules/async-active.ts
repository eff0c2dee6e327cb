import { X } from '../base/logic.js';
import { asyncControlsAt, statesOf, type AsyncControl } from './shared/async-controls.js';
import { affected, causeOfFixed, flipFlops, groupedBy, traced, whyFixedPhrase } from './shared/describe.js';
import type { Rule } from './rule.js';

export const asyncActive: Rule = {
  id: 'async-active',
  severity: 'error',
  summary: 'A set or reset is held on in shift',
  check(model, report) {
    const {
      design,
      setup: { shift },
    } = model;
    const pinOf = ({ cell, control }: AsyncControl): number =>
      design.firstPin[cell] + (control.variables.find((variable) => shift.values[design.nodeOf(cell, variable)] !== X) ?? 0);
    for (const [net, group] of groupedBy(
      asyncControlsAt(model, 1).filter(({ control }) => control.variables.length),
      (each) => design.pinNet[pinOf(each)],
    )) {
      const states = statesOf(group);
      report(causeOfFixed(shift, net, pinOf(group[0])), () => ({
        message: `${flipFlops(states)} ${states.length > 1 ? 'are' : 'is'} held in set or reset by ${whyFixedPhrase(shift, net)}, so nothing shifts. Correct the tie, or the reset's polarity.`,
        related: [...traced(design, shift.whyFixed(net).reverse()), ...affected(design, states, 'never holds a bit')],
      }));
    }
  },
};
