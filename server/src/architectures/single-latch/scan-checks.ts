// The checks of the scan state and of the shift registers.
import { indices } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import { listOf, plural } from '../../base/text.js';
import { netName, nodeName, stateName } from '../../netlist/source-map.js';
import { looksLikeScanOut } from '../../scan/port-names.js';
import type { Mode } from '../../sim/mode.js';
import type { LatchModel } from './latch-model.js';
import { atLatch, pathTo, shown, type Violation } from './level-checks.js';
import { meetingFinder } from './shared-cones.js';
import { countOn, type ScanState } from './shift-registers.js';

/** Of `latches`, those that a shift clock opens and that do not just copy a latch or an input; and scan-outs that do not copy a latch. */
export function impureShifts(model: LatchModel, scan: ScanState, latches: Iterable<number>): Violation[] {
  const { design } = model;
  const violations: Violation[] = [];
  const describe = (name: string, mode: Mode, inputs: number[]): ReturnType<Violation['describe']> => {
    const { start } = mode.fanin;
    const sources = [...new Set(inputs.flatMap((node) => mode.nearby(node, mode.fanin, 200)))].filter(
      (node) => start[node] === start[node + 1],
    );
    const what = sources.length ? `depends on ${listOf(sources.map((node) => nodeName(design, node)))}` : 'is constant';
    return {
      message: `In the scan state ${name} ${what}. It must copy the latch or the scan-in before it.`,
      related: shown(
        design,
        pathTo(mode, inputs, (node) => node === sources.at(-1)),
      ),
    };
  };
  for (const state of latches) {
    const mode = scan.shiftClocks.map((clock) => model.pulsing(clock, scan.mode)).find((each) => model.openness(each, state));
    if (mode && !scan.links.has(state))
      violations.push(atLatch(model, state, (name) => describe(name, mode, model.dataInputs(mode, state))));
  }
  // A name is only a hint, and counts for nothing once every latch is on a register.
  if (countOn(scan) === model.latches.length) return violations;
  const idle = model.pulsing(-1, scan.mode);
  design.ports.forEach(({ name, net, direction }, port) => {
    if (direction === 'output' && looksLikeScanOut(name) && idle.sourceOf(net << 1) >> 1 < design.netCount)
      violations.push({ at: { cell: port }, describe: () => describe(name, idle, [net]) });
  });
  return violations;
}

/** Shifting latches whose shift clock depends on more than its own input. */
export function* gatedShifts(model: LatchModel, scan: ScanState): Generator<Violation> {
  for (const state of scan.links.keys()) {
    const modes = scan.shiftClocks.map((clock) => model.pulsing(clock, scan.mode));
    const gated = modes.find((mode) => model.openness(mode, state) === X);
    const isShared = modes.length > 1 && modes.every((mode) => model.openness(mode, state) === 1);
    if (!gated && !isShared) continue;
    yield atLatch(model, state, (name) => {
      if (!gated) return { message: `In the scan state both shift clocks open ${name}.` };
      const { start } = gated.fanin;
      const path = pathTo(gated, model.clockInputs(gated, state), (node) => start[node] === start[node + 1]);
      const cause = path.length ? nodeName(model.design, path[0]) : 'a loop of gates';
      return {
        message: `In the scan state the clock of ${name} depends on ${cause}, and not on its clock input alone.`,
        related: shown(model.design, path),
      };
    });
  }
}

/** One finding for each run of latches that is on no register, at its head, unless another finding explains that one. */
export function* offRegisters(model: LatchModel, scan: ScanState, isExplained: (state: number) => boolean): Generator<Violation> {
  const { design } = model;
  const isOn = new Set(scan.registers.flatMap(({ latches }) => latches));
  const loose = new Set(model.latches.filter((state) => !isOn.has(state)));
  const previousOf = (state: number): number => ((scan.links.get(state) ?? 0) >> 1) - design.netCount;
  const heads = [...loose].filter((state) => !loose.has(previousOf(state)));
  // A ring has no head, and is reported at any of its latches.
  for (const state of heads.length ? heads : [...loose].slice(0, 1)) {
    if (isExplained(state)) continue;
    const why = scan.links.has(state) ? 'no shift path leads from a scan-in through it to a scan-out' : 'it has no shift path';
    yield atLatch(model, state, (name) => ({
      message: `${name} is on no shift register: ${why}. ${plural(loose.size, 'latch is', 'latches are')} on none.`,
    }));
  }
}

export function* unpairedLatches(model: LatchModel, scan: ScanState): Generator<Violation> {
  for (const { latches } of scan.registers.filter((each) => each.latches.length % 2))
    yield atLatch(model, latches[latches.length - 1], (name) => ({
      message: `${name} ends a shift register of ${plural(latches.length, 'latch', 'latches')}, so it is the L1 of no cell with an L2.`,
    }));
}

/** Logic that reads both latches of one cell in normal mode. */
export function* bothLatchesRead(model: LatchModel, scan: ScanState): Generator<Violation> {
  const { design } = model;
  const cells = scan.registers.flatMap(({ latches }) =>
    indices(latches.length >> 1).map((cell) => [latches[2 * cell], latches[2 * cell + 1]]),
  );
  const mode = model.pulsing(-1, scan.normal);
  const meetingOf = meetingFinder(
    mode,
    cells.map(([first]) => first),
    cells.map(([, second]) => second),
  );
  for (const cell of cells) {
    const meeting = meetingOf(cell[0], cell[1]);
    if (meeting === undefined) continue;
    const describe = (): ReturnType<Violation['describe']> => ({
      message: `${netName(design, meeting)} reads both ${stateName(design, cell[0])} and ${stateName(design, cell[1])}, the two latches of one cell, which a scan load leaves equal.`,
      related: cell.flatMap((state) =>
        shown(
          design,
          pathTo(mode, [meeting], (node) => node === design.netCount + state),
        ),
      ),
    });
    yield { at: { node: meeting }, describe };
  }
}
