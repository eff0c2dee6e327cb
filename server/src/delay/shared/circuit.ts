import { orderNodes, reachable } from '../../base/graph.js';
import { addTo, groupByKey, indices, ownersOf, sizeOf, type Groups } from '../../base/groups.js';
import { IntList } from '../../base/int-list.js';
import { variable, X } from '../../base/logic.js';
import { CellFunction } from '../../netlist/cell-function.js';
import type { Design } from '../../netlist/design.js';
import { nodeName, stateName } from '../../netlist/source-map.js';
import { Gate } from '../../sim/gate.js';
import { EDGES, isCheck, LATE } from '../../timing/arcs.js';
import type { End } from '../../timing/requirements.js';
import type { Timing } from '../../timing/timing.js';

/** An output port, or the next state of a scanned flip-flop. The other of `port` and `state` is -1. */
export interface Endpoint {
  node: number;
  name: string;
  port: number;
  state: number;
}

const COPY = new CellFunction(variable(0));

/**
 * The logic between launch and capture, with its delays. Sources come first, then gates in order, then endpoints.
 * A flip-flop's output is a gate that reads its state, with the clock-to-Q delay. An endpoint is a gate too, whose delay is
 * the setup time, so a path of any kind is on time if it ends by `period`.
 *
 * A transition is `node << 1 | direction`, with 0 for rising. A step is `edge << 2 | direction in << 1 | direction out`.
 */
export class TimedCircuit {
  readonly design: Design;
  /** That of the slowest clock. An endpoint of a faster clock has the difference added to its delay. */
  readonly period: number;
  readonly sourceCount: number;
  readonly nodeCount: number;
  readonly endpoints: Endpoint[] = [];
  /** By node: its net or state in the design, or -1 for an endpoint. `nodeOf` is the way back, with -1 outside the circuit. */
  readonly designNode: Int32Array;
  readonly nodeOf: Int32Array;
  /** By node; undefined for a source. A gate's edges are in the order of its inputs. */
  readonly gates: (Gate | undefined)[] = [];
  /** The edges of a node are the indices of its group, and the items are the nodes that they read. */
  readonly fanin: Groups;
  /** The edges that read a node. */
  readonly fanout: Groups;
  /** By edge: the node that it leads to, and its pin in the design or -1. */
  readonly edgeGate: Int32Array;
  readonly edgePin: Int32Array;
  /** The edges of each pin of the design. A cell with two outputs has two for an input. */
  readonly pinEdges: Groups;
  /** By step, with the wire before the pin. */
  readonly delay: Float64Array;
  /** By step: whether the gate and the constants of capture allow it. */
  readonly isPossible: Uint8Array;
  /** By transition of a source: when it happens. */
  readonly launch: Float64Array;
  /** By source: whether it is a port or a state that capture does not hold. The rest are constants, buses, loops and black boxes. */
  readonly launches: Uint8Array;
  /** The nets of buses and loops, whose changes are not timed. */
  readonly untimed: number[];

