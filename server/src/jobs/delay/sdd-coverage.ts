import { indices } from '../../base/groups.js';
import { stopIfCancelled } from '../../base/monitor.js';
import { grouped, nanoseconds, percent, plural, rounded } from '../../base/text.js';
import { coverageOf, type Coverage } from '../../delay/sdd-coverage/coverage.js';
import { chanceOver, Detector, MODES, type Detection } from '../../delay/sdd-coverage/detection.js';
import { placeByLevel, readCoupling, readPlacement } from '../../delay/sdd-coverage/layout.js';
import {
  DRIVER_RESISTANCE,
  findBridges,
  findSites,
  MODEL_GATE_DELAY,
  PIN_LOAD,
  type Site,
  type Sites,
} from '../../delay/sdd-coverage/sites.js';
import { StatisticalTiming } from '../../delay/sdd-coverage/statistical-timing.js';
import { csvLine } from '../../formats/csv.js';
import { InputError, locationOf, type Problem } from '../../formats/source.js';
import { netName, pinPlace } from '../../netlist/source-map.js';
import { diagnosticsOf, problemFinding } from '../../rules/findings.js';
import type { Timing } from '../../timing/timing.js';
import { defineJob, type JobContext } from '../job.js';
import { option, type ValuesOf } from '../options.js';
import { report, type Figure } from '../report.js';
import { timingData, timingOf, timingOptions, timingWarnings } from '../timing-inputs.js';

const MOST_ROWS = 1000;
const BINS = 10;

const options = {
  ...timingOptions,
  mode: option.choice(MODES, 'accurate', 'time every resistance, or fit a curve to one or two as the thesis does'),
  testPeriod: option.number(1e-6, 1e9, undefined, 'the period of the test clock in ns (default: the clock period)'),
  spatialSigma: option.number(0, 0.3, 0.03, 'the deviation that nearby gates share, as a share of their delay'),
  gateSigma: option.number(0, 0.3, 0.03, "the deviation that is each gate's own, as a share of its delay"),
  placement: option.file('lines of instance, x, y (default: a column for each logic level)'),
  coupling: option.file('lines of net, net, capacitance: the pairs that can bridge (default: nearby nets)'),
  minOpen: option.number(0, 1e6, 0.01, 'the least resistance of an open, in kΩ'),
  maxOpen: option.number(1e-3, 1e6, 200, 'the most resistance of an open, in kΩ'),
  minBridge: option.number(0, 1e6, 0.5, 'the least resistance of a bridge, in kΩ'),
  maxBridge: option.number(1e-3, 1e6, 5, 'the most resistance of a bridge, in kΩ'),
  sampleAbove: option.integer(0, 1e9, 2000, 'with more sites than this, evaluate a stratified tenth of them'),
};

