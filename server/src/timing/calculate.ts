// Delays from Liberty tables. Each net is one lumped capacitance, with the library's wire load where it names one.
import { groupsOf, type Group } from '../formats/liberty/parse.js';
import type { Library } from '../netlist/library/library.js';
import { CORNERS, LATE } from './arcs.js';
import { ClockNetwork } from './clock-network.js';
import type { Constraints } from './constraints.js';
import type { TimingGraph } from './graph.js';
import { lookUp, numbersOf, unitsOf } from './tables.js';

/** The capacitance in pF and the resistance in kΩ of a net's wire, by its number of loads. */
type WireLoad = (fanout: number) => typeof NO_WIRE;
const NO_WIRE = { capacitance: 0, resistance: 0 };

type ClockSlews = (vertex: number) => number;

/** Fills in the graph's delays. Returns the name of the wire-load model, if one was used. */
export function calculateDelays(graph: TimingGraph, constraints: Constraints, library: Library): string | undefined {
  const name = constraints.wireLoad ?? library.files.at(0)?.header.attributes.get('default_wire_load');
  const [wireLoad] = library.files.flatMap(({ header }) =>
    groupsOf(header, 'wire_load').flatMap((group) => (group.names[0] === name ? readWireLoad(group, header) : [])),
  ) as (WireLoad | undefined)[];
  const ideal = new ClockNetwork(graph, constraints).idealSlews();
  for (const corner of CORNERS) {
    findLoads(graph, constraints, wireLoad, corner);
    const clockSlews =
      (known: Float64Array | undefined): ClockSlews =>
      (vertex) =>
        ideal.get(vertex)?.[corner] ?? (vertex < 0 ? 0 : known?.[vertex] || 0);
    let slews: Float64Array | undefined;
    // A real clock's slew is known only after the first round, and the registers that it clocks start the second with it.
    for (let round = constraints.clocks.some(({ isPropagated }) => isPropagated) ? 0 : 1; round < 2; round++) {
      const before = clockSlews(slews);
      slews = new Float64Array(graph.design.pinNet.length * 2).fill(NaN);
      for (const [vertex, spread] of constraints.inputSlews) slews[vertex] = spread[corner];
      timeLaunches(graph, corner, slews, before);
      propagateSlews(graph, corner, slews);
      timeChecks(graph, corner, slews, clockSlews(slews));
    }
  }
  return wireLoad && name;
}

// Each loop is a function of its own, since V8 takes far longer to compile them as one.
function timeLaunches(graph: TimingGraph, corner: number, slews: Float64Array, clockSlews: ClockSlews): void {
  const [loads, arcs] = [graph.delays.loads[corner], graph.delays.arcs[corner]];
  const sign = corner === LATE ? 1 : -1;
  graph.launches.forEach((index) => {
    const { delay, slew } = graph.arcOf(index);
    const target = graph.targetOf(index);
    const given = clockSlews(graph.sourceOf(index));
    if (delay) arcs[index] = lookUp(delay, given, loads[target]);
    const own = slew ? lookUp(slew, given, loads[target]) : given;
    if (!(sign * own <= sign * slews[target])) slews[target] = own;
  });
}

function timeChecks(graph: TimingGraph, corner: number, slews: Float64Array, clockSlews: ClockSlews): void {
  const arcs = graph.delays.arcs[corner];
  graph.checks.forEach((index) => {
    const table = graph.arcOf(index).delay;
    if (table) arcs[index] = lookUp(table, clockSlews(graph.sourceOf(index)), slews[graph.targetOf(index)] || 0);
  });
}

/** Each vertex gets the worst slew that reaches it, and NaN stands for none. This runs for every arc, so it calls no closure. */
function propagateSlews(graph: TimingGraph, corner: number, slews: Float64Array): void {
  const { from, to, arc, delays } = graph;
  const [loads, arcs] = [delays.loads[corner], delays.arcs[corner]];
  const sign = corner === LATE ? 1 : -1;
  for (let edge = 0; edge < from.length; edge++) {
    const target = to[edge];
    let slew = slews[from[edge]] || 0;
    if (arc[edge] >= 0) {
      const tables = graph.arcOf(arc[edge]);
      if (tables.delay) arcs[arc[edge]] = lookUp(tables.delay, slew, loads[target]);
      if (tables.slew) slew = lookUp(tables.slew, slew, loads[target]);
    }
    if (!(sign * slew <= sign * slews[target])) slews[target] = slew;
  }
}

/** A wire is a balanced tree, so each load has its share of the resistance and the capacitance to itself. */
function findLoads(
  { design, delays }: TimingGraph,
  constraints: Constraints,
  wireLoad: WireLoad | undefined,
  corner: number,
): void {
  const { loads, drivers, pinCell, cellType, firstPin } = design;
  const byType = delays.types.map(({ capacitance }) => Float64Array.from(capacitance, (spread) => spread?.[corner] ?? 0));
  const wires = delays.wires[corner];
  const driven = delays.loads[corner];
  const capacitanceOf = (pin: number, edge: number): number =>
    byType[cellType[pinCell[pin]]][(pin - firstPin[pinCell[pin]]) * 2 + edge] || 0;
  const load = (net: number, edge: number): void => {
    const fanout = loads.start[net + 1] - loads.start[net];
    const { capacitance, resistance } = wireLoad && fanout ? wireLoad(fanout) : NO_WIRE;
    let total = capacitance + (constraints.loads.get(net)?.[corner] ?? 0);
    for (let at = loads.start[net]; at < loads.start[net + 1]; at++) {
      const own = capacitanceOf(loads.items[at], edge);
      total += own;
      wires[loads.items[at] * 2 + edge] = Math.LN2 * (resistance / fanout) * (capacitance / fanout + own);
    }
    for (let at = drivers.start[net]; at < drivers.start[net + 1]; at++) total += capacitanceOf(drivers.items[at], edge);
    for (let at = drivers.start[net]; at < drivers.start[net + 1]; at++) driven[drivers.items[at] * 2 + edge] = total;
  };
  for (let place = 0; place < design.netCount * 2; place++) load(place >> 1, place & 1);
}

function readWireLoad(group: Group, header: Group): WireLoad {
  const units = unitsOf(header);
  const [capacitance, resistance, slope] = ['capacitance', 'resistance', 'slope'].map(
    (key) => Number(group.attributes.get(key)) || 0,
  );
  const points = group.repeated
    .filter(([key]) => key === 'fanout_length')
    .map(([, values]) => numbersOf(values))
    .filter((point) => point.length >= 2 && point.every(Number.isFinite))
    .sort((a, b) => a[0] - b[0]);
  const known = new Array<typeof NO_WIRE | undefined>();
  const loadOf: WireLoad = (fanout) => {
    const next = points.findIndex(([count]) => count >= fanout);
    const [count, listed] = points.at(next) ?? [0, 0];
    const rate = next > 0 ? (listed - points[next - 1][1]) / (count - points[next - 1][0]) : slope;
    const length = Math.max(0, listed + (fanout - count) * rate);
    return { capacitance: length * capacitance * units.capacitance, resistance: length * resistance * units.resistance };
  };
  return (fanout) => (known[fanout] ??= loadOf(fanout));
}
