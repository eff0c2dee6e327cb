// Goldstein, "Controllability/Observability Analysis of Digital Circuits". A library cell counts as one gate.
import { orderNodes } from '../base/graph.js';
import { stopIfCancelled, UNWATCHED, type Monitor } from '../base/monitor.js';
import type { CellFunction } from '../netlist/cell-function.js';
import { isUserCell } from '../netlist/cell-type.js';
import type { Design } from '../netlist/design.js';
import { NetKind } from '../netlist/elaborate/template.js';
import { structuralFanin } from '../netlist/structure.js';
import type { ScanModel } from '../scan/scan-model.js';
import { costOf, termsOf } from './scoap-terms.js';

/** Costs stop growing here. What is impossible costs `Infinity`. */
export const SATURATED = 1e9;

/** `control` has the costs of 0 and of 1 for each node, in turn. */
export interface Costs {
  control: Float64Array;
  observe: Float64Array;
}

export interface Scoap {
  /** Counts gates. A design without scan is taken as if all its flip-flops were scanned. */
  combinational: Costs;
  /** Counts clock cycles, in the design as it is. */
  sequential: Costs;
}

export function measureScoap(model: ScanModel, monitor: Monitor = UNWATCHED): Scoap {
  const { design } = model;
  const cells = cellOrder(design);
  const isScanned = model.scan.hasScan ? model.mustShift : new Uint8Array(design.stateCount);
  return {
    combinational: new Pass(model, { gate: 1, register: 0, isScanned: model.mustShift }, monitor).run(cells),
    sequential: new Pass(model, { gate: 0, register: 1, isScanned }, monitor).run(cells),
  };
}

/** Registers first, and then every cell after those that drive it, so that most cells are settled in one visit. */
function cellOrder(design: Design): Int32Array {
  const cells = new Int32Array(design.cellCount);
  const isPlaced = new Uint8Array(design.cellCount);
  let count = 0;
  const place = (cell: number): void => {
    if (!isPlaced[cell]) cells[count++] = cell;
    isPlaced[cell] = 1;
  };
  for (const node of orderNodes(structuralFanin(design)).order)
    if (design.driverOf(node) >= 0) place(design.pinCell[design.driverOf(node)]);
  for (let cell = 0; cell < design.cellCount; cell++) place(cell);
  return cells;
}

/** Costs start infinite and only fall, so cells are revisited until none does. */
class Pass {
  private readonly design: Design;
  private readonly control: Float64Array;
  private readonly observe: Float64Array;
  /** The costs of one cell's variables. */
  private readonly local: Float64Array;
  private readonly queue: Int32Array;
  private readonly isQueued: Uint8Array;
  private tail = 0;

  constructor(
    private readonly model: ScanModel,
    private readonly weights: { gate: number; register: number; isScanned: Uint8Array },
    private readonly monitor: Monitor,
  ) {
    const design = (this.design = model.design);
    this.control = new Float64Array(design.nodeCount * 2).fill(Infinity);
    this.observe = new Float64Array(design.nodeCount).fill(Infinity);
    this.local = new Float64Array(
      design.types.reduce((most, { pins, states }) => Math.max(most, pins.length + states.length), 0) * 2,
    );
    this.queue = new Int32Array(design.cellCount + 1);
    this.isQueued = new Uint8Array(design.cellCount);
  }

  run(order: Int32Array): Costs {
    const { design, model, control, observe, weights } = this;
    const { held } = model.setup.base;
    for (const { net, direction } of design.ports)
      if (direction !== 'output' && !design.netKind[net]) control.fill(weights.gate, net * 2, net * 2 + 2);
    for (let net = 0; net < design.netCount; net++) {
      const kind = design.netKind[net];
      if (kind === NetKind.supply0 || kind === NetKind.pullDown) control[net * 2] = weights.gate;
      if (kind === NetKind.supply1 || kind === NetKind.pullUp) control[net * 2 + 1] = weights.gate;
    }
    for (const [net, value] of held) control.set(value ? [Infinity, weights.gate] : [weights.gate, Infinity], net * 2);
    for (let state = 0; state < design.stateCount; state++) {
      if (weights.isScanned[state]) control.fill(0, (design.netCount + state) * 2, (design.netCount + state) * 2 + 2);
    }
    this.settle(order, (cell) => this.controlCell(cell));

    for (const port of model.measuredPorts) observe[design.ports[port].net] = 0;
    for (let state = 0; state < design.stateCount; state++) {
      const { next, clock, clear, preset } = design.elementOf(state);
      for (const input of weights.isScanned[state] ? [next, clock, clear, preset] : []) {
        for (const variable of input?.variables ?? []) observe[design.nodeOf(design.stateCell[state], variable)] = 0;
      }
    }
    this.settle(order.toReversed(), (cell) => this.observeCell(cell));
    return { control, observe };
  }

