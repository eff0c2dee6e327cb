import { cached, indices, membersOf } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import { stateName } from '../../netlist/source-map.js';
import type { ChainElement } from '../chains.js';
import { clockBit, racingClocks } from '../domains.js';
import type { ScanModel } from '../scan-model.js';
import { FALSE, TRUE, UNKNOWN, type GraphBuilder } from '../../sim/gate-graph.js';
import type { Circuit } from '../../sim/simulator.js';
import { InternalResets } from './internal-resets.js';
import { Lowering, type View } from './lowering.js';
import { cycleCount, isShiftCycle, type Column, type Protocol } from './protocol.js';
import { supplyLevelOf } from './supplies.js';

/** What happens between loading a pattern and unloading it, as one combinational circuit. */
export interface TestModel {
  protocol: Protocol;
  circuit: Circuit;
  /** One for each input of the circuit. */
  inputs: Column[];
  /** For each input, X or the value that a random pattern should usually give it. */
  usual: Uint8Array;
  outputs: Column[];
  outputLiterals: number[];
  /** For each cycle, the literal that is driven on each port (-1 for none) and the literal that pulses each clock. */
  cycles: { ports: number[]; pulses: number[] }[];
  /** For each chain, its bits from the scan-in on. A design without scan has one chain of all its flip-flops. */
  chains: ChainBit[][];
  /** The literal of each net in the first cycle, if they were asked for. */
  netLiterals: number[];
  /** The literals that an extension asked for. */
  extra: Record<string, number[]>;
}

/** Adds logic of its own to the model, and names the literals that it wants to read or to solve for. */
export type Extension = (cycles: LastCycles) => Record<string, number[]>;

export interface LastCycles {
  builder: GraphBuilder;
  /** A node of the design in the last cycle but one (0) or in the last (1), before the clocks pulse. */
  valueOf(vector: number, node: number): number;
  /** Whether the tester compares an output in the last cycle; or sees what a flip-flop's data input had in it. */
  measures(port: number): number;
  captures(state: number): number;
}

/** `input` and `output` are columns. They hold the scan cell's state, which `isInverted` relates to the bit shifted in. */
export interface ChainBit {
  input: number;
  output: number;
  isInverted: boolean;
}

/** `faults` lists the faults to model, with -1 for one to leave out. */
export function buildTestModel(
  scan: ScanModel,
  protocol: Protocol,
  faults: Int32Array,
  { keepsNets = false, extension }: { keepsNets?: boolean; extension?: Extension } = {},
): TestModel {
  return new Unroller(scan, protocol, faults).build(keepsNets, extension);
}

export function pinsWithFaults(pinCount: number, faults: Int32Array): Uint8Array {
  const marks = new Uint8Array(pinCount);
  for (let index = 0; index < faults.length; index++) if (faults[index] >= 0) marks[faults[index] >> 1] = 1;
  return marks;
}

/** The instants of a cycle: before the pulse, at its leading edge, during it, at its trailing edge, and after it. */
interface Cycle {
  ports: number[];
  pulses: number[];
  /** True unless scan enable is active. */
  isCapturing: number;
  before: View;
  leading: View;
  during: View;
  trailing: View;
  after: View;
}

class Unroller {
  private readonly lowering: Lowering;
  private readonly inputs: Column[] = [];
  private readonly usual: number[] = [];
  private readonly outputs: Column[] = [];
  private readonly outputLiterals: number[] = [];
  /** By "kind index cycle" of each output: whether the tester compares it. */
  private readonly compared = new Map<string, number>();
  private readonly racing: Int32Array;
  /** The states that each bit of each chain is held in. */
  private readonly positions: ChainElement[][][];
  private readonly isAssumed: boolean;
  private readonly resets: InternalResets;
  private readonly count: number;

  constructor(
    private readonly scan: ScanModel,
    private readonly protocol: Protocol,
    private readonly faults: Int32Array,
  ) {
    this.lowering = new Lowering(scan.setup.capture, pinsWithFaults(scan.design.pinNet.length, faults));
    this.isAssumed = !scan.scan.hasScan;
    this.racing = this.isAssumed ? new Int32Array(scan.design.stateCount) : racingClocks(scan);
    this.resets = new InternalResets(scan, this.lowering);
    this.count = cycleCount(protocol);
    this.positions = this.isAssumed
      ? [scan.scanFlipFlops.map((state, position) => [{ state, position, isInverted: false }])]
      : scan.scan.chains.map(({ elements, length }) => {
          const bits = indices(length).map((): ChainElement[] => []);
          for (const element of elements) bits[element.position]?.push(element);
          return bits;
        });
  }

