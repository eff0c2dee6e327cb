import type { Clustering } from '../../../architectures/clock-tuning/clusters.js';
import { measuredPaths, randomDie } from '../../../architectures/clock-tuning/dies.js';
import { fastPathTests } from '../../../architectures/clock-tuning/fast-path-patterns.js';
import { insertTuning, serialLoad } from '../../../architectures/clock-tuning/hardware.js';
import { batchCodes, canBreak, raising, simulatedTester, tuneOnTester } from '../../../architectures/clock-tuning/measure.js';
import type { Edge } from '../../../architectures/clock-tuning/paths.js';
import {
  holdSlackOf,
  periodFor,
  periodOf,
  SLACK,
  solveCodes,
  type Tuning,
  type TuningProblem,
} from '../../../architectures/clock-tuning/solve.js';
import { clusterForSpeed, problemOf, type TimedSinks } from '../../../architectures/clock-tuning/speed.js';
import { speedTestbench } from '../../../architectures/clock-tuning/testbench.js';
import { indices } from '../../../base/groups.js';
import { stopIfCancelled } from '../../../base/monitor.js';
import { listOf, nanoseconds, percent, plural, rounded } from '../../../base/text.js';
import { pinName } from '../../../netlist/source-map.js';
import { delayOptions, openDelay } from '../../delay/delay-job.js';
import { resolveOptions } from '../../options.js';
import { MOST_ROWS, type PartResult, type Subject } from './subject.js';

/** How far below the best nominal period the paths are kept, as a share of the period, for dies that differ from static timing. */
const DIE_ALLOWANCE = 0.15;

export function tuneForSpeed(subject: Subject): PartResult {
  const { options, timing, context } = subject;
  const least = 1 - options.range - DIE_ALLOWANCE;
  const timed = subject.timedSinks(least);
  const { untuned, step, most } = timed;
  context.monitor.progress(0.4, 'Solving for the codes');
  const clustering = clusterForSpeed(timed);
  const { clusters } = clustering;
  const problem = problemOf(timed, clustering, timed, least * untuned);
  const { period, codes } = solveCodes(problem);
  const limit = problem.setup.reduce<Edge | undefined>(
    (worst, edge) => (worst && periodFor(worst, step, codes) >= periodFor(edge, step, codes) ? worst : edge),
    undefined,
  );
  const limitingEdge = limit && { from: subject.nameOf(limit.path.from), to: subject.nameOf(limit.path.to), delay: limit.delay };
  const limitText = limitingEdge ? `${limitingEdge.from} to ${limitingEdge.to}` : 'the range of the elements';
  const gain = 100 * (1 - period / untuned);
  flagHold(subject, problem, codes, 'the nominal die');
  const flagged = new Set<number>();
  for (const { from, to, delay, cycles } of timed.setup) {
    const cluster = clustering.clusterOf[to];
    if (!cluster || cluster !== clustering.clusterOf[from] || delay / cycles <= untuned - step * most || flagged.has(to))
      continue;
    flagged.add(to);
    const message = `A path of ${nanoseconds(delay)} from ${subject.nameOf(from)} to ${subject.nameOf(to)} has both ends on one delay element, so no code can help it`;
    subject.flag('untunable-path', to, message, 'info');
  }
  const { dies, batch, isMeasured } = tuneDies(subject, timed, clustering, problem, codes);
  const { built: elements, bench } = subject.insert(timed, (hardware) =>
    insertTuning(hardware, timed.sinks.values(), clustering),
  );

  const summary = `${nanoseconds(untuned)} untuned, ${nanoseconds(period)} tuned`;
  subject.annotateClocks(timed.sinks.keys(), `Shortest period ${summary}, limited by ${limitText}.`);
  clusters.forEach((cluster, index) => {
    const text = `Delay element ${index + 1}, code ${codes[index + 1]}: its clock is ${nanoseconds(step * codes[index + 1])} later.`;
    for (const { cell } of cluster) subject.annotate(cell, text);
  });
  const meanOf = (key: 'untuned' | 'period' | 'batchPeriod'): string =>
    nanoseconds(dies.reduce((sum, die) => sum + die[key], 0) / dies.length);
  const dieKind = isMeasured ? 'measured die' : 'simulated die';
  return {
    subtitle: `${timing.basis}; ${plural(clusters.length, 'element')} with steps of ${rounded(step, 4)} ns`,
    data: {
      delaySource: timing.source,
      untunedPeriod: untuned,
      period,
      gain,
      step,
      limitingEdge,
      serialLoad: serialLoad(codes.slice(1), options.bits),
      clusters: clusters.map((cluster, index) => ({
        code: codes[index + 1],
        flipFlops: cluster.map(({ cell }) => subject.nameOf(cell)),
        clockPins: cluster.map(({ pin }) => pinName(subject.model.design, pin)),
      })),
      diesAreSimulated: !isMeasured,
      dies: dies.map((die) => ({ ...die, codes: die.codes.slice(1) })),
      batchCodes: batch?.slice(1),
    },
    files: () => ({ fastPaths: fastPathPlan(subject, problem) }),
    testbench: () => speedTestbench(bench, elements, codes.slice(1)),
    figures: [
      { label: 'Shortest period', value: summary, isHeadline: true },
      { label: 'Gain', value: percent(gain), isHeadline: true },
      { label: 'Limited by', value: limitText },
      ...(batch
        ? [
            {
              label: `Mean of ${plural(dies.length, dieKind)}`,
              value: `${meanOf('untuned')} untuned, ${meanOf('period')} each tuned, ${meanOf('batchPeriod')} with one set of codes`,
            },
          ]
        : []),
    ],
    tables: [
      {
        title: 'Delay elements',
        columns: ['Element', 'Code', 'Delay, ns', 'Flip-flops'],
        rows: clusters.slice(0, MOST_ROWS).map((cluster, index) => {
          const names = listOf(cluster.map(({ cell }) => subject.nameOf(cell)));
          return subject.row(cluster[0].cell, index + 1, codes[index + 1], rounded(step * codes[index + 1], 4), names);
        }),
        total: clusters.length,
      },
      {
        title: 'Measured dies',
        columns: ['Die', 'Untuned, ns', 'Tuned, ns', 'With batch codes, ns'],
        rows: (isMeasured ? dies.slice(0, MOST_ROWS) : []).map((die) => ({
          cells: [die.name, ...[die.untuned, die.period, die.batchPeriod].map((time) => rounded(time))],
        })),
      },
    ].filter(({ rows }) => rows.length),
    notes: [
      ...subject.notes,
      ...(limit && Math.min(limit.path.from, limit.path.to) < subject.model.design.ports.length
        ? ['A path at a port limits the period, and a port cannot be tuned. --ignore-ports leaves such paths out.']
        : []),
      'The codes are the best for these clusters and delays; the clustering is a heuristic.',
      ...(batch && !isMeasured
        ? [
            `The dies and their tester readings are simulated, with the worst path between each two clusters varied by ${rounded(100 * options.dieSigma)}%.`,
          ]
        : []),
    ],
  };
}

