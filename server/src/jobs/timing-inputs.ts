// What every job that needs delays shares: its options, and the files that they or scanlens.json name.
import { parseSdc } from '../formats/sdc/parse.js';
import { parseSdf } from '../formats/sdf/parse.js';
import { diagnosticsOf, problemFinding, type Diagnostic } from '../rules/findings.js';
import { GATE_MODELS } from '../timing/delays.js';
import { Timing, type TimingInputs } from '../timing/timing.js';
import type { JobContext } from './job.js';
import { option, type ValuesOf } from './options.js';

export const timingOptions = {
  sdf: option.file('delays (default: those of scanlens.json, else Liberty tables, else one unit for each gate)'),
  sdc: option.file('timing constraints (default: those of scanlens.json)'),
  period: option.number(
    1e-6,
    1e9,
    undefined,
    'the clock period in ns (default: that of the SDC file, else from the longest path)',
  ),
  delays: option.choice(GATE_MODELS, undefined, 'a model of gate delays, in place of the library'),
};
export type TimingOptions = Partial<ValuesOf<typeof timingOptions>>;

export const lambdaOption = option.number(0, 1, 0.2, 'a fault is timing-critical if its slack is under this share of the period');

export function timingInputs(
  { analysis, readFile }: Pick<JobContext, 'analysis' | 'readFile'>,
  options: TimingOptions,
): TimingInputs {
  const { sdf: configuredSdf, sdc: configuredSdc } = analysis.project;
  const sdf = options.sdf === undefined ? (options.delays ? undefined : configuredSdf?.()) : readFile(options.sdf);
  const sdc = options.sdc === undefined ? configuredSdc?.() : readFile(options.sdc);
  return { sdf: sdf && parseSdf(sdf), sdc: sdc && parseSdc(sdc), period: options.period, model: options.delays };
}

/** `margin` is how many times the longest path an assumed period is. */
export function timingOf(
  context: Pick<JobContext, 'analysis' | 'readFile' | 'monitor'>,
  options: TimingOptions,
  margin?: number,
): Timing {
  const { analysis, monitor } = context;
  monitor.progress(0.01, 'Timing the design');
  return new Timing(analysis.whole(), analysis.project.library, { ...timingInputs(context, options), margin }, monitor);
}

/** What was wrong in the SDF and SDC files, and where loops were cut. */
export function timingWarnings({ warnings }: Timing): Diagnostic[] {
  const findings = warnings.map((problem) => problemFinding('timing', problem, 'warning'));
  return diagnosticsOf(undefined, findings, {}).map(({ diagnostic }) => diagnostic);
}

/** The keys that say where a result's times came from. */
export function timingData({ source, period, periodSource }: Timing): Record<string, unknown> {
  return { delaySource: source, period, periodSource };
}
