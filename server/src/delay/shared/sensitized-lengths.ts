import { X } from '../../base/logic.js';
import type { Gate } from '../../sim/gate.js';
import { INPUTS, type TimedCircuit } from './circuit.js';
import type { Pair } from './timed-simulator.js';

/**
 * How long a path one pattern sensitizes through each pin. An arc is active if its pin and its output both change, and the
 * pin alone would change the output under the second vector. Hazards are ignored, so a length is an estimate.
 */
export class SensitizedLengths {
  /** By node: when it changes, and its longest chain of active arcs to an observed endpoint. Minus infinity for neither. */
  readonly head: Float64Array;
  readonly tail: Float64Array;
  /** By edge: the delay if the arc is active, and else NaN. */
  readonly active: Float64Array;

  constructor(private readonly circuit: TimedCircuit) {
    this.head = new Float64Array(circuit.nodeCount);
    this.tail = new Float64Array(circuit.nodeCount);
    this.active = new Float64Array(circuit.edgeGate.length);
  }

  apply(pair: Pair): void {
    const { circuit, head, tail, active } = this;
    const { start, items } = circuit.fanin;
    const [first, second] = [circuit.evaluate(pair.first), circuit.evaluate(pair.second)];
    head.fill(-Infinity);
    active.fill(NaN);
    for (let node = 0; node < circuit.nodeCount; node++) {
      if (first[node] + second[node] !== 1) continue;
      if (node < circuit.sourceCount) {
        head[node] = circuit.launch[node * 2 + first[node]];
        continue;
      }
      let [latest, earliest] = [-Infinity, Infinity];
      for (let edge = start[node]; edge < start[node + 1]; edge++) INPUTS[edge - start[node]] = second[items[edge]];
      for (let edge = start[node]; edge < start[node + 1]; edge++) {
        const input = items[edge];
        if (head[input] === -Infinity) continue;
        const delay = circuit.delay[edge * 4 + first[input] * 2 + first[node]];
        INPUTS[edge - start[node]] = first[input];
        const flipped = (circuit.gates[node] as Gate).valueOf(INPUTS);
        INPUTS[edge - start[node]] = second[input];
        earliest = Math.min(earliest, head[input] + delay);
        if (flipped === X || flipped === second[node]) continue;
        active[edge] = delay;
        latest = Math.max(latest, head[input] + delay);
      }
      // With no active arc, several inputs went to the controlling value, and the first of them decides.
      head[node] = latest > -Infinity ? latest : earliest < Infinity ? earliest : 0;
    }
    tail.fill(-Infinity);
    circuit.endpoints.forEach(({ node }, index) => pair.observed[index] && (tail[node] = 0));
    for (let edge = active.length - 1; edge >= 0; edge--) {
      const length = active[edge] + tail[circuit.edgeGate[edge]];
      if (length > tail[items[edge]]) tail[items[edge]] = length;
    }
  }

  /** Through a pin of the design, for a fault that the pattern detects. Without a chain to an endpoint, it is the head alone. */
  through(pin: number): number {
    const { circuit, head, tail, active } = this;
    const driven = circuit.nodeDrivenBy(pin);
    const node = circuit.nodeOf[circuit.design.pinNet[pin]];
    if (node < 0 || head[node] === -Infinity) return 0;
    let rest = driven >= 0 ? tail[node] : -Infinity;
    for (let at = circuit.pinEdges.start[pin]; at < circuit.pinEdges.start[pin + 1]; at++) {
      const edge = circuit.pinEdges.items[at];
      if (active[edge] + tail[circuit.edgeGate[edge]] > rest) rest = active[edge] + tail[circuit.edgeGate[edge]];
    }
    return Math.max(0, head[node] + (rest === -Infinity ? 0 : rest));
  }
}