  constructor(readonly timing: Timing) {
    const { scan, constraints } = timing;
    const { capture } = scan.setup;
    const design = (this.design = scan.design);
    this.period = Math.max(...constraints.clocks.map(({ period }) => period));
    const functions = indices(design.nodeCount).map((node) => this.functionOf(node));
    const reads = (): Groups => {
      const [start, items] = [new Int32Array(design.nodeCount + 1), new IntList()];
      functions.forEach((each, node) => {
        for (const input of each?.variables ?? []) items.push(design.nodeOf(this.cellOf(node), input));
        start[node + 1] = items.length;
      });
      return { start, items: items.view() };
    };
    const looped = orderNodes(reads()).cycles.flatMap((cycle) => [...cycle]);
    for (const node of looped) functions[node] = undefined;
    const ends = [
      ...scan.measuredPorts.map((port) => ({ port, state: -1, cell: port, logic: COPY, name: design.ports[port].name })),
      ...scan.scanFlipFlops.map((state) => ({
        port: -1,
        state,
        cell: design.stateCell[state],
        logic: design.elementOf(state).next,
        name: stateName(design, state),
      })),
    ];
    const structure = reads();
    const isUsed = reachable(
      structure,
      ends.flatMap(({ cell, logic }) => logic.variables.map((input) => design.nodeOf(cell, input))),
    );
    const order = orderNodes(structure).order.filter((node) => isUsed[node]);
    const sources = order.filter((node) => !functions[node]).sort();
    const inner = order.filter((node) => functions[node]);
    this.sourceCount = sources.length;
    this.nodeCount = order.length + ends.length;
    this.designNode = new Int32Array(this.nodeCount).fill(-1);
    this.designNode.set(sources);
    this.designNode.set(inner, sources.length);
    this.nodeOf = new Int32Array(design.nodeCount).fill(-1);
    this.designNode.subarray(0, order.length).forEach((node, index) => (this.nodeOf[node] = index));
    const isLooped = new Set(looped);
    this.untimed = [...sources].filter(
      (node) => node < design.netCount && design.portOf(node) < 0 && (isLooped.has(node) || this.isBus(node)),
    );

    const [start, items, pins] = [new Int32Array(this.nodeCount + 1), new IntList(), new IntList()];
    const [delays, possible]: number[][] = [[], []];
    const margins = this.endMargins();
    for (let node = 0; node < this.nodeCount; start[++node] = items.length) {
      const end = node < order.length ? undefined : ends[node - order.length];
      const logic = end?.logic ?? functions[this.designNode[node]];
      this.gates.push(logic && Gate.of(logic));
      if (!logic) continue;
      const cell = end?.cell ?? this.cellOf(this.designNode[node]);
      const { live, senses } = capture.residual(cell, logic);
      for (const input of logic.variables) {
        const pin = design.firstPin[cell] + input < design.firstPin[cell + 1] ? design.firstPin[cell] + input : -1;
        items.push(this.nodeOf[design.nodeOf(cell, input)]);
        pins.push(pin);
        for (let step = 0; step < 4; step++) {
          const [into, out] = [step >> 1, step & 1];
          const own = end ? (margins.get(pin * 2 + into) ?? 0) : arcDelay(timing, this.designNode[node], pin, into, out);
          delays.push(own + (pin < 0 ? 0 : timing.delays.wires[LATE][pin * 2 + into] * constraints.derate[LATE]));
          possible.push(Number(live.includes(input) && senses[live.indexOf(input)] !== (into === out ? -1 : 1)));
        }
      }
      if (end) this.endpoints.push({ node, name: end.name, port: end.port, state: end.state });
    }
    this.fanin = { start, items: items.view() };
    this.fanout = groupByKey(items.view(), this.nodeCount);
    this.edgeGate = ownersOf(start);
    this.edgePin = pins.view();
    this.pinEdges = groupByKey(this.edgePin, design.pinNet.length);
    this.delay = Float64Array.from(delays);
    this.isPossible = Uint8Array.from(possible);
    this.launches = Uint8Array.from(sources, (node) =>
      Number(capture.values[node] === X && !scan.clocked[node] && (node >= design.netCount || design.portOf(node) >= 0)),
    );
    this.launch = this.launchTimes();
  }

  get firstEndpoint(): number {
    return this.nodeCount - this.endpoints.length;
  }

  nameOf(node: number): string {
    return node < this.firstEndpoint
      ? nodeName(this.design, this.designNode[node])
      : this.endpoints[node - this.firstEndpoint].name;
  }

  /** The node whose value a pin drives, or -1 for an input pin. */
  nodeDrivenBy(pin: number): number {
    const net = this.design.pinNet[pin];
    return this.design.driverOf(net) === pin ? this.nodeOf[net] : -1;
  }

  /** The pin that drives a node, or -1 for a state and an endpoint. */
  driverOf(node: number): number {
    return this.designNode[node] < 0 ? -1 : this.design.driverOf(this.designNode[node]);
  }

