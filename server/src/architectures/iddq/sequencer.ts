import { cached, membersOf } from '../../base/groups.js';
import { Lowering, type View } from '../../scan/capture/lowering.js';
import { supplyLevelOf } from '../../scan/capture/supplies.js';
import { racingClocks } from '../../scan/domains.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { FALSE, TRUE, UNKNOWN, type GraphBuilder } from '../../sim/gate-graph.js';
import type { CheckedCell } from './cells.js';
import type { Target } from './flow-table.js';

/** What the tester holds: whether the clocks are on, whether scan enable is, and a literal for each free input. */
export interface Levels {
  clock: number;
  shifts: number;
  free: (port: number) => number;
}

/** One change at the ports: the design before it, after it but before any flip-flop has acted, and settled. */
export interface Step {
  before: View;
  edge: View;
  after: View;
  isClockEdge: boolean;
}

/** Unrolls the design over changes of its ports, from a scan load. */
export class Sequencer {
  readonly builder: GraphBuilder;
  /** The literals of the ports after the load and after each step. -1 is for a port that is not driven. */
  readonly driven: number[][] = [];
  private readonly lowering: Lowering;
  private readonly isRacing: (state: number) => boolean;
  private view: View;

  /** `load` gives the bit that was shifted in for a place on a chain. */
  constructor(
    private readonly model: ScanModel,
    private levels: Levels,
    load: (chain: number, position: number) => number,
    lowering = newLowering(model),
  ) {
    this.lowering = lowering;
    this.builder = lowering.builder;
    const racing = racingClocks(model);
    this.isRacing = (state) => racing[state] !== 0 || model.dataInputsOf(state).some((node) => model.clocked[node]);
    const loaded = new Map<number, number>();
    model.scan.chains.forEach(({ elements }, chain) =>
      elements.forEach(({ state, position, isInverted }) => {
        if (position >= 0) loaded.set(state, load(chain, position) ^ Number(isInverted));
      }),
    );
    this.view = this.viewOf(this.portsAt(levels), (state) => loaded.get(state) ?? UNKNOWN);
  }

  step(change: Partial<Levels>): Step {
    const { lowering, builder, view: before, levels: old } = this;
    const { design, scan } = this.model;
    const levels = (this.levels = { ...old, ...change });
    const ports = this.portsAt(levels);
    const edge = this.viewOf(ports, (state) => this.stateIn(before, state));
    const after = this.viewOf(ports, (state) => {
      const { kind, clock, next } = design.elementOf(state);
      const cell = design.stateCell[state];
      if (kind === 'latch') return this.stateIn(edge, state);
      if (!scan.isOnChain[state]) return UNKNOWN;
      const fires = builder.and(lowering.evaluate(before, cell, clock) ^ 1, lowering.evaluate(edge, cell, clock));
      if (fires === FALSE) return this.stateIn(edge, state);
      // Shifting is safe between clocks, by the chain rules.
      const data = !levels.shifts && this.isRacing(state) ? UNKNOWN : lowering.evaluate(before, cell, next);
      return builder.mux(fires, data, this.stateIn(edge, state));
    });
    this.view = after;
    return { before, edge, after, isClockEdge: levels.clock !== old.clock };
  }

  /** Passes some states through buffers, where faults can be put, and returns those. */
  expose(states: number[]): number[] {
    const { view } = this;
    const buffers = new Map(states.map((state) => [state, this.builder.buffer(this.stateIn(view, state))]));
    this.view = this.viewOf(this.driven[this.driven.length - 1], (state) => buffers.get(state) ?? this.stateIn(view, state));
    return [...buffers.values()];
  }

  /** By port: what the tester should see now. */
  outputs(): number[] {
    const { design, measuredPorts } = this.model;
    const isMeasured = new Set(measuredPorts);
    return this.driven[this.driven.length - 1].map((literal, port) =>
      literal < 0 && isMeasured.has(port) ? this.lowering.valueOf(this.view, design.ports[port].net) : UNKNOWN,
    );
  }

