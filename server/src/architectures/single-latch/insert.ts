import { indices } from '../../base/groups.js';
import { X, type Bit, type Logic } from '../../base/logic.js';
import { listOf, plural } from '../../base/text.js';
import { isSensitized } from '../../netlist/cell-function.js';
import type { Wire } from '../../netlist/edit/editor.js';
import type { Placement } from '../../netlist/edit/gates.js';
import { cellPlace, scopeOfCell, stateName, topPlace } from '../../netlist/source-map.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { shiftOutputPin } from '../../scan/stitch.js';
import type { Signal, TestLogic } from '../../scan/test-logic.js';
import { markStructure, Unsuitable } from '../shared/structure.js';
import { LatchModel } from './latch-model.js';
import { clocksAsData, otherStorage, races } from './level-checks.js';
import { meetingFinder } from './shared-cones.js';

interface LatchInsertion {
  /** Whether flip-flops were converted, which uses both latches of a cell for one bit. */
  isDoubleLatch: boolean;
  /** From the scan-in on: the names that L1 and L2 had in the given design. A latch without one only shifts. */
  cells: { first: string | undefined; second: string | undefined }[];
  notes: string[];
}

/** How many free latches of the other phase are tried as a partner. The bound keeps a design with wide outputs linear. */
const MOST_PARTNERS = 64;

/** Makes one shift register of modified shift-register latches. Throws `Unsuitable` before it edits anything that it cannot finish. */
export function insertSingleLatch(logic: TestLogic): LatchInsertion {
  const { model, editor } = logic;
  const { design } = model;
  if (!design.stateCount) throw new Unsuitable('There are no latches or flip-flops to scan', topPlace(design));
  const flipFlops = model.flipFlops();
  for (let state = 0; state < design.stateCount; state++) {
    const cell = design.stateCell[state];
    const { states, clockGate } = design.typeOf(cell);
    if (clockGate) refuse(model, state, 'is a clock gate with a latch of its own, which no shift register could hold');
    if (flipFlops.length && design.elementOf(state).kind === 'latch')
      refuse(model, state, 'is a latch among flip-flops. The design must have only one kind');
    const obstacle = states.length > 1 ? 'is a multi-bit cell' : editor.obstacleTo(cell);
    if (obstacle) refuse(model, state, obstacle);
  }
  return flipFlops.length ? convertFlipFlops(logic, flipFlops) : pairLatches(logic);
}

function refuse({ design }: ScanModel, state: number, why: string): never {
  throw new Unsuitable(`${stateName(design, state)} ${why}`, cellPlace(design, design.stateCell[state]));
}

/** The ports of the chain, and the mark by which `check` knows them. */
function addPorts({ editor }: TestLogic, clocks: Signal[]): { shifting: Signal; scanIn: Wire; scanOut: Wire } {
  const mode = editor.newPort('system_mode', 'input');
  const spelled = clocks.map(({ wire, active }) => `${active ? '' : '!'}${wire.text.replace(/^\\| /g, '')}`);
  markStructure(editor, 'single-latch', [...spelled, mode.text].join(' '));
  return {
    shifting: { wire: mode, active: 0 },
    scanIn: editor.newPort('scan_in', 'input'),
    scanOut: editor.newPort('scan_out', 'output'),
  };
}

