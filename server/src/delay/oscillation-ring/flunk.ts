import { X } from '../../base/logic.js';
import type { TimedCircuit } from '../shared/circuit.js';
import type { PathQuery } from '../shared/path-search.js';
import type { SteadyPaths } from '../shared/steady-paths.js';

/** A line that is covered already still ties up side inputs, which other paths might have used. */
const DETOUR = 0.125;

/** The lines that no further path of a test can use. They spare the search most of its failures. */
export class Flunk {
  /** By edge. */
  private readonly edges: Uint8Array;
  private readonly leadsOn: Uint8Array;

  constructor(
    private readonly circuit: TimedCircuit,
    { steady, direction, lastStep }: SteadyPaths,
    { mayFork }: { mayFork: boolean },
  ) {
    const { start, items } = circuit.fanin;
    const edges = (this.edges = new Uint8Array(items.length));
    const isFed = new Uint8Array(circuit.nodeCount);
    for (let source = 0; source < circuit.sourceCount; source++)
      isFed[source] = Number(circuit.launches[source] && steady[source] === X && (mayFork || direction[source] < 0));
    for (let node = circuit.sourceCount; node < circuit.nodeCount; node++) {
      let oscillating = 0;
      for (let edge = start[node]; edge < start[node + 1]; edge++) oscillating += Number(direction[items[edge]] >= 0);
      for (let edge = start[node]; edge < start[node + 1]; edge++) {
        const isSideInput =
          lastStep[node] >= 0 ? lastStep[node] >> 2 !== edge : oscillating > Number(direction[items[edge]] >= 0);
        edges[edge] = Number(steady[node] !== X || !isFed[items[edge]] || isSideInput);
        isFed[node] |= edges[edge] ^ 1;
      }
    }
    this.leadsOn = new Uint8Array(circuit.nodeCount).fill(1, circuit.firstEndpoint);
    for (let edge = items.length - 1; edge >= 0; edge--) {
      edges[edge] |= this.leadsOn[circuit.edgeGate[edge]] ^ 1;
      this.leadsOn[items[edge]] |= edges[edge] ^ 1;
    }
  }

  /** Keeps a search off these lines, and leads it along the most pins that are wanted and the fewest that are not. */
  steering(isWanted: (pin: number) => boolean): Pick<PathQuery, 'avoids' | 'worth'> {
    const { edges, circuit } = this;
    const { edgeGate, edgePin, fanin } = circuit;
    const gains = new Float32Array(edges.length);
    const behind = new Float32Array(circuit.nodeCount).fill(-Infinity, circuit.sourceCount);
    const ahead = new Float32Array(circuit.nodeCount).fill(-Infinity, 0, circuit.firstEndpoint);
    for (let edge = 0; edge < edges.length; edge++) {
      gains[edge] = edges[edge] ? -Infinity : edgePin[edge] >= 0 && isWanted(edgePin[edge]) ? 1 : -DETOUR;
      behind[edgeGate[edge]] = Math.max(behind[edgeGate[edge]], behind[fanin.items[edge]] + gains[edge]);
    }
    for (let edge = edges.length - 1; edge >= 0; edge--)
      ahead[fanin.items[edge]] = Math.max(ahead[fanin.items[edge]], ahead[edgeGate[edge]] + gains[edge]);
    return {
      avoids: (step) => edges[step >> 2] === 1,
      worth: (step, isForward) => gains[step >> 2] + (isForward ? ahead[edgeGate[step >> 2]] : behind[fanin.items[step >> 2]]),
    };
  }

  has(pin: number): boolean {
    const { start, items } = this.circuit.pinEdges;
    const node = this.circuit.nodeDrivenBy(pin);
    if (node >= 0) return !this.leadsOn[node];
    for (let at = start[pin]; at < start[pin + 1]; at++) if (!this.edges[items[at]]) return false;
    return true;
  }
}
