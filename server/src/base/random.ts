/** A seeded generator of 32 random bits at a time (xoshiro128**). */
export function randomWords(seed: number): () => number {
  const spread = (offset: number): number => {
    let word = Math.imul(seed + offset, 0x9e3779b1) + offset;
    word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
    word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
    return word ^ (word >>> 16);
  };
  let [a, b, c, d] = [spread(1), spread(2), spread(3), spread(4) | 1];
  return () => {
    const scaled = Math.imul(b, 5);
    const result = Math.imul((scaled << 7) | (scaled >>> 25), 9);
    const shifted = b << 9;
    c ^= a;
    d ^= b;
    b ^= c;
    a ^= d;
    c ^= shifted;
    d = (d << 11) | (d >>> 21);
    return result >>> 0;
  };
}

export function shuffle(items: number[] | Int32Array, next: () => number): void {
  for (let left = items.length; left > 1; left--) {
    const other = (next() >>> 0) % left;
    [items[other], items[left - 1]] = [items[left - 1], items[other]];
  }
}

/** Normally distributed numbers with mean 0 and deviation 1, by Box and Muller. */
export function randomNormals(seed: number): () => number {
  const next = randomWords(seed);
  return () => Math.sqrt(-2 * Math.log((next() + 1) / 2 ** 32)) * Math.cos((2 * Math.PI * next()) / 2 ** 32);
}
