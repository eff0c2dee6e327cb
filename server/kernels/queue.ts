import { allocate, table, Table } from './memory';

/** A set of nodes that gives them back in order. Nodes are topologically numbered, so it is the event queue. */
@unmanaged
export class NodeQueue {
  /** One bit for each node, and one for each word of those that is not empty. */
  words!: Table<u64>;
  summary!: Table<u64>;
  /** The range of `summary` that may have bits set. */
  low: i32 = 0;
  high: i32 = 0;

  static create(nodeCount: i32): NodeQueue {
    const queue = changetype<NodeQueue>(allocate(offsetof<NodeQueue>()));
    queue.words = table<u64>((nodeCount >> 6) + 1);
    queue.summary = table<u64>((nodeCount >> 12) + 1);
    return queue;
  }

  @inline add(node: i32): void {
    this.words[node >> 6] |= bit(node);
    this.summary[node >> 12] |= bit(node >> 6);
    this.low = min(this.low, node >> 12);
    this.high = max(this.high, node >> 12);
  }

  /** -1 once it is empty. */
  @inline takeFirst(): i32 {
    while (this.low <= this.high && !this.summary[this.low]) this.low++;
    if (this.low > this.high) return this.emptied();
    const word = (this.low << 6) | (<i32>ctz(this.summary[this.low]));
    return this.remove((word << 6) | (<i32>ctz(this.words[word])));
  }

  @inline takeLast(): i32 {
    while (this.low <= this.high && !this.summary[this.high]) this.high--;
    if (this.low > this.high) return this.emptied();
    const word = (this.high << 6) | (63 - <i32>clz(this.summary[this.high]));
    return this.remove((word << 6) | (63 - <i32>clz(this.words[word])));
  }

  clear(): void {
    while (this.takeFirst() >= 0);
  }

  @inline private remove(node: i32): i32 {
    const rest = this.words[node >> 6] & ~bit(node);
    this.words[node >> 6] = rest;
    if (!rest) this.summary[node >> 12] &= ~bit(node >> 6);
    return node;
  }

  @inline private emptied(): i32 {
    this.low = i32.MAX_VALUE;
    this.high = -1;
    return -1;
  }
}

/** A shift counts modulo 64. */
// @inline
function bit(index: i32): u64 {
  return u64(1) << u64(index);
}
