// Fault sites as the literature counts them, so that figures can be set beside published ones.
import { membersOf, sizeOf } from '../../base/groups.js';
import type { DelaySession } from './delay-session.js';

export interface Line {
  /** The driver of a stem, and else the load. */
  pin: number;
  kind: 'stem' | 'branch' | 'endpoint';
}

/** Every input and gate output, and every branch of a net that has several loads. */
export function linesOf({ circuit: { design }, session }: DelaySession): Line[] {
  const lines: Line[] = [];
  for (let net = 0; net < design.netCount; net++) {
    for (const pin of membersOf(design.drivers, net)) lines.push({ pin, kind: 'stem' });
    if (sizeOf(design.loads, net) > 1) for (const pin of membersOf(design.loads, net)) lines.push({ pin, kind: 'branch' });
  }
  return lines.filter(({ pin }) => session.faults.classOf[pin * 2] >= 0);
}

/** The outputs, and the pins that flip-flops capture. */
export function endpointLinesOf({ circuit, session }: DelaySession): Line[] {
  const lines: Line[] = [];
  for (let edge = circuit.fanin.start[circuit.firstEndpoint]; edge < circuit.edgePin.length; edge++) {
    const pin = circuit.edgePin[edge];
    if (circuit.isPossible.subarray(edge * 4, edge * 4 + 4).includes(1) && session.faults.classOf[pin * 2] >= 0)
      lines.push({ pin, kind: 'endpoint' });
  }
  return lines;
}
