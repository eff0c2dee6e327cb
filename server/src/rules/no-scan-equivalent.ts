import { ScanEquivalents } from '../scan/scan-equivalent.js';
import { affected, flipFlops, groupedBy } from './shared/describe.js';
import type { Rule } from './rule.js';

export const noScanEquivalent: Rule = {
  id: 'no-scan-equivalent',
  severity: 'warning',
  summary: 'The library has no scan cell for a flip-flop',
  check(model, report, { library }) {
    const { design, scan } = model;
    const equivalents = new ScanEquivalents(model.tied, library);
    const lacking = model.flipFlops().filter((state) => {
      const cell = design.stateCell[state];
      if (
        design.typeOf(cell).origin !== 'liberty' ||
        design.elementOf(state).scan ||
        scan.isScanCell[state] ||
        scan.isOnChain[state]
      )
        return false;
      return model.isMeantForScan(state) && !equivalents.find(cell);
    });
    for (const [type, states] of groupedBy(lacking, (state) => design.cellType[design.stateCell[state]])) {
      report({ type: design.stateCell[states[0]] }, () => ({
        message: `The library has no scan cell that behaves like ${design.types[type].name}. Insertion will put a mux before ${states.length > 1 ? 'each of its' : 'its'} ${flipFlops(states)}.`,
        related: affected(design, states, 'needs a mux'),
      }));
    }
  },
};
