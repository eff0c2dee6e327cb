// Sets and resets that can change within a cycle, because a register or a clock reaches them.
import { orderNodes } from '../../base/graph.js';
import { membersOf, type Groups } from '../../base/groups.js';
import { structuralFanin } from '../../netlist/structure.js';
import { FALSE, TRUE, UNKNOWN } from '../../sim/gate-graph.js';
import type { ScanModel } from '../scan-model.js';
import type { Lowering, View } from './lowering.js';
import { supplyLevelOf } from './supplies.js';

export class InternalResets {
  /** By state: whether a register or a clock reaches its set or reset. `isLive` leaves out the ways that test constants block. */
  readonly isReached: Uint8Array;
  readonly isLive: Uint8Array;

  constructor(
    private readonly scan: ScanModel,
    private readonly lowering: Lowering,
  ) {
    ({ isReached: this.isReached, isLive: this.isLive } = findReached(scan));
  }

  /** The design as shifting leaves it or, after `previous`, as shifting finds it. */
  inShift(stored: (state: number) => number, previous?: View): View {
    const { design, setup, scan } = this.scan;
    const internal = new Map(
      setup.constants.filter(({ net }) => design.portOf(net) < 0).map(({ net, value }) => [net, value ? TRUE : FALSE]),
    );
    const port = (index: number): number => {
      const { net, direction } = design.ports[index];
      const level =
        setup.clocks.find((clock) => clock.net === net)?.value ?? setup.shift.held.get(net) ?? supplyLevelOf(design, index);
      return direction !== 'input' ? -1 : scan.chains.some(({ scanIn }) => scanIn === index) ? UNKNOWN : level ? TRUE : FALSE;
    };
    return {
      isFaulty: previous?.isFaulty ?? false,
      port,
      stored,
      isFrozen: (state) => !previous || !this.isLive[state],
      unknown: () => UNKNOWN,
      override: (net) => (internal.size ? (internal.get(net) ?? -1) : -1),
    };
  }

  /** Without scan there is no shifting to come from, and resets are taken to be as insertion would leave them. */
  reachedFrom(from: View, view: View): View {
    const way = passage(this.lowering, from, view);
    return Object.assign(view, {
      passageOf: (state: number) => (this.isLive[state] && this.scan.scan.hasScan ? way : undefined),
    });
  }

  /** A set or reset that the edge itself ends is still active at that edge. One that stays needs no gate here. */
  unlessReset(view: View, state: number, edge: number): number {
    return this.isReached[state] ? this.lowering.builder.and(edge, this.isFree(view, state)) : edge;
  }

  isFree(view: View, state: number): number {
    const { lowering, scan } = this;
    const { clear, preset } = scan.design.elementOf(state);
    const controls = [clear, preset].map((control) =>
      control ? lowering.evaluate(view, scan.design.stateCell[state], control) : FALSE,
    );
    return lowering.builder.some(controls) ^ 1;
  }
}

function findReached(model: ScanModel): { isReached: Uint8Array; isLive: Uint8Array } {
  const { design, clocked, setup } = model;
  const controlsOf = (state: number): number[] => {
    const { clear, preset } = design.elementOf(state);
    return [...(clear?.variables ?? []), ...(preset?.variables ?? [])].map((each) =>
      design.nodeOf(design.stateCell[state], each),
    );
  };
  const marked = (states: number[], faninOf: () => Groups): Uint8Array => {
    const marks = new Uint8Array(design.stateCount);
    if (!states.length) return marks;
    const fanin = faninOf();
    const { order, cycles } = orderNodes(fanin);
    const moves = Uint8Array.from(clocked, (isClocked, node) => Number(isClocked || node >= design.netCount));
    for (const cycle of cycles) for (const node of cycle) moves[node] = 1;
    for (const node of order) moves[node] ||= Number(membersOf(fanin, node).some((input) => moves[input]));
    for (const state of states) marks[state] = Number(controlsOf(state).some((node) => moves[node]));
    return marks;
  };
  const candidates = model
    .flipFlops()
    .filter((state) => controlsOf(state).some((node) => clocked[node] || design.portOf(node) < 0));
  const isReached = marked(candidates, () => structuralFanin(design));
  return {
    isReached,
    isLive: marked(
      candidates.filter((state) => isReached[state]),
      () => setup.capture.fanin,
    ),
  };
}

/** The design on its way from one view to the next: whatever changes is unknown, so a set or reset that may pulse is too. */
function passage(lowering: Lowering, from: View, to: View): View {
  const {
    builder,
    design: { netCount },
  } = lowering;
  return {
    ...to,
    port: (port) => (from.port(port) < 0 || to.port(port) < 0 ? -1 : builder.agreement(from.port(port), to.port(port))),
    stored: (state) =>
      [from, to].reduce((value, view) => builder.agreement(value, lowering.valueOf(view, netCount + state)), to.stored(state)),
    isFrozen: () => true,
    passageOf: undefined,
  };
}
