import { resolve } from 'node:path';
import type { Difference } from '../base/difference.js';
import { UNWATCHED, type Monitor } from '../base/monitor.js';
import { InputError, type Location } from '../formats/source.js';
import { Analysis } from '../jobs/analysis.js';
import { fixesOf } from '../jobs/fix.js';
import { JOBS } from '../jobs/index.js';
import type { Annotation, Job, JobResult } from '../jobs/job.js';
import { resolveOptions } from '../jobs/options.js';
import type { Report } from '../jobs/report.js';
import { NETLIST_OUTPUTS, Revision } from '../jobs/revision.js';
import { snapshotOf } from '../jobs/run-snapshot.js';
import { addTestPoints, type NamedTestPoint } from '../jobs/test-points.js';
import { timingOf } from '../jobs/timing-inputs.js';
import { captureNetlist } from '../results/capture-netlist.js';
import { Cones, type Cone, type ConeRequest } from '../results/cone.js';
import { profileOf } from '../results/profile.js';
import type { Profile, RunSnapshot } from '../results/snapshot.js';
import { measureRandomTestability, type RandomTestability } from '../testability/random-testability.js';
import { measureScoap } from '../testability/scoap.js';
import type { Timing } from '../timing/timing.js';
import { fingerprintOf } from '../workspace/fingerprint.js';
import { findLibraries } from '../workspace/library-search.js';
import { Loader } from '../workspace/loader.js';
import { checkNotInput, writeOutput } from '../workspace/outputs.js';
import { planProject, type Plan } from '../workspace/plan.js';
import { simulationHelpers } from '../workspace/threads.js';
import { toChanges, type Changes } from './convert.js';
import { timingFailure, timingInsight, type Hint, type TimingInsight } from './hints.js';
import { architectureHints, suggestFlipFlops, type Suggestions } from './insights.js';
import type { EditorSettings, TreeItem } from './protocol.js';
import { complete } from './queries/completion.js';
import type { Cursor } from './queries/cursor.js';
import { hover, type Measures } from './queries/hover.js';
import { definition, findSymbols, outline, references } from './queries/navigation.js';
import { heatMap, inlayHints } from './queries/overlays.js';
import { rename, renameTarget } from './queries/rename.js';
import { chainChildren, hierarchyChildren } from './queries/trees.js';
import { failureSummary, summaryOf, type Summary } from './summary.js';

interface Held {
  plan: Plan;
  inputs: Set<string>;
  analysis: Analysis;
  measures?: Measures;
  timing?: Timing;
  cones?: Cones;
}

interface JobAnswer {
  report: Report;
  points: (NamedTestPoint & Location)[] | undefined;
  changes: Changes | undefined;
  outputs: Record<string, string> | undefined;
  fingerprint: string;
  snapshot: RunSnapshot | undefined;
  annotations: Annotation[];
}

/** STAFAN takes a few milliseconds up to here, so the first hover can have it. */
const SMALL_DESIGN = 3000;

/** What a worker can be asked. A design goes by a key, and is loaded from `anchor`, which is any one of its files. */
export class EngineHost {
  /** Set for each call. */
  monitor: Monitor = UNWATCHED;
  private readonly loader = new Loader();
  private readonly held = new Map<string, Held>();
  /** By key. It outlives the analysis, because the cached libraries are wanted again after the next edit. */
  private readonly inputs = new Map<string, Set<string>>();
  private lastRun: { job: Job; result: JobResult; inputs: Set<string> } | undefined;

  setBuffers(buffers: [path: string, change: Difference[] | undefined][]): void {
    for (const [path, change] of buffers) this.loader.changeBuffer(path, change);
  }

  async analyse(key: string, anchor: string): Promise<Summary> {
    try {
      const { analysis, inputs } = await this.load(key, anchor);
      return summaryOf(analysis, inputs, this.monitor);
    } catch (error) {
      if (error instanceof InputError) return failureSummary(error, anchor, this.inputs.get(key) ?? new Set());
      throw error;
    }
  }

  /** Does ahead of time what a hover would otherwise wait for. */
  prepare(key: string): void {
    if (this.held.get(key)?.analysis.model) this.measuresOf(key);
  }

  /** With `forGood`, the design is closed, and its files leave the cache too. */
  drop(key: string, forGood = false): void {
    this.held.delete(key);
    if (forGood) this.inputs.delete(key);
    this.loader.files.keepOnly(new Set([...this.inputs.values()].flatMap((paths) => [...paths])));
  }

