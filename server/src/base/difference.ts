/** The one run of characters, from `start` up to `end` of the old text, whose replacement by `text` gives the new. */
export interface Difference {
  start: number;
  end: number;
  text: string;
}

export function differenceOf(old: string, text: string): Difference {
  const shorter = Math.min(old.length, text.length);
  const start = commonLength(shorter, (at, size) => old.slice(at, at + size) === text.slice(at, at + size));
  const tail = (whole: string, at: number, size: number): string => whole.slice(whole.length - at - size, whole.length - at);
  const suffix = commonLength(shorter - start, (at, size) => tail(old, at, size) === tail(text, at, size));
  return { start, end: old.length - suffix, text: text.slice(start, text.length - suffix) };
}

/** Each is in the offsets of the text that the one before left. */
export function applyDifferences(old: string, differences: readonly Difference[]): string {
  return differences.reduce((whole, { start, end, text }) => [whole.slice(0, start), text, whole.slice(end)].join(''), old);
}

/** Whole slices are compared first, which the engine does many times as fast as characters. */
function commonLength(most: number, isSame: (at: number, size: number) => boolean): number {
  let length = 0;
  for (const size of [16_384, 128, 1]) while (length + size <= most && isSame(length, size)) length += size;
  return length;
}
