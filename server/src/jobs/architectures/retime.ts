import { applyMoves, stripScan } from '../../architectures/retime/apply.js';
import { TIE } from '../../architectures/retime/criticality.js';
import { muxDelays } from '../../architectures/retime/estimates.js';
import { MOST_MOVES } from '../../architectures/retime/hints.js';
import { MoveFinder, type Moves, type MuxMove } from '../../architectures/retime/moves.js';
import { MOVE_KINDS, Search, type Trial } from '../../architectures/retime/search.js';
import { Unsuitable } from '../../architectures/shared/structure.js';
import { toProgram } from '../../atpg/files/program.js';
import { listOf, nanoseconds, plural, rounded } from '../../base/text.js';
import { CannotEdit } from '../../netlist/edit/module-changes.js';
import { isUserCell } from '../../netlist/cell-type.js';
import { stateName } from '../../netlist/source-map.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { holding } from '../../scan/setup.js';
import { TestLogic } from '../../scan/test-logic.js';
import { Delays } from '../../timing/delays.js';
import { Timing } from '../../timing/timing.js';
import type { JobContext } from '../job.js';
import { option } from '../options.js';
import { Revision } from '../revision.js';
import { timingInputs, timingOptions, type TimingOptions } from '../timing-inputs.js';
import { defineArchitecture } from './architecture.js';
import { ordinaryScan, serialTest, withScan } from './cost.js';
import { GivenCells, statesNamed } from './flip-flop-names.js';
import { scanPatterns } from './scan-patterns.js';

const MOST_ROWS = 200;

export const retime = defineArchitecture({
  id: 'retime',
  title: 'Scan retiming',
  summary: 'take the delay of scan muxes and scan loads off the critical paths',
  options: {
    moves: option.choice(MOVE_KINDS, 'both', 'which moves the search may make'),
    maxMoves: option.integer(1, 1000, MOST_MOVES, 'the most flip-flops to change'),
    mux: option.list('no search: move the scan mux of this flip-flop behind it; * matches anything'),
    fanout: option.list('no search: give this flip-flop a twin that drives the chain; * matches anything'),
    sdf: timingOptions.sdf,
    sdc: timingOptions.sdc,
    delays: { ...timingOptions.delays, help: 'a model of gate delays (default: Liberty tables, else fan-out)' },
  },
  transform(context, options) {
    const { monitor, analysis } = context;
    monitor.progress(0.01, 'Timing the design');
    const hadScan = analysis.whole().scan.hasScan;
    const scanned = withScan(context);
    const model = scanned.analysis.whole();
    if (!model.scan.chains.length)
      throw new Unsuitable(
        `There is no ${hadScan ? 'whole scan chain' : 'flip-flop that can be scanned'}, so there is nothing to retime`,
      );
    const time = timerOf(context, model, options);
    const logic = new TestLogic(model, analysis.project.library);
    const finder = new MoveFinder(logic);
    const attempt = (moves: Moves): Trial & { revision: Revision } => {
      const revision = scanned.fork();
      revision.apply((each) => applyMoves(each, finder, moves));
      if (shapeOf(revision.analysis.whole()) !== shapeOf(model))
        throw new CannotEdit(
          'The chains could not be traced after the moves. Name the scan enable and the chains in scanlens.json',
        );
      return { moves, revision, timing: time(revision) };
    };
    const start = { moves: { mux: [], fanout: [] }, revision: scanned, timing: time(scanned) };
    const isNamed = options.mux.length + options.fanout.length > 0;
    const refusals = new Set<string>();
    const search = new Search(isNamed ? attempt(namedMoves(scanned, finder, options)) : start, {
      finder,
      kinds: options.moves,
      mostMoves: options.maxMoves,
      monitor,
      addedBy: (state) => muxDelays(start.timing, logic, state, finder.mux(state) as MuxMove).added,
      attempt(moves) {
        try {
          return attempt(moves);
        } catch (error) {
          if (!(error instanceof CannotEdit)) throw error;
          return void refusals.add(`A move was given up: ${error.message}.`);
        }
      },
    });
    if (!isNamed) search.run();
    const { moves, revision, timing } = search.best;
    const blocked = isNamed ? [] : search.blocked();
    const count = moves.mux.length + moves.fanout.length;
    const reasons = `${blocked
      .slice(0, 3)
      .map(({ endpoint, reason }) => `${endpoint} ${reason}`)
      .join('; ')}${blocked.length > 3 ? `; and ${blocked.length - 3} more` : ''}`;
    const noGain = `No move shortens the period of ${nanoseconds(timing.leastPeriod)} with scan (${timing.basis})${reasons && ': '}${reasons}`;
    if (!count && !hadScan) throw new Unsuitable(noGain);

    const bare = hadScan ? scanned.fork() : new Revision(context);
    if (hadScan) bare.apply((each) => stripScan(each, finder));
    const periods = {
      withoutScan: time(bare).leastPeriod,
      withScan: start.timing.leastPeriod,
      withMuxMoves: isNamed ? undefined : search.withMuxesOnly.timing.leastPeriod,
      retimed: timing.leastPeriod,
    };
    const after = revision.analysis.whole();
    const added = {
      flipFlops: after.flipFlops().length - model.flipFlops().length,
      cells: after.design.cellsWhere(isUserCell).length - model.design.cellsWhere(isUserCell).length,
    };
    const named = {
      mux: moves.mux.map((state) => stateName(model.design, state)),
      fanout: moves.fanout.map((state) => stateName(model.design, state)),
    };
    const moved: [string, string][] = [
      ...named.mux.map((name): [string, string] => [name, 'scan mux moved behind it']),
      ...named.fanout.map((name): [string, string] => [name, 'scan load moved to a twin']),
    ];
    const given = new GivenCells(context, scanned);
    const notes = [
      ...(count ? [] : [`${noGain}. Nothing was changed.`]),
      ...(periods.retimed > periods.withScan + TIE ? ['The moves that were asked for lengthen the period.'] : []),
      ...(hadScan
        ? ['The period without scan is that of this netlist with its scan muxes taken out.']
        : ['Ordinary scan was inserted first.']),
      ...start.timing.notes,
      ...(timing.source === 'sdf'
        ? [
            'New cells have no SDF entries, so their delays are estimates from Liberty, and a lighter load on an old cell shows no gain.',
          ]
        : []),
      ...(moves.mux.length
        ? ['Periods are for normal mode. For launch on capture, the delayed scan enable must also reach its muxes at speed.']
        : []),
      ...(moves.fanout.length
        ? ['What a split flip-flop captures is not shifted out, only what its twin does. Patterns of depth 2 test the rest.']
        : []),
      ...refusals,
    ];
    return {
      revision,
      data: { periods, delaySource: timing.source, moves: named, added, blocked },
      figures: [
        { label: 'Period after retiming', value: `${nanoseconds(periods.retimed)} (${timing.basis})`, isHeadline: true },
        { label: 'With ordinary scan', value: nanoseconds(periods.withScan) },
        { label: 'Without scan', value: nanoseconds(periods.withoutScan) },
        { label: 'Moves', value: `${plural(moves.mux.length, 'mux', 'muxes')}, ${plural(moves.fanout.length, 'fanout')}` },
        { label: 'Added', value: `${plural(added.cells, 'cell')}, with ${plural(added.flipFlops, 'flip-flop')}` },
      ],
      tables: [
        {
          title: 'Moves',
          columns: ['Flip-flop', 'Move'],
          rows: moved.map((cells) => ({ cells, location: given.locationOf(cells[0]) })),
        },
        {
          title: 'Critical endpoints that are left',
          columns: ['Endpoint', 'Period', 'Why'],
          total: blocked.length,
          rows: blocked.slice(0, MOST_ROWS).map(({ endpoint, period, reason }) => ({
            cells: [endpoint, rounded(period), reason],
            location: given.locationOf(endpoint),
          })),
        },
      ].filter(({ rows }) => rows.length),
      notes,
      annotations: () =>
        given.annotations(
          [
            ...moved,
            ...blocked.map(({ endpoint, reason }): [string, string] => [endpoint, `ends a critical path, and ${reason}`]),
          ].map(([name, text]) => [name, `Retiming: ${text}`]),
        ),
      async test() {
        const delays = timing.source === 'sdf' || timing.source === 'liberty' ? undefined : timing.source;
        const baseline = (await ordinaryScan(context, { delays })).cost;
        const { cost, program, session, patterns } = await serialTest(context, revision.analysis, delays);
        // The shared measure knows neither the SDF and SDC files nor that the delayed enable is still in normal mode.
        return {
          cost: { ...cost, period: periods.retimed, periodBasis: timing.basis },
          baseline: { ...baseline, period: periods.withScan, periodBasis: timing.basis },
          program,
          patterns: scanPatterns(toProgram(session, patterns, [])),
        };
      },
    };
  },
});

