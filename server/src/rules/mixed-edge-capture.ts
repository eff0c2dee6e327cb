import { clockBit, clocksReaching } from '../scan/domains.js';
import { affected, flipFlops, groupedBy, senderOf } from './shared/describe.js';
import type { Rule } from './rule.js';

export const mixedEdgeCapture: Rule = {
  id: 'mixed-edge-capture',
  severity: 'warning',
  summary: 'A trailing-edge cell captures what a leading-edge cell has just changed',
  check(model, report) {
    const {
      design,
      setup,
      clockTree: { domain, isTrailing },
    } = model;
    const trailing = model.scanFlipFlops.filter((state) => isTrailing[state]);
    if (!trailing.length) return;
    // A latch that opens on the trailing edge is closed during the pulse, and shields what is behind it.
    const reach = clocksReaching(model, (state) => !isTrailing[state]);
    const isReached = (state: number): boolean => model.dataInputsOf(state).some((node) => reach[node] & clockBit(domain[state]));
    for (const [clock, states] of groupedBy(trailing.filter(isReached), (state) => domain[state])) {
      report({ cell: design.stateCell[states[0]] }, () => ({
        message: `${flipFlops(states)} on the trailing edge of ${setup.clocks[clock].name} ${states.length > 1 ? 'capture' : 'captures'} data that the leading edge has just changed. ScanLens simulates both edges; other tools may not.`,
        related: [
          ...senderOf(model, states[0], (state) => !isTrailing[state] && domain[state] === clock),
          ...affected(design, states, 'captures the new value'),
        ],
      }));
    }
  },
};
