import * as vscode from 'vscode';

/** Opens an example from a copy in the extension's storage, where it can be edited. The copy is made once. */
export async function openExample({ extensionUri, globalStorageUri }: vscode.ExtensionContext, name: unknown): Promise<void> {
  const { fs } = vscode.workspace;
  const folder = vscode.Uri.joinPath(vscode.Uri.file(globalStorageUri.fsPath), 'examples');
  const file = vscode.Uri.joinPath(folder, name === 'timer.v' ? name : 'accumulator.v');
  await fs.stat(file).then(undefined, () => fs.copy(vscode.Uri.joinPath(extensionUri, 'examples'), folder, { overwrite: true }));
  await vscode.window.showTextDocument(file, {
    viewColumn: vscode.window.tabGroups.activeTabGroup.tabs.length ? vscode.ViewColumn.Beside : undefined,
  });
}