  private settle(order: Int32Array, visit: (cell: number) => void): void {
    const { queue, isQueued } = this;
    queue.set(order);
    isQueued.fill(1);
    this.tail = order.length;
    for (let head = 0, visits = 0; head !== this.tail; head = (head + 1) % queue.length) {
      if ((++visits & 4095) === 0) stopIfCancelled(this.monitor);
      isQueued[queue[head]] = 0;
      visit(queue[head]);
    }
  }

  private enqueue(cell: number): void {
    if (this.isQueued[cell]) return;
    this.isQueued[cell] = 1;
    this.queue[this.tail] = cell;
    this.tail = (this.tail + 1) % this.queue.length;
  }

  private readCosts(cell: number): number {
    const { design, local, control } = this;
    const type = design.typeOf(cell);
    for (let variable = 0; variable < type.pins.length + type.states.length; variable++) {
      const node = design.nodeOf(cell, variable);
      local[variable * 2] = control[node * 2];
      local[variable * 2 + 1] = control[node * 2 + 1];
    }
    return isUserCell(type) || type.kind === 'literal' ? this.weights.gate : 0;
  }

  private price(cellFunction: CellFunction | undefined, value: number): number {
    return cellFunction ? costOf(termsOf(cellFunction).values[value], 1, this.local) : value ? Infinity : 0;
  }

  /** What it costs to make a state take its input: a pulse of its clock, with set and reset off. */
  private loadCost(state: number): number {
    const { kind, clock, clear, preset } = this.design.elementOf(state);
    const pulse = clock.variables.length ? this.price(clock, 1) + (kind === 'latch' ? 0 : this.price(clock, 0)) : 0;
    return pulse + this.price(clear, 0) + this.price(preset, 0) + (kind === 'latch' ? 0 : this.weights.register);
  }

  private controlCell(cell: number): void {
    const { design } = this;
    const step = this.readCosts(cell);
    for (let state = design.firstState[cell]; state < design.firstState[cell + 1]; state++) {
      if (this.weights.isScanned[state]) continue;
      const { next, clear, preset } = design.elementOf(state);
      for (let value = 0; value < 2; value++) {
        const forced = this.price(value ? preset : clear, 1) + this.price(value ? clear : preset, 0) + this.weights.register;
        if (
          this.lower(
            this.control,
            (design.netCount + state) * 2 + value,
            Math.min(forced, this.price(next, value) + this.loadCost(state)),
          )
        )
          this.enqueue(cell);
      }
    }
    const { pins } = design.typeOf(cell);
    for (let index = 0; index < pins.length; index++) {
      const { function: output, disable } = pins[index];
      const net = design.pinNet[design.firstPin[cell] + index];
      if (!output || this.model.setup.base.held.has(net) || design.netKind[net] >= NetKind.supply0) continue;
      const extra = step + this.price(disable, 0);
      const zero = this.lower(this.control, net * 2, this.price(output, 0) + extra);
      if (!this.lower(this.control, net * 2 + 1, this.price(output, 1) + extra) && !zero) continue;
      for (let edge = design.loads.start[net]; edge < design.loads.start[net + 1]; edge++)
        this.enqueue(design.pinCell[design.loads.items[edge]]);
    }
  }

  private observeCell(cell: number): void {
    const { design, observe } = this;
    const step = this.readCosts(cell);
    const { pins } = design.typeOf(cell);
    for (let index = 0; index < pins.length; index++) {
      const { function: output, disable } = pins[index];
      if (!output) continue;
      const cost = observe[design.pinNet[design.firstPin[cell] + index]] + step;
      this.observeThrough(cell, output, cost + this.price(disable, 0));
      if (disable) this.observeThrough(cell, disable, cost + Math.min(this.price(output, 0), this.price(output, 1)));
    }
    for (let state = design.firstState[cell]; state < design.firstState[cell + 1]; state++) {
      if (this.weights.isScanned[state]) continue;
      const { next, clock, clear, preset } = design.elementOf(state);
      const cost = observe[design.netCount + state] + this.loadCost(state);
      this.observeThrough(cell, next, cost);
      // A clock, set or reset shows only by changing the state, so both values are needed.
      for (const input of [clock, clear, preset])
        if (input) this.observeThrough(cell, input, cost + this.price(next, 0) + this.price(next, 1));
    }
  }

  private observeThrough(cell: number, cellFunction: CellFunction, cost: number): void {
    const { design } = this;
    const { sensitizers } = termsOf(cellFunction);
    for (let index = 0; cost < Infinity && index < sensitizers.length; index++) {
      const node = design.nodeOf(cell, cellFunction.variables[index]);
      if (!this.lower(this.observe, node, cost + costOf(sensitizers[index], 1, this.local)) || node >= design.netCount) continue;
      for (let edge = design.drivers.start[node]; edge < design.drivers.start[node + 1]; edge++)
        this.enqueue(design.pinCell[design.drivers.items[edge]]);
    }
  }

  private lower(costs: Float64Array, index: number, cost: number): boolean {
    const bounded = cost === Infinity ? cost : Math.min(cost, SATURATED);
    if (bounded >= costs[index]) return false;
    costs[index] = bounded;
    return true;
  }
}
