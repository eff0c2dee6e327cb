// Wording and tracing that several rules share.
import { shortestPath } from '../../base/graph.js';
import { addTo, membersOf } from '../../base/groups.js';
import { plural } from '../../base/text.js';
import type { Design } from '../../netlist/design.js';
import { cellName, nodeName, stateName } from '../../netlist/source-map.js';
import type { ScanModel } from '../../scan/scan-model.js';
import type { Mode } from '../../sim/mode.js';
import type { Related, Site } from '../rule.js';

const MOST_RELATED = 12;

export function flipFlops(states: readonly number[]): string {
  return plural(states.length, 'flip-flop');
}

/** The first few cells that a finding affects. */
export function affected(design: Design, states: readonly number[], what: string): Related[] {
  return states
    .slice(0, 5)
    .map((state) => ({ at: { cell: design.stateCell[state] }, message: `${stateName(design, state)} ${what}` }));
}

/** The steps of a path, in the order that the signal takes them. The middle of a long one is left out. */
export function traced(design: Design, nodes: readonly number[]): Related[] {
  const shown = nodes.length > MOST_RELATED ? [...nodes.slice(0, MOST_RELATED / 2), ...nodes.slice(-MOST_RELATED / 2)] : nodes;
  return shown.map((node) => ({ at: { node }, message: `through ${nodeName(design, node)}` }));
}

/** A shortest live path between two nodes, without the first. */
export function livePath(mode: Mode, from: number, to: readonly number[]): Related[] {
  const goals = new Set(to);
  let budget = 20_000;
  const path = goals.has(from)
    ? []
    : shortestPath(
        mode.fanout,
        from,
        (node) => goals.has(node),
        () => budget-- > 0,
      );
  return traced(mode.design, path?.slice(1) ?? []);
}

/** "the input rst", "the flip-flop u1", "the NAND2 u3". */
export function driverPhrase(design: Design, node: number): string {
  if (node >= design.netCount) return `the ${design.elementOf(node - design.netCount).kind} ${nodeName(design, node)}`;
  const driver = design.driverOf(node);
  if (driver < 0) return `the ${design.netKind[node] ? 'supply' : 'undriven net'} ${nodeName(design, node)}`;
  const { kind, name } = design.typeOfPin(driver);
  if (kind === 'literal') return `the constant ${name}`;
  return `the ${kind === 'port' ? 'input' : kind === 'black-box' ? 'black box' : name} ${cellName(design, design.pinCell[driver])}`;
}

/** A cell with no definition is reported once, by `unresolved-cell`, and not again for all that follows from it. */
export function isUnresolved(design: Design, node: number): boolean {
  return design.driverOf(node) >= 0 && design.typeOfPin(design.driverOf(node)).origin === 'unknown';
}

/** Left to `undriven-net` and `unresolved-cell`. */
export function isReportedElsewhere(mode: Mode, node: number): boolean {
  const { design } = mode;
  return isUnresolved(design, node) || (node < design.netCount && design.driverOf(node) < 0 && !design.netKind[node]);
}

/** The pin of a cell that a node is connected to. */
export function pinOn(design: Design, cell: number, node: number): number {
  return (
    design.firstPin[cell] + Math.max(0, design.pinNet.subarray(design.firstPin[cell], design.firstPin[cell + 1]).indexOf(node))
  );
}

/** The net by which a sensitized path to `node` leaves its source. For a register that is its output, not its state. */
export function sourceNetOf(mode: Mode, node: number): number {
  return mode.pathTo(node).findLast((at) => at < mode.design.netCount) ?? node;
}

/** Where a fixed value is best reported: at the tie or the gate nearest to the cause, and not at a port that others share. */
export function causeOfFixed(mode: Mode, node: number, reader: number): Site {
  const { design } = mode;
  const inside = mode.whyFixed(node).findLast((at) => design.driverOf(at) >= design.ports.length);
  return inside === undefined ? { pin: reader } : { node: inside };
}

/** "test_mode=1", or "the constant 1'b0". */
export function whyFixedPhrase(mode: Mode, node: number): string {
  const origin = mode.whyFixed(node).at(-1) ?? node;
  return mode.held.has(origin) ? `${nodeName(mode.design, origin)}=${mode.values[origin]}` : driverPhrase(mode.design, origin);
}

/** Groups items by a key, in order of first appearance. An item whose key is negative is left out. */
export function groupedBy<Item>(items: Iterable<Item>, keyOf: (item: Item) => number): Map<number, Item[]> {
  const groups = new Map<number, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (key >= 0) addTo(groups, key, item);
  }
  return groups;
}

/** The loads of a net that lead, by live paths, to one of the given pins. */
export function loadsToward(mode: Mode, net: number, pins: readonly number[]): number[] {
  const { design } = mode;
  const goals = new Set(pins);
  const cone = new Set(pins.map((pin) => design.pinNet[pin]));
  for (const node of cone) if (node !== net) for (const input of membersOf(mode.fanin, node)) cone.add(input);
  cone.delete(net);
  return [...membersOf(design.loads, net)].filter((pin) => {
    const cell = design.pinCell[pin];
    const feeds = (output: number): boolean =>
      cone.has(design.pinNet[output]) && membersOf(mode.fanin, design.pinNet[output]).includes(net);
    return (
      goals.has(pin) || design.typeOf(cell).pins.some((each, index) => each.function && feeds(design.firstPin[cell] + index))
    );
  });
}

/** "3 flip-flops and 1 output" that a node has a live path to in capture. In a very large cone the count is a lower bound. */
export function reachPhrase(model: ScanModel, nodes: readonly number[]): string {
  const { design, setup } = model;
  const MOST = 20_000;
  const cone = new Set(nodes);
  const cells = new Set<number>();
  for (const node of cone) {
    for (const next of cone.size < MOST ? membersOf(setup.capture.fanout, node) : []) cone.add(next);
    for (const pin of node < design.netCount ? membersOf(design.loads, node) : []) {
      const cell = design.pinCell[pin];
      const { kind } = design.typeOf(cell);
      if (kind === 'port' || (kind === 'flip-flop' && model.dataInputsOf(design.firstState[cell]).includes(node)))
        cells.add(cell);
    }
  }
  const ports = [...cells].filter((cell) => cell < design.ports.length).length;
  const parts = [cells.size > ports && plural(cells.size - ports, 'flip-flop'), ports && plural(ports, 'output')].filter(Boolean);
  return (cone.size >= MOST ? 'at least ' : '') + (parts.join(' and ') || 'observed logic');
}

/** The nets that a cell drives and that have a live path to an observe point. */
export function observedOutputsOf({ design, observed }: ScanModel, cell: number): number[] {
  const nets = design.pinNet.subarray(design.firstPin[cell], design.firstPin[cell + 1]);
  return [...nets].filter(
    (net, index) => observed[net] && membersOf(design.drivers, net).includes(design.firstPin[cell] + index),
  );
}

/** The nearest flip-flop of some kind that has a live path to a receiver's data input, and that path. */
export function senderOf(model: ScanModel, receiver: number, isSender: (state: number) => boolean): Related[] {
  const { design, setup } = model;
  const inputs = model.dataInputsOf(receiver);
  const node = inputs
    .flatMap((input) => setup.capture.nearby(input))
    .find((at) => at >= design.netCount && isSender(at - design.netCount));
  return node === undefined
    ? []
    : [...affected(design, [node - design.netCount], 'sends it'), ...livePath(setup.capture, node, inputs)];
}
