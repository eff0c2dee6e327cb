import type { OpenDesign } from './designs.js';
import type { EditorSettings } from './protocol.js';
import { Cancellation, WorkerClient, WorkerError, type Buffers } from './worker-client.js';

/** Estimates are left out above this, where they would keep a core busy for many seconds after each edit. */
const MOST_CELLS = 300_000;

/** Works out the slower estimates, suggestions and hints in a worker of its own, once the user pauses. */
export class Advisor {
  private readonly worker = new WorkerClient();
  private pending: { timer: NodeJS.Timeout; cancellation: Cancellation } | undefined;

  constructor(
    private readonly buffers: Buffers,
    private readonly settings: () => EditorSettings,
    private readonly onNews: (design: OpenDesign, hasHints: boolean) => void,
  ) {}

  /** The pause grows with the design, since this work would slow the analysis of the next edit. */
  advise(design: OpenDesign, isFirst: boolean): void {
    const { worker } = this;
    const top = design.summary?.top;
    if (!top?.isWhole || top.cells > MOST_CELLS) return void (design.estimate = design.timing = undefined);
    const cancellation = new Cancellation();
    // An estimate that fails is just not shown; what is wrong with the design is in its findings.
    const run = (): void =>
      void this.run(design, cancellation, top.unscanned > 0)
        .catch((error: unknown) => error instanceof WorkerError || console.error(error))
        .finally(() => worker.isRunning && worker.tell('drop', 'advice'));
    this.pending = { timer: setTimeout(run, isFirst ? 0 : Math.max(300, top.cells / 50)), cancellation };
  }

  cancel(): void {
    clearTimeout(this.pending?.timer);
    this.pending?.cancellation.cancel();
  }

  stop(): void {
    this.cancel();
    this.worker.stop();
  }

  private async run(design: OpenDesign, cancellation: Cancellation, hasUnscanned: boolean): Promise<void> {
    const { worker } = this;
    const settings = this.settings();
    const isCurrent = (): boolean => !cancellation.isCancelled && design.served === design.generation;
    worker.sync(this.buffers);
    await worker.call('open', ['advice', design.anchor], { cancellation });
    const random = await worker.call('randomTestability', ['advice'], { cancellation });
    if (!isCurrent() || !random) return;
    design.estimate = { coverage: random.coverage, vectors: random.vectors };
    design.holder?.tell('adopt', design.key, { random });
    this.onNews(design, false);
    if (hasUnscanned && settings.suggestions.count > 0) {
      const found = await worker.call('suggest', ['advice', settings], { cancellation });
      if (!isCurrent()) return;
      design.suggestions = found;
      this.onNews(design, false);
    }
    const timing = await worker.call('timingInsight', ['advice', settings.timing], { cancellation });
    if (!isCurrent()) return;
    design.timing = timing?.figures && { ...timing.figures, slacks: new Float32Array(0) };
    design.hints = timing?.hints ?? [];
    design.holder?.tell('adopt', design.key, { timing: timing?.figures });
    this.onNews(design, design.hints.length > 0);
    const more = settings.architectureHints ? await worker.call('architectureHints', ['advice'], { cancellation }) : [];
    if (!isCurrent() || !more?.length) return;
    design.hints.push(...more);
    this.onNews(design, true);
  }
}
