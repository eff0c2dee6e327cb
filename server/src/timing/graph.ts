import { orderNodes } from '../base/graph.js';
import { groupByKey, ownersOf, type Groups } from '../base/groups.js';
import { IntList } from '../base/int-list.js';
import { X } from '../base/logic.js';
import type { Design } from '../netlist/design.js';
import { Mode } from '../sim/mode.js';
import type { Arc } from './arcs.js';
import type { Constraints } from './constraints.js';
import type { Delays } from './delays.js';

/** The wires and logic arcs that no constant blocks, as edges between vertices. Every edge comes after all that lead to it. */
export class TimingGraph {
  readonly design: Design;
  readonly from: Int32Array;
  readonly to: Int32Array;
  /** -1 for a wire. */
  readonly arc: Int32Array;
  /** By arc. */
  readonly arcCell: Int32Array;
  /** The live arcs from clocks to outputs, and the live checks. */
  readonly launches: number[] = [];
  readonly checks: number[] = [];
  /** A pin at which each combinational loop was cut. */
  readonly cuts: number[];
  private readonly mode: Mode;

  constructor(
    readonly delays: Delays,
    private readonly constraints: Constraints,
  ) {
    const design = (this.design = delays.design);
    this.mode = new Mode(design, constraints.constants);
    this.arcCell = ownersOf(delays.firstArc);
    const edges = new Edges(design.loads.items.length * 2 + this.arcCell.length);
    this.addWires(edges);
    this.addArcs(edges);
    const [from, to, arcs] = [edges.from.view(), edges.to.view(), edges.arcs.view()];
    const into = groupByKey(picked(to, undefined, 1), design.pinNet.length);
    const sources = picked(from, into.items, 1);
    const { order, cycles } = orderNodes({ start: into.start, items: sources });
    const kept = forwardEdges(order, into, sources);
    [this.from, this.to, this.arc] = [from, to, arcs].map((list) => picked(list, kept));
    this.cuts = cycles.map((cycle) => cycle[0]);
  }

  arcOf(index: number): Arc {
    const cell = this.arcCell[index];
    return this.delays.arcsOf(cell)[index - this.delays.firstArc[cell]];
  }

  /** The vertex that an arc starts at, or -1 for a clock that has no pin. */
  sourceOf(index: number): number {
    const { from, fromEdge } = this.arcOf(index);
    return from < 0 ? -1 : (this.design.firstPin[this.arcCell[index]] + from) * 2 + fromEdge;
  }

  targetOf(index: number): number {
    const { to, toEdge } = this.arcOf(index);
    return (this.design.firstPin[this.arcCell[index]] + to) * 2 + toEdge;
  }

  /** By edge, derated. */
  edgeDelays(corner: number, sign = 1): Float64Array {
    const [arcs, wires] = [this.delays.arcs[corner], this.delays.wires[corner]];
    const derate = sign * this.constraints.derate[corner];
    const result = new Float64Array(this.arc.length);
    for (let edge = 0; edge < result.length; edge++)
      result[edge] = derate * (this.arc[edge] < 0 ? wires[this.to[edge]] : arcs[this.arc[edge]]);
    return result;
  }

  private addWires(edges: Edges): void {
    const { loads, drivers, pinNet } = this.design;
    const { disabled } = this.constraints;
    for (let out = 0; out < drivers.items.length; out++) {
      const driver = drivers.items[out];
      const net = pinNet[driver];
      for (let at = loads.start[net]; this.mode.values[net] === X && at < loads.start[net + 1]; at++) {
        const load = loads.items[at];
        if (driver === load || disabled.has(driver) || disabled.has(load)) continue;
        edges.add(driver * 2, load * 2, -1);
        edges.add(driver * 2 + 1, load * 2 + 1, -1);
      }
    }
  }

  private addArcs(edges: Edges): void {
    const { design, delays } = this;
    // Cells of one type that no constant reaches all have the same live arcs.
    const liveOfType = new Array<number[] | undefined>(design.types.length);
    for (let cell = 0; cell < design.cellType.length; cell++) {
      const own = delays.arcsOf(cell);
      const first = design.firstPin[cell];
      const live = this.isFree(cell) ? (liveOfType[design.cellType[cell]] ??= this.liveArcs(cell)) : this.liveArcs(cell);
      for (let at = 0; at < live.length; at++) {
        const arc = own[live[at]];
        const index = delays.firstArc[cell] + live[at];
        if (arc.kind === 'logic') edges.add((first + arc.from) * 2 + arc.fromEdge, (first + arc.to) * 2 + arc.toEdge, index);
        else (arc.kind === 'launch' ? this.launches : this.checks).push(index);
      }
    }
  }

  /** Whether no constant can block an arc of the cell. */
  private isFree(cell: number): boolean {
    const { design, mode } = this;
    let isFree = !this.constraints.disabled.size && design.firstState[cell] === design.firstState[cell + 1];
    for (let pin = design.firstPin[cell]; isFree && pin < design.firstPin[cell + 1]; pin++)
      isFree = mode.values[design.pinNet[pin]] === X;
    return isFree;
  }

  private liveArcs(cell: number): number[] {
    return this.delays.arcsOf(cell).flatMap((arc, place) => (arc.kind !== 'reset' && this.isLive(cell, arc) ? place : []));
  }

  private isLive(cell: number, { kind, from, to, fromEdge, toEdge, when }: Arc): boolean {
    const { design, mode } = this;
    const { disabled } = this.constraints;
    const first = design.firstPin[cell];
    if (mode.values[design.pinNet[first + to]] !== X || (from >= 0 && mode.values[design.pinNet[first + from]] !== X))
      return false;
    if (disabled.size && [first + from, first + to, `${first + from} ${first + to}`].some((key) => disabled.has(key)))
      return false;
    if (when && mode.residual(cell, when).value === 0) return false;
    const { function: output, disable } = design.typeOf(cell).pins[to];
    if (kind !== 'logic' || !output?.variables.includes(from) || disable?.variables.includes(from)) return true;
    const { live, senses } = mode.residual(cell, output);
    return live.includes(from) && senses[live.indexOf(from)] !== (fromEdge === toEdge ? -1 : 1);
  }
}

class Edges {
  readonly from: IntList;
  readonly to: IntList;
  readonly arcs: IntList;

  constructor(capacity: number) {
    [this.from, this.to, this.arcs] = [0, 1, 2].map(() => new IntList(capacity));
  }

  add(from: number, to: number, arc: number): void {
    this.from.push(from);
    this.to.push(to);
    this.arcs.push(arc);
  }
}

/** The edges into each pin in turn, without those that close a loop. `sources` has the pin that each item of `into` comes from. */
function forwardEdges(order: Int32Array, into: Groups, sources: Int32Array): Int32Array {
  const isPlaced = new Uint8Array(order.length);
  const kept = new Int32Array(sources.length);
  let count = 0;
  for (let place = 0; place < order.length; isPlaced[order[place++]] = 1) {
    for (let at = into.start[order[place]]; at < into.start[order[place] + 1]; at++)
      if (isPlaced[sources[at]]) kept[count++] = into.items[at];
  }
  return kept.subarray(0, count);
}

/** The values at some places, or all, shifted right. A typed array's own `map` takes several times as long on a million edges. */
function picked(values: Int32Array, places: Int32Array | undefined, shift = 0): Int32Array {
  const result = new Int32Array((places ?? values).length);
  for (let index = 0; index < result.length; index++) result[index] = values[places ? places[index] : index] >> shift;
  return result;
}
