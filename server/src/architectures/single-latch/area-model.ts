/** The wiring tracks that each scheme adds to a row of cells, and the lines that it routes across the chip. */
export const SCHEMES = [
  { name: 'LSSD', clockLines: 4, addedLines: 3, addedTracks: undefined },
  { name: 'L2*', clockLines: 4, addedLines: 3, addedTracks: 3 },
  { name: 'Parallel latch (Saluja)', clockLines: 3, addedLines: 3, addedTracks: undefined },
  { name: 'MSRL', clockLines: 2, addedLines: 2, addedTracks: 2 },
] as const;

/** The height of a track, in heights of a cell. */
const TRACK_HEIGHT = 0.1;

/** Panda's estimate, in percent, for a standard-cell layout with `ratio` sequential cells to each combinational one. */
export function areaOverhead(ratio: number, tracks: number, addedTracks: number): number {
  const cells = (1 + (5 * ratio) / 3) / (1 + ratio);
  const rows = (1 + (tracks + addedTracks) * TRACK_HEIGHT) / (1 + tracks * TRACK_HEIGHT);
  return 100 * (cells * rows - 1);
}
