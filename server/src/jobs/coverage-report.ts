// What `atpg` and `grade` share: their options, their refusal of an unsafe design, and their report.
import { countFaults, coverageCurve, coverageOf, FaultClass, type Coverage } from '../atpg/coverage.js';
import { EFFORTS } from '../atpg/effort.js';
import { faultDescriber } from '../atpg/files/fault-list.js';
import { findLosses } from '../atpg/losses.js';
import { Session } from '../atpg/session.js';
import { grouped, listOf, percent, plural, rounded } from '../base/text.js';
import { InputError, locationOf } from '../formats/source.js';
import { chainTestCount } from '../formats/stil/program.js';
import { findScope } from '../netlist/lookup.js';
import { pinPlace } from '../netlist/source-map.js';
import { RULES } from '../rules/index.js';
import { cycleCount, LAUNCHES, MOST_DEPTH, type Protocol } from '../scan/capture/protocol.js';
import type { Extension } from '../scan/capture/test-model.js';
import type { Pattern } from '../sim/simulator.js';
import { assumptions, isScanAssumed, scanAssumption } from './design-summary.js';
import type { JobContext, JobResult } from './job.js';
import { option, type ValuesOf } from './options.js';
import { report, type Row } from './report.js';

export const coverageOptions = {
  launch: option.choice(LAUNCHES, 'capture', 'for transition faults: what launches the transition'),
  holdInputs: option.flag('for transition faults: keep inputs still at speed, and measure no output'),
  depth: option.integer(1, MOST_DEPTH, 1, 'capture cycles, for flip-flops without scan'),
  effort: option.choice(EFFORTS, 'normal', 'the work spent on hard faults and on fewer patterns'),
  instance: option.text('only the faults in this module instance'),
  credit: option.number(0, 1, 0, 'the credit for a possibly detected fault'),
  minCoverage: option.number(0, 100, undefined, 'exit with 1 below this test coverage'),
  force: option.flag('go on although a rule error makes the patterns unsafe'),
};
type Shared = ValuesOf<typeof coverageOptions>;

export const FAULT_LIST_OUTPUTS = { '.faults.json': 'every fault with its class', '.csv': 'the same, as a table' };

/** The rule errors that stop a job, unless it is forced. */
export class UnsafeDesign extends InputError {}

const MOST_ROWS = 1000;

export function openSession(
  { analysis, monitor, helpers }: JobContext,
  protocol: Protocol,
  { effort, instance, force }: Pick<Shared, 'effort' | 'instance' | 'force'>,
  extension?: Extension,
): { session: Session; notes: string[] } {
  const model = analysis.whole();
  // These are modelled as unknown values. And where the chain is only assumed, so are its clocks and resets.
  const isHarmless = (rule: string): boolean =>
    /^(undriven-net|combinational-loop)$/.test(rule) ||
    (!model.scan.hasScan && !/^(unresolved-cell|pin-mismatch|multi-driven-net|bus-contention)$/.test(rule));
  const unsafe = analysis
    .findings(
      monitor,
      RULES.filter(({ id, severity }) => severity === 'error' && !isHarmless(id)),
    )
    .filter(({ rule, severity, waiver }) => severity === 'error' && waiver === undefined && !isHarmless(rule));
  const rules = listOf([...new Set(unsafe.map(({ rule }) => rule))], 6);
  if (unsafe.length && !force) {
    const first = unsafe[0].occurrences[0].describe().message;
    throw new UnsafeDesign(
      `${first} Patterns would be unsafe with ${plural(unsafe.length, 'such error')} (${rules}). Mend or waive ${unsafe.length > 1 ? 'them' : 'it'}, or use --force`,
      unsafe[0].at,
    );
  }
  const scope = instance === undefined ? undefined : findScope(model.design, instance);
  if (instance !== undefined && !scope) throw new InputError(`There is no module instance ${instance}`);
  monitor.progress(0.01, 'Listing faults');
  const notes = [...assumptions(analysis), ...scanAssumption(model)];
  if (unsafe.length)
    notes.unshift(`Forced past ${plural(unsafe.length, 'rule error')} (${rules}): these patterns may fail on a good chip.`);
  return { session: new Session(model, { protocol, effort, scope, monitor, helpers, extension }), notes };
}

export function protocolOf(faultModel: Protocol['faultModel'], { launch, depth, holdInputs }: Shared): Protocol {
  return { faultModel, launch, depth, holdsInputs: holdInputs };
}

