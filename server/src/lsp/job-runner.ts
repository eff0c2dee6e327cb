import type { Command } from 'vscode-languageserver/node';
import { messageOf } from '../base/text.js';
import { JOBS } from '../jobs/index.js';
import type { Annotation } from '../jobs/job.js';
import type { Report } from '../jobs/report.js';
import { toLocation } from './convert.js';
import type { OpenDesign } from './designs.js';
import {
  CancelJob,
  CLIENT_COMMANDS,
  JobProgress,
  ListJobs,
  RunJob,
  SaveOutput,
  type RunOutcome,
  type RunRequest,
} from './protocol.js';
import type { Server } from './server.js';
import { Cancellation, WorkerClient, WorkerError, type CallOptions } from './worker-client.js';

export const RUN_ON_SERVER = 'scanlens.server.runJob';

/** How long a cancelled job has to hand in what it has, before its thread is ended. */
const GRACE = 20_000;

/** A command that runs a job: in the panel if the client has one, and otherwise with a progress bar and a message. */
export function jobCommand(server: Server, title: string, request: RunRequest): Command {
  return { title, command: server.hasPanel ? CLIENT_COMMANDS.runJob : RUN_ON_SERVER, arguments: [request] };
}

/** Runs each job in a worker of its own, so that a job that dies takes nothing with it. */
export class JobRunner {
  private readonly running = new Map<number, () => void>();
  /** The last run that has files to give. It is only replaced by another that has succeeded. */
  private kept: { runId: number; worker: WorkerClient } | undefined;

  constructor(private readonly server: Server) {
    const { connection } = server;
    connection.onRequest(ListJobs, () =>
      JOBS.map(({ id, title, purpose, summary, options, previews }) => ({ id, title, purpose, summary, options, previews })),
    );
    connection.onRequest(RunJob, ({ runId, ...request }) =>
      this.run(
        request,
        runId,
        (fraction, message) => void connection.sendNotification(JobProgress, { runId, fraction, message }),
      ),
    );
    connection.onNotification(CancelJob, ({ runId }) => this.running.get(runId)?.());
    connection.onRequest(SaveOutput, async ({ runId, path }) => {
      if (this.kept?.runId !== runId || !this.kept.worker.isRunning)
        return { error: 'That result is no longer held. Run the job again.' };
      return this.kept.worker.call('saveOutput', [path]).then(
        () => ({}),
        (error: unknown) => ({ error: messageOf(error) }),
      );
    });
  }

  async run({ uri, job, options }: RunRequest, runId?: number, onProgress?: CallOptions['onProgress']): Promise<RunOutcome> {
    const { server } = this;
    const worker = new WorkerClient();
    const cancellation = new Cancellation();
    let timer: NodeJS.Timeout | undefined;
    const cancel = (): void => {
      cancellation.cancel();
      timer ??= setTimeout(() => worker.stop(), GRACE);
    };
    if (runId !== undefined) this.running.set(runId, cancel);
    const design = await server.designOf(uri);
    const generation = design?.generation;
    const versions = server.versions();
    // Test points are proposals, which the user takes one at a time.
    const proposes = job === 'test-points' && !(Array.isArray(options.observe) && options.observe.length);
    try {
      worker.sync(server.buffers);
      const { report, points, changes, outputs, fingerprint, snapshot, annotations } = await worker.call(
        'runJob',
        [design?.anchor ?? server.pathOf(uri), job, options, { applies: !proposes, isKept: server.hasPanel }],
        { cancellation, onProgress },
      );
      if (design && server.hasPanel && runId !== undefined) await server.results.keep(design, fingerprint, report, snapshot);
      if (design && design.generation === generation) {
        design.testPoints = points ?? design.testPoints;
        await this.annotate(design, job, report, annotations);
      }
      if (outputs && runId !== undefined) {
        this.kept?.worker.stop();
        this.kept = { runId, worker };
      }
      return {
        report,
        outputs,
        faultModel: snapshot?.summary.faultModel,
        edit: changes && Object.keys(changes).length ? server.workspaceEdit(changes, versions) : undefined,
      };
    } catch (error) {
      const known = error instanceof WorkerError ? error : undefined;
      return {
        error: {
          message: messageOf(error),
          location: known?.location && toLocation(known.location),
          canForce: known?.kind === 'unsafe',
        },
      };
    } finally {
      clearTimeout(timer);
      this.running.delete(runId ?? NaN);
      if (this.kept?.worker !== worker) worker.stop();
    }
  }

  /** Leaves what a run found in the hovers and hints, until the design changes. */
  private async annotate(design: OpenDesign, id: string, { diagnostics }: Report, annotations: Annotation[]): Promise<void> {
    const { server } = this;
    const title = JOBS.find((job) => job.id === id)?.title ?? id;
    const own = diagnostics.filter(({ rule }) => id !== 'check' && rule !== 'timing');
    if (!own.length && !annotations.length && !design.runs.has(id)) return;
    design.runs.set(id, {
      diagnostics: own,
      faults: new Map(annotations.flatMap((each) => ('fault' in each ? [[each.fault, each.text] as const] : []))),
    });
    await server.designs.ask(design, 'annotate', [title, annotations]);
    server.events.enriched(design, true);
  }

  /** For an editor without the panel. */
  async runWithMessage(request: RunRequest): Promise<void> {
    const { connection } = this.server;
    const progress = await connection.window.createWorkDoneProgress();
    const runId = -1 - this.running.size;
    progress.begin(`ScanLens: ${request.job}`, 0, undefined, true);
    progress.token.onCancellationRequested(() => this.running.get(runId)?.());
    const { report, edit, error } = await this.run(request, runId, (fraction, message) =>
      progress.report(Math.round(fraction * 100), message),
    );
    progress.done();
    if (edit) await connection.workspace.applyEdit(edit);
    const message = report
      ? `${report.title}: ${report.figures.map(({ label, value }) => `${label} ${value}`).join('; ')}`
      : (error?.message ?? '');
    void connection.sendNotification('window/showMessage', { type: report ? 3 : 1, message });
  }
}
