// The tests of orthogonal scan, as what the tester does.
import { indices } from '../../base/groups.js';
import { X, type Bit } from '../../base/logic.js';
import type { TestProgram } from '../../formats/stil/program.js';
import { supplyLevelOf } from '../../scan/capture/supplies.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { PortProgram } from '../shared/port-program.js';
import type { Configuration, Traced } from './layout.js';

/** After the word 0101... has filled a path: all 0, all 0, all 1, all 1 and all 0. */
const FLUSH = [0, 0, 1, 1, 0];

interface Protocol {
  model: ScanModel;
  layout: Configuration[];
  slices: Traced['slices'];
  /** The patterns, whose last chains are the slices. The others are ordinary. */
  test: TestProgram;
  /** The levels at which inputs best show a dead select gate: the opposite of what it forces. */
  contrary: Map<string, Bit>;
}

/** The shift cycles of each configuration in turn. The ordinary chains shift through all of them, and may lengthen the first. */
export function phasesOf(slices: Traced['slices'], longestChain: number): number[] {
  const phases: number[] = [];
  for (const { configuration, length } of slices) phases[configuration] = Math.max(phases.at(configuration) ?? 0, length);
  const total = phases.reduce((sum, length) => sum + length, 0);
  return [(phases.at(0) ?? 0) + Math.max(0, longestChain - total), ...phases.slice(1)];
}

export class OrthogonalTester {
  readonly program: PortProgram;
  private readonly clocks: number[];

  constructor(private readonly protocol: Protocol) {
    this.program = new PortProgram(protocol.model.design);
    this.clocks = protocol.test.signals.flatMap(({ off }, port) => (off === undefined ? [] : port));
  }

  /** One path at a time, with every unused input at a value that is no identity. A path of m registers takes 2m + 5 cycles. */
  testIntegrity(): void {
    const { program, protocol } = this;
    const { layout, slices, contrary, test } = protocol;
    layout.forEach(({ paths }, configuration) =>
      paths.forEach((_, path) => {
        const bits = slices.filter((slice) => slice.configuration === configuration && slice.path === path);
        const [{ length }] = bits;
        const sent = (cycle: number, index: number): number =>
          cycle < length ? 1 - (index & 1) : (FLUSH.at(cycle - length) ?? 0);
        this.enter(configuration, (port) => contrary.get(test.signals[port].name) ?? 1 - (port & 1));
        for (let cycle = 0; cycle < 2 * length + FLUSH.length; cycle++) {
          bits.forEach(({ scanIn }, index) => program.drive(scanIn, sent(cycle, index)));
          program.settle();
          if (cycle >= length)
            bits.forEach(({ scanOut, isInverted }, index) =>
              program.expect(scanOut, sent(cycle - length, index) ^ Number(isInverted)),
            );
          program.pulse(...this.clocks).endCycle();
        }
      }),
    );
  }

  /** Shifts words in, sets the inputs, captures, and shifts out while the next words go in. */
  testLogic(): void {
    const { program } = this;
    const { signals, patterns } = this.protocol.test;
    let previous: string[] = [];
    for (const { load, unload, cycles } of patterns) {
      this.shift(load, previous);
      for (const { drive, expect } of cycles) {
        signals.forEach(({ direction, off }, port) => direction === 'output' || program.drive(port, off ?? levelOf(drive[port])));
        program.settle();
        signals.forEach((_, port) => program.expect(port, levelOf(expect[port])));
        program.pulse(...this.clocks.filter((port) => drive[port] === 'P')).endCycle();
      }
      previous = unload;
    }
    this.shift([], previous);
  }

  private shift(load: string[], unload: string[]): void {
    const { program, protocol } = this;
    const { chains } = protocol.test;
    const ordinary = chains.length - protocol.slices.length;
    const phases = phasesOf(
      protocol.slices,
      chains.slice(0, ordinary).reduce((most, { cells }) => Math.max(most, cells.length), 0),
    );
    const total = phases.reduce((sum, length) => sum + length);
    let elapsed = 0;
    phases.forEach((length, configuration) => {
      this.enter(configuration, () => 0);
      const shifting = indices(chains.length).filter(
        (chain) => chain < ordinary || protocol.slices[chain - ordinary].configuration === configuration,
      );
      for (let step = 0; step < length; step++, elapsed++) {
        const timeOf = (chain: number): [number, number] => (chain < ordinary ? [elapsed, total] : [step, length]);
        for (const chain of shifting) {
          const [at, span] = timeOf(chain);
          program.drive(chains[chain].scanIn, levelOf(load.at(chain)?.[at - span + chains[chain].cells.length] ?? '0'));
        }
        program.settle();
        for (const chain of shifting) program.expect(chains[chain].scanOut, levelOf(unload.at(chain)?.[timeOf(chain)[0]]));
        program.pulse(...this.clocks).endCycle();
      }
    });
  }

  /** Sets the inputs for one configuration to shift. `idle` gives the level of an input that nothing else decides. */
  private enter(configuration: number, idle: (port: number) => number): void {
    const { layout, test, model } = this.protocol;
    const fixed = (port: number): boolean =>
      model.setup.shift.held.has(model.design.ports[port].net) || supplyLevelOf(model.design, port) !== undefined;
    const levels = new Map([
      ...layout.map(({ test: name }, other) => [name, Number(other === configuration)] as const),
      ...(layout.at(configuration)?.held ?? []),
    ]);
    test.signals.forEach(({ name, direction, off, inShift }, port) => {
      if (direction !== 'output')
        this.program.drive(
          port,
          off ?? levels.get(name) ?? (direction === 'input' && !fixed(port) ? idle(port) : levelOf(inShift)),
        );
    });
  }
}

function levelOf(character = 'X'): number {
  return '0L'.includes(character) ? 0 : '1H'.includes(character) ? 1 : X;
}
