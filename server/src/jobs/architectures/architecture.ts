// What the architecture jobs share: their outputs, and the report that sets each beside ordinary scan.
import { writePortTestbench } from '../../architectures/shared/port-testbench.js';
import type { PortProgram } from '../../architectures/shared/port-program.js';
import { grouped, nanoseconds, percent, plural } from '../../base/text.js';
import { countBySeverity } from '../../rules/findings.js';
import { defineJob, type Job, type JobContext, type JobResult } from '../job.js';
import type { Options, ValuesOf } from '../options.js';
import { report, type Report, type Table } from '../report.js';
import { NETLIST_OUTPUTS, type Revision } from '../revision.js';
import type { Cost } from './cost.js';
import { option } from '../options.js';

/** The edit, which is quick, and the work of testing the result, which is not. */
export interface Transformed
  extends Partial<Pick<Report, 'figures' | 'tables' | 'charts' | 'notes'>>, Pick<JobResult, 'annotations'> {
  revision: Revision;
  data: Record<string, unknown>;
  test(): Promise<Tested>;
}

export interface Tested extends Partial<Pick<Report, 'figures' | 'tables' | 'charts' | 'notes'>> {
  cost: Cost;
  /** That of ordinary scan on the same design. */
  baseline: Cost;
  program: PortProgram;
  /** In place of the testbench that spells the program out. */
  testbench?: (remarks: string[]) => Iterable<string>;
  /** The patterns in the architecture's own protocol, for the .json output. */
  patterns: Record<string, unknown>;
  data?: Record<string, unknown>;
}

export interface ArchitectureJob<Given extends Options = Options> extends Job<Given> {
  /** Throws `Unsuitable` if the design does not suit it. */
  transform(context: JobContext, options: ValuesOf<Given>): Transformed | Promise<Transformed>;
}

const OUTPUTS = { '.tb.v': 'a self-checking testbench', '.json': 'the patterns', ...NETLIST_OUTPUTS };
const PATTERN_VERSION = 1;

export function defineArchitecture<Given extends Options>(
  definition: Pick<ArchitectureJob<Given>, 'id' | 'title' | 'summary' | 'options' | 'transform'>,
): ArchitectureJob<Given> {
  const { id, title } = definition;
  const job = defineJob({
    ...definition,
    purpose: 'Architectures',
    options: {
      ...definition.options,
      editOnly: option.flag('only change the netlist: no patterns, and no comparison with ordinary scan'),
    },
    outputs: OUTPUTS,
    edits: true,
    previews: true,
    async run(context, options) {
      const isTested = !options.editOnly || context.wanted.some((ending) => !(ending in NETLIST_OUTPUTS));
      const built = await definition.transform(context, options);
      const tested = isTested ? await built.test() : undefined;
      const { analysis, editCount } = built.revision;
      const top = analysis.whole().design.scopes[0].template.name;
      const remaining = countBySeverity(analysis.findings(context.monitor));
      const both = <Key extends 'figures' | 'tables' | 'charts' | 'notes'>(key: Key): Report[Key] =>
        [...(built[key] ?? []), ...(tested?.[key] ?? [])] as Report[Key];
      const notes = [...both('notes'), ...(tested ? costNotes([tested.baseline, tested.cost]) : [])];
      return {
        change: built.revision.change(),
        annotations: built.annotations,
        data: {
          edits: editCount,
          ...built.data,
          ...tested?.data,
          cost: tested?.cost,
          ordinaryScan: tested?.baseline,
          remaining,
          notes,
        },
        write:
          tested &&
          ((ending) =>
            ending === '.json'
              ? [
                  `${JSON.stringify({ version: PATTERN_VERSION, architecture: id, design: top, ...tested.patterns }, undefined, 1)}\n`,
                ]
              : (tested.testbench ?? ((remarks) => writePortTestbench(tested.program, remarks)))([
                  `ScanLens ${id} test of ${top}`,
                  plural(tested.program.cycles, 'tester cycle'),
                ])),
        report: report({
          title: `${title} in ${top}`,
          subtitle: plural(editCount, 'edit'),
          figures: [
            ...both('figures'),
            { label: 'Findings left', value: `${plural(remaining.error, 'error')}, ${plural(remaining.warning, 'warning')}` },
          ],
          tables: [
            ...(tested
              ? [
                  costTable('Beside ordinary scan', [
                    ['ordinary scan', tested.baseline],
                    [id, tested.cost],
                  ]),
                ]
              : []),
            ...both('tables'),
          ],
          charts: both('charts'),
          notes,
        }),
      };
    },
  });
  return { ...(job as unknown as Job<Given>), transform: (context, options) => definition.transform(context, options) };
}

export function costTable(title: string, costs: [name: string, cost: Cost][]): Table {
  return {
    title,
    columns: ['Architecture', 'Area', 'Period', 'Added pins', 'Patterns', 'Tester cycles', 'Toggles per cycle', 'Test coverage'],
    rows: costs.map(([name, cost]) => ({
      cells: [
        name,
        Math.round(cost.area),
        nanoseconds(cost.period),
        cost.addedPins,
        cost.patterns,
        cost.testerCycles,
        `${cost.togglesAreSampled ? 'about ' : ''}${grouped(Math.round(cost.togglesPerCycle))}`,
        `${percent(cost.testCoverage)} ${cost.coverageOf}`,
      ],
    })),
  };
}

export function costNotes(costs: Cost[]): string[] {
  const [{ areaUnit, periodBasis }] = costs;
  const sampled = costs.some(({ togglesAreSampled }) => togglesAreSampled)
    ? ' Those marked "about" are from the first cycles of the test.'
    : '';
  return [
    `Area is in ${areaUnit}, without wiring. The period is the longest path in normal mode (${periodBasis}). Toggles are changes of nets without delays, and stand in for power.${sampled}`,
  ];
}
