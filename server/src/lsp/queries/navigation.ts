import { resolve } from 'node:path';
import type { DocumentSymbol, Location, SymbolInformation, SymbolKind } from 'vscode-languageserver-protocol';
import { membersOf } from '../../base/groups.js';
import type { Span } from '../../formats/source.js';
import type { Module } from '../../formats/verilog/syntax.js';
import type { Unit } from '../../formats/verilog/unit.js';
import type { Analysis } from '../../jobs/analysis.js';
import { netPlace, pinPlace } from '../../netlist/source-map.js';
import { spanLocation } from '../convert.js';
import { localCellOf, mentionAt, netsOf, type Cursor } from './cursor.js';

/** An editor's lists are no use, and slow, far below the size of a netlist. */
const [MOST_REFERENCES, MOST_IN_OUTLINE, MOST_SYMBOLS] = [5000, 2000, 500];
const KINDS = { module: 2, port: 20, net: 13, instance: 19 } satisfies Record<string, SymbolKind>;

/** The drivers of a net, through the hierarchy; or the definition of a cell or a module. */
export function definition(analysis: Analysis, cursor: Cursor): Location[] {
  const mention = mentionAt(analysis, cursor);
  const design = analysis.model?.design;
  if (!mention || !design) return [];
  if (mention.kind === 'net' || mention.kind === 'pin') {
    const nets = netsOf(design, mention).slice(0, MOST_REFERENCES);
    return distinct(
      nets.flatMap((net) =>
        design.driverOf(net) < 0
          ? [netPlace(design, net)]
          : Array.from(membersOf(design.drivers, net), (pin) => pinPlace(design, pin)),
      ),
    );
  }
  const { template, row } = mention;
  const child = template.children.find((each) => each.row === row)?.template;
  const span = child
    ? child.unit.spanOfName(child.module.name, child.module.nameAt)
    : design.types.at(template.cells.type.get(localCellOf(template, row)))?.definedAt;
  return span && !span.file.path.endsWith('.gz') ? [spanLocation(span)] : [];
}

/** The loads of a net, through the hierarchy; or the instances of a cell or a module. */
export function references(analysis: Analysis, cursor: Cursor, withDrivers: boolean): Location[] {
  const mention = mentionAt(analysis, cursor);
  const design = analysis.model?.design;
  if (!mention || !design) return [];
  const spans: Span[] = [];
  if (mention.kind === 'type') {
    const name = mention.template.unit.names.get(mention.template.unit.instances.type.get(mention.row));
    for (const unit of analysis.project.sources) {
      const id = unit.names.find(name);
      unit.instances.type
        .view()
        .forEach(
          (type, row) =>
            type === id && spans.length < MOST_REFERENCES && spans.push(unit.spanOfName(id, unit.instances.typeAt.get(row))),
        );
    }
  }
  for (const net of netsOf(design, mention)) {
    for (const pins of withDrivers ? [design.drivers, design.loads] : [design.loads]) {
      for (const pin of membersOf(pins, net).subarray(0, MOST_REFERENCES - spans.length)) spans.push(pinPlace(design, pin));
    }
  }
  return distinct(spans);
}

/** Modules, with their ports and instances. */
export function outline({ project, elaboration }: Analysis, path: string): DocumentSymbol[] {
  const isHere = ({ file }: Span): boolean => resolve(file.path) === path;
  let room = MOST_IN_OUTLINE;
  return (elaboration.behaviour ? [] : project.sources).flatMap((unit) =>
    unit.modules
      .filter((module) => isHere(unit.spanOf(module)))
      .map((module) => {
        const children: DocumentSymbol[] = [];
        for (const { name, kind, detail, at, whole } of membersIn(unit, module, false)) {
          if (room-- <= 0) break;
          if (isHere(at) && isHere(whole))
            children.push({ name, kind, detail, range: spanLocation(whole).range, selectionRange: spanLocation(at).range });
        }
        const [name, instances] = [unit.names.get(module.name), module.instances.end - module.instances.first];
        const selection = unit.spanOf({ start: module.nameAt, end: module.nameAt + (unit.format === 'bench' ? 0 : name.length) });
        return {
          name,
          kind: KINDS.module,
          detail: `${instances} instances${room < 0 ? ', not all listed' : ''}`,
          range: spanLocation(unit.spanOf(module)).range,
          selectionRange: spanLocation(selection).range,
          children,
        };
      }),
  );
}

export function findSymbols({ project, elaboration }: Analysis, query: string): SymbolInformation[] {
  const found: SymbolInformation[] = [];
  const wanted = query.toLowerCase();
  for (const unit of elaboration.behaviour ? [] : project.sources) {
    // Testing each distinct name once, and only those, keeps a search of a million nets quick.
    const matches = new Uint8Array(unit.names.count).map((_, id) => Number(unit.names.get(id).toLowerCase().includes(wanted)));
    for (const module of unit.modules) {
      const containerName = unit.names.get(module.name);
      if (matches[module.name])
        found.push({
          name: containerName,
          kind: KINDS.module,
          location: spanLocation(unit.spanOf({ start: module.nameAt, end: module.nameAt })),
        });
      for (const { name, kind, at } of membersIn(unit, module, true, matches)) {
        if (found.length >= MOST_SYMBOLS) break;
        found.push({ name, kind, containerName, location: spanLocation(at) });
      }
    }
  }
  return found;
}

function* membersIn(
  unit: Unit,
  module: Module,
  withNets: boolean,
  matches?: Uint8Array,
): Generator<{ name: string; kind: SymbolKind; detail: string; at: Span; whole: Span }> {
  const { declarations, instances, names } = unit;
  const ports = new Set<number>();
  for (let row = module.declarations.first; row < module.declarations.end; row++) {
    const name = declarations.name.get(row);
    const { direction } = unit.declarators[declarations.declarator.get(row)];
    if (matches?.[name] === 0 || ports.has(name) || !(direction ?? withNets)) continue;
    if (direction) ports.add(name);
    const at = unit.spanOfName(name, declarations.at.get(row));
    yield { name: names.get(name), kind: direction ? KINDS.port : KINDS.net, detail: direction ?? '', at, whole: at };
  }
  for (let row = module.instances.first; row < module.instances.end && !(withNets && unit.format === 'bench'); row++) {
    const name = instances.name.get(row);
    if (name < 0 || matches?.[name] === 0) continue;
    const whole = unit.spanOf({ start: instances.nameAt.get(row), end: instances.end.get(row) });
    yield {
      name: names.get(name),
      kind: KINDS.instance,
      detail: names.get(instances.type.get(row)),
      at: unit.spanOfName(name, instances.nameAt.get(row)),
      whole,
    };
  }
}

function distinct(spans: Span[]): Location[] {
  return [...new Map(spans.map((span) => [`${span.start} ${span.file.path}`, span])).values()].map(spanLocation);
}
