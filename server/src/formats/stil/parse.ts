import { LIMITS } from '../../base/limits.js';
import { InputError, lineEnd, type SourceFile, type Span } from '../source.js';

/** Words up to a semicolon or a block. Strings have lost their quotes; after `=`, the rest is one word. */
export interface Statement {
  label: string | undefined;
  words: string[];
  block: Statement[];
  at: Span;
}

const WORD = /[^\s;{}:="']+/y;

/** Reads STIL's general syntax, with no regard for what the statements mean. Throws an `InputError` at the first mistake. */
export function parseStatements(file: SourceFile): Statement[] {
  const { text } = file;
  const root: Statement = { label: undefined, words: [], block: [], at: file.span(0, 0) };
  const open = [root];
  let current: Statement | undefined;
  const finish = (): Statement => {
    const statement = current ?? { ...root, block: [] };
    open[open.length - 1].block.push(statement);
    current = undefined;
    return statement;
  };
  const closing = (what: string, from: number, start: number): number => {
    const end = text.indexOf(what, from);
    if (end < 0) throw new InputError(`This has no closing ${what}: is the file cut short?`, file.span(start, start + 1));
    return end;
  };
  for (let at = 0; at < text.length;) {
    const character = text[at];
    const start = at++;
    if (character <= ' ') continue;
    if (character === '/' && text[at] === '/') at = lineEnd(text, at);
    else if (character === '/' && text[at] === '*') at = closing('*/', at + 1, start) + 2;
    else if (character === '{' && text[at] === '*') {
      at = closing('*}', at + 1, start) + 2;
      current?.words.pop();
      if (!current?.words.length && !current?.label) current = undefined;
    } else if (character === ';') finish();
    else if (character === '{') {
      if (open.push(finish()) > LIMITS.nesting)
        throw new InputError(`Blocks are nested over ${LIMITS.nesting} deep`, file.span(start, at));
    } else if (character === '}') {
      if (current?.words.length || open.length === 1)
        throw new InputError(open.length === 1 ? "This '}' closes nothing" : "Expected ';'", file.span(start, at));
      current = undefined;
      open.pop();
    } else {
      current ??= { label: undefined, words: [], block: [], at: file.span(start, start + 1) };
      if (character === ':') current.label = current.words.splice(0).join(' ');
      else if (character === '"' || character === "'") {
        at = closing(character, at, start) + 1;
        current.words.push(text.slice(start + 1, at - 1));
      } else if (character === '=') {
        while (text[at] <= ' ') at++;
        if (text[at] === "'") continue;
        const from = at;
        at = closing(';', at, start);
        current.words.push(text.slice(from, at));
      } else {
        WORD.lastIndex = start;
        current.words.push(WORD.exec(text)?.[0] ?? character);
        at = Math.max(at, WORD.lastIndex);
      }
    }
  }
  if (open.length > 1 || current)
    throw new InputError('This is never closed: is the file cut short?', (current ?? open[open.length - 1]).at);
  return root.block;
}
