import { indices } from '../../base/groups.js';
import type { Expression, Extent, NameExpression } from '../../formats/verilog/syntax.js';
import { LITERAL_CELLS, primitiveCell, yosysCell } from '../library/built-in.js';
import { FLOATING, NotStructural, ONE, UNKNOWN, ZERO, type Builder } from './builder.js';
import { evaluate, selectedRange } from './constants.js';

type Gate = 'and' | 'or' | 'xor' | 'xnor';
const BITWISE = new Map<string, Gate>(Object.entries({ '&': 'and', '|': 'or', '^': 'xor', '~^': 'xnor', '^~': 'xnor' } as const));
const DIGITS: Record<string, number> = { 0: ZERO, 1: ONE, x: UNKNOWN, z: FLOATING };

/** Turns expressions into bits, least significant first, adding a gate for each operator. */
export class Expressions {
  constructor(private readonly builder: Builder) {}

  /** The value as `width` bits, cut or extended by Verilog's rules. */
  sized(expression: Expression, width: number): number[] {
    return this.lower(expression, Math.max(width, this.widthOf(expression)), this.isSigned(expression)).slice(0, width);
  }

  /** The value at its own width. */
  bits(expression: Expression): number[] {
    return this.sized(expression, this.widthOf(expression));
  }

  /** Whether any bit is 1. */
  truth(expression: Expression): number {
    return this.reduce('or', this.bits(expression), expression);
  }

  /** The bits that an assignment writes. */
  target(expression: Expression): number[] {
    if (expression.kind === 'concatenation' && !expression.repeat)
      return expression.parts.toReversed().flatMap((part) => this.target(part));
    if (expression.kind === 'name' && !this.builder.parameters.has(expression.name)) return this.reference(expression);
    if (expression.kind === 'opaque') throw new NotStructural('a hierarchical name or an array', expression);
    throw this.builder.error(expression, 'Only a net, a part of one or a concatenation of those can be assigned');
  }

  assign(target: number, source: number, at: Extent): void {
    const { builder } = this;
    if (source < 0) builder.addImplied(LITERAL_CELLS[ZERO - source], [target], at);
    // Joining the sources of a wired net would short them to each other.
    else if (builder.kinds.has(target)) builder.addImplied(primitiveCell('buf', 2, 'wiring'), [target, source], at);
    else {
      builder.template.aliases.push(target);
      builder.template.aliases.push(source);
    }
  }

  mux(select: number, whenOne: number, whenZero: number, at: Extent): number {
    if (select === ONE || whenOne === whenZero) return whenOne;
    if (select === ZERO) return whenZero;
    if (whenOne === ONE && whenZero === ZERO) return select;
    if (whenOne === ZERO && whenZero === ONE) return this.not(select, at);
    const output = this.builder.newBit();
    if (whenZero === FLOATING) this.builder.addImplied(primitiveCell('bufif1', 3, 'expression'), [output, whenOne, select], at);
    else if (whenOne === FLOATING)
      this.builder.addImplied(primitiveCell('bufif0', 3, 'expression'), [output, whenZero, select], at);
    else this.builder.addImplied(yosysCell('$_MUX_', 'expression'), [whenZero, whenOne, select, output], at);
    return output;
  }

  not(bit: number, at: Extent): number {
    return bit < 0 ? (bit === ZERO ? ONE : bit === ONE ? ZERO : UNKNOWN) : this.addGate('not', [bit], at);
  }

  gate(op: Gate, a: number, b: number, at: Extent): number {
    if (a !== ZERO && a !== ONE && b !== ZERO && b !== ONE) return this.addGate(op, [a, b], at);
    const [fixed, other] = a === ZERO || a === ONE ? [a, b] : [b, a];
    if (op === 'and' || op === 'or') return (fixed === ONE) === (op === 'or') ? fixed : other;
    return (fixed === ONE) === (op === 'xor') ? this.not(other, at) : other;
  }

  private addGate(name: string, inputs: number[], at: Extent): number {
    const output = this.builder.newBit();
    this.builder.addImplied(primitiveCell(name, inputs.length + 1, 'expression'), [output, ...inputs], at);
    return output;
  }

  private reduce(op: Gate, bits: number[], at: Extent): number {
    return bits.length ? bits.reduce((a, b) => this.gate(op, a, b, at)) : ZERO;
  }

  private lower(expression: Expression, width: number, isSigned: boolean): number[] {
    this.builder.checkWidth(width, expression);
    const extend = (bits: number[], fill = isSigned ? bits[bits.length - 1] : ZERO): number[] =>
      bits.length >= width ? bits : bits.concat(new Array<number>(width - bits.length).fill(fill));
    const inContext = (operand: Expression): number[] => this.lower(operand, width, isSigned);
    if (expression.kind === 'literal') {
      const bits = Array.from(expression.digits, (digit) => DIGITS[digit]).reverse();
      const fill = /^[xz]/.test(expression.digits) ? bits[bits.length - 1] : ZERO;
      const own = extend(bits, fill).slice(0, this.widthOf(expression));
      return expression.width === undefined && fill !== ZERO ? extend(own, fill) : extend(own);
    }
    if (expression.kind === 'name' && !this.builder.parameters.has(expression.name)) return extend(this.reference(expression));
    if (expression.kind === 'concatenation') {
      const once = expression.parts.toReversed().flatMap((part) => this.bits(part));
      return extend(indices(once.length && this.repeatOf(expression)).flatMap(() => once));
    }
    if (expression.kind === 'conditional') {
      const select = this.truth(expression.condition);
      const [whenOne, whenZero] = [inContext(expression.then), inContext(expression.otherwise)];
      return whenOne.map((bit, index) => this.mux(select, bit, whenZero[index], expression));
    }
    if (expression.kind === 'unary' && expression.operator !== '-') {
      const { operator, operand } = expression;
      if (operator === '+') return inContext(operand);
      if (operator === '~') return inContext(operand).map((bit) => this.not(bit, expression));
      const result = this.reduce(BITWISE.get(operator.replace('~', '')) ?? 'or', this.bits(operand), expression);
      return extend([/[~!]/.test(operator) ? this.not(result, expression) : result]);
    }
    const structural = expression.kind === 'binary' && this.binary(expression, inContext);
    if (structural) return extend(structural);
    const value = evaluate(expression, this.builder.parameters)?.value;
    if (value !== undefined) {
      return Array.from(BigInt.asUintN(width, value).toString(2).padStart(width, '0'), (digit) => DIGITS[digit]).reverse();
    }
    const what = 'operator' in expression ? `the operator '${expression.operator}'` : 'a value that is not a net';
    throw new NotStructural(what, expression);
  }

