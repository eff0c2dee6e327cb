// What the small-delay jobs share: their options, their session, their base patterns and their pattern files.
import { EFFORTS } from '../../atpg/effort.js';
import { compareResponses } from '../../atpg/files/given-patterns.js';
import { plural } from '../../base/text.js';
import { stopIfCancelled } from '../../base/monitor.js';
import { TimedCircuit } from '../../delay/shared/circuit.js';
import { DelaySession } from '../../delay/shared/delay-session.js';
import { buildFrames, type Criterion } from '../../delay/shared/frames.js';
import { InputError } from '../../formats/source.js';
import type { Protocol } from '../../scan/capture/protocol.js';
import type { Pattern } from '../../sim/simulator.js';
import type { Timing } from '../../timing/timing.js';
import { coverageOptions, openSession } from '../coverage-report.js';
import type { JobContext } from '../job.js';
import { option, type ValuesOf } from '../options.js';
import { readPatterns } from '../pattern-files.js';
import { timingOf, timingOptions } from '../timing-inputs.js';

const { launch, holdInputs, instance, force } = coverageOptions;
export const delayOptions = {
  ...timingOptions,
  launch,
  holdInputs,
  effort: option.choice(EFFORTS, 'normal', coverageOptions.effort.help),
  instance,
  force,
};
export const patternsOption = option.file('transition patterns in STIL or JSON (default: those of ordinary ATPG)');
export type DelayOptions = ValuesOf<typeof delayOptions> & { patterns?: string };

export interface OpenedDelay {
  delay: DelaySession;
  /** For the report: what was assumed about the design, the delays and the period. */
  notes: string[];
  /** The patterns of `--patterns`, if it was given. */
  given: Pattern[] | undefined;
  /** Those, or else the patterns of ordinary transition ATPG. */
  basePatterns: () => Pattern[];
}

export interface DelaySetup {
  /** Those that paths will be searched for by. */
  criteria?: Criterion[];
  /** How many times the longest path an assumed period is. */
  margin?: number;
  /** In place of the timing that the options give. */
  timing?: Timing;
  depth?: number;
  /** Whether the job changes the order of the patterns, which is refused if one of them relies on the one before. */
  reorders?: boolean;
}

export function openDelay(
  context: JobContext,
  options: DelayOptions,
  { criteria = [], margin, timing, depth = 1, reorders }: DelaySetup = {},
): OpenedDelay {
  const wanted: Protocol = { faultModel: 'transition', launch: options.launch, depth, holdsInputs: options.holdInputs };
  const file =
    options.patterns === undefined ? undefined : readPatterns(context.readFile(options.patterns), wanted, 'transition');
  const circuit = new TimedCircuit(timing ?? timingOf(context, options, margin));
  if (!circuit.endpoints.length)
    throw new InputError('The design has no output and no flip-flop to scan, so nothing can be measured');
  const { session, notes } = openSession(context, file?.protocol ?? wanted, options, (cycles) =>
    buildFrames(circuit, criteria, cycles),
  );
  const bound = file?.bind(session);
  if (reorders && bound && compareResponses(session, bound).unconfirmed)
    throw new InputError(
      'These patterns expect values that a scan load does not determine, so they may rely on their order, and cannot be reordered',
      bound.placeOf(0),
    );
  notes.push(...circuit.timing.notes, ...(bound?.notes ?? []), ...limitsOf(circuit));
  return {
    notes,
    delay: new DelaySession(circuit, session, context.monitor),
    given: bound?.patterns,
    basePatterns() {
      const patterns = bound?.patterns ?? session.generate({ seed: context.seed, fill: 'random', detections: 1 });
      stopIfCancelled(context.monitor);
      return patterns;
    },
  };
}

function limitsOf({ untimed, timing: { constraints, scan } }: TimedCircuit): string[] {
  const edges = new Set(scan.scanFlipFlops.map((state) => scan.clockTree.isTrailing[state]));
  return [
    ...(untimed.length
      ? [
          `Paths through ${plural(untimed.length, 'bus or loop net')} are not followed under a pattern, so lengths there are too short.`,
        ]
      : []),
    ...(constraints.clocks.length > 1 || edges.size > 1
      ? ['Under a pattern, all clocks and edges are taken to launch at one instant, so lengths between them are estimates.']
      : []),
    ...(constraints.exceptions.length || constraints.unrelated.size
      ? ['The patterns do not mask false and multicycle paths: one that exercises such a path may fail a good chip at speed.']
      : []),
  ];
}
