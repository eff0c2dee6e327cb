// Chooses the moves. Each trial is edited, read back and timed, so no period here is a prediction.
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { nanoseconds } from '../../base/text.js';
import { cellName } from '../../netlist/source-map.js';
import type { Timing } from '../../timing/timing.js';
import { criticalAmong, terminalsOf, TIE, type Terminal } from './criticality.js';
import type { MoveFinder, Moves } from './moves.js';

export const MOVE_KINDS = ['both', 'mux', 'fanout'] as const;

export interface Trial {
  moves: Moves;
  timing: Timing;
}

interface SearchOptions<Tried extends Trial> {
  finder: MoveFinder;
  kinds: (typeof MOVE_KINDS)[number];
  mostMoves: number;
  /** The design with these moves, or undefined if they cannot be made. */
  attempt(moves: Moves): Tried | undefined;
  /** The estimated delay that moving a cell's mux adds to the paths out of it. */
  addedBy(state: number): number;
  monitor: Monitor;
}

/** A critical endpoint that is left, by name, and why. */
interface Blocked {
  endpoint: string;
  period: number;
  kind: 'launches' | 'loops' | 'port' | 'moved' | 'other';
  reason: string;
}

export class Search<Tried extends Trial> {
  /** The best so far, and the best before the first move of another kind than a mux's. */
  best: Tried;
  withMuxesOnly: Tried;
  private readonly states: Map<string, number>;
  private terminals: ReturnType<typeof terminalsOf>;
  private mayWiden = true;

  constructor(
    start: Tried,
    private readonly options: SearchOptions<Tried>,
  ) {
    const { design } = options.finder.model;
    this.best = this.withMuxesOnly = start;
    this.terminals = terminalsOf(start.timing);
    this.states = new Map(options.finder.model.flipFlops().map((state) => [cellName(design, design.stateCell[state]), state]));
  }

  run(): void {
    const { kinds } = this.options;
    while (
      (kinds !== 'fanout' && this.moveMuxes()) ||
      (kinds !== 'mux' && this.splitFanouts()) ||
      (kinds === 'both' && this.mix())
    )
      if (!this.best.moves.fanout.length) this.withMuxesOnly = this.best;
  }

  blocked(): Blocked[] {
    const { timing, moves } = this.best;
    const { ends, starts } = this.terminals;
    const launches = new Map(starts.map((start) => [start.cell, start]));
    const critical = criticalAmong(ends);
    const reasonFor = (end: Terminal): Pick<Blocked, 'kind' | 'reason'> => {
      const state = this.stateOf(end);
      if (end.cell < timing.design.ports.length) return { kind: 'port', reason: 'is an output, with no scan mux to move' };
      if (moves.mux.includes(state)) return { kind: 'moved', reason: 'has its mux moved already' };
      const move = state < 0 ? 'is not a scan cell of the design' : this.options.finder.mux(state);
      if (typeof move === 'string') return { kind: 'other', reason: move };
      const start = launches.get(end.cell);
      const isOwn = (vertex: number | undefined): boolean => timing.design.pinCell[(vertex ?? 0) >> 1] === end.cell;
      const loops =
        isOwn(timing.setup.pathThrough(end.vertex)?.steps[0].vertex) ||
        (start && start.period > end.period - TIE && isOwn(timing.setup.pathThrough(start.vertex)?.end.vertex));
      if (loops) return { kind: 'loops', reason: 'is where its own critical path starts, so the mux would stay on that path' };
      if (start && start.period + this.options.addedBy(state) > end.period - TIE)
        return { kind: 'launches', reason: `starts a path of ${nanoseconds(start.period)}, which the mux would make critical` };
      const isSpent = moves.mux.length + moves.fanout.length + critical.length > this.options.mostMoves;
      const otherwise =
        critical.length > 1 ? 'is tied with an endpoint that cannot gain' : 'would not gain from the moves allowed';
      return { kind: 'other', reason: isSpent ? 'would need more moves than are allowed' : otherwise };
    };
    return critical.map((end) => ({ endpoint: cellName(timing.design, end.cell), period: end.period, ...reasonFor(end) }));
  }

