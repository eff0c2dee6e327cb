import { IntList } from '../../base/int-list.js';
import { X } from '../../base/logic.js';
import { randomWords } from '../../base/random.js';
import type { TestProgram } from '../../formats/stil/program.js';
import type { Design } from '../../netlist/design.js';
import { EventSimulator } from '../../sim/event-simulator.js';

/** An operation is `port << 4 | value << 2 | kind`. */
export const Operation = { settle: 0, drive: 1, expect: 2, endCycle: 3 } as const;

/** The values that make a `settle` something else, and the one that makes a `drive` answer the last sample. */
const Variant = { sample: 1, powerUp: 2, answer: 3 } as const;

/** A test in any protocol, as what the tester does at the ports. The testbench and the toggle count both come from it. */
export class PortProgram {
  readonly operations = new IntList();
  cycles = 0;
  /** The states that `powerUp` was asked for. */
  poweredUp: readonly number[] = [];
  private readonly ports: Map<string, number>;
  private readonly levels: Uint8Array;

  /** `design` is the netlist that the test is for. */
  constructor(readonly design: Design) {
    this.ports = new Map(design.ports.map(({ name }, port) => [name, port]));
    this.levels = new Uint8Array(design.ports.length).fill(X);
  }

  /** A port goes by its name or its index. It keeps its value until the next call. X lets go of it. */
  drive(port: string | number, value: number): this {
    const index = this.indexOf(port);
    if (this.levels[index] !== value) this.add(Operation.drive, index, value);
    this.levels[index] = value;
    return this;
  }

  /** Applies together all that was driven since the last call, and waits. Data must settle before the clock that takes it. */
  settle(): this {
    return this.add(Operation.settle);
  }

  /** Compares an output as the last `settle` left it. X is not compared. */
  expect(port: string | number, value: number): this {
    return value === X ? this : this.add(Operation.expect, this.indexOf(port), value);
  }

  /** Takes ports away from their levels and back, with a `settle` after each edge. */
  pulse(...ports: (string | number)[]): this {
    for (let edge = 0; edge < 2; edge++, this.settle())
      for (const port of ports) this.drive(port, 1 - this.levels[this.indexOf(port)]);
    return this;
  }

  /** For a tester that adapts: remembers an output as the last `settle` left it. */
  sample(port: string | number): this {
    return this.add(Operation.settle, this.indexOf(port), Variant.sample);
  }

  /** Drives the opposite of the last sample. */
  answer(port: string | number): this {
    this.levels[this.indexOf(port)] = Variant.answer;
    return this.add(Operation.drive, this.indexOf(port), Variant.answer);
  }

  /** Gives flip-flops arbitrary values in place of unknown ones, as a chip has them. It is for a test that finds them out. */
  powerUp(states: readonly number[]): this {
    this.poweredUp = states;
    return this.add(Operation.settle, 0, Variant.powerUp);
  }

  /** Counts one tester cycle. */
  endCycle(): this {
    this.cycles++;
    return this.add(Operation.endCycle);
  }

  private add(kind: number, port = 0, value = 0): this {
    this.operations.push((port << 4) | (value << 2) | kind);
    return this;
  }

  private indexOf(port: string | number): number {
    const index = typeof port === 'number' ? port : this.ports.get(port);
    if (index === undefined) throw new Error(`The test names ${port}, which is not a port`);
    return index;
  }
}

export interface Replay {
  /** How many of the program's cycles were run, and the net toggles in them. */
  cycles: number;
  toggles: number;
  /** Outputs that were the opposite of what was expected, and that were unknown. */
  mismatches: number;
  unknowns: number;
}

/** Runs a program on its netlist, until `work` gate evaluations are spent. With a stuck-at `fault`, it stops at a mismatch. */
export function replay({ design, operations, poweredUp }: PortProgram, { work = Infinity, fault = -1 } = {}): Replay {
  const simulator = new EventSimulator(design, fault);
  const result = { cycles: 0, toggles: 0, mismatches: 0, unknowns: 0 };
  const random = randomWords(1);
  let sample: number = X;
  for (const operation of operations.view()) {
    const [kind, value, port] = [operation & 3, (operation >> 2) & 3, operation >> 4];
    if (kind === Operation.drive) simulator.drive(port, value === Variant.answer ? [1, 0, X][sample] : value);
    else if (kind === Operation.settle && value === Variant.sample) sample = simulator.read(port);
    else if (kind === Operation.settle && value === Variant.powerUp)
      for (const state of poweredUp) simulator.deposit(state, random() & 1);
    else if (kind === Operation.settle) simulator.settle();
    else if (kind === Operation.endCycle && ++result.cycles && simulator.work > work) break;
    else if (kind === Operation.expect && simulator.read(port) !== value)
      result[simulator.read(port) === X ? 'unknowns' : 'mismatches']++;
    if (fault >= 0 && result.mismatches) break;
  }
  return { ...result, toggles: simulator.toggles };
}

/** Ordinary scan patterns, shifted serially. The design must have real chains. */
export function serialProgram(design: Design, { signals, chains, patterns }: TestProgram): PortProgram {
  const program = new PortProgram(design);
  const valueOf = (character = 'X'): number => ('0L'.includes(character) ? 0 : '1H'.includes(character) ? 1 : X);
  const clocks = signals.flatMap(({ off }, port) => (off === undefined ? [] : port));
  const longest = chains.reduce((most, { cells }) => Math.max(most, cells.length), 0);
  const drive = (characterOf: (port: number) => string): void =>
    signals.forEach(
      ({ direction, off }, port) => direction === 'output' || program.drive(port, off ?? valueOf(characterOf(port))),
    );
  const shift = (load: string[], unload: string[]): void => {
    if (longest) drive((port) => signals[port].inShift);
    for (let step = 0; step < longest; step++) {
      chains.forEach(({ scanIn, cells }, chain) =>
        program.drive(scanIn, valueOf(load.at(chain)?.[step - longest + cells.length] ?? '0')),
      );
      program.settle();
      chains.forEach(({ scanOut }, chain) => program.expect(scanOut, valueOf(unload.at(chain)?.[step])));
      program.pulse(...clocks).endCycle();
    }
  };
  let previous: string[] = [];
  for (const { load, unload, cycles } of patterns) {
    shift(load, previous);
    for (const cycle of cycles) {
      drive((port) => cycle.drive[port]);
      program.settle();
      signals.forEach((_, port) => program.expect(port, valueOf(cycle.expect[port])));
      program.pulse(...clocks.filter((port) => cycle.drive[port] === 'P')).endCycle();
    }
    previous = unload;
  }
  shift([], previous);
  return program;
}