export function coverageResult(
  title: string,
  session: Session,
  coverage: Coverage,
  { credit, minCoverage, instance }: Shared,
  given: string[],
  vectors: Pattern[] = [],
): JobResult {
  const { scan, model } = session;
  const { protocol } = model;
  const faults = countFaults(coverage);
  const collapsed = countFaults(coverage, { collapsed: true });
  const figures = coverageOf(faults, credit);
  const longest = model.chains.reduce((most, { length }) => Math.max(most, length), 0);
  const chainTests = chainTestCount(model.chains.map(({ length }) => length));
  const testerCycles = coverage.patterns * (longest + cycleCount(protocol)) + (chainTests + 1) * longest;
  const notes = [...given];
  if (
    scan.scan.hasScan &&
    protocol.depth === 1 &&
    scan.flipFlops().some((state) => !scan.mustShift[state] && scan.observed[scan.design.netCount + state])
  ) {
    notes.push('Flip-flops without scan are unknown after a load. A depth over 1 lets patterns set and see them.');
  }
  const kind =
    protocol.faultModel === 'stuck'
      ? 'stuck-at faults'
      : `transition faults, ${{ capture: 'launch on capture', shift: 'launch on shift', enhanced: 'enhanced scan' }[protocol.launch]}`;
  const classRow = (name: string, count: (counts: typeof faults) => number): Row => ({
    cells: [name, count(faults), count(collapsed)],
  });
  const describe = faultDescriber(session, coverage);
  const missed = [FaultClass.aborted, FaultClass.notDetected, FaultClass.untestable, FaultClass.undetectable].flatMap(
    (wanted) => {
      const groups: number[] = [];
      for (
        let group = coverage.classes.indexOf(wanted);
        group >= 0 && groups.length < MOST_ROWS;
        group = coverage.classes.indexOf(wanted, group + 1)
      )
        groups.push(group);
      return groups;
    },
  );
  const curve = coverageCurve(coverage);
  const { losses } = findLosses(session, coverage);
  const causes = losses.slice(0, MOST_ROWS).map(({ title: cause, faults: count, at }) => ({
    cause,
    faults: count,
    points: (100 * count) / (faults.total - faults.undetectable),
    ...locationOf(at),
  }));
  return {
    graded: {
      session,
      coverage,
      vectors,
      instance,
      patterns: coverage.patterns,
      testerCycles,
      testCoverage: figures.testCoverage,
      faultCoverage: figures.faultCoverage,
    },
    data: {
      patterns: coverage.patterns,
      ...figures,
      faults,
      collapsed,
      faultModel: protocol.faultModel,
      ...(protocol.faultModel === 'transition' ? { launch: protocol.launch } : {}),
      depth: protocol.depth,
      credit,
      testerCycles,
      causes,
      assumedFullScan: isScanAssumed(scan),
      notes,
    },
    report: report({
      title: `${title} ${instance ?? scan.design.scopes[0].template.name}`,
      subtitle: `${grouped(faults.total)} ${kind}, uncollapsed${protocol.depth > 1 ? `, ${protocol.depth} capture cycles` : ''}; credit ${credit} for possible detection`,
      figures: [
        { label: 'Test coverage', value: percent(figures.testCoverage), isHeadline: true },
        { label: 'Fault coverage', value: percent(figures.faultCoverage), isHeadline: true },
        { label: 'Patterns', value: grouped(coverage.patterns), isHeadline: true },
        { label: 'ATPG effectiveness', value: percent(figures.effectiveness) },
        { label: 'Tester cycles', value: grouped(testerCycles) },
      ],
      charts: [{ title: 'Test coverage by pattern', xLabel: 'Patterns', yLabel: '%', x: curve.patterns, y: curve.percent }],
      tables: [
        {
          title: 'Fault classes',
          columns: ['Class', 'Faults', 'Collapsed'],
          rows: [
            classRow('DT detected', ({ detected }) => detected),
            classRow('UD undetectable', ({ undetectable }) => undetectable),
            classRow('AU untestable', ({ untestable }) => untestable),
            classRow('ND not detected', ({ aborted, notDetected }) => aborted + notDetected),
            classRow('Total', ({ total }) => total),
            ...(faults.detectedByImplication
              ? [classRow('Of DT: by the chain test', ({ detectedByImplication }) => detectedByImplication)]
              : []),
            ...(faults.possiblyDetected
              ? [classRow('Of AU and ND: PT possibly detected', ({ possiblyDetected }) => possiblyDetected)]
              : []),
            ...(faults.aborted ? [classRow('Of ND: aborted', ({ aborted }) => aborted)] : []),
          ],
        },
        {
          title: 'Lost coverage by cause',
          columns: ['Cause', 'Faults', 'Points'],
          rows: causes.map((each) => ({ cells: [each.cause, each.faults, rounded(each.points, 2)], location: each })),
          total: losses.length,
        },
        {
          title: 'Undetected faults',
          columns: ['Pin', 'Fault', 'Class', 'Reason'],
          total: collapsed.total - collapsed.detected,
          get rows() {
            return missed.slice(0, MOST_ROWS).map((group) => {
              const fault = coverage.faults.representatives[group];
              const record = describe(fault);
              return {
                cells: [record.pin, record.fault, record.class, record.reason ?? ''],
                location: locationOf(pinPlace(scan.design, fault >> 1)),
              };
            });
          },
        },
      ],
      notes,
      failure:
        minCoverage !== undefined && figures.testCoverage < minCoverage
          ? `Test coverage is below the required ${minCoverage}%`
          : undefined,
    }),
  };
}
