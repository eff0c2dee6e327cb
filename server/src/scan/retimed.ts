// Scan bits that retiming has spread over several flip-flops.
import { addTo, sizeOf } from '../base/groups.js';
import { formatLogic, X, type Bit } from '../base/logic.js';
import type { Mode } from '../sim/mode.js';

/** A scan cell with its mux behind it. One flip-flop takes the data and one the scan input, and a third delays the scan enable. */
export interface RetimedCell {
  data: number;
  shadow: number;
  select: number;
  /** What `select` holds after a shift. */
  shifting: Bit;
  /** The literal of the mux's output that equals the chosen flip-flop's state. */
  output: number;
}

/** `enables` are the scan enables' nets, with their active levels. */
export function findRetimedCells(base: Mode, enables: [number, Bit][]): RetimedCell[] {
  const { design } = base;
  const active = new Map(enables);
  /** The source of the one input that a plain flip-flop's clock or data copies, or -1. */
  const sourceAt = (state: number, which: 'clock' | 'next'): number => {
    const element = design.elementOf(state);
    const copied = element.kind === 'flip-flop' && !element.scan ? base.copiedBy(design.stateCell[state], element[which]) : -1;
    return copied < 0 ? -1 : base.sourceOf(copied);
  };
  const selects = new Map<number, Bit>();
  for (let state = 0; active.size && state < design.stateCount; state++) {
    const source = sourceAt(state, 'next');
    const level = active.get(source >> 1);
    if (level !== undefined) selects.set(design.netCount + state, (level ^ (source & 1)) as Bit);
  }
  if (!selects.size) return [];
  const shifted = base.with(selects);
  const captured = base.with([...selects].map(([node, level]) => [node, level ? 0 : 1]));
  /** Whether a path back from a mux ends at a plain flip-flop that nothing else reads, as an ordinary scan cell never does. */
  const isPrivate = (path: number[]): boolean => {
    const state = path[path.length - 1] - design.netCount;
    const cell = design.stateCell[state];
    const loads = design
      .typeOf(cell)
      .pins.reduce((sum, pin, index) => sum + (pin.function ? sizeOf(design.loads, design.nodeOf(cell, index)) : 0), 0);
    return sourceAt(state, 'next') >= 0 && loads === 1 && path.slice(1, -1).every((net) => sizeOf(design.loads, net) === 1);
  };
  const found: RetimedCell[] = [];
  for (let net = 0; net < design.netCount; net++) {
    const [first, second] = [shifted.stepBack(net), captured.stepBack(net)];
    if (first < 0 || second < 0 || first === second) continue;
    const sources = [shifted.sourceOf(net << 1), captured.sourceOf(net << 1)];
    const [shadow, data] = sources.map((literal) => (literal >> 1) - design.netCount);
    if (shadow < 0 || data < 0 || shadow === data || (sources[0] ^ sources[1]) & 1) continue;
    const path = shifted.pathTo(net);
    if (!isPrivate(path) || !isPrivate(captured.pathTo(net))) continue;
    const steering = new Set(path.flatMap((node) => causesAt(shifted, node)).filter((node) => selects.has(node)));
    const [select] = [...steering].map((node) => node - design.netCount);
    // A select on another clock would turn at the wrong time, and the chain is then reported as it is.
    const clocks = steering.size === 1 ? new Set([data, shadow, select].map((state) => sourceAt(state, 'clock'))) : undefined;
    if (clocks?.size !== 1 || clocks.has(-1)) continue;
    const shifting = selects.get(design.netCount + select) as Bit;
    found.push({ data, shadow, select, shifting, output: (net << 1) | (sources[0] & 1) });
  }
  return found;
}

/** The nodes that fix the side inputs of the gate that drives a node. */
export function causesAt(mode: Mode, node: number): number[] {
  const { design } = mode;
  const driver = design.driverOf(node);
  return ((driver < 0 ? undefined : design.definitionOf(driver).function)?.variables ?? [])
    .map((variable) => design.nodeOf(design.pinCell[driver], variable))
    .flatMap((input) => (mode.values[input] === X ? [] : mode.whyFixed(input)));
}

/** The sets of flip-flops among `states` that always hold the same, because the same signals feed, clock and reset them. */
export function alikeAmong(base: Mode, states: number[]): number[][] {
  const { design } = base;
  const byInputs = new Map<string, number[]>();
  for (const state of states) {
    const { clock, next, clear, preset } = design.elementOf(state);
    const sourceOf = (variable: number): string => String(base.sourceOf(design.nodeOf(design.stateCell[state], variable) << 1));
    addTo(byInputs, [clock, next, clear, preset].map((each) => each && formatLogic(each.logic, sourceOf)).join(), state);
  }
  return [...byInputs.values()].filter(({ length }) => length > 1);
}
