import { indices, membersOf, reversed, type Groups } from '../base/groups.js';
import { IntList } from '../base/int-list.js';
import { LIMITS } from '../base/limits.js';
import { X, type Bit } from '../base/logic.js';
import { isSensitized, type CellFunction, type Residual } from '../netlist/cell-function.js';
import type { Design } from '../netlist/design.js';
import { NetKind } from '../netlist/elaborate/template.js';

const scratch = new Uint8Array(2 * LIMITS.gateInputs);

/**
 * The design with some nets held: which other nodes that fixes, and which paths it leaves live.
 * A literal, here and in the scan tracing, is `node << 1 | inverted`.
 */
export class Mode {
  /** 0, 1 or X for each node. */
  readonly values: Uint8Array;
  /** The cells that have a fixed input. The others need no lookup. */
  private readonly touched: Uint8Array;
  private liveInputs: Groups | undefined;
  private liveOutputs: Groups | undefined;
  private sources: Int32Array | undefined;

  /** `pipelines` are flip-flops that pass a held value on, as the stages of a pipelined scan enable do. */
  constructor(
    readonly design: Design,
    readonly held: ReadonlyMap<number, Bit>,
    private readonly pipelines: ReadonlySet<number> = new Set(),
  ) {
    this.values = new Uint8Array(design.nodeCount).fill(X);
    this.touched = new Uint8Array(design.cellCount);
    this.propagate();
  }

  /** This mode with more nets held. */
  with(more: Iterable<readonly [number, Bit]>): Mode {
    const held = new Map([...more, ...this.held]);
    return held.size === this.held.size ? this : new Mode(this.design, held, this.pipelines);
  }

  residual(cell: number, cellFunction: CellFunction): Residual {
    if (!this.touched[cell]) return cellFunction.free;
    const { variables } = cellFunction;
    for (let index = 0; index < variables.length; index++)
      scratch[index] = this.values[this.design.nodeOf(cell, variables[index])];
    return cellFunction.restrict(scratch);
  }

  /** The nodes that can change a function of a cell. */
  inputsOf(cell: number, cellFunction: CellFunction | undefined): number[] {
    return cellFunction ? this.residual(cell, cellFunction).live.map((variable) => this.design.nodeOf(cell, variable)) : [];
  }

  /** The literal that a function of a cell now copies, or -1. */
  copiedBy(cell: number, cellFunction: CellFunction): number {
    const residual = this.residual(cell, cellFunction);
    return isSensitized(residual) ? (this.design.nodeOf(cell, residual.live[0]) << 1) | (residual.senses[0] < 0 ? 1 : 0) : -1;
  }

  /** 1 if a driving pin is surely on, 0 if it is surely off. The tester may or may not drive a bidirectional port. */
  isDriving(pin: number): number {
    const { design } = this;
    const { disable } = design.definitionOf(pin);
    if (!disable) return pin < design.ports.length && design.ports[pin].direction === 'inout' ? X : 1;
    const { value } = this.residual(design.pinCell[pin], disable);
    return value === X ? X : 1 - value;
  }

  /** For each node, the nodes that have a live arc to it. A latch has arcs only while it is fixed open. */
  get fanin(): Groups {
    return (this.liveInputs ??= this.findLiveInputs());
  }

  get fanout(): Groups {
    return (this.liveOutputs ??= reversed(this.fanin));
  }

  /** The literal at the start of the sensitized path to a literal. On a ring of buffers it is one of the ring. */
  sourceOf(literal: number): number {
    const sources = (this.sources ??= new Int32Array(this.design.nodeCount).fill(-1));
    const path: number[] = [];
    let node = literal >> 1;
    while (sources[node] < 0) {
      sources[node] = node << 1;
      const step = this.stepBack(node);
      if (step < 0) break;
      path.push(node, step);
      node = step >> 1;
    }
    for (let index = path.length - 2; index >= 0; index -= 2)
      sources[path[index]] = sources[path[index + 1] >> 1] ^ (path[index + 1] & 1);
    return sources[literal >> 1] ^ (literal & 1);
  }

  /** The nodes of that path, from the given one back to the source. */
  pathTo(node: number): number[] {
    const source = this.sourceOf(node << 1) >> 1;
    const path = [node];
    for (let at = node; at !== source;) path.push((at = this.stepBack(at) >> 1));
    return path;
  }

