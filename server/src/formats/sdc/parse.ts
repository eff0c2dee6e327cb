import { LIMITS } from '../../base/limits.js';
import { quoted } from '../../base/text.js';
import { InputError, lineEnd, type Problem, type SourceFile, type Span } from '../source.js';
import { evaluateExpression } from './expression.js';

/** A call in brackets that names parts of the design, such as `get_ports`. It is looked up later, when there is a design. */
export interface Query {
  name: string;
  words: Word[];
}

/** Text, or a list that holds a query. */
export type Word = string | (string | Query)[];

export interface SdcCommand extends Query {
  at: Span;
}

export interface Sdc {
  commands: SdcCommand[];
  /** Commands that were passed over, each with the reason. */
  warnings: Problem[];
}

const QUERY = /^(get_\w+|all_\w+|current_design|(remove_from|add_to)_collection)$/;
/** Variables may be built from each other, so a short file could double one many times. */
const LONGEST_WORD = 2 ** 20;

/** Thrown to pass over one command. */
class Unsupported extends Error {}

/**
 * Reads an SDC file as data: words, variables, `expr` and lists. Nothing is run, so any other Tcl comes out as a command
 * for the caller to refuse. Throws an `InputError` where a brace, bracket or quote is not closed.
 */
export function parseSdc(file: SourceFile): Sdc {
  return new Reader(file).read();
}

/** The elements of a word, as a Tcl list. */
export function elementsOf(word: Word): (string | Query)[] {
  return typeof word === 'string' ? (word.match(/[^\s{}]+/g) ?? []) : word;
}

class Reader {
  private readonly text: string;
  private readonly variables = new Map<string, Word>();
  private at = 0;
  private trouble: string | undefined;

  constructor(private readonly file: SourceFile) {
    this.text = file.text;
  }

  read(): Sdc {
    const sdc: Sdc = { commands: [], warnings: [] };
    while (this.match(/[\s;]*/y) !== undefined && this.at < this.text.length) {
      if (this.text[this.at] === '#') {
        do this.at = lineEnd(this.text, this.at) + 1;
        while (this.text[this.at - 2] === '\\' && this.at < this.text.length);
        continue;
      }
      const start = this.at;
      this.trouble = undefined;
      const [name, ...words] = this.words(0);
      const at = this.file.span(start, Math.min(this.at, start + (typeof name === 'string' ? name.length : 1)));
      if (name === 'puts' || name === 'echo') continue;
      if (name === 'set') this.attempt(() => this.call(name, words));
      else if (!this.trouble && typeof name === 'string') sdc.commands.push({ name, words, at });
      if (this.trouble && sdc.warnings.length < LIMITS.syntaxErrors)
        sdc.warnings.push({ at, message: `${this.trouble as string}, so this command is ignored` });
    }
    return sdc;
  }

  /** Up to the end of the line or, below the top, to the closing bracket. */
  private words(depth: number): Word[] {
    const words: Word[] = [];
    const opened = this.at - 1;
    if (depth > LIMITS.nesting) throw this.error(opened, `This is nested over ${LIMITS.nesting} deep`);
    for (;;) {
      this.match(depth ? /(?:\s|\\[\r\n])*/y : /(?:[^\S\r\n]|\\\r?\n|\\\r)*/y);
      const next = this.text.charAt(this.at);
      if (depth && !next) throw this.error(opened, 'This bracket is never closed: is the file cut short?');
      if (depth ? next === ']' && ++this.at : !next || ';\r\n'.includes(next)) return words;
      words.push(next === '{' ? this.braced() : this.word(depth));
    }
  }

  private braced(): string {
    const start = this.at;
    for (let open = 0; this.at < this.text.length; this.at++) {
      const character = this.text[this.at];
      if (character === '\\') this.at++;
      else if (character === '{') open++;
      else if (character === '}' && --open === 0) return this.text.slice(start + 1, this.at++).replace(/\\[\r\n]/g, ' ');
    }
    throw this.error(start, 'This brace is never closed: is the file cut short?');
  }

