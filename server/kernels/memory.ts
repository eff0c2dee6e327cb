// Raw arrays on a bump allocator. Nothing is freed but the solver's arena, which is always on top.

let top: usize = (__heap_base + 15) & ~15;

/** Zeroed, and aligned for SIMD. */
export function allocate(bytes: usize): usize {
  const start = allocateRaw((bytes + 15) & ~15);
  memory.fill(start, 0, bytes);
  return start;
}

export function allocateRaw(bytes: usize): usize {
  const start = top;
  const end = <u64>start + <u64>bytes;
  const missing = <i32>((end + 0xffff) >> 16) - memory.size();
  if (missing > 0 && memory.grow(max(missing, memory.size() >> 3)) < 0 && memory.grow(missing) < 0) unreachable();
  top = <usize>end;
  return start;
}

export function arenaMark(): usize {
  return top;
}

export function arenaRelease(mark: usize): void {
  top = mark;
}

@unmanaged
export class Table<T> {
  @inline @operator('[]') get(index: i32): T {
    return load<T>(changetype<usize>(this) + ((<usize>index) << alignof<T>()));
  }

  @inline @operator('[]=') set(index: i32, value: T): void {
    store<T>(changetype<usize>(this) + ((<usize>index) << alignof<T>()), value);
  }
}

export function table<T>(length: i32): Table<T> {
  return changetype<Table<T>>(allocate((<usize>length) << alignof<T>()));
}

export function none<T>(): Table<T> {
  return changetype<Table<T>>(0);
}

/** A larger table with the same first `length` entries. */
export function grown<T>(old: Table<T>, length: i32, capacity: i32): Table<T> {
  const larger = table<T>(capacity);
  memory.copy(changetype<usize>(larger), changetype<usize>(old), (<usize>length) << alignof<T>());
  return larger;
}
