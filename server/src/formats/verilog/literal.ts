import type { Expression } from './syntax.js';

/** A number with a base, or an unsized fill such as `'0`. */
export const BASED_LITERAL = /(?:(\d[\d_]*)\s*)?'([sS]?)(?:([bBoOdDhH])\s*([\da-fA-FxXzZ?_]+)|([01xXzZ]))/y;

const BITS_PER_DIGIT: Record<string, number> = { b: 1, o: 3, h: 4 };

/** Reads the based literal at `start`. Undefined if there is none, or if a digit does not suit its base. */
export function literalAt(text: string, start: number): Expression | undefined {
  BASED_LITERAL.lastIndex = start;
  const match = BASED_LITERAL.exec(text);
  if (!match) return undefined;
  const [whole, size, sign, base, body, fill] = match as (string | undefined)[];
  const digits = fill ? fill.toLowerCase().repeat(fill === '1' ? 64 : 1) : binaryDigits(base ?? '', body ?? '');
  const width = size === undefined ? undefined : Number(size.replaceAll('_', ''));
  if (!digits || width === 0) return undefined;
  return { kind: 'literal', start, end: start + (whole ?? '').length, digits, width, signed: !!sign || fill === '1' };
}

function binaryDigits(base: string, body: string): string | undefined {
  const digits = body.replaceAll('_', '').replaceAll('?', 'z').toLowerCase();
  const bits = BITS_PER_DIGIT[base.toLowerCase()];
  if (!bits) return /^[xz]$/.test(digits) ? digits : /^\d{1,4096}$/.test(digits) ? BigInt(digits).toString(2) : undefined;
  let result = '';
  for (const digit of digits) {
    const value = parseInt(digit, 2 ** bits);
    if (digit === 'x' || digit === 'z') result += digit.repeat(bits);
    else if (Number.isNaN(value)) return undefined;
    else result += value.toString(2).padStart(bits, '0');
  }
  return result;
}
