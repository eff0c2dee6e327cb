import {
  gateOverheads,
  oneChainCycles,
  oneChainTransitions,
  scheduleCycles,
  scheduleTransitions,
} from '../../architectures/random-access/comparison.js';
import { insertRandomAccess, RANDOM_ACCESS } from '../../architectures/random-access/insert.js';
import { ToggledPatterns } from '../../architectures/random-access/patterns.js';
import { randomAccessProgram } from '../../architectures/random-access/program.js';
import { schedule } from '../../architectures/random-access/schedule.js';
import { logicCoverage, spelled } from '../../architectures/shared/capture-test.js';
import { plainFlipFlops } from '../../architectures/shared/plain-flip-flops.js';
import { Unsuitable } from '../../architectures/shared/structure.js';
import { orderNodes } from '../../base/graph.js';
import { X } from '../../base/logic.js';
import { stopIfCancelled } from '../../base/monitor.js';
import { grouped, listOf, percent, plural } from '../../base/text.js';
import { locationOf } from '../../formats/source.js';
import { isUserCell } from '../../netlist/cell-type.js';
import { cellPlace, nodeName, nodePlace } from '../../netlist/source-map.js';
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
import { defineArchitecture, type Tested } from './architecture.js';
import { costOf, ordinaryScan } from './cost.js';

