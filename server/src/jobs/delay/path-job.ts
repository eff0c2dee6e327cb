// What the jobs share that generate tests path by path, and so run no ordinary ATPG.
import { TimedCircuit } from '../../delay/shared/circuit.js';
import { DelaySession } from '../../delay/shared/delay-session.js';
import { buildFrames } from '../../delay/shared/frames.js';
import { PathSearch } from '../../delay/shared/path-search.js';
import { StaticVectors } from '../../delay/shared/static-vectors.js';
import { plural, quoted, rounded } from '../../base/text.js';
import { InputError } from '../../formats/source.js';
import type { Protocol } from '../../scan/capture/protocol.js';
import { TRUE } from '../../sim/gate-graph.js';
import { openSession } from '../coverage-report.js';
import type { JobContext } from '../job.js';
import type { ValuesOf } from '../options.js';
import { timingOf, timingOptions } from '../timing-inputs.js';
import { delayOptions } from './delay-job.js';

export const pathOptions = { ...timingOptions, instance: delayOptions.instance, force: delayOptions.force };

export interface OpenedStatic {
  delay: DelaySession;
  search: PathSearch;
  vectors: StaticVectors;
  notes: string[];
}

const ANY_PAIR: Protocol = { faultModel: 'transition', launch: 'enhanced', depth: 1, holdsInputs: false };

/** For tests under a static vector. They watch a flip-flop's data pin itself, so it does not matter whether it would capture. */
export function openStatic(context: JobContext, options: ValuesOf<typeof pathOptions>): OpenedStatic {
  const circuit = new TimedCircuit(timingOf(context, options));
  if (!circuit.endpoints.length) throw new InputError('The design has no output and no flip-flop, so no path can be watched');
  const { session, notes } = openSession(context, ANY_PAIR, { ...options, effort: 'normal' }, (cycles) =>
    buildFrames(circuit, ['single-path'], { ...cycles, captures: () => TRUE }),
  );
  notes.push(...circuit.timing.notes);
  if (circuit.untimed.length)
    notes.push(`No test passes through or relies on the ${plural(circuit.untimed.length, 'bus or loop net')}.`);
  const delay = new DelaySession(circuit, session, context.monitor);
  return { delay, notes, search: new PathSearch(delay, 'single-path'), vectors: new StaticVectors(delay, context.seed) };
}

/** With times to the femtosecond. */
export function jsonFile(content: object): string[] {
  return [`${JSON.stringify(content, (_, value: unknown) => (typeof value === 'number' ? rounded(value, 6) : value), 1)}\n`];
}

/** The values of a list option, ascending. */
export function timesOf(flag: string, texts: string[]): number[] {
  const stray = texts.find((text) => !(Number(text) >= 1e-6 && Number(text) <= 1e9));
  if (stray !== undefined) throw new InputError(`${flag} must be a time in ns above 0, not ${quoted(stray)}`);
  return texts.map(Number).sort((a, b) => a - b);
}
