import { X } from '../base/logic.js';
import { FIRST_INPUT, type GateGraph } from './gate-graph.js';
import { Kernel, type Address } from './kernel.js';

/** Patterns that are simulated at once, and the 32-bit words that one bit for each takes. */
export const LANES = 128;
export const WORDS = LANES / 32;

/** Faults on a gate graph; `server/kernels/circuit.ts` describes the arrays. A fault with no site can never be detected. */
export interface GraphFaults {
  siteStart: Int32Array;
  siteNode: Int32Array;
  siteEdge: Int32Array;
  siteValue: Uint8Array;
  condition: Int32Array;
}

export interface Circuit {
  graph: GateGraph;
  faults: GraphFaults;
}

/** One 0, 1 or X for each input of a graph. */
export type Pattern = Uint8Array;

/** The parallel-pattern fault simulator, on a kernel of its own. */
export class Simulator {
  readonly kernel = new Kernel();
  readonly inputCount: number;
  readonly nodeCount: number;
  readonly faultCount: number;
  private readonly lanes: Address;
  private readonly list: Address;
  protected readonly masks: Address;

  constructor({ graph, faults }: Circuit) {
    const { kernel } = this;
    this.inputCount = graph.inputCount;
    this.nodeCount = graph.op.length;
    this.faultCount = faults.condition.length;
    kernel.call.loadCircuit(
      this.nodeCount,
      graph.inputCount,
      kernel.store(graph.op),
      kernel.store(graph.faninStart),
      kernel.store(graph.fanin),
    );
    const [starts, nodes, edges, values, conditions] = [
      faults.siteStart,
      faults.siteNode,
      faults.siteEdge,
      faults.siteValue,
      faults.condition,
    ].map((array) => kernel.store(array));
    kernel.call.loadFaults(starts, nodes, edges, values, conditions);
    this.lanes = kernel.call.prepareSimulator() >>> 0;
    this.list = kernel.allocate(this.faultCount * 4);
    this.masks = kernel.allocate(this.faultCount * WORDS * 4);
  }

  /** For each input, `WORDS` words of the lanes where it is 1, then `WORDS` of those where it is 0. A lane in neither is unknown. */
  inputLanes(): Int32Array {
    return this.kernel.words(this.lanes + FIRST_INPUT * 2 * WORDS * 4, this.inputCount * 2 * WORDS);
  }

  /** Loads up to `LANES` patterns. Returns a mask of the lanes that have one. */
  load(patterns: readonly Pattern[]): Int32Array {
    const lanes = this.inputLanes().fill(0);
    patterns.forEach((pattern, lane) => {
      for (let input = 0; input < this.inputCount; input++) {
        if (pattern[input] !== X) lanes[(input * 2 + 1 - pattern[input]) * WORDS + (lane >> 5)] |= 1 << lane;
      }
    });
    return firstLanes(patterns.length);
  }

  /** For each of `count` literals from `literal` on, the `WORDS` words of the lanes in which it is true. */
  lanesOf(literal: number, count: number): Int32Array {
    return this.kernel.words(this.lanes + literal * WORDS * 4, count * WORDS);
  }

  simulate(): void {
    this.kernel.call.simulate();
  }

  /** The good values of some literals in one lane. */
  read(literals: ArrayLike<number>, lane: number): Uint8Array {
    const words = this.kernel.words(this.lanes, this.nodeCount * 2 * WORDS);
    const values = new Uint8Array(literals.length);
    for (let index = 0; index < values.length; index++) {
      const one = (words[literals[index] * WORDS + (lane >> 5)] >>> lane) & 1;
      const zero = (words[(literals[index] ^ 1) * WORDS + (lane >> 5)] >>> lane) & 1;
      values[index] = one ? 1 : zero ? 0 : X;
    }
    return values;
  }

  /** `WORDS` words for each fault: the lanes that detect it. With `possibly`, those where it turns a known output unknown. */
  detect(faults: Int32Array, { possibly = false } = {}): Int32Array {
    const { kernel } = this;
    kernel.words(this.list, faults.length).set(faults);
    kernel.call[possibly ? 'detectPossibly' : 'detect'](this.list, faults.length, this.masks);
    return kernel.words(this.masks, faults.length * WORDS);
  }
}

export function firstLanes(count: number): Int32Array {
  return Int32Array.from({ length: WORDS }, (_, word) =>
    count >= 32 * (word + 1) ? -1 : count > 32 * word ? 2 ** (count - 32 * word) - 1 : 0,
  );
}

export function hasLane(masks: Int32Array, index: number, lane: number): boolean {
  return ((masks[index * WORDS + (lane >> 5)] >>> lane) & 1) === 1;
}

/** The first of the `used` lanes in one fault's mask, or -1. */
export function firstLaneOf(masks: Int32Array, index: number, used: Int32Array): number {
  for (let word = 0; word < WORDS; word++) {
    const bits = masks[index * WORDS + word] & used[word];
    if (bits) return word * 32 + 31 - Math.clz32(bits & -bits);
  }
  return -1;
}

export function countBits(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}
