import { isAscii, isUtf8 } from 'node:buffer';

/** How a file was stored, so that an edited copy can be stored the same way. */
export interface Encoding {
  name: 'utf-8' | 'latin1' | 'utf-16le' | 'utf-16be';
  hasMark: boolean;
}

export const PLAIN: Encoding = { name: 'utf-8', hasMark: false };

/** Decodes UTF-8 or UTF-16, with or without a byte-order mark. Anything else is taken as Latin-1. */
export function decodeText(bytes: Buffer): { text: string; encoding: Encoding } {
  const wide = wideEncodingOf(bytes);
  if (wide) return { text: new TextDecoder(wide).decode(bytes), encoding: { name: wide, hasMark: bytes[0] >= 0xfe } };
  const hasMark = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
  const body = hasMark ? bytes.subarray(3) : bytes;
  // Latin-1 is the quickest way to a string of one byte per character, which the scanners also read fastest.
  if (isAscii(body)) return { text: body.toString('latin1'), encoding: { name: 'utf-8', hasMark } };
  const name = isUtf8(body) ? 'utf-8' : 'latin1';
  return { text: body.toString(name), encoding: { name, hasMark: hasMark && name === 'utf-8' } };
}

export function encodeText(text: string, { name, hasMark }: Encoding): Buffer {
  const bytes = Buffer.from(hasMark ? `\ufeff${text}` : text, name === 'utf-16be' ? 'utf-16le' : name);
  return name === 'utf-16be' ? bytes.swap16() : bytes;
}

function wideEncodingOf([first, second, third, fourth]: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  // Without a mark, the zero bytes give it away: every format here starts with ASCII.
  if ((first === 0xff && second === 0xfe) || (first && second === 0 && third && fourth === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second && third === 0 && fourth)) return 'utf-16be';
  return undefined;
}
