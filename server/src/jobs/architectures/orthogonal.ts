import { applyPlan, type Added } from '../../architectures/orthogonal/apply.js';
import { connectivityGraph } from '../../architectures/orthogonal/graph.js';
import { traceLayout, type Configuration, type Traced } from '../../architectures/orthogonal/layout.js';
import { findLinks, type Link } from '../../architectures/orthogonal/links.js';
import { planPaths, type Plan, type Step } from '../../architectures/orthogonal/plan.js';
import { OrthogonalTester, phasesOf } from '../../architectures/orthogonal/program.js';
import { findWords, type Word } from '../../architectures/orthogonal/words.js';
import { Unsuitable } from '../../architectures/shared/structure.js';
import { countFaults, coverageOf } from '../../atpg/coverage.js';
import { toProgram } from '../../atpg/files/program.js';
import { Session } from '../../atpg/session.js';
import type { Bit } from '../../base/logic.js';
import { stopIfCancelled } from '../../base/monitor.js';
import { grouped, plural } from '../../base/text.js';
import { CannotEdit } from '../../netlist/edit/module-changes.js';
import { stateName } from '../../netlist/source-map.js';
import { SINGLE_CAPTURE } from '../../scan/capture/protocol.js';
import { insertScan } from '../../scan/insert.js';
import { ScanModel } from '../../scan/scan-model.js';
import { TestLogic } from '../../scan/test-logic.js';
import { Timing } from '../../timing/timing.js';
import type { JobContext } from '../job.js';
import { option } from '../options.js';
import { Revision } from '../revision.js';
import { lambdaOption } from '../timing-inputs.js';
import { defineArchitecture, type Tested } from './architecture.js';
import { costOf, ordinaryScan, serialTest } from './cost.js';
import { GivenCells } from './flip-flop-names.js';
import { bindingResult } from './orthogonal-binding.js';
import { scanPatterns } from './scan-patterns.js';

/** A plan whose links fail their proof is made again without them, this many times. */
const MOST_PLANS = 6;

