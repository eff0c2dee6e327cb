import type { Groups } from './groups.js';
import { IntList } from './int-list.js';

/** Marks the seeds and every node that they lead to. */
export function reachable({ start, items }: Groups, seeds: Iterable<number>): Uint8Array {
  const seen = new Uint8Array(start.length - 1);
  const stack = new IntList();
  for (const seed of seeds) {
    if (!seen[seed]) stack.push(seed);
    seen[seed] = 1;
  }
  while (stack.length) {
    const node = stack.pop();
    for (let edge = start[node]; edge < start[node + 1]; edge++) {
      if (!seen[items[edge]]) stack.push(items[edge]);
      seen[items[edge]] = 1;
    }
  }
  return seen;
}

export interface Ordering {
  /** Every node, each after the nodes it points to. The nodes of one cycle are neighbours. */
  order: Int32Array;
  /** The strongly connected components that hold a cycle. */
  cycles: Int32Array[];
}

/** Tarjan's algorithm, with its own stack because a netlist can be far deeper than the call stack. */
export function orderNodes({ start, items }: Groups): Ordering {
  const count = start.length - 1;
  const DONE = 0x7fffffff;
  const visit = new Int32Array(count);
  const low = new Int32Array(count);
  const nextEdge = start.slice(0, count);
  const path = new Int32Array(count);
  const open = new Int32Array(count);
  const order = new Int32Array(count);
  const cycles: Int32Array[] = [];
  let visits = 0;
  let opened = 0;
  let placed = 0;
  for (let root = 0; root < count; root++) {
    if (visit[root]) continue;
    let depth = 0;
    path[0] = open[opened++] = root;
    visit[root] = low[root] = ++visits;
    while (depth >= 0) {
      const node = path[depth];
      if (nextEdge[node] < start[node + 1]) {
        const next = items[nextEdge[node]++];
        if (!visit[next]) {
          path[++depth] = open[opened++] = next;
          visit[next] = low[next] = ++visits;
        } else if (visit[next] < low[node]) low[node] = visit[next];
        continue;
      }
      if (--depth >= 0 && low[node] < low[path[depth]]) low[path[depth]] = low[node];
      if (low[node] !== visit[node]) continue;
      const first = placed;
      do visit[(order[placed++] = open[--opened])] = DONE;
      while (open[opened] !== node);
      let isCycle = placed - first > 1;
      for (let edge = start[node]; !isCycle && edge < start[node + 1]; edge++) isCycle = items[edge] === node;
      if (isCycle) cycles.push(order.subarray(first, placed));
    }
  }
  return { order, cycles };
}

/** A shortest path of at least one edge from `from` to a goal, both ends included, over nodes that `mayPass`. */
export function shortestPath(
  { start, items }: Groups,
  from: number,
  isGoal: (node: number) => boolean,
  mayPass: (node: number) => boolean = () => true,
): number[] | undefined {
  const previous = new Map([[from, -1]]);
  // A Map iterates over entries added on the way, which makes it the queue as well.
  for (const node of previous.keys()) {
    for (let edge = start[node]; edge < start[node + 1]; edge++) {
      const next = items[edge];
      if (isGoal(next)) {
        const path = [next];
        for (let at = node; at >= 0; at = previous.get(at) ?? -1) path.push(at);
        return path.reverse();
      }
      if (!previous.has(next) && mayPass(next)) previous.set(next, node);
    }
  }
  return undefined;
}
