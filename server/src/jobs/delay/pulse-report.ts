import { addTo, indices } from '../../base/groups.js';
import { stopIfCancelled } from '../../base/monitor.js';
import { grouped, nanoseconds, percent, plural, rounded } from '../../base/text.js';
import { shortenedClock, type Instances } from '../../delay/pulse/calibrate.js';
import { RESOLUTION, Slowed, widthAfter } from '../../delay/pulse/detection.js';
import { CoverageCurves } from '../../delay/pulse/evaluate.js';
import type { Credit, Miss, PulseTest } from '../../delay/pulse/generate.js';
import type { Site } from '../../delay/pulse/sites.js';
import { writePulseTestbench } from '../../delay/pulse/testbench.js';
import { tapOf } from '../../delay/shared/stages.js';
import { csvLine } from '../../formats/csv.js';
import { locationOf } from '../../formats/source.js';
import { netName, pinName, pinPlace } from '../../netlist/source-map.js';
import { LATE } from '../../timing/arcs.js';
import type { Timing } from '../../timing/timing.js';
import type { Annotation, JobResult } from '../job.js';
import { report, type Chart, type Table } from '../report.js';
import { timingData, timingWarnings } from '../timing-inputs.js';
import { edgeName } from '../timing.js';
import { jsonFile, type OpenedStatic } from './path-job.js';

interface PulseRun extends OpenedStatic {
  sites: Site[];
  outcomes: Map<Site, Credit | Miss>;
  /** Those that set the limits, and as many others. */
  instances: Instances;
  fresh: Instances;
  margin: number;
}

const MOST_ROWS = 1000;
const CURVE_POINTS = 41;
const SITE_COLUMNS = ['site', 'defect', 'status', 'test', 'size', 'sizeAtSpeed', 'sizeShortened', 'ohms'] as const;
const TEST_COLUMNS = ['input', 'output', 'polarity', 'width', 'threshold'] as const;

