import { countFaults, coverageOf, type Coverage } from '../../atpg/coverage.js';
import { asApplied, type Wiring } from '../../atpg/rewire.js';
import type { Session } from '../../atpg/session.js';
import { indices } from '../../base/groups.js';
import { X, type Bit } from '../../base/logic.js';
import { holding } from '../../scan/setup.js';
import type { Pattern } from '../../sim/simulator.js';
import type { PlainFlipFlops } from './plain-flip-flops.js';
import type { PortProgram } from './port-program.js';

/** One pattern as an architecture applies it. Cells are the flip-flops, in the order that they were given in. */
export interface Capture {
  /** By cell. */
  load: Uint8Array;
  response: Uint8Array;
  /** By port of the design before the edit: what is driven, and what is expected. X is nothing. */
  drive: Uint8Array;
  expect: Uint8Array;
}

/** Stuck-at patterns of a design, for an architecture that has its own way to load and read every flip-flop. */
export class CaptureTest {
  /** By cell: its input and its output of the session's model. */
  readonly inputs: number[];
  private readonly outputs: number[];
  /** The outputs of the model that are measured ports. They come first in `wiring.observed`, and the cells follow. */
  readonly measured: number[];
  readonly wiring: Wiring;

  /** It rewires `session`, in which the cells of each list in `tied` load one value and those in `merged` are read as their XOR. */
  constructor(
    readonly session: Session,
    readonly flipFlops: PlainFlipFlops,
    {
      tied = [],
      merged = indices(flipFlops.states.length).map((cell) => [cell]),
    }: { tied?: number[][]; merged?: number[][] } = {},
  ) {
    const { model, scan } = session;
    const bits = new Map(model.chains.flat().map((bit) => [model.inputs[bit.input].index, bit]));
    this.inputs = flipFlops.states.map((state) => bits.get(state)?.input ?? -1);
    this.outputs = flipFlops.states.map((state) => bits.get(state)?.output ?? -1);
    // The clock may rest at another level than the model takes it to, so an output that shows it is not compared.
    this.measured = indices(model.outputs.length).filter(
      (output) => model.outputs[output].kind === 'port' && !scan.clocked[scan.design.ports[model.outputs[output].index].net],
    );
    this.wiring = {
      held: new Map(model.inputs.flatMap(({ kind }, input): [number, Bit][] => (kind === 'pulse' ? [[input, 1]] : []))),
      tied: new Map(
        tied.flatMap(([first, ...rest]) => rest.map((cell) => [this.inputs[cell], this.inputs[first] << 1] as const)),
      ),
      observed: [...this.measured.map((output) => [output]), ...merged.map((cells) => cells.map((cell) => this.outputs[cell]))],
    };
    session.rewire(this.wiring);
  }

  capturesOf(patterns: Pattern[]): Capture[] {
    const { model, scan } = this.session;
    const { ports } = model.cycles[0];
    const literals = [...model.outputLiterals, ...ports.map((literal) => Math.max(0, literal))];
    return this.session.responses(patterns, literals).map((values, index) => {
      const pattern = asApplied(patterns[index], this.wiring);
      const expect = new Uint8Array(scan.design.ports.length).fill(X);
      for (const output of this.measured) expect[model.outputs[output].index] = values[output];
      return {
        load: Uint8Array.from(this.inputs, (input) => pattern[input]),
        response: Uint8Array.from(this.outputs, (output) => values[output]),
        drive: Uint8Array.from(ports, (literal, port) => (literal < 0 ? X : values[model.outputs.length + port])),
        expect,
      };
    });
  }

  /** The levels that a test starts from: resets off, the clocks at `clockLevel`, and 0 on the free inputs. */
  rest(program: PortProgram, clockLevel: number): void {
    const [{ drive }] = this.capturesOf([new Uint8Array(this.session.model.inputs.length)]);
    this.driveInputs(program, drive);
    for (const port of this.flipFlops.clocks) program.drive(port, clockLevel);
    this.holdResetsOff(program);
  }

  /** The capture cycle. The resets go off with the next `settle`. */
  capture(program: PortProgram, { drive, expect }: Capture): void {
    this.driveInputs(program, drive);
    program.settle();
    expect.forEach((value, port) => program.expect(port, value));
    program.pulse(...this.flipFlops.clocks).endCycle();
    this.holdResetsOff(program);
  }

  holdResetsOff(program: PortProgram): void {
    const { design, setup } = this.session.scan;
    for (const [net, value] of holding(setup.resets)) program.drive(design.portOf(net), value);
  }

  private driveInputs(program: PortProgram, drive: Uint8Array): void {
    const { ports } = this.session.scan.design;
    drive.forEach(
      (value, port) => ports[port].direction === 'output' || this.flipFlops.clocks.includes(port) || program.drive(port, value),
    );
  }
}

/** Faults that only a serial chain test would detect are left out, since there is none. */
export function logicCoverage(coverage: Coverage): number {
  const counts = countFaults(coverage);
  const { total, detected, detectedByImplication } = counts;
  return coverageOf({ ...counts, total: total - detectedByImplication, detected: detected - detectedByImplication }, 0)
    .testCoverage;
}

/** 0, 1 and X, for a pattern file. */
export function spelled(values: Iterable<number>): string {
  return Array.from(values, (value) => '01X'[value]).join('');
}
