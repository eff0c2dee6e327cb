import { orderNodes, reachable } from '../../base/graph.js';
import { membersOf, sizeOf, type Groups } from '../../base/groups.js';
import type { Design } from '../../netlist/design.js';
import { NetKind } from '../../netlist/elaborate/template.js';
import { cellPlace, netName, nodePlace, topPlace } from '../../netlist/source-map.js';
import { structuralFanin } from '../../netlist/structure.js';
import { Unsuitable } from '../shared/structure.js';

/** The logic between the ports and the registers. Black boxes count as registers. */
export interface Core {
  design: Design;
  /** Nets. A gate is known by the net that it drives, and comes after the gates that it reads. */
  inputs: number[];
  gates: number[];
  outputs: number[];
  isGate: Uint8Array;
  /** By gate: the nets that it reads. */
  fanin: Groups;
  /** By output: a port or a data pin that reads it. */
  readers: Map<number, number>;
}

/** Throws `Unsuitable` for anything in the logic that could make a response unknown. */
export function coreOf(design: Design): Core {
  const [unknown] = design.cellsWhere(({ origin }) => origin === 'unknown');
  if (unknown !== undefined)
    throw new Unsuitable(`The cell type ${design.typeOf(unknown).name} is not defined`, cellPlace(design, unknown));
  const fanin = structuralFanin(design);
  const isSupply = (net: number): boolean => design.netKind[net] >= NetKind.supply0;
  const isComputed = (net: number): boolean =>
    isSupply(net) || membersOf(design.drivers, net).some((pin) => /^(logic|literal)$/.test(design.typeOfPin(pin).kind));
  const readers = new Map<number, number>();
  for (const pin of design.loads.items) {
    const net = design.pinNet[pin];
    if (isData(design, pin) && isComputed(net) && sizeOf(fanin, net) && !readers.has(net)) readers.set(net, pin);
  }
  if (!readers.size) throw new Unsuitable('There is no logic in front of an output or a register', topPlace(design));

  // The walk back from the outputs stops at registers, so those lose their arcs.
  const start = new Int32Array(design.nodeCount + 1);
  for (let node = 0; node < design.nodeCount; node++)
    start[node + 1] = start[node] + (node < design.netCount && isComputed(node) && !isSupply(node) ? sizeOf(fanin, node) : 0);
  const arcs = { start, items: new Int32Array(start[design.nodeCount]) };
  for (let net = 0; net < design.netCount; net++) if (sizeOf(arcs, net)) arcs.items.set(membersOf(fanin, net), start[net]);
  const isInside = reachable(arcs, readers.keys());
  const { order, cycles } = orderNodes(arcs);
  const refuse = (net: number, why: string): never => {
    throw new Unsuitable(
      `${netName(design, net)} ${why}, and one unknown value would spoil the signature`,
      nodePlace(design, net),
    );
  };
  for (const [net] of cycles) if (isInside[net]) refuse(net, 'is in a combinational loop');
  const core: Core = {
    design,
    inputs: [],
    gates: [],
    outputs: [...readers.keys()],
    isGate: new Uint8Array(design.netCount),
    fanin: arcs,
    readers,
  };
  for (const net of order) {
    if (!isInside[net]) continue;
    const driver = design.driverOf(net);
    if (!isSupply(net) && driver < 0) refuse(net, 'has no driver');
    if (!isComputed(net)) core.inputs.push(net);
    else if (!isSupply(net) && (sizeOf(design.drivers, net) > 1 || design.definitionOf(driver).disable))
      refuse(net, 'is a tri-state or has several drivers');
    else core.isGate[net] = Math.sign(core.gates.push(net));
  }
  return core;
}

/** An output port, or a pin of a register that is not its clock, set or reset. */
function isData(design: Design, pin: number): boolean {
  const { kind, states } = design.typeOfPin(pin);
  const variable = pin - design.firstPin[design.pinCell[pin]];
  return kind === 'port' || kind === 'black-box' || states.some(({ next }) => next.variables.includes(variable));
}

/** The pins by which the gates of the core read a net. */
export function loadsInside({ design, isGate }: Core, net: number): number[] {
  return [...membersOf(design.loads, net)].filter((pin) => {
    const cell = design.pinCell[pin];
    const first = design.firstPin[cell];
    return design
      .typeOf(cell)
      .pins.some((each, index) => isGate[design.pinNet[first + index]] && each.function?.variables.includes(pin - first));
  });
}

/** The inputs and the `isCut` nets that a gate depends on, nearest first. The search ends once it has more than `most`. */
export function supportOf({ fanin, isGate }: Core, gate: number, isCut: (net: number) => boolean, most = Infinity): number[] {
  const seen = new Set(membersOf(fanin, gate));
  const support: number[] = [];
  for (const net of seen) {
    if (isGate[net] && !isCut(net)) for (const input of membersOf(fanin, net)) seen.add(input);
    else if (support.push(net) > most) break;
  }
  return support;
}
