import * as vscode from 'vscode';
import { WatchOnDisk } from '../../server/src/lsp/protocol.js';
import { NETLIST_FILE, type LanguageServer } from './language-server.js';

/** VS Code does not show extensions a file of this size. */
const HIDDEN_SIZE = 50 * 2 ** 20;

/** Has the server read from disk the netlists that are open in a tab but hidden from extensions. */
export function watchLargeFiles(server: LanguageServer): vscode.Disposable[] {
  let watched = new Set<string>();
  let queue = Promise.resolve();
  const update = async (): Promise<void> => {
    const open = new Set<string>();
    for (const { input } of vscode.window.tabGroups.all.flatMap(({ tabs }) => tabs)) {
      if (!(input instanceof vscode.TabInputText) || input.uri.scheme !== 'file' || !NETLIST_FILE.test(input.uri.path)) continue;
      const size = await vscode.workspace.fs.stat(input.uri).then(
        ({ size: bytes }) => bytes,
        () => 0,
      );
      if (size >= HIDDEN_SIZE) open.add(input.uri.toString());
    }
    for (const uri of new Set([...open, ...watched])) {
      if (open.has(uri) !== watched.has(uri))
        await (await server.client()).sendNotification(WatchOnDisk, { uri, isOpen: open.has(uri) });
    }
    watched = open;
  };
  const schedule = (): void => void (queue = queue.then(update, update));
  schedule();
  return [vscode.window.tabGroups.onDidChangeTabs(({ opened, closed }) => opened.length + closed.length > 0 && schedule())];
}
