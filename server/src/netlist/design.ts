import type { Groups } from '../base/groups.js';
import type { Direction } from '../formats/verilog/syntax.js';
import type { CellPin, CellType, StateElement } from './cell-type.js';
import type { Child, Template } from './elaborate/template.js';

/** One bit of a top-level port. Port `i` is also cell `i` and pin `i`. */
export interface Port {
  name: string;
  direction: Direction;
  net: number;
  /** Its bit in the top module. */
  bit: number;
}

/** One instance of a module. Its bits and cells are its template's, counted from `firstBit` and `firstCell`. */
export interface Scope {
  template: Template;
  parent: Scope | undefined;
  instance: Child | undefined;
  children: Scope[];
  firstBit: number;
  firstCell: number;
}

type Fields<Class> = { [Key in keyof Class as Class[Key] extends (...parameters: never[]) => unknown ? never : Key]: Class[Key] };

/**
 * The flat design. Cells, pins, nets and states are integers, and every pin has a net. Ports and literals are cells too,
 * so that every value has a driving pin. A node is a net or, from `netCount` on, a state: one bit that a cell stores.
 */
export class Design {
  declare readonly types: readonly CellType[];
  declare readonly ports: readonly Port[];
  declare readonly cellType: Int32Array;
  /** By cell, with one more entry at the end. A cell's pins are in the order of its type's. */
  declare readonly firstPin: Int32Array;
  declare readonly pinCell: Int32Array;
  declare readonly pinNet: Int32Array;
  /** A `NetKind` for each net. */
  declare readonly netKind: Uint8Array;
  /** The pins of each net. */
  declare readonly drivers: Groups;
  declare readonly loads: Groups;
  /** By cell, with one more entry at the end. */
  declare readonly firstState: Int32Array;
  declare readonly stateCell: Int32Array;
  /** Breadth first, from the top. With the next two, this is the way back to the source: see `source-map.ts`. */
  declare readonly scopes: readonly Scope[];
  declare readonly bitNet: Int32Array;
  /** The bit that names each net, or -1 for the net of an open pin. */
  declare readonly netBit: Int32Array;

  readonly cellCount: number;
  readonly netCount: number;
  readonly stateCount: number;
  readonly nodeCount: number;

  constructor(fields: Omit<Fields<Design>, `${string}Count`>) {
    Object.assign(this, fields);
    this.cellCount = fields.cellType.length;
    this.netCount = fields.netKind.length;
    this.stateCount = fields.stateCell.length;
    this.nodeCount = this.netCount + this.stateCount;
  }

  typeOf(cell: number): CellType {
    return this.types[this.cellType[cell]];
  }

  typeOfPin(pin: number): CellType {
    return this.types[this.cellType[this.pinCell[pin]]];
  }

  definitionOf(pin: number): CellPin {
    const cell = this.pinCell[pin];
    return this.types[this.cellType[cell]].pins[pin - this.firstPin[cell]];
  }

  elementOf(state: number): StateElement {
    const cell = this.stateCell[state];
    return this.types[this.cellType[cell]].states[state - this.firstState[cell]];
  }

  /** The node that a variable of one of the cell's functions stands for. */
  nodeOf(cell: number, variable: number): number {
    const pin = this.firstPin[cell] + variable;
    const end = this.firstPin[cell + 1];
    return pin < end ? this.pinNet[pin] : this.netCount + this.firstState[cell] + pin - end;
  }

  /** The first pin that drives a node, or -1: for a state, and for a net that has none. */
  driverOf(node: number): number {
    const { start, items } = this.drivers;
    return node < this.netCount && start[node] < start[node + 1] ? items[start[node]] : -1;
  }

  /** The input or inout port that drives a node, or -1. */
  portOf(node: number): number {
    const driver = this.driverOf(node);
    return driver < this.ports.length ? driver : -1;
  }

  /** The cells whose type passes a test. The test runs once for each type. */
  cellsWhere(test: (type: CellType) => boolean): number[] {
    const passes = this.types.map(test);
    const cells: number[] = [];
    if (passes.includes(true))
      for (let cell = 0; cell < this.cellCount; cell++) if (passes[this.cellType[cell]]) cells.push(cell);
    return cells;
  }
}
