import { structuralFanin } from '../../netlist/structure.js';
import type { ScanModel } from '../scan-model.js';

/**
 * Whether some flip-flop's set or reset can change within a cycle, because a register or a clock reaches it. Test constants do
 * not count as blocking that, since a fault can undo them.
 */
export function hasInternalResets(model: ScanModel): boolean {
  const { design, clocked } = model;
  const stack = model.flipFlops().flatMap((state) => {
    const { clear, preset } = design.elementOf(state);
    return [...(clear?.variables ?? []), ...(preset?.variables ?? [])].map((variable) =>
      design.nodeOf(design.stateCell[state], variable),
    );
  });
  if (!stack.length) return false;
  const { start, items } = structuralFanin(design);
  const isSeen = new Uint8Array(design.nodeCount);
  for (let node; (node = stack.pop()) !== undefined; isSeen[node] = 1) {
    if (node >= design.netCount || clocked[node]) return true;
    for (let edge = start[node]; !isSeen[node] && edge < start[node + 1]; edge++) stack.push(items[edge]);
  }
  return false;
}
