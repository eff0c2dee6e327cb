import type { Timing } from '../../timing/timing.js';

/** A place where paths start or end. */
export interface Terminal {
  vertex: number;
  cell: number;
  /** The least clock period that its worst path allows. */
  period: number;
}

/** Times closer than this are tied. */
export const TIE = 1e-9;

/** The ends and the starts of the timed paths, one for each cell, the most critical first. */
export function terminalsOf(timing: Timing): { ends: Terminal[]; starts: Terminal[] } {
  const { setup, design } = timing;
  const ranked = (vertices: Iterable<number>): Terminal[] => {
    const worst = new Map<number, Terminal>();
    for (const vertex of vertices) {
      const cell = design.pinCell[vertex >> 1];
      const period = (1 - setup.slack[vertex] / setup.window[vertex]) * timing.period;
      if (setup.window[vertex] > 0 && period > (worst.get(cell)?.period ?? -Infinity)) worst.set(cell, { vertex, cell, period });
    }
    return [...worst.values()].sort((a, b) => b.period - a.period || a.cell - b.cell);
  };
  return { ends: ranked(setup.endSlack.keys()), starts: ranked(setup.starts.map(({ vertex }) => vertex)) };
}

export function criticalAmong(terminals: Terminal[]): Terminal[] {
  return terminals.filter(({ period }) => period > terminals[0].period - TIE);
}
