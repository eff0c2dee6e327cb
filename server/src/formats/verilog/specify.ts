import type { IToken } from 'chevrotain';
import type { Names } from '../names.js';
import { nameExpression, type Assignment, type Expression } from './syntax.js';
import { endOf, T, tokenAt } from './tokens.js';

/**
 * The one thing in a `specify` block that is structure: `$setuphold` and `$recrem` drive delayed copies of their two
 * signals, and cell models wire their flip-flops to those copies.
 */
export function delayedCopies(text: string, names: Names, start: number, end: number): Assignment[] {
  const copies = new Map<string, Assignment>();
  const reference = (token: IToken): Expression =>
    nameExpression(names.intern(token.startOffset, endOf(token)), token.startOffset, endOf(token));
  let signals: (IToken | undefined)[] | undefined;
  let argument = 0;
  for (let token = tokenAt(text, start); token.startOffset < end; token = tokenAt(text, endOf(token))) {
    if (token.image === '$setuphold' || token.image === '$recrem') [signals, argument] = [[], 0];
    else if (token.tokenType === T.Comma) argument++;
    else if (signals && token.tokenType === T.Name) signals[argument] ??= token;
    else if (signals && token.tokenType === T.Semicolon) {
      for (const [original, copy] of [
        [signals[0], signals[7]],
        [signals[1], signals[8]],
      ]) {
        if (original && copy) copies.set(copy.image, { target: reference(copy), value: reference(original) });
      }
      signals = undefined;
    }
  }
  return [...copies.values()];
}
