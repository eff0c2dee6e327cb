import { groupByKey, ownersOf } from '../../base/groups.js';
import { IntList } from '../../base/int-list.js';
import type { CellType } from '../cell-type.js';
import { Design, type Port, type Scope } from '../design.js';
import { PORT_CELLS } from '../library/built-in.js';
import { NetKind, type Template } from './template.js';

export interface TypeTable {
  types: CellType[];
  typeIndex(type: CellType): number;
}

const WEAK_KINDS = { 'pull-down': NetKind.pullDown, 'pull-up': NetKind.pullUp, keeper: NetKind.keeper };

/** Expands a template and everything below it into one flat design. */
export function flatten(top: Template, table: TypeTable): Design {
  const portBits = top.ports.flatMap((port) => port.bits.toReversed().map((bit) => ({ port, bit })));
  const { scopes, bitNet, netBit } = joinBits(top, portBits.length);
  const cellCount = portBits.length + top.totals.cells;
  const cellType = new Int32Array(cellCount);
  const firstPin = new Int32Array(cellCount + 1);
  const pinNet = new Int32Array(portBits.length + top.totals.pins);

  const ports = portBits.map(({ port, bit }, cell): Port => {
    cellType[cell] = table.typeIndex(PORT_CELLS[port.direction]);
    firstPin[cell] = cell;
    pinNet[cell] = bitNet[bit];
    const signal = top.signalOf(bit);
    const isPlain = !port.name || top.unit.names.get(top.signals.name.get(signal)) === port.name;
    const position = port.bits.length > 1 && !isPlain ? `[${port.bits.indexOf(bit)}]` : '';
    return { name: isPlain ? (top.bitName(bit) ?? '') : port.name + position, direction: port.direction, net: bitNet[bit], bit };
  });
  let pin = ports.length;
  for (const { template, firstBit, firstCell } of scopes) {
    const bits = template.pins.bit.view();
    const starts = template.cells.firstPin.view();
    cellType.set(template.cells.type.view(), firstCell);
    for (let cell = 0; cell < starts.length; cell++) firstPin[firstCell + cell] = pin + starts[cell];
    // An open pin gets a net of its own, so that every pin has one.
    for (let local = 0; local < bits.length; local++)
      pinNet[pin++] = bits[local] < 0 ? netBit.push(-1) : bitNet[firstBit + bits[local]];
  }

  const netKind = new Uint8Array(netBit.length);
  for (const { template, firstBit } of scopes) {
    for (let pair = 0; pair < template.kinds.length; pair += 2) {
      const net = bitNet[firstBit + template.kinds.get(pair)];
      netKind[net] = Math.max(netKind[net], template.kinds.get(pair + 1));
    }
  }
  const structure = { types: table.types, cellType, firstPin, pinNet, netKind };
  return new Design({
    ...structure,
    ...connect(structure),
    ...numberStates(structure),
    ports,
    scopes,
    bitNet,
    netBit: netBit.view(),
    pinCell: ownersOf(firstPin),
  });
}

/** Lays out the scopes breadth first and merges connected bits, so that a net is named after its shallowest bit. */
function joinBits(top: Template, portCount: number): { scopes: Scope[]; bitNet: Int32Array; netBit: IntList } {
  const parent = new Int32Array(top.totals.bits);
  for (let bit = 0; bit < parent.length; bit++) parent[bit] = bit;
  const rootOf = (start: number): number => {
    let bit = start;
    while (parent[bit] !== bit) bit = parent[bit] = parent[parent[bit]];
    return bit;
  };
  const join = (first: number, second: number): void => {
    const a = rootOf(first);
    const b = rootOf(second);
    parent[Math.max(a, b)] = Math.min(a, b);
  };
  const scopes: Scope[] = [
    { template: top, parent: undefined, instance: undefined, firstBit: 0, firstCell: portCount, children: [] },
  ];
  let bits = top.bitCount;
  let cells = portCount + top.cells.type.length;
  for (const scope of scopes) {
    const { template, firstBit } = scope;
    for (let pair = 0; pair < template.aliases.length; pair += 2) {
      join(firstBit + template.aliases.get(pair), firstBit + template.aliases.get(pair + 1));
    }
    for (const instance of template.children) {
      const { links } = instance;
      const child: Scope = {
        template: instance.template,
        parent: scope,
        instance,
        firstBit: bits,
        firstCell: cells,
        children: [],
      };
      scopes.push(child);
      scope.children.push(child);
      for (let pair = 0; pair < links.length; pair += 2) join(firstBit + links[pair], bits + links[pair + 1]);
      bits += instance.template.bitCount;
      cells += instance.template.cells.type.length;
    }
  }
  // A bit's parent is always a lower bit, so it has its net by the time it is needed.
  const netBit = new IntList(parent.length + 1024);
  for (let bit = 0; bit < parent.length; bit++) parent[bit] = parent[bit] === bit ? netBit.push(bit) : parent[parent[bit]];
  return { scopes, bitNet: parent, netBit };
}

type Structure = Pick<Design, 'types' | 'cellType' | 'firstPin' | 'pinNet' | 'netKind'>;

function connect({ types, cellType, firstPin, pinNet, netKind }: Structure): Pick<Design, 'drivers' | 'loads'> {
  const driven = new Int32Array(pinNet.length).fill(-1);
  const loaded = new Int32Array(pinNet.length).fill(-1);
  const hasDriver = new Uint8Array(netKind.length);
  const doubtful = new IntList();
  for (let cell = 0; cell < cellType.length; cell++) {
    const { pins, kind } = types[cellType[cell]];
    for (let index = 0, pin = firstPin[cell]; index < pins.length; index++, pin++) {
      const { direction, weak } = pins[index];
      const net = pinNet[pin];
      if (weak) netKind[net] = Math.max(netKind[net], WEAK_KINDS[weak]);
      else if (direction === 'input') loaded[pin] = net;
      else if (direction === 'inout' && kind === 'black-box') doubtful.push(pin);
      else {
        driven[pin] = net;
        hasDriver[net] = 1;
        if (direction === 'inout') loaded[pin] = net;
      }
    }
  }
  // Nothing says which way such a pin faces, so it is taken to drive only a net that nothing else does.
  for (const pin of doubtful.view()) {
    const net = pinNet[pin];
    (hasDriver[net] ? loaded : driven)[pin] = net;
    hasDriver[net] = 1;
  }
  // A supply overrides its drivers: a netlist may declare one on an input port, and again in every module.
  for (let pin = 0; pin < driven.length; pin++) if (netKind[pinNet[pin]] >= NetKind.supply0) driven[pin] = -1;
  return { drivers: groupByKey(driven, netKind.length), loads: groupByKey(loaded, netKind.length) };
}

function numberStates({ types, cellType }: Structure): Pick<Design, 'firstState' | 'stateCell'> {
  const firstState = new Int32Array(cellType.length + 1);
  for (let cell = 0; cell < cellType.length; cell++)
    firstState[cell + 1] = firstState[cell] + types[cellType[cell]].states.length;
  return { firstState, stateCell: ownersOf(firstState) };
}
