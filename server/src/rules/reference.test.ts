import { describe, expect, test } from 'vitest';
import { findingsOf, runJob } from '../testing/fixture.js';
import { ruleExamples } from '../testing/rule-examples.js';
import { RULES } from './index.js';

const examples = ruleExamples();

test('every rule has a flagged example and a legal one, in the order of the rule table', () => {
  expect(RULES).toHaveLength(34);
  expect(examples.map(({ rule, kind }) => `${rule} ${kind}`)).toEqual(
    RULES.flatMap(({ id }) => [`${id} flagged`, `${id} legal`]),
  );
});

describe.each(examples)('$rule, $kind', ({ rule, kind, text, given, expected, severity, mentionsFix }) => {
  const findings = findingsOf(text, given);

  test('is reported where the carets are, and nowhere else', () => {
    expect(expected).toHaveLength(kind === 'flagged' ? 1 : 0);
    expect(findings.filter((each) => each.rule === rule)).toMatchObject(expected.map((range) => ({ ...range, severity })));
    expect(findings.filter((each) => each.rule !== rule && each.severity === 'error')).toEqual([]);
  });

  if (kind === 'flagged' && mentionsFix) {
    test('is mended by its fix, which leaves no error', async () => {
      const { text: fixed } = await runJob('fix', text, { rule: [rule] }, given);
      expect(findingsOf(fixed, given).filter((each) => each.rule === rule || each.severity === 'error')).toEqual([]);
    });
  }
});
