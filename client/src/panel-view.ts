import { randomUUID } from 'node:crypto';
import * as vscode from 'vscode';
import { toLocation } from '../../server/src/lsp/convert.js';
import type { PanelMessage, PanelState } from './panel/messages.js';
import { reveal } from './reveal.js';

/** The extension's side of the webview. It holds the state, so the page can be thrown away whenever it is hidden. */
export class PanelView implements vscode.WebviewViewProvider {
  onForce: (() => void) | undefined;
  private state: PanelState = {};
  private view: vscode.WebviewView | undefined;

  constructor(private readonly context: vscode.ExtensionContext) {}

  update(change: PanelState): void {
    this.state = { ...this.state, ...change };
    this.post(change);
  }

  async reveal(): Promise<void> {
    if (this.view) this.view.show(true);
    else await vscode.commands.executeCommand('scanlens.coverage.focus', { preserveFocus: true });
  }

  resolveWebviewView(view: vscode.WebviewView): void {
    const { webview } = (this.view = view);
    const dist = vscode.Uri.joinPath(this.context.extensionUri, 'dist');
    const asset = (name: string): string => webview.asWebviewUri(vscode.Uri.joinPath(dist, name)).toString();
    const nonce = randomUUID();
    webview.options = { enableScripts: true, localResourceRoots: [dist] };
    webview.html = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src ${webview.cspSource}; script-src 'nonce-${nonce}'">
<title>ScanLens</title>
<link rel="stylesheet" href="${asset('panel.css')}">
</head>
<body><main><div id="activity"></div><div id="report"></div></main><script nonce="${nonce}" src="${asset('panel.js')}"></script></body>
</html>`;
    view.onDidDispose(() => (this.view = undefined));
    webview.onDidReceiveMessage((message: PanelMessage) => {
      if (message.type === 'ready') this.post(this.state);
      else if (message.type === 'reveal') void reveal(toLocation(message.location));
      else if (message.type === 'revealError') void (this.state.error?.location && reveal(this.state.error.location));
      else if (message.type === 'force') this.onForce?.();
      else void vscode.commands.executeCommand(`scanlens.${message.type}`);
    });
  }

  /** A key that is undefined would be lost on the way, so it is sent as null. */
  private post(change: PanelState): void {
    void this.view?.webview.postMessage(Object.fromEntries(Object.entries(change).map(([key, value]) => [key, value ?? null])));
  }
}
