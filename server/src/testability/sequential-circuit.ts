import { randomWords } from '../base/random.js';
import { listFaults } from '../sim/faults.js';
import { Lowering, type View } from '../scan/capture/lowering.js';
import { pinsWithFaults } from '../scan/capture/test-model.js';
import type { ScanModel } from '../scan/scan-model.js';
import { holding } from '../scan/setup.js';
import { FALSE, Op, TRUE } from '../sim/gate-graph.js';
import type { Address } from '../sim/kernel.js';
import { firstLanes, LANES, Simulator, WORDS, type Circuit } from '../sim/simulator.js';
import { ActivityCounter, type Activity } from './stafan.js';

/**
 * The design as a state machine under random inputs, for choosing flip-flops to scan. It is a model for estimates: every
 * flip-flop loads in every cycle and starts at 0, resets are off, and what is unknown is 0. A scanned flip-flop is a random
 * input and an output.
 */
export class SequentialCircuit {
  readonly circuit: Circuit;
  /** The flip-flops that could be scanned. A set of them is a list of indices of this. */
  readonly candidates: number[];
  /** For each candidate, its input of the graph. */
  readonly inputOf: number[];
  readonly faultCount: number;
  /** Node evaluations so far. */
  work = 0;
  /** For each input, the sink that it loads from while it is not scanned, or -1. */
  private readonly feedback: Int32Array;
  private readonly simulator: Simulator;
  private readonly counter: ActivityCounter;
  private readonly memory: Record<'faults' | 'next' | 'observed' | 'result', Address>;

  constructor(
    scan: ScanModel,
    private readonly seed: number,
    avoided: ReadonlySet<number> = new Set(),
  ) {
    const { design, setup } = scan;
    const mode = scan.idle.with(holding(setup.resets));
    const { representatives } = listFaults(design, 'stuck', (pin) => !scan.clocked[design.pinNet[pin]]);
    const lowering = new Lowering(mode, pinsWithFaults(design.pinNet.length, representatives));
    const { builder } = lowering;
    const states = scan.flipFlops();
    const stored = new Map(states.map((state) => [state, builder.input()]));
    const ports = design.ports.map(({ direction, net }) =>
      direction === 'output' ? -1 : mode.held.has(net) ? TRUE ^ 1 ^ mode.values[net] : builder.input(),
    );
    const view: View = {
      isFaulty: true,
      port: (port) => ports[port],
      stored: (state) => stored.get(state) ?? FALSE,
      isFrozen: () => false,
      unknown: () => FALSE,
      override: () => -1,
    };
    for (const port of scan.measuredPorts)
      builder.sink(lowering.atPin(view, port, lowering.valueOf(view, design.ports[port].net)));
    const sinks = states.map((state) =>
      builder.sink(lowering.evaluate(view, design.stateCell[state], design.elementOf(state).next)),
    );
    const { graph, faults, literalOf } = lowering.finish(
      representatives,
      representatives.map(() => TRUE),
      [],
    );
    const hasScan = (state: number): boolean => scan.scan.hasScan && scan.mustShift[state] === 1;
    this.circuit = { graph, faults };
    this.faultCount = representatives.length;
    this.feedback = new Int32Array(graph.inputCount).fill(-1);
    states.forEach((state, input) => (this.feedback[input] = hasScan(state) ? -1 : literalOf[sinks[input] >> 1] >> 1));
    this.inputOf = states.flatMap((state, input) =>
      hasScan(state) || !scan.isMeantForScan(state) || avoided.has(state) ? [] : input,
    );
    this.candidates = this.inputOf.map((input) => states[input]);
    const { kernel } = (this.simulator = new Simulator(this.circuit));
    this.counter = new ActivityCounter(this.simulator, graph);
    kernel.call.prepareSequential();
    this.memory = {
      faults: kernel.allocate(LANES * 4),
      next: kernel.allocate(graph.inputCount * 4),
      observed: kernel.allocate(graph.op.length * 4),
      result: kernel.allocate(WORDS * 4),
    };
  }

  feedbackWith(scanned: readonly number[]): Int32Array {
    const feedback = this.feedback.slice();
    for (const candidate of scanned) feedback[this.inputOf[candidate]] = -1;
    return feedback;
  }

  /** What the good circuit does over some cycles of several sequences at once. */
  activity(scanned: readonly number[], cycles: number, sequences: number): Activity {
    const { simulator } = this;
    const feedback = this.feedbackWith(scanned);
    const next = randomWords(this.seed);
    const used = firstLanes(sequences);
    const lanes = simulator.inputLanes();
    const all = simulator.lanesOf(0, simulator.nodeCount * 2);
    for (let cycle = 0; cycle < cycles; cycle++) {
      for (let input = 0; input < feedback.length; input++) {
        for (let word = 0; word < WORDS; word++) {
          const bits = feedback[input] < 0 ? next() : cycle ? all[feedback[input] * 2 * WORDS + word] : 0;
          lanes[input * 2 * WORDS + word] = bits;
          lanes[(input * 2 + 1) * WORDS + word] = ~bits;
        }
      }
      simulator.simulate();
      this.counter.add(used);
    }
    this.work += cycles * simulator.nodeCount * 6;
    return this.counter.take();
  }

  /** The share of the faults that one random sequence detects. Those that go early are dropped, and the rest packed closer. */
  coverage(scanned: readonly number[], faults: Int32Array, cycles: number, sequence = 0): number {
    const { kernel, nodeCount } = this.simulator;
    const { memory } = this;
    const feedback = this.feedbackWith(scanned);
    const hidden = new Set(feedback);
    const observed: number[] = [];
    this.circuit.graph.op.forEach((op, node) => op === Op.sink && !hidden.has(node) && observed.push(node));
    kernel.words(memory.next, feedback.length).set(feedback);
    kernel.words(memory.observed, observed.length).set(observed);
    let open = faults;
    for (const length of open.length < LANES ? [cycles] : [cycles >> 6, cycles >> 3, cycles]) {
      const left: number[] = [];
      for (let first = 0; first < open.length; first += LANES - 1) {
        const group = open.subarray(first, first + LANES - 1);
        kernel.words(memory.faults, group.length).set(group);
        this.work +=
          nodeCount *
          kernel.call.simulateSequence(
            memory.faults,
            group.length,
            memory.next,
            memory.observed,
            observed.length,
            length,
            this.seed + sequence * 0x10001,
            memory.result,
          );
        const detected = kernel.words(memory.result, WORDS);
        group.forEach((fault, index) => (detected[(index + 1) >> 5] >>> (index + 1)) & 1 || left.push(fault));
      }
      open = Int32Array.from(left);
    }
    return 1 - open.length / Math.max(1, faults.length);
  }
}
