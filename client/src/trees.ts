import * as vscode from 'vscode';
import { TreeChildren, type TreeItem } from '../../server/src/lsp/protocol.js';
import { asPlainText, type LanguageServer } from './language-server.js';
import { revealCommand } from './reveal.js';

const ICONS = { module: 'symbol-module', chain: 'link', cell: 'symbol-field', latch: 'lock', group: 'folder' };

/** The hierarchy or the scan chains of the design in front. */
export function provideTree(server: LanguageServer, tree: 'hierarchy' | 'chains'): vscode.Disposable[] {
  const changes = new vscode.EventEmitter<void>();
  let shown: unknown;
  const provider: vscode.TreeDataProvider<TreeItem> = {
    onDidChangeTreeData: changes.event,
    getChildren: async (parent) =>
      server.netlist ? (await server.client()).sendRequest(TreeChildren, { uri: server.netlist, tree, id: parent?.id }) : [],
    getTreeItem: ({ id, label, description, icon, hasChildren, location }) => ({
      id: `${server.netlist ?? ''} ${id}`,
      label: asPlainText(label),
      description,
      iconPath: new vscode.ThemeIcon(ICONS[icon]),
      collapsibleState: !hasChildren
        ? vscode.TreeItemCollapsibleState.None
        : tree === 'hierarchy' && id === '0'
          ? vscode.TreeItemCollapsibleState.Expanded
          : vscode.TreeItemCollapsibleState.Collapsed,
      command: location && revealCommand(location),
    }),
  };
  const refresh = (): void => {
    const status = server.statusOf(server.netlist);
    if (status === shown || status?.state === 'analysing') return;
    shown = status;
    changes.fire();
  };
  return [changes, vscode.window.registerTreeDataProvider(`scanlens.${tree}`, provider), server.onDidChange(refresh)];
}
