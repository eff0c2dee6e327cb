import { membersOf, sizeOf, type Groups } from '../base/groups.js';
import { IntList } from '../base/int-list.js';
import { X } from '../base/logic.js';
import { cellName, nodeName } from '../netlist/source-map.js';
import { structuralFanin } from '../netlist/structure.js';
import type { Protocol } from '../scan/capture/protocol.js';
import type { ScanModel } from '../scan/scan-model.js';
import type { Mode } from '../sim/mode.js';
import { FaultClass } from './coverage.js';

/** What is to blame, where one part of the design is: a source of unknowns, a cell that hides what it reads, or a held net. */
export type Culprit = { kind: 'unknown' | 'constant'; node: number } | { kind: 'dead-end'; cell: number };

export interface Reason {
  text: string;
  culprit?: Culprit;
}

/** Says why a fault is not detected. The class is proved; the reason is read off the structure, and names the nearest likely cause. */
export class Reasons {
  private structure: Groups | undefined;
  private seen: Uint8Array | undefined;
  private readonly labels = new Map<string, Int32Array>();

  constructor(
    private readonly scan: ScanModel,
    private readonly protocol: Protocol,
  ) {}

  of(fault: number, faultClass: number): Reason {
    if (faultClass === FaultClass.aborted) return { text: 'the search gave up' };
    if (faultClass === FaultClass.notDetected) return { text: 'no pattern detects it' };
    return faultClass === FaultClass.undetectable ? { text: this.whyUndetectable(fault) } : this.whyUntestable(fault);
  }

  private whyUndetectable(fault: number): string {
    const { design, tied } = this.scan;
    const nets = this.netsAfter(fault >> 1);
    const used = this.spread('used', this.fanin, () =>
      design.loads.items.filter((pin) => design.typeOfPin(pin).kind !== 'logic').map((pin) => design.pinNet[pin]),
    );
    if (nets.length && nets.every((net) => used[net] < 0)) return 'unused: it reaches no output or flip-flop';
    const value = tied.values[design.pinNet[fault >> 1]];
    if (value === (fault & 1) || (value !== X && this.protocol.faultModel === 'transition')) return `tied to ${value}`;
    return this.blockerOf(tied, fault >> 1) >= 0 ? 'blocked by a tied input' : 'redundant';
  }

  private whyUntestable(fault: number): Reason {
    const { scan } = this;
    const { design } = scan;
    const { observed } = this;
    const { capture } = scan.setup;
    const pin = fault >> 1;
    const net = design.pinNet[pin];
    const nets = this.netsAfter(pin);
    const value = capture.values[net];
    if (value === (fault & 1) || (value !== X && this.protocol.faultModel === 'transition'))
      return this.held(`held at ${value} by`, net);
    const blocker = this.blockerOf(capture, pin);
    if (blocker >= 0) return this.held('blocked by', blocker);
    const unknowns = (): number[] => this.unknownSources();
    const reached = this.spread('unknown', capture.fanout, unknowns);
    if (reached[net] >= 0) return this.unknownFrom(reached[net]);
    const owner = design.pinCell[pin];
    if (!nets.length && this.isDeadEnd(owner)) return this.onlyReaches(owner);
    if (value === X && nets.length && nets.every((each) => !observed[each])) {
      const ends = this.spread('ends', this.fanin, () => this.deadEndNets());
      const end = nets.map((each) => ends[each]).find((each) => each >= 0);
      const reader =
        end === undefined
          ? undefined
          : membersOf(design.loads, end).find(
              (load) => this.isDeadEnd(design.pinCell[load]) || this.blockerOf(capture, load) >= 0,
            );
      if (reader !== undefined)
        return this.isDeadEnd(design.pinCell[reader])
          ? this.onlyReaches(design.pinCell[reader])
          : this.held('blocked by', this.blockerOf(capture, reader));
    }
    if (design.typeOfPin(pin).pins.some(({ disable }) => disable)) return { text: 'it only makes a bus float or fight' };
    const meets = this.spread('meets', capture.fanin, () => [...reached.keys()].filter((node) => reached[node] >= 0));
    const meeting = [net, ...nets].map((each) => meets[each]).find((each) => each >= 0);
    if (meeting !== undefined) return this.unknownFrom(reached[meeting]);
    return {
      text:
        this.protocol.faultModel === 'transition'
          ? 'no launch both makes the transition and shows it'
          : 'no test exists under the test set-up',
    };
  }

  private unknownFrom(node: number): Reason {
    return { text: `X from ${this.sourceName(node)}`, culprit: { kind: 'unknown', node } };
  }

  private onlyReaches(cell: number): Reason {
    return { text: `only reaches ${this.cellPhrase(cell)}`, culprit: { kind: 'dead-end', cell } };
  }

  /** What has a live path to an observe point within the cycles of a pattern. */
  private get observed(): Uint8Array {
    const { scan, protocol } = this;
    return (this.seen ??=
      protocol.depth > 1
        ? scan.observed
        : scan.setup.capture.coneOf(scan.observePoints(), (state) => scan.idle.isTransparent(state)));
  }

