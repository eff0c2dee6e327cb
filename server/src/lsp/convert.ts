// Between the engine's places and the protocol's.
import { resolve } from 'node:path';
import type { Location, Range, TextEdit } from 'vscode-languageserver-protocol';
import { URI } from 'vscode-uri';
import { locationOf, type Location as EngineLocation, type Span } from '../formats/source.js';
import type { FileEdits } from '../netlist/edit/text-edits.js';

/** A buffer that was never saved has no path, so it gets one in a folder that does not exist. */
const UNSAVED = resolve('/scanlens-unsaved');

export function pathOf(uri: string, languageId?: string): string {
  const parsed = URI.parse(uri);
  return parsed.scheme === 'file'
    ? resolve(parsed.fsPath)
    : resolve(UNSAVED, encodeURIComponent(uri) + (languageId === 'bench' ? '.bench' : ''));
}

export function uriOf(path: string): string {
  const full = resolve(path);
  return full.startsWith(UNSAVED)
    ? decodeURIComponent(full.slice(UNSAVED.length + 1)).replace(/^(untitled:.*)\.bench$/, '$1')
    : URI.file(full).toString();
}

export function toRange({ line, column, endLine, endColumn }: EngineLocation): Range {
  return { start: { line: line - 1, character: column - 1 }, end: { line: endLine - 1, character: endColumn - 1 } };
}

export function toLocation(location: EngineLocation): Location {
  return { uri: uriOf(location.file), range: toRange(location) };
}

export function spanLocation(span: Span): Location {
  return toLocation(locationOf(span));
}

/** By absolute path. */
export type Changes = Record<string, TextEdit[]>;

export function toChanges(edits: FileEdits): Changes {
  return Object.fromEntries(
    [...edits].map(([file, list]) => [
      resolve(file.path),
      list.map(({ start, end, text }) => ({ range: toRange(locationOf(file.span(start, end))), newText: text })),
    ]),
  );
}

/** A user's text in Markdown, where it must not become a link, an image, HTML or an icon. */
export function escapeMarkdown(text: string): string {
  return text.replace(/[!-/:-@[-`{-~]/g, '\\$&');
}
