import { writeJsonPatterns } from '../../atpg/files/json-patterns.js';
import { writeTestbench } from '../../atpg/files/testbench.js';
import { X } from '../../base/logic.js';
import { grouped, nanoseconds, percent, plural, rounded } from '../../base/text.js';
import type { ClockPlan } from '../../delay/faster-than-at-speed/clock-plan.js';
import { confirmedNonRobust, type Credit, type FastTests } from '../../delay/faster-than-at-speed/generate.js';
import { responseColumns } from '../../delay/faster-than-at-speed/masks.js';
import { PathNumbers } from '../../delay/faster-than-at-speed/path-numbers.js';
import type { Miss } from '../../delay/faster-than-at-speed/select-paths.js';
import type { DelaySession } from '../../delay/shared/delay-session.js';
import { endpointLinesOf, linesOf, type Line } from '../../delay/shared/lines.js';
import { maskedProgram } from '../../delay/shared/masked-program.js';
import type { PathSearch } from '../../delay/shared/path-search.js';
import { endpointOf } from '../../delay/shared/steady-paths.js';
import { csvLine } from '../../formats/csv.js';
import { locationOf } from '../../formats/source.js';
import { writeStil } from '../../formats/stil/write.js';
import { pinName, pinPlace } from '../../netlist/source-map.js';
import { faultKindName } from '../../sim/faults.js';
import type { Annotation, JobResult } from '../job.js';
import { checkPatternOutput } from '../pattern-files.js';
import { report, type Row, type Table } from '../report.js';
import { timingData } from '../timing-inputs.js';
import { edgeName } from '../timing.js';
import { checkMasks } from './faster-than-at-speed-check.js';

interface FastRun {
  delay: DelaySession;
  plan: ClockPlan;
  tests: FastTests;
  misses: Map<number, Miss>;
  search: PathSearch;
  guard: number;
  notes: string[];
}

interface Site {
  fault: number;
  kind: Line['kind'];
  status: Credit['criterion'] | Miss;
  credit: Credit | undefined;
  /** The slack of its longest path: no test at the system's clock shows a smaller defect. */
  atSpeed: number;
  isConfirmed: boolean;
}

const MOST_ROWS = 1000;
const VERSION = 1;