/** Each flip-flop becomes a cell whose D* is tied to L1. The old clock opens L2, so that outputs change when they did. */
function convertFlipFlops(logic: TestLogic, states: number[]): LatchInsertion {
  const { model, editor, gates } = logic;
  const { design, tied } = model;
  const edgeOf = (state: number): number => {
    const copied = tied.copiedBy(design.stateCell[state], design.elementOf(state).clock);
    const source = copied < 0 ? -1 : tied.sourceOf(copied);
    return source >= 0 && design.portOf(source >> 1) >= 0
      ? source
      : refuse(model, state, 'has a clock that does not come from an input through buffers alone');
  };
  const edge = edgeOf(states[0]);
  const other = states.find((state) => edgeOf(state) !== edge);
  if (other !== undefined)
    refuse(model, other, `is not on the clock edge of ${stateName(design, states[0])}, and all must share one`);
  const master = editor.newPort('master_clk', 'input');
  const slave: Signal = { wire: editor.wireOf(design.portOf(edge >> 1)), active: edge & 1 ? 0 : 1 };
  const { shifting, scanIn, scanOut } = addPorts(logic, [{ wire: master, active: 1 }, slave]);
  let [previous, resets] = [scanIn, 0];
  for (const state of states) {
    const cell = design.stateCell[state];
    const { pins } = design.typeOf(cell);
    const { clock, next, clear, preset } = design.elementOf(state);
    const first = design.firstPin[cell];
    const scope = scopeOfCell(design, cell);
    const at = (purpose: string): Placement => logic.beside(first, purpose);
    if (!editor.canRemove(cell)) refuse(model, state, 'cannot be replaced: it needs a statement of its own');
    if (pins.some(({ disable }) => disable)) refuse(model, state, 'has a tri-state output');
    const stored = editor.newWire(scope, at('l2').stem);
    const build = (expression: Logic, own: Wire): Wire =>
      wireFor(logic, expression, (variable) => (variable < pins.length ? editor.wireOf(first + variable) : own), at('logic'));
    const controls = ([preset, clear] as const).flatMap((control, index) =>
      control && tied.residual(cell, control).value !== 0
        ? { wire: build(control.logic, stored), value: (1 - index) as Bit }
        : [],
    );
    // A latch of the cell has no reset, so a reset forces what is read from it and what it loads next.
    const forced = (value: Wire): Wire =>
      controls.reduce((wire, control) => gates.force(wire, control.value, { wire: control.wire, active: 1 }, at('reset')), value);
    resets += Math.sign(controls.length);
    const value = forced(stored);
    const data = gates.choose(shifting, editor.route(previous, scope, 'scan_link'), forced(build(next.logic, value)), at('scan'));
    const { live, senses } = tied.residual(cell, clock);
    const held = gates.register('latch', data, master, 1, at('l1'));
    gates.register('latch', held, editor.wireOf(first + live[0]), senses[0] > 0 ? 1 : 0, { ...at('l2_reg'), output: stored });
    pins.forEach(({ function: output }, index) => {
      if (output && design.netBit[design.pinNet[first + index]] >= 0)
        editor.assign(editor.wireOf(first + index), build(output.logic, value));
    });
    editor.remove(cell);
    previous = stored;
  }
  editor.assign(scanOut, editor.route(previous, editor.top, 'scan_link'));
  const notes = [
    `Each flip-flop became two latches, so this is the double-latch form, without the saving of a single latch. A cycle is now a pulse of ${master.text} and then one of ${slave.wire.text.trim()}.`,
  ];
  if (resets)
    notes.push(`The set or reset of ${plural(resets, 'flip-flop')} shows at once, but is stored only if it lasts over a cycle.`);
  if (model.scan.hasScan) notes.push('The scan multiplexers that the design had are kept, as system logic.');
  const cells = states.map((state) => ({ first: stateName(design, state), second: stateName(design, state) }));
  return { isDoubleLatch: true, cells, notes };
}

function wireFor(logic: TestLogic, expression: Logic, wireOf: (variable: number) => Wire, placement: Placement): Wire {
  if (expression.op === 'variable') return wireOf(expression.index);
  if (expression.op === 'constant') return { scope: placement.scope, text: `1'b${'01x'[expression.value]}` };
  if (expression.op === 'not') return logic.gates.not(wireFor(logic, expression.operand, wireOf, placement), placement);
  const operands = expression.operands.map((operand) => wireFor(logic, operand, wireOf, placement));
  return logic.gates.tree(expression.op, operands, placement);
}

