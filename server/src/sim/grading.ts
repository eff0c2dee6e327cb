import { X } from '../base/logic.js';
import { randomWords } from '../base/random.js';
import { firstLaneOf, firstLanes, LANES, Simulator, WORDS, type Circuit, type Pattern } from './simulator.js';

/** In `firstDetection`: no pattern detects the fault. */
export const NEVER = 0x7fffffff;

/** Each block of random patterns depends only on the seed and its number, so any thread can make it. */
export interface RandomPatterns {
  count: number;
  seed: number;
  /** For each input, X or the value that it should nearly always have, as a reset should be off. */
  usual: Uint8Array;
}

/** One grading run. Threads share it, each taking the next block of patterns that nobody has. */
export interface GradingTask {
  circuit: Circuit;
  patterns: Pattern[] | RandomPatterns;
  /** By fault. One that starts below zero is not simulated. The lowest index wins, so the order of the blocks does not matter. */
  firstDetection: Int32Array;
  /** One counter: the next block. Setting it past the last stops every thread. */
  nextBlock: Int32Array;
}

/** Runs a task on other threads as well as the caller's. */
export interface Helpers {
  count: number;
  /** Resolves when every helper has run out of blocks. */
  start(task: GradingTask): Promise<void>;
}

export function patternCount(patterns: GradingTask['patterns']): number {
  return Array.isArray(patterns) ? patterns.length : patterns.count;
}

/** Simulates blocks until none is left, dropping each fault once an earlier block has detected it. */
export function gradeBlocks(
  task: GradingTask,
  simulator = new Simulator(task.circuit),
  afterBlock?: (done: number) => void,
): void {
  const { patterns, firstDetection, nextBlock } = task;
  const total = patternCount(patterns);
  const open = new Int32Array(firstDetection.length);
  for (let fault = 0; fault < open.length; fault++) open[fault] = fault;
  let openCount = open.length;
  for (let block = Atomics.add(nextBlock, 0, 1); block * LANES < total; block = Atomics.add(nextBlock, 0, 1)) {
    const first = block * LANES;
    const before = openCount;
    openCount = 0;
    for (let index = 0; index < before; index++) if (firstDetection[open[index]] > first) open[openCount++] = open[index];
    if (!openCount) return;
    const used = loadBlock(simulator, patterns, block);
    simulator.simulate();
    const masks = simulator.detect(open.subarray(0, openCount));
    for (let index = 0; index < openCount; index++) {
      const lane = firstLaneOf(masks, index, used);
      if (lane >= 0) lowerTo(firstDetection, open[index], first + lane);
    }
    afterBlock?.(Math.min(total, first + LANES));
  }
}

/** Returns a mask of the lanes that hold a pattern. */
export function loadBlock(simulator: Simulator, patterns: GradingTask['patterns'], block: number): Int32Array {
  if (Array.isArray(patterns)) return simulator.load(patterns.slice(block * LANES, (block + 1) * LANES));
  const next = randomWords(patterns.seed + Math.imul(block + 1, 0x632be5ab));
  const lanes = simulator.inputLanes();
  for (let input = 0; input < simulator.inputCount; input++) {
    for (let word = 0; word < WORDS; word++) {
      const bits = randomBits(next, patterns.usual[input]);
      lanes[input * 2 * WORDS + word] = bits;
      lanes[(input * 2 + 1) * WORDS + word] = ~bits;
    }
  }
  return firstLanes(patterns.count - block * LANES);
}

/** Even bits or, given a usual value, that value fifteen times in sixteen. */
export function randomBits(next: () => number, usual: number): number {
  return usual === X ? next() : (next() & next() & next() & next()) ^ -usual;
}

function lowerTo(array: Int32Array, index: number, value: number): void {
  for (let seen = array[index]; seen > value;) {
    const found = Atomics.compareExchange(array, index, seen, value);
    seen = found === seen ? value : found;
  }
}
