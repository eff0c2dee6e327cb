import { cellName } from '../netlist/source-map.js';
import { clockPathOf, obstaclesOf } from './shared/clock-obstacles.js';
import { flipFlops, isReportedElsewhere } from './shared/describe.js';
import type { Fix, Rule } from './rule.js';

export const clockGateTestEnable: Rule = {
  id: 'clock-gate-test-enable',
  severity: 'error',
  summary: 'A clock gate is not held open in shift',
  check(model, report) {
    const { design } = model;
    for (const { node, states } of obstaclesOf(model, 'clock-gate')) {
      const cell = design.pinCell[design.driverOf(node)];
      const {
        clockGate,
        states: [latch],
      } = design.typeOf(cell);
      const variable = clockGate?.testEnable ?? latch.next.free.live[0];
      const pin = design.firstPin[cell] + variable;
      const value = latch.next.free.senses[latch.next.free.live.indexOf(variable)] < 0 ? 0 : 1;
      const connect: Fix = {
        title: 'Open the clock gate with scan enable',
        apply(logic) {
          const enable = logic.scanEnable();
          const isFree =
            model.tied.values[design.pinNet[pin]] === 1 - value || isReportedElsewhere(model.tied, design.pinNet[pin]);
          if (!isFree) logic.forcePin(pin, value, enable);
          else
            logic.editor.reconnect(
              pin,
              enable.active === value ? enable.wire : logic.gates.not(enable.wire, logic.beside(pin, 'test')),
            );
        },
      };
      report({ pin }, () => ({
        message: `The clock gate ${cellName(design, cell)} is not held open in shift, so ${flipFlops(states)} may miss shift pulses.`,
        related: clockPathOf(model, node, states),
        fixes: [connect],
      }));
    }
  },
};