export const sddCoverage = defineJob({
  id: 'sdd-coverage',
  title: 'Estimate statistical small-delay coverage',
  purpose: 'Timing and small delays',
  summary: 'the chance that resistive opens and bridges stand out from process variation',
  options,
  outputs: { '.json': 'the probability of each site', '.csv': 'the same as a table' },
  run(context, given) {
    const { timing, statistics, detector, sites, pairs, opens, bridges, testPeriod, problems, notes } = study(context, given);
    const { design, period } = timing;
    const { mean, sigma } = statistics;
    const timingYield = 100 * (1 - chanceOver(mean, sigma, period));
    const nameOf = ({ net }: Site): string => netName(design, net);
    const openRows = [...opens.results].map(([index, result]) => ({ site: sites[index], ...result }));
    const bridgeRows = [...bridges.results].map(([index, result]) => ({ pair: pairs[index], ...result }));
    const hints = openRows
      .filter(({ probability }) => probability < 0.5)
      .map(({ site, probability }) => {
        const message = `An open on ${nameOf(site)} stands out from process variation with probability ${probability.toFixed(2)}. A faster-than-at-speed test can expose smaller ones`;
        return problemFinding('hidden-open', { at: pinPlace(design, site.pin), message }, 'info');
      });
    const diagnostics = [
      ...timingWarnings(timing),
      ...diagnosticsOf(design, [...problems.map((problem) => problemFinding('layout', problem, 'warning')), ...hints], {
        maxFindings: context.analysis.project.settings.maxFindings ?? 20,
      }).map(({ diagnostic }) => diagnostic),
    ];
    const data = {
      mode: given.mode,
      mean,
      sigma,
      timingYield,
      testPeriod,
      ...timingData(timing),
      isSynthetic: given.placement === undefined || given.coupling === undefined,
      opens: {
        ...opens,
        results: openRows.map(({ site, probability, failure, threshold }) => ({
          net: nameOf(site),
          load: site.load,
          arrival: statistics.arrivalAt(site.pin),
          probability,
          failure,
          threshold,
        })),
      },
      bridges: { ...bridges, results: bridgeRows.map(({ pair, ...result }) => ({ nets: pair.map(nameOf), ...result })) },
      notes,
    };
    const histogram = (rows: Detection[]): number[] =>
      indices(BINS).map(
        (bin) => rows.filter(({ probability }) => Math.min(BINS - 1, Math.floor(probability * BINS)) === bin).length,
      );
    return {
      data: { ...data, diagnostics },
      *write(ending) {
        if (ending === '.json') {
          yield `${JSON.stringify({ version: 1, ...data }, undefined, 1)}\n`;
          return;
        }
        yield csvLine(['defect', 'net', 'other net', 'probability', 'fails the test clock']);
        const line = (defect: string, [net, other]: string[], chances: number[]): string =>
          csvLine([defect, net, other, ...chances.map((chance) => rounded(chance, 4))]);
        for (const { net, probability, failure } of data.opens.results) yield line('open', [net], [probability, failure]);
        for (const { nets, probability, failure } of data.bridges.results) yield line('bridge', nets, [probability, failure]);
      },
      *annotations() {
        for (const [index, site] of sites.entries()) {
          const { probability, threshold } = opens.results.get(index) ?? detector.open(site);
          const arrival = statistics.arrivalAt(site.pin);
          const half = threshold === null ? 'under 0.5 at every resistance' : `0.5 from ${rounded(threshold, 1)} kΩ`;
          yield {
            net: site.net,
            text: `Arrival ${nanoseconds(arrival.mean)}, sigma ${nanoseconds(arrival.sigma)}, load ${rounded(1000 * site.load, 1)} fF. An open is detected with probability ${probability.toFixed(2)} (${half}; estimated).`,
          };
        }
      },
      report: report({
        title: `Statistical small-delay coverage of ${design.scopes[0].template.name}`,
        subtitle: `${timing.basis}; ${given.mode} mode${data.isSynthetic ? '; synthetic layout' : ''}`,
        figures: [
          coverageFigure('Coverage of opens', opens),
          coverageFigure('Coverage of bridges', bridges),
          { label: 'Bridges that are logic faults', value: percent(bridges.logicShare ?? 0) },
          { label: 'Circuit delay', value: `${nanoseconds(mean)}, sigma ${nanoseconds(sigma)}` },
          { label: `Timing yield at ${nanoseconds(period)}`, value: percent(timingYield) },
          {
            label: `Failing a test at ${nanoseconds(testPeriod)}`,
            value: `${percent(opens.failure ?? 0)} of opens, ${percent(bridges.failure ?? 0)} of bridges, ${percent(100 * chanceOver(mean, sigma, testPeriod))} of good dies`,
          },
        ],
        tables: [
          {
            title: 'Opens, least detectable first',
            columns: ['Net', 'Load, fF', 'Probability', 'Fails the test', '0.5 from, kΩ'],
            rows: openRows.slice(0, MOST_ROWS).map(({ site, probability, failure, threshold }) => ({
              cells: [
                nameOf(site),
                ...[1000 * site.load, probability, failure].map((value) => rounded(value)),
                threshold === null ? 'never' : rounded(threshold, 1),
              ],
              location: locationOf(pinPlace(design, site.pin)),
            })),
            total: openRows.length,
          },
          {
            title: 'Bridges, least detectable first',
            columns: ['Net', 'Other net', 'Probability', 'Fails the test', 'Logic fault'],
            rows: bridgeRows.slice(0, MOST_ROWS).map(({ pair, probability, failure, logicShare }) => ({
              cells: [...pair.map(nameOf), ...[probability, failure, logicShare].map((value) => rounded(value))],
              location: locationOf(pinPlace(design, pair[0].pin)),
            })),
            total: bridgeRows.length,
          },
        ],
        charts: [
          {
            title: 'Opens by probability of detection',
            xLabel: 'Probability',
            yLabel: 'Sites',
            x: indices(BINS).map((bin) => (bin + 0.5) / BINS),
            y: histogram(openRows),
            isBars: true,
          },
        ],
        diagnostics,
        notes,
      }),
    };
  },
});

interface Study {
  timing: Timing;
  statistics: StatisticalTiming;
  detector: Detector;
  sites: Site[];
  pairs: Site[][];
  opens: Coverage<ReturnType<Detector['open']>>;
  bridges: Coverage<Detection>;
  testPeriod: number;
  problems: Problem[];
  notes: string[];
}

