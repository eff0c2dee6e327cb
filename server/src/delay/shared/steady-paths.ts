import { X } from '../../base/logic.js';
import type { Gate } from '../../sim/gate.js';
import { INPUTS, type TimedCircuit } from './circuit.js';
import type { DelaySession } from './delay-session.js';
import type { Path, PathSearch } from './path-search.js';
import type { Pair } from './timed-simulator.js';

/**
 * The paths that two vectors sensitize with steady side inputs, found by simulation with every changing source unknown.
 * A gate that follows one input whatever the others do can follow no second one, so at most one path leads to each node.
 */
export class SteadyPaths {
  /** By node: its value if no changing source can affect it, and else unknown. */
  readonly steady: Uint8Array;
  /** By node: the direction in which its path changes it, or -1 if it has none. */
  readonly direction: Int8Array;
  /** By node that has a path: its last step, or -1 at a source. */
  readonly lastStep: Int32Array;

  constructor(
    private readonly circuit: TimedCircuit,
    private readonly pair: Pair,
  ) {
    const { first, second } = pair;
    const { start, items } = circuit.fanin;
    const steady = (this.steady = circuit.evaluate(first.map((value, source) => (value === second[source] ? value : X))));
    const direction = (this.direction = new Int8Array(circuit.nodeCount).fill(-1));
    this.lastStep = new Int32Array(circuit.nodeCount).fill(-1);
    for (let source = 0; source < circuit.sourceCount; source++)
      if (circuit.launches[source] && first[source] + second[source] === 1) direction[source] = first[source];
    for (let node = circuit.sourceCount; node < circuit.nodeCount; node++) {
      for (let edge = start[node]; steady[node] === X && edge < start[node + 1]; edge++) {
        const into = direction[items[edge]];
        const inverts = into < 0 ? -1 : senseOf(circuit, edge, steady);
        const step = edge * 4 + into * 2 + (into ^ inverts);
        if (inverts < 0 || !circuit.isPossible[step]) continue;
        direction[node] = step & 1;
        this.lastStep[node] = step;
      }
    }
  }

  /** Those that end at an observed endpoint. */
  paths(): Path[] {
    return this.circuit.endpoints.flatMap(({ node }, index) =>
      this.pair.observed[index] && this.direction[node] >= 0 ? this.pathTo(node) : [],
    );
  }

  pathTo(end: number): Path {
    const { circuit, lastStep } = this;
    const steps: number[] = [];
    let node = end;
    for (; lastStep[node] >= 0; node = circuit.fanin.items[lastStep[node] >> 2]) steps.push(lastStep[node]);
    const launch = circuit.launch[node * 2 + this.direction[node]];
    return { steps: steps.reverse(), length: steps.reduce((time, step) => time + circuit.delay[step], launch) };
  }
}

/** 0 if a gate follows one of its edges under these values of the nodes, 1 if it inverts it, and else -1. */
function senseOf({ fanin, edgeGate, gates }: TimedCircuit, edge: number, values: Uint8Array): number {
  const node = edgeGate[edge];
  const first = fanin.start[node];
  for (let other = first; other < fanin.start[node + 1]; other++) INPUTS[other - first] = values[fanin.items[other]];
  INPUTS[edge - first] = 0;
  const low = (gates[node] as Gate).valueOf(INPUTS);
  INPUTS[edge - first] = 1;
  return low + (gates[node] as Gate).valueOf(INPUTS) === 1 ? low : -1;
}

export function sourceOf({ fanin }: TimedCircuit, { steps }: Path): number {
  return fanin.items[steps[0] >> 2];
}

/** As an index of the circuit's endpoints. */
export function endpointOf({ edgeGate, firstEndpoint }: TimedCircuit, { steps }: Path): number {
  return edgeGate[steps[steps.length - 1] >> 2] - firstEndpoint;
}

/** Some path through a transition fault, whatever its length, for when a search has run out. It empties the cube. */
export function anySteadyPath(delay: DelaySession, search: PathSearch, fault: number, also: number[] = []): Path | undefined {
  const { engine } = delay.session;
  const cube = search.commitAny(fault, undefined, also) ? engine.cube() : undefined;
  engine.clearCube();
  const paths = cube ? new SteadyPaths(delay.circuit, delay.pairsOf([cube])[0]).paths() : [];
  return paths.find((path) => search.faultsOn(path).includes(fault));
}
