import { areaOf } from '../../architectures/shared/area.js';
import { replay, serialProgram, type PortProgram } from '../../architectures/shared/port-program.js';
import { Unsuitable } from '../../architectures/shared/structure.js';
import { countFaults, coverageOf, type Coverage } from '../../atpg/coverage.js';
import { toProgram } from '../../atpg/files/program.js';
import type { Session } from '../../atpg/session.js';
import { cached } from '../../base/groups.js';
import type { Bit } from '../../base/logic.js';
import { stopIfCancelled } from '../../base/monitor.js';
import { SINGLE_CAPTURE } from '../../scan/capture/protocol.js';
import { insertScan } from '../../scan/insert.js';
import type { Pattern } from '../../sim/simulator.js';
import type { GateModel } from '../../timing/delays.js';
import { Timing } from '../../timing/timing.js';
import type { Analysis } from '../analysis.js';
import { openSession } from '../coverage-report.js';
import type { JobContext } from '../job.js';
import { Revision } from '../revision.js';

/** What a way of testing costs on one design. */
export interface Cost {
  area: number;
  areaUnit: string;
  period: number;
  periodBasis: string;
  addedPins: number;
  patterns: number;
  testerCycles: number;
  togglesPerCycle: number;
  togglesAreSampled: boolean;
  testCoverage: number;
  /** Which faults the coverage is of, in a few words. */
  coverageOf: string;
}

export interface CostInputs extends Pick<Cost, 'patterns' | 'testCoverage' | 'coverageOf'> {
  /** The netlist with the architecture in it, and its test. */
  analysis: Analysis;
  program: PortProgram;
  /** The levels of the test inputs in normal mode, by name. */
  normalMode: Record<string, Bit>;
  delays?: GateModel;
}

/** Gate evaluations for counting toggles: about half a second. */
const TOGGLE_WORK = 5e6;

/** Measures a netlist and its test. It is a bug, and throws, if the part of the test that is run fails on the good netlist. */
export function costOf(context: JobContext, { analysis, program, normalMode, delays, ...rest }: CostInputs): Cost {
  const model = analysis.whole();
  const { area, unit } = areaOf(model.design);
  const constants = new Map(
    model.design.ports.flatMap(({ name, net }) => (Object.hasOwn(normalMode, name) ? [[net, normalMode[name]] as const] : [])),
  );
  const timing = new Timing(model, analysis.project.library, { constants, model: delays }, context.monitor);
  const { cycles, toggles, mismatches } = replay(program, { work: TOGGLE_WORK });
  const internal = model.setup.constants.find(({ net }) => model.design.portOf(net) < 0);
  if (mismatches && internal)
    throw new Unsuitable(`The test takes ${internal.name} as constant, but cannot set it up and hold it. Drive it from a port`);
  if (mismatches) throw new Error('The test fails on the netlist that it was made for');
  return {
    area,
    areaUnit: unit,
    period: timing.leastPeriod,
    periodBasis: timing.basis,
    addedPins: model.design.ports.length - new Revision(context).analysis.whole().design.ports.length,
    testerCycles: program.cycles,
    togglesPerCycle: toggles / Math.max(1, cycles),
    togglesAreSampled: cycles < program.cycles,
    ...rest,
  };
}

export interface StuckAtTest {
  session: Session;
  patterns: Pattern[];
  coverage: Coverage;
  testCoverage: number;
}

/** Ordinary stuck-at ATPG on a netlist, which is taken as fully scanned if it has no chains. */
export async function stuckAtTest(
  context: JobContext,
  analysis: Analysis,
  fill: 'random' | 'zero' = 'random',
): Promise<StuckAtTest> {
  const { session } = openSession({ ...context, analysis }, SINGLE_CAPTURE, {
    effort: 'normal',
    instance: undefined,
    force: false,
  });
  const patterns = session.generate({ seed: context.seed, fill, detections: 1 });
  stopIfCancelled(context.monitor);
  const coverage = await session.grade(patterns);
  return { session, patterns, coverage, testCoverage: coverageOf(countFaults(coverage), 0).testCoverage };
}

/** The same for a netlist with real chains, with the serial test and its cost. */
export async function serialTest(
  context: JobContext,
  analysis: Analysis,
  delays?: GateModel,
): Promise<StuckAtTest & { program: PortProgram; cost: Cost }> {
  const { design, setup, scan, scanFlipFlops } = analysis.whole();
  if (!scan.hasScan && scanFlipFlops.length)
    throw new Unsuitable('No flip-flop can take ordinary scan, so there is nothing to compare with. `insert` says why');
  const test = await stuckAtTest(context, analysis);
  const program = serialProgram(design, toProgram(test.session, test.patterns, []));
  const normalMode = Object.fromEntries(
    [...setup.scanEnables, ...setup.constants].map(({ name, value }) => [name, value ? 0 : 1] as const),
  );
  const measures = { patterns: test.patterns.length, testCoverage: test.testCoverage, coverageOf: 'stuck-at' };
  return { ...test, program, cost: costOf(context, { analysis, program, normalMode, delays, ...measures }) };
}

/** The design with ordinary scan: as it is if it has chains, and else after insertion. */
export function withScan(context: JobContext, chains?: number): Revision {
  const revision = new Revision(context);
  if (!revision.analysis.whole().scan.hasScan) revision.apply((logic) => insertScan(logic, { chains }));
  return revision;
}

const baselines = new WeakMap<Analysis, Map<string, ReturnType<typeof serialTest>>>();

/** What every architecture is set beside. It is worked out once for a design. */
export function ordinaryScan(
  context: JobContext,
  { chains, delays }: { chains?: number; delays?: GateModel } = {},
): ReturnType<typeof serialTest> {
  const known = baselines.get(context.analysis) ?? new Map<string, ReturnType<typeof serialTest>>();
  baselines.set(context.analysis, known);
  return cached(known, `${chains} ${delays} ${context.seed}`, () =>
    serialTest(context, withScan(context, chains).analysis, delays),
  );
}
