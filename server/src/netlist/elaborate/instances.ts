import { cached, indices } from '../../base/groups.js';
import { LIMITS } from '../../base/limits.js';
import { grouped, listOf, plural } from '../../base/text.js';
import {
  bitSelect,
  integerExpression,
  nameExpression,
  type Direction,
  type Expression,
  type Extent,
} from '../../formats/verilog/syntax.js';
import { OPEN, WHOLE, type Unit } from '../../formats/verilog/unit.js';
import { blackBox, isPowerPinName, type CellType, type PinDraft } from '../cell-type.js';
import { chargeLatch, primitiveCell } from '../library/built-in.js';
import { ONE, ZERO, type Builder, type Shared } from './builder.js';
import type { Expressions } from './expressions.js';
import { NetKind, SCALAR, Template } from './template.js';

/** What an instance's type name stands for. */
export type Target = CellType | Template | { primitive: string } | { unknown: string; isDeclared: boolean };

/** A port of a cell or a module: its pins or bits, least significant first. */
interface Slot {
  name: string;
  direction: Direction;
  members: number[];
  /** The last instance that connected it, to catch a pin that is named twice. */
  lastRow: number;
}

/** How connections find the ports of one target. */
interface Interface {
  name: string;
  owner: CellType | Template;
  /** -1 for a module. */
  type: number;
  slots: Slot[];
  /** By name id; null for a power pin, and undefined for a name that it lacks. */
  byName: Map<number, Slot | null | undefined>;
}

/** Cells that libraries often leave out, because they have no function. */
const PHYSICAL_NAME = /tap|fill|decap|dcap|antenna|diode|endcap|welltie|boundary/i;

const noTypes = (): (CellType | undefined)[] => [];

/** Adds a module's instances to its template, and checks their connections. */
export class Instances {
  private readonly unit: Unit;
  private readonly interfaces = new Map<CellType | Template, Interface>();
  /** By target, and then by the number of terminals. */
  private readonly primitives = new Map<Target, (CellType | undefined)[]>();
  private readonly unknownTypes = new Map<string, CellType>();

  constructor(
    private readonly builder: Builder,
    private readonly expressions: Expressions,
    private readonly shared: Shared,
  ) {
    this.unit = builder.template.unit;
  }

  add(row: number, target: Target): void {
    const { builder, unit } = this;
    const { template } = builder;
    const first = unit.instances.firstConnection.get(row);
    const end = unit.instances.firstConnection.get(row + 1);
    const range = unit.instanceDetails.size ? unit.instanceDetails.get(row)?.range : undefined;
    const [left, right] = range ? builder.bounds(range) : [SCALAR, SCALAR];
    const count = Math.abs(left - right) + 1;
    const owner =
      'primitive' in target
        ? (cached(this.primitives, target, noTypes)[end - first] ?? this.primitive(target, row))
        : 'unknown' in target
          ? this.unknown(target, row, count)
          : target;
    const ports = this.interfaces.get(owner) ?? this.interfaceOf(owner);
    const isModule = owner instanceof Template;
    const pinCount = isModule ? 1 : owner.pins.length;
    // Every element is made before any literal's cell, so that their pins are evenly spaced.
    const base = isModule ? template.children.length : template.pins.bit.length;
    if (count * pinCount > 8) builder.spend(count * pinCount, this.typeExtent(row));
    for (let step = 0; step < count; step++) {
      const element = left >= right ? right + step : right - step;
      if (isModule) template.children.push({ template: owner, row, element, links: [] });
      else builder.addCell(ports.type, pinCount, row, element);
    }
    for (let connection = first; connection < end; connection++) {
      const slot = this.slotFor(ports, connection, connection - first, row);
      if (!slot) continue;
      const { members } = slot;
      const simple = count === 1 && !isModule && members.length === 1 ? this.simpleBit(connection) : -1;
      if (simple >= 0) {
        template.pins.bit.set(base + members[0], simple);
        template.pins.connection.set(base + members[0], connection);
        continue;
      }
      const bits = this.bitsFor(slot, connection, count);
      for (let step = 0; step < count; step++) {
        members.forEach((member, index) => {
          const bit = bits.at(bits.length > members.length ? step * members.length + index : index) ?? -1;
          if (isModule && bit >= 0) template.children[base + step].links.push(bit, member);
          if (isModule) return;
          template.pins.bit.set(base + step * pinCount + member, bit);
          template.pins.connection.set(base + step * pinCount + member, connection);
        });
      }
    }
  }

