import { netName } from '../netlist/source-map.js';
import { blockBranchFix, dataBranches } from './shared/data-branches.js';
import { affected, flipFlops, livePath } from './shared/describe.js';
import type { Rule } from './rule.js';

export const clockAsData: Rule = {
  id: 'clock-as-data',
  severity: 'warning',
  summary: 'A test clock reaches the data input of a scan cell',
  check(model, report) {
    const { design, setup } = model;
    if (!setup.clocks.length) return;
    for (const { pin, net, states } of dataBranches(model, model.clocked)) {
      report({ pin }, () => ({
        message: `The clock ${netName(design, net)} reaches the data input of ${flipFlops(states)}, where it races its own edge.`,
        related: [
          ...livePath(setup.capture, net, model.dataInputsOf(states[0])),
          ...affected(design, states, 'may capture an unknown value'),
        ],
        fixes: [blockBranchFix(pin, 0)],
      }));
    }
  },
};
