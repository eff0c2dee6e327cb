import { IntList } from '../base/int-list.js';
import { X, type Logic } from '../base/logic.js';

/** A literal is `node << 1 | inverted`. */
export const [TRUE, FALSE, UNKNOWN] = [0, 1, 2];
export const FIRST_INPUT = 2;
export const Op = { source: 0, and: 1, xor: 2, sink: 3 } as const;

/**
 * Combinational logic as the kernels take it. Node 0 is true, node 1 is unknown, the inputs follow, and each gate comes
 * after its inputs. An XOR has two inputs, and a sink is an observed copy of its one input.
 */
export interface GateGraph {
  inputCount: number;
  op: Uint8Array;
  faninStart: Int32Array;
  fanin: Int32Array;
}

export interface FinishedGraph {
  graph: GateGraph;
  /** By the builder's node: the literal with its value, or -1 if nothing needed it. */
  literalOf: Int32Array;
  /** By the builder's node: the gate or input at which a fault on it is injected, or -1. */
  siteNode: Int32Array;
  /** The edge of that gate, or -1 for its output. */
  siteEdge: Int32Array;
  /** Whether the site carries the opposite of the builder's node. */
  siteInverts: Uint8Array;
}

/** Builds a gate graph, folding constants. Only `buffer` makes a node of its own for certain, so faults go on those. */
export class GraphBuilder {
  private readonly op = new IntList();
  private readonly start = new IntList();
  private readonly fanin = new IntList();
  private inputCount = 0;

  constructor() {
    this.start.push(0);
    this.add(Op.source, []);
    this.add(Op.source, []);
  }

  input(): number {
    this.inputCount++;
    return this.add(Op.source, []);
  }

  buffer(literal: number): number {
    this.fanin.push(literal);
    return this.close(Op.and);
  }

  sink(literal: number): number {
    return this.add(Op.sink, [literal]);
  }

  and(...literals: number[]): number {
    return this.every(literals);
  }

  or(...literals: number[]): number {
    return this.some(literals);
  }

  some(literals: readonly number[]): number {
    return this.every(literals, 1) ^ 1;
  }

  /** With `flip`, of their inverses. */
  every(literals: readonly number[], flip = 0): number {
    // The gate's edges are written in place, and taken back if it folds away.
    const { fanin } = this;
    const first = fanin.length;
    const isShort = literals.length <= 8;
    let isUnknown = true;
    for (let index = 0; index < literals.length; index++) {
      const literal = literals[index] ^ flip;
      let isKept = literal !== TRUE;
      let isFalse = literal === FALSE;
      for (let edge = first; isShort && edge < fanin.length; edge++) {
        isKept &&= fanin.get(edge) !== literal;
        // Two unknowns need not be the same one, so only other literals cancel.
        isFalse ||= fanin.get(edge) === (literal ^ 1) && literal >> 1 !== UNKNOWN >> 1;
      }
      if (isFalse) return this.folded(first, FALSE);
      if (isKept) fanin.push(literal);
      isUnknown &&= !isKept || literal >> 1 === UNKNOWN >> 1;
    }
    if (fanin.length === first) return TRUE;
    if (isUnknown || fanin.length === first + 1) return this.folded(first, isUnknown ? UNKNOWN : fanin.get(first));
    return this.close(Op.and);
  }

  xor(a: number, b: number): number {
    if (a >> 1 === UNKNOWN >> 1 || b >> 1 === UNKNOWN >> 1) return UNKNOWN;
    if (a <= FALSE || b <= FALSE) return a ^ b ^ 1;
    return this.add(Op.xor, [a, b]);
  }

  mux(select: number, whenOne: number, whenZero: number): number {
    return whenOne === whenZero ? whenOne : this.or(this.and(select, whenOne), this.and(select ^ 1, whenZero));
  }

  unknownIf(condition: number, literal: number): number {
    return this.mux(condition, UNKNOWN, literal);
  }

  /** The value of two literals where they agree, and unknown where they do not. */
  agreement(a: number, b: number): number {
    return a === b ? a : this.or(this.and(a, b), this.and(UNKNOWN, this.or(a, b)));
  }

