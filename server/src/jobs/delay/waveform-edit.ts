// Inserts stability checkers, and pads short paths.
import { areaOf } from '../../architectures/shared/area.js';
import { Unsuitable } from '../../architectures/shared/structure.js';
import { checkersOf, insertCheckers, quietConstants, requireOneEdge } from '../../architectures/waveform/checker.js';
import { applyPadding, CLOSE, planPadding, type Padding } from '../../architectures/waveform/padding.js';
import { ShortPaths } from '../../architectures/waveform/short-paths.js';
import { checkerShortPath } from '../../architectures/waveform/structure.js';
import { writeCheckerTestbench } from '../../architectures/waveform/testbench.js';
import { grouped, nanoseconds, percent, plural, rounded } from '../../base/text.js';
import { InputError, locationOf } from '../../formats/source.js';
import { isUserCell } from '../../netlist/cell-type.js';
import type { Design } from '../../netlist/design.js';
import { nameMatcher } from '../../netlist/elaborate/elaborate.js';
import { cellName, pinName, pinPlace } from '../../netlist/source-map.js';
import { diagnosticsOf, problemFinding, type Finding } from '../../rules/findings.js';
import { Timing } from '../../timing/timing.js';
import type { JobContext, JobResult } from '../job.js';
import { report } from '../report.js';
import { Revision } from '../revision.js';
import { timingData, timingInputs } from '../timing-inputs.js';
import type { WaveformOptions } from './waveform.js';

const MOST_ROUNDS = 10;
/** In ns: by how much a path may grow from the changed loads and slews. */
const GROWTH = 5e-4;
const MOST_ROWS = 1000;

export function editForStability(context: JobContext, options: WaveformOptions): JobResult {
  const inputs = timingInputs(context, options);
  const pathsOf = ({ analysis, renamed }: Revision): ShortPaths => {
    const model = analysis.whole();
    const timing = new Timing(model, analysis.project.library, { ...inputs, constants: quietConstants(model) }, context.monitor);
    const matches = nameMatcher(options.endpoint.map((name) => renamed.get(name) ?? name));
    return new ShortPaths(
      timing,
      (pin) => !options.endpoint.length || matches(cellName(model.design, model.design.pinCell[pin])),
    );
  };
  const original = new Revision(context);
  const before = pathsOf(original);
  const { period, scan } = before.timing;
  requireOneEdge(scan);
  if (!before.watched.length)
    throw new Unsuitable(options.endpoint.length ? 'No endpoint has such a name' : 'The design has no endpoint that can change');
  if (options.checker && before.checkers) throw new Unsuitable('The design has stability checkers already');
  const share = options.window ?? (options.checker === 'on-line' ? 0.5 : 1);
  if (options.checker === 'on-line' && share >= 1) throw new InputError('An on-line --window must be under one period');
  if (context.wanted.includes('.csv')) throw new InputError('Defects are listed only by a run without --checker and --pad');
  if (context.wanted.includes('.tb.v') && !options.checker && !before.checkers)
    throw new InputError('A testbench needs --checker');

  let checkerCount = 0;
  const start = (): Revision => {
    const revision = new Revision(context);
    const { checker: mode } = options;
    const delays = inputs.sdf || inputs.sdc ? 'files' : (options.delays ?? 'default');
    if (mode)
      checkerCount = revision.apply((logic) => insertCheckers(logic, before.watched, { mode, delays, length: share * period }));
    return revision;
  };
  const checked = start();
  const unpadded = options.checker ? pathsOf(checked) : before;
  const target = unpadded.targetFor(options.target);
  const { revision, paths } = options.pad
    ? padInRounds(context, { revision: checked, paths: unpadded }, target, start, pathsOf)
    : { revision: checked, paths: unpadded };

  const { spans, timing } = paths;
  const { design } = timing;
  const [areaBefore, areaChecked, area] = [before, unpadded, paths].map((each) => areaOf(each.timing.design).area);
  const cellsIn = (each: Design): number => each.cellsWhere(isUserCell).length;
  const paddingCells = cellsIn(design) - cellsIn(unpadded.timing.design);
  const leftover = options.pad ? spans.shorterThan(target - CLOSE) : [];
  // The checked netlist is not written yet, so the finding is put on the pin as it was given.
  const given = new Map(before.watched.map((pin) => [pinName(scan.design, pin), pin]));
  const placeOf = (pin: number): ReturnType<typeof pinPlace> =>
    pinPlace(scan.design, given.get(pinName(design, pin)) ?? before.watched[0]);
  const diagnostics = diagnosticsOf(undefined, falseAlarmFindings(paths, placeOf), {}).map(({ diagnostic }) => diagnostic);
  const checkers = checkersOf(design);
  const notes = [...before.timing.notes];
  if (checkers)
    notes.push(
      `Run ${checkers.clock} ${checkers.mode === 'on-line' ? `high for ${nanoseconds(checkers.length)} of each period` : `high for ${nanoseconds(period)} and low for ${nanoseconds(checkers.length)}`}. ${checkers.alarm} holds an alarm until ${checkers.enable} falls.`,
      `The net ${checkers.window} must be balanced with the clock, and the window's alignment signed off after layout.`,
    );
  if (options.pad && inputs.sdf)
    notes.push('The SDF file does not know the new cells, so their delays are estimates from Liberty.');
  if (leftover.length)
    notes.push(
      `${plural(leftover.length, 'endpoint')} could not be brought to the target: no cell fits in the slack that is left.`,
    );
  const change = (from: number, to: number): string => `${nanoseconds(to)}${from === to ? '' : `, from ${nanoseconds(from)}`}`;
  const growth = (added: number): string => `${percent((100 * added) / (areaBefore || 1))} more area`;
  return {
    change: revision.change(),
    data: {
      edits: revision.editCount,
      checkers: checkerCount,
      window: checkers?.length ?? null,
      paddingCells,
      target: options.pad ? target : null,
      before: { area: areaBefore, shortest: before.spans.shortest, longest: before.spans.longest },
      after: { area, shortest: spans.shortest, longest: spans.longest },
      leftover: leftover.map((pin) => pinName(design, pin)),
      ...timingData(before.timing),
      diagnostics,
      notes,
    },
    write() {
      if (!checkers) throw new InputError('A testbench needs --checker');
      return [writeCheckerTestbench(timing.scan, checkers, period, context.seed)];
    },
    report: report({
      title: `${options.checker ? 'Stability checkers' : 'Padding'} in ${design.scopes[0].template.name}`,
      subtitle: `${plural(revision.editCount, 'edit')}; ${timing.basis}`,
      figures: [
        ...(options.checker
          ? [
              {
                label: `Checkers, ${options.checker}`,
                value: `${grouped(checkerCount)}, ${growth(areaChecked - areaBefore)}`,
                isHeadline: true,
              },
            ]
          : []),
        ...(options.pad
          ? [
              { label: 'Padding', value: `${plural(paddingCells, 'cell')}, ${growth(area - areaChecked)}`, isHeadline: true },
              { label: 'Target', value: nanoseconds(target) },
            ]
          : []),
        ...(spans.shortest < Infinity ? [{ label: 'Shortest path', value: change(before.spans.shortest, spans.shortest) }] : []),
        { label: 'Longest path', value: change(before.spans.longest, spans.longest) },
      ],
      tables: [
        {
          title: 'Endpoints that are still short',
          columns: ['Pin', 'Shortest, ns', 'Longest, ns'],
          total: leftover.length,
          rows: leftover.slice(0, MOST_ROWS).map((pin) => ({
            cells: [pinName(design, pin), rounded(spans.shortestTo(pin)), rounded(spans.longestTo(pin))],
            location: locationOf(placeOf(pin)),
          })),
        },
      ],
      diagnostics,
      notes,
    }),
  };
}

