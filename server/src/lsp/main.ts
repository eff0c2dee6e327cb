// The language server. Its own thread only keeps the documents and passes messages; all analysis is in workers.
import {
  createConnection,
  DidChangeConfigurationNotification,
  DidChangeWatchedFilesNotification,
  ProposedFeatures,
  TextDocumentSyncKind,
} from 'vscode-languageserver/node';
import { VERSION } from '../base/version.js';
import { ACTION_KINDS, registerActions } from './actions.js';
import { pathOf } from './convert.js';
import { InputWatcher } from './input-watcher.js';
import { JobRunner, RUN_ON_SERVER } from './job-runner.js';
import { registerLanguageFeatures } from './language-features.js';
import { registerLenses } from './lenses.js';
import { offersFor, registerLibraries, USE_LIBRARIES, useLibraries } from './libraries.js';
import { OpenDocument } from './open-document.js';
import { WatchOnDisk, type EditorSettings, type InitializationOptions, type RunRequest } from './protocol.js';
import { publishing } from './publishing.js';
import { tuneCompiler } from '../workspace/threads.js';
import { DEFAULT_SETTINGS, Server } from './server.js';

/** Milliseconds after a keystroke. Without as-you-type findings, the analysis only keeps navigation fresh, and can wait for a pause. */
const DELAYS = { asYouType: 0, quiet: 300 };
const NOT_A_NETLIST = /\.(json|lib|liberty|sdc|sdf|f|vc|flist)$/i;

tuneCompiler();
const connection = createConnection(ProposedFeatures.all);
const watcher = new InputWatcher((path) => server.buffers.has(path) || server.designs.changed(path, true, 50));
const server: Server = new Server(connection, (self) => {
  const events = publishing(self);
  return {
    ...events,
    analysed(design, isClosed) {
      events.analysed(design, isClosed);
      if (isClosed) self.results.forget(design);
      watcher.watch(self.designs.all());
    },
  };
});
const { buffers, designs } = server;
const runner = new JobRunner(server);

connection.onInitialize(({ capabilities, initializationOptions, workspaceFolders, rootUri }) => {
  const options = (initializationOptions ?? {}) as InitializationOptions & Partial<EditorSettings>;
  server.capabilities = capabilities;
  server.hasPanel = options.hasPanel === true;
  server.storage = options.storage;
  server.folders = (workspaceFolders?.map(({ uri }) => uri) ?? (rootUri ? [rootUri] : [])).map((uri) => pathOf(uri));
  applySettings(options);
  return {
    serverInfo: { name: 'ScanLens', version: VERSION },
    capabilities: {
      textDocumentSync: { openClose: true, change: TextDocumentSyncKind.Incremental, save: true },
      hoverProvider: true,
      definitionProvider: true,
      referencesProvider: true,
      documentSymbolProvider: true,
      workspaceSymbolProvider: true,
      renameProvider: { prepareProvider: true },
      completionProvider: { triggerCharacters: ['.', '('] },
      codeLensProvider: {},
      codeActionProvider: { codeActionKinds: ACTION_KINDS, resolveProvider: true },
      inlayHintProvider: true,
      executeCommandProvider: { commands: [RUN_ON_SERVER, USE_LIBRARIES] },
    },
  };
});

connection.onInitialized(() => {
  if (server.capabilities.workspace?.didChangeConfiguration?.dynamicRegistration)
    void connection.client.register(DidChangeConfigurationNotification.type, { section: 'scanlens' });
  void fetchSettings();
});

connection.onDidChangeConfiguration(({ settings }) => {
  const given = (settings as { scanlens?: Partial<EditorSettings> } | null)?.scanlens;
  if (given) applySettings(given);
  else void fetchSettings();
});

connection.onDidOpenTextDocument(({ textDocument: { uri, languageId, version, text } }) => {
  const path = pathOf(uri, languageId);
  buffers.set(path, new OpenDocument(uri, version, text));
  if (NOT_A_NETLIST.test(path)) designs.changed(path, true, 0);
  else designs.open([path]);
});

connection.onDidChangeTextDocument(({ textDocument: { uri, version }, contentChanges }) => {
  const path = server.pathOf(uri);
  const document = buffers.get(path);
  if (!document) return;
  document.apply(contentChanges, version);
  const { checkAsYouType } = server.settings;
  designs.changed(path, checkAsYouType, checkAsYouType ? DELAYS.asYouType : DELAYS.quiet);
});

connection.onDidSaveTextDocument(({ textDocument: { uri } }) => designs.saved(server.pathOf(uri)));

connection.onDidCloseTextDocument(({ textDocument: { uri } }) => {
  const path = server.pathOf(uri);
  buffers.delete(path);
  designs.close(path);
});

connection.onNotification(DidChangeWatchedFilesNotification.type, ({ changes }) => {
  for (const { uri } of changes) watcher.check(pathOf(uri));
});

connection.onNotification(WatchOnDisk, ({ uri, isOpen }) => (isOpen ? designs.open([pathOf(uri)]) : designs.close(pathOf(uri))));

connection.onExecuteCommand(async ({ command, arguments: [first, second] = [] }) => {
  if (command === RUN_ON_SERVER) return runner.runWithMessage(first as RunRequest);
  const uri = first as string;
  const design = await server.designOf(uri);
  // An editor with no picker of its own gets the best offer.
  const paths =
    (second as string[] | undefined) ?? (design ? (await offersFor(server, design)).slice(0, 1).map(({ path }) => path) : []);
  const { error } = paths.length
    ? useLibraries(server, uri, paths)
    : { error: 'No library nearby defines these cells. List one under "libraries" in scanlens.json.' };
  if (error) void connection.sendNotification('window/showMessage', { type: 1, message: error });
});

registerLanguageFeatures(server);
registerLenses(server);
registerActions(server, runner);
registerLibraries(server);
connection.listen();

async function fetchSettings(): Promise<void> {
  const given = server.capabilities.workspace?.configuration
    ? ((await connection.workspace.getConfiguration('scanlens')) as Partial<EditorSettings> | null)
    : null;
  if (given) applySettings(given);
}

function applySettings({ checkAsYouType, inlayHints, architectureHints, suggestions, timing }: Partial<EditorSettings>): void {
  const before = JSON.stringify(server.settings);
  server.settings = {
    checkAsYouType: checkAsYouType === true,
    inlayHints: inlayHints === true,
    architectureHints: architectureHints !== false,
    suggestions: { ...DEFAULT_SETTINGS.suggestions, ...suggestions },
    timing: { ...DEFAULT_SETTINGS.timing, ...timing },
  };
  if (JSON.stringify(server.settings) === before) return;
  designs.open();
  if (server.capabilities.workspace?.inlayHint?.refreshSupport && designs.all().length)
    connection.languages.inlayHint.refresh().catch(() => undefined);
}