export function pulseResult(run: PulseRun): JobResult {
  const { delay, vectors, sites, outcomes, notes } = run;
  const { circuit, timing } = delay;
  const { design } = circuit;
  const creditOf = (site: Site): Credit | undefined => {
    const outcome = outcomes.get(site);
    return typeof outcome === 'object' ? outcome : undefined;
  };
  const credits = new Map<PulseTest, Credit[]>();
  for (const credit of sites.flatMap((site) => creditOf(site) ?? [])) addTo(credits, credit.test, credit);
  const { tests, curves } = describeTests(run, credits);
  const places = new Map([...credits.keys()].map((test, index) => [test, index]));
  const records = sites.map((site) => {
    const [credit, outcome] = [creditOf(site), outcomes.get(site)];
    const test = credit && places.get(credit.test);
    return {
      site: site.nets?.map((net) => netName(design, net)).join(' ') ?? pinName(design, site.pin),
      defect: site.kind,
      status: typeof outcome === 'string' ? outcome : 'tested',
      test,
      size: credit?.size,
      sizeAtSpeed: site.slack < Infinity ? Math.max(0, site.slack) : undefined,
      sizeShortened: credit && tests[test ?? 0].shortenedClock - credit.test.path.length,
      ohms: credit && ohmsOf(timing, site, credit.size),
      // The gate output that the defect slows: for a wire its driver, and for a bridge that of the pulsed net.
      slows: credit && {
        pin: pinName(design, circuit.driverOf(credit.test.nodes[Math.floor(credit.place / 3)])),
        edge: credit.place % 3 === Slowed.both ? 'both' : edgeName(credit.place % 3),
      },
    };
  });
  const tested = records.filter(({ status }) => status === 'tested');
  const count = (status: Miss): number => records.filter((record) => record.status === status).length;
  const share = (part: unknown[], whole: unknown[]): number => (100 * part.length) / Math.max(1, whole.length);
  const medianOf = (key: 'size' | 'sizeAtSpeed' | 'sizeShortened'): number =>
    quantile(
      tested.map((record) => record[key] ?? 0),
      0.5,
    );
  const diagnostics = timingWarnings(timing);
  notes.push(
    'Gates are taken to swallow a pulse that is shorter than their delay. Slew and partial swing are not modelled, so confirm the widths in SPICE.',
    ...(tested.some(({ ohms }) => ohms) ? ['Resistances are estimates: the delay over 0.69 times the load.'] : []),
    ...(sites.length ? [] : ['No site has that much slack. Lower --min-slack, or give the real period.']),
  );
  const data = {
    tests: tests.length,
    coverage: share(tested, records),
    sites: {
      total: records.length,
      tested: tested.length,
      untestable: count('untestable'),
      aborted: count('aborted'),
      noSetting: count('no setting'),
      feedback: count('feedback'),
    },
    belowSlack: share(
      tested.filter(({ size = 0, sizeAtSpeed = Infinity }) => size < sizeAtSpeed),
      tested,
    ),
    medianSize: medianOf('size'),
    medianSizeAtSpeed: medianOf('sizeAtSpeed'),
    medianSizeShortened: medianOf('sizeShortened'),
    worstYieldLoss: tests.reduce((worst, { yieldLoss }) => Math.max(worst, yieldLoss), 0),
    ...timingData(timing),
    curves: { sizes: curves.sizes, pulse: curves.curves('pulse'), shortenedClock: curves.curves('clock') },
    diagnostics,
    notes,
  };
  const table = (
    title: string,
    chosen: number[],
    columns: string[],
    cells: (record: (typeof records)[number]) => (string | number)[],
  ): Table => ({
    title,
    columns: ['Site', 'Defect', ...columns],
    total: chosen.length,
    rows: chosen.slice(0, MOST_ROWS).map((index) => ({
      cells: [records[index].site, records[index].defect, ...cells(records[index])],
      location: locationOf(pinPlace(design, sites[index].pin)),
    })),
  });
  const gainAt = (index: number): number => (records[index].sizeAtSpeed ?? 0) - (records[index].size ?? 0);
  const [hit, missed] = [true, false].map((wanted) =>
    indices(sites.length).filter((index) => !!creditOf(sites[index]) === wanted),
  );
  const chart = (title: string, setting: string, [low, nominal, high]: number[][]): Chart => ({
    title,
    xLabel: 'Defect size, ns',
    yLabel: '%',
    x: curves.sizes,
    y: nominal,
    label: `nominal ${setting}`,
    more: [low, high].map((y, index) => ({ label: `${rounded(1 + (index ? run.margin : -run.margin))} times it`, y })),
  });
  return {
    data,
    *write(ending) {
      if (ending === '.v') yield* writePulseTestbench(circuit, vectors.inputs, [...credits.keys()]);
      else if (ending === '.json')
        yield* jsonFile({
          version: 1,
          design: design.scopes[0].template.name,
          inputs: vectors.names(),
          tests,
          sites: records,
        });
      else {
        yield csvLine([...SITE_COLUMNS, ...TEST_COLUMNS]);
        for (const record of records) {
          const cells = [
            ...SITE_COLUMNS.map((key) => record[key]),
            ...TEST_COLUMNS.map((key) => tests[record.test ?? -1]?.[key]),
          ];
          yield csvLine(cells.map((cell) => (typeof cell === 'number' ? rounded(cell, 6) : cell)));
        }
      }
    },
    *annotations(): Generator<Annotation> {
      const worst = new Map<number, (typeof records)[number]>();
      for (const index of hit.filter((each) => sites[each].kind.startsWith('slow'))) {
        const net = design.pinNet[sites[index].pin];
        if ((records[index].size ?? 0) > (worst.get(net)?.size ?? 0)) worst.set(net, records[index]);
      }
      for (const [net, { size = 0, sizeAtSpeed = 0, defect }] of worst)
        yield {
          net,
          text: `At speed sees ${nanoseconds(sizeAtSpeed)} or more; a pulse test sees ${nanoseconds(size)} or more (${defect}; ${timing.basis})`,
        };
    },
    report: report({
      title: `Pulse test of ${design.scopes[0].template.name}`,
      subtitle: `${plural(sites.length, 'site')}; ${timing.basis}`,
      figures: [
        { label: 'Sites tested', value: percent(data.coverage), isHeadline: true },
        { label: 'Median detection size', value: nanoseconds(data.medianSize), isHeadline: true },
        { label: 'Tests', value: grouped(data.tests), isHeadline: true },
        { label: 'Median size at speed, at best', value: nanoseconds(data.medianSizeAtSpeed) },
        { label: 'Median size with a shortened clock', value: nanoseconds(data.medianSizeShortened) },
        { label: 'Tested sites that beat at-speed test', value: percent(data.belowSlack) },
        { label: 'Good chips that the worst test fails', value: `${rounded(data.worstYieldLoss * 100, 2)}%` },
        { label: 'Untestable', value: grouped(data.sites.untestable) },
        { label: 'Aborted', value: grouped(data.sites.aborted) },
      ],
      charts: tested.length
        ? [
            chart('Defective chips rejected by pulses', 'threshold', data.curves.pulse),
            chart('Defective chips rejected by a shortened clock', 'period', data.curves.shortenedClock),
          ]
        : [],
      tables: [
        table(
          'Tested sites, the largest gain first',
          hit.toSorted((a, b) => gainAt(b) - gainAt(a)),
          ['Input', 'Output', 'Pulse', 'Width, ns', 'Threshold, ns', 'Size, ns', 'At speed, ns', 'Shortened, ns', 'Ohms, about'],
          ({ test = 0, size, sizeAtSpeed, sizeShortened, ohms }) =>
            [...TEST_COLUMNS.map((key) => tests[test][key]), size, sizeAtSpeed, sizeShortened, ohms].map((cell) =>
              typeof cell === 'number' ? rounded(cell) : (cell ?? ''),
            ),
        ),
        table('Sites without a test', missed, ['Reason'], ({ status }) => [status]),
      ].filter(({ rows }) => rows.length),
      diagnostics,
      notes,
    }),
  };
}

