import { indices, partitionPoint } from './groups.js';

/**
 * Takes the candidate with the largest gain, the lowest on a tie, until no gain is as large as `least`. Gains must never grow
 * as others are taken, so a candidate is looked at again only when its last gain is the largest.
 */
export function greedyOrder(
  candidates: number[],
  gainOf: (candidate: number) => number,
  take: (candidate: number) => void,
  least: number,
): number[] {
  type Entry = { candidate: number; gain: number };
  const compare = (a: Entry, b: Entry): number => a.gain - b.gain || b.candidate - a.candidate;
  const waiting = candidates.map((candidate) => ({ candidate, gain: gainOf(candidate) })).sort(compare);
  const order: number[] = [];
  for (let best; (best = waiting.pop()) && best.gain >= least;) {
    const fresh = { candidate: best.candidate, gain: gainOf(best.candidate) };
    const place = partitionPoint(waiting.length, (index) => compare(waiting[index], fresh) < 0);
    if (place < waiting.length) waiting.splice(place, 0, fresh);
    else if (fresh.gain >= least) take(order[order.push(fresh.candidate) - 1]);
  }
  return order;
}

/** An order, followed by the rest of `count` candidates as they came. */
export function completed(order: number[], count: number): number[] {
  return [...new Set([...order, ...indices(count)])];
}
