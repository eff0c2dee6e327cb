import { findNodeAtLocation, parse, parseTree, printParseErrorCode, type ParseError } from 'jsonc-parser';
import { LIMITS } from '../base/limits.js';
import { InputError, type SourceFile, type Span } from './source.js';

/** Reads JSON that may have comments and trailing commas. Throws an `InputError` at the first mistake. */
export function parseJson(file: SourceFile): unknown {
  let depth = 0;
  for (const { 0: token, index } of file.text.matchAll(/"[^"\r\n]*"|[[\]{}]/g)) {
    depth += '[{'.includes(token) ? 1 : ']}'.includes(token) ? -1 : 0;
    if (depth > LIMITS.nesting) throw new InputError(`This is nested over ${LIMITS.nesting} deep`, file.span(index, index + 1));
    depth = Math.max(0, depth);
  }
  const errors: ParseError[] = [];
  const value: unknown = parse(file.text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  if (!errors.length) return value ?? {};
  const [{ error, offset, length }] = errors;
  const cause = printParseErrorCode(error)
    .replace(/\B[A-Z]/g, (letter) => ` ${letter}`)
    .toLowerCase();
  throw new InputError(`This is not valid JSON: ${cause}`, file.span(offset, offset + length));
}

/** Where a value is, or the nearest enclosing one that exists. */
export function spanOfValue(file: SourceFile, path: readonly PropertyKey[]): Span {
  const root = parseTree(file.text, [], { allowTrailingComma: true });
  const keys = path.filter((key) => typeof key !== 'symbol');
  for (let length = keys.length; root && length > 0; length--) {
    const node = findNodeAtLocation(root, keys.slice(0, length));
    if (node) return file.span(node.offset, node.offset + Math.min(node.length, 200));
  }
  return file.span(0, 0);
}
