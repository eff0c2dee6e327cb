import { indices } from '../../base/groups.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { countBits } from '../../sim/simulator.js';
import { hasCell } from './conflicts.js';

export interface Grouping {
  size: number;
  groups: number[][];
  leftover: number[];
}

/** Steps for trying sizes: about a second. Every size is tried up to some 2,000 cells. */
const SEARCH_WORK = 6e8;

/** Full groups of cells that do not conflict, those with the most conflicts first. Without a size, the largest that leaves fewer cells over than that. */
export function groupCells(conflicts: Int32Array[], size: number | undefined, monitor: Monitor): Grouping {
  const count = conflicts.length;
  const weights = conflicts.map((set) => set.reduce((sum, word) => sum + countBits(word), 0));
  const order = indices(count).sort((a, b) => weights[b] - weights[a] || a - b);
  if (size !== undefined) return groupsOf(conflicts, order, size);
  const largest = takeGroup(conflicts, order, count).length;
  const step = Math.ceil((largest * count * count) / 16 / SEARCH_WORK);
  for (let tried = largest; ; tried -= Math.min(step, Math.ceil(tried / 16))) {
    stopIfCancelled(monitor);
    const grouping = groupsOf(conflicts, order, tried);
    if (grouping.leftover.length < tried) return grouping;
  }
}

function groupsOf(conflicts: Int32Array[], order: number[], size: number): Grouping {
  if (size === 1) return singly(order.length);
  const groups: number[][] = [];
  const isTaken = new Uint8Array(order.length);
  for (let left = order; ; left = left.filter((cell) => !isTaken[cell])) {
    const group = takeGroup(conflicts, left, size);
    if (group.length < size) return { size, groups, leftover: left.toSorted((a, b) => a - b) };
    for (const cell of group) isTaken[cell] = 1;
    groups.push(group);
  }
}

function takeGroup(conflicts: Int32Array[], candidates: number[], size: number): number[] {
  const barred = new Int32Array(conflicts[0].length);
  const group: number[] = [];
  for (const cell of candidates) {
    if (hasCell(barred, cell)) continue;
    if (group.push(cell) === size) break;
    const set = conflicts[cell];
    for (let word = 0; word < set.length; word++) barred[word] |= set[word];
  }
  return group;
}

/** No compression. */
export function singly(count: number): Grouping {
  return { size: 1, groups: indices(count).map((cell) => [cell]), leftover: [] };
}