  private get fanin(): Groups {
    return (this.structure ??= structuralFanin(this.scan.design));
  }

  /** The nets that a fault on a pin changes first. None for an input of a register, a black box or a port. */
  private netsAfter(pin: number): number[] {
    const { design } = this.scan;
    const cell = design.pinCell[pin];
    if (design.definitionOf(pin).direction !== 'input') return [design.pinNet[pin]];
    return design.typeOf(cell).kind === 'logic'
      ? design.typeOf(cell).pins.flatMap((each, index) => (each.function ? design.pinNet[design.firstPin[cell] + index] : []))
      : [];
  }

  /** A fixed net of the same cell that cuts an input pin off, or -1. */
  private blockerOf(mode: Mode, pin: number): number {
    const { design } = mode;
    const cell = design.pinCell[pin];
    const variable = pin - design.firstPin[cell];
    const { pins, states } = design.typeOf(cell);
    const readers = [...pins.map((each) => each.function), ...states.map(({ next }) => next)].filter((each) =>
      each?.variables.includes(variable),
    );
    const isCut = readers.every(
      (each) =>
        each &&
        !each
          .restrict(each.variables.map((other) => (other === variable ? X : mode.values[design.nodeOf(cell, other)])))
          .live.includes(variable),
    );
    const fixed = readers
      .flatMap((each) => each?.variables ?? [])
      .find((other) => other !== variable && mode.values[design.nodeOf(cell, other)] !== X);
    return isCut && fixed !== undefined ? design.nodeOf(cell, fixed) : -1;
  }

  private isDeadEnd(cell: number): boolean {
    const { design, mustShift, measuredPorts } = this.scan;
    const { kind } = design.typeOf(cell);
    return kind === 'port'
      ? design.ports[cell].direction === 'output' && !measuredPorts.includes(cell)
      : kind !== 'logic' && kind !== 'clock-gate' && !(kind === 'flip-flop' && mustShift[design.firstState[cell]]);
  }

  private deadEndNets(): number[] {
    const { design, setup } = this.scan;
    const { observed } = this;
    const isEnd = (pin: number): boolean =>
      !observed[design.pinNet[pin]] && (this.isDeadEnd(design.pinCell[pin]) || this.blockerOf(setup.capture, pin) >= 0);
    return Array.from(design.loads.items.filter(isEnd), (pin) => design.pinNet[pin]);
  }

  private unknownSources(): number[] {
    const { design, mustShift, idle, setup } = this.scan;
    const sources: number[] = [];
    for (let node = 0; node < design.nodeCount; node++) {
      if (setup.capture.values[node] !== X) continue;
      const state = node - design.netCount;
      const driver = design.driverOf(node);
      const isUnknown =
        state >= 0
          ? !mustShift[state] && !idle.isTransparent(state)
          : driver < 0
            ? sizeOf(design.loads, node) > 0
            : /black-box|literal/.test(design.typeOfPin(driver).kind);
      if (isUnknown) sources.push(node);
    }
    return sources;
  }

  sourceName(node: number): string {
    const { design } = this.scan;
    if (node >= design.netCount) return this.cellPhrase(design.stateCell[node - design.netCount]);
    return design.driverOf(node) < 0
      ? `the undriven net ${nodeName(design, node)}`
      : this.cellPhrase(design.pinCell[design.driverOf(node)]);
  }

  cellPhrase(cell: number): string {
    const { design } = this.scan;
    const { kind, name } = design.typeOf(cell);
    if (kind === 'literal') return `the literal ${name}`;
    return `the ${{ port: 'masked output', 'black-box': 'black box', 'flip-flop': 'unscanned flip-flop' }[kind as string] ?? kind} ${cellName(design, cell)}`;
  }

  private held(phrase: string, node: number): Reason {
    const { capture } = this.scan.setup;
    const origin = capture.whyFixed(node).at(-1) ?? node;
    if (!capture.held.has(origin)) return { text: `${phrase} a tie` };
    return {
      text: `${phrase} ${nodeName(this.scan.design, origin)}=${capture.values[origin]}`,
      culprit: { kind: 'constant', node: origin },
    };
  }

  /** Labels each node with the nearest seed that leads to it in a graph, or -1. */
  private spread(key: string, graph: Groups, seeds: () => Iterable<number>): Int32Array {
    const known = this.labels.get(key);
    if (known) return known;
    const labels = new Int32Array(this.scan.design.nodeCount).fill(-1);
    const queue = new IntList();
    for (const seed of seeds()) queue.push((labels[seed] = seed));
    for (let head = 0; head < queue.length; head++) {
      const node = queue.get(head);
      for (let edge = graph.start[node]; edge < graph.start[node + 1]; edge++) {
        if (labels[graph.items[edge]] >= 0) continue;
        labels[graph.items[edge]] = labels[node];
        queue.push(graph.items[edge]);
      }
    }
    this.labels.set(key, labels);
    return labels;
  }
}