  build(keepsNets: boolean, extension: Extension | undefined): TestModel {
    const { scan, protocol, lowering, count } = this;
    const { design } = scan;
    const stimuli = indices(count).reduce<Pick<Cycle, 'ports' | 'pulses'>[]>(
      (all, cycle) => [...all, this.stimulus(cycle, all.at(-1)?.ports)],
      [],
    );
    const loaded = new Int32Array(design.stateCount).fill(UNKNOWN);
    const firstBit = this.inputs.length;
    this.load(loaded, 'state', 0);
    const cycles: Cycle[] = [];
    for (const [index, stimulus] of stimuli.entries()) {
      const launched = index === count - 1 && index > 0 ? this.launchedStates(cycles[index - 1]) : undefined;
      const previous = cycles.at(-1);
      const stored = (state: number): number => {
        if (launched && launched[state] >= 0) return launched[state];
        return previous ? lowering.valueOf(previous.after, design.netCount + state) : loaded[state];
      };
      cycles.push(this.cycle(index, stimulus, stored, previous?.after ?? this.resets.inShift(stored)));
    }
    const { after } = cycles[count - 1];
    const ending = this.resets.reachedFrom(
      after,
      this.resets.inShift((state) => lowering.valueOf(after, design.netCount + state), after),
    );
    const isTransition = protocol.faultModel === 'transition';
    cycles.forEach(({ before, ports }, index) => {
      if (isTransition && (index < count - 1 || protocol.holdsInputs) && !protocol.isExternal) return;
      for (const port of scan.measuredPorts.filter((each) => ports[each] < 0)) {
        const value = lowering.atPin(before, port, lowering.valueOf(before, design.ports[port].net));
        this.observe({ kind: 'port', index: port, cycle: index, name: design.ports[port].name + cycleSuffix(index) }, value);
      }
    });
    let input = firstBit;
    const chains = this.positions.map((chain) =>
      chain.map((elements): ChainBit => {
        const cell = this.cellOf(elements);
        // Of two flip-flops that share a bit, the first is overwritten before the tester sees it.
        const last = elements.findLast(({ state }) => design.elementOf(state).kind === 'flip-flop') ?? cell;
        const value =
          this.unloaded(this.resets.isLive[last.state] ? ending : after, last.state) ^
          Number(last.isInverted !== cell.isInverted);
        const index = scan.setup.retimed.get(cell.state)?.data ?? cell.state;
        this.observe({ kind: 'state', index, cycle: count - 1, name: this.inputs[input].name }, value);
        return { input: input++, output: this.outputs.length - 1, isInverted: cell.isInverted };
      }),
    );
    const conditions = this.faults.map((fault) =>
      isTransition && fault >= 0
        ? lowering.valueOf(cycles[count - 2].before, design.pinNet[fault >> 1]) ^ (1 - (fault & 1))
        : TRUE,
    );
    const nets = indices(keepsNets ? design.netCount : 0).map((net) => lowering.valueOf(cycles[0].before, net));
    const extra = Object.entries(extension?.(this.lastCycles(cycles)) ?? {});
    const kept = [
      nets,
      ...extra.map(([, literals]) => literals),
      this.outputLiterals,
      ...stimuli.flatMap(({ ports, pulses }) => [ports, pulses]),
    ].flat();
    const { graph, faults, literalOf } = lowering.finish(this.faults, conditions, kept);
    const renumber = (literals: number[]): number[] =>
      literals.map((literal) => (literal < 0 ? -1 : literalOf[literal >> 1] ^ (literal & 1)));
    return {
      protocol,
      circuit: { graph, faults },
      inputs: this.inputs,
      usual: Uint8Array.from(this.usual),
      outputs: this.outputs,
      outputLiterals: renumber(this.outputLiterals),
      cycles: stimuli.map(({ ports, pulses }) => ({ ports: renumber(ports), pulses: renumber(pulses) })),
      chains,
      netLiterals: renumber(nets),
      extra: Object.fromEntries(extra.map(([key, literals]) => [key, renumber(literals)])),
    };
  }

