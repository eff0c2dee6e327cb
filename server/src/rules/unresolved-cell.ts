import { addTo } from '../base/groups.js';
import { listOf, plural } from '../base/text.js';
import type { CellType } from '../netlist/cell-type.js';
import { observedOutputsOf } from './shared/describe.js';
import type { Rule } from './rule.js';

export const unresolvedCell: Rule = {
  id: 'unresolved-cell',
  severity: 'error',
  summary: 'An instance has no module, primitive or library cell',
  check(model, report, { elaboration, library }) {
    const { design } = model;
    const instancesOf = (test: (type: CellType) => boolean): number[][] => {
      const byName = new Map<string, number[]>();
      for (const cell of design.cellsWhere(test)) addTo(byName, design.typeOf(cell).name, cell);
      return [...byName.values()];
    };
    const nameOf = ([cell]: number[]): string => design.typeOf(cell).name;
    const missing = instancesOf(({ origin, kind }) => origin === 'unknown' && kind !== 'physical');
    const missingCells = missing.map(nameOf);
    // A missing library is one mistake, however many cells it leaves undefined.
    const isOneCause = missing.length > (library.files.length ? 5 : 1);
    for (const group of isOneCause ? [missing] : missing.map((cells) => [cells])) {
      const subject =
        group.length > 1 ? `${plural(group.length, 'cell type')} (${listOf(group.map(nameOf))}) are` : `${nameOf(group[0])} is`;
      const advice = library.files.length
        ? 'Add the library or source that has it, or declare a black box.'
        : 'Choose the Liberty library of this netlist.';
      const message = `${subject} not defined, which leaves ${plural(group.flat().length, 'instance')} unknown. ${advice}`;
      report({ type: group[0][0] }, () => ({ message, missingCells }));
    }
    for (const cells of instancesOf((type) => elaboration.standIns.has(type))) {
      const sibling = elaboration.standIns.get(design.typeOf(cells[0])) ?? '';
      const message = `${nameOf(cells)} is not in the library. Its ${plural(cells.length, 'instance takes', 'instances take')} the function of ${sibling}, the same cell in another drive strength.`;
      report({ type: cells[0] }, () => ({ message }), 'warning');
    }
    for (const cells of instancesOf(({ unmodelled }) => unmodelled !== undefined)) {
      // Where its outputs matter, x-source says all this and offers a fix.
      if (cells.some((cell) => observedOutputsOf(model, cell).length)) continue;
      const message = `${nameOf(cells)} is treated as a black box, because ${design.typeOf(cells[0]).unmodelled ?? ''}.`;
      report({ type: cells[0] }, () => ({ message }), 'info');
    }
  },
};
