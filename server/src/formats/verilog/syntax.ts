// What the readers make of Verilog. A name is an id in the unit's `Names`; an offset is into the unit's expanded text.

export interface Extent {
  start: number;
  end: number;
}

export interface NameExpression extends Extent {
  kind: 'name';
  name: number;
  select: Select | undefined;
}

/** `[left]`, `[left:right]`, `[left+:right]` or `[left-:right]`. */
export interface Select {
  left: Expression;
  right: Expression | undefined;
  operator: ':' | '+:' | '-:';
}

export type Expression =
  | NameExpression
  | (Extent & { kind: 'integer'; value: number })
  /** `digits` holds 0, 1, x and z, most significant first, and is not yet cut or extended to `width`. */
  | (Extent & { kind: 'literal'; digits: string; width: number | undefined; signed: boolean })
  | (Extent & { kind: 'concatenation'; parts: Expression[]; repeat: Expression | undefined })
  | (Extent & { kind: 'unary'; operator: string; operand: Expression })
  /** A run of one operator is one node, so that a long chain is not a deep tree. */
  | (Extent & { kind: 'binary'; operator: string; operands: Expression[] })
  | (Extent & { kind: 'conditional'; condition: Expression; then: Expression; otherwise: Expression })
  | (Extent & { kind: 'call'; callee: string; operands: Expression[] })
  /** A string, a real number or a hierarchical reference: legal, but not a netlist's value. */
  | (Extent & { kind: 'opaque' });

export interface Range {
  msb: Expression;
  lsb: Expression;
}

export const DIRECTIONS = ['input', 'output', 'inout'] as const;
export type Direction = (typeof DIRECTIONS)[number];

// prettier-ignore
export const NET_TYPES = [
  'wire', 'tri', 'uwire', 'logic', 'reg', 'trireg', 'supply0', 'supply1', 'wand', 'triand', 'wor', 'trior', 'tri0', 'tri1',
] as const;
export type NetType = (typeof NET_TYPES)[number];

/** What a declaration says about each of its names. */
export interface Declarator {
  direction: Direction | undefined;
  netType: NetType | undefined;
  isSigned: boolean;
  range: Range | undefined;
}

export interface Connection extends Extent {
  /** -1 for an ordered connection. */
  pin: number;
  value: Expression | undefined;
}

export interface Instance {
  type: number;
  typeAt: number;
  /** -1 for an unnamed primitive. */
  name: number;
  /** The name, or the opening parenthesis where there is none. */
  nameAt: number;
  /** Just after the closing parenthesis. */
  end: number;
  range: Range | undefined;
  parameters: Connection[] | undefined;
  connections: Connection[];
}

export interface Assignment {
  target: Expression;
  value: Expression;
}

export type Statement =
  | { kind: 'block'; statements: Statement[] }
  | { kind: 'if'; condition: Expression; then: Statement; otherwise: Statement | undefined }
  | ({ kind: 'assignment' } & Assignment);

export interface Always extends Extent {
  edges: { rising: boolean; signal: Expression }[];
  body: Statement;
}

export interface Parameter {
  name: number;
  at: number;
  range: Range | undefined;
  value: Expression;
  isLocal: boolean;
}

export interface Port {
  /** -1 for a port that is only an expression. */
  name: number;
  at: number;
  value: Expression | undefined;
  /** Set where the declarations do not tell: a `.bench` net can be both an input and an output. */
  direction?: Direction;
}

/** A row of a user-defined primitive. Each input is one symbol, or two for an edge such as `(01)`. */
export interface TableRow {
  inputs: string[];
  state: string | undefined;
  output: string;
}

/** A half-open run of rows in one of the unit's tables. */
export interface Rows {
  first: number;
  end: number;
}

export interface Module extends Extent {
  name: number;
  nameAt: number;
  /** The closing parenthesis of the port list, or -1 without a list. */
  portsEnd: number;
  /** Just after the header's semicolon. */
  bodyStart: number;
  /** Where `endmodule` starts. */
  bodyEnd: number;
  /** Whether the header declares the ports' directions. */
  isAnsi: boolean;
  ports: Port[];
  parameters: Parameter[];
  overrides: { instance: number; parameter: number; value: Expression }[];
  assignments: Assignment[];
  always: Always[];
  declarations: Rows;
  instances: Rows;
  /** Set for a `primitive`. */
  table: TableRow[] | undefined;
  /** Marked as a library cell, by `celldefine` or a `specify` block. */
  isCell: boolean;
  /** The first construct that is not structural. */
  behaviour: (Extent & { what: string }) | undefined;
}

export function nameExpression(name: number, start: number, end: number, select?: Select): NameExpression {
  return { kind: 'name', start, end, name, select };
}

export function bitSelect(left: Expression): Select {
  return { left, right: undefined, operator: ':' };
}

export function integerExpression(value: number, start: number, end: number): Expression {
  return { kind: 'integer', start, end, value };
}
