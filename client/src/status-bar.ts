import * as vscode from 'vscode';
import { CLIENT_COMMANDS } from '../../server/src/lsp/protocol.js';
import { netlistInFront, type LanguageServer } from './language-server.js';

const ICONS = { analysing: '$(loading~spin)', ready: '$(circuit-board)', behavioural: '$(circle-slash)', failed: '$(warning)' };

/** Says what ScanLens makes of the file in front, and why it is silent on RTL. Also offers, once, to find a missing library. */
export function showStatus(server: LanguageServer): vscode.Disposable[] {
  const item = vscode.window.createStatusBarItem('scanlens.status', vscode.StatusBarAlignment.Left);
  const offered = new Set<string>();
  item.name = 'ScanLens';
  const update = (): void => {
    const uri = netlistInFront();
    const status = server.statusOf(uri);
    if (!uri || !status) return item.hide();
    item.text = `${ICONS[status.state]} ScanLens: ${status.text}`;
    item.tooltip = status.detail;
    item.command = status.missingCells.length
      ? CLIENT_COMMANDS.chooseLibrary
      : status.state === 'ready'
        ? 'scanlens.run'
        : CLIENT_COMMANDS.showFindings;
    item.show();
    if (status.missingCells.length < 2 || offered.size === offered.add(uri).size) return;
    void vscode.window
      .showWarningMessage(`This netlist uses ${status.missingCells.length} cell types that no library defines.`, 'Choose library')
      .then((answer) => answer && vscode.commands.executeCommand(CLIENT_COMMANDS.chooseLibrary, uri));
  };
  return [item, server.onDidChange(update)];
}
