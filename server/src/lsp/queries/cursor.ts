import { resolve } from 'node:path';
import { indices, partitionPoint } from '../../base/groups.js';
import type { Extent } from '../../formats/verilog/syntax.js';
import type { Analysis } from '../../jobs/analysis.js';
import type { Design, Scope } from '../../netlist/design.js';
import type { Template } from '../../netlist/elaborate/template.js';

/** A place in a document. `word` is what is there now, so that an analysis which has something else there does not answer. */
export interface Cursor {
  path: string;
  offset: number;
  word?: { text: string; start: number };
}

/** A place in a module. `scope` is the module's first instance, if the design has one. */
export interface Context {
  template: Template;
  scope: Scope | undefined;
  offset: number;
}

/** `row` is an instance, and `connection` one of its connections. `bit` is -1 for a whole bus. */
export type Mention = Context &
  Extent &
  (
    | { kind: 'type' | 'instance'; row: number }
    | { kind: 'pin'; row: number; connection: number }
    | { kind: 'net'; signal: number; bit: number }
  );

export function contextAt({ elaboration, model }: Analysis, { path, offset: given }: Cursor): Context | undefined {
  for (const template of elaboration.templates) {
    const { source } = template.unit;
    const offset = source.offsetOf((file) => resolve(file.path) === path, given);
    if (offset === undefined || offset < template.module.start || offset > template.module.end) continue;
    return { template, offset, scope: model?.design.scopes.find((scope) => scope.template === template) };
  }
  return undefined;
}

export function mentionAt(analysis: Analysis, cursor: Cursor): Mention | undefined {
  const context = contextAt(analysis, cursor);
  if (!context || !cursor.word) return undefined;
  const { template } = context;
  const { names, instances, connections, source } = template.unit;
  const start = context.offset - (cursor.offset - cursor.word.start);
  if (!source.text.startsWith(cursor.word.text, start)) return undefined;
  const found = { ...context, start, end: start + cursor.word.text.length };
  const row = instanceAt(template, start);
  if (row >= 0 && template.unit.format === 'verilog') {
    if (instances.nameAt.get(row) === start) return { ...found, kind: 'instance', row };
    for (let connection = instances.firstConnection.get(row); connection < instances.firstConnection.get(row + 1); connection++) {
      const isPin =
        connections.pin.get(connection) >= 0 &&
        connections.start.get(connection) < start &&
        start < connections.valueStart.get(connection);
      if (isPin) return { ...found, kind: 'pin', row, connection };
    }
  }
  if (row >= 0 && instances.typeAt.get(row) === start) return { ...found, kind: 'type', row };
  const signal = template.signalNamed(
    names.find(template.unit.format === 'bench' ? cursor.word.text : cursor.word.text.replace(/^\\/, '')),
  );
  if (signal < 0) return undefined;
  const index = /^\s*\[\s*(\d+)\s*\]/.exec(source.text.slice(found.end, found.end + 40))?.[1];
  const bit =
    template.widthOf(signal) === 1 ? template.signals.firstBit.get(signal) : index ? template.bitAt(signal, Number(index)) : -1;
  return { ...found, kind: 'net', signal, bit };
}

/** The row of the instance whose statement has this offset, or -1. */
export function instanceAt({ unit: { instances }, module }: Template, offset: number): number {
  const { first, end } = module.instances;
  const row = first + partitionPoint(end - first, (index) => instances.end.get(first + index) <= offset);
  return row < end && Math.min(instances.typeAt.get(row), instances.nameAt.get(row)) <= offset ? row : -1;
}

/** The template's cell for an instance row, or -1 for an instance of a module. */
export function localCellOf(template: Template, row: number): number {
  return template.cells.row.view().indexOf(row);
}

/** The nets of the design that a net or a pin at the cursor stands for, most significant first. */
export function netsOf(design: Design, mention: Mention): number[] {
  const { template, scope } = mention;
  if (!scope) return [];
  if (mention.kind === 'net') {
    const first = template.signals.firstBit.get(mention.signal);
    const bits = mention.bit >= 0 ? [mention.bit] : indices(template.widthOf(mention.signal)).map((offset) => first + offset);
    return bits.map((bit) => design.bitNet[scope.firstBit + bit]).reverse();
  }
  if (mention.kind !== 'pin') return [];
  const name = template.unit.names.get(template.unit.connections.pin.get(mention.connection));
  const child = scope.children.find(({ instance }) => instance?.row === mention.row);
  if (child)
    return (child.template.ports.find((port) => port.name === name)?.bits ?? [])
      .map((bit) => design.bitNet[child.firstBit + bit])
      .reverse();
  const local = localCellOf(template, mention.row);
  const cell = scope.firstCell + local;
  return local < 0
    ? []
    : (design.typeOf(cell).ports.get(name) ?? []).map((pin) => design.pinNet[design.firstPin[cell] + pin]).reverse();
}