  /** By chain and position: the bit that would now be shifted out. */
  unload(): number[][] {
    const { design, scan } = this.model;
    return scan.chains.map(({ elements, length, isInverted }) => {
      const bits = new Array<number>(length).fill(UNKNOWN);
      // Of two flip-flops that share a bit, the first is overwritten before the tester sees it.
      for (const element of elements.filter(({ state }) => design.elementOf(state).kind === 'flip-flop'))
        bits[element.position] = this.stateIn(this.view, element.state) ^ Number(element.isInverted !== isInverted);
      return bits;
    });
  }

  /**
   * For each target of a cell, the literals that must all be true for a step to earn it, or undefined if it cannot. The other
   * inputs must stand still, except that data may change in answer to a clock edge; that earns the change of data alone.
   */
  conditionsOf({ before, edge, after, isClockEdge }: Step, { state, table, inputs }: CheckedCell): (number[] | undefined)[] {
    const { lowering } = this;
    const { design } = this.model;
    const [from, to] = [before, after].map((view) => inputs.map((input) => lowering.valueOf(view, input >> 1) ^ (input & 1)));
    const { kind, clear, preset } = design.elementOf(state);
    const isFree = [clear, preset].flatMap((control) =>
      control ? [before, after].map((view) => lowering.evaluate(view, design.stateCell[state], control) ^ 1) : [],
    );
    const early = this.stateIn(before, state);
    const middle = isClockEdge ? this.stateIn(kind === 'latch' ? edge : after, state) : early;
    const is = (literal: number, level: number): number => literal ^ 1 ^ (level & 1);
    return table.targets.map(({ levels, q, input }: Target) => {
      const wanted = new Set([...isFree, is(input ? middle : early, q)]);
      inputs.forEach((_, pin) => {
        if (pin || !input || !isClockEdge) wanted.add(is(from[pin], levels >> pin));
        wanted.add(is(to[pin], (levels >> pin) ^ Number(pin === input)));
      });
      const literals = [...wanted].filter((literal) => literal !== TRUE);
      const isImpossible = literals.some(
        (literal) => literal === FALSE || (literal >> 1 !== UNKNOWN >> 1 && wanted.has(literal ^ 1)),
      );
      return isImpossible ? undefined : literals;
    });
  }

  private stateIn(view: View, state: number): number {
    return this.lowering.valueOf(view, this.model.design.netCount + state);
  }

  private portsAt({ clock, shifts, free }: Levels): number[] {
    const { design, setup } = this.model;
    const held = new Map([
      ...[...setup.constants, ...setup.resets].map(({ net, value }) => [net, value] as const),
      ...setup.scanEnables.map(({ net, value }) => [net, value ^ 1 ^ shifts] as const),
      ...setup.clocks.map(({ net, value }) => [net, value ^ clock] as const),
    ]);
    const ports = design.ports.map(({ direction, net }, port) => {
      const isDrivenInside = membersOf(design.drivers, net).some((pin) => pin !== port && setup.base.isDriving(pin) !== 0);
      if (direction === 'output' || (direction === 'inout' && isDrivenInside)) return -1;
      const level = held.get(net) ?? supplyLevelOf(design, port);
      return level === undefined ? free(port) : level ? TRUE : FALSE;
    });
    this.driven.push(ports);
    return ports;
  }

  private viewOf(ports: number[], stored: (state: number) => number): View {
    const { design, setup } = this.model;
    const internal = new Map(
      setup.constants.flatMap(({ net, value }) => (design.portOf(net) < 0 ? [[net, value ? TRUE : FALSE] as const] : [])),
    );
    const known = new Map<number, number>();
    return {
      isFaulty: false,
      port: (port) => ports[port],
      stored: (state) => cached(known, state, () => stored(state)),
      isFrozen: () => false,
      unknown: () => UNKNOWN,
      override: (net) => internal.get(net) ?? -1,
    };
  }
}

export function newLowering({ setup, design }: ScanModel): Lowering {
  return new Lowering(setup.base, new Uint8Array(design.pinNet.length));
}
