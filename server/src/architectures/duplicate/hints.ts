import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { grouped, plural } from '../../base/text.js';
import { Library } from '../../netlist/library/library.js';
import { stateName } from '../../netlist/source-map.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { TestLogic } from '../../scan/test-logic.js';
import type { Hint } from '../shared/hint.js';
import { Duplicator } from './copy.js';
import { byConflict, defaultBudget } from './select.js';

const MOST_HINTS = 3;
/** Only ATPG can tell a gain, so a hint needs a copy that ends nearly all of a conflict, and one among many of the faults. */
const [LEAST_ENDED, LEAST_SHARE] = [0.9, 0.5];

/** The flip-flops whose loads are so much in conflict that a copy is likely to save patterns. */
export function duplicateHints(model: ScanModel, monitor: Monitor): Hint[] {
  const { design, scan } = model;
  if (!model.scanFlipFlops.length || design.scopes[0].template.unit.format === 'bench') return [];
  // Judging makes no gates, and so needs no library.
  const duplicator = new Duplicator(new TestLogic(model, new Library([])));
  stopIfCancelled(monitor);
  const least = LEAST_SHARE * duplicator.candidates.faults;
  const strong = model.flipFlops().flatMap((state) => {
    const candidate = duplicator.candidate(state);
    return typeof candidate !== 'string' && candidate.conflict >= least ? candidate : [];
  });
  return byConflict(model, strong)
    .slice(0, Math.min(MOST_HINTS, defaultBudget(model)))
    .map((candidate) => duplicator.split(candidate))
    .filter(({ conflict, conflictAfter }) => conflict - conflictAfter >= Math.max(least, LEAST_ENDED * conflict))
    .map(({ state, branches, moved, conflict }) => ({
      cell: design.stateCell[state],
      message: `The ${branches.length} loads of this flip-flop need opposite values in test, with a conflict of about ${grouped(Math.round(conflict))}. A copy for ${plural(moved.length, 'load')} may save patterns.${scan.hasScan ? '' : ' Making it also inserts scan.'}`,
      actions: [
        { title: 'Duplicate this register', options: { only: [stateName(design, state)] } },
        { title: 'Duplicate best registers', options: {} },
      ],
    }));
}
