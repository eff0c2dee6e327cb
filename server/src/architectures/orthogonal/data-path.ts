// The logic between the words of one width, with its controls told from its data by their structure.
import { orderNodes } from '../../base/graph.js';
import { cached, membersOf, sizeOf } from '../../base/groups.js';
import { X, type Bit, type Logic } from '../../base/logic.js';
import type { CellFunction } from '../../netlist/cell-function.js';
import type { Design } from '../../netlist/design.js';
import type { ScanModel } from '../../scan/scan-model.js';
import type { Mode } from '../../sim/mode.js';
import { readerOf, type Reader } from './layout.js';
import type { Word } from './words.js';

/** A node that shows a bit of a word. */
export interface WordBit {
  word: Word;
  index: number;
  inverts: number;
}

const [NO_BIT, MANY_BITS] = [-1, -2];
const ROUNDS = 8;

export class DataPath {
  readonly design: Design;
  readonly mode: Mode;
  readonly bits = new Map<number, WordBit>();
  readonly rank: Int32Array;
  /** By node: the one bit position that it depends on, other than through controls. */
  readonly position: Int32Array;
  /** Working space of the cones: three values, and 32 random vectors. */
  readonly levels: Uint8Array;
  readonly lanes: Int32Array;
  private readonly isInLoop: Uint8Array;

  constructor({ setup, tied }: ScanModel, words: Word[]) {
    const mode = (this.mode = setup.shift);
    const design = (this.design = mode.design);
    for (const word of words) {
      word.bits.forEach((bit, index) => {
        if (word.kind === 'input') this.bits.set(design.ports[bit].net, { word, index, inverts: 0 });
        if (word.kind === 'register')
          this.bits.set(design.netCount + bit, { word, index, inverts: storesInverse(design.elementOf(bit).next) });
      });
    }
    // Buffers are looked through, so that a mask goes on a unit's own pins and not on a buffer that other loads share.
    for (let net = 0; net < design.netCount; net++) {
      const source = tied.sourceOf(net << 1);
      const bit = this.bits.get(source >> 1);
      if (bit && source >> 1 !== net) this.bits.set(net, { ...bit, inverts: bit.inverts ^ (source & 1) });
    }
    const { order, cycles } = orderNodes(mode.fanin);
    [this.rank, this.position, this.lanes] = [0, 1, 2].map(() => new Int32Array(design.nodeCount));
    this.levels = mode.values.slice();
    this.isInLoop = new Uint8Array(design.nodeCount);
    for (const cycle of cycles) for (const node of cycle) this.isInLoop[node] = 1;
    const loads = new Int32Array(design.nodeCount);
    for (let net = 0; net < design.netCount; net++) loads[mode.sourceOf(net << 1) >> 1] += sizeOf(design.loads, net);
    this.position.fill(NO_BIT);
    order.forEach((node, place) => {
      this.rank[node] = place;
      let position = this.bits.get(node)?.index ?? NO_BIT;
      for (const input of membersOf(mode.fanin, node)) {
        const other = this.position[input];
        if (other !== NO_BIT && other !== position) position = position === NO_BIT ? other : MANY_BITS;
      }
      // What many bits decide and many gates read, such as a comparison, steers the data and is not part of it.
      this.position[node] = position === MANY_BITS && 2 * loads[node] >= words[0].bits.length ? NO_BIT : position;
    });
  }

  /** Undefined for a word's bit, and for whatever is not the output of one plain gate. */
  gateOf(node: number): Reader | undefined {
    const { design } = this;
    const driver = design.driverOf(node);
    if (driver < 0 || this.bits.has(node) || this.isInLoop[node] || sizeOf(design.drivers, node) > 1) return undefined;
    const cellFunction = design.definitionOf(driver).function;
    return cellFunction && this.mode.isDriving(driver) === 1 ? { cell: design.pinCell[driver], cellFunction } : undefined;
  }
}

/** What is left of a cone once some controls are forced: the controls that still matter, nearest first, and the words with their pins. */
export interface Live {
  controls: number[];
  words: Map<Word, number[]>;
}

/** The logic that feeds one word, back to words and controls. */
export class Cone {
  /** Each control, which is a net that reaches every bit, with the pins of the cone that read it. */
  readonly controls = new Map<number, number[]>();
  /** Gate evaluations so far. */
  work = 0;
  private readonly roots: Reader[];
  private readonly gates = new Map<number, Reader>();
  private readonly leaves: number[] = [];
  private readonly order: number[];

