import { addTo } from '../../base/groups.js';
import { InputError, lineEnd } from '../../formats/source.js';
import { skipTrivia, verilogName } from '../../formats/verilog/lexical.js';
import type { Extent, Module } from '../../formats/verilog/syntax.js';
import type { Unit } from '../../formats/verilog/unit.js';
import { sortEdits, type TextEdit } from './text-edits.js';

/** The netlist is legal, but is written in a way that a small text edit cannot change. */
export class CannotEdit extends InputError {}

/** What one instance of a module needs changed in that module's text. Offsets are those of the unit. */
export class ModuleChanges {
  private readonly names = new Set<string>();
  private readonly nextSuffix = new Map<string, number>();
  private readonly ports: { name: string; direction: string }[] = [];
  private readonly declarations: string[] = [];
  /** By the offset that they go after. */
  private readonly statements = new Map<number, string[]>();
  /** By instance row. */
  private readonly connections = new Map<number, Map<string, string>>();
  private readonly replacements = new Map<number, TextEdit>();
  private readonly text: string;
  private readonly newline: string;

  constructor(
    private readonly unit: Unit,
    private readonly module: Module,
  ) {
    this.text = unit.source.text;
    const end = lineEnd(this.text, module.start);
    this.newline = this.text.startsWith('\r\n', end) ? '\r\n' : this.text[end] === '\r' ? '\r' : '\n';
  }

  /** A name that the module does not use yet, as Verilog source. */
  freshName(stem: string): string {
    const plain = stem
      .replace(/\W+/g, '_')
      .replace(/^(?=\d|$)/, 'n')
      .replace(/_$/, '');
    for (let suffix = this.nextSuffix.get(plain) ?? 0; ; suffix++) {
      const name = suffix ? `${plain}_${suffix}` : plain;
      if (this.names.has(name) || verilogName(name) !== name || this.isUsed(name)) continue;
      this.nextSuffix.set(plain, suffix + 1);
      this.names.add(name);
      return name;
    }
  }

  addPort(name: string, direction: string): void {
    this.ports.push({ name, direction });
  }

  declare(statement: string): void {
    this.declarations.push(statement);
  }

  /** Goes on a line of its own after the instance in `row`, or at the end of the module. */
  addStatement(statement: string, row = -1): void {
    const end = row < 0 ? -1 : this.statementEnd(row);
    addTo(this.statements, end < 0 || !this.unit.source.isVerbatim(end - 1, end) ? -1 : end, statement);
  }

  /** Adds or replaces a connection that the instance does not have in the source. */
  addConnection(row: number, pin: string, net: string): void {
    this.connections.set(row, (this.connections.get(row) ?? new Map<string, string>()).set(pin, net));
  }

  /** A later replacement of the same text wins. */
  replace({ start, end }: Extent, text: string): void {
    this.replacements.set(start, { start, end, text });
  }

  /** Just after the semicolon, or -1 if more instances follow in the statement. */
  statementEnd(row: number): number {
    const semicolon = skipTrivia(this.text, this.unit.instances.end.get(row));
    return this.text[semicolon] === ';' ? semicolon + 1 : -1;
  }

