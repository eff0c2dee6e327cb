import { EOF, type IToken } from 'chevrotain';
import { LIMITS } from '../../base/limits.js';
import { quoted } from '../../base/text.js';
import type { Problem, SourceFile } from '../source.js';
import { GrammarError } from './expression-grammar.js';
import { Grammar } from './grammar.js';
import { BEHAVIOURAL_WORDS } from './lexical.js';
import { preprocess, type PreprocessOptions } from './preprocess.js';
import { planReuse } from './reuse.js';
import { Scanner } from './scanner.js';
import { delayedCopies } from './specify.js';
import type { Extent, Module } from './syntax.js';
import { parseTable } from './table.js';
import { endOf, T, tokenAt } from './tokens.js';
import { Unit } from './unit.js';

export interface ParseOptions extends PreprocessOptions {
  /** Sends every statement through the grammar. The result is the same, only slower. */
  withoutScanner?: boolean;
  /** An earlier version of the file. What an edit left alone is copied from it, with the same result. */
  earlier?: Unit;
}

/** Reads a Verilog file. It returns what it understood, and lists the rest under `problems`. */
export function parseVerilog(file: SourceFile, options: ParseOptions = {}): Unit {
  const { source, problems } = preprocess(file, options);
  const reuse = options.earlier && planReuse(options.earlier, source.text);
  const unit = new Unit(source, 'verilog', reuse?.names);
  unit.problems.push(...problems);
  new Reader(unit, options.withoutScanner ? undefined : new Scanner(unit, reuse)).readFile();
  return unit;
}

let sharedGrammar: Grammar | undefined;

/** Words that open a block, and the word that closes each. */
const BLOCKS = new Map([
  ...'generate function task case property sequence clocking'.split(' ').map((word) => [word, `end${word}`] as const),
  ...Object.entries({ begin: 'end', casex: 'endcase', casez: 'endcase', fork: 'join', covergroup: 'endgroup' }),
]);
const STARTS_ITEM = new Set([T.Assign, T.Always, T.Initial, T.Defparam]);
const SYSTEM_VERILOG_SIGNS = /\b(logic|import|int|bit|type)\b|::|'\{|\.\*/;

/** Cuts a file into modules and their items, hands each item to the scanner or the grammar, and recovers between items. */
class Reader {
  private readonly text: string;
  private readonly grammar = (sharedGrammar ??= new Grammar());
  private at = 0;
  private errors = 0;

  constructor(
    private readonly unit: Unit,
    private readonly scanner: Scanner | undefined,
  ) {
    this.text = unit.source.text;
  }

  readFile(): void {
    const { unit } = this;
    const stray: Problem[] = [];
    let isLost = false;
    for (let token = this.peek(); token.tokenType !== EOF && this.errors < LIMITS.syntaxErrors; token = this.peek()) {
      if (token.tokenType === T.Module) {
        this.readModule(token);
        isLost = false;
        continue;
      }
      this.at = endOf(token);
      if (BEHAVIOURAL_WORDS.has(token.image) || token.tokenType === T.Parameter) unit.isBehavioural ||= !isLost;
      // One message covers everything up to the next module.
      if (!isLost && token.tokenType !== T.Semicolon) stray.push(this.unexpected(token, "'module'"));
      isLost ||= token.tokenType !== T.Semicolon;
    }
    if (!unit.isBehavioural) unit.problems.push(...stray);
  }

  private readModule(keyword: IToken): void {
    const { unit } = this;
    const module = unit.beginModule(keyword.startOffset);
    const problems: Problem[] = [];
    module.isCell = unit.source.isInCellDefinition(module.start);
    if (keyword.image === 'primitive') module.table = [];
    this.readItem(module, problems);
    module.bodyStart = this.at;
    let token: IToken;
    for (;;) {
      if (this.scanner) this.at = this.scanner.read(this.at, module);
      token = this.peek();
      if (endsModule(token)) break;
      if (!module.behaviour && this.errors + problems.length >= LIMITS.syntaxErrors) {
        problems.push(this.problem(extentOf(token), 'Too many syntax errors: the rest of the file was not read'));
        break;
      }
      this.readItem(module, problems);
    }
    const isClosed = token.tokenType === T.EndModule;
    if (isClosed) this.skipEndLabel(endOf(token));
    else if (endsModule(token)) {
      problems.push(this.problem(extentOf(keyword), `This ${keyword.image} has no end: is the file cut short?`));
    }
    unit.endModule(module, token.startOffset, isClosed ? endOf(token) : token.startOffset);
    // Behavioural code goes beyond the grammar, so what did not parse there is not known to be wrong.
    if (module.behaviour) return;
    unit.problems.push(...problems);
    this.errors += problems.length;
  }

  private readItem(module: Module, problems: Problem[]): void {
    const first = this.peek();
    const { image } = first;
    if (image === 'specify' || image === 'table') return this.readBlock(first, module, problems);
    const isProcess = first.tokenType === T.Always || first.tokenType === T.Initial;
    const isBehavioural = BEHAVIOURAL_WORDS.has(image);
    const tokens = isProcess || isBehavioural ? this.takeProcess() : this.takeStatement();
    if (isBehavioural) module.behaviour ??= { ...extentOf(first), what: `'${image}'` };
    if (isBehavioural || image === 'specparam') return;
    try {
      const mismatch = this.grammar.read(tokens, this.unit, module);
      if (!mismatch) return;
      if (isProcess) module.behaviour ??= { ...extentOf(first), what: `an '${image}' block that is not one register` };
      else if (SYSTEM_VERILOG_SIGNS.test(this.text.slice(first.startOffset, Math.min(this.at, first.startOffset + 4096)))) {
        module.behaviour ??= { ...extentOf(first), what: 'SystemVerilog' };
      } else problems.push(this.recover(tokens, mismatch.token, mismatch.expected));
    } catch (error) {
      if (!(error instanceof GrammarError)) throw error;
      problems.push(this.problem(error.at, error.message));
    }
  }

