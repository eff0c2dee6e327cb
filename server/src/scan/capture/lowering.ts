import { orderNodes } from '../../base/graph.js';
import { cached, groupByKey, membersOf, type Groups } from '../../base/groups.js';
import { IntList } from '../../base/int-list.js';
import type { CellFunction } from '../../netlist/cell-function.js';
import type { Design } from '../../netlist/design.js';
import { NetKind } from '../../netlist/elaborate/template.js';
import { structuralFanin } from '../../netlist/structure.js';
import { FALSE, GraphBuilder, TRUE, UNKNOWN, type FinishedGraph } from '../../sim/gate-graph.js';
import type { Mode } from '../../sim/mode.js';
import type { GraphFaults } from '../../sim/simulator.js';

/** The design at one instant: what its ports and states are then. Its nets are lowered as they are asked for. */
export interface View {
  /** Whether the faults are present. */
  isFaulty: boolean;
  /** The literal that the tester drives on a port, or -1 if it drives none. */
  port(port: number): number;
  /** What a state holds before its set, reset and, for a latch, its gate have acted. */
  stored(state: number): number;
  /** Whether that is all there is to a state. */
  isFrozen(state: number): boolean;
  /** A value that nothing determines. */
  unknown: () => number;
  /** A literal to use for a net in place of its drivers, or -1. */
  override(net: number): number;
  /** For a state whose set or reset may pulse on the way to this instant: a view of that way. */
  passageOf?: (state: number) => View | undefined;
}

const [UNSET, VISITING] = [-1, -2];

/** Lowers views of a design into one gate graph, with a buffer on every pin that has a fault to simulate. */
export class Lowering {
  readonly builder = new GraphBuilder();
  readonly design: Design;
  /** By node: the number of the structural loop that it is in, or 0. */
  readonly loopOf: Int32Array;
  private readonly structure: Groups;
  private readonly tables = new Map<View, Int32Array>();
  /** The same tables: those of good views, and those of faulty ones. */
  private readonly alike: Int32Array[][] = [[], []];
  /** The last buffer of each pin and what it read, so that a pin that several outputs or views share has one. */
  private readonly lastSource: Int32Array;
  private readonly lastBuffer: Int32Array;
  /** States after their set and reset, by what went in, so that views share them as they share nets. */
  private readonly forcedStates = new Map<string, number>();
  private readonly sitePins = new IntList();
  private readonly siteBuffers = new IntList();

  /** `mode` says which arcs of a structural loop are cut by a constant. */
  constructor(
    private readonly mode: Mode,
    private readonly needsSite: Uint8Array,
  ) {
    const design = (this.design = mode.design);
    this.structure = structuralFanin(design);
    this.loopOf = new Int32Array(design.nodeCount);
    orderNodes(this.structure).cycles.forEach((cycle, index) => cycle.forEach((node) => (this.loopOf[node] = index + 1)));
    this.lastSource = new Int32Array(design.pinNet.length).fill(-1);
    this.lastBuffer = new Int32Array(design.pinNet.length);
  }

  /** The literal of a node. A live loop is cut with an unknown. */
  valueOf(view: View, root: number): number {
    const table = this.tableOf(view);
    if (table[root] >= 0) return table[root];
    if (table[root] === VISITING) return UNKNOWN;
    const stack = [root];
    while (stack.length) {
      const node = stack[stack.length - 1];
      if (table[node] >= 0) {
        stack.pop();
        continue;
      }
      table[node] = VISITING;
      const height = stack.length;
      const forced = node < this.design.netCount ? view.override(node) : -1;
      if (forced < 0) this.pushMissing(view, table, node, stack);
      if (stack.length === height) table[node] = forced >= 0 ? forced : this.lower(view, table, node);
    }
    return table[root];
  }

