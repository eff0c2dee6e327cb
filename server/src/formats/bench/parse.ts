import { LIMITS } from '../../base/limits.js';
import { quoted } from '../../base/text.js';
import type { SourceFile } from '../source.js';
import { ExpandedText } from '../verilog/expanded-text.js';
import { nameExpression, type Connection, type Declarator, type Module, type NameExpression } from '../verilog/syntax.js';
import { Unit } from '../verilog/unit.js';

const WORD = /[^\s=(),]+/y;
const GATE = /^(N?AND|N?OR|XN?OR|NOT|INV|BUFF?|DFF)$/i;
const ONE_INPUT = /^(NOT|INV|BUFF?|DFF)$/i;
const WIRE: Declarator = { direction: undefined, netType: 'wire', isSigned: false, range: undefined };

/**
 * Reads an ISCAS `.bench` file as one module, named after the file. Each gate is an instance named after its output,
 * with that output as its first connection.
 */
export function parseBench(file: SourceFile): Unit {
  // The module's name is not in the file, but names must be in the text: it is appended where no span reaches.
  const name = file.path.replace(/^.*[\\/]|(\.bench)?(\.gz)?$/gi, '') || 'top';
  const unit = new Unit(new ExpandedText(file, `${file.text}\n${name}`), 'bench');
  const module = unit.beginModule(0);
  module.name = unit.names.intern(file.text.length + 1, unit.source.text.length);
  const reader = new LineReader(unit, module);
  for (const { 0: line, index } of file.text.matchAll(/#[^\r\n]*|[^\s#][^#\r\n]*/g)) {
    if (line.startsWith('#')) continue;
    const message = reader.read(line, index);
    if (message && unit.problems.push({ at: file.span(index, index + line.trimEnd().length), message }) >= LIMITS.syntaxErrors)
      break;
  }
  module.nameAt = module.ports.at(0)?.at ?? 0;
  unit.endModule(module, file.text.length, file.text.length);
  return unit;
}

class LineReader {
  private readonly defined = new Set<number>();

  constructor(
    private readonly unit: Unit,
    private readonly module: Module,
  ) {}

  /** Returns what is wrong with the line, if anything. */
  read(line: string, offset: number): string | undefined {
    const words: NameExpression[] = [];
    let shape = '';
    for (let at = 0; at < line.length;) {
      WORD.lastIndex = at;
      if (WORD.test(line)) {
        const start = offset + at;
        at = WORD.lastIndex;
        const end = offset + at;
        words.push(nameExpression(this.unit.names.intern(start, end), start, end));
        // Further inputs leave the shape as it was with one.
        shape = shape === 'w=w(w,' ? 'w=w(w' : `${shape}w`;
      } else if ('=(),'.includes(line[at++])) shape += line[at - 1];
    }
    if (shape === 'w(w)') return this.port(words[0], words[1]);
    if (shape === 'w=w(w)') return this.gate(words, offset + line.trimEnd().length);
    return "Expected 'INPUT(net)', 'OUTPUT(net)' or 'net = GATE(net, ...)'";
  }

  private port(keyword: NameExpression, net: NameExpression): string | undefined {
    const word = this.unit.names.get(keyword.name);
    const direction = word.toLowerCase();
    if (direction !== 'input' && direction !== 'output') return `Expected INPUT or OUTPUT, but found ${quoted(word)}`;
    this.module.ports.push({ name: net.name, at: net.start, value: net, direction });
    if (direction === 'input') this.declare(net);
    return undefined;
  }

  private gate([output, type, ...inputs]: NameExpression[], end: number): string | undefined {
    const word = this.unit.names.get(type.name);
    if (!GATE.test(word)) return `${quoted(word)} is not a .bench gate: use AND, NAND, OR, NOR, XOR, XNOR, NOT, BUFF or DFF`;
    if (ONE_INPUT.test(word) && inputs.length !== 1) return `${word} takes one input`;
    const connections = [output, ...inputs].map((value): Connection => ({ start: value.start, end: value.end, pin: -1, value }));
    this.declare(output);
    this.unit.addInstance({
      type: type.name,
      typeAt: type.start,
      name: output.name,
      nameAt: output.start,
      end,
      range: undefined,
      parameters: undefined,
      connections,
    });
    return undefined;
  }

  private declare({ name, start }: NameExpression): void {
    if (!this.defined.has(name)) this.unit.addDeclaration(WIRE, name, start);
    this.defined.add(name);
  }
}
