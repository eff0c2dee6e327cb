import { membersOf } from '../../base/groups.js';
import type { Bit } from '../../base/logic.js';
import { isPowerPinName, powerLevelOf } from '../../netlist/cell-type.js';
import type { Design } from '../../netlist/design.js';
import { NetKind } from '../../netlist/elaborate/template.js';

/** The level of a port that is a supply, and so not the patterns' to set. */
export function supplyLevelOf({ ports, netKind, loads, scopes }: Design, port: number): Bit | undefined {
  const { name, net } = ports[port];
  if (netKind[net] >= NetKind.supply0) return netKind[net] === NetKind.supply1 ? 1 : 0;
  const isUnread = membersOf(loads, net).every((pin) => pin === port);
  return isUnread && scopes[0].template.unit.format === 'verilog' && isPowerPinName(name) ? powerLevelOf(name) : undefined;
}
