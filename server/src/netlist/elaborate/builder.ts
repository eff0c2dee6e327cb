import { LIMITS } from '../../base/limits.js';
import { grouped } from '../../base/text.js';
import { InputError } from '../../formats/source.js';
import type { Declarator, Direction, Expression, Extent, NetType, Range } from '../../formats/verilog/syntax.js';
import type { CellType } from '../cell-type.js';
import { LITERAL_CELLS } from '../library/built-in.js';
import { evaluate, type Parameters } from './constants.js';
import { NetKind, SCALAR, type LinkProblem, type Template } from './template.js';

/** In a list of bits, these stand for literals until a pin needs a net. */
export const [ZERO, ONE, UNKNOWN, FLOATING] = [-1, -2, -3, -4];

/** Thrown where a module turns out to be behavioural. */
export class NotStructural extends Error {
  constructor(
    readonly what: string,
    readonly at: Extent,
  ) {
    super(what);
  }
}

/** What all the modules of a design share while they are compiled. */
export interface Shared {
  typeIndex(type: CellType): number;
  /** Counts work against the growth limit. False once that is used up. */
  spend(amount: number): boolean;
}

const NET_KINDS: Partial<Record<NetType, number>> = {
  supply0: NetKind.supply0,
  supply1: NetKind.supply1,
  wand: NetKind.wiredAnd,
  triand: NetKind.wiredAnd,
  wor: NetKind.wiredOr,
  trior: NetKind.wiredOr,
  tri0: NetKind.pullDown,
  tri1: NetKind.pullUp,
  trireg: NetKind.keeper,
};

/** Adds nets and cells to a template. */
export class Builder {
  readonly directions = new Map<number, Direction>();
  readonly signed = new Set<number>();
  /** By bit, for those that are not plain wires. */
  readonly kinds = new Map<number, number>();

  constructor(
    readonly template: Template,
    readonly parameters: Parameters,
    private readonly shared: Shared,
    /** By name id: a signal plus one. Zeroed again by `finish`, because the unit's modules share it. */
    private readonly signalByName: Int32Array,
  ) {}

  declareSignals(): void {
    const { unit, module } = this.template;
    const { name, at, declarator } = unit.declarations;
    const { first, end } = module.declarations;
    // Ports come first, because a net takes the name of its first bit. So does a range, which `wire p` may leave to `input [3:0] p`.
    for (const wantsPorts of [true, false]) {
      for (let row = first; row < end; row++) {
        const details = unit.declarators[declarator.get(row)];
        if ((details.direction !== undefined) === wantsPorts) this.declare(name.get(row), at.get(row), details);
      }
    }
  }

  /** -1 if there is none. */
  findSignal(name: number): number {
    return this.signalByName[name] - 1;
  }

  /** A name that was never declared is a wire of one bit. */
  signalFor(name: number, at: number): number {
    const signal = this.signalByName[name] - 1;
    return signal >= 0 ? signal : this.addSignal(name, at, SCALAR, SCALAR);
  }

  newBit(): number {
    return this.template.bitCount++;
  }

  /** Starts a cell whose pins are all open, and returns its first pin. */
  addCell(type: number, pinCount: number, row: number, element: number): number {
    const { cells, pins } = this.template;
    const firstPin = pins.bit.length;
    cells.type.push(type);
    cells.row.push(row);
    cells.element.push(element);
    cells.firstPin.push(firstPin);
    for (let pin = 0; pin < pinCount; pin++) {
      pins.bit.push(-1);
      pins.connection.push(-1);
    }
    return firstPin;
  }

  /** Adds a cell that an expression implies. `bits` are in the order of its pins. */
  addImplied(type: CellType | undefined, bits: number[], at: Extent): void {
    if (!type) throw new Error('An expression asked for a built-in cell that does not exist');
    this.spend(bits.length, at);
    const { implied, pins } = this.template;
    const nets = bits.map((bit) => this.netFor(bit, at));
    implied.end.push(at.end);
    const firstPin = this.addCell(this.shared.typeIndex(type), nets.length, -1 - implied.start.push(at.start), SCALAR);
    nets.forEach((bit, pin) => pins.bit.set(firstPin + pin, bit));
  }

