import { Unsuitable } from '../../architectures/shared/structure.js';
import { areaOverhead, SCHEMES } from '../../architectures/single-latch/area-model.js';
import { insertSingleLatch } from '../../architectures/single-latch/insert.js';
import { generateLatchTest } from '../../architectures/single-latch/patterns.js';
import { latchProgram } from '../../architectures/single-latch/program.js';
import { checkLatches, singleLatch as structure } from '../../architectures/single-latch/structure.js';
import { countFaults, coverageOf } from '../../atpg/coverage.js';
import { grouped, percent, rounded } from '../../base/text.js';
import { locationOf } from '../../formats/source.js';
import { isUserCell } from '../../netlist/cell-type.js';
import { cellPlace, stateName, topPlace } from '../../netlist/source-map.js';
import type { Analysis } from '../analysis.js';
import type { JobContext } from '../job.js';
import { option } from '../options.js';
import { Revision } from '../revision.js';
import { defineArchitecture, type Tested } from './architecture.js';
import { costOf, ordinaryScan } from './cost.js';

const MOST_ROWS = 1000;

export const singleLatch = defineArchitecture({
  id: 'single-latch',
  title: 'Insert single-latch scan',
  summary: 'scan a two-phase latch design with its own two clocks and one mode pin',
  options: { tracks: option.integer(1, 1000, 30, 'for the layout estimate: routing tracks to a row of cells') },
  transform(context, { tracks }) {
    const given = context.analysis.whole().design;
    if (context.analysis.structures.includes(structure) && checkLatches(context.analysis.whole()).scan.registers.length)
      throw new Unsuitable('The latches are on a shift register already', topPlace(given));
    context.monitor.progress(0.02, 'Pairing latches');
    const revision = new Revision(context);
    const { cells, notes, isDoubleLatch } = revision.apply(insertSingleLatch);
    const { model, scan, clauses } = checkLatches(revision.analysis.whole());
    for (const [rule, , violations, severity] of clauses)
      for (const { describe } of severity ? [] : violations)
        throw new Unsuitable(`The result would break rule M${rule}: ${describe().message.replace(/\.$/, '')}`, topPlace(given));

    const { design } = model;
    const [{ scanIn, scanOut, latches }] = scan.registers;
    const states = new Map(Array.from(given.stateCell, (cell, state) => [stateName(given, state), cell]));
    for (const [old, renamed] of revision.renamed) states.set(renamed, states.get(old) ?? 0);
    const chain = cells.map(({ first, second }, position) => ({
      position,
      l1: stateName(design, latches[2 * position]),
      l2: stateName(design, latches[2 * position + 1]),
      l1Holds: first ?? null,
      l2Holds: second ?? null,
    }));
    const shiftOnly = cells.filter(({ first, second }) => first === undefined || second === undefined).length;
    const ratio = given.stateCount / Math.max(1, given.cellsWhere((type) => isUserCell(type) && type.kind === 'logic').length);
    const schemes = SCHEMES.map(({ addedTracks, ...scheme }) => ({
      ...scheme,
      estimatedOverhead: addedTracks ? rounded(areaOverhead(ratio, tracks, addedTracks), 2) : null,
    }));
    const ports = {
      clocks: model.clocks.map(({ name, off }) => ({ port: name, off })),
      mode: design.ports[design.portOf(scan.held[0][0])].name,
      scanIn: design.ports[scanIn].name,
      scanOut: design.ports[scanOut].name,
    };
    return {
      revision,
      data: { form: isDoubleLatch ? 'double-latch' : 'single-latch', ...ports, chain, shiftOnly, schemes },
      figures: [
        { label: 'Cells', value: grouped(cells.length), isHeadline: true },
        { label: 'Latches that only shift', value: grouped(shiftOnly) },
        { label: 'C and C*', value: ports.clocks.map(({ port }) => port).join(', ') },
      ],
      tables: [
        {
          title: 'Lines and estimated layout overhead',
          columns: ['Scheme', 'Clock lines', 'Added lines', 'Overhead'],
          rows: schemes.map(({ name, clockLines, addedLines, estimatedOverhead }) => ({
            cells: [name, clockLines, addedLines, estimatedOverhead === null ? '' : `about ${estimatedOverhead.toFixed(1)}%`],
          })),
        },
        {
          title: 'Chain',
          columns: ['Position', 'L1', 'L2'],
          total: cells.length,
          rows: cells.slice(0, MOST_ROWS).map(({ first, second }, position) => ({
            cells: [position, first ?? '(shift only)', second ?? '(shift only)'],
            location: locationOf(cellPlace(given, states.get(first ?? second ?? '') ?? 0)),
          })),
        },
      ],
      notes: [
        ...notes,
        `The layout overhead is Panda's estimate for ${rounded(ratio, 2)} sequential cells to a combinational one and ${tracks} tracks to a row. That the clocks never overlap is assumed, not proved.`,
      ],
      test: () => testOf(context, revision.analysis, { ...ports, chain }),
    };
  },
});

async function testOf(context: JobContext, analysis: Analysis, layout: { mode: string; chain: unknown }): Promise<Tested> {
  const { model, scan } = checkLatches(analysis.whole());
  const test = generateLatchTest(model, scan, context.seed, context.monitor);
  const program = latchProgram(model, scan, test);
  const faults = countFaults(test.coverage);
  const { testCoverage } = coverageOf(faults, 0);
  const spelled = (values: Uint8Array): string => Array.from(values, (value) => '01X'[value]).join('');
  const [n1, n2] = [0, 1].map((wanted) =>
    test.patterns
      .filter(({ network }) => network === wanted)
      .map(({ load, ports, unload }) => ({ load: spelled(load), ports: spelled(ports), unload: spelled(unload) })),
  );
  const measures = { patterns: test.patterns.length, testCoverage, coverageOf: 'stuck-at, clock and mode lines aside' };
  return {
    program,
    cost: costOf(context, { analysis, program, normalMode: { [layout.mode]: 1 }, ...measures }),
    baseline: (await ordinaryScan(context)).cost,
    patterns: { ...layout, ports: model.design.ports.map(({ name, direction }) => ({ name, direction })), n1, n2 },
    data: { faults, patterns: { n1: n1.length, n2: n2.length } },
    figures: [
      { label: 'Patterns', value: `${grouped(n1.length)} for N1, ${grouped(n2.length)} for N2` },
      { label: 'Test coverage', value: percent(testCoverage), isHeadline: true },
    ],
  };
}
