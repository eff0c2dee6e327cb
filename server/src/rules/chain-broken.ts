import { sizeOf } from '../base/groups.js';
import { X } from '../base/logic.js';
import { plural } from '../base/text.js';
import { nodeName, stateName } from '../netlist/source-map.js';
import { shiftInputOf } from '../scan/chains.js';
import { driverPhrase, isUnresolved, pinOn, traced, whyFixedPhrase } from './shared/describe.js';
import type { Rule } from './rule.js';

export const chainBroken: Rule = {
  id: 'chain-broken',
  severity: 'error',
  summary: 'The path back from a scan-out does not end at its scan-in',
  check(model, report) {
    const { design, setup, scan } = model;
    const { shift } = setup;
    for (const { scanOut, state, stop, isLoop, cellCount } of scan.breaks) {
      // A scan cell that is held in reset breaks its chain too, and async-active says so better.
      const isInReset = shift.values[stop] !== X && shift.whyFixed(stop).some((node) => scan.isScanCell[node - design.netCount]);
      if (isUnresolved(design, stop) || isInReset) continue;
      const input = state < 0 ? design.ports[scanOut].net : shiftInputOf(setup, state) >> 1;
      const reader = state < 0 ? scanOut : pinOn(design, design.stateCell[state], input);
      const isGate = design.driverOf(stop) >= design.ports.length && shift.values[stop] === X;
      report(isGate ? { node: stop } : { pin: reader }, () => {
        const cause = isLoop
          ? `it loops back to ${nodeName(design, stop)}`
          : shift.values[stop] !== X
            ? `it is held by ${whyFixedPhrase(shift, stop)}`
            : isGate && sizeOf(shift.fanin, stop) > 1
              ? `${driverPhrase(design, stop)} has more than one input that is not fixed in shift`
              : `it ends at ${driverPhrase(design, stop)}, which is not its scan-in`;
        const place = state < 0 ? 'before any scan cell' : `before ${stateName(design, state)}`;
        return {
          message: `The chain to ${design.ports[scanOut].name} breaks ${place}: ${cause}.${cellCount ? ` ${plural(cellCount, 'scan cell')} cannot be loaded.` : ''}`,
          related: [...traced(design, shift.pathTo(input).reverse()), { at: { pin: scanOut }, message: 'the scan-out' }],
        };
      });
    }
  },
};
