import { addTo, indices } from '../base/groups.js';
import { X, type Bit } from '../base/logic.js';
import { listOf, plural } from '../base/text.js';
import { InputError } from '../formats/source.js';
import { isSensitized } from '../netlist/cell-function.js';
import type { Design, Scope } from '../netlist/design.js';
import type { Wire } from '../netlist/edit/editor.js';
import { scopeOfCell, stateName } from '../netlist/source-map.js';
import { dataPinOf, muxBefore, replaceByScanCell } from './scan-cells.js';
import { ScanEquivalents } from './scan-equivalent.js';
import type { ScanModel } from './scan-model.js';
import { linkBetween, shiftInputPin, shiftOutputPin } from './stitch.js';
import type { Signal, TestLogic } from './test-logic.js';

export interface InsertOptions {
  /** For partial scan: the flip-flops to scan. */
  only?: ReadonlySet<number>;
  chains?: number;
  maxLength?: number;
  mixClocks?: boolean;
  /** Existing ports to use, in the order of the chains. */
  scanIns?: string[];
  scanOuts?: string[];
  scanEnable?: string;
}

export interface Insertion {
  scanned: number;
  /** How many of those got a mux, for want of a scan cell. */
  muxed: number;
  notes: string[];
}

/** Makes scan cells of flip-flops and stitches them. With chains in place and no layout asked for, it lengthens those. */
export function insertScan(logic: TestLogic, options: InsertOptions = {}): Insertion {
  const { model, editor } = logic;
  const { design, clockTree, scan } = model;
  const notes: string[] = [];
  let states = inShiftOrder(model, eligibleStates(logic, options, notes));
  if (!states.length) return { scanned: 0, muxed: 0, notes };
  const scanned = states.length;
  const stitcher = new Stitcher(
    logic,
    options.scanEnable ? { wire: editor.wireOf(portNamed(design, options.scanEnable, 'input')), active: 1 } : logic.scanEnable(),
  );

  if (options.chains === undefined && options.maxLength === undefined && !options.scanIns?.length && !options.scanOuts?.length) {
    // New cells go at the head, where a trailing-edge cell must not end up behind a leading-edge one.
    const heads = scan.chains
      .map((chain) => ({ chain, head: chain.elements[0].state, added: new Array<number>() }))
      .filter(({ head }) => scan.isScanCell[head] && !scan.twins.has(head) && editor.canReconnect(shiftInputPin(model, head)));
    states = states.filter((state) => {
      const fits = heads.filter(
        ({ head }) =>
          clockTree.isTrailing[state] >= clockTree.isTrailing[head] &&
          (options.mixClocks || clockTree.domain[state] === clockTree.domain[head]),
      );
      return !fits
        .sort((a, b) => a.chain.length + a.added.length - b.chain.length - b.added.length)
        .at(0)
        ?.added.push(state);
    });
    for (const { chain, head, added } of heads.filter((each) => each.added.length)) {
      stitcher.stitch(editor.wireOf(chain.scanIn), added);
      editor.reconnect(shiftInputPin(model, head), linkBetween(logic, added[added.length - 1], head), 'scan_link');
    }
  }
  const chains = planChains(model, states, options, notes);
  // A reused output is taken off its net first, so that no new connection is made under the port's name.
  const reused = (options.scanOuts ?? []).slice(0, chains.length).map((name) => {
    const port = portNamed(design, name, 'output');
    return design.driverOf(design.ports[port].net) < 0
      ? { port: editor.wireOf(port), value: undefined }
      : editor.releasePort(port);
  });
  chains.forEach((chain, index) => {
    const suffix = chains.length + scan.chains.length > 1 ? `_${scan.chains.length + index}` : '';
    const scanIn = options.scanIns?.at(index);
    stitcher.stitch(
      scanIn ? editor.wireOf(portNamed(design, scanIn, 'input')) : editor.newPort(`scan_in${suffix}`, 'input'),
      chain,
    );
    const last = editor.route(editor.wireOf(shiftOutputPin(model, chain[chain.length - 1])), editor.top, 'scan_link');
    const { port, value } = reused.at(index) ?? { port: editor.newPort(`scan_out${suffix}`, 'output'), value: undefined };
    if (value) logic.gates.choose(stitcher.enable, last, value, { scope: editor.top, stem: 'scan_out_mux', output: port });
    else editor.assign(port, last);
  });
  return { scanned, muxed: stitcher.muxed, notes };
}

/** Tells why a flip-flop cannot be made a scan cell, if it cannot. */
export function obstacleToScanning({ model, editor }: TestLogic): (state: number) => string | undefined {
  const { design, clockTree, setup } = model;
  const isUnclocked = new Set(clockTree.obstacles.flatMap(({ states }) => states));
  return (state) => {
    const cell = design.stateCell[state];
    const { clock, clear, preset } = design.elementOf(state);
    if (isUnclocked.has(state) || !isSensitized(clock.free))
      return 'has a clock that the tester does not control; fix that first';
    if ([clear, preset].some((control) => control && setup.shift.residual(cell, control).value !== 0))
      return 'has a set or reset that is not off in shift; fix that first';
    if (design.typeOf(cell).states.length > 1) return 'is a multi-bit cell';
    return shiftOutputPin(model, state) < 0 || !dataPinOf(model.tied, state)
      ? 'has no plain data input and output'
      : editor.obstacleTo(cell);
  };
}

