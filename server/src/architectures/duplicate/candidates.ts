// Which flip-flops may be copied, and which of their loads the copy would take.
import { reachable } from '../../base/graph.js';
import { indices, membersOf, sizeOf } from '../../base/groups.js';
import type { CellFunction } from '../../netlist/cell-function.js';
import { structuralFanin } from '../../netlist/structure.js';
import { shiftInputOf } from '../../scan/chains.js';
import { clockBit, clocksReaching } from '../../scan/domains.js';
import type { ScanModel } from '../../scan/scan-model.js';
import type { Mode } from '../../sim/mode.js';
import { countBits } from '../../sim/simulator.js';
import { outputsOf } from '../shared/flip-flop-copy.js';
import { conflictAmong, measureDemands } from './conflicts.js';

/** A load of a flip-flop in normal mode. `demands` are for a state of 0 and of 1. */
export interface Branch {
  pin: number;
  inverts: number;
  demands: number[];
}

export interface Candidate {
  state: number;
  branches: Branch[];
  conflict: number;
}

export interface Split extends Candidate {
  moved: Branch[];
  /** How many branches meet another again, and the conflict that the two flip-flops still have. */
  reconvergent: number;
  conflictAfter: number;
}

/** Cones are followed this far from a branch, and this many branches are told apart by a bit each. */
const [MOST_NODES, MOST_TRACED] = [2000, 31];

export class Candidates {
  /** In the count that conflicts are in. */
  readonly faults: number;
  private readonly demands: Float64Array;
  private readonly drivesControl: Uint8Array;
  private readonly drivesBus: Uint8Array;
  private readonly chainNodes: Set<number>;
  private readonly reach: Int32Array | undefined;

  constructor(readonly model: ScanModel) {
    const { design, setup } = model;
    ({ demands: this.demands, faults: this.faults } = measureDemands(model));
    const fanin = structuralFanin(design);
    const nodesOf = (cell: number, variables: readonly number[] = []): number[] =>
      variables.map((variable) => design.nodeOf(cell, variable));
    const controls = indices(design.stateCount).flatMap((state) => {
      const { clock, clear, preset, next } = design.elementOf(state);
      const cell = design.stateCell[state];
      return [clock, clear, preset, design.typeOf(cell).clockGate && next].flatMap((each) => nodesOf(cell, each?.variables));
    });
    const enables = design
      .cellsWhere(({ pins }) => pins.some(({ disable }) => disable))
      .flatMap((cell) => design.typeOf(cell).pins.flatMap(({ disable }) => nodesOf(cell, disable?.variables)));
    // Plain outputs that are tied together fight as soon as they disagree.
    const isContested = (net: number): boolean =>
      sizeOf(design.drivers, net) > 1 &&
      membersOf(design.drivers, net).filter((pin) => model.tied.isDriving(pin) === 1).length > 1;
    this.drivesControl = reachable(fanin, controls);
    this.drivesBus = reachable(fanin, [...enables, ...indices(design.netCount).filter(isContested)]);
    const ends = model.scan.chains.flatMap(({ elements, scanOut }) => [
      design.ports[scanOut].net,
      ...elements.map(({ state }) => shiftInputOf(setup, state) >> 1),
    ]);
    this.chainNodes = new Set(ends.flatMap((node) => setup.shift.pathTo(node)));
    this.reach = setup.clocks.length > 1 ? clocksReaching(model, () => true) : undefined;
  }

  /** Or why it is none. */
  of(state: number): Candidate | string {
    const { design, clockTree, scan, setup } = this.model;
    const node = design.netCount + state;
    if (scan.hasScan ? !scan.isScanCell[state] : !this.model.isMeantForScan(state)) return 'is not a scan cell';
    if (setup.retimed.has(state) || scan.twins.has(state)) return 'is retimed';
    if (this.drivesBus[node]) return 'reaches a tri-state enable or a net with several drivers';
    if (this.drivesControl[node]) return 'reaches a clock, a set or a reset';
    const branches = this.branchesOf(state);
    if (branches.length < 2) return 'has an output that does not branch';
    // Two flip-flops that sample a signal which is changing may settle differently.
    const inputs = this.model.dataInputsOf(state);
    const isCrossing = inputs.some((input) => (this.reach?.[input] ?? 0) & ~clockBit(clockTree.domain[state]));
    const isFromPort = inputs.length === 1 && design.portOf(setup.capture.sourceOf(inputs[0] << 1) >> 1) >= 0;
    if (isCrossing || (isFromPort && branches.some(({ pin }) => this.endsAtFlipFlop(pin))))
      return 'may be the input of a synchronizer';
    return { state, branches, conflict: conflictAmong(branches) };
  }

