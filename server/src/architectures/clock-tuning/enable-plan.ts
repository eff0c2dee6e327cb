// Which scan cells share a delay element on their scan enable, which clusters are tested together, and what code a die needs.
import { indices, sizeOf } from '../../base/groups.js';
import { X, type Bit } from '../../base/logic.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { cellPlace, stateName } from '../../netlist/source-map.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { Unsuitable } from '../shared/structure.js';
import { findSinks, type Sink } from './sinks.js';
import { SLACK, type Vernier } from './solve.js';

export interface ScanCell {
  state: number;
  chain: number;
  position: number;
  /** Whether it holds the opposite of the bit that was shifted in. */
  isInverted: boolean;
  sink: Sink;
  /** The level of its clock between pulses. */
  rest: Bit;
  /** Where the scan enable enters it or its mux. */
  enablePins: { pin: number; isInverted: boolean }[];
}

interface EnableCluster {
  /** One run of a chain, or the heads of two. */
  runs: ScanCell[][];
  cells: ScanCell[];
  round: number;
  /** The signature register that it uses. */
  register: number;
}

export interface EnablePlan {
  chains: ScanCell[][];
  clusters: EnableCluster[];
  rounds: number;
  registers: number;
}

/** Four levels of two-way muxes. */
const MOST_SHARING = 16;
const MOST_MUX_GATES = 8;

export function planCalibration(model: ScanModel, size: number, monitor: Monitor): EnablePlan {
  const chains = scanCellsOf(model);
  const groups: ScanCell[][][] = [];
  const lone: ScanCell[][][] = [];
  for (const chain of chains) {
    // The short run is at the head, where only known bits follow it out while the longer ones are still being unloaded.
    const head = chain.slice(0, chain.length % size);
    const partner = lone.findIndex(([other]) => other.length + head.length <= size);
    if (head.length && partner >= 0) lone.splice(partner, 1)[0].push(head);
    else if (head.length) lone.push(groups[groups.push([head]) - 1]);
    for (let start = head.length; start < chain.length; start += size) groups.push([chain.slice(start, start + size)]);
  }
  const clusters = groups.map((runs) => ({ runs, cells: runs.flat(), round: 0, register: 0 }));
  const rounds = colour(neighboursOf(model, clusters, monitor));
  const users: number[][] = [];
  rounds.forEach((members, round) => {
    for (const member of members) {
      const free = users.findIndex((taken) => taken.length < MOST_SHARING && !taken.includes(round));
      const register = free < 0 ? users.push([]) - 1 : free;
      users[register].push(round);
      Object.assign(clusters[member], { round, register });
    }
  });
  return { chains, clusters, rounds: rounds.length, registers: users.length };
}

/** How much earlier, and how much later, the scan enable could fall at a cell. Either may be negative. */
export interface Margins {
  early: number;
  late: number;
}

/** The largest code at which no cell is late, which is negative if there is none; and the least at which none is early. */
export function codeBounds(cells: readonly Margins[], { step, most }: Vernier): { least: number; largest: number } {
  return {
    least: cells.reduce((code, { early }) => Math.max(code, Math.ceil(-early / step - SLACK)), 0),
    largest: cells.reduce((code, { late }) => Math.min(code, Math.floor(late / step + SLACK)), most),
  };
}

function scanCellsOf(model: ScanModel): ScanCell[][] {
  const { design, scan, setup, clockTree } = model;
  if (!scan.chains.length) throw new Unsuitable('The design has no complete scan chain, so there is no scan enable to calibrate');
  if (setup.scanEnables.length !== 1) throw new Unsuitable('Calibration needs exactly one scan enable');
  const sinks = findSinks(model);
  const domain = clockTree.domain[scan.chains[0].elements[0].state];
  return scan.chains.map(({ elements }, chain) =>
    elements.map(({ state, isInverted }, position) => {
      const cell = design.stateCell[state];
      const refuse = (reason: string): never => {
        throw new Unsuitable(`${stateName(design, state)} ${reason}`, cellPlace(design, cell));
      };
      if (
        design.elementOf(state).kind === 'latch' ||
        domain < 0 ||
        clockTree.domain[state] !== domain ||
        clockTree.isTrailing[state]
      )
        refuse('is on a chain, but calibration needs every element to be a flip-flop on the leading edge of one clock');
      const sink = sinks.get(cell);
      if (!sink || design.typeOf(cell).states.length > 1) return refuse('has no clock pin of its own that could be gated');
      const enablePins = enablePinsOf(model, cell);
      // A stage of a functional shift register is on the chain without needing the scan enable.
      if (!enablePins.length && scan.isScanCell[state]) refuse('has no pin or mux of its own that the scan enable drives');
      return { state, chain, position, isInverted, sink, rest: sink.level ? 0 : 1, enablePins };
    }),
  );
}

/** Looks at the cell, and back through the few gates that feed nothing but it. */
function enablePinsOf({ design, setup: { base, shift, scanEnables } }: ScanModel, cell: number): ScanCell['enablePins'] {
  const found: ScanCell['enablePins'] = [];
  const owners = new Set([cell]);
  for (const owner of owners) {
    for (let pin = design.firstPin[owner]; pin < design.firstPin[owner + 1]; pin++) {
      if (design.definitionOf(pin).direction !== 'input') continue;
      const net = design.pinNet[pin];
      const source = base.sourceOf(net << 1);
      const driver = design.driverOf(net);
      const isOwn = driver >= 0 && design.typeOfPin(driver).kind === 'logic' && sizeOf(design.loads, net) === 1;
      if (source >> 1 === scanEnables[0].net && shift.values[net] !== X) found.push({ pin, isInverted: (source & 1) === 1 });
      else if (isOwn && owners.size <= MOST_MUX_GATES && !design.typeOf(cell).states[0].scan) owners.add(design.pinCell[driver]);
    }
  }
  return found;
}

/** For each cluster, the others that logic joins it to, in either direction. */
function neighboursOf(model: ScanModel, clusters: readonly EnableCluster[], monitor: Monitor): Set<number>[] {
  const neighbours = clusters.map(() => new Set<number>());
  clusters.forEach(({ cells }, index) => {
    stopIfCancelled(monitor);
    const inputs = cells.flatMap(({ state }) => [
      ...model.dataInputsOf(state),
      ...model.controlInputsOf(model.setup.capture, state),
    ]);
    const cone = model.setup.capture.coneOf(inputs, () => false);
    clusters.forEach((other, place) => {
      if (place === index || !other.cells.some(({ state }) => cone[model.design.netCount + state])) return;
      neighbours[index].add(place);
      neighbours[place].add(index);
    });
  });
  return neighbours;
}

/** Takes out one large independent set after another, trying the clusters with the fewest remaining neighbours first. */
function colour(neighbours: readonly Set<number>[]): number[][] {
  const rounds: number[][] = [];
  for (const left = new Set(indices(neighbours.length)); left.size;) {
    const degrees = neighbours.map((others) => [...others].filter((other) => left.has(other)).length);
    const round: number[] = [];
    for (const cluster of [...left].sort((a, b) => degrees[a] - degrees[b]))
      if (!round.some((member) => neighbours[cluster].has(member))) round.push(cluster);
    for (const member of round) left.delete(member);
    rounds.push(round);
  }
  return rounds;
}
