import * as vscode from 'vscode';
import { HeatMap } from '../../server/src/lsp/protocol.js';
import { drawLevels, gutterStyle } from './gutter.js';
import type { LanguageServer } from './language-server.js';

/** From warm to hot. The bars also grow, so the levels do not rest on colour alone. */
const COLOURS = ['#d7ba00', '#e8790c', '#e5393c'];

/** Marks the lines that drive the hardest nets, in the gutter and the overview ruler, while the setting is on. */
export function showHeatMap(server: LanguageServer): vscode.Disposable[] {
  const styles = COLOURS.map((colour, level) =>
    gutterStyle(`<rect x="2" y="1" width="${3 + level * 3}" height="14" rx="1" fill="${colour}"/>`, {
      overviewRulerColor: colour,
      overviewRulerLane: vscode.OverviewRulerLane.Left,
    }),
  );
  const isOn = (): boolean => vscode.workspace.getConfiguration('scanlens').get('heatMap', false);
  const draw = async (): Promise<void> => {
    for (const editor of vscode.window.visibleTextEditors) {
      const uri = editor.document.uri.toString();
      const state = server.statusOf(uri)?.state;
      if (!state || state === 'analysing') continue;
      const levels = isOn() && state === 'ready' ? await (await server.client()).sendRequest(HeatMap, { uri }) : [];
      drawLevels(editor, styles, levels);
    }
  };
  return [
    ...styles,
    server.onDidChange(() => isOn() && draw()),
    vscode.workspace.onDidChangeConfiguration((event) => event.affectsConfiguration('scanlens.heatMap') && draw()),
    vscode.commands.registerCommand('scanlens.toggleHeatMap', () =>
      vscode.workspace.getConfiguration('scanlens').update('heatMap', !isOn(), vscode.ConfigurationTarget.Global),
    ),
  ];
}
