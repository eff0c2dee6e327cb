import type { Chain } from '../../scan/chains.js';
import type { ScanModel } from '../../scan/scan-model.js';

/** Two flip-flops in a row on a chain, and the latches between them. */
export interface Neighbours {
  chain: Chain;
  sender: number;
  receiver: number;
  latches: number[];
}

export function chainNeighbours({ design, scan, clockTree }: ScanModel): Neighbours[] {
  const pairs: Neighbours[] = [];
  for (const chain of scan.chains) {
    let sender = -1;
    let latches: number[] = [];
    for (const { state } of chain.elements) {
      if (design.elementOf(state).kind === 'latch') {
        latches.push(state);
        continue;
      }
      // Only neighbours on different clocks or edges can go wrong, and those are few.
      const differs =
        clockTree.domain[sender] !== clockTree.domain[state] || clockTree.isTrailing[sender] !== clockTree.isTrailing[state];
      if (sender >= 0 && differs) pairs.push({ chain, sender, receiver: state, latches });
      sender = state;
      if (latches.length) latches = [];
    }
  }
  return pairs;
}