  /** The literal of a function of a cell, as seen behind the cell's pins. */
  evaluate(view: View, cell: number, { logic }: CellFunction, reader = -1): number {
    const { design } = this;
    const literalOf = (variable: number): number => {
      const node = design.nodeOf(cell, variable);
      const value = this.isCut(node, reader) ? UNKNOWN : this.valueOf(view, node);
      return node < design.netCount ? this.atPin(view, design.firstPin[cell] + variable, value) : value;
    };
    return this.builder.logic(logic, literalOf, view.unknown);
  }

  /** A value after it has passed a pin, and so the pin's faults. */
  atPin(view: Pick<View, 'isFaulty'>, pin: number, literal: number): number {
    if (!view.isFaulty || !this.needsSite[pin]) return literal;
    if (this.lastSource[pin] !== literal) {
      this.lastSource[pin] = literal;
      this.lastBuffer[pin] = this.builder.buffer(literal);
      this.sitePins.push(pin);
      this.siteBuffers.push(this.lastBuffer[pin] >> 1);
    }
    return this.lastBuffer[pin];
  }

  /** What a driving pin puts out, and when. Undefined for a port that the tester leaves alone. */
  drive(view: View, pin: number, reader = -1): { value: number; enable: number } | undefined {
    const { design } = this;
    const { function: output, disable } = design.definitionOf(pin);
    const cell = design.pinCell[pin];
    const value =
      pin < design.ports.length ? view.port(pin) : output ? this.evaluate(view, cell, output, reader) : view.unknown();
    if (value < 0) return undefined;
    return { value: this.atPin(view, pin, value), enable: disable ? this.evaluate(view, cell, disable, reader) ^ 1 : TRUE };
  }

  /** Finishes the graph, with one graph fault for each of `faults`. `conditions` and `kept` are the builder's literals. */
  finish(faults: Int32Array, conditions: Int32Array, kept: number[]): FinishedGraph & { faults: GraphFaults } {
    const finished = this.builder.finish([...new Set(conditions), ...kept]);
    const sitesOfPin = groupByKey(this.sitePins.view(), this.design.pinNet.length);
    const siteStart = new Int32Array(faults.length + 1);
    const [siteNode, siteEdge, siteValue] = [new IntList(faults.length), new IntList(faults.length), new IntList(faults.length)];
    for (let index = 0; index < faults.length; siteStart[++index] = siteNode.length) {
      const fault = faults[index];
      for (let at = sitesOfPin.start[fault >> 1]; fault >= 0 && at < sitesOfPin.start[(fault >> 1) + 1]; at++) {
        const buffer = this.siteBuffers.get(sitesOfPin.items[at]);
        if (finished.siteNode[buffer] < 0) continue;
        siteNode.push(finished.siteNode[buffer]);
        siteEdge.push(finished.siteEdge[buffer]);
        siteValue.push((fault & 1) ^ finished.siteInverts[buffer]);
      }
    }
    const condition = conditions.map((literal) => finished.literalOf[literal >> 1] ^ (literal & 1));
    return {
      ...finished,
      faults: {
        siteStart,
        siteNode: siteNode.view(),
        siteEdge: siteEdge.view(),
        siteValue: new Uint8Array(siteValue.view()),
        condition,
      },
    };
  }

  private tableOf(view: View): Int32Array {
    let table = this.tables.get(view);
    if (table) return table;
    this.tables.set(view, (table = new Int32Array(this.design.nodeCount).fill(UNSET)));
    this.alike[Number(view.isFaulty)].push(table);
    return table;
  }

  /** An arc that closes a loop only on paper is not followed, so that the loop's live arcs all keep their values. */
  private isCut(node: number, reader: number): boolean {
    return (
      reader >= 0 &&
      this.loopOf[node] !== 0 &&
      this.loopOf[node] === this.loopOf[reader] &&
      !membersOf(this.mode.fanin, reader).includes(node)
    );
  }

