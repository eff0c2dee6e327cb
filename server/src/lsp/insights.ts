import { duplicateHints } from '../architectures/duplicate/hints.js';
import { retimeHints } from '../architectures/retime/hints.js';
import type { Monitor } from '../base/monitor.js';
import { locationOf, type Location } from '../formats/source.js';
import { cellPlace, stateName } from '../netlist/source-map.js';
import type { ScanModel } from '../scan/scan-model.js';
import { selectFlipFlops, type SelectionOptions } from '../testability/selection.js';
import type { Analysis } from '../jobs/analysis.js';
import type { Timing } from '../timing/timing.js';
import { hintAt, type Hint } from './hints.js';

export interface Suggestions {
  candidates: number;
  basis: string;
  /** `gain` is in points of estimated coverage. */
  picks: { name: string; at: Location; gain: number | undefined }[];
}

/** A tenth of what the command line spends, so that the lenses follow an edit closely. */
const BUDGET = 3e8;

export function suggestFlipFlops(model: ScanModel, options: SelectionOptions, monitor: Monitor): Suggestions {
  const { design } = model;
  const { picks, candidates, coverage, basis } = selectFlipFlops(model, { ...options, budget: BUDGET }, monitor);
  return {
    candidates,
    basis,
    picks: picks.map((state, index) => ({
      name: stateName(design, state),
      at: locationOf(cellPlace(design, design.stateCell[state])),
      gain: index + 1 < coverage.length ? coverage[index + 1] - coverage[index] : undefined,
    })),
  };
}

/** Retiming and duplication, where they are estimated to gain something. */
export function architectureHints(analysis: Analysis, timing: Timing, monitor: Monitor): Hint[] {
  const model = analysis.whole();
  // A design that has another structure already is not one for these two.
  if (analysis.structures.some(({ id }) => id !== 'retime' && id !== 'duplicate')) return [];
  const found = { retime: retimeHints(timing, analysis.project.library), duplicate: duplicateHints(model, monitor) };
  return Object.entries(found).flatMap(([job, hints]) =>
    hints.map(({ cell, message, actions }) =>
      hintAt(
        cellPlace(model.design, cell),
        job,
        message,
        actions.map((action) => ({ ...action, job })),
      ),
    ),
  );
}
