import { basename, dirname, resolve, sep } from 'node:path';
import { messageOf } from '../base/text.js';
import { InputError, SourceFile, type Location } from '../formats/source.js';
import type { NamedTestPoint } from '../jobs/test-points.js';
import { Files } from '../workspace/files.js';
import { CONFIGURATION_NAME, planProject } from '../workspace/plan.js';
import type { Diagnostic } from '../rules/findings.js';
import { Advisor } from './advisor.js';
import type { Hint, TimingInsight } from './hints.js';
import type { EngineHost } from './engine-host.js';
import type { Suggestions } from './insights.js';
import type { EditorSettings } from './protocol.js';
import { failureSummary, type Summary } from './summary.js';
import { Cancellation, WorkerClient, type Answer, type Buffers, type Method, type ParametersOf } from './worker-client.js';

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
  timing: TimingInsight['figures'];
  hints: Hint[] = [];
  /** By job, what its last run on the design as it stands had to say: about places, and about transition faults. */
  runs = new Map<string, { diagnostics: Diagnostic[]; faults: Map<number, string> }>();

  constructor(
    readonly key: string,
    public anchor: string,
  ) {}

  /** Undefined from a change until it is analysed. */
  get fingerprint(): string | undefined {
    return this.analysed === this.generation ? this.summary?.fingerprint : undefined;
  }
}

export interface DesignEvents {
  started(design: OpenDesign): void;
  /** `design.summary` is new; or, with `isClosed`, gone. */
  analysed(design: OpenDesign, isClosed: boolean): void;
  /** The estimate, the suggestions or the hints are new. */
  enriched(design: OpenDesign, hasHints: boolean): void;
}

/**
 * Keeps the analyses of the open designs fresh. Two workers take turns: while one analyses, the other answers from the
 * last analysis, so a hover never waits. A third works out the slower estimates.
 */
export class Designs {
  private readonly designs = new Map<string, OpenDesign>();
  /** By the path of each open file. */
  private readonly owners = new Map<string, OpenDesign>();
  private readonly workers = [new WorkerClient(), new WorkerClient()];
  private readonly advisor: Advisor;
  private focused: OpenDesign | undefined;
  private assigning = Promise.resolve();
  private isBusy = false;

  constructor(
    private readonly buffers: Buffers,
    private readonly settings: () => EditorSettings,
    private readonly events: DesignEvents,
  ) {
    this.advisor = new Advisor(buffers, settings, (design, hasHints) => events.enriched(design, hasHints));
  }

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
    return design.holder?.call(method, [design.key, ...parameters] as unknown as ParametersOf<EngineHost, Name>);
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
    Object.assign(design, { testPoints: [], hints: [], runs: new Map() });
    this.advisor.cancel();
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
    if (design.generation === generation) this.advisor.advise(design, generation === 2);
  }

  /** Has the worker that will take the first edit read the design and its libraries already. */
  private warm(worker: WorkerClient, { key, anchor }: OpenDesign): void {
    if (this.all().some(({ holder }) => holder === worker)) return;
    worker.sync(this.buffers);
    worker.tell('analyse', key, anchor);
    worker.tell('drop', key);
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
    for (const worker of [...this.workers, this.advisor]) worker.stop();
  }
}
