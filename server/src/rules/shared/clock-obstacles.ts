// What the clock rules share.
import type { ClockObstacle } from '../../scan/clocks.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { affected, groupedBy, isUnresolved, livePath, loadsToward, sourceNetOf } from './describe.js';
import type { Fix, Related } from '../rule.js';

/** The obstacles of one kind, each with just the flip-flops that must shift. */
export function obstaclesOf({ design, clockTree, mustShift }: ScanModel, kind: ClockObstacle['kind']): ClockObstacle[] {
  return clockTree.obstacles
    .filter((obstacle) => obstacle.kind === kind && !isUnresolved(design, obstacle.node))
    .map((obstacle) => ({ ...obstacle, states: obstacle.states.filter((state) => mustShift[state]) }))
    .filter(({ states }) => states.length);
}

export function clockPinOf({ design }: ScanModel, state: number): number {
  return design.firstPin[design.stateCell[state]] + design.elementOf(state).clock.variables[0];
}

export function clockPathOf(model: ScanModel, node: number, states: number[]): Related[] {
  const { design, setup } = model;
  return [
    ...livePath(setup.shift, node, [design.pinNet[clockPinOf(model, states[0])]]),
    ...affected(design, states, 'cannot shift'),
  ];
}

/** The nets by which an obstacle's clock leaves it: a divider may use both of its outputs. */
export function outputsOf(model: ScanModel, { node, states }: ClockObstacle): Map<number, number[]> {
  const { design, setup } = model;
  if (node < design.netCount) return new Map([[node, states]]);
  const { start, items } = setup.shift.fanout;
  return groupedBy(states, (state) => {
    const net = sourceNetOf(setup.shift, design.pinNet[clockPinOf(model, state)]);
    if (items.subarray(start[node], start[node + 1]).includes(net)) return net;
    return (
      setup.shift.nearby(net, setup.shift.fanin, 500).find((at) => items.subarray(start[node], start[node + 1]).includes(at)) ??
      items[start[node]]
    );
  });
}

/** Only the clock pins are switched: data that reads the same net must not see the test clock. */
export function bypassFix(model: ScanModel, net: number, states: number[], domain: number): Fix {
  return {
    title: 'Bypass with a test clock in test mode',
    apply(logic) {
      const loads = loadsToward(
        model.setup.shift,
        net,
        states.map((state) => clockPinOf(model, state)),
      );
      logic.intercept(net, loads, 'test_clk', (value, placement) =>
        logic.gates.choose(logic.testMode(), logic.testClock(domain), value, placement),
      );
    },
  };
}

/** Holds a gate's other inputs in test mode, so that it passes its first clock. */
export function passClockFixes(model: ScanModel, { node, carriers }: ClockObstacle, title: string): Fix[] {
  const { design, setup } = model;
  const driver = design.driverOf(node);
  const cell = design.pinCell[driver];
  const output = design.definitionOf(driver).function;
  const values = output && carriers.length ? setup.shift.sensitizing(cell, output, carriers[0]) : undefined;
  if (!values?.length) return [];
  return [
    {
      title,
      apply: (logic) => values.forEach(([pin, value]) => logic.forcePin(design.firstPin[cell] + pin, value, logic.testMode())),
    },
  ];
}
