import { X } from '../base/logic.js';
import type { Wire } from '../netlist/edit/editor.js';
import type { Placement } from '../netlist/edit/gates.js';
import type { Control } from '../scan/setup.js';
import type { TestLogic } from '../scan/test-logic.js';
import { asyncControlsAt, statesOf } from './shared/async-controls.js';
import {
  affected,
  driverPhrase,
  flipFlops,
  groupedBy,
  isReportedElsewhere,
  livePath,
  loadsToward,
  sourceNetOf,
} from './shared/describe.js';
import type { Fix, Rule } from './rule.js';

export const asyncUncontrolled: Rule = {
  id: 'async-uncontrolled',
  severity: 'error',
  summary: 'A set or reset is not held off in shift',
  check(model, report) {
    const {
      design,
      setup: { shift },
    } = model;
    const pins = asyncControlsAt(model, X).flatMap(({ state, cell, control }) => {
      const { live, senses } = shift.residual(cell, control);
      return live.map((variable, index) => ({ state, pin: design.firstPin[cell] + variable, isActiveLow: senses[index] < 0 }));
    });
    // The key is the source net with the level at which it keeps the pin off.
    const keyOf = ({ pin, isActiveLow }: (typeof pins)[number]): number => {
      const net = sourceNetOf(shift, design.pinNet[pin]);
      const inversion = (shift.sourceOf(design.pinNet[pin] << 1) ^ shift.sourceOf(net << 1)) & 1;
      return isReportedElsewhere(shift, net) ? -1 : (net << 1) | (inversion ^ Number(isActiveLow));
    };
    for (const [key, group] of groupedBy(pins, keyOf)) {
      const net = key >> 1;
      const off = key & 1 ? 1 : 0;
      const states = statesOf(group);
      const fix = (title: string, build: (logic: TestLogic, value: Wire, placement: Placement) => Wire): Fix => ({
        title,
        apply: (logic) =>
          logic.intercept(
            net,
            loadsToward(
              shift,
              net,
              group.map(({ pin }) => pin),
            ),
            'test_rst',
            (value, placement) => build(logic, value, placement),
          ),
      });
      const fixes = [
        fix('Hold it off in test mode', (logic, value, placement) => logic.gates.force(value, off, logic.testMode(), placement)),
        fix('Hold it off during shift', (logic, value, placement) =>
          logic.gates.force(value, off, logic.scanEnable(), placement),
        ),
      ];
      const [reset] = model.setup.resets as (Control | undefined)[];
      // A mux keeps the reset pins testable, so it is the better fix wherever there is a reset to use.
      if (reset) {
        fixes.unshift(
          fix(`Use ${reset.name} as the reset in test mode`, (logic, value, placement) => {
            const port = logic.wireOf(reset);
            return logic.gates.choose(
              logic.testMode(),
              reset.value === off ? port : logic.gates.not(port, placement),
              value,
              placement,
            );
          }),
        );
      }
      report({ node: net }, () => ({
        message: `${flipFlops(states)} can be set or reset in the middle of a shift by ${driverPhrase(design, shift.sourceOf(net << 1) >> 1)}.`,
        related: [...livePath(shift, net, [design.pinNet[group[0].pin]]), ...affected(design, states, 'may lose its bit')],
        fixes,
      }));
    }
  },
};
