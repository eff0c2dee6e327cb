import type { Position, TextDocumentContentChangeEvent } from 'vscode-languageserver/node';
import type { Difference } from '../base/difference.js';

const PIECE = 32_768;
/** An analysis is never this many edits behind for long. */
const MOST_EDITS = 2000;
const LINE_END = /\r\n?|\n/g;

/**
 * The text of an open file, in pieces that end with a line. With one string, as the protocol's library has it, every
 * keystroke in a large netlist copies all of it, and hovers wait for that.
 */
export class OpenDocument {
  private pieces: { text: string; lines: number }[];
  private edits: (Difference & { version: number })[] = [];
  /** How many edits were made before those that are kept. */
  private forgotten = 0;

  constructor(
    readonly uri: string,
    public version: number,
    text: string,
  ) {
    this.pieces = cut(text);
  }

  get editCount(): number {
    return this.forgotten + this.edits.length;
  }

  getText(start = 0, end = Infinity): string {
    let at = 0;
    return this.pieces
      .map(({ text }) => text.slice(Math.max(0, start - at), Math.max(0, end - (at += text.length) + text.length)))
      .join('');
  }

  /** A place beyond the end of its line, or of the text, is taken as that end. */
  offsetAt({ line, character }: Position): number {
    let [offset, left] = [0, Math.max(0, line)];
    for (const [index, { text, lines }] of this.pieces.entries()) {
      if (left < lines || (left === lines && index === this.pieces.length - 1)) {
        const ends = [...text.matchAll(LINE_END)];
        const start = left ? ends[left - 1].index + ends[left - 1][0].length : 0;
        return offset + Math.min(start + Math.max(0, character), ends.at(left)?.index ?? text.length);
      }
      offset += text.length;
      left -= lines;
    }
    return offset;
  }

  apply(changes: TextDocumentContentChangeEvent[], version: number): void {
    this.version = version;
    for (const change of changes) {
      const range =
        'range' in change ? [change.range.start, change.range.end] : [0, Infinity].map((line) => ({ line, character: 0 }));
      const [start, end] = range.map((position) => this.offsetAt(position)).sort((a, b) => a - b);
      let [first, from] = [0, 0];
      for (; first < this.pieces.length - 1 && from + this.pieces[first].text.length <= start; first++)
        from += this.pieces[first].text.length;
      let [last, old] = [first, ''];
      while (last < this.pieces.length && from + old.length <= end) old += this.pieces[last++].text;
      const fresh = cut(old.slice(0, start - from) + change.text + old.slice(end - from));
      this.pieces = [...this.pieces.slice(0, first), ...fresh, ...this.pieces.slice(last)];
      this.edits.push({ version, start, end, text: change.text });
    }
    // A client that sends whole texts would otherwise have thousands of them kept.
    let size = 0;
    const dropped =
      1 +
      this.edits.findLastIndex(({ text }, index) => (size += text.length) > 2 ** 24 || this.edits.length - index > MOST_EDITS);
    this.edits = this.edits.slice(dropped);
    this.forgotten += dropped;
  }

  /** What brings a copy that has had `count` edits up to date. Without a count, the copy may hold anything. */
  editsAfter(count = -1): Difference[] {
    // Each edit costs the copy a pass over its text, so many are dearer than the whole.
    return count < Math.max(this.forgotten, this.editCount - 8)
      ? [{ start: 0, end: Infinity, text: this.getText() }]
      : this.edits.slice(count - this.forgotten);
  }

  /** Where a place was in an earlier version. A place in text that was typed since maps to where that text went in. */
  offsetIn(version: number, offset: number): number {
    return this.edits.reduceRight((at, { version: made, start, end, text }) => {
      if (made <= version || at < start) return at;
      return at >= start + text.length ? at - text.length + end - start : start;
    }, offset);
  }
}

function cut(whole: string): { text: string; lines: number }[] {
  const pieces = [];
  for (let start = 0; start < whole.length || !pieces.length;) {
    const end = whole.indexOf('\n', start + PIECE) + 1 || whole.length;
    const text = whole.slice(start, end);
    pieces.push({ text, lines: text.match(LINE_END)?.length ?? 0 });
    start = end;
  }
  return pieces;
}
