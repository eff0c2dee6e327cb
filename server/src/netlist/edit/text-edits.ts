import type { SourceFile } from '../../formats/source.js';

export interface TextEdit {
  start: number;
  end: number;
  text: string;
}

/** For each file, edits that do not overlap, in rising order. */
export type FileEdits = Map<SourceFile, TextEdit[]>;

export function applyEdits(text: string, edits: readonly TextEdit[]): string {
  const pieces: string[] = [];
  let copied = 0;
  for (const edit of edits) {
    pieces.push(text.slice(copied, edit.start), edit.text);
    copied = edit.end;
  }
  return pieces.join('') + text.slice(copied);
}

/** Insertions at one place keep their order, and come before a replacement that starts there. */
export function sortEdits(edits: TextEdit[]): TextEdit[] {
  return edits.sort((a, b) => a.start - b.start || a.end - b.end);
}

/** One list of edits to the original text that does what `first` and then `second` do. `middle` is the text between them. */
export function composeEdits(first: readonly TextEdit[], middle: string, second: readonly TextEdit[]): TextEdit[] {
  // Both lists are laid over the middle text, and those that touch are merged into one.
  let growth = 0;
  const earlier = first.map(({ start, end, text }) => {
    const placed = {
      start: start + growth,
      end: start + growth + text.length,
      growth: text.length - (end - start),
      later: undefined,
    };
    growth += placed.growth;
    return placed;
  });
  const all = [...earlier, ...second.map((later) => ({ ...later, growth: 0, later }))].sort((a, b) => a.start - b.start);
  const result: TextEdit[] = [];
  growth = 0;
  for (let index = 0; index < all.length;) {
    const { start } = all[index];
    const from = start - growth;
    const inner: TextEdit[] = [];
    let end = start;
    for (; index < all.length && all[index].start <= end; index++) {
      const { later } = all[index];
      end = Math.max(end, all[index].end);
      growth += all[index].growth;
      if (later) inner.push({ start: later.start - start, end: later.end - start, text: later.text });
    }
    result.push({ start: from, end: end - growth, text: applyEdits(middle.slice(start, end), inner) });
  }
  return result;
}

export function countEdits(edits: FileEdits): number {
  return [...edits.values()].reduce((sum, list) => sum + list.length, 0);
}