export function fastResult(run: FastRun): JobResult {
  const { delay, plan, tests, guard } = run;
  const { design } = delay.circuit;
  const sites = sitesOf(run);
  const having = (status: Site['status']): Site[] => sites.filter((site) => site.status === status);
  const share = (count: number): number => (100 * count) / Math.max(1, sites.length);
  const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / Math.max(1, values.length);
  const [single, nonRobust] = [having('single-path'), having('non-robust')];
  const covered = [...single, ...nonRobust];
  const confirmed = nonRobust.filter(({ isConfirmed }) => isConfirmed).length;
  const sizeOf = ({ credit }: Site): number => credit?.size ?? 0;
  const periodOf = ({ credit }: Site): number | undefined => credit && tests.patterns[credit.pattern].clock.period;
  const groups = plan.clocks.map((clock) => {
    const patterns = tests.patterns.filter((pattern) => pattern.clock === clock);
    const own = covered.filter((site) => periodOf(site) === clock.period);
    return {
      period: clock.period,
      patterns: patterns.length,
      faults: own.length,
      meanSize: mean(own.map(sizeOf)),
      masksPerPattern: mean(patterns.map(({ masked }) => masked)),
      togglesPerPattern: mean(patterns.map(({ toggles }) => toggles)),
    };
  });
  const numbers = new PathNumbers(delay.circuit);
  const { diagnostics, failure } = checkMasks(delay, tests.patterns, 0.9);
  const notes = [...run.notes, ...limitsOf(run)];
  const data = {
    patterns: tests.patterns.length,
    coverage: share(covered.length),
    singlePathCoverage: share(single.length),
    nonRobustCoverage: share(nonRobust.length),
    faults: {
      total: sites.length,
      singlePath: single.length,
      nonRobust: nonRobust.length,
      nonRobustConfirmed: confirmed,
      untestable: having('untestable').length,
      aborted: having('aborted').length,
      noClock: having('no clock').length,
    },
    pathFaults: String(numbers.count * 2n),
    longestPath: plan.longest,
    meanSize: mean(covered.map(sizeOf)),
    meanSizeAtSpeed: mean(covered.map(({ atSpeed }) => atSpeed)),
    guard,
    launch: delay.session.model.protocol.launch,
    ...timingData(delay.timing),
    groups,
    diagnostics,
    notes,
  };
  const table = (title: string, list: Site[], columns: string[], cells: (site: Site) => Row['cells']): Table => ({
    title,
    columns: ['Pin', 'Line', 'Fault', ...columns],
    total: list.length,
    rows: list.slice(0, MOST_ROWS).map((site) => ({
      cells: [pinName(design, site.fault >> 1), site.kind, faultKindName('transition', site.fault), ...cells(site)],
      location: locationOf(pinPlace(design, site.fault >> 1)),
    })),
  });
  return {
    data,
    write(ending) {
      if (ending === '.stil' || ending === '.v') return writeProgram(run, groups, ending);
      return ending === '.json' ? writeGroups(run, groups) : writeFaults(run, sites, numbers, ending);
    },
    *annotations(): Generator<Annotation> {
      const worst = new Map<number, Site>();
      for (const site of covered.filter(({ kind }) => kind === 'stem')) {
        const net = design.pinNet[site.fault >> 1];
        if (sizeOf(site) >= sizeOf(worst.get(net) ?? site)) worst.set(net, site);
      }
      for (const [net, site] of worst) {
        const own = `a clock of ${nanoseconds(periodOf(site) ?? 0)} sees ${nanoseconds(sizeOf(site))} or more`;
        const kind = `${faultKindName('transition', site.fault)}, ${site.status}`;
        yield { net, text: `At speed sees ${nanoseconds(site.atSpeed)} or more; ${own} (${kind}; ${delay.timing.basis})` };
      }
    },
    report: report({
      title: `Faster-than-at-speed test of ${design.scopes[0].template.name}`,
      subtitle: `${grouped(sites.length)} transition faults on lines and endpoints; ${delay.timing.basis}; guard band ${rounded(guard * 100)}%`,
      figures: [
        { label: 'Mixed coverage', value: percent(data.coverage), isHeadline: true },
        { label: 'Single-path coverage', value: percent(data.singlePathCoverage), isHeadline: true },
        { label: 'Patterns', value: grouped(data.patterns), isHeadline: true },
        { label: 'Non-robust coverage', value: percent(data.nonRobustCoverage) },
        { label: 'Non-robust credits confirmed by simulation', value: `${grouped(confirmed)} of ${grouped(nonRobust.length)}` },
        { label: 'Mean detection size', value: nanoseconds(data.meanSize) },
        { label: 'The same at speed, at best', value: nanoseconds(data.meanSizeAtSpeed) },
        { label: 'Untestable', value: grouped(data.faults.untestable) },
        { label: 'Aborted', value: grouped(data.faults.aborted) },
        { label: 'Longest path', value: nanoseconds(plan.longest) },
      ],
      tables: [
        {
          title: 'Clocks',
          columns: ['Period, ns', 'Patterns', 'Faults', 'Mean size, ns', 'Masks per pattern', 'Toggles per pattern'],
          rows: groups.map((group) => ({ cells: Object.values(group).map((value) => rounded(value)) })),
        },
        table(
          'Covered faults, the largest gain first',
          covered.toSorted((a, b) => b.atSpeed - sizeOf(b) - (a.atSpeed - sizeOf(a))),
          ['Criterion', 'Clock, ns', 'Size, ns', 'At speed, ns'],
          (site) => [site.status, ...[periodOf(site) ?? 0, sizeOf(site), site.atSpeed].map((time) => rounded(time))],
        ),
        table('Aborted faults', having('aborted'), [], () => []),
        table('Faults whose paths are too long for the clocks', having('no clock'), [], () => []),
        table('Untestable faults', having('untestable'), [], () => []),
      ].filter(({ rows }) => rows.length),
      diagnostics,
      notes,
      failure,
    }),
  };
}

function sitesOf({ delay, tests, misses, search }: FastRun): Site[] {
  const confirmed = confirmedNonRobust(delay, tests);
  return [...linesOf(delay), ...endpointLinesOf(delay)].flatMap(({ pin, kind }) =>
    [pin * 2, pin * 2 + 1].map((fault) => {
      const group = delay.session.faults.classOf[fault];
      const credit = tests.credits[group];
      return {
        fault,
        kind,
        credit,
        status: credit?.criterion ?? misses.get(group) ?? 'aborted',
        atSpeed: Math.max(0, delay.period - search.rangeThrough(fault)[1]),
        isConfirmed: confirmed.has(group),
      };
    }),
  );
}