  /** Endpoints that are tied go together, since none would show a gain alone. */
  private moveMuxes(): boolean {
    const { ends } = this.terminals;
    const tied = this.movable(criticalAmong(ends), 'mux');
    if (tied.includes(-1)) return false;
    // Library delays seldom tie. Once a moved endpoint shows what is within reach, all that are worse are tried at once.
    const floor = ends.findIndex((end) => this.movable([end], 'mux')[0] < 0);
    const worse = ends
      .slice(0, Math.max(0, Math.min(floor, this.movesLeft())))
      .filter(({ period }) => period > ends[floor].period + TIE);
    if (this.mayWiden && this.best.moves.mux.length && worse.length > tied.length) {
      const wide = this.tryWith({ mux: this.movable(worse, 'mux'), fanout: [] });
      // If some of them were not needed for the period that came out, smaller steps find which.
      this.mayWiden = !!wide && wide.timing.leastPeriod < worse[worse.length - 1].period - TIE;
      if (this.mayWiden && this.keep(wide)) return true;
    }
    return this.keep(this.tryWith({ mux: tied, fanout: [] }));
  }

  private splitFanouts(): boolean {
    const fanout = this.movable(criticalAmong(this.terminals.starts), 'fanout');
    return !fanout.includes(-1) && this.keep(this.tryWith({ mux: [], fanout }));
  }

  /** Of several tied paths, some may gain only at their end, and others only at their start. */
  private mix(): boolean {
    const { ends, starts } = this.terminals;
    const { timing } = this.best;
    const sources = criticalAmong(starts);
    const isSource = new Set(sources.map(({ cell }) => cell));
    const moved = criticalAmong(ends).filter((end) => !isSource.has(end.cell) && this.movable([end], 'mux')[0] >= 0);
    const isMoved = new Set(moved.map(({ cell }) => cell));
    const fanout = this.movable(sources, 'fanout').filter((state) => state >= 0);
    if (!moved.length || !fanout.length || fanout.length + moved.length > 2 * this.options.mostMoves) return false;
    const needed = sources.filter(
      ({ vertex }) => !isMoved.has(timing.design.pinCell[(timing.setup.pathThrough(vertex)?.end.vertex ?? 0) >> 1]),
    );
    const fewer = this.movable(needed, 'fanout').filter((state) => state >= 0);
    return [...(fewer.length && fewer.length < fanout.length ? [fewer] : []), fanout].some((each) =>
      this.keep(this.tryWith({ mux: this.movable(moved, 'mux'), fanout: each })),
    );
  }

  /** The state of each terminal, or -1 where it cannot take the move. */
  private movable(terminals: Terminal[], kind: keyof Moves): number[] {
    const { mux, fanout } = this.best.moves;
    return terminals.map((terminal) => {
      const state = this.stateOf(terminal);
      const isFree = state >= 0 && !mux.includes(state) && !fanout.includes(state);
      return isFree && typeof this.options.finder[kind](state) !== 'string' ? state : -1;
    });
  }

  private tryWith(more: Moves): Tried | undefined {
    const { monitor, mostMoves } = this.options;
    const { moves, timing } = this.best;
    const count = more.mux.length + more.fanout.length;
    if (!count || count > this.movesLeft()) return undefined;
    stopIfCancelled(monitor);
    monitor.progress(0.05 + 0.25 * (1 - this.movesLeft() / mostMoves), `Retiming, at ${nanoseconds(timing.leastPeriod)}`);
    return this.options.attempt({ mux: [...moves.mux, ...more.mux], fanout: [...moves.fanout, ...more.fanout] });
  }

  private keep(trial: Tried | undefined): boolean {
    if (!trial || trial.timing.leastPeriod > this.best.timing.leastPeriod - TIE) return false;
    this.terminals = terminalsOf(trial.timing);
    this.best = trial;
    return true;
  }

  private movesLeft(): number {
    return this.options.mostMoves - this.best.moves.mux.length - this.best.moves.fanout.length;
  }

  /** A moved flip-flop keeps its name, so names lead from a trial back to the design that the moves are made on. */
  private stateOf({ cell }: Terminal): number {
    return this.states.get(cellName(this.best.timing.design, cell)) ?? -1;
  }
}
