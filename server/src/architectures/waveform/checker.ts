// Stability checkers: each raises an alarm if its net changes while the checking window is open.
import { addTo, membersOf } from '../../base/groups.js';
import { X, type Bit } from '../../base/logic.js';
import { plural } from '../../base/text.js';
import type { Design, Scope } from '../../netlist/design.js';
import type { Wire } from '../../netlist/edit/editor.js';
import { findNet } from '../../netlist/lookup.js';
import { cellPlace, stateName } from '../../netlist/source-map.js';
import type { ScanModel } from '../../scan/scan-model.js';
import type { TestLogic } from '../../scan/test-logic.js';
import { GATE_MODELS, type GateModel } from '../../timing/delays.js';
import { markStructure, marksOf, Unsuitable } from '../shared/structure.js';

export const CHECKER_MODES = ['off-line', 'on-line'] as const;

/** What the netlist's mark says of its checkers. */
export interface Checkers {
  mode: (typeof CHECKER_MODES)[number];
  /** Ports. The alarm is held until the enable falls. `clock` is the one that opens the window. */
  enable: string;
  alarm: string;
  clock: string;
  /** The net that is 1 while the window is open, and for how long that is, in ns. */
  window: string;
  length: number;
  /** What that time was measured by. `files` are SDF or SDC files, which `check` does not read. */
  delays: GateModel | 'default' | 'files';
}

const MARK = /^(off-line|on-line) enable=(\S+) alarm=(\S+) clock=(\S+) window=(\S+) length=([\d.e+-]+) delays=(\S+)$/;

export function checkersOf(design: Design): Checkers | undefined {
  const match = MARK.exec(marksOf(design).get('waveform') ?? '');
  if (!match) return undefined;
  const [, mode, enable, alarm, clock, window, length, delays] = match;
  const isWhole = [enable, alarm, clock].every((port) => design.ports.some(({ name }) => name === port));
  if (!isWhole || ![...GATE_MODELS, 'default', 'files'].includes(delays)) return undefined;
  return { mode, enable, alarm, clock, window, length: Number(length), delays } as Checkers;
}

/** The nets to hold for timing: those of normal operation, with the checkers off, which opens their loops. */
export function quietConstants({ design, setup }: ScanModel): Map<number, Bit> {
  const checkers = checkersOf(design);
  return new Map([...setup.capture.held, ...(checkers ? [[findNet(design, checkers.enable), 0] as const] : [])]);
}

/** A window that follows the clock fits only a design whose paths all start at one instant. */
export function requireOneEdge({ design, clockTree }: ScanModel): void {
  for (let state = 0; state < design.stateCount; state++) {
    const cell = design.stateCell[state];
    const why =
      design.elementOf(state).kind === 'latch'
        ? 'is a latch'
        : clockTree.domain[state] < 0
          ? 'has a clock that does not come from a port'
          : clockTree.isTrailing[state] && 'loads on the other edge of its clock';
    if (why && !design.typeOf(cell).clockGate)
      throw new Unsuitable(
        `${stateName(design, state)} ${why}, so its paths do not start with the others`,
        cellPlace(design, cell),
      );
  }
}

/** The data pins of the flip-flops, and the outputs that are neither for test nor a clock. */
export function endpointPins(model: ScanModel): number[] {
  const { design, setup, scan } = model;
  const scanOuts = new Set(scan.chains.map(({ scanOut }) => scanOut));
  const pins = model.flipFlops().flatMap((state) => {
    const cell = design.stateCell[state];
    const { live } = setup.capture.residual(cell, design.elementOf(state).next);
    return live.map((variable) => design.firstPin[cell] + variable).filter((pin) => pin < design.firstPin[cell + 1]);
  });
  const alarm = checkersOf(design)?.alarm;
  const ports = model.measuredPorts.filter(
    (port) => design.ports[port].direction === 'output' && design.ports[port].name !== alarm && !scanOuts.has(port),
  );
  return [...new Set([...pins, ...ports])].filter((pin) => {
    const net = design.pinNet[pin];
    return setup.capture.values[net] === X && !model.clocked[net] && design.driverOf(net) >= 0;
  });
}

