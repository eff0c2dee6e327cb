import type { Bit } from '../base/logic.js';
import type { Problem, Span } from '../formats/source.js';
import type { ScanModel } from '../scan/scan-model.js';

/** A value for each corner. */
export type Spread = number[];

/** A clock edge is `clock << 1 | edge`. All times are in ns. */
export interface Clock {
  name: string;
  period: number;
  /** When it rises and when it falls. */
  waveform: number[];
  /** The pins and ports that it starts at. A virtual clock has none. */
  sources: number[];
  /** For a generated clock. */
  master?: number;
  isPropagated: boolean;
  /** Before its source; and from there on, while it is ideal. */
  sourceLatency: Spread;
  latency: Spread;
  /** The early corner is for hold. */
  uncertainty: Spread;
  slew: Spread;
}

/** When a port's signal comes after a clock edge, or is needed before one. */
export interface PortDelay {
  vertex: number;
  corner: number;
  clockEdge: number;
  value: number;
}

export interface Points {
  vertices: Set<number>;
  clockEdges: Set<number>;
}

export interface Exception {
  kind: 'false' | 'delay' | 'multicycle';
  /** Whether it applies to hold, and to setup. */
  corners: boolean[];
  /** The delay, or the number of cycles. */
  value: number;
  /** Whether cycles are those of the launching clock. */
  countsLaunches: boolean;
  from: Points | undefined;
  through: Set<number>[];
  to: Points | undefined;
  at: Span;
}

export interface Constraints {
  clocks: Clock[];
  /** Whether the clocks are assumed. Every register is then taken to have one, whether or not it can be traced. */
  isAssumed: boolean;
  inputDelays: PortDelay[];
  outputDelays: PortDelay[];
  exceptions: Exception[];
  /** Pairs of clocks that no path between is timed, as "launch capture". */
  unrelated: Set<string>;
  /** By the same key. */
  crossUncertainty: Map<string, Spread>;
  /** By register clock pin, in place of an ideal clock's own. */
  pinLatency: Map<number, Spread>;
  constants: Map<number, Bit>;
  /** Pins that nothing is timed through, and pairs "from to" of pins. */
  disabled: Set<number | string>;
  /** By net, in pF. */
  loads: Map<number, Spread>;
  /** By the vertex of an input. */
  inputSlews: Map<number, Spread>;
  derate: Spread;
  wireLoad: string | undefined;
  warnings: Problem[];
}

export function noConstraints(): Constraints {
  return {
    clocks: [],
    isAssumed: false,
    inputDelays: [],
    outputDelays: [],
    exceptions: [],
    unrelated: new Set(),
    crossUncertainty: new Map(),
    pinLatency: new Map(),
    constants: new Map(),
    disabled: new Set(),
    loads: new Map(),
    inputSlews: new Map(),
    derate: [1, 1],
    wireLoad: undefined,
    warnings: [],
  };
}

export function idealClock(name: string, period: number, sources: number[], waveform = [0, period / 2]): Clock {
  const [sourceLatency, latency, uncertainty, slew] = [0, 1, 2, 3].map(() => [0, 0]);
  return { name, period, waveform, sources, isPropagated: false, sourceLatency, latency, uncertainty, slew };
}

/** For a design that states no clock: one, of period 1, on all its test clocks, which also times every port. */
export function assumeClock(constraints: Constraints, { design, setup }: ScanModel): void {
  const sources = setup.clocks.map(({ net }) => design.portOf(net));
  constraints.clocks.push(idealClock(setup.clocks.length === 1 ? setup.clocks[0].name : 'clock', 1, sources));
  constraints.isAssumed = true;
  design.ports.forEach(({ direction }, port) => {
    for (let index = 0; index < 4 && !sources.includes(port); index++) {
      const delay = { vertex: port * 2 + (index >> 1), corner: index & 1, clockEdge: 0, value: 0 };
      if (direction !== 'output') constraints.inputDelays.push(delay);
      if (direction !== 'input') constraints.outputDelays.push(delay);
    }
  });
}

export function scaleClocks({ clocks }: Constraints, factor: number): void {
  for (const clock of clocks)
    Object.assign(clock, { period: clock.period * factor, waveform: clock.waveform.map((time) => time * factor) });
}
