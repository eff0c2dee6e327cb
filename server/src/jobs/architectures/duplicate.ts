import type { Split } from '../../architectures/duplicate/candidates.js';
import { Duplicator } from '../../architectures/duplicate/copy.js';
import { byCones, byConflict, defaultBudget, RANKINGS } from '../../architectures/duplicate/select.js';
import { syndromesOf, type Syndrome } from '../../architectures/duplicate/syndrome.js';
import { Unsuitable } from '../../architectures/shared/structure.js';
import { toProgram } from '../../atpg/files/program.js';
import { addTo } from '../../base/groups.js';
import { stopIfCancelled } from '../../base/monitor.js';
import { grouped, listOf, plural } from '../../base/text.js';
import { findStates, NameIndex } from '../../netlist/lookup.js';
import { pinName, rowOfCell, stateName } from '../../netlist/source-map.js';
import { insertScan } from '../../scan/insert.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { TestLogic } from '../../scan/test-logic.js';
import { option } from '../options.js';
import { Revision } from '../revision.js';
import { defineArchitecture } from './architecture.js';
import { ordinaryScan, serialTest } from './cost.js';
import { GivenCells, statesNamed } from './flip-flop-names.js';
import { scanPatterns } from './scan-patterns.js';

/** How many copies get their syndromes worked out, and how many candidates a line in the editor. */
const [MOST_SYNDROMES, MOST_ANNOTATED] = [5, 500];

