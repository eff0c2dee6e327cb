import { indices } from '../../base/groups.js';
import { LANES, WORDS } from '../../sim/simulator.js';
import { nextPattern } from '../shared/lfsr.js';
import { supportOf, type Core } from './core.js';

/** What drives an input in a phase: one of these, or from 0 up a signal of the phase. */
export const [HELD_LOW, HELD_HIGH] = [-1, -2];

/** Every combination of the generator's bits and of one row of each group. The generator counts fastest. */
export interface Phase {
  name: string;
  /** The generator's bits are signals 0 to `width` - 1. */
  width: number;
  /** Rows of 0s and 1s. The columns of each group are the next signals. */
  groups: string[][];
  /** By input or multiplexed net. One that is left out is held low. */
  roles: Map<number, number>;
}

export interface Plan {
  /** The nets between the pieces: those that a multiplexer drives and shows in test, and those that the phases sensitise. */
  multiplexed: number[];
  sensitised: number[];
  phases: Phase[];
}

/** The logic from an output or a cut net back to inputs and other cut nets. */
export interface Piece {
  output: number;
  support: number[];
}

export function piecesOf(core: Core, cuts: number[]): Piece[] {
  const isCut = new Set(cuts);
  return [...new Set([...cuts, ...core.outputs])].map((output) => ({
    output,
    support: supportOf(core, output, (net) => isCut.has(net)),
  }));
}

export function lengthOf({ width, groups }: Phase): number {
  return groups.reduce((length, rows) => length * rows.length, 2 ** width);
}

export function totalLength({ phases }: Plan): number {
  return phases.reduce((sum, phase) => sum + lengthOf(phase), 0);
}

/** The nets that the test drives, and those that it compresses, in the order of the signature register's inputs. */
export function terminalsOf(core: Core, { multiplexed }: Plan): { driven: number[]; observed: number[] } {
  return { driven: [...core.inputs, ...multiplexed], observed: [...new Set([...core.outputs, ...multiplexed])] };
}

const waveforms = new WeakMap<Phase, Int32Array[]>();

/** By signal: a bit for each pattern of the phase, in whole blocks of the simulator. */
export function waveformsOf(phase: Phase): Int32Array[] {
  const known = waveforms.get(phase);
  if (known) return known;
  const { width, groups } = phase;
  const length = lengthOf(phase);
  const count = groups.reduce((sum, [row]) => sum + row.length, width);
  const signals = indices(count).map(() => new Int32Array(Math.ceil(length / LANES) * WORDS));
  for (let time = 0, state = 0; time < length; time++, state = width && nextPattern(state, width)) {
    let [signal, rest] = [0, time >> width];
    for (; signal < width; signal++) signals[signal][time >> 5] |= ((state >> signal) & 1) << time;
    for (const rows of groups) {
      for (const bit of rows[rest % rows.length]) signals[signal++][time >> 5] |= Number(bit) << time;
      rest = Math.floor(rest / rows.length);
    }
  }
  waveforms.set(phase, signals);
  return signals;
}
