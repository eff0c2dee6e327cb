import { indices } from '../base/groups.js';
import { X } from '../base/logic.js';
import { plural } from '../base/text.js';
import { netName } from '../netlist/source-map.js';
import { clockPinOf } from './shared/clock-obstacles.js';
import { affected, groupedBy, isReportedElsewhere, reachPhrase } from './shared/describe.js';
import type { Fix, Rule } from './rule.js';

export const latchNotTransparent: Rule = {
  id: 'latch-not-transparent',
  severity: 'warning',
  summary: 'A data-path latch is closed while the clocks are off',
  check(model, report) {
    const { design, scan, setup } = model;
    const closed = indices(design.stateCount).filter((state) => {
      if (design.typeOf(design.stateCell[state]).kind !== 'latch' || scan.isOnChain[state] || model.excluded.has(state))
        return false;
      const node = design.netCount + state;
      return (
        design.elementOf(state).clock.variables.length > 0 &&
        model.observed[node] &&
        setup.capture.values[node] === X &&
        !model.idle.isTransparent(state)
      );
    });
    const gateOf = (state: number): number => design.pinNet[clockPinOf(model, state)];
    const senseOf = (state: number): number => design.elementOf(state).clock.free.senses[0];
    for (const [key, states] of groupedBy(closed, (state) =>
      isReportedElsewhere(setup.capture, gateOf(state)) ? -1 : gateOf(state) * 2 + Number(senseOf(state) > 0),
    )) {
      const pins = states.map((state) => clockPinOf(model, state));
      const open: Fix = {
        title: 'Hold the latch open in test mode',
        apply: (logic) =>
          logic.intercept(key >> 1, pins, 'open', (value, placement) =>
            logic.gates.force(value, key & 1 ? 1 : 0, logic.testMode(), placement),
          ),
      };
      report({ pin: pins[0] }, () => ({
        message: `${plural(states.length, 'latch', 'latches')} gated by ${netName(design, key >> 1)} ${states.length > 1 ? 'are' : 'is'} not open while the clocks are off, so an unknown value reaches ${reachPhrase(
          model,
          states.map((state) => design.netCount + state),
        )}.`,
        related: affected(design, states, 'is closed'),
        fixes: [open],
      }));
    }
  },
};
