// The scan state of a design of latches, and the shift registers that it forms.
import { reachable } from '../../base/graph.js';
import { addTo, indices } from '../../base/groups.js';
import { X, type Bit } from '../../base/logic.js';
import { looksLikeScanOut } from '../../scan/port-names.js';
import type { Mode } from '../../sim/mode.js';
import type { LatchModel } from './latch-model.js';

interface ShiftRegister {
  /** Ports. */
  scanIn: number;
  scanOut: number;
  /** States, from the scan-in on. */
  latches: number[];
}

export interface ScanState {
  /** The inputs that are held for it, beyond the test constants, with their levels. */
  held: [net: number, level: Bit][];
  mode: Mode;
  /** With those inputs at their other level. */
  normal: Mode;
  shiftClocks: number[];
  /** By state: the literal of the latch or the input that it copies in shift, if it does. */
  links: Map<number, number>;
  registers: ShiftRegister[];
}

/** Each trial propagates constants through the design, so only the likeliest inputs and the first clocks are tried. */
const MOST_MODE_INPUTS = 4;
const MOST_CLOCKS = 8;

/** The scan enables of the settings if there are any, and else the one input that links the most latches. */
export function findScanState(model: LatchModel): ScanState {
  const { design, settings, base, latches } = model;
  const given = (settings.scanEnables ?? []).flatMap(({ port, active = 1 }) =>
    design.ports.flatMap(({ name, net }): [number, Bit][] => (name === port ? [[net, active]] : [])),
  );
  if (given.length) return bestUnder(model, given);
  let best = bestUnder(model, []);
  if (countOn(best) === latches.length) return best;
  const read = base.coneOf(
    latches.flatMap((state) => [...model.dataInputs(base, state), ...model.clockInputs(base, state)]),
    () => false,
  );
  const candidates = design.ports
    .filter(({ net, direction }) => direction === 'input' && read[net] && base.values[net] === X && !model.isClocked(net))
    .map(({ net }) => ({ net, width: base.nearby(net, base.fanout, 2000).length }))
    .sort((a, b) => b.width - a.width);
  for (const { net } of candidates.slice(0, MOST_MODE_INPUTS))
    for (const level of [0, 1] as const) best = better(best, bestUnder(model, [[net, level]]));
  return best;
}

/** The latches whose data or clock the held inputs have a path to. */
export function steeredLatches(model: LatchModel, { held }: ScanState): Set<number> {
  const { base } = model;
  const steered = reachable(
    base.fanout,
    held.map(([net]) => net),
  );
  return new Set(
    model.latches.filter((state) =>
      [...model.dataInputs(base, state), ...model.clockInputs(base, state)].some((node) => steered[node]),
    ),
  );
}

export function countOn({ registers }: ScanState): number {
  return registers.reduce((sum, { latches }) => sum + latches.length, 0);
}

/** The first wins a tie. A named scan-out tells a shift register from a data path that happens to have no gates. */
function better(first: ScanState, second: ScanState): ScanState {
  const named = ({ registers, mode }: ScanState): number =>
    registers.filter(({ scanOut }) => looksLikeScanOut(mode.design.ports[scanOut].name)).length;
  const gain = second.links.size + countOn(second) - first.links.size - countOn(first);
  return (gain || named(second) - named(first)) > 0 ? second : first;
}

function bestUnder(model: LatchModel, held: ScanState['held']): ScanState {
  const mode = model.base.with(held);
  const normal = model.base.with(held.map(([net, level]) => [net, level ? 0 : 1] as const));
  const clocks = indices(Math.min(model.clocks.length, MOST_CLOCKS));
  const linksOn = clocks.map((clock) => linksIn(model, model.pulsing(clock, mode)));
  const pairs = clocks.length < 2 ? [clocks] : clocks.flatMap((a) => clocks.slice(a + 1).map((b) => [a, b]));
  return pairs
    .map((shiftClocks): ScanState => {
      const links = new Map(shiftClocks.flatMap((clock) => [...linksOn[clock]]));
      return { held, mode, normal, shiftClocks, links, registers: registersOf(model.pulsing(-1, mode), links) };
    })
    .reduce(better);
}

function linksIn(model: LatchModel, mode: Mode): Map<number, number> {
  const { design } = model;
  const links = new Map<number, number>();
  for (const state of model.latches) {
    const copied = model.openness(mode, state) ? mode.copiedBy(design.stateCell[state], design.elementOf(state).next) : -1;
    const source = copied < 0 ? -1 : mode.sourceOf(copied);
    if (source >= 0 && (source >> 1 >= design.netCount || design.portOf(source >> 1) >= 0)) links.set(state, source);
  }
  return links;
}

/** Where a register forks, the longest branch takes the shared latches, and then the one to a named scan-out. */
function registersOf(idle: Mode, links: Map<number, number>): ShiftRegister[] {
  const { design } = idle;
  const followers = new Map<number, number[]>();
  for (const [state, source] of links) addTo(followers, source >> 1, design.netCount + state);
  const depths = new Map(design.ports.map(({ net }) => [net, 0]));
  for (const [node, depth] of depths) for (const next of followers.get(node) ?? []) depths.set(next, depth + 1);
  const exits = design.ports
    .flatMap(({ net, direction, name }, scanOut) => {
      const node = idle.sourceOf(net << 1) >> 1;
      const depth = depths.get(node);
      return direction !== 'input' && depth ? { scanOut, node, depth, isNamed: Number(looksLikeScanOut(name)) } : [];
    })
    .sort((a, b) => b.depth - a.depth || b.isNamed - a.isNamed);
  const taken = new Set<number>();
  return exits.flatMap(({ scanOut, node: last }) => {
    const latches: number[] = [];
    let node = last;
    for (; node >= design.netCount && !taken.has(node); node = (links.get(node - design.netCount) ?? 0) >> 1)
      latches.push(node - design.netCount);
    if (taken.has(node)) return [];
    taken.add(node);
    for (const state of latches) taken.add(design.netCount + state);
    return { scanIn: design.portOf(node), scanOut, latches: latches.reverse() };
  });
}