interface TestRecord extends Pick<PulseTest, 'vector' | 'width' | 'threshold'> {
  input: string;
  output: string;
  polarity: 'high' | 'low';
  /** At nominal delays. */
  outputWidth: number;
  shortenedClock: number;
  yieldLoss: number;
}

function describeTests(
  { delay: { circuit, monitor }, instances, fresh, margin }: PulseRun,
  credits: Map<PulseTest, Credit[]>,
): { tests: TestRecord[]; curves: CoverageCurves } {
  const entries = Array.from(credits, ([test, own]) => ({ test, own, clock: shortenedClock(test, instances, margin) }));
  const sizes = entries.flatMap(({ test, own, clock }) => own.map(({ size }) => Math.max(size, clock - test.path.length)));
  const step = Math.max(RESOLUTION, rounded((1.5 * quantile(sizes, 0.95)) / (CURVE_POINTS - 1)));
  const curves = new CoverageCurves(
    indices(CURVE_POINTS).map((point) => rounded(point * step)),
    fresh,
    margin,
  );
  const tests = entries.map(({ test, own, clock }, index): TestRecord => {
    stopIfCancelled(monitor);
    monitor.progress(0.9 + (0.09 * index) / entries.length, 'Trying the tests on fresh instances');
    return {
      vector: test.vector,
      input: pinName(circuit.design, circuit.driverOf(test.nodes[0])),
      output: pinName(circuit.design, tapOf(circuit, test.path)),
      polarity: test.direction ? 'low' : 'high',
      width: test.width,
      threshold: test.threshold,
      outputWidth: widthAfter(test.stages, test),
      shortenedClock: clock,
      yieldLoss: curves.add(test, clock, own),
    };
  });
  return { tests, curves };
}

function quantile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b).at(Math.floor(share * values.length)) ?? 0;
}

/** An open in a cell charges the whole net, and one in a wire only its own load. */
function ohmsOf({ delays, design }: Timing, { kind, pin }: Site, size: number): number | undefined {
  const cell = design.pinCell[pin];
  const picofarads =
    kind === 'wire'
      ? delays.types[design.cellType[cell]].capacitance[(pin - design.firstPin[cell]) * 2]?.[LATE]
      : delays.loads[LATE][pin * 2 + Number(kind === 'slow-to-fall')];
  return kind !== 'bridge' && picofarads ? Math.round((1000 * size) / (0.69 * picofarads)) : undefined;
}
