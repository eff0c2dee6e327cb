import { indices } from '../../base/groups.js';
import { X } from '../../base/logic.js';

/** What one pattern loads and captures, by cell, and the cells that must then be read. */
export interface Visit {
  load: Uint8Array;
  response: Uint8Array;
  reads: number[];
}

export interface Candidate<Applied extends Visit> {
  /** By cell, with X where any value will do. */
  wanted: Uint8Array;
  /** Undefined if the patterns so far have made it needless. It must load X into a cell whose state is X. */
  apply(state: Uint8Array): Applied | undefined;
}

export type Step<Applied> = Applied & { candidate: number; toggles: number[] };

/** From all cells at 0, always takes the pattern that needs the fewest toggles, and the first of them on a tie. A read inverts its cell. */
export function schedule<Applied extends Visit>(
  candidates: Candidate<Applied>[],
  onProgress?: (fraction: number) => void,
): Step<Applied>[] {
  const cells = indices(candidates.at(0)?.wanted.length ?? 0);
  const cares = candidates.map(({ wanted }) => Int32Array.from(cells.filter((cell) => wanted[cell] !== X)));
  const left = new Set(candidates.keys());
  const steps: Step<Applied>[] = [];
  const state = new Uint8Array(cells.length);
  while (left.size) {
    onProgress?.(1 - left.size / candidates.length);
    let [nearest, least] = [0, Infinity];
    for (const candidate of left) {
      const [care, { wanted }] = [cares[candidate], candidates[candidate]];
      let distance = 0;
      for (let at = 0; at < care.length && distance < least; at++) if (wanted[care[at]] !== state[care[at]]) distance++;
      if (distance < least) [nearest, least] = [candidate, distance];
    }
    left.delete(nearest);
    const visit = candidates[nearest].apply(state);
    if (!visit) continue;
    steps.push({ ...visit, candidate: nearest, toggles: cells.filter((cell) => visit.load[cell] !== state[cell]) });
    state.set(visit.response);
    for (const cell of visit.reads) state[cell] ^= 1;
  }
  return steps;
}
