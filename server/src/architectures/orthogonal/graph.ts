import type { Link } from './links.js';
import type { Graph } from './plan.js';
import type { Word } from './words.js';

/** A mux counts as two gates, as in the area of a netlist without a library. */
const MUX_GATES = 2;
/** The plan's search is quadratic in the registers, so the widest of them are planned and the rest left to ordinary scan. */
const MOST_REGISTERS = 500;

/** The connectivity graph. `mayMux` says whether a word may get a new mux. */
export function connectivityGraph(words: Word[], links: Link[], mayMux: (word: Word) => boolean): Graph<Word, Link> {
  const ofKind = (wanted: Word['kind']): Word[] => words.filter(({ kind }) => kind === wanted);
  const registers = ofKind('register')
    .sort((a, b) => b.bits.length - a.bits.length)
    .slice(0, MOST_REGISTERS);
  return {
    inputs: ofKind('input'),
    registers,
    outputs: ofKind('output'),
    links,
    muxGates: (from, to) =>
      from.bits.length === to.bits.length && (from.clock ?? to.clock) === (to.clock ?? from.clock) && mayMux(to)
        ? MUX_GATES * to.bits.length
        : undefined,
    // The one more decides a tie in favour of shifting whole words.
    leftoverGates: ({ bits }) => MUX_GATES * bits.length + 1,
    keysOf: ({ bits }) => bits.map((port) => `port ${port}`),
  };
}
