/** A growable `Int32Array`. */
export class IntList {
  length = 0;
  private data: Int32Array;

  constructor(capacity = 16) {
    this.data = new Int32Array(Math.max(capacity, 16));
  }

  /** Returns the index of the new element. */
  push(value: number): number {
    if (this.length === this.data.length) this.reserve(this.length * 2);
    this.data[this.length] = value;
    return this.length++;
  }

  /** Copies a run of another list, adding `shift` to each element. */
  append({ data }: IntList, first: number, end: number, shift = 0): void {
    const length = this.length + end - first;
    if (length > this.data.length) this.reserve(Math.max(length * 2, data.length));
    const own = this.data;
    own.set(data.subarray(first, end), this.length);
    if (shift) for (let index = this.length; index < length; index++) own[index] += shift;
    this.length = length;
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

  private reserve(capacity: number): void {
    const larger = new Int32Array(capacity);
    larger.set(this.data);
    this.data = larger;
  }
}
