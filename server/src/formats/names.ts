import { IntList } from '../base/int-list.js';

/** Each edit may leave names behind that the text has lost. After this many, the table starts afresh. */
const MOST_SPELLED = 2000;
/** In `starts`: the name is in `spelled`. */
const APART = -1;

/**
 * Gives each distinct name of one text a small integer. A name is kept as its place in the text, so a netlist of a
 * million nets makes no strings until one is shown.
 */
export class Names {
  private readonly starts = new IntList();
  private readonly ends = new IntList();
  /** Open addressing over pairs of a hash and an id plus one. */
  private slots = new Int32Array(2048);

  private spelled = new Map<number, string>();

  /** The `preset` words take the first ids, whether or not the text has them. */
  constructor(
    private readonly text: string,
    preset: readonly string[] = [],
  ) {
    for (const word of preset) {
      const hash = hashOf(word, 0, word.length);
      this.spelled.set(this.add(this.slotOf(word, 0, word.length, hash), hash, APART, APART + word.length), word);
    }
  }

  get count(): number {
    return this.starts.length;
  }

  intern(start: number, end: number, hash = hashOf(this.text, start, end)): number {
    const slot = this.slotOf(this.text, start, end, hash);
    return this.slots[slot + 1] ? this.slots[slot + 1] - 1 : this.add(slot, hash, start, end);
  }

  /** The id of a name, or -1 if neither the text nor, after an edit, an earlier version has it. */
  find(name: string): number {
    return this.slots[this.slotOf(name, 0, name.length, hashOf(name, 0, name.length)) + 1] - 1;
  }

  get(id: number): string {
    return this.starts.get(id) === APART ? (this.spelled.get(id) ?? '') : this.text.slice(this.starts.get(id), this.ends.get(id));
  }

  /** The same ids for a text in which the characters from `from` up to `to` were replaced. */
  movedTo(text: string, from: number, to: number): Names | undefined {
    if (this.spelled.size > MOST_SPELLED) return undefined;
    const moved = new Names(text);
    moved.slots = this.slots.slice();
    moved.spelled = new Map(this.spelled);
    moved.starts.append(this.starts, 0, this.count);
    moved.ends.append(this.ends, 0, this.count);
    const [starts, ends, shift] = [moved.starts.view(), moved.ends.view(), text.length - this.text.length];
    for (let id = 0; id < starts.length; id++) {
      if (starts[id] === APART || ends[id] <= from) continue;
      const by = starts[id] >= to ? shift : APART - starts[id];
      // A slice would keep the whole of the old text alive.
      if (starts[id] < to) moved.spelled.set(id, [...this.get(id)].join(''));
      starts[id] += by;
      ends[id] += by;
    }
    return moved;
  }

  /** Where a use of the name that starts at `start` ends. It may be spelled with an escaping backslash there. */
  endOf(id: number, start: number): number {
    return start + this.ends.get(id) - this.starts.get(id) + (this.text.charCodeAt(start) === 92 ? 1 : 0);
  }

  private add(slot: number, hash: number, start: number, end: number): number {
    const id = this.starts.push(start);
    this.ends.push(end);
    this.slots[slot] = hash;
    this.slots[slot + 1] = id + 1;
    if (id * 4 > this.slots.length) this.grow();
    return id;
  }

  private slotOf(source: string, start: number, end: number, hash: number): number {
    const { slots } = this;
    const mask = slots.length - 2;
    for (let slot = (Math.imul(hash, 0x9e3779b1) >>> 6) & mask; ; slot = (slot + 2) & mask) {
      const id = slots[slot + 1] - 1;
      if (id < 0) return slot;
      if (slots[slot] !== hash) continue;
      let known = this.starts.get(id);
      if (this.ends.get(id) - known !== end - start) continue;
      const text = known === APART ? this.get(id) : this.text;
      known = Math.max(known, 0);
      let at = start;
      while (at < end && source.charCodeAt(at) === text.charCodeAt(known++)) at++;
      if (at === end) return slot;
    }
  }

  private grow(): void {
    const old = this.slots;
    const slots = (this.slots = new Int32Array(old.length * 2));
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (!old[from + 1]) continue;
      let slot = (Math.imul(old[from], 0x9e3779b1) >>> 6) & mask;
      while (slots[slot + 1]) slot = (slot + 2) & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
  }
}

/** Extends a name's hash by one character, for scanners that hash as they read. The empty name's hash is 0. */
export function hashStep(hash: number, code: number): number {
  return Math.imul(hash ^ code, 0x01000193);
}

function hashOf(text: string, start: number, end: number): number {
  let hash = 0;
  for (let at = start; at < end; at++) hash = hashStep(hash, text.charCodeAt(at));
  return hash;
}
