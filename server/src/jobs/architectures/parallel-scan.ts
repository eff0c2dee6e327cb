import { conflictsOf, hasCell, MOST_CELLS, SIDES, type Side } from '../../architectures/parallel-scan/conflicts.js';
import { groupCells, singly, type Grouping } from '../../architectures/parallel-scan/groups.js';
import { insertParallelScan, PARALLEL_SCAN } from '../../architectures/parallel-scan/insert.js';
import { layOut, sharingOf } from '../../architectures/parallel-scan/layout.js';
import { parallelProgram, rowFormatter, serialCycles } from '../../architectures/parallel-scan/program.js';
import { logicCoverage, spelled } from '../../architectures/shared/capture-test.js';
import { plainFlipFlops } from '../../architectures/shared/plain-flip-flops.js';
import { Unsuitable } from '../../architectures/shared/structure.js';
import type { Monitor } from '../../base/monitor.js';
import { grouped, listOf, percent, plural } from '../../base/text.js';
import { InputError, locationOf } from '../../formats/source.js';
import { cellPlace } from '../../netlist/source-map.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { option } from '../options.js';
import { Revision } from '../revision.js';
import {
  addressedOptions,
  givenCells,
  hoversOf,
  LOGIC_FAULTS,
  MOST_ROWS,
  normalModeOf,
  openCaptureTest,
  replacedChains,
  spelledPorts,
} from './addressed.js';
import { defineArchitecture } from './architecture.js';
import { costOf, ordinaryScan } from './cost.js';

