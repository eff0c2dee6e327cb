import { readFileSync } from 'node:fs';
import type { Given } from './fixture.js';

const CLOCKED = (clock: string, next: string, rest = '') =>
  `ff (IQ, IQN) { clocked_on : "${clock}"; next_state : "${next}"; ${rest} } pin (${clock.replace('!', '')}, D) { direction : input; } pin (Q) { direction : output; function : "IQ"; }`;

/** The library that the examples of no-scan-equivalent speak of. */
const LIBERTY = `library (l) {
  cell (RISING) { ${CLOCKED('CK', 'D')} }
  cell (FALLING) { ${CLOCKED('!CKN', 'D')} }
  cell (SCAN) { ${CLOCKED('CK', 'D !SE + SI SE', 'clear : "!RN";')} pin (SE, SI, RN) { direction : input; } }
}`;

/** The examples of the rule reference. Carets under a line mark where the finding must be. */
export function ruleExamples() {
  const reference = readFileSync(new URL('../../../docs/rules.md', import.meta.url), 'utf8');
  return reference
    .split(/^### /m)
    .slice(1)
    .flatMap((section) => {
      const rule = section.slice(0, section.indexOf('\n'));
      return [...section.matchAll(/```verilog (flagged|legal)\n([^]*?)```/g)].map(([, kind, text]) => {
        const settings = JSON.parse(/scanlens\.json: (.*)/.exec(text)?.[1] ?? '{}');
        const given: Given = { settings, liberty: rule === 'no-scan-equivalent' ? LIBERTY : undefined };
        const expected = text
          .split('\n')
          .flatMap((line, index) =>
            /^\/\/ *\^+$/.test(line) ? { line: index, column: line.indexOf('^') + 1, endColumn: line.length + 1 } : [],
          );
        return {
          rule,
          kind,
          text,
          given,
          expected,
          severity: /^\*\*(\w+)\./m.exec(section)![1].toLowerCase(),
          mentionsFix: /quick fix/.test(section),
        };
      });
    });
}
