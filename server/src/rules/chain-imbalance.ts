import { plural } from '../base/text.js';
import type { Chain } from '../scan/chains.js';
import type { Rule } from './rule.js';

export const chainImbalance: Rule = {
  id: 'chain-imbalance',
  severity: 'info',
  summary: 'The longest chain is longer than it needs to be',
  check(model, report) {
    const {
      design,
      settings,
      scan: { chains },
      clockTree: { domain, isTrailing },
    } = model;
    const limit = settings.maxChainLength ?? Infinity;
    const longestOf = (group: Chain[]): Chain => group.reduce((a, b) => (b.length > a.length ? b : a));
    if (!chains.length) return;
    const longest = longestOf(chains);
    const cellsOf = ({ elements }: Chain): number[] =>
      elements.map(({ state }) => state).filter((state) => model.scan.isScanCell[state]);
    // Where no chain mixes clocks, or edges, that is taken to be on purpose, and chains are compared only with their own kind.
    const keys = [(state: number): number => domain[state] * 2 + isTrailing[state], (state: number): number => domain[state]];
    const keyOf = keys.find((key) => chains.every((chain) => new Set(cellsOf(chain).map(key)).size === 1));
    const peers = chains.filter((chain) => !keyOf || keyOf(cellsOf(chain)[0]) === keyOf(cellsOf(longest)[0]));
    const even = Math.ceil(peers.reduce((sum, { length }) => sum + length, 0) / peers.length);
    if (longest.length <= limit && (longest.length <= even * 1.1 || longest.length <= even + 1)) return;
    const measure = longest.length > limit ? `over the limit of ${limit}` : `where an even split gives ${even}`;
    report({ pin: longest.scanIn }, () => ({
      message: `The chain from ${design.ports[longest.scanIn].name} has ${plural(longest.length, 'cell')}, ${measure}. The longest chain sets the test time.`,
    }));
  },
};