export const parallelScan = defineArchitecture({
  id: PARALLEL_SCAN,
  title: 'Insert parallel scan',
  summary: 'load one row of flip-flops at a time from buses, for less switching than shifting',
  options: {
    columns: option.integer(1, 1e4, 4, 'the cells of a row or, with compression, its groups'),
    compress: option.choice(['none', ...SIDES] as const, 'none', 'the ports that the cells of a group share'),
    groupSize: option.integer(
      1,
      MOST_CELLS,
      undefined,
      'the cells of a group (default: the most that leave fewer than that over)',
    ),
    ...addressedOptions,
  },
  transform(context, options) {
    const { monitor } = context;
    const side = options.compress === 'none' ? undefined : options.compress;
    if (!side && options.groupSize) throw new InputError('--group-size needs --compress');
    if (side && side !== 'outputs' && options.patterns)
      throw new InputError('Cells that share an input need patterns of their own, so --patterns cannot go with this compression');
    const revision = new Revision(context);
    const { analysis } = revision;
    const model = analysis.whole();
    if (analysis.structures.some(({ id }) => id === PARALLEL_SCAN)) throw new Unsuitable('The design has parallel scan already');
    monitor.progress(0, 'Placing the flip-flops');
    const { flipFlops, grouping, layout, ports } = revision.apply((logic) => {
      const flipFlops = plainFlipFlops(logic, 'parallel scan');
      if (flipFlops.clocks.length > 1)
        throw new Unsuitable(`Parallel scan needs a single clock, and the design has ${flipFlops.clocks.length}`);
      const grouping = side
        ? compress(model, flipFlops.states, side, options.groupSize, monitor)
        : singly(flipFlops.states.length);
      const layout = layOut(grouping, options.columns, side ?? 'both');
      const style = options.read ?? (logic.gates.hasTriState ? 'tri-state' : 'and-or');
      return { flipFlops, grouping, layout, ports: insertParallelScan(logic, flipFlops, layout, style) };
    });
    const before = { analysis, revision, flipFlops };
    const given = givenCells(context, before);
    const [rows, columns] = [layout.grid.length, layout.inputOf.length];
    const cells = given.map(({ name }) => ({ name, row: 0, column: 0 }));
    layout.grid.forEach((members, row) =>
      members.forEach((cell, column) => cell >= 0 && Object.assign(cells[cell], { row, column })),
    );
    const namesOf = (members: number[]): string[] => members.map((cell) => given[cell].name);
    const map = {
      rows,
      columns,
      dummies: rows * columns - cells.length,
      testPorts: ports,
      groupSize: grouping.size,
      inputRatio: columns / ports.inputs.length,
      outputRatio: columns / ports.outputs.length,
      cells,
      groups: grouping.size > 1 ? grouping.groups.map(namesOf) : [],
      leftover: namesOf(grouping.leftover),
    };
    const pins = Math.min(ports.inputs.length, ports.outputs.length);
    return {
      revision,
      data: map,
      figures: [
        {
          label: 'Array',
          value: `${plural(rows, 'row')} of ${grouped(columns)}, ${plural(map.dummies, 'dummy', 'dummies')}`,
          isHeadline: true,
        },
        { label: 'Scan ports', value: `${ports.inputs.length} in, ${ports.outputs.length} out` },
        ...(side
          ? [
              {
                label: 'Groups',
                value: `${grouped(grouping.groups.length)} of ${grouping.size}, ${plural(map.leftover.length, 'cell')} over`,
              },
              { label: 'Compression', value: `${map.inputRatio.toFixed(2)} in, ${map.outputRatio.toFixed(2)} out` },
            ]
          : []),
      ],
      tables: [
        {
          title: 'Cells',
          columns: ['Flip-flop', 'Row', 'Column', 'Written from', 'Read on'],
          total: cells.length,
          rows: cells.slice(0, MOST_ROWS).map(({ name, row, column }, cell) => ({
            cells: [name, row, column, ports.inputs[layout.inputOf[column]], ports.outputs[layout.outputOf[column]]],
            location: locationOf(cellPlace(context.analysis.whole().design, given[cell].cell)),
          })),
        },
      ],
      notes: [
        `Hold ${ports.enable} at 0 in normal mode. Each row has a clock gate, so the clock tree must be built again.`,
        ...replacedChains(model),
        ...(side && grouping.size === 1
          ? ['No group size above 1 leaves fewer cells over than itself, so nothing is compressed.']
          : []),
      ],
      annotations() {
        const sets = cells.length > MOST_CELLS ? undefined : conflictsOf(model, flipFlops.states, side ?? 'both', monitor);
        return hoversOf(given, (cell) => {
          const rivals = sets && cells.filter((_, other) => other !== cell && hasCell(sets[cell], other)).map(({ name }) => name);
          const conflicts = rivals ? `; conflicts with ${listOf(rivals) || 'no cell'}` : '';
          return `Parallel scan: row ${cells[cell].row}, column ${cells[cell].column}${conflicts}`;
        });
      },
      async test() {
        const { test, patterns } = openCaptureTest(context, before, options, sharingOf(layout));
        const testCoverage = logicCoverage(await test.session.grade(patterns));
        const captures = test.capturesOf(patterns);
        const program = parallelProgram(revision.analysis.whole().design, test, ports, layout, captures);
        const measures = { patterns: patterns.length, testCoverage, coverageOf: LOGIC_FAULTS };
        const cost = costOf(context, {
          analysis: revision.analysis,
          program,
          normalMode: normalModeOf(model, [ports.enable]),
          ...measures,
        });
        const baseline = (await ordinaryScan(context, { chains: pins })).cost;
        const serial = serialCycles(patterns.length, Math.ceil(cells.length / pins));
        const wordsOf = rowFormatter(layout);
        const spell = (words: number[][]): string => words.map(spelled).join(' ');
        return {
          cost,
          baseline,
          program,
          data: { serialCycles: serial },
          figures: [
            {
              label: 'Tester cycles',
              value: `${grouped(program.cycles)}, against ${grouped(serial)} to shift as many patterns through ${plural(pins, 'chain')}`,
            },
            {
              label: 'Toggles per cycle',
              value: `about ${percent((100 * cost.togglesPerCycle) / (baseline.togglesPerCycle || 1))} of ordinary scan's`,
            },
          ],
          patterns: {
            ...map,
            ports: model.design.ports.map(({ name }) => name),
            patterns: captures.map((capture) => {
              const { write, echo, read } = wordsOf(capture);
              return { write: spell(write), echo: spell(echo), ...spelledPorts(capture), read: spell(read) };
            }),
          },
        };
      },
    };
  },
});

function compress(model: ScanModel, states: number[], side: Side, size: number | undefined, monitor: Monitor): Grouping {
  if (states.length > MOST_CELLS) throw new Unsuitable(`Compression takes at most ${plural(MOST_CELLS, 'flip-flop')}`);
  const grouping = groupCells(conflictsOf(model, states, side, monitor), size, monitor);
  if (!grouping.groups.length)
    throw new Unsuitable(`No ${grouping.size} flip-flops were found that can share a port. Give a smaller --group-size`);
  return grouping;
}
