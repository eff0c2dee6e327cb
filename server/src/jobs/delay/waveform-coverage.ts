// What each way of watching the endpoints would detect.
import { checkersOf, quietConstants } from '../../architectures/waveform/checker.js';
import { ShortPaths } from '../../architectures/waveform/short-paths.js';
import { addTo, indices } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import { randomWords } from '../../base/random.js';
import { grouped, nanoseconds, percent, plural, rounded } from '../../base/text.js';
import { PathNumbers } from '../../delay/faster-than-at-speed/path-numbers.js';
import type { TimedCircuit } from '../../delay/shared/circuit.js';
import { TimedSimulator } from '../../delay/shared/timed-simulator.js';
import {
  affordableSites,
  coverageByPair,
  defectsAt,
  defectSites,
  gateDelay,
  simulateDefects,
  type SizedDefect,
} from '../../delay/waveform/coverage.js';
import { OBSERVERS } from '../../delay/waveform/observers.js';
import { deepestPathCount, threePatternTest, tiedGates } from '../../delay/waveform/tied-arrivals.js';
import { csvLine } from '../../formats/csv.js';
import { InputError, locationOf } from '../../formats/source.js';
import { cellName, cellPlace, pinName, pinPlace } from '../../netlist/source-map.js';
import { diagnosticsOf, problemFinding, type Finding } from '../../rules/findings.js';
import type { Gate } from '../../sim/gate.js';
import { Timing } from '../../timing/timing.js';
import type { JobContext, JobResult } from '../job.js';
import { report, type Chart } from '../report.js';
import { lambdaOption, timingData, timingInputs, timingWarnings } from '../timing-inputs.js';
import { openDelay } from './delay-job.js';
import { falseAlarmFindings } from './waveform-edit.js';
import type { WaveformOptions } from './waveform.js';

const DEFAULT_SITES = 500;
const MOST_ROWS = 1000;
const MOST_POINTS = 200;
const LABELS = {
  sampling: 'Sampling',
  stability: 'Stability',
  finalValue: 'Final value',
  edgeCount: 'Edge count',
  integral: 'Integral',
  weightedIntegral: 'Weighted integral',
};
/** Each observer alone, and the unions that are worth building. */
const VIEWS = [
  ...OBSERVERS.map((key, observer) => ({ key, label: LABELS[key], observers: [observer] })),
  { key: 'samplingOrIntegral', label: 'Sampling or integral', observers: [0, OBSERVERS.indexOf('integral')] },
  { key: 'any', label: 'Any observer', observers: indices(OBSERVERS.length) },
];

