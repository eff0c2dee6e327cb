import { LIMITS } from '../../base/limits.js';
import { grouped } from '../../base/text.js';
import { collectProblem, InputError, lineEnd, type Problem, type SourceFile, type Span } from '../source.js';
import { ExpandedText, type Segment } from './expanded-text.js';

export interface Macro {
  parameters: string[] | undefined;
  body: string;
}

export interface PreprocessOptions {
  /** Updated in place, because a definition holds for the files that follow. */
  macros?: Map<string, Macro>;
  /** Throws an `InputError` if there is no such file. */
  include?: (name: string, from: SourceFile) => SourceFile;
}

/** Carries out the compiler directives of one file. */
export function preprocess(file: SourceFile, options: PreprocessOptions = {}): { source: ExpandedText; problems: Problem[] } {
  if (!file.text.includes('`')) return { source: new ExpandedText(file), problems: [] };
  const preprocessor = new Preprocessor(file, options);
  collectProblem(preprocessor.problems, () => preprocessor.expand(file.text, file));
  return { source: preprocessor.result(), problems: preprocessor.problems };
}

/** Directives that do not change the netlist, each with a pattern for its arguments. */
const IGNORED = new Map<string, RegExp>([
  ['timescale', /[ \t]*[\d.]+\s*[a-z]+\s*\/\s*[\d.]+\s*[a-z]+/y],
  ...['default_nettype', 'unconnected_drive', 'default_decay_time', 'default_trireg_strength', 'begin_keywords'].map(
    (name): [string, RegExp] => [name, /[ \t]*[^\s/]*/y],
  ),
  ...['line', 'pragma', 'uselib'].map((name): [string, RegExp] => [name, /[^\r\n]*/y]),
]);
const BARE =
  /^(resetall|end_keywords|nounconnected_drive|delay_mode_\w+|(no)?suppress_faults|(en|dis)able_portfaults|(no)?accelerate|(end)?protect|(auto|no)?expand_vectornets)$/;

interface Condition {
  at: Span;
  isActive: boolean;
  /** No later branch may be taken: an earlier one was, or the whole conditional is switched off. */
  isSettled: boolean;
}

class Preprocessor {
  readonly problems: Problem[] = [];
  private readonly pieces: string[] = [];
  private readonly segments: Segment[] = [];
  private readonly cellMarks: number[] = [];
  private readonly macros: Map<string, Macro>;
  /** The files and macros that are being expanded, outermost first. */
  private readonly open: string[];
  private readonly included = new Set<string>();
  private length = 0;
  private budget: number;

  constructor(
    private readonly root: SourceFile,
    private readonly options: PreprocessOptions,
  ) {
    this.macros = options.macros ?? new Map<string, Macro>();
    this.open = [root.path];
    this.budget = LIMITS.expandedCharacters + 10 * root.text.length;
  }

  result(): ExpandedText {
    const end = this.root.text.length;
    this.segments.push({ start: this.length, origin: this.root.span(end, end), isVerbatim: true });
    return new ExpandedText(this.root, this.pieces.join(''), this.segments, this.cellMarks);
  }

