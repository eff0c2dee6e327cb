import * as vscode from 'vscode';
import { messageOf } from '../../server/src/base/text.js';
import { PURPOSES } from '../../server/src/jobs/job.js';
import { flagOf, resolveOptions, type Option } from '../../server/src/jobs/options.js';
import { ListJobs, type JobInfo, type RunRequest } from '../../server/src/lsp/protocol.js';
import { asPlainText, type LanguageServer } from './language-server.js';
import type { Runs } from './runs.js';

/** Shows a job's options with their last values, until the user runs it or gives up. Without `id`, the job is asked for first. */
export async function pickOptions(server: LanguageServer, runs: Runs, uri: string, id?: string): Promise<RunRequest | undefined> {
  const jobs = await (await server.client()).sendRequest(ListJobs, {});
  const choices = PURPOSES.flatMap((purpose): (vscode.QuickPickItem & { job?: JobInfo })[] => [
    { label: purpose, kind: vscode.QuickPickItemKind.Separator },
    ...jobs
      .filter((each) => each.purpose === purpose)
      .map((each) => ({ label: each.title, description: each.id, detail: each.summary, job: each })),
  ]);
  const job =
    jobs.find((each) => each.id === id) ??
    (await vscode.window.showQuickPick(choices, { title: 'ScanLens: Run', matchOnDescription: true, matchOnDetail: true }))?.job;
  if (!job) return undefined;
  const values = Object.fromEntries(Object.entries(runs.remembered(job.id)).filter(([key]) => key in job.options));
  while (Object.keys(job.options).length) {
    const items = Object.entries(job.options).map(([key, option]) => ({
      label: flagOf(key).slice(2),
      description: asPlainText(shown(values[key] ?? option.default)),
      detail: option.help,
      key,
    }));
    const picked = await vscode.window.showQuickPick([{ label: '$(play) Run', key: '' }, ...items], {
      title: job.title,
      placeHolder: 'Change an option, or run',
    });
    if (!picked) return undefined;
    if (!picked.key) break;
    values[picked.key] = await askFor(picked.key, job.options[picked.key], values[picked.key]);
  }
  await runs.remember(job.id, values);
  return { uri, job: job.id, options: values };
}

/** An empty answer goes back to the default, and Escape keeps the value. */
async function askFor(key: string, option: Option, value: unknown): Promise<unknown> {
  const { kind, help: title, choices = [] } = option;
  if (kind === 'flag') return !value;
  if (kind === 'choice') return (await vscode.window.showQuickPick(choices, { title })) ?? value;
  if (kind === 'file') return (await vscode.window.showOpenDialog({ title }))?.at(0)?.fsPath;
  const parse = (text: string): unknown =>
    text.trim()
      ? resolveOptions({ [key]: option }, { [key]: kind === 'list' ? text.trim().split(/\s+/) : text.trim() })[key]
      : undefined;
  const validateInput = (text: string): string | undefined => {
    try {
      return void parse(text);
    } catch (error) {
      return asPlainText(messageOf(error));
    }
  };
  const answer = await vscode.window.showInputBox({
    title,
    value: shown(value),
    prompt: kind === 'list' ? 'Separate names with spaces.' : undefined,
    validateInput,
  });
  return answer === undefined ? value : parse(answer);
}

function shown(value: unknown): string {
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  return Array.isArray(value) ? value.join(' ') : typeof value === 'string' || typeof value === 'number' ? String(value) : '';
}
