import { membersOf, sizeOf } from '../base/groups.js';
import { listOf } from '../base/text.js';
import { NetKind } from '../netlist/elaborate/template.js';
import { netName, pinName } from '../netlist/source-map.js';
import type { Rule } from './rule.js';

export const multiDrivenNet: Rule = {
  id: 'multi-driven-net',
  severity: 'error',
  summary: 'A net has several drivers, and one is always on',
  check(model, report) {
    const { design } = model;
    for (let net = 0; net < design.netCount; net++) {
      if (sizeOf(design.drivers, net) < 2 || design.netKind[net] === NetKind.wiredAnd || design.netKind[net] === NetKind.wiredOr)
        continue;
      const drivers = [...membersOf(design.drivers, net)].filter(
        (pin) => design.ports.at(pin)?.direction !== 'inout' && model.tied.isDriving(pin) !== 0,
      );
      if (drivers.length < 2 || drivers.every((pin) => design.definitionOf(pin).disable) || model.tied.commonSourceOf(net) >= 0)
        continue;
      report({ pin: drivers[1] }, () => ({
        message: `${netName(design, net)} has ${drivers.length} drivers that can fight: ${listOf(drivers.slice(0, 50).map((pin) => pinName(design, pin)))}. Remove one, or add a mux.`,
        related: drivers.slice(0, 6).map((pin) => ({ at: { pin }, message: `${pinName(design, pin)} drives it` })),
      }));
    }
  },
};