  private lastCycles(cycles: Cycle[]): LastCycles {
    const { lowering, scan, count } = this;
    const last = cycles[count - 1];
    const isCompared = (key: string): number => this.compared.get(`${key} ${count - 1}`) ?? FALSE;
    return {
      builder: lowering.builder,
      valueOf: (vector, node) => lowering.valueOf(cycles[Math.max(0, count - 2 + vector)].before, node),
      measures: (port) => isCompared(`port ${port}`),
      captures: (state) => {
        const cell = scan.design.stateCell[state];
        const { next } = scan.design.elementOf(state);
        const [from, to] = scan.clockTree.isTrailing[state] ? [last.leading, last.before] : [last.before, last.leading];
        const fires = scan.clockTree.domain[state] < 0 ? TRUE : this.rises(from, to, state);
        // A race, or a change between the two edges, leaves something else in it.
        const isPlain = !this.racing[state] && (this.isAssumed || !scan.clockTree.isTrailing[state]);
        const agrees = isPlain
          ? TRUE
          : lowering.builder.xor(
              lowering.valueOf(last.after, scan.design.netCount + state),
              lowering.evaluate(last.before, cell, next),
            ) ^ 1;
        return lowering.builder.and(isCompared(`state ${state}`), fires, agrees, this.resets.isFree(last.before, state));
      },
    };
  }

  /** What the tester does in one cycle. */
  private stimulus(cycle: number, previous: number[] | undefined): Pick<Cycle, 'ports' | 'pulses'> {
    const { scan, protocol } = this;
    const { design, setup } = scan;
    const isShift = isShiftCycle(protocol, cycle) && !this.isAssumed;
    const mode = isShift ? setup.shift : setup.capture;
    const isHeld = protocol.holdsInputs && protocol.faultModel === 'transition' && cycle === this.count - 1;
    const ports = design.ports.map(({ name, direction, net }, port) => {
      const isDrivenInside =
        direction === 'inout' && membersOf(design.drivers, net).some((pin) => pin !== port && mode.isDriving(pin) !== 0);
      if (direction === 'output' || isDrivenInside) return -1;
      const clock = setup.clocks.find((each) => each.net === net);
      const held = clock?.value ?? supplyLevelOf(design, port) ?? (protocol.isExternal ? undefined : mode.held.get(net));
      if (held !== undefined) return held ? TRUE : FALSE;
      if (isHeld && previous && previous[port] >= 0) return previous[port];
      return this.input(
        { kind: 'port', index: port, cycle, name: name + cycleSuffix(cycle) },
        setup.resets.find((each) => each.net === net)?.value,
      );
    });
    // A clock that races another is the pattern's to pulse or not. The others pulse.
    const contested = scan
      .flipFlops()
      .reduce(
        (mask, state) => (this.racing[state] ? mask | this.racing[state] | clockBit(scan.clockTree.domain[state]) : mask),
        0,
      );
    const isExclusive =
      scan.settings.pulseClocks === 'one-at-a-time' && setup.clocks.length > 1 && !this.isAssumed && !protocol.isExternal;
    // A reset that fails to act shows most easily in a flip-flop that keeps what it was loaded with.
    const mayRest = protocol.faultModel === 'stuck' && setup.resets.length > 0 && !this.isAssumed;
    const pulses: number[] = [];
    setup.clocks.forEach(({ name }, index) => {
      const isFree = protocol.isExternal || (!isShift && (isExclusive || contested & clockBit(index)));
      const column: Column = { kind: 'pulse', index, cycle, name: `${name} pulse${cycleSuffix(cycle)}` };
      const pulse = isFree || mayRest ? this.input(column, isFree ? undefined : 1) : TRUE;
      pulses.push(isExclusive && !isShift ? this.lowering.builder.and(pulse, this.lowering.builder.some(pulses) ^ 1) : pulse);
    });
    return { ports, pulses };
  }

