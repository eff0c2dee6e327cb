import { join } from 'node:path';
import * as vscode from 'vscode';
import { LanguageClient, TransportKind } from 'vscode-languageclient/node';
import { Status, type DesignStatus, type InitializationOptions } from '../../server/src/lsp/protocol.js';

export const OPEN_RULE = 'scanlens.openRule';
const NETLIST_LANGUAGES = ['verilog', 'systemverilog', 'bench'];
export const NETLIST_FILE = /\.(v|vg|gv|sv|bench)$/i;

/** The language client, started once a netlist is open, and what the server last said about each design. */
export class LanguageServer {
  private readonly changes = new vscode.EventEmitter<void>();
  /** Fires when a design's status changes, or another netlist is put in front. */
  readonly onDidChange = this.changes.event;
  /** The netlist that was in front last. The panel and the trees are about its design. */
  netlist: string | undefined;
  readonly log = vscode.window.createOutputChannel('ScanLens', { log: true });
  private readonly statuses = new Map<string, DesignStatus>();
  private starting: Promise<LanguageClient> | undefined;

  constructor(private readonly context: vscode.ExtensionContext) {
    const follow = (): void => {
      const front = netlistInFront();
      if (front) this.netlist = front;
      if (front ?? vscode.workspace.textDocuments.some(({ languageId }) => NETLIST_LANGUAGES.includes(languageId)))
        void this.client();
      this.changes.fire();
    };
    context.subscriptions.push(
      this.changes,
      this.log,
      vscode.window.onDidChangeActiveTextEditor(follow),
      vscode.window.tabGroups.onDidChangeTabs(follow),
      vscode.workspace.onDidOpenTextDocument(follow),
    );
    follow();
  }

  client(): Promise<LanguageClient> {
    return (this.starting ??= this.start());
  }

  statusOf(uri: string | undefined): DesignStatus | undefined {
    return this.statuses.get(uri ?? '');
  }

  async stop(): Promise<void> {
    await (await this.starting)?.stop();
  }

  private async start(): Promise<LanguageClient> {
    const { checkAsYouType, inlayHints, architectureHints, suggestions, timing } = vscode.workspace.getConfiguration(
      'scanlens',
    ) as Record<string, unknown>;
    const initializationOptions: InitializationOptions & Record<string, unknown> = {
      hasPanel: true,
      checkAsYouType,
      inlayHints,
      architectureHints,
      suggestions,
      timing,
      storage: join((this.context.storageUri ?? this.context.globalStorageUri).fsPath, 'results'),
    };
    const client = new LanguageClient(
      'scanlens',
      'ScanLens',
      { module: this.context.asAbsolutePath('dist/server.js'), transport: TransportKind.ipc },
      {
        initializationOptions,
        outputChannel: this.log,
        documentSelector: [
          ...NETLIST_LANGUAGES.flatMap((language) => ['file', 'untitled'].map((scheme) => ({ language, scheme }))),
          // These are sent only so that their unsaved text counts.
          { scheme: 'file', pattern: '**/{scanlens.json,*.lib,*.sdc}' },
        ],
        middleware: {
          // A plain link would open the rule reference as source, and at its top.
          handleDiagnostics(uri, diagnostics, next) {
            for (const { code } of diagnostics) {
              if (typeof code === 'object')
                code.target = vscode.Uri.parse(`command:${OPEN_RULE}`).with({
                  query: JSON.stringify([code.value, /docs\/([a-z/-]+\.md)$/.exec(code.target.path)?.[1]]),
                });
            }
            next(uri, diagnostics);
          },
        },
      },
    );
    client.onNotification(Status, (status) => {
      for (const uri of status.uris) this.statuses.set(vscode.Uri.parse(uri).toString(), status);
      this.changes.fire();
    });
    await client.start();
    return client;
  }
}

/** The tab is asked as well as the editor, because a very large file has no editor that extensions can see. */
export function netlistInFront(): string | undefined {
  const document = vscode.window.activeTextEditor?.document;
  if (document)
    return NETLIST_LANGUAGES.includes(document.languageId) && /^(file|untitled)$/.test(document.uri.scheme)
      ? document.uri.toString()
      : undefined;
  const input = vscode.window.tabGroups.activeTabGroup.activeTab?.input;
  return input instanceof vscode.TabInputText && NETLIST_FILE.test(input.uri.path) ? input.uri.toString() : undefined;
}

/** A user's text in a message or a label, where it must not become a link or an icon. */
export function asPlainText(text: string): string {
  return text.replace(/\]\(|\$\(/g, (opening) => `${opening[0]}\u200b(`);
}