export const randomAccess = defineArchitecture({
  id: RANDOM_ACCESS,
  title: 'Insert random-access scan',
  summary: 'address flip-flops like memory, and toggle only those that a pattern needs',
  options: {
    drivers: option.integer(2, 64, 4, 'the cells on one tri-state bus'),
    newPins: option.flag('give the address pins of its own, even if there are inputs to share'),
    wholePatterns: option.flag('apply every bit of every pattern, and not just those that detect faults'),
    ...addressedOptions,
  },
  transform(context, options) {
    const { monitor } = context;
    const revision = new Revision(context);
    const { analysis } = revision;
    const model = analysis.whole();
    const { design } = model;
    if (analysis.structures.some(({ id }) => id === RANDOM_ACCESS))
      throw new Unsuitable('The design has random-access scan already');
    monitor.progress(0, 'Addressing the flip-flops');
    const { flipFlops, grid } = revision.apply((logic) => {
      const flipFlops = plainFlipFlops(logic, 'random-access scan');
      for (const [node] of orderNodes(model.setup.capture.fanin).cycles)
        throw new Unsuitable(
          `${nodeName(design, node)} is in a combinational loop, which does not suit random-access scan`,
          nodePlace(design, node),
        );
      const read = options.read ?? (logic.gates.hasTriState ? 'tri-state' : 'and-or');
      return { flipFlops, grid: insertRandomAccess(logic, flipFlops.states, { ...options, read }) };
    });
    const before = { analysis, revision, flipFlops };
    const given = givenCells(context, before);
    const cells = given.map(({ name }, cell) => ({ name, row: Math.floor(cell / grid.columns), column: cell % grid.columns }));
    const overhead = gateOverheads(design.cellsWhere((type) => type.kind === 'logic' && isUserCell(type)).length, cells.length);
    const address = [...grid.rowAddress, ...grid.columnAddress];

    async function test(): Promise<Tested> {
      const { test, patterns } = openCaptureTest(context, before, options);
      const toggled = new ToggledPatterns(test);
      const candidates = toggled.candidatesFor(patterns, await test.session.grade(patterns), { whole: options.wholePatterns });
      const steps = schedule(candidates, (fraction) => {
        stopIfCancelled(monitor);
        monitor.progress(0.97 + 0.02 * fraction, 'Ordering the patterns');
      });
      const testCoverage = logicCoverage(await toggled.grade(steps));
      const { program, clear, march, accesses, clearCycles, patternsStart } = randomAccessProgram(
        revision.analysis.whole().design,
        test,
        grid,
        steps,
      );
      const normalMode = normalModeOf(model, [grid.access, grid.strobe]);
      const measures = { patterns: steps.length, testCoverage, coverageOf: LOGIC_FAULTS };
      const serial = { cycles: oneChainCycles(steps.length, cells.length), transitions: oneChainTransitions(steps) };
      const own = {
        cycles: scheduleCycles(steps),
        transitions: scheduleTransitions(steps, program, patternsStart, flipFlops.clocks),
      };
      const counts = {
        clearCycles,
        marchCycles: march.length,
        toggles: steps.reduce((sum, { toggles }) => sum + toggles.length, 0),
        reads: steps.reduce((sum, { reads }) => sum + reads.length, 0),
      };
      const lost = cells.filter((_, cell) => steps.some(({ response }) => response[cell] === X)).map(({ name }) => name);
      const cut = (key: keyof typeof own): string => percent(serial[key] && 100 * (1 - own[key] / serial[key]));
      return {
        program,
        cost: costOf(context, { analysis: revision.analysis, program, normalMode, ...measures }),
        baseline: (await ordinaryScan(context, { chains: 1 })).cost,
        data: { ...counts, samePatterns: { serial, randomAccess: own } },
        figures: [
          {
            label: 'Pattern cycles',
            value: `${grouped(own.cycles)}: ${plural(counts.toggles, 'toggle')}, ${plural(counts.reads, 'read')} and ${plural(steps.length, 'capture')}`,
          },
          {
            label: 'Before the patterns',
            value: `${plural(clearCycles, 'cycle')} to clear, and ${grouped(march.length)} for the march test`,
          },
        ],
        tables: [
          {
            title: 'The same patterns on one serial chain',
            columns: ['Measure', 'Serial', 'Random access', 'Cut'],
            rows: [
              { cells: ['Cycles', serial.cycles, own.cycles, cut('cycles')] },
              { cells: ['Transitions of inputs and flip-flops', serial.transitions, own.transitions, cut('transitions')] },
            ],
          },
        ],
        notes: [
          ...(clear.adaptive.length
            ? [
                `No reset reaches ${plural(clear.adaptive.length, 'flip-flop')}, so the tester must clear by what it reads. The testbench starts from a random state.`,
              ]
            : []),
          ...(lost.length
            ? [
                `Unknown values are captured by ${listOf(lost)}. Such a cell cannot be loaded until it captures a known one, which costs coverage.`,
              ]
            : []),
        ],
        patterns: {
          ...grid,
          cells,
          ports: design.ports.map(({ name }) => name),
          clear,
          march,
          patterns: steps.map((step, index) => ({
            toggles: accesses[index].toggles,
            load: spelled(step.load),
            ...spelledPorts(step),
            response: spelled(step.response),
            reads: accesses[index].reads,
          })),
        },
      };
    }

    return {
      revision,
      test,
      data: { ...grid, cells, gateOverhead: overhead },
      figures: [
        { label: 'Grid', value: `${plural(grid.rows, 'row')} of ${grouped(grid.columns)}`, isHeadline: true },
        { label: 'Address', value: `${plural(address.length, 'bit')}, on ${grid.sharesInputs ? listOf(address) : 'new pins'}` },
        {
          label: 'Gate overhead with custom cells',
          value: `estimated at ${percent(overhead.randomAccess)}, against ${percent(overhead.serial)} for serial scan`,
        },
      ],
      tables: [
        {
          title: 'Addresses',
          columns: ['Flip-flop', 'Row', 'Column'],
          total: cells.length,
          rows: cells.slice(0, MOST_ROWS).map(({ name, row, column }, cell) => ({
            cells: [name, row, column],
            location: locationOf(cellPlace(context.analysis.whole().design, given[cell].cell)),
          })),
        },
      ],
      notes: [
        `Hold ${grid.access} and ${grid.strobe} at 0 in normal mode. Between captures the clock stays at ${1 - flipFlops.off}.`,
        ...replacedChains(model),
      ],
      annotations: () => hoversOf(given, (cell) => `Random-access scan: row ${cells[cell].row}, column ${cells[cell].column}`),
    };
  },
});
