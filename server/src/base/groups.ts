/** Lists of integers, stored end to end. List `i` is `items[start[i]]` up to `items[start[i + 1]]`. */
export interface Groups {
  start: Int32Array;
  items: Int32Array;
}

export function membersOf({ start, items }: Groups, group: number): Int32Array {
  return items.subarray(start[group], start[group + 1]);
}

export function sizeOf({ start }: Groups, group: number): number {
  return start[group + 1] - start[group];
}

/** Groups the indices of `keys` by their key. Negative keys are left out. */
export function groupByKey(keys: Int32Array, groupCount: number): Groups {
  const start = new Int32Array(groupCount + 1);
  for (let index = 0; index < keys.length; index++) if (keys[index] >= 0) start[keys[index]]++;
  for (let group = 0; group < groupCount; group++) start[group + 1] += start[group];
  const items = new Int32Array(start[groupCount]);
  for (let index = keys.length - 1; index >= 0; index--) if (keys[index] >= 0) items[--start[keys[index]]] = index;
  return { start, items };
}

/** For each item, the group it is in. */
export function ownersOf(start: Int32Array): Int32Array {
  const owners = new Int32Array(start[start.length - 1]);
  for (let group = 0; group + 1 < start.length; group++) {
    for (let item = start[group]; item < start[group + 1]; item++) owners[item] = group;
  }
  return owners;
}

/** Turns every edge of a graph around. */
export function reversed(graph: Groups): Groups {
  const owners = ownersOf(graph.start);
  const result = groupByKey(graph.items, graph.start.length - 1);
  for (let index = 0; index < result.items.length; index++) result.items[index] = owners[result.items[index]];
  return result;
}

/** Adds `value` to the list under `key`. */
export function addTo<Key, Value>(map: Map<Key, Value[]>, key: Key, value: Value): void {
  const list = map.get(key);
  if (list) list.push(value);
  else map.set(key, [value]);
}

/** The value under `key`, computed on first use. */
export function cached<Key, Value>(map: Map<Key, Value>, key: Key, compute: () => Value): Value {
  const known = map.get(key);
  if (known !== undefined) return known;
  if (!map.has(key)) map.set(key, compute());
  return map.get(key) as Value;
}

/** The first of `count` indices for which `isBefore` is false. It must be true for all before that one. */
export function partitionPoint(count: number, isBefore: (index: number) => boolean): number {
  let low = 0;
  for (let high = count; low < high;) {
    const middle = (low + high) >>> 1;
    if (isBefore(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** 0, 1, ... `count - 1`. */
export function indices(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}
