import { partitionPoint } from '../../base/groups.js';
import { IntList } from '../../base/int-list.js';
import type { Problem } from '../../formats/source.js';
import type { Direction, Module } from '../../formats/verilog/syntax.js';
import type { Unit } from '../../formats/verilog/unit.js';

/** How a net resolves its drivers, and what it reads as without one. A higher kind wins where two nets are joined. */
export const NetKind = { wire: 0, keeper: 1, pullDown: 2, pullUp: 3, wiredAnd: 4, wiredOr: 5, supply0: 6, supply1: 7 } as const;

/** Stands for the index of an instance that is not in an array, and of a net that is not a bus. */
export const SCALAR = -(2 ** 31);

export interface Definition {
  unit: Unit;
  module: Module;
}

export interface TemplatePort {
  name: string;
  at: number;
  direction: Direction;
  /** Least significant first. */
  bits: number[];
}

export interface Child {
  template: Template;
  /** The row in the unit's instance table. */
  row: number;
  element: number;
  /** Pairs of a bit here and the bit of the child that it is connected to. */
  links: number[];
}

/** Something that stopped a module from being linked as written. */
export interface LinkProblem extends Problem {
  rule: 'syntax' | 'pin-mismatch';
  severity: 'error' | 'warning';
}

/** One module for one set of parameter values, with every bus split into bits. All its instances share it. */
export class Template {
  readonly name: string;
  readonly unit: Unit;
  readonly module: Module;
  readonly ports: TemplatePort[] = [];
  readonly children: Child[] = [];
  readonly problems: LinkProblem[] = [];
  bitCount = 0;
  /** In rising order of `firstBit`, which is the least significant. Bits between signals have no name. */
  readonly signals = { name: new IntList(), at: new IntList(), firstBit: new IntList(), msb: new IntList(), lsb: new IntList() };
  /** Pairs of a bit and its `NetKind`, for those that are not plain wires. */
  readonly kinds = new IntList();
  /** Pairs of bits that an assign joins. */
  readonly aliases = new IntList();
  readonly cells = {
    type: new IntList(),
    /** The row in the unit's instance table; or, for a cell that an expression made, -1 minus an index of `implied`. */
    row: new IntList(),
    element: new IntList(),
    firstPin: new IntList(),
  };
  readonly implied = { start: new IntList(), end: new IntList() };
  /** `bit` is -1 on an open pin, and `connection` is -1 where the source has none. */
  readonly pins = { bit: new IntList(), connection: new IntList() };
  /** With everything below it. */
  readonly totals = { cells: 0, pins: 0, bits: 0, scopes: 1 };

  constructor({ unit, module }: Definition) {
    this.unit = unit;
    this.module = module;
    this.name = unit.names.get(module.name);
  }

  /** The signal with this name id, or -1. It searches, so it is for questions from the editor. */
  signalNamed(name: number): number {
    return this.signals.name.view().indexOf(name);
  }

  /** The signal that a bit belongs to, or -1 for a bit inside an expression. */
  signalOf(bit: number): number {
    const { firstBit } = this.signals;
    const signal = partitionPoint(firstBit.length, (index) => firstBit.get(index) <= bit) - 1;
    return signal >= 0 && bit < firstBit.get(signal) + this.widthOf(signal) ? signal : -1;
  }

  widthOf(signal: number): number {
    return Math.abs(this.signals.msb.get(signal) - this.signals.lsb.get(signal)) + 1;
  }

  /** The bit that `signal[index]` means, or -1 if that is out of range. */
  bitAt(signal: number, index: number): number {
    const msb = this.signals.msb.get(signal);
    const lsb = this.signals.lsb.get(signal);
    const offset = msb === SCALAR ? index : msb >= lsb ? index - lsb : lsb - index;
    return offset >= 0 && offset < this.widthOf(signal) ? this.signals.firstBit.get(signal) + offset : -1;
  }

  /** The index that a bit has in its bus, or `SCALAR`. */
  indexOf(signal: number, bit: number): number {
    const offset = bit - this.signals.firstBit.get(signal);
    const lsb = this.signals.lsb.get(signal);
    return this.signals.msb.get(signal) >= lsb ? lsb + offset : lsb - offset;
  }

  bitName(bit: number): string | undefined {
    const signal = this.signalOf(bit);
    return signal < 0 ? undefined : indexed(this.unit.names.get(this.signals.name.get(signal)), this.indexOf(signal, bit));
  }
}

export function indexed(name: string, index: number): string {
  return index === SCALAR ? name : `${name}[${index}]`;
}