  hover(key: string, cursor: Cursor): ReturnType<typeof hover> {
    return this.ask(key, (analysis) => analysis.model && hover(analysis, this.measuresOf(key), cursor));
  }

  definition(key: string, cursor: Cursor): ReturnType<typeof definition> | undefined {
    return this.ask(key, (analysis) => definition(analysis, cursor));
  }

  references(key: string, cursor: Cursor, withDrivers: boolean): ReturnType<typeof references> | undefined {
    return this.ask(key, (analysis) => references(analysis, cursor, withDrivers));
  }

  outline(key: string, path: string): ReturnType<typeof outline> | undefined {
    return this.ask(key, (analysis) => outline(analysis, path));
  }

  findSymbols(key: string, query: string): ReturnType<typeof findSymbols> | undefined {
    return this.ask(key, (analysis) => findSymbols(analysis, query));
  }

  complete(key: string, cursor: Cursor, before: string, canSnippet: boolean): ReturnType<typeof complete> | undefined {
    return this.ask(key, (analysis) => complete(analysis, cursor, before, canSnippet));
  }

  canRename(key: string, cursor: Cursor): boolean | undefined {
    return this.ask(key, (analysis) => analysis.model && !!renameTarget(analysis, cursor));
  }

  rename(key: string, cursor: Cursor, name: string): Changes | undefined {
    return this.ask(key, (analysis) => rename(analysis, cursor, name));
  }

  tree(key: string, which: 'hierarchy' | 'chains', id: string | undefined): TreeItem[] | undefined {
    return this.ask(
      key,
      ({ model }) => model && (which === 'chains' ? chainChildren(model, id) : hierarchyChildren(model.design, id)),
    );
  }

  inlayHints(key: string, path: string, start: number, end: number): ReturnType<typeof inlayHints> | undefined {
    return this.ask(key, ({ model }) => model && inlayHints(model, this.measuresOf(key).scoap, path, start, end));
  }

  heatMap(key: string, path: string): number[][] | undefined {
    return this.ask(key, ({ model }) => model && heatMap(model, this.measuresOf(key).scoap, path));
  }

  /** The edits of one fix of one finding. */
  fix(key: string, index: number, choice: number): Changes | undefined {
    return this.revise(key, (revision) =>
      revision.apply((logic) =>
        new Set(fixesOf(revision.analysis.findings()[index], choice)).forEach((each) => each.apply(logic)),
      ),
    );
  }

  addTestPoint(key: string, point: NamedTestPoint): Changes | undefined {
    return this.revise(key, (revision) => addTestPoints(revision, [point]));
  }

  randomTestability(key: string): RandomTestability | undefined {
    return this.ask(key, ({ model }) => model && measureRandomTestability(model, {}, this.monitor));
  }

  /** Takes the figures that another worker has measured on the same text. */
  adopt(key: string, measures: Partial<Measures>): void {
    if (this.held.get(key)?.analysis.model) Object.assign(this.measuresOf(key), measures);
  }

  /** Takes what a job's run has to say in hovers, in place of what its last one had. */
  annotate(key: string, job: string, annotations: Annotation[]): void {
    if (this.held.get(key)?.analysis.model) this.measuresOf(key).annotations.set(job, annotations);
  }

  suggest(key: string, { suggestions, timing }: EditorSettings): Suggestions | undefined {
    const avoided = (): Set<number> | undefined =>
      suggestions.avoidCritical ? this.timingOf(key).criticalFlipFlops(timing.lambda) : undefined;
    return this.ask(key, ({ model }) => model && suggestFlipFlops(model, { ...suggestions, avoided: avoided() }, this.monitor));
  }

  timingInsight(key: string, settings: EditorSettings['timing']): TimingInsight | undefined {
    try {
      return this.ask(key, () => timingInsight(this.timingOf(key), settings));
    } catch (error) {
      return timingFailure(error);
    }
  }

  architectureHints(key: string): Hint[] | undefined {
    return this.ask(key, (analysis) => architectureHints(analysis, this.timingOf(key), this.monitor));
  }

  cone(key: string, request: ConeRequest): Cone | undefined {
    const held = this.held.get(key);
    return held?.analysis.model && (held.cones ??= new Cones(captureNetlist(held.analysis.model))).around(request);
  }

  findLibraries(folders: string[], missing: string[]): ReturnType<typeof findLibraries> {
    return findLibraries(folders, missing);
  }

