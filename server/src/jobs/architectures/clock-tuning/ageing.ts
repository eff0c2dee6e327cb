import { insertMonitors } from '../../../architectures/clock-tuning/ageing-hardware.js';
import { ageingTestbench } from '../../../architectures/clock-tuning/ageing-testbench.js';
import { lifetime, planAgeing, TIME_POINTS, VARIANTS } from '../../../architectures/clock-tuning/ageing.js';
import { canBreak } from '../../../architectures/clock-tuning/measure.js';
import { SLACK } from '../../../architectures/clock-tuning/solve.js';
import { problemOf } from '../../../architectures/clock-tuning/speed.js';
import { Unsuitable } from '../../../architectures/shared/structure.js';
import { indices } from '../../../base/groups.js';
import { stopIfCancelled } from '../../../base/monitor.js';
import { grouped, listOf, nanoseconds, plural, rounded } from '../../../base/text.js';
import { EARLY } from '../../../timing/arcs.js';
import { MOST_ROWS, type PartResult, type Subject } from './subject.js';

export function monitorAgeing(subject: Subject): PartResult {
  const { options, timing, context } = subject;
  const { variant, ageing, exponent } = options;
  const timed = subject.timedSinks(1 / (1 + ageing));
  const { step, most, untuned } = timed;
  const settings = { ageing, exponent, period: untuned * (1 + options.margin), guard: options.guard * step };
  const plans = VARIANTS.map((each) => planAgeing(timed, settings, each));
  const plan = plans[VARIANTS.indexOf(variant)];
  const { clusters, setupPins, holdPins } = plan;
  if (!clusters.length) {
    const cause = plan.unmonitored.length
      ? `Only endpoints that cannot have a monitor can become late (${listOf(plan.unmonitored.map(({ to }) => subject.nameOf(to)))})`
      : 'No path can become late';
    throw new Unsuitable(
      `${cause}, so there is nothing to monitor. Try ${plan.unmonitored.length ? '--ignore-ports, ' : ''}a smaller --margin or a larger --ageing`,
    );
  }
  const lives = [plan, ...plans].map((each, index) => {
    stopIfCancelled(context.monitor);
    context.monitor.progress(0.4 + 0.1 * index, 'Simulating a lifetime');
    const periods = lifetime(timed, settings, each, index > 0, context.seed);
    return { variant: index ? each.variant : 'untuned', holdPredictors: index ? each.holdPins.size : 0, periods };
  });
  for (const { to, delay } of plan.unmonitored) {
    const message = `A path of ${nanoseconds(delay)} to ${subject.nameOf(to)} can become late with age, and its end cannot have a monitor`;
    subject.flag('unmonitored-endpoint', to, message);
  }

  const holdTimes = new Map<number, number>();
  for (const arc of timing.graph.checks.filter((each) => timing.graph.arcOf(each).kind === 'hold')) {
    const pin = timing.graph.targetOf(arc) >> 1;
    holdTimes.set(pin, Math.max(holdTimes.get(pin) ?? 0, timing.delays.arcs[EARLY][arc] / step));
  }
  const windows = { guard: options.guard, holdTimeOf: (pin: number) => holdTimes.get(pin) ?? 0 };
  const { built: elements, bench } = subject.insert(timed, (hardware) =>
    insertMonitors(hardware, timed.sinks.values(), plan, windows),
  );
  const sensorsOf = (cell: number): string => `a setup predictor${holdPins.has(cell) ? ' and a hold predictor' : ''}`;
  clusters.forEach((cluster, index) =>
    cluster.forEach(({ cell }) => subject.annotate(cell, `Delay element ${index + 1}, with ${sensorsOf(cell)}.`)),
  );
  const [idle, own] = [lives[0], lives[1 + VARIANTS.indexOf(variant)]].map(({ periods }) => periods[TIME_POINTS - 1]);
  const ending = `${nanoseconds(idle)} untuned, ${nanoseconds(own)} tuned`;
  subject.annotateClocks(setupPins.keys(), `Period at the end of a simulated life: ${ending}.`);
  return {
    subtitle: `${timing.basis}; ${variant}; ${plural(clusters.length, 'element')} with steps of ${rounded(step, 4)} ns`,
    data: {
      delaySource: timing.source,
      variant,
      untunedPeriod: untuned,
      period: settings.period,
      step,
      setupPredictors: setupPins.size,
      followers: plan.followers,
      holdPredictors: holdPins.size,
      clusters: clusters.map((cluster) => ({
        flipFlops: cluster.map(({ cell }) => subject.nameOf(cell)),
        withHoldPredictor: cluster.filter(({ cell }) => holdPins.has(cell)).map(({ cell }) => subject.nameOf(cell)),
      })),
      lifetime: lives,
    },
    files: () => ({
      holdLimits: problemOf(timed, plan, timed, 0)
        .hold.filter((edge) => canBreak(edge) && edge.delay < most * step)
        .map((edge) => ({ from: edge.from, to: edge.to, steps: Math.floor(edge.delay / step + SLACK) })),
    }),
    testbench: () => ageingTestbench(bench, elements, { guard: options.guard, isOnLine: variant !== 'off-line' }),
    figures: [
      { label: 'Period at the end of life', value: ending, isHeadline: true },
      { label: 'Period at the start', value: nanoseconds(settings.period) },
      {
        label: 'Setup predictors',
        value: `${grouped(setupPins.size)}, ${grouped(plan.followers)} of them for a delayed source`,
        isHeadline: true,
      },
      { label: 'Hold predictors', value: grouped(holdPins.size) },
    ],
    tables: [
      {
        title: 'One simulated life',
        columns: ['Variant', 'Hold predictors', 'Mean period, ns', 'Final period, ns'],
        rows: lives.map(({ variant: name, holdPredictors, periods }) => ({
          cells: [
            name,
            holdPredictors,
            rounded(periods.reduce((sum, each) => sum + each) / TIME_POINTS),
            rounded(periods[TIME_POINTS - 1]),
          ],
        })),
      },
      {
        title: 'Monitored flip-flops',
        columns: ['Flip-flop', 'Element', 'Sensors'],
        rows: [...setupPins.keys()]
          .slice(0, MOST_ROWS)
          .map((cell) => subject.row(cell, subject.nameOf(cell), plan.clusterOf[cell], sensorsOf(cell))),
        total: setupPins.size,
      },
    ],
    charts: [
      {
        title: 'Clock period over a life',
        xLabel: 'Share of the lifetime',
        yLabel: 'Period, ns',
        x: indices(TIME_POINTS).map((point) => (point + 1) / TIME_POINTS),
        y: lives[0].periods,
        label: lives[0].variant,
        more: lives.slice(1).map(({ variant: label, periods }) => ({ label, y: periods })),
      },
    ],
    notes: [
      ...subject.notes,
      `The life is simulated: each path slows by a random share up to ${rounded(100 * ageing)}%. No transistor, clock or sensor is aged, and every path is taken to be exercised. Untuned keeps the same guard band.`,
      'The design only asks for a longer period. An outside clock source must give it.',
    ],
  };
}