  /** `portsOf` lists the ports, old and new, of an instance's target: an ordered connection has to go in its place. */
  edits(portsOf: (row: number) => string[]): TextEdit[] {
    const { module, text, newline } = this;
    const edits = [...this.replacements.values()];
    const insert = (at: number, inserted: string): number => edits.push({ start: at, end: at, text: inserted });
    const lines = (statements: string[], indent: string): string =>
      statements.map((statement) => newline + indent + statement).join('');
    const indent = this.indentAt(skipTrivia(text, module.bodyStart));
    if (this.ports.length) {
      const list = this.ports.map(({ name, direction }) => (module.isAnsi ? `${direction} ${name}` : name)).join(', ');
      if (module.portsEnd < 0) insert(module.bodyStart - 1, ` (${list})`);
      else insert(this.afterLastToken(module.portsEnd), (module.ports.length ? ', ' : '') + list);
    }
    const declared = module.isAnsi ? [] : this.ports.map(({ name, direction }) => `${direction} ${name};`);
    if (declared.length || this.declarations.length) {
      insert(this.pastComment(this.declarationsEnd()), lines([...declared, ...this.declarations], indent));
    }
    for (const [row, added] of this.connections) {
      const { instances, connections } = this.unit;
      const [first, end] = [instances.firstConnection.get(row), instances.firstConnection.get(row + 1)];
      const isOrdered = end > first && connections.pin.get(first) < 0;
      const list = isOrdered
        ? portsOf(row)
            .slice(end - first)
            .map((port) => added.get(port) ?? '')
        : [...added].map(([pin, net]) => `.${verilogName(pin)}(${net})`);
      insert(this.afterLastToken(instances.end.get(row) - 1), (end > first ? ', ' : '') + list.join(', '));
    }
    for (const [after, statements] of this.statements) {
      const at = after < 0 ? this.afterLastToken(module.bodyEnd) : this.pastComment(after);
      const isLastOnLine = lineEnd(text, at) === at;
      insert(at, lines(statements, indent) + (isLastOnLine ? '' : newline));
    }
    return sortEdits(edits);
  }

  private isUsed(name: string): boolean {
    const { unit, module } = this;
    const id = unit.names.find(name);
    if (id < 0) return false;
    const [first, end] = [module.instances.first, module.instances.end].map((row) => unit.instances.firstConnection.get(row));
    const mentions = (extent: Extent): boolean => this.text.slice(extent.start, extent.end).includes(name);
    return (
      unit.declarations.name.view().subarray(module.declarations.first, module.declarations.end).includes(id) ||
      unit.instances.name.view().subarray(module.instances.first, module.instances.end).includes(id) ||
      unit.connections.net.view().subarray(first, end).includes(id) ||
      module.parameters.some((parameter) => parameter.name === id) ||
      module.assignments.some(({ target }) => mentions(target))
    );
  }

  /** After the declarations that open the module, so that new names are declared before any use. */
  private declarationsEnd(): number {
    const { unit, module } = this;
    const firstUse = Math.min(
      module.instances.end > module.instances.first ? unit.instances.typeAt.get(module.instances.first) : Infinity,
      module.assignments.at(0)?.value.start ?? Infinity,
      module.always.at(0)?.start ?? Infinity,
    );
    const last = unit.declarations.at
      .view()
      .subarray(module.declarations.first, module.declarations.end)
      .findLast((at) => at < firstUse);
    if (last === undefined || last < module.bodyStart) return module.bodyStart;
    const pattern = /\\\S+|\/\/[^\r\n]*|\/\*[^]*?\*\/|;/g;
    pattern.lastIndex = last;
    for (let match; (match = pattern.exec(this.text)) && pattern.lastIndex <= firstUse;) {
      if (match[0] === ';') return unit.source.isVerbatim(match.index, pattern.lastIndex) ? pattern.lastIndex : module.bodyStart;
    }
    return module.bodyStart;
  }

  /** The end of the line, if only a comment follows: that comment belongs to what is before it. */
  private pastComment(offset: number): number {
    const end = lineEnd(this.text, offset);
    return /^\s*(\/\/.*)?$/.test(this.text.slice(offset, Math.min(end, offset + 500))) ? end : offset;
  }

  /** Steps back over white space, unless that would land in a line comment or on the end of an escaped name. */
  private afterLastToken(offset: number): number {
    let at = offset;
    while (/\s/.test(this.text[at - 1] ?? '')) at--;
    const line = /[^\r\n]*$/.exec(this.text.slice(Math.max(0, at - 500), at))?.[0] ?? '';
    return line.includes('//') || /\\\S*$/.test(line) ? offset : at;
  }

  private indentAt(offset: number): string {
    return /[\r\n]([ \t]*)$/.exec(this.text.slice(Math.max(0, offset - 40), offset))?.[1] ?? '  ';
  }
}