/** Times revisions of a design in normal mode. */
function timerOf(context: JobContext, { design }: ScanModel, options: TimingOptions): (revision: Revision) => Timing {
  const { library } = context.analysis.project;
  const inputs = timingInputs(context, options);
  const { hasTables } = new Delays(design, library);
  if (inputs.sdf && !hasTables)
    throw new Unsuitable(
      'An SDF file has no delays for new cells. Give a Liberty file with timing too, or choose a gate model with --delays',
    );
  const model = inputs.model ?? (hasTables ? undefined : 'fan-out');
  return ({ analysis }) => {
    const scan = analysis.whole();
    const { scanEnables, constants, retimed } = scan.setup;
    const held = new Map(holding([...scanEnables, ...constants.filter(({ net }) => scan.design.portOf(net) >= 0)], true));
    for (const { select, shifting } of retimed.values()) held.set(scan.design.netCount + select, shifting ? 0 : 1);
    // Any period will do where none is stated, and giving one saves the sweep that would look for it.
    return new Timing(scan, library, { ...inputs, model, constants: held, period: inputs.sdc ? undefined : 1 }, context.monitor);
  };
}

function namedMoves(scanned: Revision, finder: MoveFinder, names: Record<keyof Moves, string[]>): Moves {
  const { design } = finder.model;
  const moves = { mux: statesNamed(scanned, names.mux), fanout: statesNamed(scanned, names.fanout) };
  const twice = moves.mux.filter((state) => moves.fanout.includes(state)).map((state) => stateName(design, state));
  if (twice.length)
    throw new Unsuitable(`A flip-flop can take only one of the two moves, and both are asked of ${listOf(twice)}`);
  for (const kind of ['mux', 'fanout'] as const) {
    for (const state of moves[kind]) {
      const move = finder[kind](state);
      if (typeof move === 'string')
        throw new Unsuitable(`${stateName(design, state)} ${move}, so its scan ${kind} cannot be moved`);
    }
  }
  return moves;
}

/** What retiming must leave as it is. */
function shapeOf({ design, scan: { chains, breaks, orphans } }: ScanModel): string {
  const ends = chains.map(({ scanIn, scanOut, length, isInverted }) => [
    design.ports[scanIn].name,
    design.ports[scanOut].name,
    length,
    isInverted,
  ]);
  return JSON.stringify([ends, breaks.length, orphans.length]);
}
