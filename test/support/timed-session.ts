import { readFileSync } from 'node:fs';
import type { DelaySession } from '../../server/src/delay/shared/delay-session.js';
import { pinName } from '../../server/src/netlist/source-map.js';
import { faultKindName } from '../../server/src/sim/faults.js';
import { delayOf } from '../../server/src/testing/fixture.js';
import { benchPath } from './corpus.mjs';
import { slowed, timedDesign } from './timed.js';
import { corpus, type Scratch } from './tools.js';

export const benchText = (name: string) => readFileSync(corpus(benchPath(name)), 'utf8');

/** A circuit of the corpus with random delays. `text`, `given` and `options` are for `runJob` and `delayOf`. */
export function timedCircuit(name: string, file: Scratch, settings = {}) {
  return timedBench(benchText(name), file, { name: name.replace('.', '_'), ...settings });
}

/** The same for the text of a .bench file. */
export function timedBench(bench: string, file: Scratch, settings = {}) {
  const design = timedDesign(bench, file, settings);
  const [text, liberty, sdf] = [design.netlist, design.libraries[0], design.sdf].map((path) => readFileSync(path, 'utf8'));
  const given = { liberty, files: { 'delays.sdf': sdf } as Record<string, string> };
  const options = { sdf: 'delays.sdf' };
  return {
    ...design,
    text,
    given,
    options,
    open: (more = {}, setup = {}) => delayOf(text, { ...options, ...more }, given, setup),
  };
}

/** A pattern, and a transition fault with a size in ns, as a case for `replay`. */
export function caseOf({ session, circuit }: DelaySession, pattern: Uint8Array, fault = -1, size = 0) {
  return {
    values: Object.fromEntries(session.model.inputs.map(({ name }, input) => [name, pattern[input]])),
    defect: fault < 0 ? undefined : slowed(pinName(circuit.design, fault >> 1), faultKindName('transition', fault), size * 1000),
  };
}

/** Every pattern of a small session. */
export function allPatterns({ session }: DelaySession) {
  const count = session.model.inputs.length;
  return Array.from({ length: 2 ** count }, (_, row) => Uint8Array.from({ length: count }, (__, input) => (row >> input) & 1));
}

export function randomPatterns({ session }: DelaySession, count: number, random: (bound: number) => number) {
  return Array.from({ length: count }, () => Uint8Array.from(session.model.inputs, () => random(2)));
}
