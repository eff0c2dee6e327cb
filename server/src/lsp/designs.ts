import { basename, dirname, resolve, sep } from 'node:path';
import { messageOf } from '../base/text.js';
import { InputError, SourceFile, type Location } from '../formats/source.js';
import type { NamedTestPoint } from '../jobs/test-points.js';
import { Files } from '../workspace/files.js';
import { CONFIGURATION_NAME, planProject } from '../workspace/plan.js';
import type { EngineHost } from './engine-host.js';
import type { Suggestions } from './insights.js';
import type { EditorSettings } from './protocol.js';
import { failureSummary, type Summary } from './summary.js';
import { Cancellation, WorkerClient, WorkerError, type Answer, type Buffers, type Method } from './worker-client.js';

/** One design that has a file open. */
export class OpenDesign {
  /** The latest analysis, and the one that the editor was last told about. */
  summary: Summary | undefined;
  published: Summary | undefined;
  /** The worker that answers questions. It may hold the analysis before the latest while that one is being prepared. */
  holder: WorkerClient | undefined;
  /** Counts changes. */
  generation = 1;
  analysed = 0;
  /** The generation that `holder` has. */
  served = 0;
  /** The versions of the open documents that went into it. */
  servedVersions = new Map<string, number>();
  wantsPublishing = true;
  isDue = false;
  timer: NodeJS.Timeout | undefined;
  cancellation: Cancellation | undefined;
  waiting: (() => void)[] = [];
  estimate: { coverage: number; vectors: number } | undefined;
  suggestions: Suggestions | undefined;
  testPoints: (NamedTestPoint & Location)[] = [];

  constructor(
    readonly key: string,
    public anchor: string,
  ) {}
}

export interface DesignEvents {
  started(design: OpenDesign): void;
  /** `design.summary` is new; or, with `isClosed`, gone. */
  analysed(design: OpenDesign, isClosed: boolean): void;
  /** The estimate or the suggestions are new. */
  enriched(): void;
}

/** Estimates are left out above this, where they would keep a core busy for many seconds after each edit. */
const MOST_CELLS_FOR_INSIGHTS = 300_000;
/** Milliseconds of quiet before estimates start. It grows with the design, since they would slow the analysis of the next edit. */
const insightDelay = (cells: number): number => Math.max(300, cells / 50);

/**
 * Keeps the analyses of the open designs fresh. Two workers take turns: while one analyses, the other answers from the
 * last analysis, so a hover never waits. A third works out the slower estimates.
 */
export class Designs {
  private readonly designs = new Map<string, OpenDesign>();
  /** By the path of each open file. */
  private readonly owners = new Map<string, OpenDesign>();
  private readonly workers = [new WorkerClient(), new WorkerClient()];
  private readonly advisor = new WorkerClient();
  private advice: { timer: NodeJS.Timeout; cancellation: Cancellation } | undefined;
  private focused: OpenDesign | undefined;
  private assigning = Promise.resolve();
  private isBusy = false;

  constructor(
    private readonly buffers: Buffers,
    private readonly settings: () => EditorSettings,
    private readonly events: DesignEvents,
  ) {}

  all(): OpenDesign[] {
    return [...this.designs.values()];
  }

  async of(path: string): Promise<OpenDesign | undefined> {
    await this.assigning;
    return this.owners.get(path) ?? this.all().find(({ summary }) => summary?.inputs.includes(path));
  }

  /** Without `paths`, every open file is assigned again, as after a change of configuration. */
  open(paths: string[] = [...this.owners.keys()]): void {
    this.assigning = this.assigning.then(async () => {
      for (const path of paths) {
        const key = await this.keyOf(path);
        const design = this.designs.get(key) ?? new OpenDesign(key, path);
        this.designs.set(key, design);
        this.owners.set(path, design);
        this.focused = design;
        this.invalidate(design, true, 0);
      }
      this.dropUnowned();
    });
  }

