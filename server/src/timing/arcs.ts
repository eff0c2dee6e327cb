import type { CellFunction } from '../netlist/cell-function.js';
import type { CellType } from '../netlist/cell-type.js';
import type { Table } from './tables.js';

/** A vertex is `pin << 1 | edge`, which is also the number of the pin's transition fault on that edge. */
export const [RISE, FALL] = [0, 1];
export const EDGES = [RISE, FALL];
/** The two corners: the least delays, for hold, and the most, for setup. */
export const [EARLY, LATE] = [0, 1];
export const CORNERS = [EARLY, LATE];

export const CHECK_KINDS = ['setup', 'hold', 'recovery', 'removal'] as const;

/** One edge of one pin to one edge of another, with pins counted within the cell. A check runs from the clock to the data. */
export interface Arc {
  /** Nothing is timed through a `reset` arc; it is there so that an SDF file's entry has a place. */
  kind: 'logic' | 'launch' | 'reset' | (typeof CHECK_KINDS)[number];
  /** -1 for the clock that a .bench flip-flop does not show. */
  from: number;
  fromEdge: number;
  to: number;
  toEdge: number;
  /** The arc holds while this is true. */
  when?: CellFunction;
  /** The same as SDF spells it, without white space. */
  sdfCondition?: string;
  delay?: Table;
  slew?: Table;
}

export interface CellTiming {
  arcs: Arc[];
  /** By vertex of the cell and then by corner, in pF. Empty without a library. */
  capacitance: number[][];
}

export function isCheck({ kind }: Arc): boolean {
  return kind !== 'logic' && kind !== 'launch' && kind !== 'reset';
}

/** The pairs of an input and an output edge that a sense allows: 1 follows, -1 opposes, 0 does either. */
export function edgePairs(sense: number): [number, number][] {
  return EDGES.flatMap((from) =>
    EDGES.flatMap((to): [number, number][] => (sense === (from === to ? -1 : 1) ? [] : [[from, to]])),
  );
}

/** The arcs that a cell's functions imply, for a cell whose library gives none. */
export function impliedTiming({ pins, states, kind }: CellType): CellTiming {
  const arcs: Arc[] = [];
  const edgesOf = (control: CellFunction): [number, number][] =>
    control.free.live.map((pin, index) => [pin, control.free.senses[index] < 0 ? FALL : RISE]);
  const clocksOf = (state: number): [number, number][] =>
    states[state].clock.variables.length ? edgesOf(states[state].clock) : [[-1, RISE]];
  const add = (arcKind: Arc['kind'], [from, fromEdge]: [number, number], to: number, edges = EDGES): void =>
    void arcs.push(...edges.map((toEdge) => ({ kind: arcKind, from, fromEdge, to, toEdge })));
  pins.forEach(({ function: output, disable }, to) => {
    output?.free.live.forEach((from, index) => {
      if (from < pins.length)
        for (const [fromEdge, toEdge] of edgePairs(output.free.senses[index])) add('logic', [from, fromEdge], to, [toEdge]);
      else if (kind !== 'clock-gate') {
        const { clear, preset } = states[from - pins.length];
        for (const clock of clocksOf(from - pins.length)) add('launch', clock, to);
        for (const control of [clear, preset]) for (const reset of control ? edgesOf(control) : []) add('reset', reset, to);
      }
    });
    for (const from of disable?.free.live ?? []) if (from < pins.length) for (const edge of EDGES) add('logic', [from, edge], to);
  });
  states.forEach(({ next, kind: stateKind }, state) => {
    for (const [pin, edge] of clocksOf(state)) {
      // As in a library, a latch is checked on the edge that closes it.
      const clock: [number, number] = [pin, stateKind === 'latch' ? 1 - edge : edge];
      for (const data of next.free.live.filter((each) => each < pins.length))
        for (const check of ['setup', 'hold'] as const) add(check, clock, data);
    }
  });
  return { arcs, capacitance: [] };
}
