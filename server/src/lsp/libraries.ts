// Offering the libraries that define a design's missing cells.
import { basename, dirname } from 'node:path';
import { CodeActionKind, type CodeAction } from 'vscode-languageserver/node';
import { messageOf } from '../base/text.js';
import { addLibraries } from '../workspace/add-libraries.js';
import type { LibraryOffer } from '../workspace/library-search.js';
import type { OpenDesign } from './designs.js';
import { CLIENT_COMMANDS, FindLibraries, UseLibraries } from './protocol.js';
import type { Server } from './server.js';
import { WorkerClient } from './worker-client.js';

export const USE_LIBRARIES = 'scanlens.server.useLibraries';

const searches = new WeakMap<OpenDesign, { missing: string; offers: Promise<LibraryOffer[]> }>();

export function registerLibraries(server: Server): void {
  server.connection.onRequest(FindLibraries, async ({ uri }) => {
    const design = await server.designOf(uri);
    if (design) await server.designs.fresh(design);
    if (design) searches.delete(design);
    return { missing: design?.summary?.missingCells ?? [], offers: design ? await offersFor(server, design) : [] };
  });
  server.connection.onRequest(UseLibraries, ({ uri, paths }) => useLibraries(server, uri, paths));
}

export function useLibraries(server: Server, uri: string, paths: string[]): { error?: string } {
  try {
    server.designs.changed(addLibraries(server.pathOf(uri), paths, server.buffers), true, 0);
    return {};
  } catch (error) {
    return { error: messageOf(error) };
  }
}

export async function libraryActions(server: Server, design: OpenDesign, uri: string): Promise<CodeAction[]> {
  const missing = design.summary?.missingCells.length ?? 0;
  // A search of a whole PDK is slow, and the list of actions must not be.
  const patience = new Promise<LibraryOffer[]>((resolve) => setTimeout(() => resolve([]), 2000).unref());
  const offers = await Promise.race([offersFor(server, design), patience]);
  const action = (title: string, command: string, ...rest: unknown[]): CodeAction => ({
    title,
    kind: CodeActionKind.QuickFix,
    command: { title, command, arguments: [uri, ...rest] },
  });
  return [
    action('Choose library', server.hasPanel ? CLIENT_COMMANDS.chooseLibrary : USE_LIBRARIES),
    ...offers
      .slice(0, 3)
      .map(({ path, defines }) =>
        action(`Use ${basename(path)}, which defines ${defines.length} of ${missing} missing cells`, USE_LIBRARIES, [path]),
      ),
  ];
}

export function offersFor(server: Server, design: OpenDesign): Promise<LibraryOffer[]> {
  const missing = design.summary?.missingCells ?? [];
  const known = searches.get(design);
  if (known?.missing === missing.join()) return known.offers;
  const worker = new WorkerClient();
  const offers = worker
    .call('findLibraries', [[dirname(design.anchor), ...server.folders], missing])
    .catch(() => [])
    .finally(() => worker.stop());
  searches.set(design, { missing: missing.join(), offers });
  return offers;
}