  /** Separates branches that reconverge, then those in conflict, and then balances the cones. */
  split(candidate: Candidate, canMove: (pin: number) => boolean): Split {
    const cones = candidate.branches.map((branch, index) => ({
      branch,
      nodes: index < MOST_TRACED ? this.coneFrom(branch.pin) : [],
    }));
    const reachedBy = new Map<number, number>();
    cones.forEach(({ nodes }, index) => nodes.forEach((node) => reachedBy.set(node, (reachedBy.get(node) ?? 0) | (1 << index))));
    const traced = cones.map(({ branch, nodes }, index) => {
      const bit = index < MOST_TRACED ? 1 << index : 0;
      return {
        branch,
        bit,
        size: nodes.length + 1,
        meets: nodes.reduce((mask, node) => mask | (reachedBy.get(node) ?? 0), 0) & ~bit,
      };
    });
    const sides = [0, 1].map(() => ({ members: new Array<Branch>(), mask: 0, size: 0, zeros: 0, ones: 0 }));
    const isFixed = ({ branch }: (typeof traced)[number]): number => Number(!canMove(branch.pin));
    for (const each of traced.toSorted((a, b) => isFixed(b) - isFixed(a) || b.size - a.size)) {
      const [zero, one] = each.branch.demands;
      const [stays, moves] = sides.map((side) => [
        countBits(each.meets & side.mask),
        Math.min(zero, side.ones) + Math.min(one, side.zeros),
        side.size,
      ]);
      const order = stays.map((cost, rank) => cost - moves[rank]).find(Boolean) ?? 0;
      const side = sides[Number(order > 0 && !isFixed(each))];
      side.members.push(each.branch);
      Object.assign(side, {
        mask: side.mask | each.bit,
        size: side.size + each.size,
        zeros: side.zeros + zero,
        ones: side.ones + one,
      });
    }
    return {
      ...candidate,
      moved: sides[1].members,
      reconvergent: traced.filter(({ meets }) => meets).length,
      conflictAfter: conflictAmong(sides[0].members) + conflictAmong(sides[1].members),
    };
  }

  /** A lone buffer or inverter is looked through. */
  private branchesOf(state: number): Branch[] {
    const { design, tied } = this.model;
    const cell = design.stateCell[state];
    let pins = outputsOf(design.typeOf(cell)).flatMap(({ index }) => this.loadsOf(design.nodeOf(cell, index)));
    while (pins.length === 1) {
      const outputs = this.outputNetsOf(pins[0]);
      if (outputs.length !== 1 || tied.stepBack(outputs[0]) >> 1 !== design.pinNet[pins[0]]) break;
      pins = this.loadsOf(outputs[0]);
    }
    return pins.flatMap((pin) => {
      const source = tied.sourceOf(design.pinNet[pin] << 1);
      const inverts = source & 1;
      return source >> 1 === design.netCount + state
        ? { pin, inverts, demands: [0, 1].map((value) => this.demands[pin * 2 + (value ^ inverts)]) }
        : [];
    });
  }

  /** The loads of a net in normal mode. The chain must stay on the flip-flop itself, so its buffers give way to their other loads. */
  private loadsOf(net: number): number[] {
    const { design, scan, setup } = this.model;
    const loads: number[] = [];
    const nets = new Set([net]);
    for (const pin of this.pinsOn(nets)) {
      const cell = design.pinCell[pin];
      const { pins, states, kind } = design.typeOf(cell);
      const isLiveIn = (mode: Mode, functions: (CellFunction | undefined)[]): boolean =>
        functions.some((each) => each && mode.residual(cell, each).live.includes(pin - design.firstPin[cell]));
      const functions = [...pins.map((each) => each.function), ...states.map(({ next }) => next)];
      const onward = this.outputNetsOf(pin).filter((output) => this.chainNodes.has(output));
      const isChained = onward.length > 0 || (states.length > 0 && scan.isOnChain[design.firstState[cell]] === 1);
      if (pin < design.ports.length) {
        if (!scan.chains.some(({ scanOut }) => scanOut === pin)) loads.push(pin);
      } else if (isChained && isLiveIn(setup.shift, functions)) {
        for (const output of onward) if (this.model.tied.stepBack(output) >= 0) nets.add(output);
      } else if (kind === 'black-box' || isLiveIn(setup.capture, functions)) loads.push(pin);
    }
    return loads;
  }

  /** It goes on to nets that are added on the way. */
  private *pinsOn(nets: Set<number>): Generator<number> {
    for (const net of nets) yield* membersOf(this.model.design.loads, net);
  }

  private outputNetsOf(pin: number): number[] {
    const { design } = this.model;
    const cell = design.pinCell[pin];
    const { kind, pins } = design.typeOf(cell);
    return kind === 'logic' ? pins.flatMap((each, index) => (each.function ? design.nodeOf(cell, index) : [])) : [];
  }

  /** Whether a load is a flip-flop's data, with at most its scan mux between. */
  private endsAtFlipFlop(pin: number): boolean {
    const { design, setup } = this.model;
    const copies = this.outputNetsOf(pin).filter((net) => setup.capture.stepBack(net) >= 0);
    return [pin, ...copies.flatMap((net) => [...membersOf(design.loads, net)])].some(
      (each) => design.typeOfPin(each).kind === 'flip-flop',
    );
  }

  private coneFrom(pin: number): number[] {
    const { capture } = this.model.setup;
    return this.outputNetsOf(pin).flatMap((net) => capture.nearby(net, capture.fanout, MOST_NODES));
  }
}
