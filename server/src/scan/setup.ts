import { indices, membersOf } from '../base/groups.js';
import { X, type Bit } from '../base/logic.js';
import { InputError } from '../formats/source.js';
import type { CellFunction } from '../netlist/cell-function.js';
import type { Design } from '../netlist/design.js';
import { findNet } from '../netlist/lookup.js';
import { Mode } from '../sim/mode.js';
import { activeLevelOf, looksLikeClock, looksLikeReset, looksLikeScanEnable, looksLikeTestMode } from './port-names.js';
import { findRetimedCells, type RetimedCell } from './retimed.js';
import type { TestSettings } from './settings.js';

/** A net that the tester controls. `value` is a constant's value, a scan enable's active value, or a clock's or reset's off value. */
export interface Control {
  name: string;
  net: number;
  value: Bit;
  isInferred: boolean;
}

export interface Setup {
  constants: Control[];
  scanEnables: Control[];
  resets: Control[];
  clocks: Control[];
  /** The test constants alone. */
  base: Mode;
  /** With scan enable active and the resets off. */
  shift: Mode;
  /** With scan enable inactive. */
  capture: Mode;
  /** By the state of the shadow flip-flop. Both modes are as from their second cycle on, when the delayed enable has followed. */
  retimed: Map<number, RetimedCell>;
}

/** A setting names something that the design does not have. */
export class SettingError extends InputError {
  constructor(
    message: string,
    readonly value: string,
  ) {
    super(message);
  }
}

export function holding(controls: Control[], inverted = false): [number, Bit][] {
  return controls.map(({ net, value }) => [net, inverted ? flip(value) : value]);
}

export function flip(value: number): Bit {
  return value ? 0 : 1;
}

/** Takes what the settings give, and infers the rest in the order in which each needs the one before. */
export function inferSetup(design: Design, settings: TestSettings, pipelines: ReadonlySet<number>): Setup {
  const declared = (name: string, value: Bit, what: string, mayBeInternal = false): Control => {
    const net =
      design.ports.find((port) => port.name === name && port.direction !== 'output')?.net ??
      (mayBeInternal ? findNet(design, name) : -1);
    if (net < 0) throw new SettingError(`The ${what} ${name} is not an input of ${design.scopes[0].template.name}`, name);
    return { name, net, value, isInferred: false };
  };
  const named = (looksRight: (name: string) => boolean): Control[] =>
    design.ports
      .filter(
        ({ name, direction }) => direction === 'input' && looksRight(name) && design.scopes[0].template.unit.format !== 'bench',
      )
      .map(({ name, net }) => ({ name, net, value: activeLevelOf(name), isInferred: true }));
  const given = Object.entries(settings.constants ?? {});
  const stated = given.flatMap(([name, value]) => (value === 'x' ? [] : declared(name, value, 'test constant', true)));
  const statedEnables = settings.scanEnables?.map(({ port, active }) => declared(port, active ?? 1, 'scan enable'));

  // A port such as scan_mode is as often the scan enable as a test mode, and the scan cells tell which.
  const modes = named(looksLikeTestMode).filter(({ name }) => !given.some(([other]) => other === name));
  const first = new Mode(design, new Map(holding(stated)), pipelines);
  const direct = statedEnables ?? traceScanEnables(first);
  const constants = [...stated, ...modes.filter(({ net }) => !direct.some((enable) => enable.net === net))];
  const base = first.with(holding(constants));
  const traced = base === first ? direct : traceScanEnables(base);
  const byName = named(looksLikeScanEnable).filter(
    ({ net }) => base.values[net] === X && !traced.some((enable) => enable.net === net),
  );
  const scanEnables = statedEnables ?? [...traced, ...byName];

  const retimed = new Map(findRetimedCells(base, holding(scanEnables)).map((cell) => [cell.shadow, cell]));
  const delayed = new Set([...pipelines, ...Array.from(retimed.values(), ({ select }) => select)]);
  const settled = retimed.size ? new Mode(design, base.held, delayed) : base;
  const enabled = settled.with(holding(scanEnables));
  const capture = settled.with(holding(scanEnables, true));
  const resets =
    settings.resets?.map(({ port, active }) => declared(port, flip(active), 'reset')) ?? traceResets(enabled, capture);
  const shift = enabled.with(holding(resets));
  const clocks = settings.clocks?.map(({ port, off }) => declared(port, off ?? 0, 'clock')) ?? traceClocks(shift);
  return { constants, scanEnables, resets, clocks, base, shift, capture, retimed };
}

/** The sensitized path back from a node in shift. It ends at the mux of a retimed cell, which is part of that cell. */
export function shiftPathTo({ shift, retimed }: Setup, node: number): number[] {
  const path = shift.pathTo(node);
  const sender = retimed.get(path[path.length - 1] - shift.design.netCount);
  return sender ? path.slice(0, path.indexOf(sender.output >> 1) + 1) : path;
}

/** Counts what each port should be, and lets the majority decide, so that the one miswired cell is the one reported. */
class Ballot {
  private readonly votes = new Map<number, number>();

  constructor(private readonly design: Design) {}

  /** A vote for making a literal true. It counts only if the literal is a port. */
  want(literal: number): void {
    const port = this.design.portOf(literal >> 1);
    if (port >= 0) this.votes.set(port, (this.votes.get(port) ?? 0) + (literal & 1 ? -1 : 1));
  }