function pairLatches(logic: TestLogic): LatchInsertion {
  const { model, editor, gates } = logic;
  const { design, tied } = model;
  const latches = new LatchModel(tied, model.settings);
  const phases = phasesOf(model, latches);
  const problem = [...otherStorage(latches), ...clocksAsData(latches)].at(0);
  const race = latches.clocks.length === 2 ? [...races(latches, 'data'), ...races(latches, 'clock')].at(0) : undefined;
  for (const { at, describe } of [problem, race].flatMap((each) => each ?? []))
    throw new Unsuitable(describe().message.replace(/\.$/, ''), 'cell' in at ? cellPlace(design, at.cell) : undefined);

  const clocks = indices(2).map((phase): Signal => {
    const clock = latches.clocks.at(phase);
    return clock
      ? { wire: editor.wireOf(design.portOf(clock.net)), active: clock.off ? 0 : 1 }
      : { wire: editor.newPort('second_clk', 'input'), active: 1 };
  });
  const { shifting, scanIn, scanOut } = addPorts(logic, clocks);
  const link = (state: number | undefined, phase: number, previous: Wire): Wire => {
    const { wire, active } = clocks[phase];
    if (state === undefined)
      return gates.register('latch', previous, wire, active, { scope: previous.scope, stem: 'shift_only' });
    const cell = design.stateCell[state];
    const { clock, next } = design.elementOf(state);
    const [gate, data] = [clock, next].map((each) => design.firstPin[cell] + tied.residual(cell, each).live[0]);
    const placement = logic.beside(data, 'scan');
    const opensAt = tied.residual(cell, clock).senses[0] > 0 ? 1 : 0;
    const open = (): Wire => (active === opensAt ? wire : gates.not(wire, placement));
    if (phase >= latches.clocks.length) editor.reconnect(gate, open());
    else if (latches.openness(latches.pulsing(phase), state) === X) {
      // A gated clock runs freely in the scan state. An OR of the two cannot glitch, where a multiplexer could.
      const free = gates.force(open(), opensAt ? 0 : 1, { wire: shifting.wire, active: 1 }, placement);
      editor.reconnect(gate, gates.add(opensAt ? 'or' : 'and', [editor.wireOf(gate), free], placement));
    }
    editor.reconnect(
      data,
      gates.choose(shifting, editor.route(previous, placement.scope, 'scan_link'), editor.wireOf(data), placement),
    );
    return editor.wireOf(shiftOutputPin(model, state));
  };
  const cells = pairsOf(latches, phases);
  const last = cells.reduce((previous, [first, second]) => link(second, 1, link(first, 0, previous)), scanIn);
  editor.assign(scanOut, editor.route(last, editor.top, 'scan_link'));
  const nameOf = (state: number | undefined): string | undefined => (state === undefined ? undefined : stateName(design, state));
  const notes = ['Ordinary scan cannot load latches, so its coverage here is that of the design as it was given.'];
  if (latches.clocks.length < 2)
    notes.push(`The design had one clock input. The second phase now has ${clocks[1].wire.text}, and the two must not overlap.`);
  return {
    isDoubleLatch: false,
    cells: cells.map(([first, second]) => ({ first: nameOf(first), second: nameOf(second) })),
    notes,
  };
}

/** The latches of C, and those of C*. With one clock input, C* is for those that are open while it is off. */
function phasesOf(model: ScanModel, latches: LatchModel): number[][] {
  const { design, tied } = model;
  const { clocks } = latches;
  if (clocks.length > 2)
    throw new Unsuitable(
      `The latches have ${clocks.length} clocks (${listOf(clocks.map(({ name }) => name))}), and this scheme takes two`,
      topPlace(design),
    );
  const phases: number[][] = [[], []];
  for (const state of latches.latches) {
    const { clock, next } = design.elementOf(state);
    const isPlain = [clock, next].every((each) => isSensitized(tied.residual(design.stateCell[state], each)));
    if (!isPlain || shiftOutputPin(model, state) < 0) refuse(model, state, 'has no plain clock, data input and output in use');
    if (latches.sources[state].length !== 1) refuse(model, state, 'must be opened by exactly one clock input');
    const [phase] = latches.sources[state];
    const [off, on] = [-1, phase].map((each) => latches.openness(latches.pulsing(each), state));
    const isSecond = clocks.length === 1 && off === 1 && on === 0;
    if (!isSecond && (off !== 0 || on === 0))
      refuse(model, state, `is not closed while ${clocks[phase].name} is off and open while it is on`);
    phases[isSecond ? 1 : phase].push(state);
  }
  return phases;
}

/** Gives each latch of C the first free latch of C* that shares no logic with it. Source order keeps the chain local. */
function pairsOf(latches: LatchModel, [first, second]: number[][]): (number | undefined)[][] {
  const meetingOf = meetingFinder(latches.base, first, second);
  const free = new Set(second);
  const pairs = first.map((state): (number | undefined)[] => {
    let tried = 0;
    for (const partner of free) {
      if (meetingOf(state, partner) === undefined && free.delete(partner)) return [state, partner];
      if (++tried === MOST_PARTNERS) break;
    }
    return [state, undefined];
  });
  return [...pairs, ...[...free].map((state) => [undefined, state])];
}