  private binary(
    expression: Extract<Expression, { kind: 'binary' }>,
    inContext: (operand: Expression) => number[],
  ): number[] | undefined {
    const { operator, operands } = expression;
    const op = BITWISE.get(operator);
    if (op) return operands.map(inContext).reduce((a, b) => a.map((bit, index) => this.gate(op, bit, b[index], expression)));
    if (operator === '&&' || operator === '||') {
      const truths = operands.map((operand) => this.truth(operand));
      return [this.reduce(operator === '&&' ? 'and' : 'or', truths, expression)];
    }
    if (operands.length > 2) return undefined;
    if (/^[=!]==?$/.test(operator)) {
      const width = Math.max(this.widthOf(operands[0]), this.widthOf(operands[1]));
      const isSigned = operands.every((operand) => this.isSigned(operand));
      const [a, b] = operands.map((operand) => this.lower(operand, width, isSigned));
      const isEqual = operator.startsWith('=');
      const compared = a.map((bit, index) => this.gate(isEqual ? 'xnor' : 'xor', bit, b[index], expression));
      return [this.reduce(isEqual ? 'and' : 'or', compared, expression)];
    }
    const distance = Number(evaluate(operands[1], this.builder.parameters)?.value);
    if ((operator !== '<<' && operator !== '>>') || !(distance >= 0)) return undefined;
    const bits = inContext(operands[0]);
    return bits.map((_, index) => bits[operator === '<<' ? index - distance : index + distance] ?? ZERO);
  }

  private reference(expression: NameExpression): number[] {
    const { builder } = this;
    const { template } = builder;
    const { name, select } = expression;
    const signal = select ? builder.findSignal(name) : builder.signalFor(name, expression.start);
    if (signal < 0) throw builder.error(expression, `${template.unit.names.get(name)} is not declared as a bus`);
    const first = template.signals.firstBit.get(signal);
    if (!select)
      return template.widthOf(signal) === 1 ? [first] : indices(template.widthOf(signal)).map((offset) => first + offset);
    if (select.left.kind !== 'integer' && !evaluate(select.left, builder.parameters))
      throw new NotStructural('a variable index', expression);
    const left = builder.integer(select.left);
    const ends = selectedRange(select.operator, left, select.right ? builder.integer(select.right) : left);
    const [high, low] = ends.map((index) => template.bitAt(signal, index));
    if (high < 0 || low < 0) throw builder.error(expression, `This is outside the range of ${template.unit.names.get(name)}`);
    if (high < low && select.operator === ':')
      throw builder.error(expression, 'This part select runs the other way from its bus');
    return indices(Math.abs(high - low) + 1).map((offset) => Math.min(high, low) + offset);
  }

  private repeatOf({ repeat }: Extract<Expression, { kind: 'concatenation' }>): number {
    return repeat ? Math.max(0, this.builder.integer(repeat)) : 1;
  }

  widthOf(expression: Expression): number {
    const widest = (operands: Expression[]): number =>
      operands.reduce((width, operand) => Math.max(width, this.widthOf(operand)), 0);
    switch (expression.kind) {
      case 'name':
        if (!this.builder.parameters.has(expression.name)) return this.reference(expression).length;
        return evaluate(expression, this.builder.parameters)?.width ?? 32;
      case 'literal':
        return expression.width ?? Math.max(32, expression.digits.length);
      case 'concatenation':
        return this.repeatOf(expression) * expression.parts.reduce((sum, part) => sum + this.widthOf(part), 0);
      case 'unary':
        return '~+-'.includes(expression.operator) ? this.widthOf(expression.operand) : 1;
      case 'binary':
        if (/^(&&|\|\||[=!]==?|[<>]=?)$/.test(expression.operator)) return 1;
        return widest(/^(<<|>>|\*\*)/.test(expression.operator) ? expression.operands.slice(0, 1) : expression.operands);
      case 'conditional':
        return widest([expression.then, expression.otherwise]);
      default:
        return 32;
    }
  }

  private isSigned(expression: Expression): boolean {
    switch (expression.kind) {
      case 'name':
        return !expression.select && this.builder.signed.has(this.builder.findSignal(expression.name));
      case 'literal':
        return expression.signed;
      case 'unary':
        return '~+-'.includes(expression.operator) && this.isSigned(expression.operand);
      case 'binary':
        if (/^(<<|>>)/.test(expression.operator)) return this.isSigned(expression.operands[0]);
        return BITWISE.has(expression.operator) && expression.operands.every((operand) => this.isSigned(operand));
      case 'conditional':
        return this.isSigned(expression.then) && this.isSigned(expression.otherwise);
      default:
        return expression.kind === 'integer';
    }
  }
}
