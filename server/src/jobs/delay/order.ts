import { grouped, nanoseconds, percent, plural, rounded } from '../../base/text.js';
import { escapingRange, ORDERS, orderPatterns, Quality, qualityCurve, type QualityModel } from '../../delay/sdql.js';
import { verifyBest } from '../../delay/shared/credits.js';
import { InputError } from '../../formats/source.js';
import { defineJob } from '../job.js';
import { option } from '../options.js';
import { PATTERN_OUTPUTS, writePatterns } from '../pattern-files.js';
import { report } from '../report.js';
import { timingData, timingWarnings } from '../timing-inputs.js';
import { delayOptions, openDelay, patternsOption } from './delay-job.js';
import { estimateNote, faultAnnotations, faultRow, MOST_FAULT_ROWS, verifiedOption } from './fault-rows.js';

export const order = defineJob({
  id: 'order',
  title: 'Order patterns by delay quality',
  purpose: 'Timing and small delays',
  summary: 'order or cut transition patterns so that the fewest small delay defects escape (SDQL)',
  options: {
    patterns: patternsOption,
    method: option.choice(ORDERS, 'gain', 'what each next pattern should add most of'),
    maxPatterns: option.integer(1, 1e9, undefined, 'keep at most this many'),
    maxSdql: option.number(0, 1e18, undefined, 'keep the fewest that reach this SDQL, in ns'),
    testPeriod: option.number(1e-6, 1e9, undefined, 'the period of the test in ns (default: that of the system)'),
    densityA: option.number(0, 1e18, 1, 'A, where defects of size s occur as A·exp(-B·s) + C'),
    densityB: option.number(
      1e-12,
      1e9,
      undefined,
      'B, in 1/ns (default: such that a defect of one period is a tenth as likely as none)',
    ),
    densityC: option.number(0, 1e18, 0, 'C'),
    unbounded: option.flag('count defects of any size for an undetected fault, and not only those up to the test period'),
    verified: verifiedOption,
    ...delayOptions,
  },
  outputs: PATTERN_OUTPUTS,
  run(context, options) {
    const { method, maxPatterns = Infinity, maxSdql, unbounded } = options;
    if (unbounded && options.densityC) throw new InputError('--unbounded needs --density-c 0, or the sum has no end');
    const { delay, notes, basePatterns } = openDelay(context, options, { reorders: true });
    const { period, timing, longest } = delay;
    const distribution = { a: options.densityA, b: options.densityB ?? Math.LN10 / period, c: options.densityC };
    const model: QualityModel = {
      distribution,
      systemPeriod: period,
      testPeriod: options.testPeriod ?? period,
      isUnbounded: unbounded,
    };
    const patterns = basePatterns();
    const table = delay.table(patterns);
    const estimated = [...table];
    const verification = options.verified ? verifyBest(delay, patterns, table, model.testPeriod) : undefined;
    const total = delay.count(delay.timed);
    const results = ORDERS.map((name) => {
      const sequence = orderPatterns(delay, model, table, name);
      const [{ sdql }, { detected }] = [table, estimated].map((rows) =>
        qualityCurve(
          delay,
          model,
          sequence.map((pattern) => rows[pattern]),
        ),
      );
      return {
        name,
        sequence,
        sdql,
        detected,
        toMost: sdql.findIndex((value) => sdql[0] - value >= 0.95 * (sdql[0] - sdql[patterns.length])),
      };
    });
    const { sequence, sdql, detected } = results[ORDERS.indexOf(method)];
    const enough = maxSdql === undefined ? patterns.length : sdql.findIndex((value) => value <= maxSdql);
    const kept = sequence.slice(0, Math.min(maxPatterns, enough < 0 ? Infinity : enough));
    const quality = new Quality(delay, model);
    for (const pattern of kept) quality.add(table[pattern]);
    const lost = detected[patterns.length] - detected[kept.length];
    const late = delay.count(delay.timed.filter((group) => longest[group] > period + 1e-9));
    const rangeOf = (group: number): number[] => escapingRange(model, longest[group], quality.tested[group]);
    const shareOf = (group: number): string =>
      `${rounded((100 * quality.terms[group]) / delay.sizes[group] / (quality.sdql || 1), 4)}%`;
    const worst = delay.timed
      .filter((group) => quality.terms[group] > 0)
      .sort((a, b) => quality.terms[b] / delay.sizes[b] - quality.terms[a] / delay.sizes[a] || a - b);
    if (lost) notes.unshift(`The cut loses transition coverage: ${plural(lost, 'fault')} that the whole set detects.`);
    if (late)
      notes.unshift(`${plural(late, 'fault lies', 'faults lie')} on paths that miss the period, so any defect counts there.`);
    if (model.testPeriod < period)
      notes.push('The test clock is faster than the system clock, and these patterns mask nothing: see faster-than-at-speed.');
    notes.push(
      estimateNote(verification),
      `SDQL is a relative score in ns, for defects that occur as ${distribution.a}·exp(-${rounded(distribution.b, 6)}·s) + ${distribution.c}. An undetected fault counts ${unbounded ? 'all its defects' : 'those up to the test period'}.`,
    );
    const coverageAt = (count: number): number => (100 * count) / Math.max(1, total);
    const chart = (
      title: string,
      yLabel: string,
      valuesOf: (result: (typeof results)[number]) => number[],
    ): (typeof shown.charts)[number] => {
      const [first, ...more] = results.map((result) => ({ label: result.name, y: valuesOf(result) }));
      return { title, xLabel: 'Patterns', yLabel, x: [...sdql.keys()], ...first, more };
    };
    const shown = report({
      title: `Pattern order for ${delay.circuit.design.scopes[0].template.name}`,
      subtitle: `${timing.basis}; period ${nanoseconds(period)}; ${method} order`,
      figures: [
        { label: 'SDQL', value: nanoseconds(sdql[kept.length]), isHeadline: true },
        { label: 'Patterns', value: `${grouped(kept.length)} of ${grouped(patterns.length)}`, isHeadline: true },
        { label: 'SDQL of the whole set', value: nanoseconds(sdql[patterns.length]) },
        { label: 'SDQL with no test', value: nanoseconds(sdql[0]) },
        { label: 'Fault coverage of timed faults', value: percent(coverageAt(detected[kept.length])) },
      ],
      tables: [
        {
          title: 'Patterns for 95% of the reduction',
          columns: ['Order', 'Patterns'],
          rows: results.map(({ name, toMost }) => ({ cells: [name, toMost] })),
        },
        {
          title: 'Faults that add most',
          columns: ['Pin', 'Fault', 'Escapes from, ns', 'To, ns', 'Share'],
          rows: Array.from(worst.subarray(0, MOST_FAULT_ROWS), (group) =>
            faultRow(delay, group, ...rangeOf(group).map((size) => (size < Infinity ? rounded(size) : 'any')), shareOf(group)),
          ),
          total: worst.length,
        },
      ],
      diagnostics: timingWarnings(timing),
      notes,
      failure:
        maxSdql !== undefined && sdql[kept.length] > maxSdql
          ? `No prefix of the patterns reaches an SDQL of ${maxSdql} ns`
          : undefined,
    });
    shown.charts.push(
      chart('SDQL by pattern', 'ns', (result) => result.sdql),
      chart('Fault coverage by pattern', '%', (result) => result.detected.map(coverageAt)),
    );
    return {
      report: shown,
      data: {
        patterns: kept.length,
        givenPatterns: patterns.length,
        order: kept,
        sdql: sdql[kept.length],
        lostFaults: lost,
        ...timingData(timing),
        testPeriod: model.testPeriod,
        distribution,
        verification,
        curves: Object.fromEntries(
          results.map((each) => [
            each.name,
            { order: each.sequence, sdql: each.sdql, faultCoverage: each.detected.map(coverageAt) },
          ]),
        ),
        notes,
      },
      write: (ending) =>
        writePatterns(
          delay.session,
          kept.map((pattern) => patterns[pattern]),
          ending,
          shown,
        ),
      annotations: () =>
        faultAnnotations(delay, worst, (group) => {
          const [from, to] = rangeOf(group);
          return `Defects from ${nanoseconds(from)} ${to < Infinity ? `to about ${nanoseconds(to)}` : 'up'} escape: ${shareOf(group)} of SDQL.`;
        }),
    };
  },
});
