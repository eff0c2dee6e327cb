import { reachable } from '../base/graph.js';
import { X } from '../base/logic.js';
import { blockBranchFix, dataBranches } from './shared/data-branches.js';
import { affected, flipFlops, livePath } from './shared/describe.js';
import type { Rule } from './rule.js';

export const resetAsData: Rule = {
  id: 'reset-as-data',
  severity: 'warning',
  summary: 'A reset port also reaches the data input of a scan cell',
  check(model, report) {
    const {
      design,
      setup: { capture, resets },
    } = model;
    for (const { name, net: port, value } of resets.filter(({ net }) => capture.values[net] === X)) {
      const reached = reachable(capture.fanout, [port]);
      const resetsSomething = model.scanFlipFlops.some((state) => {
        const { clear, preset } = design.elementOf(state);
        return [clear, preset].some((control) =>
          capture.inputsOf(design.stateCell[state], control).some((node) => reached[node]),
        );
      });
      for (const { pin, net, states } of resetsSomething ? dataBranches(model, reached) : []) {
        report({ pin }, () => ({
          message: `The reset ${name} also reaches the data input of ${flipFlops(states)}, where a reset pulse races the capture.`,
          related: [...livePath(capture, net, model.dataInputsOf(states[0])), ...affected(design, states, 'reads it as data')],
          fixes: [blockBranchFix(pin, (capture.sourceOf(net << 1) & 1) === value ? 0 : 1)],
        }));
      }
    }
  },
};
