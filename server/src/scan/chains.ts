import { addTo, indices } from '../base/groups.js';
import { X } from '../base/logic.js';
import type { ClockTree } from './clocks.js';
import { looksLikeScanOut } from './port-names.js';
import { alikeAmong, causesAt } from './retimed.js';
import type { TestSettings } from './settings.js';
import { holdsItself, SettingError, shiftPathTo, type Setup } from './setup.js';

/** A scan cell, a lock-up latch or a plain flip-flop on a chain. */
export interface ChainElement {
  state: number;
  /** Whether it holds the opposite of the bit that was shifted in. */
  isInverted: boolean;
  /** Which bit of the chain it holds, from 0 at the scan-in. A latch or a retiming flip-flop shares its neighbour's. */
  position: number;
}

export interface Chain {
  /** Ports. */
  scanIn: number;
  scanOut: number;
  elements: ChainElement[];
  /** In shift cycles. */
  length: number;
  /** Whether a bit comes out as the opposite of how it went in. */
  isInverted: boolean;
  /** Whether it runs through the design's own logic, by a protocol that shift mode does not describe. */
  isFunctional?: boolean;
}

/** A path back from a scan-out that does not end at its scan-in. */
export interface ChainBreak {
  scanOut: number;
  /** The scan cell whose input leads nowhere, or -1 if the path never reaches one. */
  state: number;
  /** The node at which the path stops. */
  stop: number;
  isLoop: boolean;
  cellCount: number;
}

export interface Chains {
  /** False before insertion, and for a scan-ready netlist that is not stitched yet. */
  hasScan: boolean;
  isScanCell: Uint8Array;
  /** The elements of the chains and what shares their bits, and the latches and plain flip-flops between the cells of a broken one. */
  isOnChain: Uint8Array;
  /** By scan cell: the flip-flops that load what it loads, and shift into nothing. */
  twins: Map<number, number[]>;
  chains: Chain[];
  breaks: ChainBreak[];
  /** Runs of scan cells, in shift order, that are on no chain and that no break explains. */
  orphans: number[][];
}

/** The way back from a scan cell or an output, through latches and plain flip-flops. */
interface Link {
  /** The literal at which it stops. */
  stop: number;
  /** The literals of the states on the way, nearest first. Each is inverted relative to the link's end. */
  stages: number[];
}

/** The literal that a state takes in shift, or -1. A scan cell counts as shifting even if its enable is miswired. */
export function shiftInputOf({ shift }: Setup, state: number): number {
  const { design } = shift;
  const cell = design.stateCell[state];
  const { scan, next } = design.elementOf(state);
  if (scan) return (design.nodeOf(cell, scan.input) << 1) | (scan.inverts ? 1 : 0);
  return shift.copiedBy(cell, next);
}