/** Returns the number of checkers, of which there is one for each net. */
export function insertCheckers(logic: TestLogic, pins: number[], settings: Pick<Checkers, 'mode' | 'length' | 'delays'>): number {
  const { editor, gates, model } = logic;
  const { clocks } = model.setup;
  const { mode, length, delays } = settings;
  if (mode === 'on-line' && clocks.length > 1)
    throw new Unsuitable(`On-line checkers follow one clock, and the design has ${plural(clocks.length, 'clock')}`);
  const scope = editor.top;
  const [enable, alarm] = [editor.newPort('stability_en', 'input'), editor.newPort('stability_error', 'output')];
  const isOwn = clocks.length === 1;
  const clock = isOwn ? logic.wireOf(clocks[0]) : editor.newPort('stability_clock', 'input');
  // The window opens two gates after the clock, by when a checker has taken in the last edge before it, and closes after one.
  const inner = { scope, stem: 'stability_opening' };
  const outer = { scope, stem: 'stability_window' };
  const window =
    (mode === 'on-line') === !(isOwn && clocks[0].value)
      ? gates.add('and', [clock, gates.add('and', [clock, enable], inner)], outer)
      : gates.add('nor', [clock, gates.add('or', [clock, gates.not(enable, inner)], inner)], outer);

  const errors = new Map<Scope, Wire[]>();
  const byNet = new Map(pins.toReversed().map((pin) => [model.design.pinNet[pin], pin]));
  for (const pin of [...byNet.values()].reverse()) {
    const placement = logic.beside(pin, 'stability');
    const named = (part: string): typeof placement => ({ ...placement, stem: `${placement.stem}_${part}` });
    const data = editor.wireOf(pin);
    const open = editor.route(window, placement.scope);
    // Each half follows one level of the data while the window is closed, and keeps it while the window is open.
    const kept = [gates.add('not', [data], named('n')), data].map((input, half) => {
      const seen = editor.newWire(placement.scope, named(half ? 'low' : 'high').stem);
      const hold = gates.add('nand', [open, seen], named('hold'));
      gates.add('nand', [input, hold], { ...named('seen'), output: seen });
      return hold;
    });
    addTo(errors, placement.scope, gates.add('nor', kept, named('error')));
  }
  const anyOf = (wires: Wire[], at: Scope): Wire => gates.tree('or', wires, { scope: at, stem: 'stability_any' });
  const any = anyOf(
    [...errors].map(([at, wires]) => editor.route(anyOf(wires, at), scope)),
    scope,
  );
  const held = gates.add('and', [enable, alarm], { scope, stem: 'stability_held' });
  gates.add('or', [any, held], { scope, stem: 'stability_alarm', output: alarm });
  const names = `enable=${enable.text} alarm=${alarm.text} clock=${isOwn ? clocks[0].name : clock.text} window=${window.text}`;
  markStructure(editor, 'waveform', `${mode} ${names} length=${Number(length.toPrecision(9))} delays=${delays}`);
  return byNet.size;
}

/**
 * The checkers are traced from the window, so names do not matter, and a half whose loop is broken is not found. `taps` are, by
 * checked net, the pins by which its checker reads it, and `cells` the gates that follow the net while the window is closed.
 */
export function traceCheckers(design: Design, { window }: Checkers): { taps: Map<number, number[]>; cells: Set<number> } {
  const inputsOf = (cell: number): number[] =>
    design.typeOf(cell).pins.flatMap(({ direction }, index) => (direction === 'input' ? design.firstPin[cell] + index : []));
  const gateBefore = (pin: number): number[] => {
    const driver = design.driverOf(design.pinNet[pin]);
    return driver < design.ports.length ? [] : inputsOf(design.pinCell[driver]);
  };
  const taps = new Map<number, number[]>();
  const halves = new Set<number>();
  const nets = [findNet(design, window)].filter((net) => net >= 0);
  for (const net of nets) {
    for (const pin of membersOf(design.loads, net)) {
      const cell = design.pinCell[pin];
      const isOwn = (other: number): boolean => design.pinCell[design.driverOf(design.pinNet[other])] === cell;
      const others = inputsOf(cell).filter((other) => other !== pin);
      // The window may have been buffered since.
      const output = design.pinNet[design.firstPin[cell] + design.typeOf(cell).pins.findIndex((each) => each.function)];
      if (pin >= design.ports.length && !others.length && !nets.includes(output)) nets.push(output);
      const loop = others.flatMap(gateBefore);
      for (const half of loop.some(isOwn) ? loop.filter((other) => !isOwn(other)) : []) halves.add(half);
    }
  }
  const read = new Set(Array.from(halves, (pin) => design.pinNet[pin]));
  for (const half of halves) {
    const before = gateBefore(half);
    const isInverse =
      before.length === 1 && read.has(design.pinNet[before[0]]) && membersOf(design.loads, design.pinNet[half]).length === 1;
    const pin = isInverse ? before[0] : half;
    addTo(taps, design.pinNet[pin], pin);
  }
  return { taps, cells: new Set([...halves, ...[...taps.values()].flat()].map((pin) => design.pinCell[pin])) };
}
