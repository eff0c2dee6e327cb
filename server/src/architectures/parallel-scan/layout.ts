import { addTo, indices } from '../../base/groups.js';
import type { Side } from './conflicts.js';
import type { Grouping } from './groups.js';

export interface Layout {
  /** By row and column: a cell, or -1 for a dummy. */
  grid: number[][];
  /** By column: the number of its scan input, and of its scan output. */
  inputOf: number[];
  outputOf: number[];
}

/** Each row gets `lanes` groups side by side. Leftover cells take the places of missing groups, and then columns of their own. */
export function layOut({ size, groups, leftover }: Grouping, lanes: number, side: Side): Layout {
  const width = Math.min(lanes, groups.length);
  const rows = Math.ceil(groups.length / width);
  const spare = rows * width - groups.length;
  const slots = [...groups, ...leftover.slice(0, spare).map((cell) => [cell])];
  const alone = leftover.slice(spare);
  const extra = Math.ceil(alone.length / rows);
  const columns = indices(width * size + extra);
  const shared = columns.map((column) => (column < width * size ? Math.floor(column / size) : column - width * (size - 1)));
  const cellAt = (row: number, column: number): number | undefined =>
    column < width * size
      ? slots.at(row * width + shared[column])?.at(column % size)
      : alone.at(row * extra + column - width * size);
  return {
    grid: indices(rows).map((row) => columns.map((column) => cellAt(row, column) ?? -1)),
    inputOf: side === 'outputs' ? columns : shared,
    outputOf: side === 'inputs' ? columns : shared,
  };
}

export function portCount(portOf: number[]): number {
  return portOf[portOf.length - 1] + 1;
}

/** By port: the cells of one row that are on it. */
export function cellsByPort(row: number[], portOf: number[]): Map<number, number[]> {
  const cells = new Map<number, number[]>();
  row.forEach((cell, column) => cell >= 0 && addTo(cells, portOf[column], cell));
  return cells;
}

/** The cells that are written with one value, and those that are read as one. */
export function sharingOf({ grid, inputOf, outputOf }: Layout): { tied: number[][]; merged: number[][] } {
  const lists = (portOf: number[]): number[][] => grid.flatMap((row) => [...cellsByPort(row, portOf).values()]);
  return { tied: lists(inputOf), merged: lists(outputOf) };
}
