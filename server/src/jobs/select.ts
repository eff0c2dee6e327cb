import { percent, plural } from '../base/text.js';
import { locationOf } from '../formats/source.js';
import { cellPlace, stateName } from '../netlist/source-map.js';
import { SELECTION_METHODS, selectFlipFlops } from '../testability/selection.js';
import { assumptions } from './design-summary.js';
import { defineJob, type JobContext } from './job.js';
import { option, type ValuesOf } from './options.js';
import { report } from './report.js';
import { lambdaOption, timingOf, timingOptions } from './timing-inputs.js';

export const selectionOptions = {
  method: option.choice(SELECTION_METHODS, 'best', 'how flip-flops are chosen'),
  weight: option.number(0, 1, 0.9, 'for staffs: the share of controllability, against observability'),
  avoidCritical: option.flag('keep scan off the flip-flops that end timing-critical paths'),
  lambda: lambdaOption,
  ...timingOptions,
};

/** What --avoid-critical leaves out, and the notes that say so. */
export function avoidedFlipFlops(
  context: Pick<JobContext, 'analysis' | 'readFile' | 'monitor'>,
  options: ValuesOf<typeof selectionOptions>,
): { avoided: Set<number>; notes: string[] } {
  if (!options.avoidCritical) return { avoided: new Set(), notes: [] };
  const timing = timingOf(context, options);
  const avoided = timing.criticalFlipFlops(options.lambda);
  return {
    avoided,
    notes: [
      `Left out for timing: ${plural(avoided.size, 'flip-flop')} at the end of a path with a slack under ${options.lambda} of the period.`,
      ...timing.notes,
    ],
  };
}

export const select = defineJob({
  id: 'select',
  title: 'Suggest flip-flops to scan',
  purpose: 'Testability',
  summary: 'choose the flip-flops for partial scan, best first',
  options: {
    count: option.integer(1, 1e7, undefined, 'how many (default: a fifth; for cycles, as many as break them)'),
    ...selectionOptions,
  },
  run(context, options) {
    const { analysis, seed, monitor } = context;
    const { avoided, notes: timingNotes } = avoidedFlipFlops(context, options);
    const model = analysis.whole();
    const { design } = model;
    const { picks, candidates, coverage, basis } = selectFlipFlops(model, { ...options, seed, avoided }, monitor);
    const selected = picks.map((state) => stateName(design, state));
    const rows = picks.map((state, index) => ({
      cells: [index + 1, selected[index], index + 1 < coverage.length ? percent(coverage[index + 1]) : ''],
      location: locationOf(cellPlace(design, design.stateCell[state])),
    }));
    const notes = [
      ...assumptions(analysis),
      ...timingNotes,
      `Coverage is an estimate for random patterns from the all-zero state, by ${basis}.`,
    ];
    return {
      data: { selected, method: options.method, candidates, estimatedCoverage: coverage, notes },
      report: report({
        title: `Flip-flops to scan in ${design.scopes[0].template.name}`,
        subtitle: `${picks.length} of ${plural(candidates, 'unscanned flip-flop')}, by the method ${options.method}`,
        figures: [{ label: 'Estimated coverage with none of them', value: percent(coverage[0]) }],
        tables: [{ title: 'Best first', columns: ['Rank', 'Flip-flop', 'Estimated coverage'], rows }],
        charts: [
          { title: 'Estimated coverage', xLabel: 'Flip-flops scanned', yLabel: '%', x: [...coverage.keys()], y: coverage },
        ],
        notes,
      }),
    };
  },
});
