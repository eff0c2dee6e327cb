import { addTo, cached } from '../../base/groups.js';
import { verilogName } from '../../formats/verilog/lexical.js';
import type { Module } from '../../formats/verilog/syntax.js';
import type { Design, Scope } from '../design.js';
import { scopeName } from '../source-map.js';
import { CannotEdit, type ModuleChanges } from './module-changes.js';
import { applyEdits, sortEdits, type FileEdits, type TextEdit } from './text-edits.js';

/**
 * Turns the changes of module instances into edits of files. Instances of one module that changed alike share its text;
 * each other variant gets a copy of the module. An unchanged variant keeps the original.
 */
export function collectEdits(
  design: Design,
  changesOf: (scope: Scope) => ModuleChanges,
  changed: Set<Scope>,
  addedPorts: Map<Scope, string[]>,
): FileEdits {
  const result: FileEdits = new Map();
  const instances = new Map<Module, Scope[]>();
  for (const scope of design.scopes) addTo(instances, scope.template.module, scope);
  const taken = new Set(design.scopes.map(({ template }) => template.name));

  for (const scopes of childrenFirst(instances)) {
    if (!scopes.some((scope) => changed.has(scope))) continue;
    const { unit, module, name } = scopes[0].template;
    const variants = new Map<string, { edits: TextEdit[]; scopes: Scope[] }>();
    for (const scope of scopes) {
      const edits = changed.has(scope) ? changesOf(scope).edits((row) => portsAt(design, scope, row, addedPorts)) : [];
      cached(variants, scopes.length > 1 ? JSON.stringify(edits) : '', () => ({ edits, scopes: [] })).scopes.push(scope);
    }
    const emit = ({ start, end, text }: TextEdit): void => {
      const span = unit.spanOf({ start, end });
      if (!unit.source.isVerbatim(start, end)) throw new CannotEdit('This comes from a macro, and cannot be edited', span);
      addTo(result, span.file, { start: span.start, end: span.end, text });
    };
    const [original, ...copies] = [...variants.values()].sort((a, b) => Math.sign(a.edits.length) - Math.sign(b.edits.length));
    original.edits.forEach(emit);
    for (const copy of copies) {
      let copyName = name;
      for (let suffix = 1; taken.has(copyName) || unit.names.find(copyName) >= 0; suffix++) copyName = `${name}_dft${suffix}`;
      taken.add(copyName);
      const rename = { start: module.nameAt, end: unit.names.endOf(module.name, module.nameAt), text: verilogName(copyName) };
      const local = sortEdits([rename, ...copy.edits]).map((edit) => ({
        ...edit,
        start: edit.start - module.start,
        end: edit.end - module.start,
      }));
      const text = applyEdits(unit.source.text.slice(module.start, module.end), local);
      emit({ start: module.end, end: module.end, text: (/\r\n?|\n/.exec(text)?.[0] ?? '\n').repeat(2) + text });
      for (const scope of copy.scopes) {
        const parent = retarget(scope, copyName, changesOf);
        changed.add(parent);
      }
    }
    for (const scope of scopes) {
      const isArray = scope.instance && scope.parent?.template.unit.instanceDetails.get(scope.instance.row)?.range;
      if (isArray && (copies.length || addedPorts.has(scope))) throw unsplittable(scope);
    }
  }
  for (const edits of result.values()) sortEdits(edits);
  return result;
}

/** Points an instance at a copy of its module, and returns the scope that this changes. */
function retarget(scope: Scope, name: string, changesOf: (scope: Scope) => ModuleChanges): Scope {
  const { parent, instance } = scope;
  if (!parent || !instance) throw new Error('The top module has one instance');
  const { instances, names } = parent.template.unit;
  const start = instances.typeAt.get(instance.row);
  const sharesStatement =
    changesOf(parent).statementEnd(instance.row) < 0 || (instance.row > 0 && instances.typeAt.get(instance.row - 1) === start);
  if (sharesStatement) throw unsplittable(scope);
  changesOf(parent).replace({ start, end: names.endOf(instances.type.get(instance.row), start) }, verilogName(name));
  return parent;
}

function unsplittable(scope: Scope): CannotEdit {
  const { unit } = (scope.parent ?? scope).template;
  const row = scope.instance?.row ?? 0;
  const at = unit.spanOfName(unit.instances.type.get(row), unit.instances.typeAt.get(row));
  return new CannotEdit(`${scopeName(scope)} shares its statement with other instances; give each its own`, at);
}

/** The instances of each module, after those of every module below it. */
function childrenFirst(instances: Map<Module, Scope[]>): Scope[][] {
  const heights = new Map<Module, number>();
  const heightOf = (scope: Scope): number =>
    cached(heights, scope.template.module, () =>
      scope.children.reduce((height, child) => Math.max(height, heightOf(child) + 1), 0),
    );
  return [...instances.values()].sort((a, b) => heightOf(a[0]) - heightOf(b[0]));
}

function portsAt(design: Design, scope: Scope, row: number, addedPorts: Map<Scope, string[]>): string[] {
  const child = scope.children.find(({ instance }) => instance?.row === row);
  if (child) return [...child.template.ports.map(({ name }) => name), ...(addedPorts.get(child) ?? [])];
  return [...design.typeOf(scope.firstCell + scope.template.cells.row.view().indexOf(row)).ports.keys()];
}
