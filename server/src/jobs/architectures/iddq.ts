import { checkedCells, type CheckedCell } from '../../architectures/iddq/cells.js';
import { stateOf, targetName } from '../../architectures/iddq/flow-table.js';
import { generateIddq, MODES, Status, type IddqPattern, type IddqTest } from '../../architectures/iddq/generate.js';
import { writeIddqTestbench } from '../../architectures/iddq/testbench.js';
import { flushCredit, operationOf, waveformName } from '../../architectures/iddq/waveforms.js';
import { Unsuitable } from '../../architectures/shared/structure.js';
import { addTo } from '../../base/groups.js';
import { grouped, listOf, percent, plural } from '../../base/text.js';
import { csvLine } from '../../formats/csv.js';
import { locationOf } from '../../formats/source.js';
import { cellPlace, stateName, topPlace } from '../../netlist/source-map.js';
import { SINGLE_CAPTURE } from '../../scan/capture/protocol.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { coverageOptions, openSession } from '../coverage-report.js';
import { defineJob, type Annotation } from '../job.js';
import { option } from '../options.js';
import { report } from '../report.js';
import { withScan } from './cost.js';

const MOST_ROWS = 1000;

/** By `Status`: the count that a target goes under, and why it is missing. */
const OUTCOMES = [
  ['inapplicable', 'no operation moves the pins that way'],
  ['inapplicable', 'no load and inputs give that, by proof'],
  ['unknown', 'it depends on a value that the tester cannot set'],
  ['aborted', 'the search gave up'],
  ['overLimit', 'its pattern is beyond the strobe limit'],
  ['covered', ''],
] as const;
type Counts = Record<(typeof OUTCOMES)[number][0] | 'targets' | 'flush', number>;

export const iddq = defineJob({
  id: 'iddq',
  title: 'Scan-cell Iddq test',
  purpose: 'Other defects',
  summary: 'patterns and current strobes that take each scan cell through its flow table',
  options: {
    mode: option.choice(
      MODES,
      'hybrid',
      'whether q must also be sensitised to an output or a scan cell; hybrid tries that first',
    ),
    maxStrobes: option.integer(1, 1e7, undefined, 'keep only this many strobes, those that add the most targets'),
    effort: coverageOptions.effort,
    force: coverageOptions.force,
  },
  outputs: {
    '.tb.v': 'a self-checking testbench',
    '.json': 'the pattern tables, with their strobes',
    '.csv': 'every target with its outcome',
    '.v': 'the netlist that the patterns are for',
  },
  run(context, { mode, maxStrobes, effort, force }) {
    const { seed, monitor } = context;
    const given = context.analysis.whole();
    const refuse = (why: string): never => {
      throw new Unsuitable(why, topPlace(given.design));
    };
    if (!given.flipFlops().length) refuse('There are no scan flip-flops to test');
    if (given.pipelines.size) refuse('A pipelined scan enable cannot change between clock edges, as these sequences need');
    const revision = withScan(context);
    const { analysis } = revision;
    const model = analysis.whole();
    const { notes } = openSession({ ...context, analysis }, SINGLE_CAPTURE, { effort, force, instance: undefined });
    const { cells, leftOut } = checkedCells(model);
    if (!cells.length) refuse('No cell on a whole scan chain is a mux-D cell, a D flip-flop or a D latch');
    const test = generateIddq(model, cells, { mode, effort, maxStrobes, seed, monitor });
    const flush = flushCredit(model, cells);

    const givenCells = new Map(Array.from(given.design.stateCell, (cell, state) => [stateName(given.design, state), cell]));
    const placed = new Map([...givenCells].map(([name, cell]) => [revision.renamed.get(name) ?? name, cell]));
    let next = 0;
    const results = cells.map((cell) => {
      const [first, name] = [next, stateName(model.design, cell.state)];
      next += cell.table.targets.length;
      return { cell, name, first, given: placed.get(name), counts: countsOf(test, flush, first, next) };
    });
    const total = countsOf(test, flush, 0, next);
    const applicable = total.targets - total.inapplicable;
    const share = (count: number): number => (applicable ? (100 * count) / applicable : 100);
    const tables = new Map<string, IddqPattern[]>();
    for (const pattern of test.patterns) addTo(tables, waveformName(pattern.waveform), pattern);
    if (!given.scan.hasScan)
      notes.push('The design has no chains, so scan was inserted for these patterns. Write that netlist to a .v file.');
    if (leftOut.length)
      notes.push(
        `Left out, as no flow table has their function: ${listOf(leftOut.map((state) => stateName(model.design, state)))}.`,
      );
    if (total.unknown)
      notes.push(`For ${plural(total.unknown, 'target')}, an unknown value stands in the way. They are not proved impossible.`);
    notes.push(
      'This is coverage of sequences, without delays or hazards. No current is simulated: the threshold, and which defects show, are for SPICE or silicon.',
    );
    const top = model.design.scopes[0].template.name;
    const title = `Iddq test of the scan cells of ${top}`;
    const outputs: Record<string, () => Iterable<string>> = {
      '.tb.v': () => writeIddqTestbench(model, test.patterns, [`ScanLens ${title}`, plural(test.patterns.length, 'strobe')]),
      '.v': () => analysis.project.sources.map(({ source }) => `${source.file.text.trimEnd()}\n`),
      '.json': () => [`${JSON.stringify({ version: 1, design: top, mode, ...spellTables(model, tables) }, undefined, 1)}\n`],
      *'.csv'() {
        yield csvLine(['version', 'cell', 'type', 'target', 'outcome', 'pattern', 'reason']);
        for (const { cell, name, first } of results)
          for (const [index, target] of cell.table.targets.entries()) {
            const [[outcome, reason], pattern] = [OUTCOMES[test.statuses[first + index]], test.earnedBy[first + index]];
            yield csvLine([
              1,
              name,
              cell.table.name,
              targetName(cell.table, target),
              outcome,
              pattern < 0 ? undefined : pattern,
              reason,
            ]);
          }
      },
    };
    return {
      data: {
        mode,
        patterns: test.patterns.length,
        ...total,
        coverage: share(total.covered),
        flushCoverage: share(total.flush),
        cells: results.map(({ name, cell, counts }) => ({ name, type: cell.table.name, ...counts })),
        notes,
      },
      write: (ending) => outputs[ending](),
      annotations: () =>
        results.flatMap(({ cell, first, counts, given: at }): Annotation[] =>
          at === undefined ? [] : hoverOf(cell, counts, test.statuses.subarray(first)).map((text) => ({ cell: at, text })),
        ),
      report: report({
        title,
        subtitle: `${plural(cells.length, 'cell')}, ${mode} mode`,
        figures: [
          {
            label: 'Applicable targets covered',
            value: `${percent(share(total.covered))} of ${grouped(applicable)}`,
            isHeadline: true,
          },
          { label: 'Patterns, with a strobe each', value: grouped(test.patterns.length) },
          { label: 'Inapplicable', value: `${grouped(total.inapplicable)} of ${plural(total.targets, 'target')}` },
          { label: 'Aborted', value: grouped(total.aborted) },
          ...(total.overLimit ? [{ label: 'Beyond the strobe limit', value: grouped(total.overLimit) }] : []),
          { label: 'Covered by the 01100 flush', value: percent(share(total.flush)) },
        ],
        tables: [
          {
            title: 'Pattern tables',
            columns: ['Operation', 'Waveform', 'Patterns'],
            rows: [...tables].map(([name, patterns]) => ({ cells: [operationOf(patterns[0].waveform), name, patterns.length] })),
          },
          {
            title: 'Cells',
            columns: ['Cell', 'Type', 'Covered', 'Inapplicable', 'Aborted', 'Other', 'By the flush'],
            total: results.length,
            rows: results.slice(0, MOST_ROWS).map(({ name, cell, counts, given: at }) => ({
              cells: [
                name,
                cell.table.name,
                counts.covered,
                counts.inapplicable,
                counts.aborted,
                counts.unknown + counts.overLimit,
                counts.flush,
              ],
              location: at === undefined ? undefined : locationOf(cellPlace(given.design, at)),
            })),
          },
        ],
        notes,
      }),
    };
  },
});

