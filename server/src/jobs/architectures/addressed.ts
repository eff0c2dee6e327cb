// What parallel scan and random-access scan share as jobs: ordinary patterns for the logic, and the words about them.
import { EFFORTS } from '../../atpg/effort.js';
import { READ_STYLES } from '../../architectures/shared/access-logic.js';
import { CaptureTest, spelled, type Capture } from '../../architectures/shared/capture-test.js';
import type { PlainFlipFlops } from '../../architectures/shared/plain-flip-flops.js';
import { X, type Bit } from '../../base/logic.js';
import { stopIfCancelled } from '../../base/monitor.js';
import { InputError } from '../../formats/source.js';
import { stateName } from '../../netlist/source-map.js';
import { cycleCount, SINGLE_CAPTURE } from '../../scan/capture/protocol.js';
import type { ScanModel } from '../../scan/scan-model.js';
import type { Pattern } from '../../sim/simulator.js';
import type { Analysis } from '../analysis.js';
import { coverageOptions, openSession } from '../coverage-report.js';
import type { Annotation, JobContext } from '../job.js';
import { option, type ValuesOf } from '../options.js';
import { readPatterns } from '../pattern-files.js';
import type { Revision } from '../revision.js';

export const addressedOptions = {
  read: option.choice(
    READ_STYLES,
    undefined,
    'what the read buses are made of (default: tri-state cells, if the library has one)',
  ),
  patterns: option.file('stuck-at patterns of the design in STIL or JSON (default: those of ordinary ATPG)'),
  effort: option.choice(EFFORTS, 'normal', coverageOptions.effort.help),
};

export const LOGIC_FAULTS = 'stuck-at, test logic aside';
export const MOST_ROWS = 1000;

/** The design just before the architecture went in, which the patterns are made for. */
export interface Before {
  analysis: Analysis;
  revision: Revision;
  flipFlops: PlainFlipFlops;
}

export function openCaptureTest(
  context: JobContext,
  { analysis, revision, flipFlops }: Before,
  { patterns: path, effort }: ValuesOf<typeof addressedOptions>,
  sharing?: ConstructorParameters<typeof CaptureTest>[2],
): { test: CaptureTest; patterns: Pattern[] } {
  const options = { effort, instance: undefined, force: false };
  const { session } = openSession({ ...context, analysis }, SINGLE_CAPTURE, options);
  const test = new CaptureTest(session, flipFlops, sharing);
  if (path === undefined) {
    const patterns = session.generate({ seed: context.seed, fill: 'random', detections: 1 });
    stopIfCancelled(context.monitor);
    return { test, patterns };
  }
  const file = readPatterns(context.readFile(path), SINGLE_CAPTURE, 'stuck');
  if (cycleCount(file.protocol) > 1) throw new InputError('Only patterns with a single capture cycle can be applied this way');
  // The file speaks of the design as it was given, and may have columns that this test has not.
  const given = openSession(context, file.protocol, options).session;
  const columns = new Map(
    given.model.inputs.map(({ kind, name }, column) => [
      `${kind} ${(kind === 'state' && revision.renamed.get(name)) || name}`,
      column,
    ]),
  );
  const { inputs, usual } = session.model;
  const sources = inputs.map(({ kind, name }) => columns.get(`${kind} ${name}`) ?? -1);
  const patterns = file
    .bind(given)
    .patterns.map((pattern) =>
      Uint8Array.from(sources, (column, input) => [pattern[column] ?? X, usual[input], 0].find((value) => value !== X) ?? 0),
    );
  return { test, patterns };
}

/** The levels of normal mode: the design's own test inputs off, and the new `ports` at 0. */
export function normalModeOf({ setup }: ScanModel, ports: string[]): Record<string, Bit> {
  return Object.fromEntries([
    ...[...setup.scanEnables, ...setup.constants].map(({ name, value }) => [name, value ? 0 : 1] as const),
    ...ports.map((name) => [name, 0] as const),
  ]);
}

/** By cell: the name and the cell that its flip-flop has in the design as it was given. */
export function givenCells(context: JobContext, { analysis, revision, flipFlops }: Before): { name: string; cell: number }[] {
  const given = context.analysis.whole();
  const { design } = analysis.whole();
  const cells = given.flipFlops().map((state) => ({ name: stateName(given.design, state), cell: given.design.stateCell[state] }));
  const byName = new Map(cells.map((each) => [revision.renamed.get(each.name) ?? each.name, each]));
  return flipFlops.states.map((state) => byName.get(stateName(design, state)) as (typeof cells)[number]);
}

export function hoversOf(cells: { cell: number }[], textOf: (index: number) => string): Annotation[] {
  return cells.map(({ cell }, index) => ({ cell, text: textOf(index) }));
}

export function replacedChains({ scan }: ScanModel): string[] {
  return scan.hasScan ? ['The serial chains are given up. Their ports remain, and the scan enable must stay inactive.'] : [];
}

/** The part of a pattern file that concerns the design's own ports. */
export function spelledPorts({ drive, expect }: Capture): { drive: string; expect: string } {
  return { drive: spelled(drive), expect: spelled(expect) };
}
