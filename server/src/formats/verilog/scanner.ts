import { hashStep, type Names } from '../names.js';
import { isDigit, isNamePart, isNameStart, isSpace, RESERVED, skipTrivia } from './lexical.js';
import { literalAt } from './literal.js';
import type { Reuse } from './reuse.js';
import type { Connection, Declarator, Expression, Module, Range, Select } from './syntax.js';
import { bitSelect, integerExpression, nameExpression } from './syntax.js';
import type { Block, Unit } from './unit.js';

const [OPEN, CLOSE, COMMA, DOT, COLON, SEMICOLON, EQUALS] = [40, 41, 44, 46, 58, 59, 61];
const [OPEN_BRACKET, BACKSLASH, CLOSE_BRACKET, OPEN_BRACE, CLOSE_BRACE] = [91, 92, 93, 123, 125];

/** An edit costs the scanning of about one block. */
const BLOCK_CHARACTERS = 16_384;

const DECLARATORS = new Map<string, Declarator>([
  ['wire', { direction: undefined, netType: 'wire', isSigned: false, range: undefined }],
  ['input', { direction: 'input', netType: undefined, isSigned: false, range: undefined }],
  ['output', { direction: 'output', netType: undefined, isSigned: false, range: undefined }],
]);

/**
 * Reads the plain instances, declarations and assigns that make up nearly all of a netlist, some thirty times as fast as
 * the grammar. It gives up on anything else and leaves no trace, so it reports no errors; a property test holds the two equal.
 */
export class Scanner {
  private readonly text: string;
  private readonly names: Names;
  private at = 0;
  /** Whether the last statement made rows and no objects, whose offsets a copy would have to mend. */
  private isRows = false;

  constructor(
    private readonly unit: Unit,
    private readonly reuse?: Reuse,
  ) {
    this.text = unit.source.text;
    this.names = unit.names;
  }

  /** Reads statements from `offset`, and returns where the first one starts that it cannot read. */
  read(offset: number, module: Module): number {
    const { unit, reuse } = this;
    let block: Block | undefined;
    for (this.at = offset; ;) {
      this.peek();
      const start = this.at;
      const known = reuse?.blocks.get(start);
      if (reuse && known) {
        this.at = unit.copyBlock(reuse.from, known, start);
        block = undefined;
        continue;
      }
      if (!block || start - block.start > BLOCK_CHARACTERS) block = unit.beginBlock(start);
      const isRead = this.statement(module);
      if (isRead && this.isRows) {
        block.end = this.at;
        block.instances.end = unit.instances.type.length;
        block.declarations.end = unit.declarations.name.length;
        continue;
      }
      if (block.end === block.start) unit.blocks.pop();
      block = undefined;
      if (!isRead) return start;
    }
  }

  private statement(module: Module): boolean {
    const start = this.at;
    const word = this.word();
    if (word < 0) return false;
    if (!this.isKeyword(word, start)) return this.instance(word, start);
    const keyword = RESERVED[word];
    const declarator = DECLARATORS.get(keyword);
    return declarator ? this.declaration(declarator) : keyword === 'assign' && this.assign(module);
  }

  private instance(type: number, typeAt: number): boolean {
    const isNamed = this.peek() !== OPEN;
    const nameAt = this.at;
    const name = isNamed ? this.name() : -1;
    if ((isNamed && name < 0) || !this.take(OPEN)) return false;
    const connections: Connection[] = [];
    if (this.peek() !== CLOSE) {
      do {
        const connection = this.connection();
        if (!connection) return false;
        connections.push(connection);
      } while (this.take(COMMA));
    }
    if (!this.take(CLOSE)) return false;
    const end = this.at;
    if (!this.take(SEMICOLON)) return false;
    const before = this.unit.expressionCount;
    this.unit.addInstance({ type, typeAt, name, nameAt, end, range: undefined, parameters: undefined, connections });
    this.isRows = this.unit.expressionCount === before;
    return true;
  }

  private connection(): Connection | undefined {
    const isNamed = this.peek() === DOT;
    const start = this.at;
    if (!isNamed) {
      const value = this.value();
      return value && { start, end: value.end, pin: -1, value };
    }
    this.at++;
    const pin = this.name();
    if (pin < 0 || !this.take(OPEN)) return undefined;
    const isOpen = this.peek() === CLOSE;
    const value = isOpen ? undefined : this.value();
    return (isOpen || value) && this.take(CLOSE) ? { start, end: this.at, pin, value } : undefined;
  }