  /** Words the error, and resumes on the next line if only a semicolon is missing. */
  private recover(tokens: IToken[], found: IToken, expected: string): Problem {
    const isAtEnd = found.tokenType === EOF;
    const previous = tokens[(isAtEnd ? tokens.length : tokens.indexOf(found)) - 1] as IToken | undefined;
    const token = isAtEnd ? this.peek() : found;
    if (!previous) return this.unexpected(token, 'a declaration, an instance or an assign');
    if (token.tokenType === T.Unclosed) return this.unexpected(token, expected);
    const isNewLine = /[\r\n]/.test(this.text.slice(endOf(previous), token.startOffset));
    if (expected === "';'" && (isNewLine || isAtEnd)) {
      this.at = token.startOffset;
      return this.problem(extentOf(previous), `Expected ';' after ${quoted(previous.image)}`);
    }
    return token.tokenType === EOF
      ? this.problem(extentOf(previous), `Expected ${expected}, but the file ends`)
      : this.unexpected(token, expected);
  }

  private readBlock(first: IToken, module: Module, problems: Problem[]): void {
    const start = endOf(first);
    const last = this.skipTo(start, `end${first.image}`);
    if (endsModule(last)) problems.push(this.problem(extentOf(first), `'${first.image}' has no 'end${first.image}'`));
    else if (first.image === 'specify') {
      module.isCell = true;
      module.assignments.push(...delayedCopies(this.text, this.unit.names, start, last.startOffset));
    } else if (!module.table) problems.push(this.problem(extentOf(first), 'Only a primitive can have a table'));
    else {
      const { rows, badRow } = parseTable(this.text, start, last.startOffset);
      module.table = rows;
      if (badRow) problems.push(this.problem(badRow, "A table row is 'inputs : output' or 'inputs : state : next state'"));
    }
  }

  private skipTo(offset: number, word: string): IToken {
    let token = tokenAt(this.text, offset);
    while (token.image !== word && !endsModule(token)) token = tokenAt(this.text, endOf(token));
    this.at = endsModule(token) ? token.startOffset : endOf(token);
    return token;
  }

  /** The tokens up to a semicolon, or up to what can only start the next item. */
  private takeStatement(): IToken[] {
    const tokens: IToken[] = [];
    for (let token = this.peek(); ; token = this.peek()) {
      if (tokens.length && (endsModule(token) || STARTS_ITEM.has(token.tokenType))) return tokens;
      tokens.push(token);
      this.at = endOf(token);
      if (token.tokenType === T.Semicolon) return tokens;
      // Two names after a parenthesis start the next instance. Without this, a file with no semicolons is read many times over.
      if (token.tokenType === T.Name && tokens.at(-2)?.tokenType === T.Name && tokens.at(-3)?.tokenType === T.Close)
        return tokens;
    }
  }

  /** The tokens of one procedural statement, with the blocks in it. */
  private takeProcess(): IToken[] {
    const tokens: IToken[] = [];
    const closers: string[] = [];
    let parentheses = 0;
    for (let token = this.peek(); !endsModule(token); token = this.peek()) {
      tokens.push(token);
      this.at = endOf(token);
      const closer = BLOCKS.get(token.image);
      const closes = token.image === closers.at(-1);
      if (closes) closers.pop();
      else if (closer && (tokens.length === 1 || !/^(property|sequence)$/.test(token.image))) closers.push(closer);
      else if (token.tokenType === T.Open) parentheses++;
      else if (token.tokenType === T.Close) parentheses--;
      const mayEnd = closes || (token.tokenType === T.Semicolon && parentheses <= 0);
      if (mayEnd && !closers.length && this.peek().tokenType !== T.Else) break;
    }
    return tokens;
  }

  private skipEndLabel(offset: number): void {
    const colon = tokenAt(this.text, offset);
    this.at = colon.tokenType === T.Colon ? endOf(tokenAt(this.text, endOf(colon))) : offset;
  }

  private peek(): IToken {
    return tokenAt(this.text, this.at);
  }

  private unexpected(token: IToken, expected: string): Problem {
    const start = token.startOffset;
    return token.tokenType === T.Unclosed
      ? this.problem({ start, end: start + 2 }, `This ${token.image.startsWith('/') ? 'comment' : 'attribute'} is never closed`)
      : this.problem(extentOf(token), `Expected ${expected}, but found ${quoted(token.image)}`);
  }

  private problem(at: Extent, message: string): Problem {
    return { at: this.unit.spanOf(at), message };
  }
}

function endsModule({ tokenType }: IToken): boolean {
  return tokenType === T.EndModule || tokenType === T.Module || tokenType === EOF;
}

function extentOf(token: IToken): Extent {
  return { start: token.startOffset, end: endOf(token) };
}
