import { membersOf } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import { RankQueue } from '../../base/rank-queue.js';
import type { Gate } from '../../sim/gate.js';
import { INPUTS, type TimedCircuit } from '../shared/circuit.js';
import { tapOf } from '../shared/stages.js';
import { SteadyPaths } from '../shared/steady-paths.js';
import type { RingTest } from './generate.js';

/**
 * Those of some stuck-at faults that silence an observed output: with the inputs of the rings unknown, it gets a definite
 * value. A fault that only disturbs the waveform is not counted.
 */
export function silencingFaults(circuit: TimedCircuit, { pair, rings }: RingTest, faults: number[]): number[] {
  const { fanin, fanout, edgeGate, edgePin } = circuit;
  const { steady } = new SteadyPaths(circuit, pair);
  const taps = new Set(rings.flatMap(({ loop, forks }) => [loop, ...forks].map((path) => tapOf(circuit, path))));
  const values = steady.slice();
  const queue = new RankQueue(circuit.nodeCount);
  return faults.filter((fault) => {
    const [pin, stuck] = [fault >> 1, fault & 1];
    const site = circuit.nodeDrivenBy(pin);
    const changed: number[] = [];
    let isSilent = taps.has(pin);
    if (site >= 0) queue.add(site);
    else for (const edge of membersOf(circuit.pinEdges, pin)) queue.add(edgeGate[edge]);
    for (let node = queue.take(); node >= 0; node = queue.take()) {
      for (let edge = fanin.start[node]; edge < fanin.start[node + 1]; edge++)
        INPUTS[edge - fanin.start[node]] = site < 0 && edgePin[edge] === pin ? stuck : values[fanin.items[edge]];
      const value = node === site ? stuck : (circuit.gates[node] as Gate).valueOf(INPUTS);
      if (value === steady[node]) continue;
      values[node] = value;
      changed.push(node);
      for (const edge of membersOf(fanout, node)) {
        isSilent ||= value !== X && taps.has(edgePin[edge]);
        queue.add(edgeGate[edge]);
      }
    }
    for (const node of changed) values[node] = steady[node];
    return isSilent;
  });
}
