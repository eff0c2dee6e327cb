import * as vscode from 'vscode';
import { formatReport } from '../../server/src/jobs/format-report.js';
import {
  CancelJob,
  JobProgress,
  ListJobs,
  RunJob,
  SaveOutput,
  type RunOutcome,
  type RunRequest,
} from '../../server/src/lsp/protocol.js';
import { asPlainText, type LanguageServer } from './language-server.js';
import type { PanelView } from './panel-view.js';
import { Preview } from './preview.js';

/** Options that belong to one run, and would surprise in the next. */
const FOR_ONE_RUN = ['instance', 'force', 'only', 'at', 'observe'];

/** Runs jobs, one at a time, and keeps the panel up to date. An error leaves the last result in place. */
export class Runs {
  private lastId = 0;
  private current: number | undefined;
  private lastRequest: RunRequest | undefined;
  private saveable: { runId: number; uri: string; outputs: Record<string, string> } | undefined;
  private onProgress: ((fraction: number, message: string) => void) | undefined;
  private isListening = false;
  private readonly preview: Preview;
  private previewed: RunOutcome['edit'];

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly server: LanguageServer,
    private readonly panel: PanelView,
  ) {
    this.preview = new Preview(context);
    panel.onForce = () =>
      this.lastRequest && void this.run({ ...this.lastRequest, options: { ...this.lastRequest.options, force: true } });
  }

  /** The options that the user last chose for a job in this workspace. */
  remembered(job: string): Record<string, unknown> {
    return this.context.workspaceState.get(`options.${job}`, {});
  }

  remember(job: string, options: Record<string, unknown>): Thenable<void> {
    return this.context.workspaceState.update(
      `options.${job}`,
      Object.fromEntries(Object.entries(options).filter(([key]) => !FOR_ONE_RUN.includes(key))),
    );
  }

  /** With `isExact`, remembered options are not added. */
  async run(given: RunRequest, { isExact = false, onProgress = undefined as Runs['onProgress'] } = {}): Promise<RunOutcome> {
    const client = await this.server.client();
    // Such a job makes one small edit that the user has pointed at, and should not keep moving the side bar.
    const isQuiet = ['only', 'at', 'observe'].some((key) => key in given.options);
    const request = {
      ...given,
      options: { ...(isExact || isQuiet ? {} : this.remembered(given.job)), ...given.options },
    };
    if (!this.isListening)
      client.onNotification(JobProgress, ({ runId, fraction, message }) => {
        if (runId === this.current) this.onProgress?.(fraction, message);
      });
    this.isListening = true;
    await this.cancel();
    await this.discardPreview();
    this.server.log.info(`Running ${request.job} on ${request.uri} with ${JSON.stringify(request.options)}`);
    const runId = (this.current = ++this.lastId);
    this.lastRequest = request;
    this.onProgress = (fraction, message) => {
      this.panel.update({ running: { fraction, message } });
      onProgress?.(fraction, message);
    };
    this.panel.update({ running: { fraction: 0, message: 'Starting' }, error: undefined });
    if (!isQuiet) await this.panel.reveal();
    const outcome = await vscode.window.withProgress(
      { location: vscode.ProgressLocation.Window, title: `ScanLens: ${request.job}` },
      () =>
        client
          .sendRequest(RunJob, { ...request, runId })
          .catch((error: unknown): RunOutcome => ({ error: { message: String(error) } })),
    );
    if (this.current !== runId) return outcome;
    this.current = undefined;
    const { report, outputs, edit, error, faultModel } = outcome;
    if (outputs) this.saveable = { runId, uri: request.uri, outputs };
    if (report) this.server.log.info(formatReport(report));
    else this.server.log.error(error?.message ?? '');
    await this.panel.refresh();
    this.panel.update({ running: undefined, error, ...(report ? { canSave: !!outputs } : {}) });
    if (report && !isQuiet) await this.panel.reveal({ tab: faultModel ? 'Overview' : 'Report', faultModel });
    if (isQuiet && !edit)
      void vscode.window.showWarningMessage(
        asPlainText(error?.message ?? report?.notes.at(-1) ?? 'There was nothing to change.'),
      );
    const job = edit && (await client.sendRequest(ListJobs, {})).find(({ id }) => id === request.job);
    if (edit && job?.previews && !isExact) {
      this.previewed = edit;
      await this.preview.show(await client.protocol2CodeConverter.asWorkspaceEdit(edit), job.title);
      await this.showPreviewButtons(true);
    } else if (edit) await this.apply(edit);
    return outcome;
  }

  async applyPreview(): Promise<void> {
    const edit = this.previewed;
    await this.discardPreview();
    if (edit) await this.apply(edit);
  }

  async discardPreview(): Promise<void> {
    if (!this.previewed) return;
    this.previewed = undefined;
    await this.preview.close();
    await this.showPreviewButtons(false);
  }

  async cancel(): Promise<void> {
    if (this.current !== undefined) await (await this.server.client()).sendNotification(CancelJob, { runId: this.current });
  }

  /** Asks for the format and the path unless a path is given. Returns whether the file was written. */
  async save(given?: string): Promise<boolean> {
    const { saveable } = this;
    if (!saveable) void vscode.window.showInformationMessage('There is no result to save. Run ATPG first.');
    const path = saveable && (given ?? (await askForPath(saveable)));
    if (!saveable || !path) return false;
    const { error } = await (await this.server.client()).sendRequest(SaveOutput, { runId: saveable.runId, path });
    if (error) void vscode.window.showErrorMessage(asPlainText(error));
    else vscode.window.setStatusBarMessage(asPlainText(`ScanLens: wrote ${path}`), 5000);
    return !error;
  }

  private async apply(edit: NonNullable<RunOutcome['edit']>): Promise<void> {
    const converted = await (await this.server.client()).protocol2CodeConverter.asWorkspaceEdit(edit);
    const isStale = edit.documentChanges?.some((change) => 'textDocument' in change && hasChanged(change.textDocument));
    if (isStale || !(await vscode.workspace.applyEdit(converted)))
      this.panel.update({
        error: { message: 'The netlist has changed since the job started, so the edits were not made. Run it again.' },
      });
  }

  private async showPreviewButtons(hasPreview: boolean): Promise<void> {
    this.panel.update({ hasPreview });
    await vscode.commands.executeCommand('setContext', 'scanlens.hasPreview', hasPreview);
  }
}

function hasChanged({ uri, version }: { uri: string; version: number | null }): boolean {
  const document = vscode.workspace.textDocuments.find((each) => each.uri.toString() === uri);
  return !!document && (version === null ? document.isDirty : document.version !== version);
}

async function askForPath({ uri, outputs }: { uri: string; outputs: Record<string, string> }): Promise<string | undefined> {
  const formats = Object.entries(outputs)
    .filter(([, what]) => what !== 'the same')
    .map(([label, description]) => ({ label, description }));
  const format = await vscode.window.showQuickPick(formats.reverse(), { title: 'Save as' });
  if (!format) return undefined;
  const netlist = vscode.Uri.parse(uri);
  const defaultUri = netlist.with({
    path: `${netlist.path.replace(/\.\w+$/, '')}${format.label === '.v' ? '_test' : ''}${format.label}`,
  });
  return (await vscode.window.showSaveDialog({ defaultUri }))?.fsPath;
}
