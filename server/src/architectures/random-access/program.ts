import { indices } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import type { Design } from '../../netlist/design.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { stateName } from '../../netlist/source-map.js';
import { holding } from '../../scan/setup.js';
import type { Capture, CaptureTest } from '../shared/capture-test.js';
import { PortProgram } from '../shared/port-program.js';
import type { Grid } from './insert.js';
import type { Step, Visit } from './schedule.js';

/** A cycle that reads a cell, and so toggles it. */
export type Access = [cell: number, expected: number];

export interface RandomAccessTest {
  program: PortProgram;
  /** Whether the resets are pulsed, the cells that they leave at 1, and those that the tester must clear by what it reads. */
  clear: { usesReset: boolean; set: number[]; adaptive: number[] };
  march: Access[];
  /** For each pattern, the accesses before and after its capture. */
  accesses: { toggles: Access[]; reads: Access[] }[];
  clearCycles: number;
  /** The first operation of the patterns in `program`. */
  patternsStart: number;
}

/** Clears the cells, tests them and their decoders, and applies the patterns. `design` has the structure in it. */
export function randomAccessProgram(
  design: Design,
  test: CaptureTest,
  grid: Grid,
  steps: Step<Capture & Visit>[],
): RandomAccessTest {
  const { scan } = test.session;
  const { states, off } = test.flipFlops;
  const cells = indices(states.length);
  const program = new PortProgram(design).settle();
  const select = (cell: number): void => {
    grid.rowAddress.forEach((port, bit) => program.drive(port, (Math.floor(cell / grid.columns) >> bit) & 1));
    grid.columnAddress.forEach((port, bit) => program.drive(port, ((cell % grid.columns) >> bit) & 1));
  };
  const begin = (cell: number): PortProgram => (
    select(cell),
    program.drive(grid.access, 1).settle().drive(grid.strobe, 1).settle()
  );
  const end = (): PortProgram => program.drive(grid.strobe, 0).settle().endCycle();
  const access = ([cell, expected]: Access): void => void (begin(cell).expect(grid.output, expected), end());

  test.rest(program, 1 - off);
  select(0);
  program.drive(grid.access, 0).drive(grid.strobe, 0).settle();
  const start = resetValues(scan, states);
  const [set, adaptive] = [1, X].map((value) => cells.filter((cell) => start[cell] === value));
  const clear = { usesReset: adaptive.length < cells.length, set, adaptive };
  const revised = new Map(indices(design.stateCount).map((state) => [stateName(design, state), state]));
  if (adaptive.length) program.powerUp(adaptive.map((cell) => revised.get(stateName(scan.design, states[cell])) as number));
  if (clear.usesReset) {
    for (const [net, value] of holding(scan.setup.resets, true)) program.drive(scan.design.portOf(net), value);
    test.holdResetsOff(program.settle());
    program.settle().endCycle();
  }
  for (const cell of set) access([cell, 1]);
  for (const cell of adaptive) {
    // A cell that gave 0 now holds 1, and is addressed again. For the others the cycle is idle.
    begin(cell).sample(grid.output);
    end().answer(grid.strobe).settle();
    end();
  }
  const clearCycles = program.cycles;

  // MATS++. Its last read inverts the cell too, so one more brings the cell back to 0.
  const march = [
    ...cells.map((cell): Access => [cell, 0]),
    ...cells.toReversed().flatMap((cell) => [1, 0, 1].map((value): Access => [cell, value])),
  ];
  march.forEach(access);

  const patternsStart = program.operations.length;
  const accesses = steps.map((step) => {
    const toggles = step.toggles.map((cell): Access => [cell, 1 - step.load[cell]]);
    const reads = step.reads.map((cell): Access => [cell, step.response[cell]]);
    toggles.forEach(access);
    test.capture(program.drive(grid.access, 0), step);
    reads.forEach(access);
    return { toggles, reads };
  });
  return { program, clear, march, accesses, clearCycles, patternsStart };
}

/** What each flip-flop holds after all the resets were on. X where none acts, or where it depends on which ends first. */
function resetValues({ design, setup }: ScanModel, states: number[]): number[] {
  const mode = setup.capture.with(holding(setup.resets, true));
  return states.map((state) => {
    const { clear, preset } = design.elementOf(state);
    const [clears, sets] = [clear, preset].map((control) =>
      control ? mode.residual(design.stateCell[state], control).value : 0,
    );
    return clears + sets === 1 ? sets : X;
  });
}
