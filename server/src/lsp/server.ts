import type { ClientCapabilities, Connection, TextDocumentPositionParams, WorkspaceEdit } from 'vscode-languageserver/node';
import { InputError } from '../formats/source.js';
import { pathOf, uriOf, type Changes } from './convert.js';
import { Designs, type DesignEvents, type OpenDesign } from './designs.js';
import type { OpenDocument } from './open-document.js';
import type { EditorSettings } from './protocol.js';
import type { Cursor } from './queries/cursor.js';
import { Results } from './results.js';

export const DEFAULT_SETTINGS: EditorSettings = {
  checkAsYouType: false,
  inlayHints: false,
  architectureHints: true,
  suggestions: { count: 5, method: 'best', avoidCritical: false },
  timing: { hints: 50, lambda: 0.2 },
};

/** What the parts of the language server share. */
export class Server {
  /** The open documents, by path. */
  readonly buffers = new Map<string, OpenDocument>();
  readonly designs: Designs;
  readonly events: DesignEvents;
  readonly results: Results;
  /** The folder that results are stored in. */
  storage: string | undefined;
  capabilities: ClientCapabilities = {};
  hasPanel = false;
  folders: string[] = [];
  settings = DEFAULT_SETTINGS;

  constructor(
    readonly connection: Connection,
    events: (server: Server) => DesignEvents,
  ) {
    this.events = events(this);
    this.designs = new Designs(this.buffers, () => this.settings, this.events);
    this.results = new Results(this);
  }

  pathOf(uri: string): string {
    const bench = pathOf(uri, 'bench');
    return this.buffers.has(bench) ? bench : pathOf(uri);
  }

  /** The URI as the client spells it. */
  uriOf(path: string): string {
    return this.buffers.get(path)?.uri ?? uriOf(path);
  }

  designOf(uri: string): Promise<OpenDesign | undefined> {
    return this.designs.of(this.pathOf(uri));
  }

  cursorAt({ textDocument, position }: TextDocumentPositionParams): Cursor {
    const path = this.pathOf(textDocument.uri);
    const document = this.buffers.get(path);
    const offset = document?.offsetAt(position) ?? 0;
    const from = Math.max(offset - position.character, offset - 2000, 0);
    const line = document?.getText(from, offset + 2000) ?? '';
    for (const { 0: text, index } of line.matchAll(/\.bench$/i.test(path) ? /#.*|[^\s=(),#]+/g : /\/\/.*|\\\S+|[\w$]+/g)) {
      if (from + index > offset) break;
      if (offset <= from + index + text.length) return { path, offset, word: { text, start: from + index } };
    }
    return { path, offset };
  }

  /** The same place in the text that the design's answers come from, which may be a few keystrokes old. */
  servedCursor(design: OpenDesign | undefined, cursor: Cursor): Cursor {
    const document = this.buffers.get(cursor.path);
    const version = design?.holder?.isRunning ? design.servedVersions.get(cursor.path) : undefined;
    if (!document || version === undefined) return cursor;
    const earlier = (offset: number): number => document.offsetIn(version, offset);
    return {
      ...cursor,
      offset: earlier(cursor.offset),
      word: cursor.word && { ...cursor.word, start: earlier(cursor.word.start) },
    };
  }

  /** Each open file's edits carry its version, so that the editor refuses them if it has changed since. */
  workspaceEdit(changes: Changes, versions = this.versions()): WorkspaceEdit {
    const entries = Object.entries(changes);
    const packed = entries.find(([path]) => /\.gz$/i.test(path));
    if (packed) throw new InputError(`${packed[0]} is packed, so it cannot be edited here. Use the command line`);
    if (!this.capabilities.workspace?.workspaceEdit?.documentChanges)
      return { changes: Object.fromEntries(entries.map(([path, edits]) => [this.uriOf(path), edits])) };
    return {
      documentChanges: entries.map(([path, edits]) => ({
        textDocument: { uri: this.uriOf(path), version: versions.get(path) ?? null },
        edits,
      })),
    };
  }

  versions(): Map<string, number> {
    return new Map([...this.buffers].map(([path, { version }]) => [path, version]));
  }
}