function study(context: JobContext, given: ValuesOf<typeof options>): Study {
  const { monitor, readFile, seed } = context;
  const { mode, sampleAbove, minOpen, maxOpen, minBridge, maxBridge } = given;
  if (minOpen > maxOpen) throw new InputError('--min-open must not be above --max-open');
  if (minBridge > maxBridge) throw new InputError('--min-bridge must not be above --max-bridge');
  const timing = timingOf(context, given);
  const { design } = timing;
  const problems: Problem[] = [];
  const placement = placeByLevel(timing.graph);
  const unplaced = given.placement === undefined ? 0 : readPlacement(readFile(given.placement), design, placement, problems);
  const coupled = given.coupling === undefined ? undefined : readCoupling(readFile(given.coupling), design, problems);
  monitor.progress(0.1, 'Timing with variation');
  const statistics = new StatisticalTiming(timing, { spatial: given.spatialSigma, own: given.gateSigma, placement }, monitor);
  const found = findSites(timing);
  const { sites, timeScale } = found;
  const pairs = findBridges(timing, sites, placement, coupled);
  const testPeriod = given.testPeriod ?? timing.period;
  const ranges = { openRange: [minOpen, maxOpen], bridgeRange: [minBridge, maxBridge] };
  const detector = new Detector(statistics, { mode, testPeriod, timeScale, ...ranges });
  const stage = (start: number, message: string) => (fraction: number) => {
    stopIfCancelled(monitor);
    monitor.progress(start + 0.3 * fraction, message);
  };
  const opens = coverageOf(
    sites.map(({ load }) => load),
    (index) => detector.open(sites[index]),
    { sampleAbove, seed },
    stage(0.4, 'Evaluating opens'),
  );
  const bridges = coverageOf(
    pairs.map(([a, b]) => Math.min(a.load, b.load)),
    (index) => detector.bridge(pairs[index]),
    { sampleAbove, seed },
    stage(0.7, 'Evaluating bridges'),
  );
  const notes = [
    ...timing.notes,
    ...assumptionsOf(timing, found, given),
    unplaced > 0 && `The placement leaves out ${plural(unplaced, 'cell')}, placed by logic level instead.`,
    coupled &&
      coupled.length > pairs.length &&
      `Left out: ${plural(coupled.length - pairs.length, 'coupled pair')} with a port, a supply or an untimed net.`,
    (opens.isSampled || bridges.isSampled) && 'Only the sampled sites are listed. Raise --sample-above to evaluate all.',
  ].filter((note) => typeof note === 'string');
  return { timing, statistics, detector, sites, pairs, opens, bridges, testPeriod, problems, notes };
}

function assumptionsOf({ constraints, source }: Timing, found: Sites, given: ValuesOf<typeof options>): (string | false)[] {
  return [
    'The coverage is an estimate of how far good and faulty delays separate, not that of any patterns. Every path counts as sensitizable, so it is optimistic.',
    `Variation is assumed: ${rounded(100 * given.spatialSigma)}% shared by nearby gates and ${rounded(100 * given.gateSigma)}% for each gate. Only SPICE can sign off a site.`,
    given.placement === undefined && 'The placement is synthetic: regions follow logic level.',
    given.coupling === undefined && 'The bridges are synthetic: they pair nets whose drivers lie close together.',
    source !== 'sdf' &&
      source !== 'liberty' &&
      `To size an open against the model's delays, the average gate is taken to be ${1000 * MODEL_GATE_DELAY} ps.`,
    found.assumesLoad && `Where no capacitance is known, each fan-out pin is taken as ${1000 * PIN_LOAD} fF.`,
    found.assumesResistance && `Where no table gives delay against load, a driver is taken as ${DRIVER_RESISTANCE} kΩ.`,
    found.untimed > 0 && `Left out: ${plural(found.untimed, 'cell output')} on no timed path.`,
    (constraints.clocks.length > 1 || constraints.exceptions.length > 0) &&
      "Clocks and exceptions enter through each endpoint's worst slack, so other paths to that endpoint are approximate.",
  ];
}

function coverageFigure(label: string, { coverage, margin, isSampled, total, results }: Coverage<Detection>): Figure {
  const basis = isSampled
    ? `± ${margin.toFixed(2)} (95% interval, from ${grouped(results.size)} of ${plural(total, 'site')})`
    : `(${plural(total, 'site')})`;
  return { label, value: coverage === null ? 'no site' : `${percent(coverage)} ${basis}`, isHeadline: true };
}
