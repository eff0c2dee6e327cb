import { plural } from '../base/text.js';
import { stateName } from '../netlist/source-map.js';
import { shiftInputOf } from '../scan/chains.js';
import { affected, isUnresolved } from './shared/describe.js';
import type { Rule } from './rule.js';

export const chainOrphan: Rule = {
  id: 'chain-orphan',
  severity: 'error',
  summary: 'A scan cell is on no chain',
  check(model, report) {
    const { design, scan } = model;
    for (const states of scan.orphans) {
      if (isUnresolved(design, model.setup.shift.sourceOf(shiftInputOf(model.setup, states[0])) >> 1)) continue;
      const others = states.length > 1 ? ` and the ${plural(states.length - 1, 'scan cell')} after it are` : ' is';
      report({ cell: design.stateCell[states[0]] }, () => ({
        message: `${stateName(design, states[0])}${others} on no chain from a scan-in to a scan-out. Stitch ${states.length > 1 ? 'them' : 'it'} in.`,
        related: affected(design, states.slice(1), 'follows it'),
      }));
    }
  },
};
