import * as vscode from 'vscode';
import type { Location } from 'vscode-languageclient/node';

/** Opens a file with a range selected. The command also works for a file that is too large for `showTextDocument`. */
export function revealCommand({ uri, range: { start, end } }: Location): vscode.Command & { arguments: unknown[] } {
  const selection = new vscode.Range(start.line, start.character, end.line, end.character);
  return { title: 'Open', command: 'vscode.open', arguments: [vscode.Uri.parse(uri), { selection }] };
}

/** In the group that shows the file already, so that it does not cover the panel's tab. */
export function reveal(location: Location, preserveFocus = false): Thenable<unknown> {
  const {
    command,
    arguments: [uri, options],
  } = revealCommand(location);
  const shown = vscode.window.visibleTextEditors.find(({ document }) => document.uri.toString() === String(uri));
  return vscode.commands.executeCommand(command, uri, {
    ...(options as object),
    preserveFocus,
    viewColumn: shown?.viewColumn ?? vscode.ViewColumn.One,
  });
}
