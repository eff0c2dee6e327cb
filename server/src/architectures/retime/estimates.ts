// What a move would change, from the timing as it is. The search does not rely on these, as it times each trial.
import { membersOf, sizeOf } from '../../base/groups.js';
import type { CellType } from '../../netlist/cell-type.js';
import type { TestLogic } from '../../scan/test-logic.js';
import { LATE, type Arc } from '../../timing/arcs.js';
import { cellTiming } from '../../timing/liberty-timing.js';
import { lookUp } from '../../timing/tables.js';
import type { Timing } from '../../timing/timing.js';
import { outputsOf } from '../shared/flip-flop-copy.js';
import type { FanoutMove, MuxMove } from './moves.js';

/** What moving a cell's mux takes off the paths into it, and adds to those out of it. */
export function muxDelays(timing: Timing, logic: TestLogic, state: number, move: MuxMove): { saved: number; added: number } {
  const { design, delays } = timing;
  const cell = design.stateCell[state];
  const outputs = outputsOf(design.typeOf(cell)).map(({ index }) => design.firstPin[cell] + index);
  if (move.into !== undefined || !move.plain) {
    const arrivalAt = (pin: number): number => Math.max(timing.setup.arrival[pin * 2], timing.setup.arrival[pin * 2 + 1]);
    const saved = arrivalAt(move.into ?? 0) - arrivalAt(move.data[0]);
    return { saved, added: saved };
  }
  // A gate model gives a scan cell's own mux no delay.
  if (timing.source !== 'liberty' && timing.source !== 'sdf') return { saved: 0, added: 0 };
  const worst = (type: CellType, fits: (arc: Arc) => boolean, load = 0): number =>
    cellTiming(type, logic.library).arcs.reduce(
      (most, arc) => (arc.delay && fits(arc) ? Math.max(most, lookUp(arc.delay, 0, load)) : most),
      0,
    );
  const setupOf = (type: CellType, pin: number): number => worst(type, ({ kind, to }) => kind === 'setup' && to === pin);
  const saved = setupOf(design.typeOf(cell), move.data[0] - design.firstPin[cell]) - setupOf(move.plain.type, move.plain.data);
  const load = Math.max(...outputs.map((pin) => delays.loads[LATE][pin * 2]));
  const mux = logic.gates.cells.find(
    ({ kind, pins }) =>
      kind === 'logic' && pins.length === 4 && pins.some((pin) => pin.function?.free.senses.toSorted().join() === '0,1,1'),
  );
  const isLaunch = ({ kind }: Arc): boolean => kind === 'launch';
  const after = worst(move.plain.type, isLaunch) + (mux ? worst(mux, () => true, load) : saved);
  return { saved, added: after - worst(design.typeOf(cell), isLaunch, load) };
}

/** What a twin takes off the paths out of a cell. */
export function fanoutDelay(timing: Timing, { load }: FanoutMove): number {
  const { design, delays } = timing;
  const net = design.pinNet[load];
  if (timing.source === 'fan-out') return Number(sizeOf(design.loads, net) > 1);
  if (timing.source !== 'liberty') return 0;
  const [driver] = membersOf(design.drivers, net);
  const [reader, cell] = [design.pinCell[load], design.pinCell[driver]];
  const own = delays.types[design.cellType[reader]].capacitance.at((load - design.firstPin[reader]) * 2)?.[LATE] ?? 0;
  const total = delays.loads[LATE][driver * 2];
  const savings = delays
    .arcsOf(cell)
    .flatMap(({ kind, to, delay }) =>
      delay && kind !== 'reset' && to === driver - design.firstPin[cell]
        ? lookUp(delay, 0, total) - lookUp(delay, 0, total - own)
        : [],
    );
  return savings.length ? Math.min(...savings) : 0;
}