  close(path: string): void {
    this.assigning = this.assigning.then(() => {
      this.owners.delete(path);
      this.dropUnowned();
      // What is on disk counts again.
      this.changed(path, true, 0);
    });
  }

  /** `publishes` says whether the editor should get the new findings. */
  changed(path: string, publishes: boolean, delay: number): void {
    const isSetup = basename(path) === CONFIGURATION_NAME || /\.(f|vc|flist)$/i.test(path);
    if (isSetup)
      return this.open(
        [...this.owners.keys()].filter(
          (open) =>
            !path.endsWith(CONFIGURATION_NAME) || open.startsWith(dirname(path) + sep) || this.owners.get(open)?.key === path,
        ),
      );
    for (const design of this.designs.values()) {
      if (this.owners.get(path) === design || !design.summary || design.summary.inputs.includes(path))
        this.invalidate(design, publishes, delay);
    }
  }

  /** Publishes what is already known, if it is fresh. */
  saved(path: string): void {
    for (const design of this.designs.values()) {
      if (this.owners.get(path) !== design && !design.summary?.inputs.includes(path)) continue;
      design.wantsPublishing = true;
      if (design.analysed === design.generation) this.events.analysed(design, false);
      else this.hurry(design);
    }
  }

  /** Waits until the design is analysed as it stands now. */
  async fresh(design: OpenDesign): Promise<void> {
    while (design.served < design.generation && this.designs.has(design.key)) await this.nextAnalysis(design, true);
  }

  /** With `mayBeStale`, the last analysis answers at once. */
  async ask<Name extends Method>(
    design: OpenDesign | undefined,
    method: Name,
    parameters: Parameters<EngineHost[Name]> extends [string, ...infer Rest] ? Rest : never,
    { mayBeStale = false } = {},
  ): Promise<Answer<Name> | undefined> {
    if (!design) return undefined;
    this.focused = design;
    if (design.holder && !design.holder.isRunning) this.invalidate(design, false, 0);
    if (!mayBeStale || !design.holder?.isRunning) await this.fresh(design);
    return design.holder?.call(method, [design.key, ...parameters] as unknown as Parameters<EngineHost[Name]>);
  }

  /** Waits for the next analysis. Unless it `isUrgent`, that comes when the user pauses. */
  nextAnalysis(design: OpenDesign, isUrgent: boolean): Promise<void> {
    const done = new Promise<void>((resolved) => design.waiting.push(resolved));
    if (isUrgent) this.hurry(design);
    return done;
  }

  private invalidate(design: OpenDesign, publishes: boolean, delay: number): void {
    design.generation++;
    design.wantsPublishing ||= publishes;
    design.cancellation?.cancel();
    design.testPoints = [];
    this.stopAdvice();
    clearTimeout(design.timer);
    design.timer = setTimeout(() => this.hurry(design), delay);
  }

  private hurry(design: OpenDesign): void {
    clearTimeout(design.timer);
    design.isDue = design.served < design.generation;
    void this.work();
  }

  private async work(): Promise<void> {
    if (this.isBusy) return;
    this.isBusy = true;
    for (let design; (design = [this.focused, ...this.designs.values()].find((each) => each?.isDue));) {
      design.isDue = false;
      if (design.served < design.generation && this.designs.has(design.key)) await this.analyse(design);
    }
    this.isBusy = false;
  }

  private async analyse(design: OpenDesign): Promise<void> {
    const { key, generation } = design;
    const serving = design.holder ?? this.focused?.holder;
    const worker = this.workers[serving === this.workers[0] ? 1 : 0];
    const cancellation = (design.cancellation = new Cancellation());
    this.events.started(design);
    worker.sync(this.buffers);
    const servedVersions = new Map([...this.buffers].map(([path, { version }]) => [path, version]));
    let summary: Summary;
    try {
      summary = await worker.call('analyse', [key, design.anchor], { cancellation });
    } catch (error) {
      if (cancellation.isCancelled) return;
      summary = failureSummary(new InputError(messageOf(error)), design.anchor, new Set(design.summary?.inputs));
    }
    if (cancellation.isCancelled) return;
    Object.assign(design, { summary, analysed: generation, suggestions: undefined });
    this.events.analysed(design, false);
    await worker.call('prepare', [key], { cancellation }).catch(() => undefined);
    // A newer edit goes to this worker again, and the other goes on answering.
    if (design.generation !== generation && design.holder) return;
    if (design.holder) design.holder.tell('drop', key);
    else if (this.settings().checkAsYouType) this.warm(this.workers[worker === this.workers[0] ? 1 : 0], design);
    Object.assign(design, { holder: worker, served: generation, servedVersions });
    for (const resume of design.waiting.splice(0)) resume();
    if (design.generation === generation) this.advise(design, generation === 2 ? 0 : insightDelay(summary.top?.cells ?? 0));
  }