export function falseAlarmFindings(paths: ShortPaths, placeOf = (pin: number) => pinPlace(paths.timing.design, pin)): Finding[] {
  return paths
    .falseAlarms()
    .slice(0, 1)
    .map((pin) => problemFinding(checkerShortPath.id, { at: placeOf(pin), message: paths.describeFalseAlarms() }, 'warning'));
}

interface Stage {
  revision: Revision;
  paths: ShortPaths;
}

/**
 * A plan only estimates what new cells do to loads and slews, so each is applied and timed. What is still short is padded again.
 * A round that lengthens the longest path is taken back, and tried again with more slack in reserve.
 */
function padInRounds(
  { monitor }: JobContext,
  first: Stage,
  target: number,
  start: () => Revision,
  pathsOf: (revision: Revision) => ShortPaths,
): Stage {
  const { bounds } = first.paths.spans;
  const kept: Padding[] = [];
  let { revision, paths } = first;
  for (let round = 0, reserve = 0; round < MOST_ROUNDS && paths.spans.shortest < target - CLOSE; round++) {
    monitor.progress(0.1 + (0.9 * round) / MOST_ROUNDS, 'Padding short paths');
    const plan = planPadding(paths.paddingTask(revision.analysis.project.library, { target, bounds, reserve }), monitor);
    if (!plan.chains.size) break;
    revision.apply((logic) => applyPadding(logic, plan));
    const padded = pathsOf(revision);
    const excess = Math.max(padded.spans.longest - bounds.longest, padded.timing.leastPeriod - bounds.period);
    if (excess <= GROWTH) {
      kept.push(plan);
      paths = padded;
      continue;
    }
    reserve = Math.max(1.5 * reserve, reserve + excess);
    revision = start();
    for (const each of kept) revision.apply((logic) => applyPadding(logic, each));
  }
  return { revision, paths };
}
