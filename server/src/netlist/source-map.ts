// The names that users know the design's parts by, and where they wrote them.
import { partitionPoint } from '../base/groups.js';
import type { Span } from '../formats/source.js';
import type { Design, Scope } from './design.js';
import { indexed } from './elaborate/template.js';

export function scopeOfCell({ scopes }: Design, cell: number): Scope {
  return scopes[Math.max(0, partitionPoint(scopes.length, (index) => scopes[index].firstCell <= cell) - 1)];
}

export function scopeOfBit({ scopes }: Design, bit: number): Scope {
  return scopes[Math.max(0, partitionPoint(scopes.length, (index) => scopes[index].firstBit <= bit) - 1)];
}

/** The instance's own name; the module's name for the top. */
export function scopeName({ parent, instance, template }: Scope): string {
  if (!parent || !instance) return template.name;
  const { unit } = parent.template;
  const name = unit.instances.name.get(instance.row);
  return indexed(name < 0 ? `${template.name}$${instance.row}` : unit.names.get(name), instance.element);
}

/** "core/alu/", and nothing for the top. */
export function scopePrefix(scope: Scope): string {
  let prefix = '';
  for (let at = scope; at.parent; at = at.parent) prefix = `${scopeName(at)}/${prefix}`;
  return prefix;
}

/** The row of the cell's instance in its scope's unit; negative for a port and for a cell that an expression implies. */
export function rowOfCell(design: Design, cell: number): number {
  const scope = scopeOfCell(design, cell);
  return cell < design.ports.length ? -1 : scope.template.cells.row.get(cell - scope.firstCell);
}

/** A register in an `always` block takes the name of its net, and any other cell without a name is named after its output. */
export function cellName(design: Design, cell: number): string {
  if (cell < design.ports.length) return design.ports[cell].name;
  const scope = scopeOfCell(design, cell);
  const { template } = scope;
  const local = cell - scope.firstCell;
  const row = template.cells.row.get(local);
  const name = row < 0 ? -1 : template.unit.instances.name.get(row);
  if (name >= 0) return scopePrefix(scope) + indexed(template.unit.names.get(name), template.cells.element.get(local));
  const type = design.typeOf(cell);
  const output = type.pins.findIndex(({ direction }) => direction === 'output');
  const net = output < 0 ? undefined : template.bitName(template.pins.bit.get(template.cells.firstPin.get(local) + output));
  return scopePrefix(scope) + (net && type.states.length ? net : `${type.name}$${net ?? local}`);
}

export function pinName(design: Design, pin: number): string {
  const { name } = design.definitionOf(pin);
  return cellName(design, design.pinCell[pin]) + (name && `/${name}`);
}

/** A net without a name of its own is named after one of its pins. */
export function netName(design: Design, net: number): string {
  const bit = design.netBit[net];
  const scope = scopeOfBit(design, bit);
  const name = bit < 0 ? undefined : scope.template.bitName(bit - scope.firstBit);
  if (name !== undefined) return scopePrefix(scope) + name;
  const pin = anyPinOf(design, net);
  return pin < 0 ? `$${net}` : pinName(design, pin);
}

export function stateName(design: Design, state: number): string {
  const cell = design.stateCell[state];
  return cellName(design, cell) + (design.typeOf(cell).states.length > 1 ? `[${state - design.firstState[cell]}]` : '');
}

export function nodeName(design: Design, node: number): string {
  return node < design.netCount ? netName(design, node) : stateName(design, node - design.netCount);
}

/** A span, and the instance of its module that is meant. */
export interface Place extends Span {
  scope: Scope;
}

/** The instance's name; or its type, its expression or its port declaration where it has no name. */
export function cellPlace(design: Design, cell: number): Place {
  const scope = scopeOfCell(design, cell);
  const { unit, implied, ports } = scope.template;
  if (cell < design.ports.length) {
    const { bit, direction } = design.ports[cell];
    const port = unit.format === 'bench' ? ports[cell] : undefined;
    const place = bitPlace(design, bit);
    // A .bench output is declared where its gate is, but the port has a line of its own.
    return port && direction === 'output'
      ? { ...unit.spanOf({ start: port.at, end: port.at + port.name.length }), scope }
      : place;
  }
  const row = rowOfCell(design, cell);
  if (row < 0) return { ...unit.spanOf({ start: implied.start.get(-1 - row), end: implied.end.get(-1 - row) }), scope };
  const name = unit.instances.name.get(row);
  return name < 0 ? typePlace(design, cell) : { ...unit.spanOfName(name, unit.instances.nameAt.get(row)), scope };
}

export function typePlace(design: Design, cell: number): Place {
  const row = rowOfCell(design, cell);
  if (row < 0) return cellPlace(design, cell);
  const scope = scopeOfCell(design, cell);
  const { unit } = scope.template;
  return { ...unit.spanOfName(unit.instances.type.get(row), unit.instances.typeAt.get(row)), scope };
}

/** The row of the pin's connection in its scope's unit, or -1 where the source has none. */
export function connectionOfPin(design: Design, pin: number): number {
  if (pin < design.ports.length) return -1;
  const { template, firstCell } = scopeOfCell(design, design.pinCell[pin]);
  return template.pins.connection.get(pin - design.firstPin[firstCell]);
}

/** The connection; or the cell, for a pin that is left out. */
export function pinPlace(design: Design, pin: number): Place {
  const connection = connectionOfPin(design, pin);
  if (connection < 0) return cellPlace(design, design.pinCell[pin]);
  const scope = scopeOfCell(design, design.pinCell[pin]);
  const { unit } = scope.template;
  return { ...unit.spanOf({ start: unit.connections.start.get(connection), end: unit.connections.end.get(connection) }), scope };
}

/** The declaration; or a pin, for a net that has none. */
export function netPlace(design: Design, net: number): Place {
  const bit = design.netBit[net];
  const scope = scopeOfBit(design, bit);
  const isNamed = bit >= 0 && scope.template.signalOf(bit - scope.firstBit) >= 0;
  return isNamed ? bitPlace(design, bit) : pinPlace(design, Math.max(0, anyPinOf(design, net)));
}

/** Where a node gets its value: the driving pin, the cell of a state, or the declaration of an undriven net. */
export function nodePlace(design: Design, node: number): Place {
  if (node >= design.netCount) return cellPlace(design, design.stateCell[node - design.netCount]);
  return design.driverOf(node) < 0 ? netPlace(design, node) : pinPlace(design, design.driverOf(node));
}

export function topPlace({ scopes: [scope] }: Design): Place {
  const { unit, module } = scope.template;
  const span =
    unit.format === 'bench'
      ? unit.spanOf({ start: module.nameAt, end: module.nameAt })
      : unit.spanOfName(module.name, module.nameAt);
  return { ...span, scope };
}

function bitPlace(design: Design, bit: number): Place {
  const scope = scopeOfBit(design, bit);
  const { unit, signals } = scope.template;
  const signal = scope.template.signalOf(bit - scope.firstBit);
  return { ...unit.spanOfName(signals.name.get(signal), signals.at.get(signal)), scope };
}

function anyPinOf(design: Design, net: number): number {
  const { start, items } = design.loads;
  return design.driverOf(net) >= 0 ? design.driverOf(net) : start[net] < start[net + 1] ? items[start[net]] : -1;
}
