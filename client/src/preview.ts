import * as vscode from 'vscode';

const SCHEME = 'scanlens-preview';

/** Shows the files of an edit as they would come out, each as a diff against the file as it is. */
export class Preview implements vscode.TextDocumentContentProvider {
  private readonly texts = new Map<string, string>();
  private count = 0;

  constructor(context: vscode.ExtensionContext) {
    context.subscriptions.push(vscode.workspace.registerTextDocumentContentProvider(SCHEME, this));
  }

  provideTextDocumentContent(uri: vscode.Uri): string {
    return this.texts.get(uri.toString()) ?? '';
  }

  async show(edit: vscode.WorkspaceEdit, title: string): Promise<void> {
    await this.close();
    for (const [uri, edits] of edit.entries().reverse()) {
      const document = await vscode.workspace.openTextDocument(uri);
      const text = document.getText();
      let done = 0;
      const pieces = edits
        .toSorted((a, b) => a.range.start.compareTo(b.range.start))
        .flatMap(({ range, newText }) => {
          const kept = text.slice(done, document.offsetAt(range.start));
          done = document.offsetAt(range.end);
          return [kept, newText];
        });
      const changed = uri.with({ scheme: SCHEME, query: String(++this.count) });
      this.texts.set(changed.toString(), pieces.join('') + text.slice(done));
      await vscode.commands.executeCommand('vscode.diff', uri, changed, `${uri.path.replace(/^.*\//, '')}: ${title}`, {
        preview: false,
      });
    }
  }

  async close(): Promise<void> {
    const tabs = vscode.window.tabGroups.all.flatMap((group) => group.tabs);
    await vscode.window.tabGroups.close(
      tabs.filter(({ input }) => input instanceof vscode.TabInputTextDiff && input.modified.scheme === SCHEME),
    );
    this.texts.clear();
  }
}
