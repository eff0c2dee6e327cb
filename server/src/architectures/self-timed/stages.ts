// Finds the stages of a self-timed pipeline: one pulse clocks a register, runs through a delay line, and clocks the next.
import { orderNodes } from '../../base/graph.js';
import { addTo, cached, membersOf } from '../../base/groups.js';
import { X, type Bit } from '../../base/logic.js';
import { InputError } from '../../formats/source.js';
import type { Design } from '../../netlist/design.js';
import { findNet } from '../../netlist/lookup.js';
import { cellPlace, nodeName, nodePlace, stateName } from '../../netlist/source-map.js';
import type { ScanModel } from '../../scan/scan-model.js';
import type { Mode } from '../../sim/mode.js';
import { Unsuitable } from '../shared/structure.js';

/** The flip-flops that one delay line clocks. */
export interface Stage {
  /** The net at which the pulse enters the stage. */
  entry: number;
  states: number[];
  /** The stage that the pulse comes from, and how many there are before this one. */
  previous: Stage | undefined;
  depth: number;
  /** The nets from `entry` back to the previous stage's, or to the port. */
  line: number[];
}

/** Fewer cells in a row than this are taken for a clock buffer. */
const SHORTEST_LINE = 3;

export function clockPinOf(design: Design, state: number): number {
  return design.firstPin[design.stateCell[state]] + design.elementOf(state).clock.free.live[0];
}

export function nameOf(design: Design, { states }: Stage): string {
  return stateName(design, states[0]);
}

/** The stages of a design as it was written. `named` are the nets at the ends of its lines, if they are not to be guessed. */
export function recogniseStages(model: ScanModel, named: string[]): { stages: Stage[]; presets: Map<number, Bit> } {
  const { design } = model;
  const states = model.flipFlops();
  const odd = design.stateCell.findIndex(
    (_, state) => design.elementOf(state).kind === 'latch' || design.elementOf(state).clock.free.live.length !== 1,
  );
  if (odd >= 0 && design.elementOf(odd).kind === 'latch')
    throw new Unsuitable(
      `${stateName(design, odd)} is a latch, and only stages of flip-flops can be tested`,
      cellPlace(design, design.stateCell[odd]),
    );
  if (odd >= 0 || !states.length) throw new Unsuitable('The design has no flip-flops that a delay line clocks');
  const nets = [...new Set(states.map((state) => design.pinNet[clockPinOf(design, state)]))];
  const { mode, presets } = presetLines(model.setup.capture, nets);
  for (const state of states) {
    const source = mode.sourceOf(mode.copiedBy(design.stateCell[state], design.elementOf(state).clock));
    const why =
      design.portOf(source >> 1) < 0
        ? `comes from ${nodeName(design, source >> 1)}, not from a port through buffers, inverters and multiplexers`
        : source & 1 && 'acts on the falling edge of the pulse';
    if (why) throw new Unsuitable(`The clock of ${stateName(design, state)} ${why}`, cellPlace(design, design.stateCell[state]));
  }
  const paths = nets.map((net) => mode.pathTo(net).reverse());
  if (paths.some(([port]) => port !== paths[0][0])) throw new Unsuitable('The flip-flops are clocked from more than one port');
  const ends = named.map((name) => {
    const net = findNet(design, name);
    if (!paths.some((path) => path.includes(net))) throw new InputError(`${name} is not a net on the way to a clock pin`);
    return net;
  });
  const stages = stagesAt(mode, states, new Set([paths[0][0], ...(named.length ? ends : guessEnds(paths))]));
  if (!stages.some(({ previous }) => previous))
    throw new Unsuitable(
      `No delay line of ${SHORTEST_LINE} or more cells leads from one register's clock to another's. Name its end with --line`,
    );
  const inverted = stages.find(({ entry }) => mode.sourceOf(entry << 1) & 1);
  if (inverted)
    throw new Unsuitable(
      `The pulse is inverted at ${nodeName(design, inverted.entry)}. Name another end with --line`,
      nodePlace(design, inverted.entry),
    );
  return { stages, presets };
}

/** Each flip-flop belongs to the nearest entry on the way to its clock pin. The stages come in order of depth. */
export function stagesAt(mode: Mode, states: number[], entries: ReadonlySet<number>): Stage[] {
  const { design } = mode;
  const byNet = new Map<number, number[]>();
  for (const state of states) addTo(byNet, design.pinNet[clockPinOf(design, state)], state);
  const stages = new Map<number, Stage>();
  for (const [net, members] of byNet) {
    const entry = mode.pathTo(net).find((node) => entries.has(node));
    if (entry === undefined) continue;
    const stage = cached(stages, entry, (): Stage => ({ entry, states: [], previous: undefined, depth: 0, line: [] }));
    for (const state of members) stage.states.push(state);
  }
  for (const stage of stages.values()) {
    const path = mode.pathTo(stage.entry);
    const before = path.slice(1).filter((node) => stages.has(node));
    stage.previous = stages.get(before[0]);
    stage.depth = before.length;
    stage.line = before.length ? path.slice(0, path.indexOf(before[0]) + 1) : path;
  }
  return [...stages.values()].sort((a, b) => a.depth - b.depth || a.entry - b.entry);
}

/** A line ends where a long run of cells meets a register or a fork. The paths run from the port. */
function guessEnds(paths: number[][]): number[] {
  const next = new Map<number, number>();
  const junctions = new Set(paths.map((path) => path[path.length - 1]));
  for (const path of paths)
    path.slice(1).forEach((node, index) => cached(next, path[index], () => node) === node || junctions.add(path[index]));
  return paths.flatMap((path) => {
    const places = path.flatMap((node, index) => (!index || junctions.has(node) ? index : []));
    return places.flatMap((place, index) => (index && place - places[index - 1] >= SHORTEST_LINE ? path[place] : []));
  });
}

/** Sets each free port that selects a tap of a line, so that the pulse takes the way with more cells. */
function presetLines(start: Mode, clockNets: number[]): { mode: Mode; presets: Map<number, Bit> } {
  const { design, fanin } = start;
  const depth = new Int32Array(design.nodeCount);
  for (const node of orderNodes(fanin).order)
    for (const input of membersOf(fanin, node)) depth[node] = Math.max(depth[node], depth[input] + 1);
  const presets = new Map<number, Bit>();
  let mode = start;
  const presetAt = (net: number): boolean => {
    const driver = design.driverOf(mode.sourceOf(net << 1) >> 1);
    const output = driver < 0 ? undefined : design.definitionOf(driver).function;
    if (!output) return false;
    const cell = design.pinCell[driver];
    const { live, senses } = mode.residual(cell, output);
    const select = live[senses.indexOf(0)];
    const source = senses.includes(0) ? mode.sourceOf(design.nodeOf(cell, select) << 1) : -1;
    if (source < 0 || design.portOf(source >> 1) < 0 || mode.values[source >> 1] !== X) return false;
    const [low, high] = [0, 1].map((value) =>
      Math.max(...output.given({ [select]: value }).live.map((input) => depth[design.nodeOf(cell, input)])),
    );
    presets.set(source >> 1, (Number(high > low) ^ (source & 1)) as Bit);
    mode = mode.with(presets);
    return true;
  };
  for (const net of clockNets) while (presetAt(net));
  return { mode, presets };
}