export const duplicate = defineArchitecture({
  id: 'duplicate',
  title: 'Register duplication',
  summary: 'copy the flip-flops whose loads need opposite values in test, for fewer patterns',
  options: {
    budget: option.integer(1, 1e6, undefined, 'the most copies (default: 2% of the flip-flops, and at least one)'),
    rank: option.choice(RANKINGS, 'cones', 'which come first: the sources of hard nets, or the most conflict'),
    only: option.list('copy just this flip-flop; * matches anything'),
  },
  transform(context, { budget: given, rank, only }) {
    const { monitor } = context;
    monitor.progress(0.01, 'Measuring conflicts');
    const revision = new Revision(context);
    const model = revision.analysis.whole();
    const { design } = model;
    const duplicator = new Duplicator(new TestLogic(model, context.analysis.project.library));
    const skipped = new Map<string, string[]>();
    const candidates = (only.length ? statesNamed(revision, only) : model.flipFlops()).flatMap((state) => {
      const candidate = duplicator.candidate(state);
      if (typeof candidate !== 'string') return candidate;
      if (only.length) throw new Unsuitable(`${stateName(design, state)} ${candidate}, so it cannot be copied`);
      addTo(skipped, candidate, stateName(design, state));
      return [];
    });
    const reasons = [...skipped].map(([reason, names]) => `${listOf(names)}: ${names.length > 1 ? 'each ' : ''}${reason}`);
    if (!candidates.length)
      throw new Unsuitable(
        reasons.length ? `No flip-flop can be copied. ${reasons.join('. ')}` : 'There is no flip-flop to copy',
      );
    const budget = given ?? (only.length ? candidates.length : defaultBudget(model));
    const ranked = rank === 'cones' && !only.length ? byCones(model, candidates, monitor) : byConflict(model, candidates);
    const splits = ranked.slice(0, budget).map((candidate) => (stopIfCancelled(monitor), duplicator.split(candidate)));

    monitor.progress(0.1, 'Writing the copies');
    const names = revision.apply((logic) => duplicator.apply(logic, splits));
    const { notes } = revision.apply((logic) =>
      insertScan(logic, model.scan.hasScan ? { only: findStates(logic.model.design, names) } : {}),
    );
    const copies = splits.map((split, index) => ({
      flipFlop: stateName(design, split.state),
      copy: names[index],
      fanout: split.branches.length,
      reconvergent: split.reconvergent,
      conflict: Math.round(split.conflict),
      conflictAfter: Math.round(split.conflictAfter),
      moved: split.moved.map(({ pin }) => pinName(design, pin)),
    }));
    const cells = new GivenCells(context, revision);
    return {
      revision,
      data: { budget, candidates: candidates.length, copies, skipped: Object.fromEntries(skipped) },
      figures: [{ label: 'Copies', value: `${grouped(copies.length)}, of ${plural(candidates.length, 'candidate')}` }],
      tables: [
        {
          title: 'Copies',
          columns: ['Flip-flop', 'Fanout', 'Reconvergent', 'Conflict', 'After', 'Loads moved to the copy'],
          rows: copies.map(({ flipFlop, fanout, reconvergent, conflict, conflictAfter, moved }) => ({
            cells: [flipFlop, fanout, reconvergent, conflict, conflictAfter, listOf(moved)],
            location: cells.locationOf(flipFlop),
          })),
        },
      ],
      notes: [
        ...(model.scan.hasScan ? [] : ['Ordinary scan was inserted too.']),
        ...notes,
        ...reasons.map((reason) => `Not copied: ${reason}.`),
        'Conflicts are estimates from the structure, counted in faults. Patterns in which a copy differs from its flip-flop test states that never occur in normal mode.',
      ],
      annotations: () =>
        cells.annotations(
          ranked
            .slice(0, MOST_ANNOTATED)
            .map((candidate) => [stateName(design, candidate.state), describe(duplicator.split(candidate))]),
        ),
      async test() {
        const before = await ordinaryScan(context);
        const { cost, program, session, patterns } = await serialTest(context, revision.analysis);
        // A cell that an expression implies is known by a number, which the edits change.
        const pins = splits
          .slice(0, MOST_SYNDROMES)
          .flatMap(({ branches, moved }) => [branches.filter((branch) => !moved.includes(branch)), moved])
          .flatMap((side) => side.find(({ pin }) => rowOfCell(design, design.pinCell[pin]) >= 0) ?? [])
          .map(({ pin }) => pinName(design, pin));
        const syndromes = syndromesAt(pins, [before.session.scan, session.scan], context.seed);
        const change = (key: 'patterns' | 'testerCycles'): string => {
          const share = (100 * (cost[key] - before.cost[key])) / Math.max(1, before.cost[key]);
          return `${grouped(before.cost[key])} before, ${grouped(cost[key])} after (${share > 0 ? '+' : ''}${share.toFixed(1)}%)`;
        };
        const gains = cost.testerCycles < before.cost.testerCycles;
        const coverage = cost.testCoverage > before.cost.testCoverage ? ', though its coverage is higher' : '';
        return {
          cost,
          baseline: before.cost,
          program,
          patterns: scanPatterns(toProgram(session, patterns, [])),
          data: { gains, syndromes },
          figures: [
            { label: 'Patterns', value: change('patterns'), isHeadline: true },
            { label: 'Tester cycles', value: change('testerCycles') },
          ],
          tables: [
            {
              title: 'Vectors that detect the faults of a load on each side',
              columns: ['Pin', 'Fault', 'Before', 'After'],
              rows: syndromes.map(({ pin, stuckAt, before, after }) => ({
                cells: [pin, `stuck-at-${stuckAt}`, spelled(before), spelled(after)],
              })),
            },
          ],
          notes: gains
            ? []
            : [`There is no gain in test time on this design: the test is no shorter with the copies${coverage}.`],
        };
      },
    };
  },
});

function describe({ branches, reconvergent, conflict, conflictAfter }: Split): string {
  return `Duplication: fanout ${branches.length}, ${plural(reconvergent, 'reconvergent branch', 'reconvergent branches')}, conflict about ${grouped(Math.round(conflict))} (${grouped(Math.round(conflictAfter))} with a copy)`;
}

/** Of both faults on each pin that has the same name in the two netlists. */
function syndromesAt(
  pins: string[],
  models: ScanModel[],
  seed: number,
): { pin: string; stuckAt: number; before: Syndrome; after: Syndrome }[] {
  const lookups = models.map(({ design }) => new NameIndex(design));
  const faults = pins
    .filter((pin) => lookups.every((names) => names.pin(pin) >= 0))
    .flatMap((pin) => [0, 1].map((stuckAt) => ({ pin, stuckAt })));
  const [before, after] = models.map((model, side) =>
    syndromesOf(
      model,
      faults.map(({ pin, stuckAt }) => lookups[side].pin(pin) * 2 + stuckAt),
      seed,
    ),
  );
  return faults.map((fault, index) => ({ ...fault, before: before[index], after: after[index] }));
}

function spelled({ detecting, vectors, isSampled }: Syndrome): string {
  return `${grouped(detecting)} of ${grouped(vectors)}${isSampled ? ', sampled' : ''}`;
}
