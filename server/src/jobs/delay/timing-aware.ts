// The part of `atpg` that --timing-aware adds.
import type { GenerationOptions, Session } from '../../atpg/session.js';
import { grouped, percent, rounded } from '../../base/text.js';
import { confirmLengths } from '../../delay/shared/credits.js';
import { delayTestCoverage, generateTimingAware } from '../../delay/timing-aware.js';
import type { Pattern } from '../../sim/simulator.js';
import type { JobContext, JobResult } from '../job.js';
import { option, type ValuesOf } from '../options.js';
import { lambdaOption, timingData, timingOptions, timingWarnings } from '../timing-inputs.js';
import { openDelay, type DelayOptions } from './delay-job.js';
import { estimateNote, faultAnnotations, faultRow, MOST_FAULT_ROWS, testedText } from './fault-rows.js';

export const timingAwareOptions = {
  timingAware: option.flag('transition faults, with the timing-critical ones tested along their longest paths'),
  lambda: lambdaOption,
  delta: option.number(
    0,
    1,
    0.5,
    'with --timing-aware: a critical fault is tested well enough if the path it lacks is under this share of its tested slack',
  ),
  ...timingOptions,
};

export interface Generated {
  session: Session;
  patterns: Pattern[];
  notes: string[];
  /** Adds what only this kind of generation has to say. */
  complete?: (result: JobResult) => JobResult;
}

export function generateForTiming(
  context: JobContext,
  options: DelayOptions & ValuesOf<typeof timingAwareOptions> & GenerationOptions & { depth: number },
): Generated {
  const { delay, notes } = openDelay(context, options, { criteria: ['active'], depth: options.depth });
  const { patterns, critical, tested, reachable, proved } = generateTimingAware(delay, options);
  const shortened = context.monitor.isCancelled() ? undefined : confirmLengths(delay, patterns, tested, critical);
  const coverage = {
    all: delayTestCoverage(delay, delay.timed, tested),
    critical: delayTestCoverage(delay, critical, tested),
    criticalOfSensitizable: delayTestCoverage(
      delay,
      critical.filter((group) => tested.patterns[group] >= 0),
      tested,
      reachable,
    ),
  };
  notes.push(
    shortened === undefined
      ? estimateNote(undefined)
      : `The defect sizes of critical faults are confirmed by timed simulation, in which hazards made ${grouped(shortened)} of them larger. The other faults' lengths are estimates.`,
    `The longest sensitizable path is proved for ${grouped(proved)} of ${grouped(critical.length)} classes of critical faults. For the rest, the structural one stands in.`,
  );
  const rows = Array.from(critical.subarray(0, MOST_FAULT_ROWS), (group) => {
    const [slack, caught] = [delay.longest[group], tested.lengths[group]].map((length) => rounded(delay.period - length));
    return faultRow(delay, group, slack, ...(tested.patterns[group] < 0 ? ['none', ''] : [caught, tested.patterns[group]]));
  });
  return {
    session: delay.session,
    patterns,
    notes,
    complete({ report, data, ...rest }) {
      report.subtitle += `; ${delay.timing.basis}`;
      report.figures.push(
        { label: `Critical faults (lambda ${options.lambda})`, value: grouped(delay.count(critical)) },
        { label: 'Delay test coverage', value: percent(coverage.all) },
        { label: 'The same, of critical faults', value: percent(coverage.critical) },
        { label: 'Of the detected ones, against sensitizable paths', value: percent(coverage.criticalOfSensitizable) },
      );
      report.tables.splice(1, 0, {
        title: 'Critical faults',
        columns: ['Pin', 'Fault', 'Slack, ns', 'Catches over, ns', 'Pattern'],
        rows,
        total: critical.length,
      });
      report.diagnostics.push(...timingWarnings(delay.timing));
      return {
        ...rest,
        report,
        data: {
          ...data,
          ...timingData(delay.timing),
          lambda: options.lambda,
          criticalFaults: delay.count(critical),
          delayTestCoverage: coverage,
        },
        annotations: () => faultAnnotations(delay, critical, (group) => testedText(delay, tested, group)),
      };
    },
  };
}
