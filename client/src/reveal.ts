import * as vscode from 'vscode';
import type { Location } from 'vscode-languageclient/node';

/** Opens a file with a range selected. The command also works for a file that is too large for `showTextDocument`. */
export function revealCommand({ uri, range: { start, end } }: Location): vscode.Command & { arguments: unknown[] } {
  const selection = new vscode.Range(start.line, start.character, end.line, end.character);
  return { title: 'Open', command: 'vscode.open', arguments: [vscode.Uri.parse(uri), { selection }] };
}

export function reveal(location: Location): Thenable<unknown> {
  const { command, arguments: parameters } = revealCommand(location);
  return vscode.commands.executeCommand(command, ...parameters);
}
