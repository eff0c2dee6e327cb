/** A growable `Int32Array`. */
export class IntList {
  length = 0;
  private data: Int32Array;

  constructor(capacity = 16) {
    this.data = new Int32Array(Math.max(capacity, 16));
  }

  /** Returns the index of the new element. */
  push(value: number): number {
    if (this.length === this.data.length) {
      const larger = new Int32Array(this.length * 2);
      larger.set(this.data);
      this.data = larger;
    }
    this.data[this.length] = value;
    return this.length++;
  }

  pop(): number {
    return this.data[--this.length];
  }

  get(index: number): number {
    return this.data[index];
  }

  set(index: number, value: number): void {
    this.data[index] = value;
  }

  /** The elements, not copied: the view is stale after the next push. */
  view(): Int32Array {
    return this.data.subarray(0, this.length);
  }
}
