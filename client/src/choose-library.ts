import { basename, dirname } from 'node:path';
import * as vscode from 'vscode';
import { FindLibraries, UseLibraries } from '../../server/src/lsp/protocol.js';
import { asPlainText, type LanguageServer } from './language-server.js';

/** Offers the libraries that define the missing cells, and lists the chosen one in scanlens.json. */
export async function chooseLibrary(server: LanguageServer, uri: string): Promise<void> {
  const client = await server.client();
  const items = client.sendRequest(FindLibraries, { uri }).then(({ missing, offers }) => [
    ...offers.map(({ path, defines }) => ({
      label: asPlainText(basename(path)),
      description: `defines ${defines.length} of ${missing.length} missing cells`,
      detail: asPlainText(dirname(path)),
      path,
    })),
    { label: '$(folder-opened) Browse…', path: undefined },
  ]);
  const picked = await vscode.window.showQuickPick(items, {
    title: 'Choose library',
    placeHolder: 'Liberty files in the workspace and under PDK_ROOT',
  });
  if (!picked) return;
  const filters = { 'Liberty or Verilog models': ['lib', 'gz', 'v'] };
  const paths = picked.path
    ? [picked.path]
    : (await vscode.window.showOpenDialog({ canSelectMany: true, filters }))?.map(({ fsPath }) => fsPath);
  const { error } = paths ? await client.sendRequest(UseLibraries, { uri, paths }) : { error: undefined };
  if (error) void vscode.window.showErrorMessage(asPlainText(error));
}
