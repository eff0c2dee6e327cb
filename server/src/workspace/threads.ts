import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { Worker } from 'node:worker_threads';
import type { Helpers } from '../sim/grading.js';

/** Each helper holds a copy of the circuit, so their number is bounded by default. */
const MOST_BY_DEFAULT = 16;

/** `threads` counts the caller's own. */
export function simulationHelpers(threads = Math.min(availableParallelism(), MOST_BY_DEFAULT)): Helpers {
  const help = (workerData: unknown): Promise<void> =>
    new Promise((resolve, reject) => {
      const worker = new Worker(join(__dirname, 'simulation-worker.js'), { workerData });
      // A helper that dies takes a block of patterns with it, so the result cannot stand.
      worker.on('error', reject).on('exit', (code) => (code ? reject(new Error('A simulation thread stopped')) : resolve()));
    });
  return {
    count: threads - 1,
    start: async (task) => void (await Promise.all(Array.from({ length: threads - 1 }, () => help(task)))),
  };
}

/** For all threads. With its usual inlining and loop peeling, the optimizing compiler costs a short run more than it gains. */
export function tuneCompiler(): void {
  setFlagsFromString('--max-inlined-bytecode-size-cumulative=60');
  setFlagsFromString('--no-turbo-loop-peeling');
}