  /** The literal that a node copies through one cell, or -1. */
  stepBack(node: number): number {
    const { design } = this;
    if (this.values[node] !== X) return -1;
    if (node >= design.netCount) {
      const state = node - design.netCount;
      return this.isTransparent(state) ? this.copiedBy(design.stateCell[state], design.elementOf(state).next) : -1;
    }
    let step = -1;
    for (let edge = design.drivers.start[node]; edge < design.drivers.start[node + 1]; edge++) {
      const pin = design.drivers.items[edge];
      const isOn = this.isDriving(pin);
      if (isOn === 0 || (isOn === X && pin < design.ports.length)) continue;
      const { function: output } = design.definitionOf(pin);
      const copied = isOn === 1 && output ? this.copiedBy(design.pinCell[pin], output) : -1;
      if (copied < 0 || (step >= 0 && copied !== step)) return -1;
      step = copied;
    }
    return step;
  }

  /** The source literal that all the drivers of a net copy, as the parallel buffers of a clock mesh do; or -1. */
  commonSourceOf(net: number): number {
    const { design } = this;
    const sources = Array.from(membersOf(design.drivers, net), (pin) => {
      const output = design.definitionOf(pin).function;
      const copied = output && this.isDriving(pin) === 1 ? this.copiedBy(design.pinCell[pin], output) : -1;
      return copied < 0 ? -1 : this.sourceOf(copied);
    });
    return sources.every((source) => source === sources[0]) ? sources[0] : -1;
  }

  /** Values for as few of a function's other inputs as will make it copy `variable`. Undefined if none will. */
  sensitizing(cell: number, cellFunction: CellFunction, variable: number): [number, Bit][] | undefined {
    const pinCount = this.design.typeOf(cell).pins.length;
    const others = this.residual(cell, cellFunction).live.filter((other) => other !== variable && other < pinCount);
    const fixed = Object.fromEntries(cellFunction.variables.map((each) => [each, this.values[this.design.nodeOf(cell, each)]]));
    // Each digit of a code in base 3 leaves an input alone, or holds it at 0 or at 1. A wide gate needs them all alike.
    const choices =
      others.length > 6
        ? ([0, 1] as const).map((value) => others.map((other): [number, Bit] => [other, value]))
        : indices(3 ** others.length).map((code) =>
            others.flatMap((other, place): [number, Bit][] => {
              const digit = Math.floor(code / 3 ** place) % 3;
              return digit ? [[other, digit === 1 ? 0 : 1]] : [];
            }),
          );
    return choices
      .sort((a, b) => a.length - b.length)
      .find((choice) => {
        const residual = cellFunction.given({ ...fixed, ...Object.fromEntries(choice), [variable]: X });
        return isSensitized(residual) && residual.live[0] === variable;
      });
  }

  /** From a fixed node back to the port, literal or supply that fixes it. */
  whyFixed(node: number): number[] {
    const { design, values } = this;
    const path = new Set([node]);
    for (const at of path) {
      if (this.held.has(at)) break;
      const driver = design.driverOf(at);
      const cell = at >= design.netCount ? design.stateCell[at - design.netCount] : design.pinCell[driver];
      const element = at >= design.netCount ? design.elementOf(at - design.netCount) : undefined;
      const functions = element
        ? [element.clear, element.preset, element.next]
        : driver < 0
          ? []
          : [design.definitionOf(driver).function];
      const fixed = functions.flatMap((each) =>
        (each?.variables ?? [])
          .map((variable) => ({ input: design.nodeOf(cell, variable), variable }))
          .filter(({ input }) => values[input] !== X)
          .map(({ input, variable }) => ({
            input,
            isEnough: each?.given({ [variable]: values[input] }).value === (element ? 1 : values[at]),
          })),
      );
      const cause = fixed.find(({ isEnough }) => isEnough) ?? fixed.at(0);
      if (cause) path.add(cause.input);
    }
    return [...path];
  }

  /** Marks every node with a live path to a seed. The path may run through the data input of each state that `passes`. */
  coneOf(seeds: Iterable<number>, passes: (state: number) => boolean): Uint8Array {
    const { design } = this;
    const { start, items } = this.fanin;
    const seen = new Uint8Array(design.nodeCount);
    const stack = new IntList();
    const visit = (node: number): void => {
      if (!seen[node]) stack.push(node);
      seen[node] = 1;
    };
    for (const seed of seeds) visit(seed);
    while (stack.length) {
      const node = stack.pop();
      const state = node - design.netCount;
      for (let edge = start[node]; edge < start[node + 1]; edge++) visit(items[edge]);
      if (state >= 0 && passes(state)) this.inputsOf(design.stateCell[state], design.elementOf(state).next).forEach(visit);
    }
    return seen;
  }

  /** The nodes with a live path to this one, nearest first, up to a number that keeps a question cheap. */
  nearby(node: number, direction: Groups = this.fanin, most = 20_000): number[] {
    const seen = new Set([node]);
    for (const at of seen) for (const next of membersOf(direction, at)) if (seen.size < most) seen.add(next);
    return [...seen];
  }

