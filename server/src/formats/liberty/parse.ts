import { LIMITS } from '../../base/limits.js';
import { quoted } from '../../base/text.js';
import { collectProblem, InputError, lineEnd, type Problem, type SourceFile, type Span } from '../source.js';

/** `type (names) { ... }`. Values have lost their quotes and line continuations. */
export interface Group {
  type: string;
  names: string[];
  at: Span;
  /** `name : value ;` */
  attributes: Map<string, string>;
  /** `name (value, value) ;` */
  lists: Map<string, string[]>;
  /** Those of them that stand several times with a meaning each, as `fanout_length` does. */
  repeated: [string, string[]][];
  groups: Group[];
}

/** A Liberty file, indexed by cell. Most of a library is tables of cells that a design never uses. */
export interface LibertyFile {
  file: SourceFile;
  /** Everything in the `library` group but its cells. */
  header: Group;
  /** Where each cell's group starts. */
  cells: Map<string, number>;
  problems: Problem[];
}

export function indexLiberty(file: SourceFile): LibertyFile {
  const root = emptyGroup('', [], file.span(0, 0));
  const cells = new Map<string, number>();
  const problems: Problem[] = [];
  const parser = new Parser(file, 0, (type, names, start) => {
    if (type === 'cell' && names.length && !cells.has(names[0])) cells.set(names[0], start);
    return type === 'cell';
  });
  collectProblem(problems, () => {
    while (parser.statement(root, 0));
    if (!parser.isAtEnd) throw parser.error("This '}' closes nothing");
  });
  const header = root.groups.find(({ type }) => type === 'library');
  if (!header && !problems.length)
    problems.push({ at: root.at, message: "This is not a Liberty file: it has no 'library' group" });
  return { file, header: header ?? root, cells, problems };
}

/** Parses the cell that starts at `offset`, without the groups that `skips`. Throws an `InputError` if it is malformed. */
export function parseCell(file: SourceFile, offset: number, skips: (type: string) => boolean): Group {
  const root = emptyGroup('', [], file.span(offset, offset));
  new Parser(file, offset, skips).statement(root, 0);
  return root.groups[0];
}

export function groupsOf(parent: Group, ...types: string[]): Group[] {
  return parent.groups.filter(({ type }) => types.includes(type));
}

function emptyGroup(type: string, names: string[], at: Span): Group {
  return { type, names, at, attributes: new Map(), lists: new Map(), repeated: [], groups: [] };
}

const KEY = /[^\s:;(){}",\\/]+/y;
/** An unquoted value may be a whole expression, so it runs to the semicolon or the end of the line. */
const BARE_VALUE = /[^;{}\r\n"\\/]*/y;
const BARE_ARGUMENT = /[^\s,(){};"]+/y;
const CONTINUATION = /\\[ \t]*(?:\r\n?|\n)/g;

class Parser {
  private readonly text: string;

  constructor(
    private readonly file: SourceFile,
    private at: number,
    private readonly skips: (type: string, names: string[], start: number) => boolean,
  ) {
    this.text = file.text;
  }

  get isAtEnd(): boolean {
    return this.peek() === '';
  }

  /** Reads one attribute or group into `parent`. False at a closing brace and at the end of the file. */
  statement(parent: Group, depth: number): boolean {
    while (this.take(';'));
    if (this.isAtEnd || this.peek() === '}') return false;
    const start = this.at;
    const key = this.match(KEY);
    if (!key) throw this.error(`Expected an attribute or a group, but found ${quoted(this.peek())}`);
    if (this.take(':')) {
      parent.attributes.set(key, this.value());
      return true;
    }
    if (!this.take('(')) throw this.error(`Expected ':' or '(' after ${quoted(key)}`);
    const names = this.arguments();
    const at = this.file.span(start, this.at);
    if (key === 'fanout_length') parent.repeated.push([key, names]);
    if (!this.take('{')) parent.lists.set(key, names);
    else if (this.skips(key, names, start)) this.skipGroup(key, at);
    else {
      if (depth >= LIMITS.nesting) throw new InputError(`Groups are nested over ${LIMITS.nesting} deep`, at);
      const group = emptyGroup(key, names, at);
      parent.groups.push(group);
      while (this.statement(group, depth + 1));
      if (!this.take('}')) throw unclosed(key, at);
    }
    return true;
  }

  error(message: string): InputError {
    return new InputError(message, this.file.span(this.at, Math.min(this.at + 1, this.text.length)));
  }

  private value(): string {
    if (this.peek() === '"') return this.string();
    let value = this.match(BARE_VALUE);
    while (this.text[this.at] === '\\' || (this.text[this.at] === '/' && !'*/'.includes(this.text[this.at + 1]))) {
      if (this.text[this.at] === '/') value += this.text[this.at++];
      else this.peek();
      value += this.match(BARE_VALUE);
    }
    return value.trim();
  }

  private arguments(): string[] {
    const values: string[] = [];
    while (!this.take(')')) {
      if (this.take(',')) continue;
      const isQuoted = this.peek() === '"';
      const value = isQuoted ? this.string() : this.match(BARE_ARGUMENT);
      if (!isQuoted && !value) throw this.error(this.isAtEnd ? "Expected ')', but the file ends" : "Expected ')'");
      values.push(value);
    }
    return values;
  }

  private string(): string {
    const end = this.text.indexOf('"', this.at + 1);
    if (end < 0) throw this.error('This string is never closed: is the file cut short?');
    const value = this.text.slice(this.at + 1, end);
    this.at = end + 1;
    return value.includes('\\') ? value.replace(CONTINUATION, ' ') : value;
  }

  private skipGroup(key: string, header: Span): void {
    const { text } = this;
    // The regular expression engine finds the next brace several times as fast as a loop over characters.
    const next = /(?:[^{}"/]+|"[^"]*"){0,256}/y;
    for (let depth = 1, at = this.at; at < text.length; at++) {
      next.lastIndex = at;
      next.test(text);
      const from = at;
      at = next.lastIndex;
      const character = text[at];
      if (character === '{') depth++;
      else if (character === '}' && --depth === 0) {
        this.at = at + 1;
        return;
      } else if (character === '/') at = Math.max(at, this.commentEnd(at) - 1);
      else if (character !== '}' && at > from) at--;
    }
    throw unclosed(key, header);
  }

  private peek(): string {
    for (const { text } = this; this.at < text.length;) {
      const code = text.charCodeAt(this.at);
      const end = code <= 32 || code === 92 ? this.at + 1 : code === 47 ? this.commentEnd(this.at) : this.at;
      if (end === this.at) return text[end];
      this.at = end;
    }
    return '';
  }

  private commentEnd(at: number): number {
    const { text } = this;
    if (text[at + 1] === '/') return lineEnd(text, at);
    if (text[at + 1] !== '*') return at;
    const end = text.indexOf('*/', at + 2);
    return end < 0 ? text.length : end + 2;
  }

  private take(character: string): boolean {
    if (this.peek() !== character) return false;
    this.at++;
    return true;
  }

  private match(pattern: RegExp): string {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text)?.[0] ?? '';
    this.at += found.length;
    return found;
  }
}

function unclosed(type: string, at: Span): InputError {
  return new InputError(`This ${type} group is never closed: is the file cut short?`, at);
}
