// Where several inputs or paths arrive together, pin-to-pin delays are least to be trusted.
import { indices } from '../../base/groups.js';
import type { Gate } from '../../sim/gate.js';
import type { TimedCircuit } from '../shared/circuit.js';
import { pathBounds } from '../shared/path-bounds.js';
import { INSTANT } from '../shared/timed-simulator.js';

/** The gates with several inputs, and those of them whose two latest inputs have the same longest arrival. Both are nodes. */
export function tiedGates(circuit: TimedCircuit): { multiInput: number[]; tied: number[] } {
  const { start, items } = circuit.fanin;
  const { head } = pathBounds(circuit, 'longest');
  const multiInput = indices(circuit.firstEndpoint).filter((node) => start[node + 1] - start[node] > 1);
  const tied = multiInput.filter((node) => {
    const inputs = items.subarray(start[node], start[node + 1]);
    const [latest, next] = Array.from(inputs, (input) => Math.max(head[input * 2], head[input * 2 + 1])).sort((a, b) => b - a);
    return latest - next < INSTANT;
  });
  return { multiInput, tied };
}

/**
 * The slowest way to switch an AND, OR, NAND or NOR gate: the first vector charges the nodes inside its stack, and the last
 * turns all inputs on at once. Undefined for other gates.
 */
export function threePatternTest(gate: Gate): string[] | undefined {
  const valueWith = (level: number, odd = -1): number =>
    gate.valueOf(Uint8Array.from({ length: gate.size }, (_, input) => (input === odd ? 1 - level : level)));
  const { senses } = gate.cellFunction.free;
  if (!senses.every((sense) => sense !== 0 && sense === senses[0])) return undefined;
  const on = [1, 0].find((level) => indices(gate.size).every((input) => valueWith(level, input) !== valueWith(level)));
  if (on === undefined) return undefined;
  return [`${on}`.repeat(gate.size - 1) + `${1 - on}`, `${1 - on}`.repeat(gate.size), `${on}`.repeat(gate.size)];
}

/** The most paths of the greatest number of gates that end at one endpoint. */
export function deepestPathCount({ fanin: { start, items }, nodeCount, sourceCount, endpoints }: TimedCircuit): bigint {
  const depth = new Int32Array(nodeCount);
  const counts = new Array<bigint>(nodeCount).fill(0n).fill(1n, 0, sourceCount);
  for (let node = sourceCount; node < nodeCount; node++) {
    const inputs = items.subarray(start[node], start[node + 1]);
    depth[node] = 1 + Math.max(0, ...inputs.map((input) => depth[input]));
    for (const input of inputs) if (depth[input] === depth[node] - 1) counts[node] += counts[input];
  }
  const deepest = endpoints.reduce((most, { node }) => Math.max(most, depth[node]), 0);
  return endpoints.reduce((most, { node }) => (depth[node] === deepest && counts[node] > most ? counts[node] : most), 0n);
}
