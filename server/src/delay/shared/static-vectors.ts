import { indices, membersOf } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import { randomWords } from '../../base/random.js';
import { pinName } from '../../netlist/source-map.js';
import type { Pattern } from '../../sim/simulator.js';
import type { DelaySession } from './delay-session.js';
import type { Pair } from './timed-simulator.js';

/**
 * For tests that hold one vector and move only the inputs of their paths. They are found as vector pairs under enhanced
 * launch, in which a source that changes stands for one that oscillates or pulses.
 */
export class StaticVectors {
  /** The nodes that a test drives: input ports, and the outputs of scanned flip-flops. */
  readonly inputs: number[];
  private readonly isDriven: boolean[];
  private readonly next: () => number;

  constructor(
    private readonly delay: DelaySession,
    seed: number,
  ) {
    const { circuit } = delay;
    const { design, designNode, edgeGate } = circuit;
    const isState = (source: number): boolean => designNode[source] >= design.netCount;
    this.next = randomWords(seed);
    this.isDriven = Array.from(circuit.launches, (launches, source) =>
      isState(source)
        ? !!launches && !!delay.session.scan.mustShift[designNode[source] - design.netCount]
        : !!launches && design.ports[design.portOf(designNode[source])].direction === 'input',
    );
    const outputsOf = (source: number): number[] =>
      Array.from(membersOf(circuit.fanout, source), (edge) => edgeGate[edge]).filter((node) => node < circuit.firstEndpoint);
    const driven = indices(circuit.sourceCount).filter((source) => this.isDriven[source]);
    this.inputs = [...new Set(driven.flatMap((source) => (isState(source) ? outputsOf(source) : source)))];
  }

  /** What some cubes say. Whatever a test can neither drive nor count on is unknown. */
  partial(cubes: Pattern[]): Pair[] {
    const { circuit, session } = this.delay;
    const pairs = this.delay.pairsOf(cubes);
    this.isDriven.forEach((isDriven, source) => {
      for (const { first, second } of isDriven ? [] : pairs)
        first[source] = second[source] = session.scan.idle.values[circuit.designNode[source]];
    });
    return pairs;
  }

  /** The same with a steady value for each open source. */
  complete(cubes: Pattern[]): Pair[] {
    const pairs = this.partial(cubes);
    for (const { first, second } of pairs) {
      this.isDriven.forEach((isDriven, source) => {
        if (isDriven && (first[source] === X || second[source] === X))
          first[source] = second[source] = [first[source], second[source]].find((value) => value !== X) ?? this.next() & 1;
      });
    }
    return pairs;
  }

  /** From the values of the nodes: one character for each of `inputs`, with `-` for those that move. */
  spell(values: Uint8Array, moving: number[]): string {
    return this.inputs.map((node) => (moving.includes(node) ? '-' : '010'[values[node]])).join('');
  }

  /** Of the pins that drive `inputs`. */
  names(): string[] {
    const { circuit } = this.delay;
    return this.inputs.map((node) => pinName(circuit.design, circuit.driverOf(node)));
  }
}
