import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import * as vscode from 'vscode';
import { messageOf } from '../../server/src/base/text.js';
import { toLocation } from '../../server/src/lsp/convert.js';
import { GetProfile, GetResults, QueryResults } from '../../server/src/lsp/protocol.js';
import type { LanguageServer } from './language-server.js';
import { PAGE_COMMANDS, type Destination, type PageMessage, type PanelMessage, type PanelState } from './panel/messages.js';
import { reveal } from './reveal.js';

/** One showing of the page. `destination` waits until the page is there to take it. */
interface Page {
  webview: vscode.Webview;
  isReady: boolean;
  destination?: Destination;
}

/** The extension's side of the panel, in the side bar and in an editor tab. A hidden page is kept, since the editor is slow to make one. */
export class PanelView implements vscode.WebviewViewProvider {
  onForce: (() => void) | undefined;
  private readonly news = new vscode.EventEmitter<void>();
  /** Fires when the results of the design in front have been fetched. */
  readonly onDidRefresh = this.news.event;
  private state: PanelState = { lambda: lambdaSetting() };
  private side: (Page & { view: vscode.WebviewView }) | undefined;
  private tab: (Page & { panel: vscode.WebviewPanel }) | undefined;
  private sideDestination: Destination | undefined;
  private refreshes = 0;

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly server: LanguageServer,
  ) {
    context.subscriptions.push(
      this.news,
      server.onDidChange(() => void this.refresh()),
      vscode.workspace.onDidChangeTextDocument(
        ({ document }) => document.uri.scheme === 'file' && this.markStale(document.uri.toString()),
      ),
      vscode.workspace.onDidChangeConfiguration(
        (event) => event.affectsConfiguration('scanlens.timing') && this.update({ lambda: lambdaSetting() }),
      ),
      vscode.window.onDidChangeTextEditorSelection(({ textEditor, kind }) => {
        const isUsers =
          kind === vscode.TextEditorSelectionChangeKind.Keyboard || kind === vscode.TextEditorSelectionChangeKind.Mouse;
        if (isUsers && textEditor.document.uri.toString() === server.netlist)
          this.post({ type: 'cursor', ...cursorOf(textEditor) });
      }),
    );
  }

  update(change: PanelState): void {
    this.state = { ...this.state, ...change };
    this.post({ type: 'state', state: change });
  }

  /** Fetches the results of the design in front. Only the latest call counts. */
  async refresh(): Promise<void> {
    const { server } = this;
    const turn = ++this.refreshes;
    const uri = server.netlist;
    const results =
      uri && server.statusOf(uri) ? await (await server.client()).sendRequest(GetResults, { uri }).catch(() => null) : null;
    if (turn !== this.refreshes) return;
    const { state, detail } = server.statusOf(uri) ?? {};
    if (results && (state === 'failed' || state === 'behavioural')) results.problems.push(detail ?? '');
    for (const problem of results?.problems ?? []) if (!this.state.results?.problems.includes(problem)) server.log.warn(problem);
    if (JSON.stringify(results) !== JSON.stringify(this.state.results ?? null)) this.update({ results: results ?? undefined });
    this.news.fire();
  }

  /** In the editor tab if that is in sight, and else in the side bar. The editor keeps the focus. */
  async reveal(destination?: Destination): Promise<void> {
    if (this.tab?.panel.visible) return this.turn(this.tab, destination);
    this.sideDestination = destination;
    if (this.side) this.side.view.show(true);
    else await vscode.commands.executeCommand('scanlens.coverage.focus', { preserveFocus: true });
    if (this.side) this.turn(this.side, destination);
  }

  openTab(destination?: Destination): void {
    if (!this.tab) {
      const panel = vscode.window.createWebviewPanel(
        'scanlens.panel',
        'ScanLens',
        { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
        { retainContextWhenHidden: true },
      );
      panel.iconPath = vscode.Uri.joinPath(this.context.extensionUri, 'media', 'icon.png');
      this.tab = { panel, webview: panel.webview, isReady: false };
      this.load(this.tab, 'tab');
      panel.onDidDispose(() => (this.tab = undefined));
    }
    this.tab.panel.reveal(undefined, true);
    this.turn(this.tab, destination);
  }

  resolveWebviewView(view: vscode.WebviewView): void {
    const side: NonNullable<PanelView['side']> = (this.side = {
      view,
      webview: view.webview,
      isReady: false,
      destination: this.sideDestination,
    });
    // A hidden view need not get its messages.
    view.onDidChangeVisibility(() => view.visible && this.post({ type: 'state', state: this.state }));
    view.onDidDispose(() => (this.side = undefined));
    this.load(side, 'side');
  }

  private turn(page: Page, destination: Destination | undefined): void {
    page.destination = page.isReady ? undefined : destination;
    if (page.isReady && destination) void page.webview.postMessage({ type: 'show', destination } satisfies PageMessage);
  }

  /** The server says the same a moment later, and takes it back after an undo. */
  private markStale(uri: string): void {
    const { results } = this.state;
    if (
      results?.fingerprint &&
      this.server.statusOf(this.server.netlist)?.uris.some((each) => vscode.Uri.parse(each).toString() === uri)
    )
      void this.refresh();
  }

  private load(page: Page, host: 'side' | 'tab'): void {
    const { webview } = page;
    const dist = vscode.Uri.joinPath(this.context.extensionUri, 'dist');
    const asset = (name: string): string => webview.asWebviewUri(vscode.Uri.joinPath(dist, name)).toString();
    const nonce = randomUUID();
    // Each file that a page asks for, and its first state, would be a round trip that can cross a network.
    const [style, script] = ['panel.css', 'panel.js'].map((name) =>
      readFileSync(vscode.Uri.joinPath(dist, name).fsPath, 'utf8').replace(/<(?=\/script|!--)/gi, '\\x3c'),
    );
    // The side bar's page is loaded again when the view is moved, and would begin with an old state.
    const state = JSON.stringify(host === 'tab' ? this.state : {}).replaceAll('<', '\\u003c');
    webview.options = { enableScripts: true, localResourceRoots: [dist] };
    webview.html = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'nonce-${nonce}'; script-src 'nonce-${nonce}'">
<title>ScanLens</title>
<style nonce="${nonce}">${style}</style>
</head>
<body data-host="${host}" data-layout="${asset('layout.js')}"><main></main><script type="text/plain" id="state">${state}</script><script nonce="${nonce}">${script}</script></body>
</html>`;
    webview.onDidReceiveMessage((message: PanelMessage) => void this.receive(page, message));
  }

  private async receive(page: Page, message: PanelMessage): Promise<unknown> {
    const uri = this.server.netlist ?? '';
    switch (message.type) {
      case 'ready':
        page.isReady = true;
        this.post({ type: 'state', state: this.state });
        return this.turn(page, page.destination);
      case 'ask': {
        const { id, query } = message;
        const client = await this.server.client();
        const asking =
          query === 'profile' ? client.sendRequest(GetProfile, { uri }) : client.sendRequest(QueryResults, { ...query, uri });
        const reply = await asking.then(
          (result) => ({ result }),
          (error: unknown) => ({ error: messageOf(error) }),
        );
        return page.webview.postMessage({ type: 'answer', id, ...reply } satisfies PageMessage);
      }
      case 'reveal':
        return reveal(toLocation(message.location), message.keepsFocus);
      case 'revealError':
        return this.state.error?.location && reveal(this.state.error.location);
      case 'force':
        return this.onForce?.();
      case 'widen':
        return this.openTab(message.destination);
      case 'remedy':
        return vscode.commands.executeCommand('scanlens.runJob', {
          uri,
          job: message.remedy.job,
          options: message.remedy.options,
        });
      case 'lambda': {
        const target = vscode.workspace.workspaceFolders
          ? vscode.ConfigurationTarget.Workspace
          : vscode.ConfigurationTarget.Global;
        return vscode.workspace.getConfiguration('scanlens').update('timing.lambda', message.value, target);
      }
      default:
        return PAGE_COMMANDS.includes(message.type) && vscode.commands.executeCommand(`scanlens.${message.type}`);
    }
  }

  /** A part of the state that is undefined would be lost on the way, so it is sent as null. */
  private post(message: PageMessage): void {
    const state =
      message.type === 'state' && Object.fromEntries(Object.entries(message.state).map(([key, value]) => [key, value ?? null]));
    for (const page of [this.side, this.tab])
      if (page?.isReady) void page.webview.postMessage(state ? { ...message, state } : message);
  }
}

export function cursorOf({
  document,
  selection: { active },
}: vscode.TextEditor): Omit<Extract<PageMessage, { type: 'cursor' }>, 'type'> {
  const [line, column] = [active.line + 1, active.character + 1];
  const word = document.getWordRangeAtPosition(active, /\\\S+|[\w$]+(\[\d+\])?/);
  return {
    at: { file: document.uri.fsPath, line, column, endLine: line, endColumn: column },
    word: word && document.getText(word),
  };
}

function lambdaSetting(): number {
  return vscode.workspace.getConfiguration('scanlens').get('timing.lambda', 0.2);
}
