import type { CellFunction } from '../../netlist/cell-function.js';
import type { ScanModel } from '../../scan/scan-model.js';

/** The set or the reset of one flip-flop. */
export interface AsyncControl {
  state: number;
  cell: number;
  control: CellFunction;
}

/** Those of the flip-flops that must shift, which have this value in shift. */
export function asyncControlsAt({ design, setup, scanFlipFlops }: ScanModel, value: number): AsyncControl[] {
  const found: AsyncControl[] = [];
  for (const state of scanFlipFlops) {
    const cell = design.stateCell[state];
    const { clear, preset } = design.elementOf(state);
    for (const control of [clear, preset])
      if (control && setup.shift.residual(cell, control).value === value) found.push({ state, cell, control });
  }
  return found;
}

export function statesOf(controls: { state: number }[]): number[] {
  return [...new Set(controls.map(({ state }) => state))];
}
