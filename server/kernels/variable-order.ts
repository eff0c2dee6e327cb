// The solver's variables by activity: a heap of those that conflicts have touched, with recent conflicts counting most.
import { grown, none } from './memory';

let activity = none<f32>();
let heap = none<i32>();
/** By variable: its place in the heap plus one. */
let heapPlace = none<i32>();
export let heapSize = 0;
let increment: f32 = 1;

export function resetOrder(): void {
  heapSize = 0;
  increment = 1;
}

export function growOrder(old: i32, capacity: i32): void {
  activity = grown(activity, old, capacity);
  heap = grown(heap, old, capacity);
  heapPlace = grown(heapPlace, old, capacity);
}

// @inline
export function isTouched(variable: i32): bool {
  return activity[variable] > 0;
}

// @inline
export function requeue(variable: i32): void {
  if (!heapPlace[variable]) siftUp(variable, heapSize++);
}

// @inline
export function takeMostActive(): i32 {
  const variable = heap[0];
  heapPlace[variable] = 0;
  if (--heapSize) siftDown(heap[heapSize]);
  return variable;
}

export function decay(): void {
  increment *= 1.06;
}

export function bump(variable: i32, variableCount: i32): void {
  activity[variable] += increment;
  if (heapPlace[variable]) siftUp(variable, heapPlace[variable] - 1);
  if (activity[variable] < 1e30) return;
  for (let other = 0; other < variableCount; other++)
    if (activity[other] > 0) activity[other] = max<f32>(activity[other] * 1e-30, 1e-30);
  increment *= 1e-30;
}

function siftUp(variable: i32, from: i32): void {
  let at = from;
  while (at && activity[heap[(at - 1) >> 1]] < activity[variable]) {
    place(heap[(at - 1) >> 1], at);
    at = (at - 1) >> 1;
  }
  place(variable, at);
}

function siftDown(variable: i32): void {
  let at = 0;
  for (let child = 1; child < heapSize; child = at * 2 + 1) {
    if (child + 1 < heapSize && activity[heap[child + 1]] > activity[heap[child]]) child++;
    if (activity[heap[child]] <= activity[variable]) break;
    place(heap[child], at);
    at = child;
  }
  place(variable, at);
}

// @inline
function place(variable: i32, at: i32): void {
  heap[at] = variable;
  heapPlace[variable] = at + 1;
}