function limitsOf({ delay: { session, period }, plan }: FastRun): string[] {
  const { scan } = session;
  const { capture } = scan.setup;
  const controls = scan.scanFlipFlops.flatMap((state) => scan.controlInputsOf(capture, state));
  const isControlled = capture.coneOf(controls, () => false).includes(1, scan.design.netCount);
  const slower = plan.clocks.filter((clock) => clock.period > period).length;
  return [
    'This is a reliability screen: it also rejects parts that would work at system speed. Supply droop, power and pulse widths at the faster clocks are not simulated, and sizes hold for these delays only.',
    'Untestable means that no single-path test exists under this launch, and no non-robust one on the paths that the fallback may take.',
    ...(isControlled
      ? ['Registers drive clock gates, sets or resets. Those paths are not masked: check that they meet each test clock.']
      : []),
    ...(slower ? [`${plural(slower, 'test clock is', 'test clocks are')} slower than the system's ${nanoseconds(period)}.`] : []),
  ];
}

/** An ordinary pattern file, which `grade` reads, with the masks in its responses and the groups added. */
function writeGroups({ delay, tests, guard }: FastRun, groups: { period: number; patterns: number }[]): string[] {
  const rows = tests.patterns.map(({ pattern }) => pattern);
  const file = {
    ...(JSON.parse([...writeJsonPatterns(delay.session, rows)].join('')) as object),
    responses: tests.patterns.map(({ response }) => response.join('').replaceAll('2', 'X')),
    guard,
    groups: groups.map(({ period, patterns }) => ({ period, patterns })),
  };
  return [`${JSON.stringify(file, undefined, 2)}\n`];
}

function writeProgram(
  { delay, tests }: FastRun,
  groups: { period: number; patterns: number }[],
  ending: string,
): Iterable<string> {
  const { session, circuit } = delay;
  checkPatternOutput(session.scan, session.model.protocol, ending);
  const columns = responseColumns(delay);
  const masked = tests.patterns.map(({ pattern, response, clock }) => ({
    pattern,
    period: clock.period,
    observed: columns.flatMap((column, endpoint) => (column >= 0 && response[column] !== X ? endpoint : [])),
  }));
  let end = 0;
  const ranges = groups
    .filter(({ patterns }) => patterns)
    .map(
      ({ period, patterns }) => `Patterns ${end} to ${(end += patterns) - 1}: ${rounded(period, 6)} ns from launch to capture`,
    );
  const program = maskedProgram(delay, masked, ['ScanLens faster-than-at-speed test', ...ranges]);
  return ending === '.stil' ? writeStil(program) : writeTestbench(circuit.design, program);
}

function* writeFaults(
  { delay, plan, tests, search }: FastRun,
  sites: Site[],
  numbers: PathNumbers,
  ending: string,
): Generator<string> {
  const { circuit } = delay;
  const credits = new Map([...new Set(sites.flatMap(({ credit }) => credit ?? []))].map((credit, index) => [credit, index]));
  const faults = sites.map(({ fault, kind, status, credit, atSpeed, isConfirmed }) => ({
    pin: pinName(circuit.design, fault >> 1),
    line: kind,
    fault: faultKindName('transition', fault),
    status,
    path: credit && credits.get(credit),
    pattern: credit?.pattern,
    period: credit && rounded(tests.patterns[credit.pattern].clock.period, 6),
    size: credit && rounded(credit.size, 6),
    sizeAtSpeed: credit && rounded(atSpeed, 6),
    confirmed: status === 'non-robust' ? Number(isConfirmed) : undefined,
  }));
  if (ending === '.csv') {
    yield csvLine(Object.keys(faults.at(0) ?? {}));
    for (const fault of faults) yield csvLine(Object.values(fault));
    return;
  }
  const paths = Array.from(credits.keys(), ({ path, criterion, pattern }) => ({
    number: String(numbers.numberOf(path)),
    criterion,
    pattern,
    delay: rounded(path.length, 6),
    window: plan.bandOf(path.length)?.window,
    endpoint: circuit.endpoints[endpointOf(circuit, path)].name,
    pins: search.faultsOn(path).map((fault) => [pinName(circuit.design, fault >> 1), edgeName(fault)]),
  }));
  yield `{\n  "version": ${VERSION}`;
  for (const [key, list] of Object.entries({ faults, paths })) {
    yield `,\n  "${key}": [`;
    for (const [index, item] of list.entries()) yield `${index ? ',' : ''}\n    ${JSON.stringify(item)}`;
    yield '\n  ]';
  }
  yield '\n}\n';
}