export function observerCoverage(context: JobContext, options: WaveformOptions): JobResult {
  const { analysis, monitor, seed } = context;
  const model = analysis.whole();
  const { design } = model;
  const constants = checkersOf(design) && quietConstants(model);
  const timing = new Timing(model, analysis.project.library, { ...timingInputs(context, options), constants }, monitor);
  const { delay, given, notes } = openDelay(context, options, { timing });
  const { circuit, period } = delay;
  const random = randomWords(seed);
  const patterns =
    given ?? indices(options.pairs).map(() => delay.session.model.usual.map((usual) => (usual === X ? random() >>> 31 : usual)));
  if (!patterns.length) throw new InputError('The pattern file has no patterns');
  const pairs = delay.pairsOf(patterns);

  const simulator = new TimedSimulator(circuit, { isInertial: options.inertial });
  const sites = defectSites(circuit, seed);
  const step = options.step ?? gateDelay(circuit, sites);
  const bySite = sites.slice(0, options.sites ?? DEFAULT_SITES).map((node) => defectsAt(circuit, node, { ...options, step }));
  const siteCount = options.sites ? bySite.length : affordableSites(simulator, bySite, pairs, monitor);
  const defects = bySite.slice(0, siteCount).flat();
  const { resolution, window = 1, integrate } = options;
  const observation = { period, resolution, checking: window * period, integrating: integrate * period };
  const activity = simulateDefects(simulator, defects, pairs, observation, monitor);
  const [faults, flaws] = [false, true].map((isFlaw) => defects.filter((defect) => defect.isFlaw === isFlaw));
  const [faultCurves, flawCurves] = [faults, flaws].map((list) =>
    VIEWS.map(({ observers }) => coverageByPair(list, observers, pairs.length)),
  );
  const [faultCoverage, flawCoverage] = [faultCurves, flawCurves].map((curves) =>
    Object.fromEntries(VIEWS.map(({ key }, view) => [key, curves[view][pairs.length - 1]])),
  );

  const paths = new ShortPaths(timing);
  const endpoints = endpointRows(circuit, paths, activity.edges);
  const density = activity.edges.reduce((sum, edges) => sum + edges, 0) / activity.edges.length;
  const { multiInput, tied } = tiedGates(circuit);
  const findings = [...falseAlarmFindings(paths), ...(options.tied ? tiedFindings(circuit, tied) : [])];
  const diagnostics = [
    ...timingWarnings(timing),
    ...diagnosticsOf(undefined, findings, analysis.project.settings).map(({ diagnostic }) => diagnostic),
  ];
  notes.push(
    `A fault is 1 to ${options.steps} times ${nanoseconds(step)} over the slack at a gate, and a flaw is such a multiple within the slack.`,
    ...(siteCount < sites.length
      ? [
          `Coverage is an estimate from ${grouped(siteCount)} of ${plural(sites.length, 'gate')}, chosen at random. Use --sites for more.`,
        ]
      : []),
    ...(activity.skipped
      ? [`An endpoint was left out ${plural(activity.skipped, 'time')}, as the good circuit was unknown or late there.`]
      : []),
    `The observers are ideal, and the delays are ${options.inertial ? 'inertial' : 'transport delays'}. Only SPICE or silicon can tell what a real integrator resolves.`,
  );
  return {
    data: {
      pairs: pairs.length,
      sites: siteCount,
      faults: faults.length,
      flaws: flaws.length,
      step,
      faultCoverage,
      flawCoverage,
      edgeDensity: density,
      multiInputGates: multiInput.length,
      tiedGates: tied.length,
      paths: String(new PathNumbers(circuit).count),
      deepestPaths: String(deepestPathCount(circuit)),
      endpoints: endpoints.map(({ pin, ...rest }) => ({ pin: pinName(design, pin), ...rest })),
      ...timingData(timing),
      diagnostics,
      notes,
    },
    annotations: () =>
      endpoints.map(({ pin, shortest, longest, edges }) => ({
        net: design.pinNet[pin],
        text: `Waveform at ${pinName(design, pin)}: changes from ${nanoseconds(shortest)} to ${nanoseconds(longest)}, ${edges.toFixed(2)} edges a vector; an on-line window can last until ${nanoseconds(shortest)}`,
      })),
    write(ending) {
      if (ending !== '.csv') throw new InputError('The netlist was not changed. Use --checker or --pad');
      return defectList(circuit, defects);
    },
    report: report({
      title: `Output waveforms of ${design.scopes[0].template.name}`,
      subtitle: `${plural(faults.length, 'delay fault')} and ${plural(flaws.length, 'flaw')}; ${plural(pairs.length, 'pair')}; ${timing.basis}; period ${nanoseconds(period)}`,
      figures: [
        { label: 'Faults seen by sampling', value: percent(faultCoverage.sampling), isHeadline: true },
        { label: 'Faults seen by any observer', value: percent(faultCoverage.any), isHeadline: true },
        { label: 'Flaws seen by any observer', value: flaws.length ? percent(flawCoverage.any) : 'no flaws', isHeadline: true },
        { label: 'Edges for each endpoint and vector', value: density.toFixed(3) },
        {
          label: 'Gates with tied arrivals',
          value: `${grouped(tied.length)} of ${grouped(multiInput.length)} with several inputs`,
        },
      ],
      charts: [chartOf('Faults', faultCurves), ...(flaws.length ? [chartOf('Flaws', flawCurves)] : [])],
      tables: [
        {
          title: 'Coverage by observer',
          columns: ['Observer', 'Faults, %', 'Flaws, %'],
          rows: VIEWS.map(({ key, label }) => ({
            cells: [label, rounded(faultCoverage[key], 2), rounded(flawCoverage[key], 2)],
          })),
        },
        {
          title: 'Endpoints',
          columns: ['Pin', 'Shortest, ns', 'Longest, ns', 'Edges a vector'],
          total: endpoints.length,
          rows: endpoints.slice(0, MOST_ROWS).map(({ pin, shortest, longest, edges }) => ({
            cells: [pinName(design, pin), rounded(shortest), rounded(longest), rounded(edges)],
            location: locationOf(pinPlace(design, pin)),
          })),
        },
      ],
      diagnostics,
      notes,
    }),
  };
}

/** The endpoints that can change, with the shortest path first. */
function endpointRows(
  { design, endpoints }: TimedCircuit,
  { spans }: ShortPaths,
  edges: Float64Array,
): { pin: number; shortest: number; longest: number; edges: number }[] {
  const byCell = new Map<number, number[]>();
  endpoints.forEach(({ port, state }, index) => addTo(byCell, port < 0 ? design.stateCell[state] : port, edges[index]));
  return spans.shorterThan(Infinity).flatMap((pin) => {
    const counts = byCell.get(design.pinCell[pin]);
    return counts ? { pin, shortest: spans.shortestTo(pin), longest: spans.longestTo(pin), edges: Math.max(...counts) } : [];
  });
}

function tiedFindings(circuit: TimedCircuit, tied: number[]): Finding[] {
  const { design, timing } = circuit;
  return tied.flatMap((node) => {
    const pin = circuit.driverOf(node);
    const vectors = threePatternTest(circuit.gates[node] as Gate);
    if (pin < 0 || !vectors || ![0, 1].some((edge) => timing.isCritical(pin * 2 + edge, lambdaOption.default ?? 0))) return [];
    const cell = design.pinCell[pin];
    const message = `Two inputs of ${cellName(design, cell)} arrive together on a critical path, which can slow it beyond its pin-to-pin delay. Test it with ${vectors.join(', ')} at its inputs`;
    return problemFinding('tied-arrivals', { at: cellPlace(design, cell), message }, 'info');
  });
}

function chartOf(what: string, curves: number[][]): Chart {
  const count = curves[0].length;
  const points = indices(Math.min(count, MOST_POINTS)).map((point, _, all) => Math.ceil(((point + 1) * count) / all.length));
  const [first, ...more] = VIEWS.map(({ label }, view) => ({ label, y: points.map((pairs) => curves[view][pairs - 1]) }));
  return { title: `${what} detected`, xLabel: 'Pairs', yLabel: '%', x: points, ...first, more };
}

function* defectList({ design }: TimedCircuit, defects: SizedDefect[]): Generator<string> {
  yield csvLine(['pin', 'kind', 'rise', 'fall', ...OBSERVERS]);
  for (const { pin, isFlaw, rise, fall, firstPair } of defects.toSorted((a, b) => a.pin - b.pin))
    yield csvLine([
      pinName(design, pin),
      isFlaw ? 'flaw' : 'fault',
      rounded(rise, 6),
      rounded(fall, 6),
      ...firstPair.map((pair) => (pair < 0 ? undefined : pair)),
    ]);
}
