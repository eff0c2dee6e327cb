import { coreOf, loadsInside, type Core } from '../../architectures/autonomous/core.js';
import { findAliases, goldenSignature, gradePlan } from '../../architectures/autonomous/grade.js';
import { autonomous as structure, insertSelfTest } from '../../architectures/autonomous/insert.js';
import { MOST_PATTERNS, readPlan, spellPlan } from '../../architectures/autonomous/plan-file.js';
import { terminalsOf, totalLength, type Plan } from '../../architectures/autonomous/plan.js';
import { automaticPlan } from '../../architectures/autonomous/schedule.js';
import { selfTestBench, selfTestProgram } from '../../architectures/autonomous/testbench.js';
import { vectorProgram, writeVectors } from '../../architectures/autonomous/vectors.js';
import { verifyPlan, WIDEST_PIECE } from '../../architectures/autonomous/verify-plan.js';
import { WIDEST_LFSR } from '../../architectures/shared/lfsr.js';
import { writePortTestbench } from '../../architectures/shared/port-testbench.js';
import { Unsuitable } from '../../architectures/shared/structure.js';
import { grouped, percent, plural } from '../../base/text.js';
import { InputError } from '../../formats/source.js';
import { isUserCell } from '../../netlist/cell-type.js';
import type { Design } from '../../netlist/design.js';
import { NetlistEditor } from '../../netlist/edit/editor.js';
import { pinName, topPlace } from '../../netlist/source-map.js';
import { faultKindName } from '../../sim/faults.js';
import type { JobContext, JobResult } from '../job.js';
import { option, type ValuesOf } from '../options.js';
import { report } from '../report.js';
import { Revision } from '../revision.js';
import { defineArchitecture, type ArchitectureJob, type Transformed } from './architecture.js';
import { faultTable, gradeSummary, joined, pinLocator, planSummary, stuckOpenSummary, supportsOf } from './autonomous-report.js';
import { costOf, ordinaryScan } from './cost.js';

const OPTIONS = {
  maxInputs: option.integer(2, WIDEST_PIECE, 16, 'the most inputs of a piece'),
  form: option.choice(
    ['sensitised', 'multiplexer'] as const,
    'sensitised',
    'whether cuts are sensitised where they can be, or all get a multiplexer',
  ),
  plan: option.file('a plan of cuts and phases to verify and use, in place of the automatic one'),
  signatureBits: option.integer(
    4,
    WIDEST_LFSR,
    undefined,
    'the signature register (default: a bit for each output, from 16 to 32)',
  ),
  patternsOnly: option.flag('leave the netlist as it is, and write the patterns for a tester'),
  stuckOpen: option.flag('also simulate stuck-open faults, with and without charging and discharging'),
};
type Given = ValuesOf<typeof OPTIONS>;

const inserting = defineArchitecture({
  id: 'autonomous',
  title: 'Insert autonomous self-test',
  summary: 'cut the logic into pieces that an on-chip generator tests exhaustively',
  options: OPTIONS,
  transform,
});

/** Adds to the shared job what is this one's own: the hints, and the mode without an edit. */
export const autonomous: ArchitectureJob<typeof OPTIONS> = {
  ...inserting,
  async run(context, options) {
    const result = options.patternsOnly ? patternsOnly(context, options) : await inserting.run(context, options);
    const { annotations, diagnostics } = supportsOf(context, options.maxInputs);
    return { ...result, annotations: () => annotations, report: { ...result.report, diagnostics } };
  },
};

function planFor(context: JobContext, options: Given): { revision: Revision; core: Core; plan: Plan } {
  const { analysis, monitor } = context;
  if (analysis.structures.includes(structure))
    throw new Unsuitable('The design has a self-test already', topPlace(analysis.whole().design));
  monitor.progress(0.02, 'Partitioning');
  const revision = new Revision(context);
  const core = coreOf(revision.analysis.whole().design);
  if (options.plan !== undefined) {
    const plan = readPlan(context.readFile(options.plan), core);
    verifyPlan(core, plan, monitor);
    return { revision, core, plan };
  }
  const editor = new NetlistEditor(core.design);
  const canCut = (net: number): boolean => loadsInside(core, net).every((pin) => editor.canReconnect(pin));
  const plan = automaticPlan(core, { maxInputs: options.maxInputs, sensitises: options.form === 'sensitised', canCut }, monitor);
  if (totalLength(plan) > MOST_PATTERNS)
    throw new Unsuitable(
      `The test would take over ${grouped(MOST_PATTERNS)} patterns. Lower --max-inputs`,
      topPlace(analysis.whole().design),
    );
  return { revision, core, plan };
}

