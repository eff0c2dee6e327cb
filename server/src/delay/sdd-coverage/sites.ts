// The places where an open or a bridge can be, with what the defect models need to know of each. Units are ns, pF and kΩ.
import { membersOf } from '../../base/groups.js';
import { EDGES, LATE } from '../../timing/arcs.js';
import { lookUp, type Table } from '../../timing/tables.js';
import type { Timing } from '../../timing/timing.js';
import { regionOf, type Placement } from './layout.js';

export interface Driver {
  load: number;
  /** By the edge of the output: what pulls it that way, and the gate's slowest arc to it. */
  resistances: number[];
  delays: number[];
}

/** The output of a cell that drives other cells, on a timed path. */
export interface Site extends Driver {
  pin: number;
  net: number;
}

export const PIN_LOAD = 0.003;
export const DRIVER_RESISTANCE = 2;
/** What the average gate of a delay model stands for, since a defect's RC is in real time and the model's unit is not. */
export const MODEL_GATE_DELAY = 0.1;
/** The thesis's layouts have about three bridges for each open. */
const NEIGHBOURS = 3;

export interface Sites {
  sites: Site[];
  /** Outputs on no timed path: clock trees, constants, false paths. */
  untimed: number;
  /** Whether any site has an assumed value. */
  assumesLoad: boolean;
  assumesResistance: boolean;
  /** The design's units of time in one ns. */
  timeScale: number;
}

export function findSites({ design, graph, delays, setup, source }: Timing): Sites {
  const found: Sites = { sites: [], untimed: 0, assumesLoad: false, assumesResistance: false, timeScale: 1 };
  for (let net = 0; net < design.netCount; net++) {
    const fanout = membersOf(design.loads, net).filter((pin) => pin >= design.ports.length).length;
    for (const pin of fanout ? membersOf(design.drivers, net) : []) {
      const cell = design.pinCell[pin];
      const arcs = delays.arcsOf(cell).flatMap(({ kind, delay }, index) => {
        const arc = delays.firstArc[cell] + index;
        const isInto = (kind === 'logic' || kind === 'launch') && graph.targetOf(arc) >> 1 === pin;
        return isInto ? { edge: graph.targetOf(arc) & 1, time: delays.arcs[LATE][arc], table: delay } : [];
      });
      if (!arcs.length) continue;
      if (EDGES.every((edge) => setup.slack[pin * 2 + edge] === Infinity)) {
        found.untimed++;
        continue;
      }
      const known = Math.max(...EDGES.map((edge) => delays.loads[LATE][pin * 2 + edge]));
      const load = known || fanout * PIN_LOAD;
      const most = (value: (arc: (typeof arcs)[number]) => number): number[] =>
        EDGES.map((edge) => arcs.reduce((best, arc) => (arc.edge === edge ? Math.max(best, value(arc)) : best), 0));
      const resistances = most(({ table }) => (table ? slopeOf(table, load) / Math.LN2 : 0));
      found.assumesLoad ||= !known;
      found.assumesResistance ||= resistances.includes(0);
      found.sites.push({
        pin,
        net,
        load,
        resistances: resistances.map((each) => each || DRIVER_RESISTANCE),
        delays: most(({ time }) => time),
      });
    }
  }
  const gates = source === 'sdf' || source === 'liberty' ? [] : found.sites.filter((site) => site.delays[0] > 0);
  if (gates.length) found.timeScale = gates.reduce((sum, site) => sum + site.delays[0], 0) / gates.length / MODEL_GATE_DELAY;
  return found;
}

/** The `coupled` pairs of nets, or else those whose drivers lie close together. A net that reaches a port has no bridge. */
export function findBridges({ design }: Timing, sites: Site[], placement: Placement, coupled?: number[][]): Site[][] {
  const byNet = new Map(sites.map((site) => [site.net, site]));
  for (const { net } of design.ports) byNet.delete(net);
  if (coupled) return coupled.map((nets) => nets.flatMap((net) => byNet.get(net) ?? [])).filter((pair) => pair.length === 2);
  const along = [...byNet.values()]
    .map((site) => ({ site, place: regionOf(placement, design.pinCell[site.pin], 12) }))
    .sort((a, b) => a.place - b.place);
  return along.flatMap(({ site }, index) => along.slice(index + 1, index + 1 + NEIGHBOURS).map((next) => [site, next.site]));
}

/** Delay against load, at the sharpest input, where the driver's resistance alone decides it. */
function slopeOf(table: Table, load: number): number {
  return (lookUp(table, table.x[0], 1.1 * load) - lookUp(table, table.x[0], load)) / (0.1 * load);
}
