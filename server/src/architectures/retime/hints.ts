import { nanoseconds, plural } from '../../base/text.js';
import type { Library } from '../../netlist/library/library.js';
import { cellName } from '../../netlist/source-map.js';
import { TestLogic } from '../../scan/test-logic.js';
import type { Timing } from '../../timing/timing.js';
import type { Hint } from '../shared/hint.js';
import { criticalAmong, terminalsOf, TIE, type Terminal } from './criticality.js';
import { fanoutDelay, muxDelays } from './estimates.js';
import { MoveFinder, type Moves } from './moves.js';

export const MOST_MOVES = 32;
const MOST_HINTS = 3;

/** The scan cells at the ends of the critical paths, if one step of retiming there is estimated to shorten the period. */
export function retimeHints(timing: Timing, library: Library): Hint[] {
  const { scan: model, design, source } = timing;
  if (!model.scan.chains.length) return [];
  const logic = new TestLogic(model, library);
  const finder = new MoveFinder(logic);
  const { ends, starts } = terminalsOf(timing);
  const periodAt = (terminals: Terminal[], cell: number): number => terminals.find((each) => each.cell === cell)?.period ?? 0;
  const isModelled = source !== 'sdf' && source !== 'liberty';
  const shared = isModelled ? { delays: source } : {};

  /** `after` gives the period that the paths at one cell would allow after its move. */
  const hintsFor = (
    kind: keyof Moves,
    title: string,
    terminals: Terminal[],
    after: (state: number, terminal: Terminal) => number,
  ): Hint[] => {
    const critical = criticalAmong(terminals);
    if (critical.length > MOST_MOVES || critical.some(({ cell }) => design.typeOf(cell).kind !== 'flip-flop')) return [];
    const periods = critical.map((terminal) => after(design.firstState[terminal.cell], terminal));
    const gain = timing.leastPeriod - Math.max(terminals.at(critical.length)?.period ?? 0, ...periods);
    if (gain <= TIE) return [];
    const others = critical.length > 1 ? `, with ${plural(critical.length - 1, 'cell')} tied with it,` : '';
    const where = kind === 'mux' ? 'The scan mux before this cell' : 'The scan load on this cell';
    const message = `${where}${others} adds about ${nanoseconds(gain)} to the clock period of ${nanoseconds(timing.leastPeriod)} (${timing.basis}).`;
    const actions = [
      { title, options: { [kind]: critical.map(({ cell }) => cellName(design, cell)), ...shared } },
      { title: 'Remove scan penalty', options: shared },
    ];
    return critical.slice(0, MOST_HINTS).map(({ cell }) => ({ cell, message, actions }));
  };
  return [
    ...hintsFor('mux', 'Retime scan multiplexer', ends, (state, { cell, period }) => {
      const move = finder.mux(state);
      if (typeof move === 'string') return Infinity;
      const { saved, added } = muxDelays(timing, logic, state, move);
      return Math.max(period - saved, periodAt(starts, cell) + added);
    }),
    ...hintsFor('fanout', 'Split scan fanout', starts, (state, { cell, period }) => {
      const move = finder.fanout(state);
      const saved = typeof move === 'string' ? 0 : fanoutDelay(timing, move);
      // The twin is one more load on the way in.
      return Math.max(period - saved, periodAt(ends, cell) + saved);
    }),
  ];
}