  isTransparent(state: number): boolean {
    const { kind, clock } = this.design.elementOf(state);
    return kind === 'latch' && this.residual(this.design.stateCell[state], clock).value === 1;
  }

  /** A fixed node stays fixed, so there is no order to keep, and the work is that of the fixed nodes alone. */
  private propagate(): void {
    const { design, values } = this;
    const pending = new IntList();
    const settle = (node: number, value: number): void => {
      if (value === X) return;
      values[node] = value;
      pending.push(node);
    };
    const update = (cell: number): void => {
      const { pins, kind } = design.typeOf(cell);
      if (kind === 'black-box') return;
      for (let state = design.firstState[cell]; state < design.firstState[cell + 1]; state++) {
        if (values[design.netCount + state] === X) settle(design.netCount + state, this.stateValue(state));
      }
      for (let index = 0; index < pins.length; index++) {
        const net = design.pinNet[design.firstPin[cell] + index];
        if (pins[index].function && values[net] === X) settle(net, this.netValue(net));
      }
    };
    for (const [net, value] of this.held) settle(net, value);
    for (let net = 0; net < design.netCount; net++) if (design.netKind[net] && values[net] === X) settle(net, this.netValue(net));
    design.cellsWhere(({ pins }) => pins.some((pin) => pin.function?.free.live.length === 0)).forEach(update);
    while (pending.length) {
      const node = pending.pop();
      const isState = node >= design.netCount;
      const end = isState ? 1 : design.loads.start[node + 1];
      for (let edge = isState ? 0 : design.loads.start[node]; edge < end; edge++) {
        const cell = isState ? design.stateCell[node - design.netCount] : design.pinCell[design.loads.items[edge]];
        this.touched[cell] = 1;
        update(cell);
      }
    }
  }

  private netValue(net: number): number {
    const { design } = this;
    const kind = design.netKind[net];
    if (kind >= NetKind.supply0) return kind - NetKind.supply0;
    const dominant = kind === NetKind.wiredAnd ? 0 : kind === NetKind.wiredOr ? 1 : -1;
    // One bit for each of 0, 1 and X that some driver may put on the net.
    let possible = 0;
    let isDriven = false;
    for (let edge = design.drivers.start[net]; edge < design.drivers.start[net + 1]; edge++) {
      const pin = design.drivers.items[edge];
      const isOn = this.isDriving(pin);
      if (isOn === 0) continue;
      const output = design.definitionOf(pin).function;
      const value = output ? this.residual(design.pinCell[pin], output).value : X;
      if (value === X && dominant < 0) return X;
      if (value === dominant && isOn === 1) return value;
      possible |= 1 << value;
      isDriven ||= isOn === 1;
    }
    if (!isDriven) possible |= 1 << (kind === NetKind.pullDown ? 0 : kind === NetKind.pullUp ? 1 : X);
    return possible === 1 ? 0 : possible === 2 ? 1 : X;
  }

  private stateValue(state: number): number {
    const cell = this.design.stateCell[state];
    const element = this.design.elementOf(state);
    const clear = element.clear ? this.residual(cell, element.clear).value : 0;
    const preset = element.preset ? this.residual(cell, element.preset).value : 0;
    if (clear === 1 || preset === 1) return clear === 0 ? 1 : preset === 0 ? 0 : clear === preset ? element.whenBoth : X;
    if (element.kind !== 'latch' && !this.pipelines.has(state)) return X;
    // A latch that opens at all takes a fixed input, and then keeps it.
    if (this.residual(cell, element.clock).value === 0) return X;
    const { value } = this.residual(cell, element.next);
    return (value === 1 ? clear : preset) === 0 ? value : X;
  }

  private findLiveInputs(): Groups {
    const { design, values } = this;
    const start = new Int32Array(design.nodeCount + 1);
    const items = new IntList(design.pinNet.length);
    const add = (cell: number, cellFunction: CellFunction | undefined): void => {
      if (!cellFunction) return;
      const { live } = this.residual(cell, cellFunction);
      for (let index = 0; index < live.length; index++) items.push(design.nodeOf(cell, live[index]));
    };
    for (let node = 0; node < design.nodeCount; start[++node] = items.length) {
      if (values[node] !== X) continue;
      const state = node - design.netCount;
      if (state >= 0) {
        if (this.isTransparent(state)) add(design.stateCell[state], design.elementOf(state).next);
        continue;
      }
      for (let edge = design.drivers.start[node]; edge < design.drivers.start[node + 1]; edge++) {
        const pin = design.drivers.items[edge];
        const { function: output, disable } = design.definitionOf(pin);
        if (disable && this.isDriving(pin) === 0) continue;
        add(design.pinCell[pin], output);
        add(design.pinCell[pin], disable);
      }
    }
    return { start, items: items.view() };
  }
}
