/** A set of integers that gives back the least first. It suits events on nodes that are numbered in topological order. */
export class RankQueue {
  private readonly words: Int32Array;
  private low: number;
  private size = 0;

  constructor(count: number) {
    this.words = new Int32Array((count >> 5) + 1);
    this.low = this.words.length;
  }

  add(rank: number): void {
    if (this.words[rank >> 5] & (1 << rank)) return;
    this.words[rank >> 5] |= 1 << rank;
    this.low = Math.min(this.low, rank >> 5);
    this.size++;
  }

  /** -1 once it is empty. */
  take(): number {
    const { words } = this;
    if (!this.size) return -1;
    while (!words[this.low]) this.low++;
    const lowest = words[this.low] & -words[this.low];
    const rank = this.low * 32 + 31 - Math.clz32(lowest);
    words[this.low] ^= lowest;
    if (!--this.size) this.low = words.length;
    return rank;
  }
}
