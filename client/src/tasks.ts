import { resolve } from 'node:path';
import * as vscode from 'vscode';
import { formatReport, printable } from '../../server/src/jobs/format-report.js';
import type { LanguageServer } from './language-server.js';
import type { Runs } from './runs.js';

/** Either a ScanLens job, or with `command` the user's own ATPG, whose `patterns` are graded when it ends. */
interface Definition extends vscode.TaskDefinition {
  job?: string;
  netlist?: string;
  jobOptions?: Record<string, unknown>;
  out?: string[];
  command?: string;
  args?: string[];
  patterns?: string;
}

export function provideTasks(server: LanguageServer, runs: Runs): vscode.Disposable[] {
  const folderOf = (scope: vscode.Task['scope']): string =>
    (typeof scope === 'object' ? scope : vscode.workspace.workspaceFolders?.at(0))?.uri.fsPath ?? '';
  const pathIn = (scope: vscode.Task['scope'], path: string): string =>
    resolve(folderOf(scope), path.replaceAll('${workspaceFolder}', folderOf(scope)));
  const netlistOf = ({ netlist }: Definition, scope: vscode.Task['scope']): string | undefined =>
    netlist ? vscode.Uri.file(pathIn(scope, netlist)).toString() : server.netlist;

  const runInTerminal = (definition: Definition, scope: vscode.Task['scope']): vscode.Pseudoterminal => {
    const [output, closed] = [new vscode.EventEmitter<string>(), new vscode.EventEmitter<number>()];
    const print = (text: string): void => output.fire(text.replaceAll('\n', '\r\n'));
    let isRunning = true;
    const run = async (): Promise<number> => {
      const uri = netlistOf(definition, scope);
      const request = uri && { uri, job: definition.job ?? 'atpg', options: definition.jobOptions ?? {} };
      const { report, error } = request
        ? await runs.run(request, { isExact: true, onProgress: (_, message) => print(`${message}\n`) })
        : { report: undefined, error: { message: 'Give the task a "netlist", or open one' } };
      isRunning = false;
      print(report ? formatReport(report) : `${printable(error?.message ?? '')}\n`);
      if (!report) return 2;
      for (const path of definition.out ?? []) if (!(await runs.save(pathIn(scope, path)))) return 2;
      return report.failure ? 1 : 0;
    };
    return {
      onDidWrite: output.event,
      onDidClose: closed.event,
      open: () => void run().then((code) => closed.fire(code)),
      close: () => void (isRunning && runs.cancel()),
    };
  };
  const taskFor = (definition: Definition, scope: vscode.Task['scope'], name: string): vscode.Task | undefined => {
    // A workspace's own program runs only where the user trusts the workspace, and never through a shell.
    if (definition.command && !vscode.workspace.isTrusted) return undefined;
    const execution = definition.command
      ? new vscode.ProcessExecution(definition.command, definition.args ?? [], { cwd: folderOf(scope) })
      : new vscode.CustomExecution((resolved) => Promise.resolve(runInTerminal(resolved, scope)));
    return new vscode.Task(definition, scope ?? vscode.TaskScope.Workspace, name, 'scanlens', execution, []);
  };

  return [
    vscode.tasks.registerTaskProvider('scanlens', {
      provideTasks: () =>
        ['check', 'atpg'].flatMap((job) => taskFor({ type: 'scanlens', job }, vscode.TaskScope.Workspace, job) ?? []),
      resolveTask: ({ definition, scope, name }) => taskFor(definition, scope, name),
    }),
    vscode.tasks.onDidEndTaskProcess(({ execution: { task }, exitCode }) => {
      const definition: Definition = task.definition;
      const uri = netlistOf(definition, task.scope);
      if (definition.type !== 'scanlens' || !definition.command || !definition.patterns || exitCode !== 0 || !uri) return;
      void runs.run(
        { uri, job: 'grade', options: { ...definition.jobOptions, patterns: pathIn(task.scope, definition.patterns) } },
        { isExact: true },
      );
    }),
  ];
}
