import * as vscode from 'vscode';
import { CoverageMarks } from '../../server/src/lsp/protocol.js';
import { drawLevels, gutterStyle } from './gutter.js';
import type { LanguageServer } from './language-server.js';
import type { PanelView } from './panel-view.js';

/** A full disc, a half and a cross, so that the three do not rest on colour alone. */
const MARKS = [
  '<circle cx="8" cy="8" r="2.5" fill="#3a9e58"/>',
  '<circle cx="8" cy="8" r="4" fill="none" stroke="#c98a00" stroke-width="1.4"/><path d="M8 4a4 4 0 0 0 0 8z" fill="#c98a00"/>',
  '<path d="M4.5 4.5l7 7m0-7l-7 7" stroke="#e5393c" stroke-width="1.8"/>',
];
/** Lines beyond those in sight, so that scrolling a little shows no gap. */
const MARGIN = 200;

/** Marks covered, partly covered and uncovered cells in the gutter, while a run is not stale. */
export function showCoverageMarks(server: LanguageServer, panel: PanelView): vscode.Disposable[] {
  const styles = MARKS.map((mark) => gutterStyle(mark));
  let timer: NodeJS.Timeout | undefined;
  const draw = async (): Promise<void> => {
    // The heat map uses the gutter too, and is on only when it was asked for.
    const settings = vscode.workspace.getConfiguration('scanlens');
    const isOn = settings.get('coverageMarks', true) && !settings.get('heatMap', false);
    for (const editor of vscode.window.visibleTextEditors) {
      const uri = editor.document.uri.toString();
      if (!server.statusOf(uri) || !editor.visibleRanges.length) continue;
      const lines: [number, number] = [
        editor.visibleRanges[0].start.line - MARGIN,
        editor.visibleRanges[editor.visibleRanges.length - 1].end.line + MARGIN,
      ];
      drawLevels(editor, styles, isOn ? await (await server.client()).sendRequest(CoverageMarks, { uri, lines }) : []);
    }
  };
  const soon = (): void => {
    clearTimeout(timer);
    timer = setTimeout(() => void draw().catch(() => undefined), 50);
  };
  return [
    ...styles,
    panel.onDidRefresh(soon),
    vscode.window.onDidChangeTextEditorVisibleRanges(soon),
    vscode.workspace.onDidChangeConfiguration((event) => event.affectsConfiguration('scanlens') && soon()),
  ];
}