const insertion = defineArchitecture({
  id: 'orthogonal',
  title: 'Orthogonal scan',
  summary: 'shift whole words from register to register through the data path',
  options: {
    configurations: option.integer(1, 4, 1, 'the most test signals, each for paths that shift while the others hold'),
    ownLinks: option.flag("use only the design's own links, and leave other registers to an ordinary chain"),
    graph: option.file('change no netlist, but bind the registers of this scheduled data-flow graph for scan'),
  },
  transform(context, { configurations, ownLinks }) {
    if (context.analysis.whole().scan.hasScan || context.analysis.structures.length)
      throw new Unsuitable(
        'The design has scan already. Orthogonal scan takes the place of that, so give the netlist from before insertion',
      );
    const start = new Revision(context);
    const model = start.analysis.whole();
    const { design } = model;
    const logic = new TestLogic(model, context.analysis.project.library);
    const { words, registers } = findWords(logic);
    const built = build(context, start, words, findLinks(logic, words, criticalPins(context, model, words), context.monitor), {
      configurations,
      ownLinks,
    });
    const { revision, plan, layout, added, slices, notes } = built;
    const after = revision.analysis.whole();
    if (!slices.length && !after.scan.chains.length) throw new Unsuitable('There is no flip-flop that can be scanned');

    const onChains = after.scan.chains.reduce((sum, { length }) => sum + length, 0);
    const longest = after.scan.chains.reduce((most, { length }) => Math.max(most, length), 0);
    const shifts = phasesOf(slices, longest).reduce((sum, length) => sum + length);
    const onPaths = slices.reduce((sum, { length }) => sum + length, 0);
    const used = [...new Set(plan.paths.map(([{ configuration }]) => configuration))];
    const paths = plan.paths.map((steps) => ({
      test: layout[used.indexOf(steps[0].configuration)].test,
      width: steps[0].from.bits.length,
      words: [steps[0].from, ...steps.map(({ to }) => to)].map(({ name }) => name),
      links: steps.map(describe),
      integrityCycles: 2 * (steps.length - 1) + 5,
    }));
    const why = !registers.length
      ? 'no flip-flops are named as the bits of a bus'
      : words.length
        ? 'no path costs fewer gates than ordinary scan'
        : 'no register has an input and an output that are as wide as it is';
    const given = new GivenCells(context, start);
    const cellsOf = ({ kind, bits }: Word): string[] =>
      bits.map((bit) => (kind === 'register' ? stateName(design, bit) : design.ports[bit].name));
    return {
      revision,
      data: { paths, added, shifts, flipFlopsOnPaths: onPaths, flipFlopsOnChains: onChains, isOptimal: plan.isOptimal },
      figures: [
        {
          label: 'Shifts for a load',
          value: `${grouped(shifts)}, against ${grouped(onPaths + onChains)} in one ordinary chain`,
          isHeadline: true,
        },
        {
          label: 'Flip-flops',
          value: `${grouped(onPaths)} on ${plural(paths.length, 'path')}, ${grouped(onChains)} on ordinary chains`,
        },
        {
          label: 'Gates for the paths',
          value: `${plural(added.masks, 'mask')}, ${plural(added.selects, 'select gate')}, ${plural(added.muxes, 'mux', 'muxes')} and ${grouped(added.shared)} on the test signals, against ${plural(onPaths, 'scan mux', 'scan muxes')}`,
        },
      ],
      tables: [
        {
          title: 'Scan paths',
          columns: ['Path', 'Test signal', 'Width', 'From', 'To', 'By'],
          rows: plan.paths.flatMap((steps, path) =>
            steps.map((step) => ({
              cells: [path + 1, paths[path].test, paths[path].width, step.from.name, step.to.name, describe(step)],
              location: given.locationOf(cellsOf(step.to)[0]),
            })),
          ),
        },
      ].filter(({ rows }) => rows.length),
      notes: [
        ...(paths.length ? [] : [`The result is ordinary scan, with no orthogonal path: ${why}.`]),
        ...(plan.isOptimal ? [] : ['The search for paths was cut short, so cheaper ones may exist.']),
        ...notes,
      ],
      annotations: () =>
        given.annotations(
          plan.paths.flatMap((steps, path) =>
            steps.flatMap((step) =>
              cellsOf(step.to).map((name): [string, string] => [
                name,
                `Orthogonal scan: ${paths[path].words.join(' → ')}. Into ${step.to.name} by ${describe(step)}`,
              ]),
            ),
          ),
        ),
      test: () => testOf(context, built, model),
    };
  },
});

export const orthogonal: typeof insertion = {
  ...insertion,
  run: (context, options) =>
    options.graph === undefined ? insertion.run(context, options) : bindingResult(context, options.graph),
};

interface Built {
  revision: Revision;
  plan: Plan<Word, Link>;
  layout: Configuration[];
  added: Added;
  slices: Traced['slices'];
  notes: string[];
}

/** Plans, edits, and proves every link in the netlist as it is read back. */
function build(
  context: JobContext,
  start: Revision,
  words: Word[],
  found: Link[],
  { configurations, ownLinks }: { configurations: number; ownLinks: boolean },
): Built {
  const { monitor } = context;
  const notes: string[] = [];
  const banned = new Set<Link | Word>();
  for (let attempt = 1; ; attempt++) {
    monitor.progress(0.25, 'Choosing and proving the paths');
    const isLast = attempt === MOST_PLANS;
    const links = isLast ? [] : found.filter((link) => !banned.has(link));
    const plan = planPaths(
      connectivityGraph(words, links, (word) => !ownLinks && !isLast && !banned.has(word)),
      configurations,
      monitor,
    );
    const revision = start.fork();
    let edit: Pick<Built, 'layout' | 'added'> = { layout: [], added: { masks: 0, selects: 0, muxes: 0, shared: 0 } };
    try {
      if (plan.paths.length) edit = revision.apply((logic) => applyPlan(logic, plan));
    } catch (error) {
      const outputs = words.filter((word) => word.kind === 'output' && !banned.has(word));
      if (!(error instanceof CannotEdit) || !outputs.length) throw error;
      notes.push(`No output gets a mux, since ${error.message}.`);
      for (const output of outputs) banned.add(output);
      continue;
    }
    const inserted = revision.apply((logic) => insertScan(logic));
    const { slices, broken, missing } = traceLayout(revision.analysis.whole(), edit.layout);
    if (missing.length) throw new Unsuitable(`${missing[0]} cannot be found again by its name`);
    if (!broken.length) return { revision, plan, ...edit, slices, notes: [...notes, ...inserted.notes] };
    const used = [...new Set(plan.paths.map(([{ configuration }]) => configuration))];
    for (const { configuration, shifting, path, place } of broken) {
      const step = plan.paths.filter(([first]) => first.configuration === used[configuration])[path][place - 1];
      const failed = configuration === shifting ? step : plan.holds.find(({ to }) => to === step.to);
      banned.add(failed?.link ?? step.to);
    }
    notes.push(`A plan was given up: ${broken[0].message}.`);
  }
}

