import type { Rule } from './rule.js';

/** A connection with no pin is not in the flat design, so the linker finds these and this rule passes them on. */
export const pinMismatch: Rule = {
  id: 'pin-mismatch',
  severity: 'error',
  summary: 'A connection does not fit the pins of its cell',
  check(_, report, { elaboration }) {
    for (const { rule, at, message, severity } of elaboration.problems) {
      if (rule === 'pin-mismatch') report({ span: at }, () => ({ message: `${message}.` }), severity);
    }
  },
};