  private pushMissing(view: View, table: Int32Array, node: number, stack: number[]): void {
    const { design, structure } = this;
    for (let edge = structure.start[node]; edge < structure.start[node + 1]; edge++) {
      const input = structure.items[edge];
      if (table[input] === UNSET && !this.isCut(input, node)) stack.push(input);
    }
    const state = node - design.netCount;
    if (state < 0 || view.isFrozen(state)) return;
    const { kind, clock, next, clear, preset } = design.elementOf(state);
    if (kind !== 'latch' && !clear && !preset) return;
    const cell = design.stateCell[state];
    const push = (cellFunction: CellFunction | undefined): number =>
      stack.push(
        ...(cellFunction?.variables ?? [])
          .map((variable) => design.nodeOf(cell, variable))
          .filter((input) => table[input] === UNSET),
      );
    const height = stack.length;
    [clear, preset, kind === 'latch' ? clock : undefined].forEach(push);
    // A closed latch does not read its data, which is what breaks the loops that latches are in.
    if (kind === 'latch' && stack.length === height && this.evaluate(view, cell, clock) !== FALSE) push(next);
  }

  private lower(view: View, table: Int32Array, node: number): number {
    const { design, structure } = this;
    if (node >= design.netCount) return this.lowerState(view, node - design.netCount);
    // A net whose inputs are as in another view is the same net.
    const first = structure.start[node];
    const end = structure.start[node + 1];
    const others = this.alike[Number(view.isFaulty)];
    const mayShare = first < end && design.netKind[node] === NetKind.wire && design.portOf(node) < 0;
    for (let index = 0; mayShare && index < others.length; index++) {
      const known = others[index];
      let isSame = known[node] >= 0;
      for (let edge = first; isSame && edge < end; edge++)
        isSame =
          known[structure.items[edge]] === table[structure.items[edge]] && table[structure.items[edge]] >> 1 !== UNKNOWN >> 1;
      if (isSame) return known[node];
    }
    return this.lowerNet(view, node);
  }

  private lowerNet(view: View, net: number): number {
    const { design, builder } = this;
    const kind = design.netKind[net];
    if (kind >= NetKind.supply0) return kind === NetKind.supply1 ? TRUE : FALSE;
    const ones: number[] = [];
    const zeros: number[] = [];
    const { start, items } = design.drivers;
    for (let edge = start[net]; edge < start[net + 1]; edge++) {
      const driver = this.drive(view, items[edge], net);
      if (!driver) continue;
      if (driver.enable === TRUE && start[net + 1] - start[net] === 1) return driver.value;
      ones.push(builder.and(driver.enable, driver.value));
      zeros.push(builder.and(driver.enable, driver.value ^ 1));
    }
    const [high, low] = [builder.some(ones), builder.some(zeros)];
    if (high === (low ^ 1) && high >> 1 !== UNKNOWN >> 1) return high;
    const floating = kind === NetKind.pullUp ? TRUE : kind === NetKind.pullDown ? FALSE : view.unknown();
    const contended = kind === NetKind.wiredAnd ? FALSE : kind === NetKind.wiredOr ? TRUE : UNKNOWN;
    return builder.mux(high, builder.mux(low, contended, TRUE), builder.mux(low, FALSE, floating));
  }

  private lowerState(view: View, state: number): number {
    const { design, builder } = this;
    let value = view.stored(state);
    if (view.isFrozen(state)) return value;
    const { kind, clock, next, clear, preset } = design.elementOf(state);
    const cell = design.stateCell[state];
    const open = kind === 'latch' ? this.evaluate(view, cell, clock) : FALSE;
    if (open !== FALSE) value = builder.mux(open, this.evaluate(view, cell, next), value);
    const way = view.passageOf?.(state);
    const [isCleared, isSet] = [clear, preset].map((control) =>
      control ? builder.or(this.evaluate(view, cell, control), way ? this.evaluate(way, cell, control) : FALSE) : FALSE,
    );
    if (isCleared === FALSE && isSet === FALSE) return value;
    // With both active, the state depends on which is released first.
    return cached(this.forcedStates, `${state} ${value} ${isCleared} ${isSet}`, () =>
      builder.unknownIf(builder.and(isCleared, isSet), builder.or(isSet, builder.and(isCleared ^ 1, value))),
    );
  }
}
