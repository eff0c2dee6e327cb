import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TextDocument } from 'vscode-languageserver-textdocument';
import { applyDifferences } from '../base/difference.js';
import { OpenDocument } from './open-document.js';

test("edits give the text that the protocol's library gives, and so do the differences for a worker", () => {
  const line = (index: number) => `${'w'.repeat((index * 7919) % 3000)}${index % 3 ? '\n' : '\r\n'}`;
  const original = Array.from({ length: 80 }, (_, index) => line(index)).join('');
  const position = fc.record({ line: fc.nat(85), character: fc.constantFrom(0, 5, 9999) });
  const change = fc.record({
    range: fc.record({ start: position, end: position }),
    text: fc.constantFrom('', 'x', '\n', 'a\r\nb', original),
  });
  fc.assert(
    fc.property(fc.array(change, { maxLength: 5 }), position, (changes, place) => {
      const ours = new OpenDocument('', 1, original);
      let theirs = TextDocument.create('', '', 1, original);
      for (const each of changes) theirs = TextDocument.create('', '', 2, TextDocument.update(theirs, [each], 2).getText());
      ours.apply(changes, 2);
      const [text, offset] = [theirs.getText(), theirs.offsetAt(place)];
      expect(ours.getText() === text && applyDifferences(original, ours.editsAfter(0)) === text).toBe(true);
      expect([ours.offsetAt(place), ours.getText(offset, offset + 40_000) === text.slice(offset, offset + 40_000)]).toEqual([
        offset,
        true,
      ]);
    }),
    { seed: 1, numRuns: 200 },
  );
});
