import { cached } from '../../base/groups.js';
import { LIMITS } from '../../base/limits.js';
import { quoted } from '../../base/text.js';
import { hashStep } from '../names.js';
import type { SourceFile } from '../source.js';
import { ExpandedText } from '../verilog/expanded-text.js';
import { nameExpression, type Declarator, type Module } from '../verilog/syntax.js';
import { Unit, WHOLE } from '../verilog/unit.js';

const [OPEN, CLOSE, COMMA, EQUALS] = [40, 41, 44, 61];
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
    const message = reader.read(index, index + line.length);
    if (message && unit.problems.push({ at: file.span(index, index + line.trimEnd().length), message }) >= LIMITS.syntaxErrors)
      break;
  }
  module.nameAt = module.ports.at(0)?.at ?? 0;
  unit.endModule(module, file.text.length, file.text.length);
  return unit;
}

class LineReader {
  /** By name id. */
  private readonly isDefined: Uint8Array;
  private readonly gates = new Map<number, { isGate: boolean; hasOneInput: boolean }>();
  /** The words of the line. */
  private readonly ids: number[] = [];
  private readonly starts: number[] = [];
  private readonly ends: number[] = [];
  private count = 0;

  constructor(
    private readonly unit: Unit,
    private readonly module: Module,
  ) {
    this.isDefined = new Uint8Array(unit.names.count + unit.source.text.length);
  }

  /** Returns what is wrong with the line, if anything. */
  read(start: number, end: number): string | undefined {
    const { text } = this.unit.source;
    // A digit for each word (1) and mark, in base 8. Further inputs leave the shape as it was with one.
    let shape = 0;
    let last = start;
    this.count = 0;
    for (let at = start; at < end;) {
      let code = text.charCodeAt(at);
      const mark = markOf(code);
      if (mark === WORD) {
        let hash = 0;
        this.starts[this.count] = at;
        for (; at < end && markOf((code = text.charCodeAt(at))) === WORD; at++) hash = hashStep(hash, code);
        this.ids[this.count] = this.unit.names.intern(this.starts[this.count], at, hash);
        this.ends[this.count++] = at;
      } else at++;
      if (!mark) continue;
      shape = mark === WORD && shape === 0o121314 ? 0o12131 : Math.min(shape * 8 + mark, 2 ** 26);
      last = at;
    }
    if (shape === 0o1315) return this.port();
    if (shape === 0o121315) return this.gate(last);
    return "Expected 'INPUT(net)', 'OUTPUT(net)' or 'net = GATE(net, ...)'";
  }

  private port(): string | undefined {
    const word = this.unit.names.get(this.ids[0]);
    const direction = word.toLowerCase();
    if (direction !== 'input' && direction !== 'output') return `Expected INPUT or OUTPUT, but found ${quoted(word)}`;
    const net = nameExpression(this.ids[1], this.starts[1], this.ends[1]);
    this.module.ports.push({ name: net.name, at: net.start, value: net, direction });
    if (direction === 'input') this.declare(1);
    return undefined;
  }

  private gate(end: number): string | undefined {
    const { unit, ids, starts, ends, count } = this;
    const { isGate, hasOneInput } = this.gates.get(ids[1]) ?? this.learn(ids[1]);
    if (!isGate)
      return `${quoted(unit.names.get(ids[1]))} is not a .bench gate: use AND, NAND, OR, NOR, XOR, XNOR, NOT, BUFF or DFF`;
    if (hasOneInput && count !== 3) return `${unit.names.get(ids[1])} takes one input`;
    this.declare(0);
    for (let word = 0; word < count; word++)
      if (word !== 1) unit.addConnectionRow(-1, starts[word], ends[word], ids[word], WHOLE, starts[word], ends[word]);
    unit.addInstanceRow(ids[1], starts[1], ids[0], starts[0], end);
    return undefined;
  }

  private learn(type: number): { isGate: boolean; hasOneInput: boolean } {
    const word = this.unit.names.get(type);
    return cached(this.gates, type, () => ({ isGate: GATE.test(word), hasOneInput: ONE_INPUT.test(word) }));
  }

  private declare(word: number): void {
    if (!this.isDefined[this.ids[word]]) this.unit.addDeclaration(WIRE, this.ids[word], this.starts[word]);
    this.isDefined[this.ids[word]] = 1;
  }
}

const WORD = 1;

/** 0 for white space. */
function markOf(code: number): number {
  if (code > EQUALS) return code > 127 && /\s/.test(String.fromCharCode(code)) ? 0 : WORD;
  return code === EQUALS
    ? 2
    : code === OPEN
      ? 3
      : code === COMMA
        ? 4
        : code === CLOSE
          ? 5
          : code === 32 || (code >= 9 && code <= 13)
            ? 0
            : WORD;
}
