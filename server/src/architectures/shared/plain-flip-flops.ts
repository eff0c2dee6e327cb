import type { Bit } from '../../base/logic.js';
import { isSensitized } from '../../netlist/cell-function.js';
import { cellPlace, stateName } from '../../netlist/source-map.js';
import { racingClocks } from '../../scan/domains.js';
import { holding } from '../../scan/setup.js';
import { shiftOutputPin } from '../../scan/stitch.js';
import type { TestLogic } from '../../scan/test-logic.js';
import { Unsuitable } from './structure.js';
import { dataPinOf } from '../../scan/scan-cells.js';

export interface PlainFlipFlops {
  states: number[];
  /** The ports that clock them, and the level of those before the edge that loads. */
  clocks: number[];
  off: Bit;
}

/** The flip-flops to scan, for an architecture that loads them all in its own way and captures with one edge. Throws `Unsuitable`. */
export function plainFlipFlops({ model, editor }: TestLogic, architecture: string): PlainFlipFlops {
  const { design, setup, scan, scanFlipFlops: states } = model;
  const refuse = (state: number, why: string): never => {
    throw new Unsuitable(
      `${stateName(design, state)} ${why}, which does not suit ${architecture}`,
      cellPlace(design, design.stateCell[state]),
    );
  };
  for (let state = 0; state < design.stateCount; state++)
    if (design.elementOf(state).kind === 'latch') refuse(state, 'is a latch or a clock gate');
  if (!states.length) {
    const unknown = design.types.find(({ origin, kind }) => origin === 'unknown' && kind !== 'physical');
    throw new Unsuitable(
      `There is no flip-flop for ${architecture}${unknown ? `. ${unknown.name} is not defined: give the library` : ''}`,
    );
  }
  for (const state of model.pipelines) refuse(state, 'delays the scan enable');
  if (scan.hasScan && scan.chains.reduce((sum, { length }) => sum + length, 0) !== states.length)
    throw new Unsuitable(
      'The scan chains that the design has are not whole. Mend them first, or start from the netlist without scan',
    );
  const quiet = setup.capture.with(holding(setup.resets));
  const racing = racingClocks(model);
  const clocks = new Set<number>();
  let off: Bit | undefined;
  for (const state of states) {
    const cell = design.stateCell[state];
    const { clock, clear, preset } = design.elementOf(state);
    const obstacle = editor.obstacleTo(cell);
    if (obstacle) throw new Unsuitable(`${stateName(design, state)} ${obstacle}`, cellPlace(design, cell));
    if (design.typeOf(cell).states.length > 1) refuse(state, 'is part of a multi-bit cell');
    if (shiftOutputPin(model, state) < 0 || !dataPinOf(model.tied, state)) refuse(state, 'has no plain data input and output');
    const copied = isSensitized(clock.free) ? setup.capture.copiedBy(cell, clock) : -1;
    const source = copied < 0 ? -1 : setup.capture.sourceOf(copied);
    if (!setup.clocks.some(({ net }) => net === source >> 1))
      refuse(state, 'has a clock that does not come straight from an input');
    clocks.add(design.portOf(source >> 1));
    off ??= source & 1 ? 1 : 0;
    if (off !== (source & 1)) refuse(state, `loads on the other clock edge than ${stateName(design, states[0])}`);
    if (racing[state]) refuse(state, 'takes data from another clock that is not declared balanced with its own');
    if (model.dataInputsOf(state).some((node) => model.clocked[node])) refuse(state, 'has a clock in the logic of its data');
    if ([clear, preset].some((control) => control && quiet.residual(cell, control).value !== 0))
      refuse(state, 'has a set or reset that the inputs cannot hold off');
  }
  if (clocks.size > 1 && model.settings.pulseClocks === 'one-at-a-time')
    throw new Unsuitable(`The settings pulse one clock at a time, and ${architecture} captures with all of them`);
  return { states, clocks: [...clocks], off: off ?? 0 };
}
