import { insertClockMultiplexers, insertTaps, TAP_RULES } from '../../architectures/self-timed/insert.js';
import { lineCuts, TWO_CYCLES } from '../../architectures/self-timed/phases.js';
import { markingOf, Pipeline } from '../../architectures/self-timed/pipeline.js';
import { StageTiming } from '../../architectures/self-timed/stage-timing.js';
import { nameOf, recogniseStages } from '../../architectures/self-timed/stages.js';
import { modeProblems, timingProblems } from '../../architectures/self-timed/structure.js';
import { planTests, programOf, type TestPlan } from '../../architectures/self-timed/test-plan.js';
import { areaOf } from '../../architectures/shared/area.js';
import { serialProgram } from '../../architectures/shared/port-program.js';
import { writePortTestbench } from '../../architectures/shared/port-testbench.js';
import { Unsuitable } from '../../architectures/shared/structure.js';
import { BUDGETS } from '../../atpg/effort.js';
import { grouped, percent, plural, rounded } from '../../base/text.js';
import { DelaySession } from '../../delay/shared/delay-session.js';
import { buildFrames } from '../../delay/shared/frames.js';
import { marginOf, meanOf } from '../../delay/weighted-slack/delay-table.js';
import { csvLine } from '../../formats/csv.js';
import { InputError, locationOf, type Span } from '../../formats/source.js';
import { NameIndex } from '../../netlist/lookup.js';
import { cellName, cellPlace, pinName, topPlace } from '../../netlist/source-map.js';
import { diagnosticsOf, problemFinding } from '../../rules/findings.js';
import { insertScan } from '../../scan/insert.js';
import { faultKindName } from '../../sim/faults.js';
import { Analysis } from '../analysis.js';
import { openSession } from '../coverage-report.js';
import { delayOptions } from '../delay/delay-job.js';
import { defineJob, type JobContext } from '../job.js';
import { option, type ValuesOf } from '../options.js';
import { report, type Table } from '../report.js';
import { NETLIST_OUTPUTS, Revision } from '../revision.js';
import { timingInputs } from '../timing-inputs.js';

const PATTERN_VERSION = 1;
const { sdf, delays, effort, force } = delayOptions;
const options = {
  line: option.list('the net at the end of a delay line (default: found from the clock paths)'),
  taps: option.choice(
    TAP_RULES,
    undefined,
    'add three shorter taps to each line, set by the paths that they cut off or by its length',
  ),
  tokenPeriod: option.number(1e-6, 1e9, undefined, 'the least time between two pulses in ns, to check the lines against'),
  chains: option.integer(1, 1e5, undefined, 'the number of scan chains (default: 1)'),
  sdf,
  delays,
  effort,
  force,
};
type Given = ValuesOf<typeof options>;