function transform(context: JobContext, options: Given): Transformed {
  const { monitor, seed } = context;
  const { revision, core, plan } = planFor(context, options);
  const locate = pinLocator(context.analysis.whole().design, core.design);
  const width = options.signatureBits ?? Math.min(WIDEST_LFSR, Math.max(16, terminalsOf(core, plan).observed.length));
  monitor.progress(0.15, 'Working out the signature');
  const golden = goldenSignature(core, plan, width, monitor);
  const ports = revision.apply((logic) => insertSelfTest(logic, core, plan, { width, golden }));
  const { analysis } = revision;
  const { design } = analysis.whole();
  const patterns = totalLength(plan);
  const signature = golden.toString(2).padStart(width, '0');
  const spelled = spellPlan(core, plan);
  const gatesOf = (each: Design): number => each.cellsWhere((type) => isUserCell(type) && type.kind === 'logic').length;
  const added = { gates: gatesOf(design) - gatesOf(core.design), flipFlops: design.stateCount - core.design.stateCount };
  return {
    revision,
    ...joined(planSummary(core, plan, locate), {
      data: { plan: spelled, ports, signature, added },
      figures: [
        { label: 'Golden signature', value: `${width}'b${signature}` },
        { label: 'Added', value: `${plural(added.gates, 'gate')}, ${plural(added.flipFlops, 'flip-flop')}` },
      ],
      tables: [],
      notes: [
        `Pulse ${ports.clock} once with ${ports.test} low, then ${grouped(patterns + 1)} times with it high, and read ${ports.ok}. The test overwrites the design's registers.`,
        ...(options.plan === undefined && plan.sensitised.length
          ? ['Sensitising spares the logic some multiplexers, and costs phases. --form multiplexer is often smaller and shorter.']
          : []),
      ],
    }),
    async test() {
      const grades = gradePlan(core, plan, monitor);
      const before = gradeSummary(core.design, grades, locate);
      const found = findAliases(core, plan, grades.detected, { width, seed, monitor });
      const [tried, aliased] = [found.tried.flat(), found.aliased.flat()];
      const isSampled = found.tried.length < grades.detected.length;
      const testCoverage = before.testCoverage * (1 - aliased.length / Math.max(1, tried.length));
      const after = {
        data: {
          coverageAfterCompaction: testCoverage,
          aliasingIsSampled: isSampled,
          aliased: aliased.map((fault) => ({ pin: pinName(core.design, fault >> 1), fault: faultKindName('stuck', fault) })),
        },
        figures: [
          { label: 'Coverage after compaction', value: `${isSampled ? 'about ' : ''}${percent(testCoverage)}`, isHeadline: true },
        ],
        tables: faultTable('Faults that leave the golden signature', core.design, aliased, locate),
        notes: isSampled ? [`Aliasing is an estimate from a sample of ${plural(tried.length, 'detected fault')}.`] : [],
      };
      const program = selfTestProgram(design, ports, patterns);
      const coverageOf = `stuck-at of the logic${isSampled ? ', estimated' : ''}`;
      return {
        ...joined(before, after, ...(options.stuckOpen ? [stuckOpenSummary(core, plan, monitor)] : [])),
        program,
        testbench: (remarks) => [selfTestBench(design, ports, patterns, remarks)],
        cost: costOf(context, { analysis, program, normalMode: { [ports.test]: 0 }, patterns, testCoverage, coverageOf }),
        baseline: (await ordinaryScan(context)).cost,
        patterns: { ports, signature, ...spelled },
      };
    },
  };
}

function patternsOnly(context: JobContext, options: Given): JobResult {
  const { monitor } = context;
  const given = context.analysis.whole().design;
  const { revision, core, plan } = planFor(context, options);
  const { design } = core;
  if (plan.multiplexed.length)
    throw new Unsuitable(
      `Patterns alone cannot exhaust the logic: ${plural(plan.multiplexed.length, 'cut')} would need a multiplexer. Raise --max-inputs, or give a --plan`,
      topPlace(given),
    );
  const checkTestbench = (ending: string): void => {
    if (
      ending === '.tb.v' &&
      [...core.inputs.map((net) => design.driverOf(net)), ...core.readers.values()].some((pin) => pin >= design.ports.length)
    )
      throw new InputError('A testbench of patterns alone needs logic that lies wholly between ports');
  };
  context.wanted.forEach(checkTestbench);
  const locate = pinLocator(given, design);
  const { data, ...shown } = joined(
    planSummary(core, plan, locate),
    gradeSummary(design, gradePlan(core, plan, monitor), locate),
    ...(options.stuckOpen ? [stuckOpenSummary(core, plan, monitor)] : []),
  );
  const title = `Exhaustive patterns for ${given.scopes[0].template.name}`;
  return {
    change: revision.change(),
    data: { ...data, plan: spellPlan(core, plan), notes: shown.notes },
    report: report({ title, subtitle: 'no edit', ...shown }),
    write(ending) {
      checkTestbench(ending);
      return ending === '.json' ? writeVectors(core, plan) : writePortTestbench(vectorProgram(core, plan), [`ScanLens ${title}`]);
    },
  };
}