  private word(depth: number): Word {
    const start = this.at;
    const isQuoted = this.match(/"/y) !== undefined;
    const plain = isQuoted ? /[^"$[\\]+/y : depth ? /[^\s$[\]\\]+/y : /[^\s;$[\\]+/y;
    const parts: Word[] = [];
    for (let length = 0; ;) {
      // Timing tools take the index of a bus as part of its name, where Tcl would call it.
      const part =
        this.match(plain) ??
        this.match(/\[[\d*:]+\]/y) ??
        this.match(isQuoted ? /\\[^]/y : /\\./y)?.[1] ??
        this.substitution(depth);
      if (part === undefined) break;
      if ((length += part.length) <= LONGEST_WORD) parts.push(part);
      else this.trouble = 'A word is too long';
    }
    if (isQuoted && this.match(/"/y) === undefined) throw this.error(start, 'This quote is never closed: is the file cut short?');
    if (this.at === start) this.at++;
    return parts.every((part) => typeof part === 'string') ? parts.join('') : parts.flatMap(elementsOf);
  }

  private substitution(depth: number): Word | undefined {
    const name = this.match(/\$(?:\{[^}\n]*\}|[\w:]+(?:\(\w*\))?|)/y);
    if (name !== undefined) return name === '$' ? name : this.attempt(() => this.valueOf(name));
    if (this.match(/\[/y) === undefined) return undefined;
    const [command = '', ...words] = this.words(depth + 1);
    return this.attempt(() => this.call(typeof command === 'string' ? command : '', words));
  }

  private call(name: string, words: Word[]): Word {
    const [first, second] = words as (Word | undefined)[];
    if (words.reduce((sum, word) => sum + sizeOf(word), 0) > LONGEST_WORD) throw new Unsupported('A list is too long');
    if (QUERY.test(name)) return [{ name, words }];
    if (name === 'list' || name === 'concat')
      return words.every((word) => typeof word === 'string') ? words.join(' ') : words.flatMap(elementsOf);
    if (name === 'set' && typeof first === 'string') {
      if (this.trouble) this.variables.delete(first);
      else if (second !== undefined) this.variables.set(first, second);
      return this.valueOf(first);
    }
    if (name !== 'expr') throw new Unsupported(`${quoted(name)} is not supported`);
    const asText = (word: Word): string => (typeof word === 'string' ? word : '?');
    const text = words.map(asText).join(' ');
    const value = evaluateExpression(
      text.replace(/\$(?:\{[^}]*\}|\w+)/g, (variable) => asText(this.valueOf(variable)).slice(0, 1000)),
    );
    if (value === undefined) throw new Unsupported(`${quoted(text)} is not plain arithmetic`);
    return value;
  }

  private valueOf(spelled: string): Word {
    const name = spelled.replace(/^\$\{?|\}$/g, '');
    const value = this.variables.get(name);
    if (value === undefined) throw new Unsupported(`The variable ${quoted(name)} is not set`);
    return value;
  }

  private attempt(work: () => Word): Word {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Unsupported)) throw error;
      this.trouble ??= error.message;
      return '';
    }
  }

  private match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text)?.[0];
    this.at += found?.length ?? 0;
    return found;
  }

  private error(at: number, message: string): InputError {
    return new InputError(message, this.file.span(at, at + 1));
  }
}

const sizes = new WeakMap<Query, number>();

/** With the queries in it spelled out. Each counts for enough that their nesting stays shallow too. */
function sizeOf(word: Word): number {
  if (typeof word === 'string') return word.length;
  return word.reduce((sum, element) => {
    if (typeof element === 'string') return sum + element.length + 1;
    const size = sizes.get(element) ?? element.words.reduce((inner, each) => inner + sizeOf(each) * 1.05, 8);
    sizes.set(element, size);
    return sum + size;
  }, 0);
}
