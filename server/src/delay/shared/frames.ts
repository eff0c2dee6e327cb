// The timed circuit as literals of the test model, so that the solver can be asked for patterns that sensitize paths.
import { indices, membersOf } from '../../base/groups.js';
import type { LastCycles } from '../../scan/capture/test-model.js';
import { FALSE, TRUE, type GraphBuilder } from '../../sim/gate-graph.js';
import type { Gate } from '../../sim/gate.js';
import type { TimedCircuit } from './circuit.js';

/**
 * What a path asks of its side inputs. `non-robust`: they let it through under the second vector. `active`: the same, and
 * every node of the path changes. `single-path`: they let it through whatever the changing sources do, so they cannot glitch.
 */
export type Criterion = 'non-robust' | 'active' | 'single-path';

/** The names of the lists of literals in `TestModel.extra`. */
export const FRAME_KEYS = {
  /** By node, under each vector. Without a criterion, only the sources. */
  first: 'first',
  second: 'second',
  /** By endpoint. */
  observed: 'observed',
  /** By node: its value if no changing source can affect it, and else unknown. Only with `single-path`. */
  steady: 'steady',
  /** By `edge << 1 | inverts`: the side inputs let the edge through in that sense. */
  passes: (criterion: Criterion): string => `${criterion} passes`,
  /** By node: some sensitized path leads to it from a changing source; or from it to an observed endpoint. */
  launched: (criterion: Criterion): string => `${criterion} launched`,
  seen: (criterion: Criterion): string => `${criterion} seen`,
};

export function buildFrames(circuit: TimedCircuit, criteria: readonly Criterion[], cycles: LastCycles): Record<string, number[]> {
  const { builder } = cycles;
  const { fanin, sourceCount, firstEndpoint } = circuit;
  const gateOver = (node: number, inputs: number[]): number => logicOf(builder, circuit.gates[node] as Gate, inputs);
  const inputsOf = (node: number, frame: number[]): number[] => Array.from(membersOf(fanin, node), (input) => frame[input]);
  // The builder cancels a literal against its inverse. For a changing value that is wrong: the two together make a glitch.
  const apart = (literal: number): number => (literal > FALSE ? builder.buffer(literal) : literal);
  const [first, second] = [0, 1].map((vector) => {
    const frame = indices(criteria.length ? firstEndpoint : sourceCount).map((node) =>
      cycles.valueOf(vector, circuit.designNode[node]),
    );
    if (criteria.length) for (const { node } of circuit.endpoints) frame.push(gateOver(node, inputsOf(node, frame)));
    return frame;
  });
  const observed = circuit.endpoints.map(({ port, state }) => (port >= 0 ? cycles.measures(port) : cycles.captures(state)));
  const literals: Record<string, number[]> = { first, second, observed };
  if (criteria.includes('single-path')) {
    const steady = (literals.steady = indices(sourceCount).map((node) => builder.agreement(first[node], second[node])));
    for (let node = sourceCount; node < circuit.nodeCount; node++) {
      const inputs = inputsOf(node, steady);
      const value = gateOver(node, inputs);
      steady.push(inputs.some((input) => input >> 1 === value >> 1) ? apart(value) : value);
    }
  }
  for (const criterion of criteria) {
    const frame = criterion === 'single-path' ? literals.steady : second;
    const changes = (node: number): number => builder.xor(first[node], second[node]);
    const passes: number[] = [];
    const carries: number[] = [];
    const launched = indices(sourceCount).map((node) => (circuit.launches[node] ? changes(node) : FALSE));
    for (let node = sourceCount; node < circuit.nodeCount; node++) {
      const inputs = inputsOf(node, frame);
      const own = criterion === 'active' ? changes(node) : TRUE;
      const ways = inputs.map((_, index) => {
        const edge = fanin.start[node] + index;
        const [low, high] = [FALSE, TRUE].map((value) => gateOver(node, inputs.with(index, value)));
        const senses = [0, 1].map((inverts) =>
          circuit.isPossible[edge * 4 + inverts] ? builder.and(high ^ inverts, low ^ inverts ^ 1) : FALSE,
        );
        passes.push(...senses);
        carries.push(builder.and(own, builder.or(senses[0], senses[0] === (senses[1] ^ 1) ? apart(senses[1]) : senses[1])));
        return builder.and(carries[edge], launched[fanin.items[edge]]);
      });
      launched.push(builder.some(ways));
    }
    const seen = [...new Array<number>(firstEndpoint).fill(FALSE), ...observed];
    for (let node = firstEndpoint - 1; node >= 0; node--)
      seen[node] = builder.some(
        Array.from(membersOf(circuit.fanout, node), (edge) => builder.and(carries[edge], seen[circuit.edgeGate[edge]])),
      );
    literals[FRAME_KEYS.passes(criterion)] = passes;
    literals[FRAME_KEYS.launched(criterion)] = launched;
    literals[FRAME_KEYS.seen(criterion)] = seen;
  }
  return literals;
}

function logicOf(builder: GraphBuilder, { cellFunction: { logic, variables } }: Gate, inputs: number[]): number {
  return builder.logic(logic, (variable) => inputs[variables.indexOf(variable)]);
}