  private load(literals: Int32Array, kind: 'state' | 'launch', cycle: number): void {
    const { design, setup, scan } = this.scan;
    for (const elements of this.positions.flat()) {
      const cell = this.cellOf(elements);
      // A bit keeps the name that it had before retiming, so that patterns from then still fit.
      const named = setup.retimed.get(cell.state)?.data ?? scan.twins.get(cell.state)?.[0] ?? cell.state;
      const literal = this.input({ kind, index: cell.state, cycle, name: stateName(design, named) + cycleSuffix(cycle) });
      for (const { state, isInverted } of elements) literals[state] = literal ^ Number(isInverted !== cell.isInverted);
      const retimed = setup.retimed.get(cell.state);
      if (retimed) literals[retimed.select] = retimed.shifting ? TRUE : FALSE;
      for (const twin of scan.twins.get(cell.state) ?? []) {
        // No chain test passes through a twin, but a fault on its way in spoils what it is loaded with.
        const { live, senses } = setup.shift.residual(design.stateCell[twin], design.elementOf(twin).next);
        const [pin, inverts] = [design.firstPin[design.stateCell[twin]] + live[0], Number(senses[0] < 0)];
        literals[twin] =
          this.lowering.atPin({ isFaulty: this.protocol.faultModel === 'stuck' }, pin, literal ^ inverts) ^ inverts;
      }
    }
  }

  /** What the first shift passes on from a chain element. A shadow's bit leaves through its mux, at the slow speed of shifting. */
  private unloaded(view: View, state: number): number {
    const { lowering, scan, protocol } = this;
    const stored = (each: number): number => lowering.valueOf(view, scan.design.netCount + each);
    const retimed = scan.setup.retimed.get(state);
    if (!retimed) return stored(state);
    const { output, select, shifting, data } = retimed;
    return protocol.faultModel === 'stuck'
      ? lowering.valueOf(view, output >> 1) ^ (output & 1)
      : lowering.builder.mux(stored(select) ^ shifting, stored(data), stored(state));
  }

  /** The states that start the last cycle with something other than what the cycle before left. -1 for the rest. */
  private launchedStates(previous: Cycle): Int32Array | undefined {
    const { protocol, scan, lowering } = this;
    if (protocol.faultModel !== 'transition' || protocol.launch === 'capture') return undefined;
    const literals = new Int32Array(scan.design.stateCount).fill(-1);
    if (protocol.launch === 'enhanced') this.load(literals, 'launch', this.count - 1);
    else if (this.isAssumed) {
      scan.scanFlipFlops.forEach((state, index, chain) => {
        const name = stateName(scan.design, state) + cycleSuffix(this.count - 1);
        literals[state] = index
          ? lowering.valueOf(previous.before, scan.design.netCount + chain[index - 1])
          : this.input({ kind: 'launch', index: state, cycle: this.count - 1, name });
      });
    }
    return literals;
  }

  private cycle(
    index: number,
    { ports, pulses }: Pick<Cycle, 'ports' | 'pulses'>,
    initial: (state: number) => number,
    last: View,
  ): Cycle {
    const { scan, lowering, protocol } = this;
    const { design, setup, clockTree } = scan;
    const pulsed = [...ports];
    setup.clocks.forEach(({ net, value }, clock) => (pulsed[design.portOf(net)] = pulses[clock] ^ value));
    const isLatch = (state: number): boolean => design.elementOf(state).kind === 'latch';
    // The latch of a clock gate is closed for the whole pulse, and cannot matter when there is none.
    const isClosed = (state: number): boolean =>
      clockTree.isTrailing[state] === 1 && !!design.typeOf(design.stateCell[state]).clockGate;
    const view = (levels: number[], flipFlop: (state: number) => number, previous?: View): View => ({
      isFaulty: protocol.faultModel === 'stuck' || index === this.count - 1,
      port: (port) => levels[port],
      stored: (state) => (previous && isLatch(state) ? lowering.valueOf(previous, design.netCount + state) : flipFlop(state)),
      isFrozen: (state) => !!previous && isClosed(state),
      unknown: () => UNKNOWN,
      override: (net) => last.override(net),
    });
    const early = new Map<number, number>();
    const afterLeading = (state: number): number => cached(early, state, () => this.afterLeadingEdge(cycle, state));
    // A set or reset that has come and gone leaves its mark.
    const leftBy = (earlier: View, plain: (state: number) => number) => (state: number) =>
      this.resets.isReached[state] ? lowering.valueOf(earlier, design.netCount + state) : plain(state);
    const before = this.resets.reachedFrom(last, view(ports, initial));
    const leading = view(pulsed, leftBy(before, initial), before);
    const during = this.resets.reachedFrom(before, view(pulsed, afterLeading, leading));
    const kept = leftBy(during, afterLeading);
    const trailing = view(ports, kept, during);
    const after = this.resets.reachedFrom(
      during,
      view(ports, (state) => this.afterTrailingEdge(cycle, state, kept(state)), trailing),
    );
    const isCapturing = lowering.builder.some(setup.scanEnables.map(({ net, value }) => ports[design.portOf(net)] ^ value));
    const cycle: Cycle = { ports, pulses, isCapturing, before, leading, during, trailing, after };
    return cycle;
  }

