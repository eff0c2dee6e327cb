import { stopIfCancelled } from '../../base/monitor.js';
import { grouped, nanoseconds, percent, plural, rounded } from '../../base/text.js';
import { Reach } from '../../delay/oscillation-ring/generate.js';
import { feedbackFor, timeRing } from '../../delay/oscillation-ring/ring-timing.js';
import { silencingFaults } from '../../delay/oscillation-ring/stuck-faults.js';
import type { Path } from '../../delay/shared/path-search.js';
import { delayThrough, stagesOf, type Stage } from '../../delay/shared/stages.js';
import { csvLine } from '../../formats/csv.js';
import { locationOf } from '../../formats/source.js';
import { pinName, pinPlace } from '../../netlist/source-map.js';
import { defineJob, type Annotation } from '../job.js';
import { option } from '../options.js';
import { report, type Table } from '../report.js';
import { timingData, timingWarnings } from '../timing-inputs.js';
import { describeRings, generateRings, ringOptions, USUAL_FEEDBACK, writeRingTests, type RingRun } from './ring-job.js';

const MOST_ROWS = 1000;

export const oscillationRingJob = defineJob({
  id: 'oscillation-ring',
  title: 'Generate oscillation ring tests',
  purpose: 'Other defects',
  summary: 'tests in which paths oscillate by themselves, with their expected periods',
  options: {
    ...ringOptions,
    feedback: option.number(1e-6, 1e6, USUAL_FEEDBACK, 'the delay in ns from an output back to an input'),
  },
  outputs: {
    '.json': 'the tests: vectors, connections, periods and count limits',
    '.csv': 'every line, with the tests that cover it',
  },
  run(context, options) {
    const run = generateRings(context, options);
    const { delay, generator, notes } = run;
    const { circuit, timing } = delay;
    const { design } = circuit;
    const stages = (path: Path): Stage[] => stagesOf(circuit, path);
    const records = describeRings(
      run,
      { stagesOf: stages, feedbackOf: ({ loop }) => feedbackFor(stages(loop), options.feedback) },
      options,
    );
    const stuckTests = stuckAtTests(run);
    const lines = run.lines.map(({ pin, kind }) => ({
      pin,
      kind,
      status: [generator.isUntestable(pin) ? 'untestable' : 'aborted', 'fork', 'loop'][generator.reach[pin]],
    }));
    const having = (status: string): typeof lines => lines.filter((line) => line.status === status);
    const [onLoop, onFork, untestable, aborted] = ['loop', 'fork', 'untestable', 'aborted'].map(
      (status) => having(status).length,
    );
    const share = (count: number): number => (100 * count) / Math.max(1, lines.length);
    const speed = speedOf(run, options.feedback);
    const diagnostics = timingWarnings(timing);
    notes.push(
      `Each feedback is taken to be ${nanoseconds(options.feedback)}; ring-wrap times the real one.`,
      'A delay changes the period only on a loop. On a fork it shifts the duty cycle if it slows one edge, and else goes unseen.',
      ...(speed.annotations.length ? [`${speed.annotations[0].text}.`] : []),
    );
    const data = {
      tests: records.length,
      rings: records.flat().length,
      lineCoverage: share(onLoop + onFork),
      delayCoverage: share(onLoop),
      stuckAtCoverage: share(stuckTests.size / 2),
      lines: { total: lines.length, onLoop, onFork, untestable, aborted },
      speedRing: speed.ring ?? null,
      ...timingData(timing),
      diagnostics,
      notes,
    };
    const listOf = (title: string, status: string): Table => ({
      title,
      columns: ['Pin', 'Line'],
      total: having(status).length,
      rows: having(status)
        .slice(0, MOST_ROWS)
        .map(({ pin, kind }) => ({ cells: [pinName(design, pin), kind], location: locationOf(pinPlace(design, pin)) })),
    });
    const ringRows = records.flatMap((rings, test) =>
      rings.map(({ from, to, inverts, period, leastCount, mostCount, smallestDefect, observe }, ring) => ({
        cells: [
          test,
          `${from} to ${to}`,
          inverts ? 'yes' : 'no',
          observe.length,
          rounded(period),
          `${leastCount} to ${mostCount}`,
          rounded(smallestDefect),
        ],
        location: locationOf(pinPlace(design, run.search.faultsOn(generator.tests[test].rings[ring].loop)[0] >> 1)),
      })),
    );
    return {
      data,
      annotations: () => speed.annotations,
      *write(ending) {
        if (ending === '.json') return yield* writeRingTests(run, records, { feedback: options.feedback });
        yield csvLine(['pin', 'line', 'status', 'test', 'stuckAt0Test', 'stuckAt1Test']);
        for (const { pin, kind, status } of lines) {
          const test = generator.reach[pin] === Reach.none ? undefined : generator.testOf[pin];
          yield csvLine([pinName(design, pin), kind, status, test, stuckTests.get(pin * 2), stuckTests.get(pin * 2 + 1)]);
        }
      },
      report: report({
        title: `Oscillation ring test of ${design.scopes[0].template.name}`,
        subtitle: `${plural(lines.length, 'line')}; ${timing.basis}`,
        figures: [
          { label: 'Lines that oscillate', value: percent(data.lineCoverage), isHeadline: true },
          { label: 'Tests', value: grouped(data.tests), isHeadline: true },
          { label: 'Rings', value: grouped(data.rings) },
          { label: 'Gate delay faults on a loop', value: percent(data.delayCoverage) },
          { label: 'Stuck-at faults that silence an output', value: percent(data.stuckAtCoverage) },
          { label: 'Untestable lines', value: grouped(untestable) },
          { label: 'Aborted lines', value: grouped(aborted) },
        ],
        tables: [
          {
            title: 'Rings',
            columns: ['Test', 'Feedback', 'Inverts', 'Observed', 'Period, ns', 'Count', 'Smallest defect, ns'],
            rows: ringRows.slice(0, MOST_ROWS),
            total: ringRows.length,
          },
          listOf('Aborted lines', 'aborted'),
          listOf('Untestable lines', 'untestable'),
        ].filter(({ rows }) => rows.length),
        diagnostics,
        notes,
      }),
    };
  },
});