  /** The bit itself or, for a literal, a new one that the literal drives. */
  netFor(bit: number, at: Extent): number {
    if (bit >= 0) return bit;
    const net = this.newBit();
    this.addImplied(LITERAL_CELLS[ZERO - bit], [net], at);
    return net;
  }

  integer(expression: Expression): number {
    if (expression.kind === 'integer') return expression.value;
    const value = Number(evaluate(expression, this.parameters)?.value);
    if (Math.abs(value) < 2 ** 31) return value;
    throw this.error(expression, Number.isNaN(value) ? 'Expected a constant here' : 'This number is too large');
  }

  bounds({ msb, lsb }: Range): [number, number] {
    const bounds: [number, number] = [this.integer(msb), this.integer(lsb)];
    this.checkWidth(Math.abs(bounds[0] - bounds[1]) + 1, { start: msb.start, end: lsb.end });
    return bounds;
  }

  checkWidth(width: number, at: Extent): void {
    if (width > LIMITS.width) throw this.error(at, `This is ${grouped(width)} bits wide; the limit is ${grouped(LIMITS.width)}`);
    this.spend(width, at);
  }

  spend(amount: number, at: Extent): void {
    if (this.shared.spend(amount)) return;
    throw new TooLarge(
      `Buses, arrays and parameters add over ${grouped(LIMITS.growth)} bits and gates`,
      this.template.unit.spanOf(at),
    );
  }

  error(at: Extent, message: string): InputError {
    return new InputError(message, this.template.unit.spanOf(at));
  }

  report(rule: LinkProblem['rule'], at: Extent, message: string, severity: LinkProblem['severity'] = 'error'): void {
    this.template.problems.push({ rule, severity, at: this.template.unit.spanOf(at), message });
  }

  /** Runs one statement's work. If the statement is wrong, that is reported and the module goes on without it. */
  attempt(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.recover(error);
    }
  }

  recover(error: unknown): void {
    if (!(error instanceof InputError && error.at) || error instanceof TooLarge) throw error;
    this.template.problems.push({ rule: 'syntax', severity: 'error', at: error.at, message: error.message });
  }

  finish(): void {
    const { template } = this;
    for (const name of template.signals.name.view()) this.signalByName[name] = 0;
    template.cells.firstPin.push(template.pins.bit.length);
    for (const [bit, kind] of this.kinds) {
      template.kinds.push(bit);
      template.kinds.push(kind);
    }
  }

  private declare(name: number, at: number, { direction, netType, isSigned, range }: Declarator): void {
    const { template } = this;
    let signal = this.findSignal(name);
    let msb = SCALAR;
    let lsb = SCALAR;
    try {
      if (range) [msb, lsb] = this.bounds(range);
    } catch (error) {
      this.recover(error);
    }
    if (signal < 0) signal = this.addSignal(name, at, msb, lsb);
    else if (msb !== SCALAR && Math.abs(msb - lsb) + 1 !== template.widthOf(signal)) {
      const extent = { start: at, end: template.unit.names.endOf(name, at) };
      this.report('syntax', extent, `${template.unit.names.get(name)} is already declared with another width`);
    }
    if (direction) this.directions.set(signal, direction);
    if (isSigned) this.signed.add(signal);
    const kind = netType && netType !== 'wire' ? NET_KINDS[netType] : undefined;
    for (let bit = 0; kind && bit < template.widthOf(signal); bit++)
      this.kinds.set(template.signals.firstBit.get(signal) + bit, kind);
  }

  private addSignal(name: number, at: number, msb: number, lsb: number): number {
    const { signals } = this.template;
    signals.at.push(at);
    signals.firstBit.push(this.template.bitCount);
    signals.msb.push(msb);
    signals.lsb.push(lsb);
    this.template.bitCount += Math.abs(msb - lsb) + 1;
    this.signalByName[name] = signals.name.push(name) + 1;
    return signals.name.length - 1;
  }
}

/** A limit was passed, so the whole design is refused and not just one statement. */
export class TooLarge extends InputError {}