/** The flip-flops that are asked for and can shift. The others are named in `notes`. */
function eligibleStates(logic: TestLogic, { only }: InsertOptions, notes: string[]): number[] {
  const { model } = logic;
  const { design, scan } = model;
  const leftOut = new Map<string, string[]>();
  const obstacleTo = obstacleToScanning(logic);
  const states = model.flipFlops().filter((state) => {
    if (scan.isScanCell[state] || scan.isOnChain[state] || !(only ? only.has(state) : model.isMeantForScan(state))) return false;
    const obstacle = obstacleTo(state);
    if (obstacle) addTo(leftOut, obstacle, stateName(design, state));
    return !obstacle;
  });
  for (const [obstacle, names] of leftOut)
    notes.push(
      `Left out ${plural(names.length, 'flip-flop')} (${listOf(names)}): ${names.length > 1 ? 'each' : 'it'} ${obstacle}.`,
    );
  return states;
}

/** Trailing-edge cells first, then by clock, then depth first through the hierarchy, so that a chain enters each module once. */
function inShiftOrder({ design, clockTree: { domain, isTrailing } }: ScanModel, states: number[]): number[] {
  const rank = new Map<Scope, number>();
  for (const stack = [design.scopes[0]]; stack.length;) {
    const scope = stack.pop() as Scope;
    rank.set(scope, rank.size);
    for (const child of scope.children.toReversed()) stack.push(child);
  }
  const place = new Map(states.map((state) => [state, rank.get(scopeOfCell(design, design.stateCell[state])) ?? 0]));
  return states.sort(
    (a, b) => isTrailing[b] - isTrailing[a] || domain[a] - domain[b] || (place.get(a) ?? 0) - (place.get(b) ?? 0) || a - b,
  );
}

function planChains({ clockTree }: ScanModel, states: number[], options: InsertOptions, notes: string[]): number[][] {
  const byDomain = new Map<number, number[]>();
  for (const state of states) addTo(byDomain, clockTree.domain[state], state);
  const wanted = options.chains ?? (Math.max(options.scanIns?.length ?? 0, options.scanOuts?.length ?? 0) || undefined);
  const isCrowded = wanted !== undefined && wanted < byDomain.size;
  if (isCrowded && !options.mixClocks)
    notes.push('There are more clocks than chains, so chains mix clocks, with lock-up latches.');
  const groups = (states.length && (options.mixClocks || isCrowded) ? [states] : [...byDomain.values()]).map((members) => ({
    members,
    count: Math.ceil(members.length / (options.maxLength ?? members.length)),
  }));
  let total = groups.reduce((sum, { count }) => sum + count, 0);
  if (wanted !== undefined && total > wanted)
    throw new InputError(`${plural(wanted, 'chain')} cannot hold these flip-flops within the maximum length; ${total} can`);
  for (; total < Math.min(wanted ?? 0, states.length); total++)
    groups.reduce((a, b) => (b.members.length / b.count > a.members.length / a.count ? b : a)).count++;
  return groups.flatMap(({ members, count }) =>
    indices(count).map((index) =>
      members.slice(Math.ceil((index * members.length) / count), Math.ceil(((index + 1) * members.length) / count)),
    ),
  );
}

class Stitcher {
  muxed = 0;
  private readonly equivalents: ScanEquivalents;

  constructor(
    private readonly logic: TestLogic,
    readonly enable: Signal,
  ) {
    this.equivalents = new ScanEquivalents(logic.model.tied, logic.library);
  }

  stitch(scanIn: Wire, chain: number[]): void {
    chain.forEach((state, index) => this.makeScanCell(state, index ? linkBetween(this.logic, chain[index - 1], state) : scanIn));
  }

  private makeScanCell(state: number, source: Wire): void {
    const { logic, enable } = this;
    const { editor, gates, model } = logic;
    const { design } = model;
    const cell = design.stateCell[state];
    const first = design.firstPin[cell];
    const scope = scopeOfCell(design, cell);
    const bit = editor.route(source, scope, 'scan_link');
    const enabledAt = (active: Bit): Wire => (active === enable.active ? enable.wire : gates.not(enable.wire, { scope }));
    const { scan } = design.elementOf(state);
    if (scan && isUnused(model, design.nodeOf(cell, scan.enable), scan.active)) {
      editor.reconnect(first + scan.input, bit);
      return editor.reconnect(first + scan.enable, enabledAt(scan.active));
    }
    if (replaceByScanCell(logic, this.equivalents, state, { input: () => bit, enable: enabledAt })) return;
    muxBefore(logic, state, bit, enable);
    this.muxed++;
  }
}

/** Whether a scan cell's enable is tied off, open, or the scan enable already: it is then a scan cell that waits to be stitched. */
function isUnused({ design, setup }: ScanModel, enable: number, active: Bit): boolean {
  return setup.capture.values[enable] === 1 - active || (setup.capture.values[enable] === X && design.driverOf(enable) < 0);
}

function portNamed({ ports }: Design, name: string, direction: string): number {
  const port = ports.findIndex((each) => each.name === name && each.direction === direction);
  if (port < 0) throw new InputError(`There is no ${direction} port ${name}`);
  return port;
}
