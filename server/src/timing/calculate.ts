// Delays from Liberty tables. Each net is one lumped capacitance, with the library's wire load where it names one.
import { groupsOf, type Group } from '../formats/liberty/parse.js';
import type { Library } from '../netlist/library/library.js';
import { CORNERS, LATE } from './arcs.js';
import { ClockNetwork } from './clock-network.js';
import type { Constraints } from './constraints.js';
import type { TimingGraph } from './graph.js';
import { lookUp, numbersOf, unitsOf } from './tables.js';

/** The capacitance in pF and the resistance in kΩ of a net's wire, by its number of loads. */
type WireLoad = (fanout: number) => [number, number];

/** Fills in the graph's delays. Returns the name of the wire-load model, if one was used. */
export function calculateDelays(graph: TimingGraph, constraints: Constraints, library: Library): string | undefined {
  const name = constraints.wireLoad ?? library.files.at(0)?.header.attributes.get('default_wire_load');
  const [wireLoad] = library.files.flatMap(({ header }) =>
    groupsOf(header, 'wire_load').flatMap((group) => (group.names[0] === name ? readWireLoad(group, header) : [])),
  ) as (WireLoad | undefined)[];
  const ideal = new ClockNetwork(graph, constraints).idealSlews();
  const { from, to, arc, delays } = graph;
  for (const corner of CORNERS) {
    findLoads(graph, constraints, wireLoad, corner);
    const [loads, arcs] = [delays.loads[corner], delays.arcs[corner]];
    const sign = corner === LATE ? 1 : -1;
    let slews = new Float64Array(loads.length);
    // A real clock's slew is known only after the first round, and the registers that it clocks start the second with it.
    for (let round = constraints.clocks.some(({ isPropagated }) => isPropagated) ? 0 : 1; round < 2; round++) {
      const before = slews;
      const isSet = new Uint8Array(loads.length);
      slews = new Float64Array(loads.length);
      const offer = (vertex: number, slew: number): void => {
        if (!isSet[vertex] || sign * slew > sign * slews[vertex]) slews[vertex] = slew;
        isSet[vertex] = 1;
      };
      const time = (index: number, slew: number, target: number): void => {
        const tables = graph.arcOf(index);
        if (tables.delay) arcs[index] = lookUp(tables.delay, slew, loads[target]);
        offer(target, tables.slew ? lookUp(tables.slew, slew, loads[target]) : slew);
      };
      const clockSlew = (vertex: number, known: Float64Array): number =>
        ideal.get(vertex)?.[corner] ?? (vertex < 0 ? 0 : known[vertex]);
      for (const [vertex, spread] of constraints.inputSlews) offer(vertex, spread[corner]);
      for (const index of graph.launches) time(index, clockSlew(graph.sourceOf(index), before), graph.targetOf(index));
      for (let edge = 0; edge < from.length; edge++) {
        if (arc[edge] < 0) offer(to[edge], slews[from[edge]]);
        else time(arc[edge], slews[from[edge]], to[edge]);
      }
      for (const index of graph.checks) {
        const table = graph.arcOf(index).delay;
        if (table) arcs[index] = lookUp(table, clockSlew(graph.sourceOf(index), slews), slews[graph.targetOf(index)]);
      }
    }
  }
  return wireLoad && name;
}

/** A wire is a balanced tree, so each load has its share of the resistance and the capacitance to itself. */
function findLoads(
  { design, delays }: TimingGraph,
  constraints: Constraints,
  wireLoad: WireLoad | undefined,
  corner: number,
): void {
  const { loads, drivers } = design;
  const pinLoad = (pin: number, edge: number): number => {
    const cell = design.pinCell[pin];
    return delays.types[design.cellType[cell]].capacitance[(pin - design.firstPin[cell]) * 2 + edge]?.[corner] ?? 0;
  };
  for (let net = 0; net < design.netCount; net++) {
    const fanout = loads.start[net + 1] - loads.start[net];
    const [capacitance, resistance] = wireLoad && fanout ? wireLoad(fanout) : [0, 0];
    for (let edge = 0; edge < 2; edge++) {
      let total = capacitance + (constraints.loads.get(net)?.[corner] ?? 0);
      for (let at = loads.start[net]; at < loads.start[net + 1]; at++) {
        const own = pinLoad(loads.items[at], edge);
        total += own;
        delays.wires[corner][loads.items[at] * 2 + edge] = Math.LN2 * (resistance / fanout) * (capacitance / fanout + own);
      }
      for (let at = drivers.start[net]; at < drivers.start[net + 1]; at++) total += pinLoad(drivers.items[at], edge);
      for (let at = drivers.start[net]; at < drivers.start[net + 1]; at++)
        delays.loads[corner][drivers.items[at] * 2 + edge] = total;
    }
  }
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
  return (fanout) => {
    const next = points.findIndex(([count]) => count >= fanout);
    const [count, known] = points.at(next) ?? [0, 0];
    const rate = next > 0 ? (known - points[next - 1][1]) / (count - points[next - 1][0]) : slope;
    const length = Math.max(0, known + (fanout - count) * rate);
    return [length * capacitance * units.capacitance, length * resistance * units.resistance];
  };
}