export const selfTimed = defineJob({
  id: 'self-timed',
  title: 'Make self-timed stages testable',
  purpose: 'Other defects',
  summary: 'scan and at-speed patterns for a pipeline that delay lines clock',
  options,
  outputs: {
    '.tb.v': 'a self-checking testbench, for a netlist with delays',
    '.json': 'the patterns',
    '.csv': 'the faults between the stages',
    ...NETLIST_OUTPUTS,
  },
  edits: true,
  previews: true,
  run(context, given) {
    const original = context.analysis.whole().design;
    const { revision, timing } = makeTestable(context, given);
    const { pipeline } = timing;
    const { design, marking } = pipeline;
    const top = design.scopes[0].template.name;
    // The new netlist is not written yet, so places are those of the same flip-flops as they were given.
    const { cells } = new NameIndex(original);
    const placeOf = (state: number): Span => {
      const cell = cells.get(cellName(design, design.stateCell[state]));
      return cell === undefined ? topPlace(original) : cellPlace(original, cell);
    };
    const problems = [...modeProblems(pipeline), ...timingProblems(timing, given.tokenPeriod ?? marking.tokenPeriod)];
    const findings = problems.map(({ rule, state, message }) => problemFinding(rule, { at: placeOf(state), message }));
    const diagnostics = diagnosticsOf(undefined, findings, {}).map(({ diagnostic }) => diagnostic);
    const title = `Self-timed stages of ${top}`;
    const { basis } = timing.circuit.timing;
    const notes = timing.circuit.timing.notes.filter((note) => !note.startsWith('No clock is given'));
    if (problems.length) {
      const failure = 'The pipeline would not work like this, so nothing was changed';
      if (context.wanted.length) throw new Unsuitable(`${problems[0].message} ${failure}`, findings[0].at);
      const tables = [stageTable(timing, [timing.linesAt(0)], placeOf)];
      return { data: { diagnostics, notes }, report: report({ title, subtitle: basis, tables, diagnostics, notes, failure }) };
    }

    const { delay, sessionNotes } = openStages(context, revision.analysis, timing, given);
    const plan = planTests(timing, delay, { budget: BUDGETS[given.effort], seed: context.seed });
    const { tests, table, lines, masked } = plan;
    const program = programOf(timing, delay, tests);
    const coverage = 100 * meanOf(table, (group) => table.isDetected[group]);
    const outside = delay.count(delay.sizes.keys()) - table.total;
    const [areaBefore, area] = [original, design].map((each) => areaOf(each).area);
    const presets = Object.entries(marking.presets).map(([port, level]) => `${port} = ${level}`);
    notes.push(
      ...sessionNotes,
      `${marking.modes.join(' and ')} are 0, 0 in mission mode, 1, 1 in shift, and 1, 0 or 0, 1 for a test, which is one pulse of ${marking.clock}.`,
      ...(presets.length
        ? [`The lines are set to their longest by ${presets.join(', ')}. Give a constant to choose otherwise.`]
        : []),
      ...(marking.taps.length && tests.every(({ tap }) => !tap)
        ? ['No test uses the short taps: each would fail defects that do no harm. They may be too short; see --taps line.']
        : []),
      ...(masked ? [`${plural(masked, 'flip-flop')} that read a stage other than their own and the one before are masked.`] : []),
      `${plural(outside, 'fault')} on no path from one stage to the next, such as those of ports and scan, are not counted.`,
      'The lines are timed at gate level, with the new multiplexers in them. Only layout or silicon can tell their real delay.',
    );
    return {
      change: revision.change(),
      data: {
        edits: revision.editCount,
        ports: marking,
        stages: timing.stages.map(({ stage, logic, phase }, index) => ({
          register: nameOf(design, stage),
          flipFlops: stage.states.length,
          phase,
          logic,
          lines: lines.map((each) => each[index]),
        })),
        faults: table.total,
        coverage,
        aborted: delay.count(plan.aborted),
        tests: tests.length,
        testsByTap: pipeline.tapSettings.map((tap) => tests.filter((test) => test.tap === tap).length),
        wesper: { atMission: plan.atMission, withTaps: plan.withTaps },
        masked,
        diagnostics,
        notes,
      },
      write(ending) {
        if (ending === '.csv') return faultList(delay, plan);
        const remarks = [
          `ScanLens test of the self-timed stages of ${top}`,
          'It needs a netlist with delays. SETTLE must outlast the lines.',
        ];
        if (ending === '.tb.v') return writePortTestbench(serialProgram(design, program), remarks);
        const patterns = [...program.patterns].slice(-tests.length || Infinity).map(({ load, unload, cycles }, index) => {
          const { phase, tap } = tests[index];
          return { phase, tap, load, drive: cycles[0].drive, unload };
        });
        const { signals, chains } = program;
        const file = { version: PATTERN_VERSION, architecture: 'self-timed', design: top, signals, chains, patterns };
        return [`${JSON.stringify(file, undefined, 1)}\n`];
      },
      report: report({
        title,
        subtitle: `${plural(revision.editCount, 'edit')}; ${plural(table.total, 'transition fault')} between stages; ${basis}`,
        figures: [
          { label: 'Fault coverage', value: percent(coverage), isHeadline: true },
          { label: 'Tests', value: grouped(tests.length), isHeadline: true },
          { label: 'WeSPer at the mission tap', value: percent(plan.atMission) },
          ...(marking.taps.length
            ? [{ label: 'WeSPer with the short taps', value: percent(plan.withTaps), isHeadline: true }]
            : []),
          { label: 'Faults given up on', value: grouped(delay.count(plan.aborted)) },
          { label: 'Added area', value: percent(100 * (area / areaBefore - 1)) },
        ],
        tables: [stageTable(timing, lines, placeOf)],
        notes,
      }),
    };
  },
});

