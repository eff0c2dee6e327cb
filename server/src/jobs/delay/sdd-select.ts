import { countFaults, coverageOf } from '../../atpg/coverage.js';
import { addTo } from '../../base/groups.js';
import { stopIfCancelled } from '../../base/monitor.js';
import { grouped, nanoseconds, percent, rounded } from '../../base/text.js';
import { countLongPaths, selectPatterns, smallDelayTable } from '../../delay/sdd-selection.js';
import type { DelaySession, Detections } from '../../delay/shared/delay-session.js';
import { INSTANT } from '../../delay/shared/timed-simulator.js';
import { generateTimingAware } from '../../delay/timing-aware.js';
import { NEVER } from '../../sim/grading.js';
import type { Pattern } from '../../sim/simulator.js';
import { defineJob } from '../job.js';
import { option } from '../options.js';
import { PATTERN_OUTPUTS, writePatterns } from '../pattern-files.js';
import { report, type Row } from '../report.js';
import { timingData, timingWarnings } from '../timing-inputs.js';
import { delayOptions, openDelay } from './delay-job.js';
import { estimateNote, faultAnnotations, faultRow, MOST_FAULT_ROWS, testedText, verifiedOption } from './fault-rows.js';

export const sddSelect = defineJob({
  id: 'sdd-select',
  title: 'Select small-delay patterns',
  purpose: 'Timing and small delays',
  summary: 'keep the few patterns of a pool that test long paths, and top them off for transition coverage',
  options: {
    patterns: option.file('a pool of transition patterns in STIL or JSON (default: generated for the critical faults)'),
    pool: option.choice(['both', 'n-detect'], 'both', 'n-detect patterns alone, or with timing-aware ones'),
    slack: option.number(0, 1, 0.3, 'a path is long if its slack is at most this share of the period'),
    detections: option.integer(1, 100, 10, 'the n of the pool'),
    minWeight: option.integer(1, 1e9, 1, 'the fewest new small-delay detections for which a pattern is kept'),
    diversity: option.flag('count the distinct long paths through the critical faults'),
    verified: verifiedOption,
    ...delayOptions,
  },
  outputs: { '.matrix.json': 'the small-delay detections of each pattern of the pool', ...PATTERN_OUTPUTS },
  async run(context, options) {
    const { delay, notes, given } = openDelay(context, options, { reorders: true, criteria: ['active'] });
    const { session, period, timing, sizes } = delay;
    const least = period * (1 - options.slack);
    const critical = delay.critical(1).filter((group) => delay.longest[group] > least - INSTANT);
    const generate = (detections: number, only?: Int32Array): Pattern[] => {
      const patterns = session.generate({ seed: context.seed, fill: 'random', detections, only });
      stopIfCancelled(context.monitor);
      return patterns;
    };
    const verification = options.verified ? { tried: 0, confirmed: 0 } : undefined;
    const tableOf = (patterns: Pattern[]): Detections[] => smallDelayTable(delay, patterns, critical, least, verification);
    const plain = generate(1);
    // ATPG takes the easiest path even for its n-th detection, so where long paths are hard to sensitize it finds none.
    const alongPaths = (): Pattern[] =>
      generateTimingAware(delay, {
        seed: context.seed,
        fill: 'random',
        detections: 1,
        lambda: options.slack,
        delta: 0.5,
        effort: options.effort,
      }).patterns;
    const pool = given ?? [...(options.pool === 'both' ? alongPaths() : []), ...generate(options.detections, critical)];
    const table = tableOf(pool);
    const chosen = selectPatterns(
      table.map(({ faults }) => faults),
      sizes,
      options.minWeight,
    );
    const selected = chosen.map((pattern) => pool[pattern]);
    const { firstDetection } = await session.grade(selected, { classifies: false });
    const topOff = generate(
      1,
      firstDetection.map((first, group) => (first === NEVER ? group : -1)).filter((group) => group >= 0),
    );
    const patterns = [...selected, ...topOff];
    const faults = countFaults(await session.grade(patterns));
    const { testCoverage } = coverageOf(faults, 0);
    const finalTable = [...chosen.map((pattern) => table[pattern]), ...tableOf(topOff)];
    const [plainCurve, poolCurve, curve] = [tableOf(plain), table, finalTable].map((rows) => cumulative(delay, rows));
    const [ofPlain, ofPool, ofFinal] = [plainCurve, poolCurve, curve].map((counts) => counts[counts.length - 1]);
    const [tested, long] = [delay.best(delay.detections(patterns, critical)), delay.best(finalTable)];
    const missed = critical.filter((group) => long.patterns[group] < 0);
    const paths = options.diversity ? countLongPaths(delay, patterns, least) : undefined;
    const pathSum = critical.reduce((sum, group) => sum + sizes[group] * (paths?.counts[group] ?? 0), 0);
    const diversity = paths && {
      perDetected: pathSum / Math.max(1, delay.count(critical.filter((group) => tested.patterns[group] >= 0))),
      perCritical: pathSum / Math.max(1, delay.count(critical)),
      isCapped: paths.isCapped,
    };
    notes.push(estimateNote(verification));
    const shown = report({
      title: `Small-delay patterns for ${delay.circuit.design.scopes[0].template.name}`,
      subtitle: `${timing.basis}; period ${nanoseconds(period)}; a path is long from ${nanoseconds(least)}`,
      figures: [
        { label: 'Small-delay detections', value: `${grouped(ofFinal)} of ${grouped(delay.count(critical))}`, isHeadline: true },
        { label: 'Patterns', value: grouped(patterns.length), isHeadline: true },
        { label: 'Selected, and top-off', value: `${grouped(selected.length)} and ${grouped(topOff.length)}` },
        { label: 'Transition test coverage', value: percent(testCoverage) },
        ...(diversity
          ? [
              {
                label: 'Long paths for each detected critical fault',
                value: `${diversity.isCapped ? 'over ' : ''}${rounded(diversity.perDetected, 2)}`,
              },
            ]
          : []),
      ],
      charts: [{ title: 'Small-delay detections by pattern', xLabel: 'Patterns', yLabel: '', x: [...curve.keys()], y: curve }],
      tables: [
        {
          title: 'Pattern sets',
          columns: ['Set', 'Patterns', 'Small-delay detections'],
          rows: [
            ['1-detect ATPG', plain.length, ofPlain],
            ['pool', pool.length, ofPool],
            ['written', patterns.length, ofFinal],
          ].map((cells) => ({ cells })),
        },
        {
          title: 'By clocks of the worst path',
          columns: ['Launch', 'Capture', 'Critical faults', 'On a long path'],
          rows: byClocks(delay, critical, long.patterns),
        },
        {
          title: 'Critical faults that no long path tests',
          columns: ['Pin', 'Fault', 'Slack, ns', 'Tested slack, ns'],
          rows: Array.from(missed.subarray(0, MOST_FAULT_ROWS), (group) =>
            faultRow(
              delay,
              group,
              rounded(period - delay.longest[group]),
              tested.patterns[group] < 0 ? 'undetected' : rounded(period - tested.lengths[group]),
            ),
          ),
          total: missed.length,
        },
      ],
      diagnostics: timingWarnings(timing),
      notes,
    });
    return {
      report: shown,
      data: {
        patterns: patterns.length,
        selected: chosen,
        topOff: topOff.length,
        criticalFaults: delay.count(critical),
        smallDelayDetections: ofFinal,
        pool: { patterns: pool.length, smallDelayDetections: ofPool },
        oneDetect: { patterns: plain.length, smallDelayDetections: ofPlain },
        testCoverage,
        faults,
        diversity,
        verification,
        ...timingData(timing),
        notes,
      },
      write(ending) {
        if (ending !== '.matrix.json') return writePatterns(session, patterns, ending, shown);
        const columns = new Map(Array.from(critical, (group, column) => [group, column]));
        const named = Array.from(critical, (group) => ({ fault: faultRow(delay, group).cells.join(' '), weight: sizes[group] }));
        return [
          `${JSON.stringify({ version: 1, faults: named, patterns: table.map((row) => Array.from(row.faults, (group) => columns.get(group))) })}\n`,
        ];
      },
      annotations: () => faultAnnotations(delay, critical, (group) => testedText(delay, tested, group)),
    };
  },
});

function cumulative({ sizes }: DelaySession, rows: Detections[]): number[] {
  const seen = new Set<number>();
  let count = 0;
  return [
    0,
    ...rows.map(
      ({ faults }) => (count += faults.reduce((sum, group) => (seen.size < seen.add(group).size ? sum + sizes[group] : sum), 0)),
    ),
  ];
}

/** Empty for a design with one clock. */
function byClocks(delay: DelaySession, critical: Int32Array, longPatterns: Int32Array): Row[] {
  const { setup, constraints } = delay.timing;
  const pairs = new Map<string, number[]>();
  const paths =
    constraints.clocks.length > 1 ? setup.pathsThrough(Array.from(critical, (group) => delay.representatives[group])) : [];
  paths.forEach((path, index) => path && addTo(pairs, `${path.launch >> 1} ${path.end.clockEdge >> 1}`, critical[index]));
  return [...pairs].map(([key, classes]) => ({
    cells: [
      ...key.split(' ').map((clock) => constraints.clocks[Number(clock)].name),
      delay.count(classes),
      delay.count(classes.filter((group) => longPatterns[group] >= 0)),
    ],
  }));
}