  private primitive(target: { primitive: string }, row: number): CellType {
    const name = target.primitive;
    const { builder, unit } = this;
    const first = unit.instances.firstConnection.get(row);
    const terminals = unit.instances.firstConnection.get(row + 1) - first;
    if (terminals > LIMITS.gateInputs + 1) {
      throw builder.error(this.typeExtent(row), `This gate has over ${grouped(LIMITS.gateInputs)} inputs`);
    }
    const isSwitch = terminals === 3 && /[np]mos/.test(name);
    const holdsCharge = isSwitch && builder.kinds.get(this.simpleBit(first)) === NetKind.keeper;
    const type = holdsCharge ? chargeLatch(name) : primitiveCell(name, terminals);
    if (!type) throw builder.error(this.typeExtent(row), `'${name}' cannot have ${plural(terminals, 'terminal')}`);
    if (!isSwitch) cached(this.primitives, target, noTypes)[terminals] = type;
    return type;
  }

  /** A cell without a definition gets the pins that this instance connects. */
  private unknown({ unknown: name, isDeclared }: Extract<Target, { unknown: string }>, row: number, count: number): CellType {
    const { connections, instances, names } = this.unit;
    const first = instances.firstConnection.get(row);
    const ports = indices(instances.firstConnection.get(row + 1) - first).map((position): [string, number] => {
      const connection = first + position;
      const pin = connections.pin.get(connection);
      const isNarrow = connections.net.get(connection) === OPEN || this.simpleBit(connection) >= 0;
      const width = isNarrow ? 1 : this.expressions.widthOf(this.valueOf(connection));
      return [pin < 0 ? `${position + 1}` : names.get(pin), width % count ? width : width / count];
    });
    return cached(this.unknownTypes, `${name} ${ports.join(' ')}`, () => {
      const pins = [...new Map(ports)]
        .filter(([port]) => !isPowerPinName(port))
        .flatMap(([port, width]) => {
          this.builder.checkWidth(width, this.typeExtent(row));
          return indices(width).map((bit): PinDraft => ({
            name: width > 1 ? `${port}[${width - 1 - bit}]` : port,
            port,
            direction: 'inout',
          }));
        });
      const type = blackBox({ name, origin: isDeclared ? 'model' : 'unknown', pins });
      const isPhysical = !pins.length || (pins.length === 1 && PHYSICAL_NAME.test(name));
      return isPhysical ? { ...type, kind: 'physical', pins: type.pins.map((pin) => ({ ...pin, direction: 'input' })) } : type;
    });
  }

  private interfaceOf(owner: CellType | Template): Interface {
    const slots =
      owner instanceof Template
        ? owner.ports.map(({ name, direction, bits }) => ({ name, direction, members: bits, lastRow: -1 }))
        : [...owner.ports].map(([name, members]) => ({
            name,
            direction: owner.pins[members[0]].direction,
            members,
            lastRow: -1,
          }));
    const type = owner instanceof Template ? -1 : this.shared.typeIndex(owner);
    const result: Interface = { name: owner.name, owner, type, slots, byName: new Map() };
    for (const slot of slots) result.byName.set(this.unit.names.find(slot.name), slot);
    this.interfaces.set(owner, result);
    return result;
  }

