import * as vscode from 'vscode';
import { CLIENT_COMMANDS, type RunRequest } from '../../server/src/lsp/protocol.js';
import type { Seed } from '../../server/src/results/cone.js';
import { chooseLibrary } from './choose-library.js';
import { showCoverageMarks } from './coverage-marks.js';
import { openExample } from './example.js';
import { showHeatMap } from './heat-map.js';
import { pickOptions } from './job-options.js';
import { LanguageServer, OPEN_RULE } from './language-server.js';
import { watchLargeFiles } from './large-files.js';
import { cursorOf, PanelView } from './panel-view.js';
import { Runs } from './runs.js';
import { showStatus } from './status-bar.js';
import { provideTasks } from './tasks.js';
import { provideTree } from './trees.js';

/** The jobs that have a command of their own, by the command's name. */
const JOB_COMMANDS = {
  runAtpg: 'atpg',
  grade: 'grade',
  measure: 'measure',
  fixAll: 'fix',
  insertScan: 'insert',
  selectFlipFlops: 'select',
  proposeTestPoints: 'test-points',
};

let server: LanguageServer | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const started = (server = new LanguageServer(context));
  const panel = new PanelView(context, started);
  const runs = new Runs(context, started, panel);
  const command = (name: string, action: (...parameters: never[]) => unknown): vscode.Disposable =>
    vscode.commands.registerCommand(name, action);
  const onNetlist = (action: (uri: string) => unknown) => (given?: string | vscode.Uri) => {
    const uri = given?.toString() ?? started.netlist;
    return uri ? action(uri) : void vscode.window.showInformationMessage('Open a gate-level netlist first.');
  };
  const runWithOptions = async (uri: string, job?: string): Promise<unknown> => {
    const request = await pickOptions(started, runs, uri, job);
    return request && runs.run(request);
  };
  context.subscriptions.push(
    vscode.window.registerWebviewViewProvider('scanlens.coverage', panel, { webviewOptions: { retainContextWhenHidden: true } }),
    command(CLIENT_COMMANDS.runJob, (request: RunRequest) => runs.run(request)),
    command(
      CLIENT_COMMANDS.chooseLibrary,
      onNetlist((uri) => chooseLibrary(started, uri)),
    ),
    command(CLIENT_COMMANDS.showFindings, () => vscode.commands.executeCommand('workbench.actions.view.problems')),
    command(OPEN_RULE, (rule: string, page: string = 'rules.md') =>
      vscode.commands.executeCommand(
        'markdown.showPreviewToSide',
        vscode.Uri.joinPath(context.extensionUri, 'docs', page).with({ fragment: rule }),
      ),
    ),
    command(
      'scanlens.run',
      onNetlist((uri) => runWithOptions(uri)),
    ),
    command(
      'scanlens.runAtpgWithOptions',
      onNetlist((uri) => runWithOptions(uri, 'atpg')),
    ),
    command(CLIENT_COMMANDS.showMeasures, () => panel.reveal({ tab: 'Measures' })),
    // The editor's menu passes the file, which is no seed.
    command(CLIENT_COMMANDS.showSchematic, (given?: Seed | vscode.Uri) => {
      const { activeTextEditor } = vscode.window;
      panel.openTab({
        tab: 'Schematic',
        seed: given && 'places' in given ? given : activeTextEditor && cursorOf(activeTextEditor),
      });
    }),
    command('scanlens.openPanel', () => panel.openTab()),
    command('scanlens.openExample', (name: unknown) => openExample(context, name)),
    command('scanlens.showOutput', () => started.log.show()),
    command('scanlens.applyPreview', () => runs.applyPreview()),
    command('scanlens.discardPreview', () => runs.discardPreview()),
    command(
      'scanlens.runTimingAwareAtpg',
      onNetlist((uri) => runs.run({ uri, job: 'atpg', options: { timingAware: true, faultModel: 'transition' } })),
    ),
    command('scanlens.cancel', () => runs.cancel()),
    command('scanlens.save', (path?: string) => runs.save(path)),
    ...Object.entries(JOB_COMMANDS).map(([name, job]) =>
      command(
        `scanlens.${name}`,
        onNetlist((uri) =>
          job === 'grade' || job === 'insert' ? runWithOptions(uri, job) : runs.run({ uri, job, options: {} }),
        ),
      ),
    ),
    ...showStatus(started),
    ...showHeatMap(started),
    ...showCoverageMarks(started, panel),
    ...watchLargeFiles(started),
    ...provideTree(started, 'hierarchy'),
    ...provideTree(started, 'chains'),
    ...provideTasks(started, runs),
  );
}

export function deactivate(): Promise<void> | undefined {
  return server?.stop();
}
