import { cached } from '../base/groups.js';
import { stateName } from '../netlist/source-map.js';
import { shiftInputOf, type Chain } from '../scan/chains.js';
import { looksLikeScanOut } from '../scan/port-names.js';
import type { ScanModel } from '../scan/scan-model.js';
import { linkBetween, needsLockup, shiftInputPin, shiftOutputPin } from '../scan/stitch.js';
import { chainNeighbours } from './shared/chain-neighbours.js';
import { affected, pinOn } from './shared/describe.js';
import type { Fix, Rule } from './rule.js';

export const edgeOrder: Rule = {
  id: 'edge-order',
  severity: 'error',
  summary: 'A leading-edge cell shifts straight into a trailing-edge cell',
  check(model, report) {
    const {
      design,
      scan,
      setup,
      clockTree: { isTrailing },
    } = model;
    const fixes = new Map<Chain, Fix[]>();
    for (const { chain, sender, receiver, latches } of chainNeighbours(model)) {
      const areScanCells = scan.isScanCell[sender] && scan.isScanCell[receiver];
      if (!areScanCells || isTrailing[sender] || !isTrailing[receiver] || latches.some((latch) => isTrailing[latch])) continue;
      report({ pin: pinOn(design, design.stateCell[receiver], shiftInputOf(setup, receiver) >> 1) }, () => ({
        message: `${stateName(design, sender)} loads on the leading edge and ${stateName(design, receiver)} on the trailing edge, so one pulse gives both the same bit. Put trailing-edge cells first.`,
        related: affected(design, [sender], 'sends the bit'),
        // The findings of one chain share one fix, so that "fix all" applies it once.
        fixes: cached(fixes, chain, () => reorderFixes(model, chain)),
      }));
    }
  },
};

function reorderFixes(model: ScanModel, { elements, scanIn, scanOut }: Chain): Fix[] {
  const {
    design,
    scan,
    clockTree: { isTrailing },
  } = model;
  const states = elements.map(({ state }) => state);
  const cells = states.filter((state) => scan.isScanCell[state]);
  const latches = states.filter((state) => design.elementOf(state).kind === 'latch');
  if (cells.length + latches.length < states.length) return [];
  const apply: Fix['apply'] = (logic) => {
    const { editor } = logic;
    const order = cells.toSorted((a, b) => isTrailing[b] - isTrailing[a]);
    const before = new Map(states.map((state, index) => [state, states[index - 1] ?? -1]));
    const last = order[order.length - 1];
    // The scan-out goes first, because the old last cell may drive it directly and then needs a wire of its own.
    if (last !== states.at(-1)) {
      const bit = editor.wireOf(shiftOutputPin(model, last));
      // A port that also has a function keeps it, and the chain gets a port of its own.
      if (looksLikeScanOut(design.ports[scanOut].name)) editor.reconnect(scanOut, bit);
      else editor.assign(editor.newPort(`scan_out_${scanOut}`, 'output'), bit);
    }
    // Lock-up latches that only the chain reads are made again wherever the new order needs them.
    for (const latch of latches)
      if (!model.observed[design.netCount + latch] || latch === states.at(-1)) editor.remove(design.stateCell[latch]);
    order.forEach((state, index) => {
      if (before.get(state) === (order[index - 1] ?? -1) && !(index && needsLockup(model, order[index - 1], state))) return;
      editor.reconnect(
        shiftInputPin(model, state),
        index ? linkBetween(logic, order[index - 1], state) : editor.wireOf(scanIn),
        'scan_link',
      );
    });
  };
  return [{ title: 'Reorder the chain', apply }];
}