  private slotFor(ports: Interface, connection: number, position: number, row: number): Slot | undefined {
    const { connections, names } = this.unit;
    const pin = connections.pin.get(connection);
    const slot = pin < 0 ? ports.slots.at(position) : ports.byName.get(pin);
    if (slot === null) return undefined;
    if (slot && slot.lastRow !== row) {
      slot.lastRow = row;
      return slot;
    }
    const at = { start: connections.start.get(connection), end: connections.end.get(connection) };
    const { owner } = ports;
    const isCell = !(owner instanceof Template);
    const subject = isCell && owner.origin === 'generic' ? `The built-in cell ${ports.name}` : ports.name;
    if (slot) this.builder.report('pin-mismatch', at, `Pin ${slot.name} is connected twice`);
    else if (pin < 0) {
      if (position === ports.slots.length)
        this.builder.report('pin-mismatch', at, `${subject} has only ${plural(position, 'pin')}`);
    } else if (
      isPowerPinName(names.get(pin)) ||
      (isCell && (owner.powerPins.has(names.get(pin)) || (owner.unmodelled && !owner.pins.length)))
    ) {
      ports.byName.set(pin, null);
    } else {
      const known = ports.slots.slice(0, 64).map(({ name }) => name);
      const hint = known.length ? `; its pins are ${listOf(known, 8)}` : '';
      this.builder.report('pin-mismatch', at, `${subject} has no pin ${names.get(pin)}${hint}`);
    }
    return undefined;
  }

  /** The one bit that a connection names, or -1 if it is anything else. This is nearly every connection of a netlist. */
  private simpleBit(connection: number): number {
    const { builder } = this;
    const { connections } = this.unit;
    const net = connections.net.get(connection);
    if (net < 0 || (builder.parameters.size && builder.parameters.has(net))) return -1;
    const index = connections.bit.get(connection);
    const signal = index === WHOLE ? builder.signalFor(net, connections.valueStart.get(connection)) : builder.findSignal(net);
    if (signal < 0) return -1;
    if (index !== WHOLE) return builder.template.bitAt(signal, index);
    return builder.template.widthOf(signal) === 1 ? builder.template.signals.firstBit.get(signal) : -1;
  }

  /** The bits for a port: its own width, or that for every element of an array. -1 leaves a bit open. */
  private bitsFor({ name, direction, members }: Slot, connection: number, count: number): number[] {
    const { builder, expressions } = this;
    if (this.unit.connections.net.get(connection) === OPEN) return [];
    const value = this.valueOf(connection);
    const given = expressions.widthOf(value);
    const isUnsized = value.kind === 'integer' || (value.kind === 'literal' && value.width === undefined);
    const width = given === members.length * count && !isUnsized ? given : members.length;
    if (given !== width && !isUnsized) {
      builder.report(
        'pin-mismatch',
        value,
        `Pin ${name} has ${plural(members.length, 'bit')}, but this has ${grouped(given)}`,
        'warning',
      );
    }
    const bits = expressions.sized(value, direction === 'input' ? width : Math.min(width, given));
    if (direction !== 'output') return bits.map((bit) => builder.netFor(bit, value));
    if (bits.includes(ZERO) || bits.includes(ONE))
      builder.report('pin-mismatch', value, `The output ${name} is connected to a constant`);
    return bits.map((bit) => Math.max(bit, -1));
  }

  private valueOf(connection: number): Expression {
    const { net, bit, valueStart, valueEnd } = this.unit.connections;
    if (net.get(connection) < OPEN) return this.unit.expressionOf(connection);
    const [start, end] = [valueStart.get(connection), valueEnd.get(connection)];
    const select = bit.get(connection) === WHOLE ? undefined : bitSelect(integerExpression(bit.get(connection), start, end));
    return nameExpression(net.get(connection), start, end, select);
  }

  private typeExtent(row: number): Extent {
    const { instances, names } = this.unit;
    return { start: instances.typeAt.get(row), end: names.endOf(instances.type.get(row), instances.typeAt.get(row)) };
  }
}