  constructor(
    private readonly path: DataPath,
    target: Word,
  ) {
    const { design, mode, rank, position } = path;
    this.roots = target.bits.map((bit) => readerOf(design, target.kind, bit));
    const reaches = new Map<number, bigint>();
    const spread = ({ cell, cellFunction }: Reader, bits: bigint): void => {
      for (const input of mode.inputsOf(cell, cellFunction)) reaches.set(input, (reaches.get(input) ?? 0n) | bits);
    };
    this.roots.forEach((root, index) => spread(root, 1n << BigInt(index)));
    for (const node of reaches.keys()) {
      const gate = path.gateOf(node);
      if (gate) spread(gate, 0n);
    }
    const all = (1n << BigInt(this.roots.length)) - 1n;
    for (const node of [...reaches.keys()].sort((a, b) => rank[b] - rank[a])) {
      const bits = reaches.get(node) as bigint;
      if (!bits) continue;
      const gate = path.gateOf(node);
      const step = gate ? mode.stepBack(node) >> 1 : -1;
      // The lowest bit of an operand reaches every bit of a sum too. A buffered control is forced where it starts.
      const isControl =
        bits === all &&
        node < design.netCount &&
        !path.bits.has(node) &&
        position[node] !== 0 &&
        (step < 0 || step >= design.netCount);
      if (isControl) this.controls.set(node, []);
      if (isControl || !gate) this.leaves.push(node);
      else spread(this.gates.set(node, gate).get(node) as Reader, bits);
    }
    this.order = [...this.gates.keys()].reverse();
    for (const { cell, cellFunction } of [...this.roots, ...this.gates.values()])
      for (const variable of mode.residual(cell, cellFunction).live)
        this.controls.get(design.nodeOf(cell, variable))?.push(design.firstPin[cell] + variable);
    this.work = reaches.size;
  }

  restrict(forced: Map<number, Bit>): Live {
    const { design, levels, bits } = this.path;
    const residualOf = ({ cell, cellFunction }: Reader): ReturnType<CellFunction['restrict']> =>
      cellFunction.restrict(cellFunction.variables.map((variable) => levels[design.nodeOf(cell, variable)]));
    for (const [net, level] of forced) levels[net] = level;
    for (const node of this.order) levels[node] = residualOf(this.gates.get(node) as Reader).value;
    const live: Live = { controls: [], words: new Map() };
    const seen = new Set<number>();
    const readers = [...this.roots];
    for (const reader of readers) {
      for (const variable of residualOf(reader).live) {
        const node = design.nodeOf(reader.cell, variable);
        const word = bits.get(node)?.word;
        const pins = word && cached(live.words, word, () => []);
        if (node < design.netCount) pins?.push(design.firstPin[reader.cell] + variable);
        if (seen.has(node)) continue;
        seen.add(node);
        if (this.controls.has(node)) live.controls.push(node);
        if (this.gates.has(node)) readers.push(this.gates.get(node) as Reader);
      }
    }
    for (const node of [...forced.keys(), ...this.order]) levels[node] = X;
    this.work += this.order.length + readers.length;
    return live;
  }

  /** Whether, on random vectors, each bit follows that of `source`; and if so, whether any is inverted. `masks` are by pin. */
  copies(
    source: Word,
    forced: Map<number, Bit>,
    masks: Map<number, Bit>,
    random: () => number,
  ): { inverts: boolean } | undefined {
    const { design, mode, lanes, bits } = this.path;
    const evaluate = ({ cell, cellFunction }: Reader): number =>
      lanesOf(cellFunction.logic, (variable) => {
        const node = design.nodeOf(cell, variable);
        const level = (node < design.netCount ? masks.get(design.firstPin[cell] + variable) : undefined) ?? mode.values[node];
        return level === X ? lanes[node] : -level;
      });
    let differences: number[] | undefined;
    for (let round = 0; round < ROUNDS; round++) {
      const sent = source.bits.map(random);
      for (const node of this.leaves) {
        const bit = bits.get(node);
        lanes[node] =
          bit?.word === source ? sent[bit.index] ^ -bit.inverts : forced.has(node) ? -(forced.get(node) as Bit) : random();
      }
      for (const node of this.order) lanes[node] = evaluate(this.gates.get(node) as Reader);
      this.work += this.order.length;
      const seen = this.roots.map((root, index) => evaluate(root) ^ -storesInverse(root.cellFunction) ^ sent[index]);
      differences ??= seen.map((word) => -(word & 1) | 0);
      if (seen.some((word, index) => word !== differences?.[index])) return undefined;
    }
    return { inverts: !!differences?.some(Boolean) };
  }
}

/** 1 for a flip-flop whose state is the opposite of the word's bit that it loads. */
function storesInverse({ free: { senses } }: CellFunction): number {
  return Number(senses.every((sense) => sense < 0));
}

function lanesOf(logic: Logic, read: (variable: number) => number): number {
  if (logic.op === 'variable') return read(logic.index);
  if (logic.op === 'constant') return logic.value === 1 ? -1 : 0;
  if (logic.op === 'not') return ~lanesOf(logic.operand, read);
  const { op } = logic;
  return logic.operands
    .map((operand) => lanesOf(operand, read))
    .reduce((a, b) => (op === 'and' ? a & b : op === 'or' ? a | b : a ^ b));
}
