import { stateName } from '../netlist/source-map.js';
import { shiftInputOf } from '../scan/chains.js';
import { addLockup, needsLockup, shiftInputPin } from '../scan/stitch.js';
import { chainNeighbours } from './shared/chain-neighbours.js';
import { affected, pinOn } from './shared/describe.js';
import type { Fix, Rule } from './rule.js';

export const missingLockup: Rule = {
  id: 'missing-lockup',
  severity: 'error',
  summary: 'A chain crosses between clocks without a lock-up latch',
  check(model, report) {
    const {
      design,
      setup,
      clockTree: { domain, isTrailing },
    } = model;
    for (const { sender, receiver, latches } of chainNeighbours(model)) {
      const holds = (latch: number): boolean => domain[latch] === domain[sender] && isTrailing[latch] !== isTrailing[sender];
      if (!needsLockup(model, sender, receiver) || latches.some(holds)) continue;
      const input = shiftInputOf(setup, receiver) >> 1;
      const [from, to] = [sender, receiver].map((state) => setup.clocks[domain[state]].name);
      const add: Fix = {
        title: 'Add a lock-up latch',
        apply(logic) {
          const pin = model.scan.isScanCell[receiver]
            ? shiftInputPin(model, receiver)
            : pinOn(design, design.stateCell[receiver], input);
          logic.editor.reconnect(pin, addLockup(logic, sender, logic.editor.wireOf(pin)));
        },
      };
      report({ pin: pinOn(design, design.stateCell[receiver], input) }, () => ({
        message: `${stateName(design, sender)} on ${from} shifts into ${stateName(design, receiver)} on ${to} on the same edge. If ${to} is late, a bit is lost.`,
        related: [...affected(design, [sender], 'sends the bit'), ...affected(design, latches, 'does not hold it at that edge')],
        fixes: latches.length ? [] : [add],
      }));
    }
  },
};