  /** `unknown` gives the literal for an X in the expression. */
  logic(logic: Logic, literalOf: (variable: number) => number, unknown = (): number => UNKNOWN): number {
    if (logic.op === 'variable') return literalOf(logic.index);
    if (logic.op === 'not') return this.logic(logic.operand, literalOf, unknown) ^ 1;
    if (logic.op === 'constant') return logic.value === X ? unknown() : logic.value ? TRUE : FALSE;
    const operands = logic.operands.map((operand) => this.logic(operand, literalOf, unknown));
    return logic.op === 'and'
      ? this.every(operands)
      : logic.op === 'or'
        ? this.some(operands)
        : operands.reduce((a, b) => this.xor(a, b));
  }

  /** Drops what neither a sink nor a `kept` literal needs, and every buffer whose faults a neighbour or an edge can carry. */
  finish(kept: Iterable<number>): FinishedGraph {
    const [op, start, fanin] = [this.op.view(), this.start.view(), this.fanin.view()];
    const count = op.length;
    const isNeeded = new Uint8Array(count);
    const fanout = new Int32Array(count);
    for (const literal of kept) if (literal >= 0) isNeeded[literal >> 1] = 1;
    for (let node = count - 1; node >= 0; node--) {
      if (op[node] === Op.sink || fanout[node]) isNeeded[node] = 1;
      if (isNeeded[node]) for (let edge = start[node]; edge < start[node + 1]; edge++) fanout[fanin[edge] >> 1]++;
    }
    const literalOf = new Int32Array(count).fill(-1);
    const siteNode = new Int32Array(count).fill(-1);
    const siteEdge = new Int32Array(count).fill(-1);
    const siteInverts = new Uint8Array(count);
    const isOnEdge = new Uint8Array(count);
    const [newOp, newStart, newFanin] = [new IntList(count), new IntList(count), new IntList(fanin.length)];
    const place = (node: number): void => {
      siteNode[node] = newOp.push(op[node]);
      literalOf[node] = siteNode[node] << 1;
      newStart.push(newFanin.length);
    };
    for (let node = 0; node < count; node++) if (op[node] === Op.source) place(node);
    for (let node = 0; node < count; node++) {
      if (op[node] === Op.source || !isNeeded[node]) continue;
      const input = fanin[start[node]];
      const source = input >> 1;
      const isBuffer = op[node] === Op.and && start[node + 1] - start[node] === 1;
      const joinsSource = isBuffer && fanout[source] === 1 && source >= FIRST_INPUT && !isOnEdge[source];
      if (joinsSource || (isBuffer && fanout[node] <= 1)) {
        literalOf[node] = literalOf[source] ^ (input & 1);
        isOnEdge[node] = joinsSource ? 0 : 1;
        if (joinsSource) siteNode[node] = siteNode[source];
        siteInverts[node] = literalOf[node] & 1;
        continue;
      }
      place(node);
      for (let edge = start[node]; edge < start[node + 1]; edge++) {
        const newEdge = newFanin.push(literalOf[fanin[edge] >> 1] ^ (fanin[edge] & 1));
        for (let literal = fanin[edge]; isOnEdge[literal >> 1]; literal = fanin[start[literal >> 1]] ^ (literal & 1)) {
          siteNode[literal >> 1] = siteNode[node];
          siteEdge[literal >> 1] = newEdge;
          siteInverts[literal >> 1] = literal & 1;
        }
      }
    }
    newStart.push(newFanin.length);
    const graph = {
      inputCount: this.inputCount,
      op: new Uint8Array(newOp.view()),
      faninStart: newStart.view(),
      fanin: newFanin.view(),
    };
    return { graph, literalOf, siteNode, siteEdge, siteInverts };
  }

  private add(op: number, literals: readonly number[]): number {
    for (let index = 0; index < literals.length; index++) this.fanin.push(literals[index]);
    return this.close(op);
  }

  private folded(firstEdge: number, literal: number): number {
    this.fanin.length = firstEdge;
    return literal;
  }

  private close(op: number): number {
    this.start.push(this.fanin.length);
    return this.op.push(op) << 1;
  }
}