  /** With `applies`, a job that can edit the netlist does. With `isKept`, a graded run comes with its snapshot. */
  async runJob(
    anchor: string,
    id: string,
    given: Record<string, unknown>,
    { applies, isKept }: { applies: boolean; isKept: boolean },
  ): Promise<JobAnswer> {
    const job = JOBS.find((each) => each.id === id);
    if (!job) throw new InputError(`There is no job ${id}`);
    const options = resolveOptions(job.options, given);
    const { monitor } = this;
    monitor.progress(0, 'Reading the design');
    const { analysis, plan, inputs } = await this.load('job', anchor);
    const wanted = job.edits && applies ? ['.v'] : [];
    const result = await job.run(
      { analysis, seed: 1, monitor, wanted, helpers: simulationHelpers(), ...this.loader.access(plan, monitor) },
      options,
    );
    const edits = wanted.length ? result.change?.edits : undefined;
    this.lastRun = { job, result, inputs };
    // Edits go to the editor, unless the input is a .bench file that cannot take them.
    const outputs = Object.entries(job.outputs ?? {}).filter(([ending]) =>
      job.edits && ending in NETLIST_OUTPUTS ? wanted.length && !edits : result.write,
    );
    const snapshot = isKept && result.graded ? snapshotOf(analysis, result.graded, result.report) : undefined;
    if (snapshot)
      snapshot.summary.again = { title: 'Run again', job: id, options: { ...options, faultModel: snapshot.summary.faultModel } };
    return {
      report: result.report,
      points: id === 'test-points' && !applies ? (result.data.points as JobAnswer['points']) : undefined,
      changes: edits && toChanges(edits),
      outputs: outputs.length ? Object.fromEntries(outputs) : undefined,
      fingerprint: fingerprintOf(analysis.project),
      snapshot,
      annotations: [...(result.annotations?.() ?? [])],
    };
  }

  async profile(anchor: string): Promise<Profile> {
    const { analysis } = await this.load('job', anchor);
    const model = analysis.whole();
    try {
      return profileOf(model, this.timingOf('job'), this.monitor);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return { ...profileOf(model, undefined, this.monitor), notes: [`The design could not be timed. ${error.message}`] };
    }
  }

  saveOutput(path: string): void {
    if (!this.lastRun) throw new InputError('There is no result to save');
    checkNotInput(path, this.lastRun.inputs);
    writeOutput(this.lastRun.job, this.lastRun.result, path);
  }

  /** Loads a design without checking its rules. */
  async open(key: string, anchor: string): Promise<void> {
    await this.load(key, anchor);
  }

  private async load(key: string, anchor: string): Promise<Held> {
    const { loader, monitor } = this;
    const inputs = new Set([anchor]);
    this.held.delete(key);
    this.inputs.set(key, inputs);
    const plan = await planProject({ files: [anchor] }, loader.files);
    for (const path of [...plan.lists, ...(plan.configuration ? [plan.configuration.path] : [])]) inputs.add(resolve(path));
    const held = { plan, inputs, analysis: new Analysis(loader.load(plan, { inputs, monitor }), monitor) };
    this.held.set(key, held);
    return held;
  }

  private ask<Answer>(key: string, question: (analysis: Analysis) => Answer): Answer | undefined {
    const held = this.held.get(key);
    return held && question(held.analysis);
  }

  private revise(key: string, change: (revision: Revision) => void): Changes | undefined {
    const held = this.held.get(key);
    if (!held) return undefined;
    const revision = new Revision({ analysis: held.analysis, ...this.loader.access(held.plan) });
    change(revision);
    const edits = revision.change()?.edits;
    if (!edits) throw new InputError('A .bench file cannot hold test logic');
    return toChanges(edits);
  }

  private timingOf(key: string): Timing {
    const held = this.held.get(key) as Held;
    return (held.timing ??= timingOf({ analysis: held.analysis, monitor: this.monitor, ...this.loader.access(held.plan) }, {}));
  }

  private measuresOf(key: string): Measures {
    const held = this.held.get(key);
    const model = held?.analysis.model;
    if (!held || !model) throw new InputError('There is no design');
    return (held.measures ??= {
      scoap: measureScoap(model, this.monitor),
      annotations: new Map(),
      random: model.design.cellCount <= SMALL_DESIGN ? measureRandomTestability(model, {}, this.monitor) : undefined,
    });
  }
}
