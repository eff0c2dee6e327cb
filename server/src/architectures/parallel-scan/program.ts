import { indices } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import type { Design } from '../../netlist/design.js';
import type { Capture, CaptureTest } from '../shared/capture-test.js';
import { PortProgram } from '../shared/port-program.js';
import type { ParallelPorts } from './insert.js';
import { cellsByPort, portCount, type Layout } from './layout.js';

/** By row and port: what is written, and what is read back after the write and after the capture. */
export interface RowWords {
  write: number[][];
  echo: number[][];
  read: number[][];
}

export function rowFormatter({ grid, inputOf, outputOf }: Layout): (capture: Capture) => RowWords {
  const [written, seen] = [inputOf, outputOf].map((portOf) =>
    grid.map((row) => {
      const cells = cellsByPort(row, portOf);
      return indices(portCount(portOf)).map((port) => cells.get(port) ?? []);
    }),
  );
  const sums = (values: Uint8Array): number[][] =>
    seen.map((row) =>
      row.map((cells) => cells.reduce((sum, cell) => (sum === X || values[cell] === X ? X : sum ^ values[cell]), 0)),
    );
  return ({ load, response }) => ({
    write: written.map((row) => row.map((cells) => (cells.length ? load[cells[0]] : 0))),
    echo: sums(load),
    read: sums(response),
  });
}

/** A round of the rows before each capture, and one more to read the last response. That one writes the last pattern again. */
export function parallelProgram(
  design: Design,
  test: CaptureTest,
  ports: ParallelPorts,
  layout: Layout,
  captures: Capture[],
): PortProgram {
  const program = new PortProgram(design).settle();
  const { clocks, off } = test.flipFlops;
  test.rest(program, off);
  for (const port of [ports.enable, ...ports.inputs]) program.drive(port, 0);
  program.settle().drive(ports.enable, 1);
  const expect = (word: number[] = []): void => word.forEach((value, port) => program.expect(ports.outputs[port], value));
  const round = ({ write, echo }: RowWords, previous: RowWords | undefined): void =>
    write.forEach((word, row) => {
      word.forEach((value, port) => program.drive(ports.inputs[port], value));
      program.settle();
      expect(previous?.read[row]);
      program.drive(clocks[0], 1 - off).settle();
      expect(echo[row]);
      program.drive(clocks[0], off).settle().endCycle();
    });
  const wordsOf = rowFormatter(layout);
  let previous: RowWords | undefined;
  for (const capture of captures) {
    const words = wordsOf(capture);
    round(words, previous);
    test.capture(program, capture);
    previous = words;
  }
  if (previous) round(previous, previous);
  return program;
}

/** The tester cycles of serial chains of a length, with their chain test. */
export function serialCycles(patterns: number, length: number): number {
  return patterns * (length + 1) + 2 * length + 4;
}
