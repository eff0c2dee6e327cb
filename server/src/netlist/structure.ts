import type { Groups } from '../base/groups.js';
import { IntList } from '../base/int-list.js';
import type { CellFunction } from './cell-function.js';
import type { Design } from './design.js';

/** For each net, every node that its drivers read, whether or not a constant blocks it. States read nothing. */
export function structuralFanin(design: Design): Groups {
  const start = new Int32Array(design.nodeCount + 1);
  const items = new IntList(design.pinNet.length);
  const add = (cell: number, cellFunction: CellFunction | undefined): void => {
    if (cellFunction) for (const variable of cellFunction.variables) items.push(design.nodeOf(cell, variable));
  };
  for (let node = 0; node < design.nodeCount; start[++node] = items.length) {
    if (node >= design.netCount) continue;
    for (let edge = design.drivers.start[node]; edge < design.drivers.start[node + 1]; edge++) {
      const pin = design.drivers.items[edge];
      const definition = design.definitionOf(pin);
      add(design.pinCell[pin], definition.function);
      add(design.pinCell[pin], definition.disable);
    }
  }
  return { start, items: items.view() };
}