  /** `use` is set when the text is a macro's body, and is then the place that everything in it maps to. */
  expand(text: string, file: SourceFile, use?: Span): void {
    const conditions: Condition[] = [];
    const interesting = /\/\/|\/\*|"(?:[^"\\\r\n]|\\.){0,4096}"|\\\S*|`(\w*)/g;
    let copied = 0;
    let nextDirective = text.indexOf('`');
    const copyTo = (end: number): void => {
      if (conditions.at(-1)?.isActive !== false) this.emit(text.slice(copied, end), use ?? file.span(copied, end), !use);
    };
    for (let match; nextDirective >= 0 && (match = interesting.exec(text));) {
      const name = match[1] as string | undefined;
      if (match[0] === '//') interesting.lastIndex = lineEnd(text, match.index);
      else if (match[0] === '/*') interesting.lastIndex = text.indexOf('*/', match.index + 2) + 1 || text.length;
      else if (name !== undefined) {
        copyTo(match.index);
        const cursor = new Cursor(text, interesting.lastIndex);
        const at = use ?? file.span(match.index, interesting.lastIndex);
        if (!this.conditional(name, cursor, conditions, at) && conditions.at(-1)?.isActive !== false) {
          this.directive(name, cursor, file, at, use);
        }
        copied = interesting.lastIndex = cursor.offset;
      }
      if (nextDirective < interesting.lastIndex) nextDirective = text.indexOf('`', interesting.lastIndex);
    }
    copyTo(text.length);
    if (conditions.length) this.report(conditions[0].at, 'This conditional has no `endif');
  }

  private conditional(name: string, cursor: Cursor, conditions: Condition[], at: Span): boolean {
    const isDefined = (): boolean => this.macros.has(cursor.take(/\s*(\w+)/y) ?? '');
    const last = conditions.at(-1);
    if (name === 'ifdef' || name === 'ifndef') {
      const holds = isDefined() === (name === 'ifdef');
      const isOff = last?.isActive === false;
      conditions.push({ at, isActive: holds && !isOff, isSettled: holds || isOff });
    } else if (name !== 'else' && name !== 'elsif' && name !== 'endif') return false;
    else if (!last) this.report(at, `\`${name} has no \`ifdef before it`);
    else if (name === 'endif') conditions.pop();
    else {
      last.isActive = (name === 'else' || isDefined()) && !last.isSettled;
      last.isSettled ||= last.isActive;
    }
    return true;
  }

  private directive(name: string, cursor: Cursor, file: SourceFile, at: Span, use: Span | undefined): void {
    const macro = this.macros.get(name);
    const ignored = IGNORED.get(name);
    if (name === 'define') this.define(cursor, at);
    else if (name === 'undef') this.macros.delete(cursor.take(/\s*(\w+)/y) ?? '');
    else if (name === 'include') this.include(cursor, file, at);
    else if (name === 'celldefine' || name === 'endcelldefine') {
      if ((name === 'celldefine') === (this.cellMarks.length % 2 === 0)) this.cellMarks.push(this.length);
    } else if (ignored) cursor.take(ignored);
    else if (macro) this.useMacro(name, macro, cursor, at, use);
    else if (!BARE.test(name)) this.report(at, `The macro \`${name} is not defined`);
  }

  private define(cursor: Cursor, at: Span): void {
    const name = cursor.take(/[ \t]*(\w+)/y);
    const parameters = cursor.take(/\(([^()]*)\)/y)?.split(',');
    let body = '';
    for (;;) {
      const line = cursor.take(/([^\r\n]*)/y) ?? '';
      body += `${line.replace(/\\$/, '').replace(/("[^"]*")|\/\/.*/g, '$1')} `;
      if (!line.endsWith('\\')) break;
      cursor.take(/\r\n?|\n/y);
    }
    // An escaped name needs the white space after it.
    body = body.trim() + (body.includes('\\') ? ' ' : '');
    if (name) this.macros.set(name, { parameters: parameters?.map((each) => each.trim()), body });
    else this.report(at, '`define needs a name');
  }

  private include(cursor: Cursor, file: SourceFile, at: Span): void {
    const viaMacro = this.macros.get(cursor.take(/\s*`(\w+)/y) ?? '');
    const name = (viaMacro ? new Cursor(viaMacro.body, 0) : cursor).take(/\s*["<]([^">\r\n]*)[">]/y);
    if (!name) return this.report(at, '`include needs a file name in quotes');
    let included: SourceFile | undefined;
    try {
      included = this.options.include?.(name, file);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return this.report(at, error.message);
    }
    if (!included) return this.report(at, `Cannot find ${name}`);
    const { path, text } = included;
    // A guarded header may be entered again while it is open; a third time it cannot be guarded.
    if (this.open.indexOf(path) !== this.open.lastIndexOf(path)) throw new InputError(`${name} includes itself`, at);
    if (!this.included.has(path)) this.budget += text.length;
    this.included.add(path);
    this.nest(path, text, included, at);
  }

  private useMacro(name: string, { parameters, body }: Macro, cursor: Cursor, at: Span, use: Span | undefined): void {
    let text = body;
    if (parameters) {
      const values = cursor.takeArguments();
      if (values?.length !== parameters.length)
        return this.report(at, `\`${name} takes the arguments (${parameters.join(', ')})`);
      text = body.replace(/``|[\w$]+/g, (word) => {
        const value = word === '``' ? '' : (values[parameters.indexOf(word)] ?? word);
        this.spend(value.length, at);
        return value;
      });
    }
    this.nest(`\`${name}`, text, at.file, at, use ?? at.file.span(at.start, cursor.offset));
  }

  private nest(key: string, text: string, file: SourceFile, at: Span, use?: Span): void {
    if (this.open.length > LIMITS.includeDepth) {
      throw new InputError(
        `${key} ${this.open.includes(key) ? 'expands to itself' : `is nested over ${LIMITS.includeDepth} deep`}`,
        at,
      );
    }
    // The flat charge bounds the time that empty macros can take.
    this.spend(text.length + 16, at);
    this.open.push(key);
    this.expand(text, file, use);
    this.open.pop();
  }

  private spend(characters: number, at: Span): void {
    this.budget -= characters;
    if (this.budget >= 0) return;
    throw new InputError(`Macros and includes add over ${grouped(LIMITS.expandedCharacters)} characters to this file`, at);
  }

  private emit(piece: string, origin: Span, isVerbatim: boolean): void {
    if (!piece) return;
    if (this.length + piece.length > LIMITS.fileBytes) throw new InputError('The file is too large with its includes', origin);
    if (this.segments.at(-1)?.origin !== origin) this.segments.push({ start: this.length, origin, isVerbatim });
    this.pieces.push(piece);
    this.length += piece.length;
  }

  private report(at: Span, message: string): void {
    if (this.problems.length < LIMITS.syntaxErrors) this.problems.push({ at, message });
  }
}

class Cursor {
  constructor(
    private readonly text: string,
    public offset: number,
  ) {}

  /** Moves past a sticky pattern, and returns its first group. */
  take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.offset;
    const match = pattern.exec(this.text);
    if (match) this.offset = pattern.lastIndex;
    return match?.[1];
  }

  takeArguments(): string[] | undefined {
    if (!this.take(/\s*(\()/y)) return undefined;
    const values: string[] = [];
    for (let depth = 0, start = this.offset; this.offset < this.text.length;) {
      const character = this.text[this.offset++];
      if ('([{'.includes(character)) depth++;
      else if (depth && ')]}'.includes(character)) depth--;
      else if (!depth && (character === ',' || character === ')')) {
        const value = this.text.slice(start, this.offset - 1);
        values.push(value.includes('\\') ? value : value.trim());
        if (character === ')') return values;
        start = this.offset;
      }
    }
    return undefined;
  }
}
