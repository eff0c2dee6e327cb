import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applyEdits, composeEdits } from './text-edits.js';

const draft = fc.array(fc.tuple(fc.nat(4), fc.nat(3), fc.string({ maxLength: 3 })), { maxLength: 5 });

function editsWithin(length: number, steps: [number, number, string][]) {
  let end = 0;
  return steps
    .map(([gap, size, text]) => ({ start: (end += gap), end: (end += size), text }))
    .filter((edit) => edit.end <= length);
}

test('composed edits do what the two lists do in turn', () => {
  const text = 'abcdefghijklmnopqrst';
  fc.assert(
    fc.property(draft, draft, (first, second) => {
      const earlier = editsWithin(text.length, first);
      const middle = applyEdits(text, earlier);
      const later = editsWithin(middle.length, second);
      expect(applyEdits(text, composeEdits(earlier, middle, later))).toBe(applyEdits(middle, later));
    }),
    { seed: 1, numRuns: 2000 },
  );
});
