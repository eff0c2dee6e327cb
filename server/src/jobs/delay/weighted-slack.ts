import { writeJsonPatterns } from '../../atpg/files/json-patterns.js';
import { writeTestbench } from '../../atpg/files/testbench.js';
import { addTo, indices } from '../../base/groups.js';
import { grouped, nanoseconds, percent, plural, quoted, rounded } from '../../base/text.js';
import type { DelaySession } from '../../delay/shared/delay-session.js';
import { maskedProgram } from '../../delay/shared/masked-program.js';
import { INSTANT } from '../../delay/shared/timed-simulator.js';
import { bestChoices, OVERTESTING, type Scoring } from '../../delay/weighted-slack/choices.js';
import { delayTable, marginOf, meanOf } from '../../delay/weighted-slack/delay-table.js';
import { cutOffFor, scoreOf, statisticalConfidence } from '../../delay/weighted-slack/metrics.js';
import { collateralCount, schedule, type Group } from '../../delay/weighted-slack/schedule.js';
import { InputError } from '../../formats/source.js';
import { writeStil } from '../../formats/stil/write.js';
import type { Pattern } from '../../sim/simulator.js';
import { defineJob } from '../job.js';
import { option } from '../options.js';
import { checkPatternOutput } from '../pattern-files.js';
import { report } from '../report.js';
import { timingData, timingOf, timingWarnings } from '../timing-inputs.js';
import { delayOptions, openDelay, patternsOption } from './delay-job.js';
import { CORNER_CLOCKS, measure, metricTable, readCorner, studyCorners } from './weighted-slack-corners.js';
import { FaultResults } from './weighted-slack-faults.js';

/** How many times the longest path an assumed period is. */
const MARGIN = 1.25;
const DEFAULT_CLOCKS = '1,0.9,0.8,0.7';
const MOST_CLOCKS = 32;