export function traceChains(setup: Setup, clockTree: ClockTree, settings: TestSettings): Chains {
  const { shift } = setup;
  const { design } = shift;
  const isScanCell = findScanCells(setup);
  const cells = indices(design.stateCount).filter((state) => isScanCell[state]);
  const result: Chains = {
    hasScan: false,
    isScanCell,
    isOnChain: new Uint8Array(design.stateCount),
    twins: new Map(),
    chains: [],
    breaks: [],
    orphans: [],
  };
  const portNamed = (name: string): number => {
    const port = design.ports.findIndex((each) => each.name === name);
    if (port < 0) throw new SettingError(`The scan port ${name} is not a port of ${design.scopes[0].template.name}`, name);
    return port;
  };
  const declared =
    settings.chains && new Map(settings.chains.map(({ scanIn, scanOut }) => [portNamed(scanOut), portNamed(scanIn)]));
  if (!cells.length && !declared?.size) return result;

  const linkFrom = (literal: number): Link => {
    const stages: number[] = [];
    const seen = new Set<number>();
    for (let stop = shift.sourceOf(literal); ;) {
      const state = (stop >> 1) - design.netCount;
      const isStage = state >= 0 && !isScanCell[state] && !seen.has(state) && shift.values[stop >> 1] === X && seen.size < 4096;
      const input = isStage ? shift.copiedBy(design.stateCell[state], design.elementOf(state).next) : -1;
      if (input < 0) return { stop, stages };
      seen.add(state);
      stages.push(stop);
      stop = shift.sourceOf(input) ^ (stop & 1);
    }
  };
  const cellAt = ({ stop }: Link): number => (isScanCell[(stop >> 1) - design.netCount] ? (stop >> 1) - design.netCount : -1);
  const links = new Map(cells.map((state) => [state, linkFrom(shiftInputOf(setup, state))]));
  const linkOf = (state: number): Link => links.get(state) as Link;
  const scanInOf = (state: number): number =>
    shift.values[linkOf(state).stop >> 1] === X ? design.portOf(linkOf(state).stop >> 1) : -1;
  const isScanOut = (port: number): boolean => (declared ? declared.has(port) : looksLikeScanOut(design.ports[port].name));
  const outputs = indices(design.ports.length).filter((port) =>
    declared ? declared.has(port) : design.ports[port].direction !== 'input',
  );
  const exits = new Map(outputs.map((port) => [port, linkFrom(design.ports[port].net << 1)]));
  const exitOf = new Map<number, number>();
  // Of the outputs that show a cell, one that is switched to it for shift was meant to, and one that is named so more surely still.
  const intent = (port: number): number => {
    const literal = design.ports[port].net << 1;
    return isScanOut(port) ? 2 : Number(setup.capture.sourceOf(literal) !== shift.sourceOf(literal));
  };
  for (const [port, link] of exits) {
    const known = exitOf.get(cellAt(link));
    if (cellAt(link) >= 0 && (known === undefined || intent(port) > intent(known))) exitOf.set(cellAt(link), port);
  }
  const isStitched = (state: number): boolean => scanInOf(state) >= 0 || ![-1, state].includes(cellAt(linkOf(state)));
  result.hasScan = !!declared?.size || cells.some(isStitched) || [...exitOf.values()].some(isScanOut);
  if (!result.hasScan) return { ...result, isScanCell: new Uint8Array(design.stateCount) };

  const exitRank = (state: number): number => {
    const port = exitOf.get(state);
    return port === undefined ? 0 : isScanOut(port) ? 2 : 1;
  };
  const followers = new Map<number, number[]>();
  for (const state of cells) addTo(followers, linkOf(state).stop >> 1, state);
  const onward = (state: number): number => (followers.has(design.netCount + state) ? 2 : exitRank(state));
  const sharing = [...followers.values()].filter(({ length }) => length > 1).flat();
  for (const alike of alikeAmong(setup.base, sharing)) {
    const [leader, ...others] = alike.sort((a, b) => onward(b) - onward(a));
    const twins = others.filter((state) => onward(state) < 2 && !setup.retimed.has(state));
    if (!onward(leader) || !twins.length) continue;
    result.twins.set(leader, twins);
    for (const twin of twins) [isScanCell[twin], result.isOnChain[twin]] = [0, 1];
  }
  for (const { data, select } of setup.retimed.values()) result.isOnChain[data] = result.isOnChain[select] = 1;

  const runs = longestRuns(
    cells.filter((state) => isScanCell[state]),
    (state) => cellAt(linkOf(state)),
    exitRank,
  );
  for (const { stages } of links.values()) for (const stage of stages) result.isOnChain[(stage >> 1) - design.netCount] = 1;
  const loose: number[][] = [];
  const hasLooseHead = runs.some((run) => scanInOf(run[0]) >= 0 && !exitOf.has(run[run.length - 1]));
  for (const run of runs) {
    const [head] = run;
    const scanIn = scanInOf(head);
    const scanOut = exitOf.get(run[run.length - 1]);
    const stop = linkOf(head).stop >> 1;
    const isBranch = cellAt(linkOf(head)) >= 0 && !run.includes(cellAt(linkOf(head)));
    if (scanOut === undefined) loose.push(run);
    else if (scanIn >= 0 && (!declared || declared.get(scanOut) === scanIn)) {
      const path = [...run.map((state) => [linkOf(state), state] as const), [exits.get(scanOut) as Link, -1] as const];
      result.chains.push({ scanIn, scanOut, ...layOut(path, clockTree, result, setup) });
    } else if (isScanOut(scanOut) || (!isBranch && (run.length > 1 || hasLooseHead || shift.values[stop] === X))) {
      result.breaks.push({ scanOut, state: head, stop, isLoop: !isBranch && cellAt(linkOf(head)) >= 0, cellCount: run.length });
    } else loose.push(run);
  }
  // A scan-out that reaches no scan cell at all is broken only if something says that it is one.
  for (const [scanOut, link] of exits) {
    const isMissed = !!declared || hasLooseHead || (loose.length > 0 && !result.breaks.length);
    if (isScanOut(scanOut) && cellAt(link) < 0 && isMissed) {
      result.breaks.push({ scanOut, state: -1, stop: link.stop >> 1, isLoop: false, cellCount: 0 });
    }
  }
  const isExplained = ([head]: number[]): boolean =>
    result.breaks.length > 0 && (scanInOf(head) >= 0 || cellAt(linkOf(head)) >= 0);
  result.orphans = loose.filter((run) => !isExplained(run));
  result.chains.sort((a, b) => a.scanIn - b.scanIn);
  return result;
}