/** A netlist that is testable already is left as it is, so that its patterns can be made again from the delays after layout. */
function makeTestable(context: JobContext, given: Given): { revision: Revision; timing: StageTiming } {
  const model = context.analysis.whole();
  const found = markingOf(model.design) ? undefined : recogniseStages(model, given.line);
  const inputs = timingInputs(context, given);
  const revision = new Revision(context);
  const timingNow = (): StageTiming => {
    const { analysis } = revision;
    const marking = markingOf(analysis.whole().design);
    if (!marking) throw new Unsuitable('The netlist has a damaged "scanlens structure self-timed" comment');
    return new StageTiming(new Pipeline(analysis.whole(), marking), analysis.project.library, {
      sdf: inputs.sdf,
      model: inputs.model,
    });
  };
  if (!found) {
    if (given.taps || given.line.length || given.chains)
      throw new InputError('The stages are testable already, so --taps, --line and --chains do not apply');
    return { revision, timing: timingNow() };
  }
  const marking = { hasTaps: !!given.taps, tokenPeriod: given.tokenPeriod, delays: inputs.sdf ? ('sdf' as const) : given.delays };
  revision.apply((logic) => insertClockMultiplexers(logic, found.stages, found.presets, marking));
  const { notes } = revision.apply((logic) => insertScan(logic, { chains: given.chains }));
  if (notes.length) throw new Unsuitable(`Not every flip-flop can be scanned. ${notes[0].replace(/\.$/, '')}`);
  const { taps } = given;
  if (taps) revision.apply((logic) => insertTaps(logic, timingNow(), taps));
  return { revision, timing: timingNow() };
}

function openStages(
  context: JobContext,
  { project }: Analysis,
  { circuit, pipeline }: StageTiming,
  given: Given,
): { delay: DelaySession; sessionNotes: string[] } {
  // The lines have been timed already, with the delays that were asked for.
  const rules = { ...project.settings.rules, 'short-delay-line': 'off', 'long-delay-line': 'off' } as const;
  const constants = { ...project.settings.constants, ...lineCuts(pipeline) };
  const analysis = new Analysis({ ...project, settings: { ...project.settings, constants, rules } }, context.monitor);
  const { session, notes } = openSession({ ...context, analysis }, TWO_CYCLES, { ...given, instance: undefined }, (cycles) =>
    buildFrames(circuit, [], cycles),
  );
  return {
    delay: new DelaySession(circuit, session, context.monitor),
    sessionNotes: notes.filter((note) => note.startsWith('Forced')),
  };
}

function stageTable(
  { stages, pipeline: { design, marking } }: StageTiming,
  lines: number[][],
  placeOf: (state: number) => Span,
): Table {
  return {
    title: 'Stages',
    columns: ['Register', 'Flip-flops', 'Mode pin', 'Logic, ns', ...lines.map((_, tap) => (tap ? `Tap ${tap}, ns` : 'Line, ns'))],
    rows: stages.map(({ stage, phase, logic }, index) => ({
      cells: [
        nameOf(design, stage),
        stage.states.length,
        marking.modes[1 - phase] ?? '',
        rounded(logic),
        ...lines.map((each) => rounded(each[index])),
      ],
      location: locationOf(placeOf(stage.states[0])),
    })),
  };
}

function* faultList({ session, circuit }: DelaySession, { table, aborted }: TestPlan): Generator<string> {
  yield csvLine(['pin', 'fault', 'class', 'slack']);
  for (const [fault, group] of session.faults.classOf.entries()) {
    if (!table.weights[group]) continue;
    const outcome = table.isDetected[group] ? 'detected' : aborted.has(group) ? 'aborted' : 'no test in either phase';
    yield csvLine([
      pinName(circuit.design, fault >> 1),
      faultKindName('transition', fault),
      outcome,
      rounded(marginOf(table, group), 6),
    ]);
  }
}
