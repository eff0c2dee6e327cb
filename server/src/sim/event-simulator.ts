import { orderNodes } from '../base/graph.js';
import { reversed, type Groups } from '../base/groups.js';
import { X } from '../base/logic.js';
import { RankQueue } from '../base/rank-queue.js';
import type { CellFunction } from '../netlist/cell-function.js';
import type { Design } from '../netlist/design.js';
import { NetKind } from '../netlist/elaborate/template.js';
import { structuralFanin } from '../netlist/structure.js';
import { Gate } from './gate.js';

/** A loop that has changed this often in one settling oscillates, and becomes unknown. */
const MOST_CHANGES = 64;
const inputs = new Uint8Array(4096);

/**
 * Runs any netlist from its ports, in three values and without delays: flip-flops, latches, gated clocks, buses and loops.
 * Logic settles before any register acts, so clocks do not glitch, and a flip-flop takes the data that it had before its edge.
 * It is for protocols that the test model does not know, and is far slower than that.
 */
export class EventSimulator {
  /** By node of the design. */
  readonly values: Uint8Array;
  /** Changes of nets between 0 and 1 so far, and gate evaluations. */
  toggles = 0;
  work = 0;
  private readonly order: Int32Array;
  private readonly rank: Int32Array;
  private readonly readers: Groups;
  private readonly queue: RankQueue;
  private readonly ports: Uint8Array;
  /** By state: its clock and its next value as they were when it was last looked at. */
  private readonly clocks: Uint8Array;
  private readonly nexts: Uint8Array;
  private readonly touched = new Set<number>();
  private readonly changes: Uint8Array;
  private readonly changed: number[] = [];

  /** `fault` is a stuck-at fault to run with. */
  constructor(
    readonly design: Design,
    private readonly fault = -1,
  ) {
    const fanin = structuralFanin(design);
    this.order = orderNodes(fanin).order;
    this.rank = new Int32Array(design.nodeCount);
    this.order.forEach((node, place) => (this.rank[node] = place));
    this.readers = reversed(fanin);
    this.queue = new RankQueue(design.nodeCount);
    [this.values, this.ports, this.clocks, this.nexts] = [
      design.nodeCount,
      design.ports.length,
      design.stateCount,
      design.stateCount,
    ].map((length) => new Uint8Array(length).fill(X));
    this.changes = new Uint8Array(design.nodeCount);
    for (let net = 0; net < design.netCount; net++) this.queue.add(this.rank[net]);
    for (let state = 0; state < design.stateCount; state++) this.touched.add(design.stateCell[state]);
  }

  /** It acts at the next `settle`. X lets go of a bidirectional port. */
  drive(port: number, value: number): void {
    this.ports[port] = value;
    this.queue.add(this.rank[this.design.ports[port].net]);
  }

  /** Puts a value into a register, as at power-up. */
  deposit(state: number, value: number): void {
    this.touched.add(this.design.stateCell[state]);
    this.set(this.design.netCount + state, value);
  }

  read(port: number): number {
    return this.atPin(port, this.values[this.design.ports[port].net]);
  }

  settle(): void {
    const { design, queue, touched } = this;
    do {
      for (let place = queue.take(); place >= 0; place = queue.take())
        this.set(this.order[place], this.resolve(this.order[place]));
      const updates: number[] = [];
      for (const cell of touched)
        for (let state = design.firstState[cell]; state < design.firstState[cell + 1]; state++)
          updates.push(state, this.nextOf(state));
      touched.clear();
      for (let index = 0; index < updates.length; index += 2) this.set(design.netCount + updates[index], updates[index + 1]);
    } while (touched.size);
    for (let node; (node = this.changed.pop()) !== undefined;) this.changes[node] = 0;
  }

  private set(node: number, wanted: number): void {
    const { design, values, readers } = this;
    const value = this.changes[node] >= MOST_CHANGES ? X : wanted;
    if (values[node] === value) return;
    if (!this.changes[node]++) this.changed.push(node);
    if (node < design.netCount && values[node] + value === 1) this.toggles++;
    values[node] = value;
    for (let at = readers.start[node]; at < readers.start[node + 1]; at++) this.queue.add(this.rank[readers.items[at]]);
    if (node >= design.netCount) return void this.touched.add(design.stateCell[node - design.netCount]);
    for (let at = design.loads.start[node]; at < design.loads.start[node + 1]; at++) {
      const cell = design.pinCell[design.loads.items[at]];
      if (design.firstState[cell] < design.firstState[cell + 1]) this.touched.add(cell);
    }
  }

  private resolve(net: number): number {
    const { design } = this;
    const kind = design.netKind[net];
    if (kind >= NetKind.supply0) return kind - NetKind.supply0;
    // One bit for each of 0, 1 and X that is driven.
    let driven = 0;
    for (let at = design.drivers.start[net]; at < design.drivers.start[net + 1]; at++) {
      const pin = design.drivers.items[at];
      const { function: output, disable, direction } = design.definitionOf(pin);
      const isPort = pin < design.ports.length;
      const isOff = isPort
        ? Number(direction === 'inout' && this.ports[pin] === X)
        : this.evaluate(design.pinCell[pin], disable, 0);
      if (isOff !== 1)
        driven |= 1 << (isOff ? X : this.atPin(pin, isPort ? this.ports[pin] : this.evaluate(design.pinCell[pin], output, X)));
    }
    if (!driven)
      return kind === NetKind.pullUp ? 1 : kind === NetKind.pullDown ? 0 : kind === NetKind.keeper ? this.values[net] : X;
    if (kind === NetKind.wiredAnd && driven & 1) return 0;
    return driven === 1 ? 0 : driven === 2 || (kind === NetKind.wiredOr && driven & 2) ? 1 : X;
  }

  private nextOf(state: number): number {
    const element = this.design.elementOf(state);
    const cell = this.design.stateCell[state];
    const [clock, next] = [this.evaluate(cell, element.clock, X), this.evaluate(cell, element.next, X)];
    const isLatch = element.kind === 'latch';
    const before = this.clocks[state];
    const acts = isLatch ? clock : before === clock || before === 1 || clock === 0 ? 0 : before === 0 && clock === 1 ? 1 : X;
    const choose = (when: number, value: number, otherwise: number): number =>
      when === 1 ? value : when === 0 || value === otherwise ? otherwise : X;
    const loaded = choose(acts, isLatch ? next : this.nexts[state], this.values[this.design.netCount + state]);
    this.clocks[state] = clock;
    this.nexts[state] = next;
    const [clear, preset] = [this.evaluate(cell, element.clear, 0), this.evaluate(cell, element.preset, 0)];
    return clear && preset ? (clear === 1 && preset === 1 ? element.whenBoth : X) : choose(clear, 0, choose(preset, 1, loaded));
  }

  private evaluate(cell: number, cellFunction: CellFunction | undefined, otherwise: number): number {
    if (!cellFunction) return otherwise;
    const { design } = this;
    const { variables } = cellFunction;
    for (let index = 0; index < variables.length; index++) {
      const node = design.nodeOf(cell, variables[index]);
      inputs[index] =
        node < design.netCount ? this.atPin(design.firstPin[cell] + variables[index], this.values[node]) : this.values[node];
    }
    this.work++;
    return Gate.of(cellFunction).valueOf(inputs);
  }

  private atPin(pin: number, value: number): number {
    return pin === this.fault >> 1 ? this.fault & 1 : value;
  }
}
