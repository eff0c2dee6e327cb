import * as vscode from 'vscode';
import { CancelJob, JobProgress, RunJob, SaveOutput, type RunOutcome, type RunRequest } from '../../server/src/lsp/protocol.js';
import { asPlainText, type LanguageServer } from './language-server.js';
import type { PanelView } from './panel-view.js';

/** Options that belong to one run, and would surprise in the next. */
const FOR_ONE_RUN = ['instance', 'force', 'only'];

/** Runs jobs, one at a time, and keeps the panel up to date. An error leaves the last result in place. */
export class Runs {
  private lastId = 0;
  private current: number | undefined;
  private lastRequest: RunRequest | undefined;
  private saveable: { runId: number; uri: string; outputs: Record<string, string> } | undefined;
  private onProgress: ((fraction: number, message: string) => void) | undefined;
  private isListening = false;

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly server: LanguageServer,
    private readonly panel: PanelView,
  ) {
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
    const request = {
      ...given,
      options: { ...(isExact || 'only' in given.options ? {} : this.remembered(given.job)), ...given.options },
    };
    if (!this.isListening)
      client.onNotification(JobProgress, ({ runId, fraction, message }) => {
        if (runId === this.current) this.onProgress?.(fraction, message);
      });
    this.isListening = true;
    await this.cancel();
    const runId = (this.current = ++this.lastId);
    this.lastRequest = request;
    this.onProgress = (fraction, message) => {
      this.panel.update({ running: { fraction, message } });
      onProgress?.(fraction, message);
    };
    this.panel.update({ running: { fraction: 0, message: 'Starting' }, error: undefined });
    // Accepting one suggestion after another should not keep moving the side bar.
    const isQuiet = 'only' in request.options;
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
    const { report, outputs, edit, error } = outcome;
    if (outputs) this.saveable = { runId, uri: request.uri, outputs };
    this.panel.update({ running: undefined, error, ...(report ? { report, canSave: !!outputs } : {}) });
    if (isQuiet && !edit) void vscode.window.showWarningMessage(asPlainText(error?.message ?? report?.notes.at(-1) ?? ''));
    const isStale = edit?.documentChanges?.some((change) => 'textDocument' in change && hasChanged(change.textDocument));
    if (edit && (isStale || !(await vscode.workspace.applyEdit(await client.protocol2CodeConverter.asWorkspaceEdit(edit))))) {
      this.panel.update({
        error: { message: 'The netlist changed while the job ran, so the edits were not made. Run it again.' },
      });
    }
    return outcome;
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