function countsOf({ statuses }: IddqTest, flush: Uint8Array, first: number, end: number): Counts {
  const counts = { targets: end - first, covered: 0, inapplicable: 0, aborted: 0, unknown: 0, overLimit: 0, flush: 0 };
  for (let target = first; target < end; target++) {
    counts[OUTCOMES[statuses[target]][0]]++;
    if (statuses[target] > Status.logic) counts.flush += flush[target];
  }
  return counts;
}

function hoverOf({ table }: CheckedCell, { covered, targets, inapplicable, aborted }: Counts, statuses: Uint8Array): string[] {
  const missing = new Map<string, string[]>();
  table.targets.forEach((target, index) => {
    if (statuses[index] !== Status.covered)
      addTo(missing, `No change of ${table.inputs[target.input]}, as ${OUTCOMES[statuses[index]][1]}`, stateOf(table, target));
  });
  return [
    `Iddq: ${covered} of ${targets} sequences covered, ${inapplicable} inapplicable, ${aborted} aborted.`,
    ...[...missing].map(([what, states]) => `${what}, from ${table.inputs.join('')}q = ${states.join(', ')}.`),
  ];
}

/** Patterns are numbered through the tables in order, which is also the order of the testbench. */
function spellTables({ design, scan }: ScanModel, tables: Map<string, IddqPattern[]>): Record<string, unknown> {
  const spelled = (values: Uint8Array): string => Array.from(values, (value) => '01X'[value]).join('');
  return {
    ports: design.ports.map(({ name }) => name),
    chains: scan.chains.map(({ scanIn, scanOut, length }) => ({
      scanIn: design.ports[scanIn].name,
      scanOut: design.ports[scanOut].name,
      length,
    })),
    tables: [...tables].map(([waveform, patterns]) => ({
      operation: operationOf(patterns[0].waveform),
      waveform,
      patterns: patterns.map(({ load, steps, strobe, unload }) => ({
        load: load.map(spelled),
        steps: steps.map(({ driven, outputs }, index) => ({
          drive: spelled(driven),
          expect: spelled(outputs),
          strobe: index === strobe || undefined,
        })),
        unload: unload.map(spelled),
      })),
    })),
  };
}