  result(): Control[] {
    return [...this.votes]
      .sort(([a], [b]) => a - b)
      .map(([port, votes]) => ({ ...pick(this.design, port), value: votes >= 0 ? 1 : 0, isInferred: true }));
  }
}

function pick({ ports }: Design, port: number): { name: string; net: number } {
  return { name: ports[port].name, net: ports[port].net };
}

function traceScanEnables(mode: Mode): Control[] {
  const { design } = mode;
  const ballot = new Ballot(design);
  for (let state = 0; state < design.stateCount; state++) {
    const { scan } = design.elementOf(state);
    if (!scan) continue;
    const source = mode.sourceOf((design.nodeOf(design.stateCell[state], scan.enable) << 1) | flip(scan.active));
    if (mode.values[source >> 1] === X && !holdsItself(mode, state)) ballot.want(source);
  }
  return ballot.result();
}

/** Whether a scan cell's output is wired back to one of its data pins, which makes it a register with an enable. */
export function holdsItself(mode: Mode, state: number): boolean {
  const { design } = mode;
  const cell = design.stateCell[state];
  const { next, scan } = design.elementOf(state);
  const feeds = (variable: number): boolean =>
    mode.sourceOf(design.nodeOf(cell, variable) << 1) === (design.netCount + state) << 1;
  if (!scan) return false;
  if (feeds(scan.input)) return true;
  // A scan cell may hold its value in capture too, so D alone proves nothing if the enable is named for scan.
  const port = design.portOf(mode.sourceOf(design.nodeOf(cell, scan.enable) << 1) >> 1);
  const isForScan = port >= 0 && /scan|test|shift|^se\b/i.test(design.ports[port].name);
  return !isForScan && next.variables.some((variable) => variable < design.typeOf(cell).pins.length && feeds(variable));
}

/** The ports that must be held for every set and reset pin to be off. */
function traceResets(shift: Mode, capture: Mode): Control[] {
  const { design } = shift;
  const ballot = new Ballot(design);
  const needs = new Map<number, number[]>();
  for (let state = 0; state < design.stateCount; state++) {
    const { clear, preset } = design.elementOf(state);
    for (const control of [clear, preset]) {
      if (!control) continue;
      // A reset that scan enable gates off shows only in capture.
      const cell = design.stateCell[state];
      const mode = shift.residual(cell, control).value === X ? shift : capture;
      for (const literal of requiredInputs(mode, cell, control, 0)) {
        const source = mode.sourceOf(literal);
        if (!needs.has(source)) needs.set(source, portsBehind(mode, source));
        for (const port of needs.get(source) ?? []) ballot.want(port);
      }
    }
  }
  return ballot.result();
}

/** The ports that a literal needs, through gates. If it needs more than ports, only those that are named like a reset. */
function portsBehind(mode: Mode, literal: number): number[] {
  const { design } = mode;
  const needed = new Set([literal]);
  const leaves: number[] = [];
  for (const each of needed) {
    const driver = design.driverOf(each >> 1);
    const output = driver < 0 || needed.size > 256 ? undefined : design.definitionOf(driver).function;
    const inputs = output ? requiredInputs(mode, design.pinCell[driver], output, flip(each & 1)) : [];
    for (const input of inputs) needed.add(mode.sourceOf(input));
    if (!inputs.length) leaves.push(each);
  }
  const ports = leaves.filter((leaf) => design.portOf(leaf >> 1) >= 0);
  return ports.length === leaves.length
    ? ports
    : ports.filter((port) => looksLikeReset(design.ports[design.portOf(port >> 1)].name));
}

/** Literals that together give a function a value, provided that it is unate. */
function requiredInputs(mode: Mode, cell: number, cellFunction: CellFunction, value: Bit): number[] {
  const { live, senses } = mode.residual(cell, cellFunction);
  if (senses.includes(0)) return [];
  return live.map((variable, index) => (mode.design.nodeOf(cell, variable) << 1) | (senses[index] > 0 ? flip(value) : value));
}

function traceClocks(shift: Mode): Control[] {
  const { design } = shift;
  const roots = new Set<number>();
  for (let state = 0; state < design.stateCount; state++) {
    for (const node of shift.inputsOf(design.stateCell[state], design.elementOf(state).clock))
      roots.add(shift.sourceOf(node << 1) >> 1);
  }
  const clocks = new Set([...roots].map((root) => design.portOf(root)).filter((port) => port >= 0));
  // Behind a gate, the structure does not say which input is the clock.
  for (const root of roots) {
    if (design.portOf(root) >= 0) continue;
    const cone = shift.nearby(root, shift.fanin, 500);
    const ports = cone.map((node) => design.portOf(node)).filter((port) => port >= 0);
    const named = ports.filter((port) => looksLikeClock(design.ports[port].name));
    for (const port of named) clocks.add(port);
    const isFromRegister = cone.some(
      (node) => node >= design.netCount && design.elementOf(node - design.netCount).kind === 'flip-flop',
    );
    if (ports.some((port) => clocks.has(port)) || (isFromRegister && ports.length !== 1)) continue;
    const fanout = (port: number): number => membersOf(design.loads, design.ports[port].net).length;
    const likeliest = ports.sort((a, b) => fanout(b) - fanout(a) || a - b).at(0);
    if (likeliest !== undefined) clocks.add(likeliest);
  }
  return indices(design.ports.length)
    .filter((port) => clocks.has(port))
    .map((port) => ({ ...pick(design, port), value: 0, isInferred: true }));
}
