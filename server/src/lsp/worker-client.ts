import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { Difference } from '../base/difference.js';
import { messageOf } from '../base/text.js';
import type { Location } from '../formats/source.js';
import type { EngineHost } from './engine-host.js';
import type { OpenDocument } from './open-document.js';

export type Method<Host = EngineHost> = {
  [Key in keyof Host]: Host[Key] extends (...parameters: never[]) => unknown ? Key : never;
}[keyof Host];
export type ParametersOf<Host, Name extends keyof Host> = Host[Name] extends (...parameters: infer List) => unknown
  ? List
  : never;
export type Answer<Name extends keyof Host, Host = EngineHost> = Host[Name] extends (...parameters: never[]) => infer Result
  ? Awaited<Result>
  : never;

export interface Call {
  id: number;
  method: string;
  parameters: unknown[];
  /** Shared memory, since a busy worker reads no messages. */
  cancelled: Int32Array | undefined;
}

export interface Reply {
  id: number;
  result?: unknown;
  progress?: { fraction: number; message: string };
  error?: { kind: WorkerError['kind']; message: string; location: Location | undefined };
}

export class WorkerError extends Error {
  constructor(
    readonly kind: 'cancelled' | 'unsafe' | 'input' | 'internal',
    message: string,
    readonly location?: Location,
  ) {
    super(message);
  }
}

export class Cancellation {
  readonly flag = new Int32Array(new SharedArrayBuffer(4));

  get isCancelled(): boolean {
    return this.flag[0] !== 0;
  }

  cancel(): void {
    Atomics.store(this.flag, 0, 1);
  }
}

export interface CallOptions {
  cancellation?: Cancellation;
  onProgress?: (fraction: number, message: string) => void;
}

/** The open documents, by path. */
export type Buffers = ReadonlyMap<string, OpenDocument>;

/** One worker thread, started when first needed. If it dies, its calls fail and the next call starts another. */
export class WorkerClient<Host = EngineHost> {
  private worker: Worker | undefined;
  private readonly pending = new Map<number, CallOptions & { settle: (reply: Reply) => void }>();
  private readonly sent = new Map<string, { document: OpenDocument; editCount: number }>();
  private lastId = 0;

  constructor(private readonly role: 'engine' | 'results' = 'engine') {}

  get isRunning(): boolean {
    return this.worker !== undefined;
  }

  call<Name extends Method<Host>>(
    method: Name,
    parameters: ParametersOf<Host, Name>,
    options: CallOptions = {},
  ): Promise<Answer<Name, Host>> {
    const id = ++this.lastId;
    (this.worker ??= this.start()).postMessage({
      id,
      method: String(method),
      parameters,
      cancelled: options.cancellation?.flag,
    } satisfies Call);
    return new Promise((resolve, reject) => {
      const settle = ({ result, error }: Reply): void =>
        error ? reject(new WorkerError(error.kind, error.message, error.location)) : resolve(result as Answer<Name, Host>);
      this.pending.set(id, { ...options, settle });
    });
  }

  /** For a call whose result and failure do not matter. */
  tell<Name extends Method<Host>>(method: Name, ...parameters: ParametersOf<Host, Name>): void {
    this.call(method, parameters).catch(() => undefined);
  }

  /** Sends what has changed since this worker last saw the documents. Copying a large one whole would hold up hovers. */
  sync(this: WorkerClient, buffers: Buffers): void {
    const changes: [string, Difference[] | undefined][] = [...this.sent.keys()]
      .filter((path) => !buffers.has(path))
      .map((path) => [path, undefined]);
    for (const [path] of changes) this.sent.delete(path);
    for (const [path, document] of buffers) {
      const known = this.sent.get(path);
      const edits = document.editsAfter(known?.document === document ? known.editCount : undefined);
      this.sent.set(path, { document, editCount: document.editCount });
      if (edits.length) changes.push([path, edits]);
    }
    if (changes.length) this.tell('setBuffers', changes);
  }

  stop(): void {
    void this.worker?.terminate();
    this.fail('cancelled', 'Cancelled');
  }

  private start(): Worker {
    // A larger young generation spares the parser most of its collections.
    const worker = new Worker(join(__dirname, 'worker.js'), {
      workerData: this.role,
      resourceLimits: { maxYoungGenerationSizeMb: 64 },
    });
    const die = (cause: string): void => void (this.worker === worker && this.fail('internal', `The worker stopped: ${cause}`));
    worker.on('error', (error) => die(messageOf(error))).on('exit', () => die('it was ended'));
    return worker.on('message', (reply: Reply) => {
      const call = this.pending.get(reply.id);
      if (reply.progress) return call?.onProgress?.(reply.progress.fraction, reply.progress.message);
      this.pending.delete(reply.id);
      call?.settle(reply);
    });
  }

  private fail(kind: WorkerError['kind'], message: string): void {
    for (const [id, { settle }] of this.pending) settle({ id, error: { kind, message, location: undefined } });
    this.pending.clear();
    this.sent.clear();
    this.worker = undefined;
  }
}