  private declaration(plain: Declarator): boolean {
    let range: Range | undefined;
    if (this.take(OPEN_BRACKET)) {
      const select = this.select();
      if (!select?.right) return false;
      range = { msb: select.left, lsb: select.right };
    }
    const found: number[] = [];
    do {
      this.peek();
      const start = this.at;
      const name = this.name();
      if (name < 0) return false;
      found.push(name, start);
    } while (this.take(COMMA));
    if (!this.take(SEMICOLON)) return false;
    this.isRows = !range;
    const declarator = range ? { ...plain, range } : plain;
    for (let index = 0; index < found.length; index += 2) this.unit.addDeclaration(declarator, found[index], found[index + 1]);
    return true;
  }

  private assign(module: Module): boolean {
    const target = this.value();
    const value = target && target.kind !== 'literal' && this.take(EQUALS) ? this.value() : undefined;
    if (!target || !value || !this.take(SEMICOLON)) return false;
    module.assignments.push({ target, value });
    this.isRows = false;
    return true;
  }

  private value(): Expression | undefined {
    if (!this.take(OPEN_BRACE)) return this.part();
    const start = this.at - 1;
    const parts: Expression[] = [];
    do {
      const part = this.part();
      if (!part) return undefined;
      parts.push(part);
    } while (this.take(COMMA));
    return this.take(CLOSE_BRACE) ? { kind: 'concatenation', start, end: this.at, parts, repeat: undefined } : undefined;
  }

  private part(): Expression | undefined {
    const code = this.peek();
    const start = this.at;
    if (isDigit(code)) {
      const literal = literalAt(this.text, start);
      if (literal) this.at = literal.end;
      return literal;
    }
    const name = this.name();
    const end = this.at;
    if (name < 0) return undefined;
    if (!this.take(OPEN_BRACKET)) return nameExpression(name, start, end);
    const select = this.select();
    return select && nameExpression(name, start, this.at, select);
  }

  private select(): Select | undefined {
    const left = this.integer();
    if (!left) return undefined;
    if (this.take(CLOSE_BRACKET)) return bitSelect(left);
    const right = this.take(COLON) ? this.integer() : undefined;
    return right && this.take(CLOSE_BRACKET) ? { left, right, operator: ':' } : undefined;
  }

  private integer(): Expression | undefined {
    let code = this.peek();
    const start = this.at;
    let value = 0;
    for (; isDigit(code); code = this.text.charCodeAt(++this.at)) value = value * 10 + code - 48;
    return this.at > start && value < 2 ** 31 ? integerExpression(value, start, this.at) : undefined;
  }

  private name(): number {
    this.peek();
    const start = this.at;
    const word = this.word();
    return word < 0 || this.isKeyword(word, start) ? -1 : word;
  }

  private word(): number {
    const { text } = this;
    let start = this.at;
    let at = start;
    let hash = 0;
    let code = text.charCodeAt(at);
    if (code === BACKSLASH) {
      for (start = ++at; at < text.length && !isSpace((code = text.charCodeAt(at))); at++) hash = hashStep(hash, code);
    } else if (isNameStart(code)) {
      for (; at < text.length && isNamePart((code = text.charCodeAt(at))); at++) hash = hashStep(hash, code);
    }
    if (at === start) return -1;
    this.at = at;
    return this.names.intern(start, at, hash);
  }

  private isKeyword(name: number, start: number): boolean {
    return name < RESERVED.length && this.text.charCodeAt(start) !== BACKSLASH;
  }

  /** Moves to the next token and returns its first character. */
  private peek(): number {
    const { text } = this;
    let code = text.charCodeAt(this.at);
    while (code === 32 || code === 10) code = text.charCodeAt(++this.at);
    if (code > 47 || code === CLOSE || code === COMMA || code === DOT) return code;
    this.at = skipTrivia(text, this.at);
    return text.charCodeAt(this.at);
  }

  private take(code: number): boolean {
    if (this.peek() !== code) return false;
    this.at++;
    return true;
  }
}
