import { sizeOf } from '../base/groups.js';
import { X } from '../base/logic.js';
import type { ScanModel } from '../scan/scan-model.js';
import type { Scoap } from './scoap.js';

/** The SCOAP cost of a net's harder stuck-at fault. 0 for a clock, and for a net that is fixed or that nothing reads. */
export function hardnessOf(
  { design, setup, clocked }: ScanModel,
  { combinational: { control, observe } }: Scoap,
  net: number,
): number {
  if (setup.base.values[net] !== X || clocked[net] || !sizeOf(design.loads, net)) return 0;
  return Math.max(control[net * 2], control[net * 2 + 1]) + observe[net];
}

/** The hardest first. */
export function hardestNets(model: ScanModel, scoap: Scoap, count: number): number[] {
  const hardness = new Float64Array(model.design.netCount).map((_, net) => hardnessOf(model, scoap, net));
  const least = hardness.toSorted().at(-count) ?? 0;
  const nets: number[] = [];
  hardness.forEach((value, net) => value > 0 && value >= least && nets.push(net));
  return nets.sort((a, b) => Number(hardness[b] > hardness[a]) - Number(hardness[b] < hardness[a])).slice(0, count);
}