  /** Has the worker that will take the first edit read the design and its libraries already. */
  private warm(worker: WorkerClient, { key, anchor }: OpenDesign): void {
    if (this.all().some(({ holder }) => holder === worker)) return;
    worker.sync(this.buffers);
    worker.tell('analyse', key, anchor);
    worker.tell('drop', key);
  }

  private advise(design: OpenDesign, delay: number): void {
    const top = design.summary?.top;
    if (!top?.isWhole || top.cells > MOST_CELLS_FOR_INSIGHTS) return void (design.estimate = undefined);
    const { advisor } = this;
    const cancellation = new Cancellation();
    const run = async (): Promise<void> => {
      const { suggestions } = this.settings();
      advisor.sync(this.buffers);
      await advisor.call('open', ['advice', design.anchor], { cancellation });
      const random = await advisor.call('randomTestability', ['advice'], { cancellation });
      if (cancellation.isCancelled || !random) return;
      design.estimate = { coverage: random.coverage, vectors: random.vectors };
      design.holder?.tell('adopt', design.key, random);
      this.events.enriched();
      const found =
        top.unscanned && suggestions.count > 0
          ? await advisor.call('suggest', ['advice', suggestions], { cancellation })
          : undefined;
      if (design.served !== design.generation) return;
      design.suggestions = found;
      this.events.enriched();
    };
    // An estimate that fails is just not shown; what is wrong with the design is in its findings.
    const timer = setTimeout(
      () =>
        void run()
          .catch((error: unknown) => error instanceof WorkerError || console.error(error))
          .finally(() => advisor.isRunning && advisor.tell('drop', 'advice')),
      delay,
    );
    this.advice = { timer, cancellation };
  }

  private stopAdvice(): void {
    clearTimeout(this.advice?.timer);
    this.advice?.cancellation.cancel();
  }

  /** The configuration that lists the file; or the design that includes it; or the file itself. */
  private async keyOf(path: string): Promise<string> {
    const files = new Files();
    for (const [open, document] of this.buffers)
      if (/\.(json|f|vc|flist)$/i.test(open)) files.buffers.set(open, new SourceFile(open, document.getText()));
    const plan = await planProject({ files: [path] }, files).catch(() => undefined);
    if (plan?.isConfigured && plan.configuration) return resolve(plan.configuration.path);
    return this.all().find(({ summary }) => summary?.inputs.includes(path) && !summary.sources.includes(path))?.key ?? path;
  }

  private dropUnowned(): void {
    for (const design of this.all()) {
      const open = [...this.owners].filter(([, owner]) => owner === design).map(([path]) => path);
      if (design.key !== design.anchor && !open.includes(design.anchor))
        design.anchor = open.find((path) => design.summary?.sources.includes(path) ?? true) ?? design.anchor;
      if (open.length) continue;
      this.designs.delete(design.key);
      clearTimeout(design.timer);
      design.cancellation?.cancel();
      for (const worker of this.workers) if (worker.isRunning) worker.tell('drop', design.key, true);
      for (const resume of design.waiting.splice(0)) resume();
      this.events.analysed(design, true);
    }
    if (this.designs.size) return;
    this.stopAdvice();
    for (const worker of [...this.workers, this.advisor]) worker.stop();
  }
}
