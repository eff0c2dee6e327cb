import { membersOf } from '../../base/groups.js';
import type { TimedCircuit } from '../shared/circuit.js';
import type { Path } from '../shared/path-search.js';
import { sourceOf } from '../shared/steady-paths.js';

/** Numbers the structural paths from 0 without listing them: a path's number is the sum of the labels along it. */
export class PathNumbers {
  readonly count: bigint;
  private readonly edgeLabels: bigint[];
  private readonly sourceLabels: bigint[] = [];

  constructor(private readonly circuit: TimedCircuit) {
    const onward = new Array<bigint>(circuit.nodeCount).fill(0n).fill(1n, circuit.firstEndpoint);
    this.edgeLabels = new Array<bigint>(circuit.edgeGate.length).fill(0n);
    for (let node = circuit.firstEndpoint - 1; node >= 0; node--) {
      for (const edge of membersOf(circuit.fanout, node)) {
        this.edgeLabels[edge] = onward[node];
        if (circuit.isPossible.subarray(edge * 4, edge * 4 + 4).includes(1)) onward[node] += onward[circuit.edgeGate[edge]];
      }
    }
    let count = 0n;
    for (let source = 0; source < circuit.sourceCount; source++) {
      this.sourceLabels.push(count);
      if (circuit.launches[source]) count += onward[source];
    }
    this.count = count;
  }

  numberOf(path: Path): bigint {
    return path.steps.reduce((sum, step) => sum + this.edgeLabels[step >> 2], this.sourceLabels[sourceOf(this.circuit, path)]);
  }
}
