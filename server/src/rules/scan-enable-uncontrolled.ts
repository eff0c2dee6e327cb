import { X } from '../base/logic.js';
import { statesOf } from './shared/async-controls.js';
import {
  affected,
  driverPhrase,
  flipFlops,
  groupedBy,
  isReportedElsewhere,
  sourceNetOf,
  traced,
  whyFixedPhrase,
} from './shared/describe.js';
import type { Fix, Rule } from './rule.js';

export const scanEnableUncontrolled: Rule = {
  id: 'scan-enable-uncontrolled',
  severity: 'error',
  summary: 'A scan cell does not follow the scan enable',
  check(model, report) {
    const {
      design,
      scan,
      setup: { base, shift, capture },
    } = model;
    const wrong = model.scanFlipFlops.flatMap((state) => {
      const pins = scan.isScanCell[state] ? design.elementOf(state).scan : undefined;
      if (!pins) return [];
      const pin = design.firstPin[design.stateCell[state]] + pins.enable;
      const net = design.pinNet[pin];
      const [shifts, captures] = [shift.values[net] === pins.active, capture.values[net] === 1 - pins.active];
      return (shifts && captures) || isReportedElsewhere(base, base.sourceOf(net << 1) >> 1)
        ? []
        : { state, pin, net, shifts, active: pins.active };
    });
    for (const [source, group] of groupedBy(wrong, ({ net }) => sourceNetOf(base, net))) {
      const [{ pin, net, shifts }] = group;
      const states = statesOf(group);
      const cause =
        base.values[net] !== X
          ? `is held by ${whyFixedPhrase(base, net)}`
          : shift.values[net] !== X && !shifts
            ? 'has the wrong polarity'
            : `comes from ${driverPhrase(design, base.sourceOf(net << 1) >> 1)}`;
      const connect: Fix = {
        title: 'Connect it to the scan enable',
        apply(logic) {
          const enable = logic.scanEnable();
          for (const each of group)
            logic.editor.reconnect(
              each.pin,
              each.active === enable.active ? enable.wire : logic.gates.not(enable.wire, logic.beside(each.pin, 'se')),
            );
        },
      };
      // A port is shared with the cells that are wired rightly, so the pin is the place then.
      report(design.driverOf(source) < design.ports.length ? { pin } : { node: source }, () => ({
        message: `The scan enable of ${flipFlops(states)} ${cause}, so it does not select ${shifts ? 'data in capture' : 'scan in shift'}.`,
        related: [
          ...traced(design, base.pathTo(net).reverse()),
          ...affected(design, states, shifts ? 'cannot capture' : 'cannot shift'),
        ],
        // An enable that comes from logic may have a function, which reconnecting it would remove.
        fixes: shift.values[net] === X ? [] : [connect],
      }));
    }
  },
};
