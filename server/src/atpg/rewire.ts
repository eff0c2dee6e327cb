import { IntList } from '../base/int-list.js';
import { X, type Bit } from '../base/logic.js';
import type { TestModel } from '../scan/capture/test-model.js';
import { FALSE, FIRST_INPUT, Op, TRUE } from '../sim/gate-graph.js';
import type { Circuit, Pattern } from '../sim/simulator.js';

/** What a test structure does between the tester and a circuit. Inputs and outputs go by their place in the circuit. */
export interface Wiring {
  held: ReadonlyMap<number, Bit>;
  /** Inputs that copy a free one, as `input << 1 | inverted`. */
  tied: ReadonlyMap<number, number>;
  /** All that the tester sees: the XOR of each list of outputs. */
  observed: readonly (readonly number[])[];
}

/** The model under a wiring. It keeps its columns, but ignores what a pattern gives a held or tied input: see `asApplied`. */
export function rewireModel(model: TestModel, wiring: Wiring): TestModel {
  const offset = model.inputs.length * 2;
  const moved = (literals: number[]): number[] =>
    literals.map((literal) => (literal >> 1 < FIRST_INPUT ? literal : literal + offset));
  return {
    ...model,
    circuit: rewireCircuit(model.circuit, wiring),
    outputLiterals: moved(model.outputLiterals),
    cycles: model.cycles.map(({ ports, pulses }) => ({ ports: moved(ports), pulses: moved(pulses) })),
    netLiterals: moved(model.netLiterals),
    extra: Object.fromEntries(Object.entries(model.extra).map(([key, literals]) => [key, moved(literals)])),
  };
}

/**
 * New inputs go in front, and the old inputs and sinks become buffers, so every fault keeps its site.
 * With `isMasked`, each observed list gets one more input, after the others, which must be 1 for it to be seen.
 */
export function rewireCircuit({ graph, faults }: Circuit, { held, tied, observed }: Wiring, { isMasked = false } = {}): Circuit {
  const inputCount = graph.inputCount + (isMasked ? observed.length : 0);
  const moved = (literal: number): number => (literal >> 1 < FIRST_INPUT ? literal : literal + inputCount * 2);
  const [op, start, fanin] = [new IntList(), new IntList(), new IntList()];
  const add = (kind: number, ...literals: number[]): number => {
    start.push(fanin.length);
    for (const literal of literals) fanin.push(literal);
    return op.push(kind) << 1;
  };
  for (let node = 0; node < FIRST_INPUT + inputCount; node++) add(Op.source);
  for (let input = 0; input < graph.inputCount; input++)
    add(Op.and, held.has(input) ? (held.get(input) ? TRUE : FALSE) : FIRST_INPUT * 2 + (tied.get(input) ?? input * 2));
  const outputs: number[] = [];
  for (let node = FIRST_INPUT + graph.inputCount; node < graph.op.length; node++) {
    const literal = add(graph.op[node] === Op.sink ? Op.and : graph.op[node]);
    for (let edge = graph.faninStart[node]; edge < graph.faninStart[node + 1]; edge++) fanin.push(moved(graph.fanin[edge]));
    if (graph.op[node] === Op.sink) outputs.push(literal);
  }
  observed.forEach((members, index) => {
    const sum = members.map((output) => outputs[output]).reduce((a, b) => add(Op.xor, a, b));
    add(Op.sink, isMasked ? add(Op.and, sum, (FIRST_INPUT + graph.inputCount + index) << 1) : sum);
  });
  start.push(fanin.length);
  return {
    graph: { inputCount, op: Uint8Array.from(op.view()), faninStart: start.view(), fanin: fanin.view() },
    faults: {
      ...faults,
      siteNode: faults.siteNode.map((node) => moved(node << 1) >> 1),
      siteEdge: faults.siteEdge.map((edge) => (edge < 0 ? edge : edge + graph.inputCount)),
      condition: faults.condition.map(moved),
    },
  };
}

/** A pattern with the values that its held and tied inputs really get. */
export function asApplied(pattern: Pattern, { held, tied }: Wiring): Pattern {
  const result = pattern.slice();
  for (const [input, value] of held) result[input] = value;
  for (const [input, source] of tied) result[input] = pattern[source >> 1] === X ? X : pattern[source >> 1] ^ (source & 1);
  return result;
}
