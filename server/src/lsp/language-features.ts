import { LSPErrorCodes, MarkupKind, ResponseError, type Range } from 'vscode-languageserver/node';
import { messageOf } from '../base/text.js';
import { HeatMap, TreeChildren } from './protocol.js';
import type { Server } from './server.js';

/** An error that the user can act on goes to the editor as a message, with no stack. */
export async function explained<Result>(work: () => Promise<Result>): Promise<Result | ResponseError> {
  try {
    return await work();
  } catch (error) {
    return new ResponseError(LSPErrorCodes.RequestFailed, messageOf(error));
  }
}

/** The requests that a worker answers from the design that it holds. */
export function registerLanguageFeatures(server: Server): void {
  const { connection, designs } = server;
  const designOf = ({ textDocument }: { textDocument: { uri: string } }): ReturnType<Server['designOf']> =>
    server.designOf(textDocument.uri);

  connection.onHover(async (at) => {
    const design = await designOf(at);
    const found = await designs.ask(design, 'hover', [server.servedCursor(design, server.cursorAt(at))], { mayBeStale: true });
    if (!design || !found) return null;
    const faults =
      found.cell !== undefined && design.served === design.generation ? await server.results.hover(design, found.cell) : [];
    return { contents: { kind: MarkupKind.Markdown, value: [found.text, ...faults].join('\n\n') } };
  });
  connection.onCompletion(async (at) => {
    const cursor = server.cursorAt(at);
    const before = server.buffers.get(cursor.path)?.getText(cursor.offset - 20_000, cursor.offset) ?? '';
    const canSnippet = server.capabilities.textDocument?.completion?.completionItem?.snippetSupport === true;
    const design = await designOf(at);
    return designs.ask(design, 'complete', [server.servedCursor(design, cursor), before, canSnippet], { mayBeStale: true });
  });
  connection.onDefinition(async (at) => designs.ask(await designOf(at), 'definition', [server.cursorAt(at)]));
  connection.onReferences(async (at) =>
    designs.ask(await designOf(at), 'references', [server.cursorAt(at), at.context.includeDeclaration]),
  );
  connection.onDocumentSymbol(async (at) => {
    const design = await designOf(at);
    // The editor asks after every keystroke, which is no reason to analyse sooner.
    if (design && design.served < design.generation) await designs.nextAnalysis(design, false);
    return designs.ask(design, 'outline', [server.pathOf(at.textDocument.uri)]);
  });
  connection.onWorkspaceSymbol(async ({ query }) =>
    (await Promise.all(designs.all().map((design) => designs.ask(design, 'findSymbols', [query])))).flatMap(
      (found) => found ?? [],
    ),
  );
  connection.onPrepareRename((at) =>
    explained(async () => {
      const cursor = server.cursorAt(at);
      if (!(await designs.ask(await designOf(at), 'canRename', [cursor])) || !cursor.word) return null;
      const { line } = at.position;
      const character = at.position.character - cursor.offset + cursor.word.start;
      return { start: { line, character }, end: { line, character: character + cursor.word.text.length } } satisfies Range;
    }),
  );
  connection.onRenameRequest((at) =>
    explained(async () => {
      const changes = await designs.ask(await designOf(at), 'rename', [server.cursorAt(at), at.newName]);
      return changes ? server.workspaceEdit(changes) : null;
    }),
  );
  connection.languages.inlayHint.on(async (at) => {
    const path = server.pathOf(at.textDocument.uri);
    const document = server.buffers.get(path);
    if (!server.settings.inlayHints || !document) return null;
    return designs.ask(await designOf(at), 'inlayHints', [
      path,
      document.offsetAt(at.range.start),
      document.offsetAt(at.range.end),
    ]);
  });
  connection.onRequest(
    TreeChildren,
    async ({ uri, tree, id }) => (await designs.ask(await server.designOf(uri), 'tree', [tree, id])) ?? [],
  );
  connection.onRequest(
    HeatMap,
    async ({ uri }) => (await designs.ask(await server.designOf(uri), 'heatMap', [server.pathOf(uri)])) ?? [],
  );
}