function criticalPins({ analysis, monitor }: JobContext, model: ScanModel, words: Word[]): (pin: number) => boolean {
  const timing = words.length ? new Timing(model, analysis.project.library, { margin: 1 }, monitor) : undefined;
  return (pin) => [0, 1].some((edge) => timing?.isCritical(pin * 2 + edge, lambdaOption.default as number));
}

function describe({ link }: Step<Word, Link>): string {
  if (!link) return 'a new mux';
  const count = (wanted: string): number => link.forces.filter(({ kind }) => kind === wanted).length;
  const parts = [
    count('select') && plural(count('select'), 'forced select'),
    count('mask') && plural(count('mask'), 'mask'),
    link.held.length && plural(link.held.length, 'held input'),
  ].filter(Boolean);
  return parts.length ? parts.join(', ') : 'a wire';
}

async function testOf(
  context: JobContext,
  { revision: { analysis }, plan, layout, slices }: Built,
  before: ScanModel,
): Promise<Tested> {
  const { monitor, helpers, seed } = context;
  const baseline = (await ordinaryScan(context)).cost;
  if (!slices.length) {
    const { cost, program, session, patterns } = await serialTest(context, analysis);
    return { cost, baseline, program, patterns: { configurations: [], ...scanPatterns(toProgram(session, patterns, [])) } };
  }
  const { design, settings } = analysis.whole();
  const model = new ScanModel(design, settings, slices);
  const session = new Session(model, { protocol: SINGLE_CAPTURE, effort: 'normal', monitor, helpers });
  const patterns = session.generate({ seed, fill: 'random', detections: 1 });
  stopIfCancelled(monitor);
  const { testCoverage } = coverageOf(countFaults(await session.grade(patterns)), 0);
  const test = toProgram(session, patterns, []);
  const contrary = new Map<string, Bit>();
  for (const { net, level } of plan.paths
    .flat()
    .flatMap(({ link }) => link?.forces.filter(({ kind }) => kind === 'select') ?? []))
    if (before.design.portOf(net) >= 0) contrary.set(before.design.ports[before.design.portOf(net)].name, level ? 0 : 1);
  const tester = new OrthogonalTester({ model, layout, slices, test, contrary });
  tester.testIntegrity();
  const integrityCycles = tester.program.cycles;
  tester.testLogic();
  const { program } = tester;
  const normalMode = Object.fromEntries([
    ...layout.map(({ test: name }) => [name, 0] as const),
    ...[...model.setup.scanEnables, ...model.setup.constants].map(({ name, value }) => [name, value ? 0 : 1] as const),
  ]);
  return {
    cost: costOf(context, {
      analysis,
      program,
      normalMode,
      patterns: patterns.length,
      testCoverage,
      coverageOf: 'stuck-at, estimated',
    }),
    baseline,
    program,
    patterns: { configurations: layout, integrityCycles, ...scanPatterns(test) },
    data: { integrityCycles },
    notes: [
      'Coverage is an estimate: it takes each load and unload to be right, though a fault in the data path can also disturb the shifting.',
    ],
  };
}
