import { reachable } from '../../base/graph.js';
import { membersOf } from '../../base/groups.js';
import { quoted } from '../../base/text.js';
import { InputError, type SourceFile } from '../../formats/source.js';
import type { Design } from '../../netlist/design.js';
import { findNet } from '../../netlist/lookup.js';
import type { DelaySession } from '../shared/delay-session.js';

/** An open in a cell slows one edge of its output, an open in a wire both edges at one load, and a bridge one edge of either net. */
export interface Site {
  kind: 'slow-to-rise' | 'slow-to-fall' | 'wire' | 'bridge';
  /** For a bridge, the driver of its first net. */
  pin: number;
  /** Of its longest path: no test at the system's clock shows a smaller defect. */
  slack: number;
  /** The nets of a bridge. */
  nets?: number[];
}

/** Those on a timed path whose slack is at least a share of the period. */
export function openSites({ circuit: { design }, session, timing, period }: DelaySession, leastSlack: number): Site[] {
  const { slack } = timing.setup;
  const sites: Site[] = [];
  for (let net = 0; net < design.netCount; net++) {
    for (const pin of membersOf(design.drivers, net))
      sites.push({ kind: 'slow-to-rise', pin, slack: slack[pin * 2] }, { kind: 'slow-to-fall', pin, slack: slack[pin * 2 + 1] });
    for (const pin of membersOf(design.loads, net))
      sites.push({ kind: 'wire', pin, slack: Math.min(slack[pin * 2], slack[pin * 2 + 1]) });
  }
  const least = leastSlack ? leastSlack * period : -Infinity;
  return sites.filter((site) => session.faults.classOf[site.pin * 2] >= 0 && site.slack > least && site.slack < Infinity);
}

export function bridgeSite({ circuit: { design }, timing }: DelaySession, nets: number[]): Site {
  const pins = nets.map((net) => design.driverOf(net));
  const slacks = pins.flatMap((pin) => [timing.setup.slack[pin * 2], timing.setup.slack[pin * 2 + 1]]);
  return { kind: 'bridge', pin: pins[0], slack: Math.min(...slacks), nets };
}

/** Whether one net of a bridge depends on the other. Such a bridge can oscillate or latch, which no delay models. */
export function hasFeedback({ circuit: { fanin, nodeOf } }: DelaySession, nets: number[]): boolean {
  const [a, b] = nets.map((net) => nodeOf[net]);
  return a >= 0 && b >= 0 && reachable(fanin, [Math.max(a, b)])[Math.min(a, b)] === 1;
}

/** Two net names on each line. A line that starts with `#` is a comment. */
export function readBridges(file: SourceFile, design: Design): number[][] {
  return Array.from(file.text.matchAll(/^[ \t]*[^#\s].*/gm), ({ 0: line, index }) => {
    const refuse = (message: string): never => {
      throw new InputError(message, file.span(index, index + line.length));
    };
    const nets = line
      .trim()
      .split(/\s+/)
      .map((name) => {
        const net = findNet(design, name);
        return net >= 0 && design.driverOf(net) >= 0 ? net : refuse(`${quoted(name)} is not a driven net of this design`);
      });
    return nets.length === 2 && nets[0] !== nets[1] ? nets : refuse('A bridge is the names of two different nets');
  });
}
