import { membersOf, sizeOf } from '../../base/groups.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { netName, nodePlace } from '../../netlist/source-map.js';
import { Unsuitable } from '../shared/structure.js';
import type { Core } from './core.js';

/** Nets to cut, in topological order, so that no gate depends on more than `most` inputs and cut nets. */
export function partition(core: Core, most: number, canCut: (net: number) => boolean, monitor: Monitor): number[] {
  const { design, fanin, gates, isGate } = core;
  const isCut = new Uint8Array(design.netCount);
  const supports = new Array<number[]>(design.netCount).fill([]);
  const stamps = new Int32Array(design.netCount);
  let stamp = 0;
  const unionAt = (gate: number, alsoCut = -1): number[] => {
    const union: number[] = [];
    stamp++;
    for (const input of membersOf(fanin, gate)) {
      for (const net of isGate[input] && !isCut[input] && input !== alsoCut ? supports[input] : [input]) {
        if (stamps[net] !== stamp) union.push(net);
        stamps[net] = stamp;
      }
    }
    return union;
  };
  // A cut can widen a gate that was visited before, if that reaches the same inputs by another path. So passes repeat.
  for (let isSettled = false; !isSettled;) {
    stopIfCancelled(monitor);
    isSettled = true;
    for (const gate of gates) {
      while ((supports[gate] = unionAt(gate)).length > most) {
        const [best] = [...membersOf(fanin, gate)]
          .filter((net) => isGate[net] && !isCut[net] && supports[net].length > 0 && canCut(net))
          .map((net) => ({ net, size: unionAt(gate, net).length, own: supports[net].length, loads: sizeOf(design.loads, net) }))
          .sort((a, b) => a.size - b.size || b.own - a.own || b.loads - a.loads);
        if (!best)
          throw new Unsuitable(
            `${netName(design, gate)} depends on over ${most} inputs, and none of its own can be cut. Raise --max-inputs`,
            nodePlace(design, gate),
          );
        isCut[best.net] = 1;
        isSettled = false;
      }
    }
  }
  return gates.filter((net) => isCut[net]);
}