interface TunedDie extends Tuning {
  name: string;
  untuned: number;
  batchPeriod: number;
}

/** A measured die is solved from its delays. A simulated one hides them, and is tuned from what passes on a tester. */
function tuneDies(
  subject: Subject,
  timed: TimedSinks,
  clustering: Clustering,
  expected: TuningProblem<Edge>,
  nominalCodes: number[],
): { dies: TunedDie[]; batch: number[] | undefined; isMeasured: boolean } {
  const { options, context } = subject;
  const measured = subject.measuredDies();
  const isMeasured = measured.length > 0;
  const given = isMeasured ? measuredPaths(timed, measured) : [];
  const count = measured.length || options.dies;
  const tuned = indices(count).map((index) => {
    stopIfCancelled(context.monitor);
    context.monitor.progress(0.5 + (0.3 * index) / count, 'Tuning dies');
    const die = isMeasured
      ? problemOf(given[index], clustering, timed, expected.floor)
      : randomDie(expected, options.dieSigma, context.seed + 7919 * index);
    const name = measured.at(index)?.name ?? `die ${index + 1}`;
    if (isMeasured) flagHold(subject, die, nominalCodes, `${name}, with the nominal codes`);
    const { codes } = isMeasured ? solveCodes(die) : tuneOnTester(expected, simulatedTester(die));
    return { name, die, codes, period: periodOf(die, codes) };
  });
  const batch = count ? batchCodes(tuned.map(({ die }) => die)) : undefined;
  const zeros = nominalCodes.map(() => 0);
  const dies = tuned.map(({ die, ...rest }) => ({ ...rest, untuned: periodOf(die, zeros), batchPeriod: periodOf(die, batch!) }));
  return { dies, batch, isMeasured };
}

function flagHold(subject: Subject, { hold, step }: TuningProblem<Edge>, codes: number[], die: string): void {
  for (const edge of hold) {
    const slack = holdSlackOf(edge, step, codes);
    if (slack >= -SLACK * step) continue;
    const { from, to } = edge.path;
    const cause = edge.delay < 0 ? 'It fails without tuning too' : `Code ${codes[edge.to]} breaks it`;
    const message = `Hold from ${subject.nameOf(from)} to ${subject.nameOf(to)} fails by ${nanoseconds(-slack)} on ${die}. ${cause}`;
    subject.flag('code-breaks-hold', to, message);
  }
}

/** For each hold edge that a code could break: which elements to step, what to apply, and what to look at. */
function fastPathPlan(subject: Subject, { hold }: TuningProblem<Edge>): Record<string, unknown> {
  const { context, analysis, timing } = subject;
  const edges = hold.filter(canBreak);
  const raisedFor = raising(hold);
  const options = resolveOptions(delayOptions, { force: true });
  const { delay, notes } = openDelay({ ...context, analysis }, options, { timing, criteria: ['single-path'] });
  const tests = fastPathTests(
    delay,
    edges.map(({ path }) => path),
    context.seed,
  );
  return {
    notes,
    inputs: delay.session.model.inputs.map(({ name }) => name),
    tests: edges.map((edge, index) => ({
      from: subject.nameOf(edge.path.from),
      observe: subject.nameOf(edge.path.to),
      margin: edge.delay,
      raise: raisedFor(edge),
      pattern: tests[index] ? Array.from(tests[index].pattern, (value) => '01X'[value]).join('') : null,
      expected: tests[index]?.expected ?? null,
    })),
  };
}