  private afterLeadingEdge(cycle: Cycle, state: number): number {
    const { lowering, scan } = this;
    const hasClock = scan.clockTree.domain[state] >= 0;
    // Without scan, the clocks are taken to be as insertion would leave them.
    if (!hasClock) return this.isAssumed && scan.mustShift[state] ? this.data(cycle.before, cycle.before, state) : UNKNOWN;
    const fires = this.rises(cycle.before, cycle.leading, state);
    const old = (): number => lowering.valueOf(cycle.before, scan.design.netCount + state);
    if (scan.clockTree.isTrailing[state] && !this.isAssumed) return lowering.builder.unknownIf(fires, old());
    const edge = scan.clockTree.isTrailing[state] ? this.rises(cycle.leading, cycle.before, state) : fires;
    return this.capture(
      cycle,
      state,
      this.resets.unlessReset(cycle.before, state, edge),
      this.data(cycle.before, cycle.leading, state),
      old,
    );
  }

  private afterTrailingEdge(cycle: Cycle, state: number, early: number): number {
    const { builder } = this.lowering;
    if (this.scan.clockTree.domain[state] < 0 || this.isAssumed) return early;
    // A gate whose enable changes during the pulse makes an edge of its own.
    const glitch = this.rises(cycle.leading, cycle.during, state);
    const fires = this.rises(cycle.during, cycle.trailing, state);
    if (!this.scan.clockTree.isTrailing[state]) return builder.unknownIf(builder.or(glitch, fires), early);
    return builder.unknownIf(
      glitch,
      this.capture(
        cycle,
        state,
        this.resets.unlessReset(cycle.during, state, fires),
        this.data(cycle.during, cycle.trailing, state),
        () => early,
      ),
    );
  }

  private capture({ pulses, isCapturing }: Cycle, state: number, fires: number, data: number, old: () => number): number {
    const { builder } = this.lowering;
    const racing = this.racing[state];
    const own = this.scan.clockTree.domain[state];
    // Shifting is safe between clocks, by the chain rules.
    const races = racing
      ? builder.and(
          isCapturing,
          pulses[own],
          builder.some(pulses.filter((_, clock) => clock !== own && racing & clockBit(clock))),
        )
      : FALSE;
    return builder.unknownIf(races, fires === TRUE ? data : builder.mux(fires, data, old()));
  }

  /** What a flip-flop loads on the edge between two views. If the edge itself changes that, it is unknown. */
  private data(from: View, to: View, state: number): number {
    const { lowering, scan } = this;
    const cell = scan.design.stateCell[state];
    const { next } = scan.design.elementOf(state);
    const value = lowering.evaluate(from, cell, next);
    const races = from !== to && scan.dataInputsOf(state).some((node) => scan.clocked[node]);
    return races ? lowering.builder.agreement(value, lowering.evaluate(to, cell, next)) : value;
  }

  private rises(from: View, to: View, state: number): number {
    const { lowering, scan } = this;
    const cell = scan.design.stateCell[state];
    const { clock } = scan.design.elementOf(state);
    return lowering.builder.and(lowering.evaluate(from, cell, clock) ^ 1, lowering.evaluate(to, cell, clock));
  }

  private cellOf(elements: ChainElement[]): ChainElement {
    return elements.find(({ state }) => this.scan.scan.isScanCell[state]) ?? elements[0];
  }

  private input(column: Column, usual: number = X): number {
    this.inputs.push(column);
    this.usual.push(usual);
    return this.lowering.builder.input();
  }

  private observe(column: Column, value: number): void {
    const { builder } = this.lowering;
    const kind = column.kind === 'port' ? 'measure port' : 'measure state';
    this.outputs.push(column);
    this.outputLiterals.push(value);
    const isCompared = this.protocol.isExternal ? this.input({ ...column, kind }) : TRUE;
    this.compared.set(`${column.kind} ${column.index} ${column.cycle}`, isCompared);
    builder.sink(builder.and(value, isCompared));
  }
}

function cycleSuffix(cycle: number): string {
  return cycle ? ` @${cycle + 1}` : '';
}
