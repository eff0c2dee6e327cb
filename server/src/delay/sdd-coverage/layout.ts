// Where the cells lie, and which nets run side by side: from the user's files, or else made up from the logic.
import { addTo } from '../../base/groups.js';
import { quoted } from '../../base/text.js';
import { InputError, type Problem, type SourceFile, type Span } from '../../formats/source.js';
import { isUserCell } from '../../netlist/cell-type.js';
import type { Design } from '../../netlist/design.js';
import { findNet, NameIndex } from '../../netlist/lookup.js';
import type { TimingGraph } from '../../timing/graph.js';

/** By cell, each from 0 to 1 across the die. */
export interface Placement {
  x: Float64Array;
  y: Float64Array;
}

/** A column for each logic level, with its cells spread evenly in the order of the source. */
export function placeByLevel({ design, from, to, arc }: TimingGraph): Placement {
  const pinLevel = new Int32Array(design.pinNet.length);
  const cellLevel = new Int32Array(design.cellCount);
  for (let edge = 0; edge < from.length; edge++) {
    const pin = to[edge] >> 1;
    pinLevel[pin] = Math.max(pinLevel[pin], pinLevel[from[edge] >> 1] + Number(arc[edge] >= 0));
    if (arc[edge] >= 0) cellLevel[design.pinCell[pin]] = Math.max(cellLevel[design.pinCell[pin]], pinLevel[pin]);
  }
  const columns = new Map<number, number[]>();
  for (const cell of design.cellsWhere(({ kind }) => kind !== 'port')) addTo(columns, cellLevel[cell], cell);
  const width = cellLevel.reduce((most, level) => Math.max(most, level), 0) + 1;
  const [x, y] = [0, 1].map(() => new Float64Array(design.cellCount));
  for (const [level, cells] of columns)
    cells.forEach((cell, row) => ([x[cell], y[cell]] = [(level + 0.5) / width, (row + 0.5) / cells.length]));
  return { x, y };
}

/** Moves the cells that the file lists as `instance, x, y`. Their bounding box is the die. Returns how many it leaves out. */
export function readPlacement(file: SourceFile, design: Design, placement: Placement, problems: Problem[]): number {
  const { cells } = new NameIndex(design);
  const placed = new Map<number, number[]>();
  for (const { fields, at } of rowsOf(file, 1, 'an instance and its x and y')) {
    const cell = cells.get(fields[0]);
    if (cell === undefined) problems.push({ at, message: `The design has no cell ${quoted(fields[0])}` });
    else placed.set(cell, fields.slice(1).map(Number));
  }
  if (!placed.size) throw new InputError('This file places no cell of the design', file.span(0, 0));
  [placement.x, placement.y].forEach((axis, index) => {
    let [low, high] = [Infinity, -Infinity];
    for (const point of placed.values()) [low, high] = [Math.min(low, point[index]), Math.max(high, point[index])];
    for (const [cell, point] of placed) axis[cell] = (point[index] - low) / (high - low) || 0;
  });
  return design.cellsWhere((type) => isUserCell(type) && type.kind !== 'physical').filter((cell) => !placed.has(cell)).length;
}

/** The different pairs of nets that the file lists as `net, net, capacitance`, with a capacitance above 0. */
export function readCoupling(file: SourceFile, design: Design, problems: Problem[]): number[][] {
  const pairs = new Map<string, number[]>();
  for (const { fields, at } of rowsOf(file, 2, 'two nets and their capacitance')) {
    const nets = fields.slice(0, 2).map((name) => findNet(design, name));
    if (nets.includes(-1)) problems.push({ at, message: `The design has no net ${quoted(fields[nets.indexOf(-1)])}` });
    else if (nets[0] !== nets[1] && Number(fields[2]) > 0) pairs.set(nets.sort((a, b) => a - b).join(), nets);
  }
  return [...pairs.values()];
}

/** The place of a cell along a Z curve of `depth` levels. Its top bits number the quad-tree regions that hold it. */
export function regionOf({ x, y }: Placement, cell: number, depth: number): number {
  const [column, row] = [x[cell], y[cell]].map((share) => Math.min(2 ** depth - 1, Math.floor(share * 2 ** depth)));
  let region = 0;
  for (let bit = depth - 1; bit >= 0; bit--) region = region * 4 + ((column >> bit) & 1) * 2 + ((row >> bit) & 1);
  return region;
}

/** Lines of three fields, of which the first `names` are text. The first line may be a heading, and `#` starts a comment line. */
function* rowsOf(file: SourceFile, names: number, expected: string): Generator<{ fields: string[]; at: Span }> {
  let isFirst = true;
  for (const { 0: line, index } of file.text.matchAll(/[^\r\n]+/g)) {
    const fields = line.match(/[^\s,]+/g) ?? ['#'];
    if (fields[0].startsWith('#')) continue;
    const at = file.span(index, index + line.length);
    if (fields.length === 3 && fields.slice(names).every((field) => Number.isFinite(Number(field)))) yield { fields, at };
    else if (!isFirst || fields.length !== 3) throw new InputError(`Expected ${expected}`, at);
    isFirst = false;
  }
}
