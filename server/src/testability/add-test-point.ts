import { membersOf } from '../base/groups.js';
import type { TestLogic } from '../scan/test-logic.js';
import type { TestPoint } from './test-points.js';

/**
 * An observe point is a flip-flop that reads the net. A control point is a flip-flop that forces the net in test mode.
 * Scan insertion then takes them into a chain. A design with no clock gets ports in their place.
 */
export function addTestPoint(logic: TestLogic, { net, forces }: Omit<TestPoint, 'gain'>): void {
  const { editor, gates, model } = logic;
  const { design } = model;
  const driver = design.driverOf(net);
  const hasClock = model.setup.clocks.length > 0;
  const portName = (stem: string): string => `${stem}_${editor.stemOf(driver)}_${net}`;
  if (forces === undefined) {
    if (hasClock) gates.register('flip-flop', editor.wireOf(driver), logic.testClock(0), 1, logic.beside(driver, 'observe'));
    else editor.assign(editor.newPort(portName('observe'), 'output'), editor.wireOf(driver));
    return;
  }
  logic.intercept(net, [...membersOf(design.loads, net)], 'control', (value, placement) => {
    const inner = { ...placement, output: undefined };
    // The flip-flop captures the net's own value, so it is an observe point as well.
    const select = hasClock
      ? gates.register('flip-flop', value, logic.testClock(0), 1, inner)
      : editor.newPort(portName('control'), 'input');
    const mode = logic.testMode();
    const wire = gates.force(select, 0, { wire: mode.wire, active: mode.active ? 0 : 1 }, inner);
    return gates.force(value, forces, { wire, active: 1 }, placement);
  });
}