/** By stuck-at fault: a test in which it silences an output. A line that oscillates has both; the others are simulated. */
function stuckAtTests({ delay, generator, lines }: RingRun): Map<number, number> {
  const found = new Map<number, number>();
  let open = lines.flatMap(({ pin }) => [pin * 2, pin * 2 + 1]);
  for (const fault of open) if (generator.reach[fault >> 1] !== Reach.none) found.set(fault, generator.testOf[fault >> 1]);
  generator.tests.forEach((test, index) => {
    stopIfCancelled(delay.monitor);
    delay.monitor.progress(0.9 + (0.09 * index) / generator.tests.length, 'Simulating stuck-at faults');
    open = open.filter((fault) => !found.has(fault));
    if (open.length) for (const fault of silencingFaults(delay.circuit, test, open)) found.set(fault, index);
  });
  return found;
}

/** The ring that tells the chip's speed, and what the nets of the critical path and of that ring say about it. */
function speedOf(
  { delay: { circuit }, search, speed: { critical, blockedAt, longest } }: RingRun,
  feedback: number,
): { ring: { period: number; megahertz: number; isCritical: boolean } | undefined; annotations: Annotation[] } {
  const { design } = circuit;
  const along = (path: Path, text: string): Annotation[] =>
    [...new Set(search.faultsOn(path).map((fault) => design.pinNet[fault >> 1]))].map((net) => ({ net, text }));
  const why =
    blockedAt === undefined || blockedAt < 0
      ? 'the search gave up'
      : `the side inputs of ${circuit.nameOf(blockedAt)} cannot be steady along with those before it`;
  const annotations = critical && critical !== longest ? along(critical, `This critical path has no ring: ${why}`) : [];
  if (!longest || longest.length <= 0) return { ring: undefined, annotations };
  const stages = stagesOf(circuit, longest);
  const { period } = timeRing([...stages, ...feedbackFor(stages, feedback)]);
  // The ring runs both edges, and the slower one sets the clock. Clock-to-Q and setup come from static timing.
  const [own, other] = [0, 1].map((flip) => delayThrough(stages, ((longest.steps[0] >> 1) & 1) ^ flip));
  const megahertz = 1000 / (longest.length + Math.max(0, other - own));
  const subject = critical === longest ? 'The critical path' : 'The longest path found to form a ring';
  const text = `${subject} rings with a period of ${nanoseconds(period)}, which implies a clock of at most about ${rounded(megahertz, 1)} MHz (${circuit.timing.basis})`;
  return {
    ring: { period, megahertz, isCritical: critical === longest },
    annotations: [...annotations, ...along(longest, text)],
  };
}
