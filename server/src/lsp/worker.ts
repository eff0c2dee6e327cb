// The entry point of the server's worker threads. Calls are run one at a time, in the order they come.
import { parentPort, workerData } from 'node:worker_threads';
import { Cancelled } from '../base/monitor.js';
import { messageOf } from '../base/text.js';
import { InputError, locationOf } from '../formats/source.js';
import { UnsafeDesign } from '../jobs/coverage-report.js';
import { EngineHost } from './engine-host.js';
import { ResultHost } from './result-host.js';
import type { Call, Reply } from './worker-client.js';

const host = workerData === 'results' ? new ResultHost() : new EngineHost();
let queue = Promise.resolve();
const reply = (message: Reply): void => parentPort?.postMessage(message);

parentPort?.on('message', (call: Call) => void (queue = queue.then(() => run(call))));

async function run({ id, method, parameters, cancelled }: Call): Promise<void> {
  let reported = -Infinity;
  if (host instanceof EngineHost)
    host.monitor = {
      isCancelled: () => !!cancelled && Atomics.load(cancelled, 0) !== 0,
      progress(fraction, message) {
        if (performance.now() - reported < 100) return;
        reported = performance.now();
        reply({ id, progress: { fraction, message } });
      },
    };
  try {
    reply({ id, result: await (host as unknown as Record<string, (...given: unknown[]) => unknown>)[method](...parameters) });
  } catch (error) {
    const kind =
      error instanceof Cancelled
        ? 'cancelled'
        : error instanceof UnsafeDesign
          ? 'unsafe'
          : error instanceof InputError
            ? 'input'
            : 'internal';
    const location = error instanceof InputError && error.at ? locationOf(error.at) : undefined;
    reply({
      id,
      error: { kind, location, message: kind === 'internal' ? `Internal error: ${messageOf(error)}` : messageOf(error) },
    });
  }
}
