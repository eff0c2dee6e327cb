import { X } from '../base/logic.js';
import type { Mode } from '../sim/mode.js';
import { clockPinOf, obstaclesOf } from './shared/clock-obstacles.js';
import { affected, causeOfFixed, flipFlops, groupedBy, traced, whyFixedPhrase } from './shared/describe.js';
import type { Details, Rule } from './rule.js';

export const clockConstant: Rule = {
  id: 'clock-constant',
  severity: 'error',
  summary: 'The clock pin of a scan cell is constant',
  check(model, report) {
    const { design, setup } = model;
    const describe = (mode: Mode, node: number, states: number[], consequence: string): Details => ({
      message: `The clock of ${flipFlops(states)} is held at ${mode.values[node]} by ${whyFixedPhrase(mode, node)}${consequence}.`,
      related: [...traced(design, mode.whyFixed(node).reverse()), ...affected(design, states, 'is never clocked')],
    });
    for (const { node, states } of obstaclesOf(model, 'constant')) {
      report(causeOfFixed(setup.shift, node, clockPinOf(model, states[0])), () =>
        describe(setup.shift, node, states, ', so nothing shifts'),
      );
    }
    const stopped = model.scanFlipFlops.filter((state) => {
      const [cell, { clock }] = [design.stateCell[state], design.elementOf(state)];
      return setup.capture.residual(cell, clock).value !== X && setup.shift.residual(cell, clock).value === X;
    });
    const gateOf = (state: number): number =>
      setup.shift.pathTo(design.pinNet[clockPinOf(model, state)]).findLast((node) => setup.capture.values[node] !== X) ?? -1;
    for (const [node, states] of groupedBy(stopped, gateOf)) {
      report({ node }, () => describe(setup.capture, node, states, ' in capture, so nothing is captured'), 'warning');
    }
  },
};
