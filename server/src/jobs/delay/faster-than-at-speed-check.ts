// Finds the endpoints that a pattern compares although they are too slow for its clock.
import { addTo } from '../../base/groups.js';
import { stopIfCancelled } from '../../base/monitor.js';
import { grouped, nanoseconds, plural } from '../../base/text.js';
import { lateEndpoints, type LateEndpoint, type MaskedPattern } from '../../delay/faster-than-at-speed/masks.js';
import type { DelaySession } from '../../delay/shared/delay-session.js';
import { parseJson, spanOfValue } from '../../formats/json.js';
import { InputError, type SourceFile } from '../../formats/source.js';
import { cellPlace } from '../../netlist/source-map.js';
import { diagnosticsOf, problemFinding, type Diagnostic } from '../../rules/findings.js';
import type { JobContext, JobResult } from '../job.js';
import { readPatterns } from '../pattern-files.js';
import { report } from '../report.js';
import { timingData, timingWarnings } from '../timing-inputs.js';
import { openDelay, type DelayOptions } from './delay-job.js';

export function checkPatternFile(
  context: JobContext,
  options: DelayOptions & { guard: number; periods: number[] },
  path: string,
): JobResult {
  if (context.wanted.length) throw new InputError('With --patterns nothing is generated, so there is no file to write');
  if (options.periods.length > 1) throw new InputError('With --patterns, give one --test-period, or none for those of the file');
  const { delay, notes } = openDelay(context, options);
  const { session, timing } = delay;
  const file = context.readFile(path);
  const { patterns, expected } = readPatterns(file, session.model.protocol, 'transition').bind(session);
  const periods = options.periods.length ? patterns.map(() => options.periods[0]) : periodsIn(file, patterns.length);
  const simulated = session.responses(patterns);
  const { diagnostics, count, failure } = checkMasks(
    delay,
    patterns.map((pattern, index) => ({
      pattern,
      response: expected[index]?.length ? expected[index] : simulated[index],
      clock: { period: periods[index], settled: periods[index] / (1 + options.guard) },
    })),
    0.1,
  );
  return {
    data: { patterns: patterns.length, unsafePatterns: count, guard: options.guard, ...timingData(timing), diagnostics, notes },
    report: report({
      title: `Faster-than-at-speed check of ${timing.design.scopes[0].template.name}`,
      subtitle: `${plural(patterns.length, 'pattern')}; ${timing.basis}`,
      figures: [{ label: 'Patterns with a slow unmasked endpoint', value: grouped(count), isHeadline: true }],
      diagnostics,
      notes,
      failure,
    }),
  };
}

/** One diagnostic for each endpoint, with its worst pattern. `count` is of the patterns. Progress starts at `from`. */
export function checkMasks(
  delay: DelaySession,
  patterns: MaskedPattern[],
  from: number,
): { diagnostics: Diagnostic[]; count: number; failure: string | undefined } {
  const { design, endpoints } = delay.circuit;
  const late = lateEndpoints(delay, patterns, (done) => {
    stopIfCancelled(delay.monitor);
    delay.monitor.progress(from + (0.99 - from) * done, 'Checking the masks by timed simulation');
  });
  const byEndpoint = new Map<number, LateEndpoint[]>();
  for (const each of late) addTo(byEndpoint, each.endpoint, each);
  const excess = ({ pattern, time }: LateEndpoint): number => time - patterns[pattern].clock.settled;
  const findings = [...byEndpoint].map(([endpoint, list]) => {
    const { name, port, state } = endpoints[endpoint];
    const { pattern, time } = list.reduce((worst, each) => (excess(each) > excess(worst) ? each : worst));
    const { period, settled } = patterns[pattern].clock;
    const others = list.length > 1 ? ` It is also late in ${plural(list.length - 1, 'other pattern')}.` : '';
    return problemFinding('unmasked-slow-endpoint', {
      at: cellPlace(design, port >= 0 ? port : design.stateCell[state]),
      message: `Pattern ${pattern} compares ${name}, which changes until ${nanoseconds(time)}, but its clock of ${nanoseconds(period)} needs it settled by ${nanoseconds(settled)}.${others}`,
    });
  });
  const count = new Set(late.map(({ pattern }) => pattern)).size;
  return {
    count,
    diagnostics: [...timingWarnings(delay.timing), ...diagnosticsOf(undefined, findings, {}).map(({ diagnostic }) => diagnostic)],
    failure: count ? `${plural(count, 'pattern')} could fail a good chip` : undefined,
  };
}

/** By pattern, from the groups of a file that this job wrote. */
function periodsIn(file: SourceFile, count: number): number[] {
  const { groups } = (/^\s*\{/.test(file.text) ? parseJson(file) : {}) as { groups?: unknown };
  if (!Array.isArray(groups)) throw new InputError('These patterns name no clock. Give one with --test-period', file.span(0, 0));
  const periods: number[] = [];
  const refuse = (...path: PropertyKey[]): never => {
    const message = `Each group needs a "period" above 0 and a count of "patterns", and the counts must add up to ${count}`;
    throw new InputError(message, spanOfValue(file, ['groups', ...path]));
  };
  groups.forEach((group: { period?: unknown; patterns?: unknown } | null, index) => {
    const [period, size] = [Number(group?.period), Number(group?.patterns)];
    if (!(period > 0 && Number.isInteger(size) && size >= 0 && periods.length + size <= count)) refuse(index);
    for (let added = 0; added < size; added++) periods.push(period);
  });
  return periods.length === count ? periods : refuse();
}