  /** The settled value of every node. */
  evaluate(sources: Uint8Array): Uint8Array {
    const { start, items } = this.fanin;
    const values = new Uint8Array(this.nodeCount);
    values.set(sources.subarray(0, this.sourceCount));
    for (let node = this.sourceCount; node < this.nodeCount; node++) {
      for (let edge = start[node]; edge < start[node + 1]; edge++) INPUTS[edge - start[node]] = values[items[edge]];
      values[node] = (this.gates[node] as Gate).valueOf(INPUTS);
    }
    return values;
  }

  private isBus(net: number): boolean {
    const { design } = this;
    return sizeOf(design.drivers, net) > 1 || (design.driverOf(net) >= 0 && !!design.definitionOf(design.driverOf(net)).disable);
  }

  private cellOf(node: number): number {
    const { design } = this;
    return node < design.netCount ? design.pinCell[design.driverOf(node)] : design.stateCell[node - design.netCount];
  }

  /** A latch that stays open is a gate. */
  private functionOf(node: number): CellFunction | undefined {
    const { design } = this;
    const { capture } = this.timing.scan.setup;
    if (node >= design.netCount)
      return capture.isTransparent(node - design.netCount) ? design.elementOf(node - design.netCount).next : undefined;
    const driver = design.driverOf(node);
    return driver < design.ports.length || capture.held.has(node) || this.isBus(node)
      ? undefined
      : design.definitionOf(driver).function;
  }

  /** By vertex: how long before `period` its data is needed. */
  private endMargins(): Map<number, number> {
    const byVertex = new Map<number, End[]>();
    for (const end of this.timing.setup.ends) addTo(byVertex, end.vertex, end);
    const marginOf = ({ clockEdge, offset }: End): number => {
      const { period, uncertainty } = this.timing.constraints.clocks[clockEdge >> 1];
      return this.period - period - offset + uncertainty[LATE];
    };
    return new Map([...byVertex].map(([vertex, ends]) => [vertex, Math.max(...ends.map(marginOf))]));
  }

  private launchTimes(): Float64Array {
    const { design, timing, nodeOf } = this;
    const times = new Float64Array(this.sourceCount * 2).fill(-Infinity);
    const offer = (node: number, direction: number, time: number): void => {
      if (nodeOf[node] >= 0 && nodeOf[node] < this.sourceCount)
        times[nodeOf[node] * 2 + direction] = Math.max(time, times[nodeOf[node] * 2 + direction]);
    };
    for (const { vertex, offset, clockVertex } of timing.setup.starts) {
      const cell = design.pinCell[vertex >> 1];
      if (cell < design.ports.length) offer(design.pinNet[cell], vertex & 1, offset);
      for (let state = design.firstState[cell]; state < design.firstState[cell + 1]; state++)
        for (const { latency } of timing.network.at(clockVertex))
          for (const direction of EDGES) offer(design.netCount + state, direction, latency[LATE]);
    }
    return times.map((time) => (time === -Infinity ? 0 : time));
  }
}

/** The slowest of the arcs that fit, whatever their conditions, as static timing takes it. */
export function arcDelay(timing: Timing, node: number, pin: number, into: number, out: number): number {
  const { design } = timing;
  if (node >= design.netCount) return 0;
  const cell = design.pinCell[design.driverOf(node)];
  const first = design.firstPin[cell];
  const to = design.driverOf(node) - first;
  let [exact, other] = [-Infinity, 0];
  timing.delays.arcsOf(cell).forEach((arc, index) => {
    if (arc.to !== to || arc.toEdge !== out || isCheck(arc) || (pin < 0 ? arc.kind !== 'launch' : arc.from !== pin - first))
      return;
    const delay = timing.delays.arcs[LATE][timing.delays.firstArc[cell] + index];
    if (pin < 0 || arc.fromEdge === into) exact = Math.max(exact, delay);
    else other = Math.max(other, delay);
  });
  return (exact > -Infinity ? exact : other) * timing.constraints.derate[LATE];
}

/** Scratch for the inputs of one gate. */
export const INPUTS = new Uint8Array(4096);
