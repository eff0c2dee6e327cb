// Drives dist/server.js over standard input and output, as any editor would.
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PassThrough } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { createProtocolConnection } from 'vscode-languageserver-protocol/node';
import { TextDocument } from 'vscode-languageserver-textdocument';
import { ROOT } from '../../scripts/setup.mjs';

export async function startServer(path, { settings = {}, capabilities = {}, env = {} } = {}) {
  const child = spawn(process.execPath, [join(ROOT, 'dist/server.js'), '--stdio'], {
    env: { ...process.env, ...env },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  // A message that is still queued when the server is stopped goes here, and not to a closed pipe.
  const outgoing = new PassThrough();
  outgoing.pipe(child.stdin).on('error', () => undefined);
  const connection = createProtocolConnection(child.stdout, outgoing);
  const listeners = new Set();
  connection.onUnhandledNotification(({ method, params }) => listeners.forEach((listener) => listener(method, params)));
  connection.listen();
  await connection.sendRequest('initialize', {
    processId: process.pid,
    rootUri: pathToFileURL(dirname(path)).href,
    capabilities,
    initializationOptions: settings,
  });
  await connection.sendNotification('initialized', {});

  /** The next notification of this method that passes a test. */
  const next = (wanted, passes = () => true) =>
    new Promise((resolve) => {
      const listener = (method, parameters) =>
        method === wanted && passes(parameters) && listeners.delete(listener) && resolve(parameters);
      listeners.add(listener);
    });

  /** `opened` resolves to the first findings. A place is given as the text there, with | at the cursor. */
  const open = (file, text = readFileSync(file, 'utf8')) => {
    const uri = pathToFileURL(file).href;
    const mirror = TextDocument.create(uri, 'verilog', 1, text);
    const unapplied = [];
    let version = 1;
    // The copy here follows only when it is read, so that its work is not in a timing of the server.
    const current = () => TextDocument.update(mirror, unapplied.splice(0), version);
    const textDocument = { uri };
    // Hints come later than the findings, in a message of their own that repeats those.
    const published = (hasHints) =>
      next(
        'textDocument/publishDiagnostics',
        (each) => each.uri === uri && each.diagnostics.some(({ severity }) => severity === 4) === hasHints,
      );
    const findings = async () => (await published(false)).diagnostics;
    const hints = async () => (await published(true)).diagnostics.filter(({ severity }) => severity === 4);
    const positionOf = (place) => {
      const offset = current().getText().indexOf(place.replace('|', ''));
      if (offset < 0) throw new Error(`The document has no ${place}`);
      return mirror.positionAt(offset + Math.max(0, place.indexOf('|')));
    };
    const change = (edits) => {
      const contentChanges = edits.toReversed().map(({ range, newText }) => ({ range, text: newText }));
      unapplied.push(...contentChanges);
      void connection.sendNotification('textDocument/didChange', {
        textDocument: { uri, version: ++version },
        contentChanges,
      });
    };
    const opened = findings();
    void connection.sendNotification('textDocument/didOpen', { textDocument: { uri, languageId: 'verilog', version: 1, text } });
    return {
      uri,
      opened,
      findings,
      hints,
      change,
      positionOf,
      text: (range) => current().getText(range),
      replace: (old, newText) => change([{ range: { start: positionOf(old), end: positionOf(`${old}|`) }, newText }]),
      save: () => connection.sendNotification('textDocument/didSave', { textDocument }),
      close: () => connection.sendNotification('textDocument/didClose', { textDocument }),
      ask: (method, place, more = {}) => {
        const position = typeof place === 'string' ? positionOf(place) : place;
        return connection.sendRequest(`textDocument/${method}`, {
          textDocument,
          position,
          range: { start: position, end: position },
          ...more,
        });
      },
    };
  };
  return {
    pid: child.pid,
    open,
    next,
    request: (method, parameters) => connection.sendRequest(method, parameters),
    notify: (method, parameters) => connection.sendNotification(method, parameters),
    stop() {
      connection.dispose();
      child.kill();
    },
  };
}
