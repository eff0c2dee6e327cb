import { TextDocument, type TextDocumentContentChangeEvent } from 'vscode-languageserver-textdocument';

/** An analysis is never this many edits behind for long. */
const MOST_EDITS = 2000;

/** A document's recent edits, by which a place in its text now is found in a version that was analysed a moment ago. */
export class EditLog {
  private readonly edits = new WeakMap<TextDocument, { version: number; start: number; removed: number; added: number }[]>();

  apply(document: TextDocument, changes: TextDocumentContentChangeEvent[], version: number): void {
    const log = this.edits.get(document) ?? [];
    for (const change of changes) {
      if ('range' in change) {
        const [start, end] = [change.range.start, change.range.end].map((position) => document.offsetAt(position));
        log.push({ version, start, removed: end - start, added: change.text.length });
      }
      TextDocument.update(document, [change], version);
    }
    this.edits.set(document, log.slice(-MOST_EDITS));
  }

  /** A place in text that was typed since maps to where that text went in. */
  offsetIn(document: TextDocument, version: number, offset: number): number {
    return (this.edits.get(document) ?? []).reduceRight(
      (at, edit) =>
        edit.version <= version || at < edit.start
          ? at
          : at >= edit.start + edit.added
            ? at - edit.added + edit.removed
            : edit.start,
      offset,
    );
  }
}
