import { X } from '../base/logic.js';
import { stateName } from '../netlist/source-map.js';
import { reachPhrase } from './shared/describe.js';
import type { Rule } from './rule.js';

export const nonScanCell: Rule = {
  id: 'non-scan-cell',
  severity: 'warning',
  summary: 'A flip-flop that matters is not on a chain',
  check(model, report) {
    const { design, scan } = model;
    for (const state of scan.hasScan ? model.flipFlops() : []) {
      const node = design.netCount + state;
      if (
        model.mustShift[state] ||
        !model.isMeantForScan(state) ||
        !model.observed[node] ||
        model.setup.capture.values[node] !== X
      )
        continue;
      report({ cell: design.stateCell[state] }, () => ({
        message: `${stateName(design, state)} is not a scan cell, so its value is unknown after a load, and that reaches ${reachPhrase(model, [node])}. Add it to a chain, or exclude it.`,
      }));
    }
  },
};
