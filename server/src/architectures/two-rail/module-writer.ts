import { verilogName } from '../../formats/verilog/lexical.js';
import type { Scope } from '../../netlist/design.js';
import { NetlistEditor, type Wire } from '../../netlist/edit/editor.js';

/** An editor whose top module starts empty, so that `Gates` can write a new one. */
export class ModuleWriter extends NetlistEditor {
  private readonly ports: string[] = [];
  private readonly declarations: string[] = [];
  private readonly statements: string[] = [];
  private readonly used = new Set<string>();
  private readonly reserved = new Set<string>();
  private readonly numbers = new Map<string, number>();

  /** `range` is such as `[3:0]`. */
  declarePort(name: string, direction: string, range = ''): void {
    this.used.add(name);
    this.ports.push(verilogName(name));
    this.declarations.push(`${direction} ${range && `${range} `}${verilogName(name)};`);
  }

  /** A name with each suffix. They differ in nothing else, also as the stems of new nets and cells. */
  reserve(stem: string, suffixes: readonly string[]): string[] {
    for (let number = 0; ; number++) {
      const names = suffixes.map((suffix) => `${stem}${number ? `_${number}` : ''}${suffix}`);
      const all = names.flatMap((name) => [name, `u_${name}`]);
      if (all.some((name) => this.used.has(name) || this.reserved.has(name))) continue;
      for (const name of all) this.reserved.add(name);
      return names;
    }
  }

  override freshName(_scope: Scope, stem: string): string {
    const plain = plainName(stem);
    for (let number = this.numbers.get(plain) ?? 0; ; number++) {
      const name = number ? `${plain}_${number}` : plain;
      if (this.used.has(name)) continue;
      this.numbers.set(plain, number + 1);
      this.used.add(name);
      return name;
    }
  }

  override newWire(scope: Scope, stem: string, keyword = 'wire'): Wire {
    const text = this.freshName(scope, stem);
    this.declarations.push(`${keyword} ${text};`);
    return { scope, text };
  }

  override addStatement(_scope: Scope, statement: string): void {
    this.statements.push(statement);
  }

  text(): string {
    const body = [...this.declarations, ...this.statements].map((line) => `  ${line}\n`).join('');
    return `module ${verilogName(this.top.template.name)} (${this.ports.join(', ')});\n${body}endmodule`;
  }
}

export function plainName(name: string): string {
  return name
    .replace(/\W+/g, '_')
    .replace(/_$/, '')
    .replace(/^(?=\d|$)/, 'n');
}
