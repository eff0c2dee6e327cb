import { Unsuitable } from '../../architectures/shared/structure.js';
import { stopIfCancelled } from '../../base/monitor.js';
import { InputError, locationOf } from '../../formats/source.js';
import { CannotEdit } from '../../netlist/edit/module-changes.js';
import { defineJob, placedIn, type Job } from '../job.js';
import { option, resolveOptions } from '../options.js';
import { report } from '../report.js';
import { costNotes, costTable, type ArchitectureJob } from './architecture.js';
import { ordinaryScan, type Cost } from './cost.js';

/** Sets these architectures side by side, each with its default options. */
export function comparisonOf(architectures: readonly ArchitectureJob[]): Job {
  return defineJob({
    id: 'compare',
    title: 'Compare architectures',
    purpose: 'Architectures',
    summary: 'area, period, tester cycles, toggles and coverage of every architecture that suits the design',
    options: { architecture: option.list('only this architecture') },
    async run(context, { architecture: only }) {
      const stray = only.find((id) => !architectures.some((each) => each.id === id));
      if (stray)
        throw new InputError(`There is no architecture ${stray}. There are ${architectures.map(({ id }) => id).join(', ')}`);
      const chosen = architectures.filter(({ id }) => !only.length || only.includes(id));
      const ordinary = (await ordinaryScan(context)).cost;
      const costs: [string, Cost][] = [['ordinary scan', ordinary]];
      const results: { id: string; cost: Cost; ordinaryScan: Cost }[] = [];
      const refused: { id: string; error: InputError }[] = [];
      for (const [index, job] of chosen.entries()) {
        const { id } = job;
        stopIfCancelled(context.monitor);
        const monitor = {
          ...context.monitor,
          progress: (fraction: number, message: string) =>
            context.monitor.progress((index + fraction) / chosen.length, `${id}: ${message}`),
        };
        try {
          const { cost, baseline } = await (await job.transform({ ...context, monitor }, resolveOptions(job.options, {}))).test();
          // An architecture with more scan pins, other faults or other delays is only fairly set beside ordinary scan with the same.
          if (JSON.stringify(baseline) !== JSON.stringify(ordinary)) costs.push([`ordinary scan, as for ${id}`, baseline]);
          costs.push([id, cost]);
          results.push({ id, cost, ordinaryScan: baseline });
        } catch (error) {
          if (!(error instanceof Unsuitable || error instanceof CannotEdit)) throw error;
          refused.push({ id, error: placedIn(context.analysis, error) });
        }
      }
      const notes = costNotes(costs.map(([, cost]) => cost));
      return {
        data: {
          ordinaryScan: ordinary,
          architectures: results,
          unsuitable: refused.map(({ id, error }) => ({ id, reason: error.message })),
          notes,
        },
        report: report({
          title: `Architectures for ${context.analysis.whole().design.scopes[0].template.name}`,
          subtitle: `${results.length} of ${chosen.length} suit it`,
          tables: [
            costTable('Side by side', costs),
            {
              title: 'Those that do not suit it',
              columns: ['Architecture', 'Reason'],
              rows: refused.map(({ id, error }) => ({ cells: [id, error.message], location: error.at && locationOf(error.at) })),
            },
          ],
          notes,
        }),
      };
    },
  });
}
