import { listOf } from '../../base/text.js';
import { InputError, type Span } from '../../formats/source.js';
import type { Unit } from '../../formats/verilog/unit.js';
import { isUserCell, type CellType } from '../cell-type.js';
import type { Design } from '../design.js';
import type { Library } from '../library/library.js';
import { Compiler } from './compiler.js';
import { flatten } from './flatten.js';
import type { Definition, LinkProblem, Template } from './template.js';

export interface ElaborationOptions {
  sources: Unit[];
  /** Verilog files of cell models. A top module is never looked for in them. */
  models?: Unit[];
  library: Library;
  top?: string;
  /** Names of cells and modules to treat as black boxes; `*` matches anything. */
  blackBoxes?: string[];
}

export interface Elaboration {
  /** Undefined if there is no module, or if the sources are behavioural. */
  design: Design | undefined;
  /** Why this is RTL and not a netlist. */
  behaviour: { what: string; at: Span } | undefined;
  definitions: Map<string, Definition>;
  /** Every module that was compiled, cell models included. */
  templates: Template[];
  problems: LinkProblem[];
  standIns: Map<CellType, string>;
  /** What was assumed. */
  notes: string[];
}

/** Links parsed files against a library. Throws an `InputError` if the top module is missing or a limit is passed. */
export function elaborate({ sources, models = [], library, top, blackBoxes = [] }: ElaborationOptions): Elaboration {
  const units = [...sources, ...models];
  const problems: LinkProblem[] = [];
  const notes: string[] = [];
  const definitions = collectDefinitions(units, problems);
  const size = units.reduce((sum, unit) => sum + unit.source.text.length, 0);
  const compiler = new Compiler({ definitions, models: new Set(models), library, isBlackBox: nameMatcher(blackBoxes), size });
  const { templates, standIns } = compiler;
  const result: Elaboration = { design: undefined, behaviour: undefined, definitions, templates, problems, standIns, notes };
  const root = top === undefined ? inferTop(definitions, sources, notes) : definitions.get(top);
  if (!root && top !== undefined)
    throw new InputError(`There is no module ${top}. The sources have ${listOf([...definitions.keys()], 6) || 'none'}`);
  if (!root) {
    const file = sources.find(({ isBehavioural }) => isBehavioural)?.source.file;
    return { ...result, behaviour: file && { what: 'SystemVerilog', at: file.span(0, 0) } };
  }
  const { template, behaviour } = compiler.compile(root);
  if (behaviour) return { ...result, behaviour };
  const behavioural = compiler.types.find(({ origin, unmodelled }) => origin === 'model' && unmodelled);
  const isGate = (type: CellType): boolean =>
    isUserCell(type) && type.origin !== 'expression' && !(type.origin === 'model' && type.kind === 'black-box');
  // A module that only wires behavioural modules together is RTL too.
  if (behavioural?.definedAt && !compiler.types.some(isGate)) {
    return { ...result, behaviour: { what: `the behavioural module ${behavioural.name}`, at: behavioural.definedAt } };
  }
  const generic = compiler.types
    .filter(({ origin }) => origin === 'generic')
    .map(({ name, pins }) => `${name}(${pins.map((pin) => pin.name).join(', ')})`);
  if (generic.length) notes.push(`No source or library defines these, so the built-in cells are used: ${listOf(generic, 6)}.`);
  return {
    ...result,
    design: flatten(template, compiler),
    problems: problems.concat(templates.flatMap((each) => each.problems)),
  };
}

/** Tests names against patterns in which `*` matches anything. */
export function nameMatcher(patterns: readonly string[]): (name: string) => boolean {
  const exact = new Set(patterns);
  const split = patterns.filter((pattern) => pattern.includes('*')).map((pattern) => pattern.split('*'));
  const matches = (name: string, parts: string[]): boolean => {
    let at = name.startsWith(parts[0]) ? parts[0].length : -1;
    for (const part of parts.slice(1, -1)) if (at >= 0) at = name.includes(part, at) ? name.indexOf(part, at) + part.length : -1;
    return at >= 0 && name.slice(at).endsWith(parts[parts.length - 1]);
  };
  return (name) => exact.has(name) || split.some((parts) => matches(name, parts));
}

function collectDefinitions(units: Unit[], problems: LinkProblem[]): Map<string, Definition> {
  const definitions = new Map<string, Definition>();
  const textOf = ({ unit, module }: Definition): string => unit.source.text.slice(module.start, module.end);
  for (const definition of units.flatMap((unit) => unit.modules.map((module) => ({ unit, module })))) {
    const { unit, module } = definition;
    const name = unit.names.get(module.name);
    const earlier = definitions.get(name);
    if (!earlier) definitions.set(name, definition);
    else if (textOf(earlier) !== textOf(definition)) {
      const message = `${name} is already defined differently; the first definition is used`;
      problems.push({ rule: 'syntax', severity: 'warning', at: unit.spanOfName(module.name, module.nameAt), message });
    }
  }
  return definitions;
}

/** Of the modules that nothing instantiates, the one with the most instances below it. */
function inferTop(definitions: Map<string, Definition>, sources: Unit[], notes: string[]): Definition | undefined {
  const own = [...definitions.values()].filter(({ unit, module }) => sources.includes(unit) && !module.table);
  const isTestbench = ({ module }: Definition): boolean => !!module.behaviour && !module.ports.length;
  const candidates = own.every(isTestbench) ? own : own.filter((each) => !isTestbench(each));
  if (candidates.length < 2) return candidates.at(0);
  const children = new Map(
    candidates.map((definition) => {
      const { unit, module } = definition;
      const types = new Set(unit.instances.type.view().subarray(module.instances.first, module.instances.end));
      return [definition, [...types].flatMap((type) => definitions.get(unit.names.get(type)) ?? [])];
    }),
  );
  const used = new Set([...children.values()].flat());
  const roots = candidates.filter((candidate) => !used.has(candidate));
  const sizeOf = (root: Definition): number => {
    const below = new Set([root]);
    let size = 0;
    for (const definition of below) {
      const { instances, assignments } = definition.module;
      size += 1 + instances.end - instances.first + assignments.length;
      for (const child of children.get(definition) ?? []) below.add(child);
    }
    return root.module.isCell ? 0 : size;
  };
  const ranked = (roots.length ? roots : candidates.slice(0, 1))
    .map((root) => ({ root, size: sizeOf(root) }))
    .sort((a, b) => b.size - a.size);
  const names = ranked.filter(({ size }) => size > 0).map(({ root }) => root.unit.names.get(root.module.name));
  if (names.length > 1)
    notes.push(
      `The top module is taken to be ${names[0]}, the largest that nothing instantiates. Unused: ${listOf(names.slice(1))}.`,
    );
  return ranked[0].root;
}
