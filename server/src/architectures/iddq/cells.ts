import { isSensitized } from '../../netlist/cell-function.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { FLOW_TABLES, type FlowTable } from './flow-table.js';

export interface CheckedCell {
  state: number;
  table: FlowTable;
  /** For each input of the table, the literal of the design that it is: `node << 1 | inverted`. */
  inputs: number[];
}

/** The storage on the chains, in shift order. A cell with a function that no table describes, such as an enable, is left out. */
export function checkedCells(model: ScanModel): { cells: CheckedCell[]; leftOut: number[] } {
  const states = model.scan.chains.flatMap(({ elements }) => elements.map(({ state }) => state));
  const found = states.map((state) => cellOf(model, state));
  return { cells: found.flatMap((cell) => cell ?? []), leftOut: states.filter((_, index) => !found[index]) };
}

function cellOf(model: ScanModel, state: number): CheckedCell | undefined {
  const { design, tied } = model;
  const cell = design.stateCell[state];
  const { kind, clock, next, scan } = design.elementOf(state);
  const literalOf = ({ live, senses }: typeof clock.free): number => (design.nodeOf(cell, live[0]) << 1) | Number(senses[0] < 0);
  const [gate, loaded] = [tied.residual(cell, clock), tied.residual(cell, next)];
  if (!isSensitized(gate)) return undefined;
  if (scan) {
    const [working, shifting] = [1 - scan.active, scan.active].map((level) => next.given({ [scan.enable]: level }));
    if (!isSensitized(working)) return undefined;
    const enable = (design.nodeOf(cell, scan.enable) << 1) | (1 - scan.active);
    return { state, table: FLOW_TABLES.muxed[kind], inputs: [literalOf(gate), enable, literalOf(working), literalOf(shifting)] };
  }
  if (!isSensitized(loaded)) return undefined;
  const data = literalOf(loaded);
  const mux = muxBefore(model, data);
  return { state, table: FLOW_TABLES[mux ? 'muxed' : 'plain'][kind], inputs: [literalOf(gate), ...(mux ?? [data])] };
}

/** T, d and s of a multiplexer that is one gate and feeds the cell directly. With it, a plain flip-flop is a mux-D cell. */
function muxBefore({ design, setup: { shift, capture } }: ScanModel, data: number): number[] | undefined {
  const driver = design.driverOf(data >> 1);
  const output = driver < 0 ? undefined : design.definitionOf(driver).function;
  if (output?.variables.length !== 3) return undefined;
  const nodeOf = (variable: number): number => design.nodeOf(design.pinCell[driver], variable);
  for (const select of output.variables) {
    const level = shift.values[nodeOf(select)];
    const sides = [1 - level, level].map((each) => output.given({ [select]: each }));
    if (level + capture.values[nodeOf(select)] !== 1 || !sides.every(isSensitized) || sides[0].live[0] === sides[1].live[0])
      continue;
    const [d, s] = sides.map(({ live, senses }) => ((nodeOf(live[0]) << 1) | Number(senses[0] < 0)) ^ (data & 1));
    return [(nodeOf(select) << 1) | (1 - level), d, s];
  }
  return undefined;
}
