import { isSensitized } from '../../netlist/cell-function.js';
import type { CellType } from '../../netlist/cell-type.js';
import { cellsFor } from '../../netlist/edit/gates.js';
import type { Library } from '../../netlist/library/library.js';
import { CORNERS, EDGES, LATE, type Arc } from '../../timing/arcs.js';
import { cellTiming } from '../../timing/liberty-timing.js';
import { lookUp } from '../../timing/tables.js';
import type { Timing } from '../../timing/timing.js';
import { Unsuitable } from '../shared/structure.js';
import type { Lag } from './path-spans.js';

/** A buffer to pad with. Without a `type`, it is the primitive. */
export interface DelayCell {
  type: CellType | undefined;
  area: number;
  /** Its input load in pF, and its delay in a chain of its own kind. */
  load: number;
  lag: Lag;
  /** How much slower than that it is when it drives this load. */
  penalty(load: number): number;
}

/** Buffers by function that are meant for something else. */
const NOT_FOR_DELAY = /lpflow|iso|lvl|probe/i;

export function delayCells({ design, source, delays, constraints }: Timing, library: Library): DelayCell[] {
  const buffers = cellsFor(design, library).filter(({ kind, pins, dontUse, name }) => {
    const output = pins.find((pin) => pin.function);
    const follows =
      output?.function && !output.disable && isSensitized(output.function.free) && output.function.free.senses[0] > 0;
    return kind === 'logic' && pins.length === 2 && follows && !dontUse && !NOT_FOR_DELAY.test(name);
  });
  const lagOf = (delayOf: (edge: number) => number): Lag =>
    CORNERS.map((corner) => EDGES.map((edge) => constraints.derate[corner] * delayOf(edge)));
  if (source === 'unit')
    return [{ type: buffers.at(0), area: buffers.at(0)?.area ?? 0.5, load: 0, lag: lagOf(() => 1), penalty: () => 0 }];
  if (source !== 'liberty' && (source !== 'sdf' || !delays.hasTables))
    throw new Unsuitable('Padding needs the delays of new cells, from Liberty tables or from the unit model');
  const cells = buffers.flatMap((type) => {
    const { arcs, capacitance } = cellTiming(type, library);
    const byEdge = EDGES.map((edge) => arcs.find((arc) => arc.toEdge === edge && arc.delay));
    if (!byEdge[0] || !byEdge[1]) return [];
    const load = Math.max(0, ...EDGES.map((edge) => capacitance.at((byEdge[0] as Arc).from * 2 + edge)?.[LATE] ?? 0));
    const delayAt = (edge: number, driven: number): number => {
      const { delay, slew } = byEdge[edge] as Arc;
      const settled = slew ? lookUp(slew, lookUp(slew, 0, load), load) : 0;
      return delay ? lookUp(delay, settled, driven) : 0;
    };
    const lag = lagOf((edge) => delayAt(edge, load));
    const penalty = (driven: number): number => Math.max(0, ...EDGES.map((edge) => delayAt(edge, driven) - delayAt(edge, load)));
    return lag.flat().every((delay) => delay > 1e-6) ? { type, area: type.area || 1, load, lag, penalty } : [];
  });
  if (!cells.length) throw new Unsuitable('The library has no buffer with a delay, so there is nothing to pad with');
  return cells;
}