/** Library scan cells that are not used as plain or enable flip-flops, plain flip-flops behind a scan mux, and shadows. */
function findScanCells(setup: Setup): Uint8Array {
  const { base, shift, capture } = setup;
  const { design } = shift;
  const isScanCell = new Uint8Array(design.stateCount);
  const doubtful: number[] = [];
  for (let state = 0; state < design.stateCount; state++) {
    const cell = design.stateCell[state];
    const { scan, next, kind } = design.elementOf(state);
    if (scan) {
      const enable = design.nodeOf(cell, scan.enable);
      if (shift.values[enable] !== X && base.values[enable] === X) isScanCell[state] = 1;
      else if (!holdsItself(base, state)) doubtful.push(state);
    } else if (setup.retimed.has(state)) isScanCell[state] = 1;
    else if (kind === 'flip-flop' && setup.scanEnables.length) {
      const [shifted, captured] = [shift.copiedBy(cell, next), capture.copiedBy(cell, next)];
      const isSwitched = shifted >= 0 && (captured < 0 || shift.sourceOf(shifted) !== capture.sourceOf(captured));
      if (isSwitched && passesScanMux(setup, shifted >> 1)) isScanCell[state] = 1;
    }
  }
  // With its enable miswired, a cell is still meant for scan if its scan pin is wired to a port or to another such cell.
  const isCandidate = new Set(doubtful);
  for (let state = 0; doubtful.length && state < design.stateCount; state++) {
    if (!isScanCell[state] && !isCandidate.has(state)) continue;
    const source = shift.sourceOf(shiftInputOf(setup, state)) >> 1;
    const previous = source - design.netCount;
    const isLinked = isCandidate.has(previous) || isScanCell[previous] === 1;
    if (isLinked || (design.portOf(source) >= 0 && shift.values[source] === X)) isScanCell[state] = 1;
    if (isLinked) isScanCell[previous] = 1;
  }
  return isScanCell;
}

/** Whether the scan enable fixes an input of a gate on the sensitized path to a node. A held reset can sensitize a path too. */
function passesScanMux(setup: Setup, node: number): boolean {
  return shiftPathTo(setup, node)
    .slice(0, -1)
    .some((at) => causesAt(setup.shift, at).some((cause) => setup.scanEnables.some(({ net }) => net === cause)));
}

/**
 * Splits the cells into runs in shift order. Each cell has at most one before it, but several may follow one: the run
 * that ends at the best exit, and then the longest, takes the shared cells. A ring is cut after its best exit.
 */
function longestRuns(cells: number[], previousOf: (state: number) => number, exitRank: (state: number) => number): number[][] {
  const followers = new Map<number, number[]>();
  for (const state of cells) addTo(followers, previousOf(state), state);
  const depths = new Map<number, number>((followers.get(-1) ?? []).map((state) => [state, 1]));
  for (const [state, depth] of depths) for (const next of followers.get(state) ?? []) depths.set(next, depth + 1);
  const ends = cells.toSorted((a, b) => exitRank(b) - exitRank(a) || (depths.get(b) ?? 0) - (depths.get(a) ?? 0));
  const taken = new Set<number>();
  const runs: number[][] = [];
  for (const end of ends) {
    const run: number[] = [];
    for (let state = end; state >= 0 && !taken.has(state); state = previousOf(state)) {
      taken.add(state);
      run.push(state);
    }
    if (run.length) runs.push(run.reverse());
  }
  return runs;
}

/** Numbers the bits of a chain. `path` holds the link into each scan cell, and last the link into the scan-out. */
function layOut(
  path: (readonly [Link, number])[],
  { isTrailing }: ClockTree,
  { isScanCell, isOnChain }: Chains,
  { shift: { design } }: Setup,
): Pick<Chain, 'elements' | 'length' | 'isInverted'> {
  const elements: ChainElement[] = [];
  let [length, parity] = [0, 0];
  /** The flip-flop before, if its new value is already there when the trailing edge comes. */
  let early = -1;
  const add = (state: number, inversion: number): void => {
    if (design.elementOf(state).kind === 'latch') early = isTrailing[state] ? -1 : early;
    else {
      // Two scan cells that share a bit are an error of their own, and are counted as the two that were meant.
      if (early < 0 || !isTrailing[state] || (isScanCell[state] && isScanCell[early])) length++;
      early = isTrailing[state] ? -1 : state;
    }
    isOnChain[state] = 1;
    elements.push({ state, isInverted: inversion === 1, position: length - 1 });
  };
  for (const [{ stop, stages }, state] of path) {
    parity ^= stop & 1;
    for (const stage of stages.toReversed()) add((stage >> 1) - design.netCount, parity ^ (stage & 1));
    if (state >= 0) add(state, parity);
  }
  return { elements, length, isInverted: parity === 1 };
}