export const weightedSlack = defineJob({
  id: 'weighted-slack',
  title: 'Schedule clocks and masks by weighted slack',
  purpose: 'Timing and small delays',
  summary: 'score patterns by how closely they test each slack, and raise the score with faster clocks and masks',
  options: {
    ...delayOptions,
    patterns: patternsOption,
    clocks: option.text(`the test clocks, as shares of the period (default: ${DEFAULT_CLOCKS})`),
    overtesting: option.choice(OVERTESTING, 'barred', 'tests that fail a harmless defect; strict also protects the other faults'),
    choices: option.integer(1, 1000, 30, 'the ways to test a fault that grouping chooses from'),
    tolerance: option.number(0, 100, 100, 'the points of weight that a fault may lose to fit in a group'),
    guard: option.number(0, 100, 0, 'mask endpoints that would be late with delays this many percent longer'),
    statistical: option.flag('weigh a test by the share of defects between the ideal and the tested size, too'),
    glitchConfidence: option.number(0, 1, 1, 'a factor on the weight of a test that may glitch'),
    corner: option.list('the Liberty or SDF file of a corner to compare, with @VOLTS if it names no voltage'),
  },
  outputs: {
    '.json': 'the patterns with their clocks and masks',
    '.stil': 'the masked patterns in STIL',
    '.v': 'a testbench that applies each at its clock',
    '.csv': 'how each fault is tested',
  },
  run(context, options) {
    const shares = parseClocks(options.clocks ?? DEFAULT_CLOCKS);
    const corners = options.corner.map((text) => readCorner(context, options, text));
    let timing = timingOf(context, options, MARGIN);
    const isFromCorners = corners.length > 0 && timing.periodSource === 'assumed';
    if (isFromCorners) {
      const slowest = Math.max(timing.leastPeriod, ...corners.map((corner) => corner.timingAt(undefined).leastPeriod));
      timing = timingOf(context, { ...options, period: MARGIN * slowest || 1 });
    }
    const opened = openDelay(context, options, { timing });
    const { delay, notes } = opened;
    const { session, period } = delay;
    for (const ending of context.wanted) checkPatternOutput(session.scan, session.model.protocol, ending);
    const patterns = opened.basePatterns();
    const table = delayTable(delay, patterns);

    const clocks = shares.map((share) => share * period);
    const confidence: Scoring['confidence'] = ({ slack, glitches }, margin) =>
      (options.statistical ? statisticalConfidence(margin, slack, period) : 1) * (glitches ? options.glitchConfidence : 1);
    const scoring = { clocks, confidence, overtesting: options.overtesting, guard: options.guard / 100 };
    const choices = bestChoices(table, scoring, options.choices);
    const planned = schedule(table, choices, options.tolerance / 100);
    const { groups, chosen } = planned;
    const [best, scheduled] = [choices.map((list) => list.at(0)), chosen].map((each) => scoreOf(table, each));
    const ownClocks = [...new Set([...CORNER_CLOCKS, ...shares])].sort((a, b) => b - a);
    const own = measure(table, timing.basis, ownClocks, confidence);
    const atSpeed = own[ownClocks.indexOf(1)];
    const study = studyCorners(corners, opened, patterns, options, confidence);

    const count = (test: (group: number) => unknown): number => delay.count(delay.timed.filter(test));
    const coverage = 100 * meanOf(table, (group) => table.isDetected[group]);
    const dropped = count((group) => table.isDetected[group] && !chosen[group]);
    const withoutSlack = count((group) => marginOf(table, group) <= INSTANT);
    const glitching =
      (100 * count((group) => chosen[group]?.glitches)) /
      Math.max(
        1,
        count((group) => chosen[group]),
      );
    const collateral = collateralCount(table, planned, clocks);
    const faults = new FaultResults(delay, table, planned, clocks);
    const diagnostics = [...timingWarnings(timing), ...faults.diagnostics(context.analysis.project.settings)];
    notes.push(
      ...(isFromCorners ? [`No clock is given, so the period is ${MARGIN} times the longest path of the slowest corner.`] : []),
      'The longest path through a fault is the structural one. Where that is a false path, the score is too low and overtesting can go unnoticed.',
      `SDQL and SDDC are estimates from a 180 nm defect distribution, cut off at ${nanoseconds(cutOffFor(period))}.`,
      `The schedule holds only for these delays (${timing.basis}). A chip that is slower can fail it although it works.`,
      ...(dropped
        ? [`The schedule does not test ${plural(dropped, 'detected fault')}, so apply the unmasked patterns at a slow clock too.`]
        : []),
      ...study.notes,
    );
    const result = report({
      title: `Weighted slack of ${timing.design.scopes[0].template.name}`,
      subtitle: `${plural(table.total, 'timed transition fault')}; ${timing.basis}; period ${nanoseconds(period)}; overtesting ${options.overtesting}`,
      figures: [
        { label: 'WeSPer at speed', value: percent(atSpeed.wesper), isHeadline: true },
        { label: 'WeSPer of the schedule', value: percent(scheduled.wesper), isHeadline: true },
        { label: 'Groups', value: `${grouped(groups.length)}, of ${plural(patterns.length, 'pattern')}`, isHeadline: true },
        { label: 'WeSPer before grouping', value: percent(best.wesper) },
        { label: 'Transition coverage', value: percent(coverage) },
        { label: 'TOPer of the schedule', value: percent(scheduled.toper) },
        { label: 'Overtested by the groups of others', value: plural(collateral, 'fault') },
        { label: 'Tests that may glitch', value: percent(glitching) },
      ],
      tables: [
        {
          title: 'Schedule',
          columns: ['Clock', 'Period, ns', 'Groups', 'Faults'],
          rows: shares.map((share, clock) => ({
            cells: [
              share,
              rounded(clocks[clock]),
              groups.filter((group) => group.clock === clock).length,
              count((group) => chosen[group]?.clock === clock),
            ],
          })),
        },
        metricTable([...own, ...study.measurements]),
        ...study.tables,
        faults.weakestTable(),
      ],
      diagnostics,
      notes,
      failure: withoutSlack ? `The period leaves no slack at ${plural(withoutSlack, 'fault')}` : undefined,
    });
    return {
      report: result,
      annotations: () => faults.annotations(),
      data: {
        faults: table.total,
        patterns: patterns.length,
        groups: groups.length,
        coverage,
        atSpeed: atSpeed.wesper,
        best,
        scheduled,
        collateral,
        glitching,
        dropped,
        withoutSlack,
        clocks,
        ...timingData(timing),
        cutOff: cutOffFor(period),
        metrics: own,
        corners: study.measurements,
        ...study.data,
        diagnostics,
        notes,
      },
      write(ending) {
        if (ending === '.csv') return faults.csv();
        checkPatternOutput(session.scan, session.model.protocol, ending);
        if (ending === '.json') return writeSchedule(delay, patterns, groups, clocks);
        const tests = groups.map(({ pattern, clock, observed }) => ({
          pattern: patterns[pattern],
          period: clocks[clock],
          observed: [...observed],
        }));
        const ranges = clocks.flatMap((time, clock) => {
          const isAt = (group: Group): boolean => group.clock === clock;
          const range = `Patterns ${groups.findIndex(isAt)} to ${groups.findLastIndex(isAt)}`;
          return groups.some(isAt) ? `${range}: ${rounded(time, 6)} ns from launch to capture` : [];
        });
        const program = maskedProgram(delay, tests, [`ScanLens ${result.title}`, result.subtitle, ...ranges, ...notes]);
        return ending === '.stil' ? writeStil(program) : writeTestbench(timing.design, program);
      },
    };
  },
});

/** The slowest first, so that it wins a tie. */
function parseClocks(text: string): number[] {
  const shares = [...new Set(text.split(',').map(Number))];
  if (shares.length > MOST_CLOCKS || !shares.every((share) => share > 0 && share <= 2))
    throw new InputError(`--clocks must be up to ${MOST_CLOCKS} numbers over 0 and up to 2, with commas, not ${quoted(text)}`);
  return shares.sort((a, b) => b - a);
}

/** An ordinary pattern file, with one more key: by clock and by pattern, the endpoints that each group masks. */
function* writeSchedule(delay: DelaySession, patterns: Pattern[], groups: Group[], clocks: number[]): Generator<string> {
  const { endpoints } = delay.circuit;
  for (const piece of writeJsonPatterns(delay.session, patterns)) {
    yield piece;
    if (!piece.startsWith('{')) continue;
    yield '  "schedule": [\n';
    for (const clock of indices(clocks.length)) {
      const byPattern = new Map<number, Group[]>();
      for (const group of groups) if (group.clock === clock) addTo(byPattern, group.pattern, group);
      yield `    { "period": ${clocks[clock]}, "patterns": [`;
      for (const [index, [pattern, members]] of [...byPattern].entries()) {
        const masks = members.map(({ observed }) =>
          endpoints.flatMap(({ name }, endpoint) => (observed.has(endpoint) ? [] : name)),
        );
        yield `${index ? ',' : ''}\n      ${JSON.stringify({ pattern, masks })}`;
      }
      yield `\n    ] }${clock < clocks.length - 1 ? ',' : ''}\n`;
    }
    yield '  ],\n';
  }
}
