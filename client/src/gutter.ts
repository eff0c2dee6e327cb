import * as vscode from 'vscode';

/** `shapes` is SVG, in a square of 16. */
export function gutterStyle(shapes: string, more: vscode.DecorationRenderOptions = {}): vscode.TextEditorDecorationType {
  const image = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16">${shapes}</svg>`;
  const gutterIconPath = vscode.Uri.parse(`data:image/svg+xml;base64,${Buffer.from(image).toString('base64')}`);
  return vscode.window.createTextEditorDecorationType({ gutterIconPath, gutterIconSize: 'contain', ...more });
}

/** `levels` has the lines of each style. */
export function drawLevels(editor: vscode.TextEditor, styles: vscode.TextEditorDecorationType[], levels: number[][]): void {
  styles.forEach((style, level) =>
    editor.setDecorations(
      style,
      (levels.at(level) ?? []).map((line) => new vscode.Range(line, 0, line, 0)),
    ),
  );
}
