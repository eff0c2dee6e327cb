import { orderNodes, reachable } from '../../base/graph.js';
import { cached, sizeOf } from '../../base/groups.js';
import { constant, substitute, variable, X, type Bit, type Logic } from '../../base/logic.js';
import { verilogName } from '../../formats/verilog/lexical.js';
import type { Unit } from '../../formats/verilog/unit.js';
import type { CellFunction } from '../../netlist/cell-function.js';
import type { Design } from '../../netlist/design.js';
import type { Wire } from '../../netlist/edit/editor.js';
import { Gates, plainRegister } from '../../netlist/edit/gates.js';
import { nodeName, nodePlace, stateName } from '../../netlist/source-map.js';
import { supplyLevelOf } from '../../scan/capture/supplies.js';
import { holding } from '../../scan/setup.js';
import type { TestLogic } from '../../scan/test-logic.js';
import type { Mode } from '../../sim/mode.js';
import { markStructure, Unsuitable } from '../shared/structure.js';
import { ModuleWriter, plainName } from './module-writer.js';
import { SUFFIXES, TWO_RAIL } from './rails.js';

/** The true rail and the false rail. */
type Pair = Wire[];

/** What each port bit, flip-flop and net became. A net that a buffer or an inverter drove has the rails of its source. */
export interface RailMap {
  kind: 'port' | 'flip-flop' | 'net';
  name: string;
  rails: string[];
}

export interface Conversion {
  rails: RailMap[];
  /** The output of the checker. */
  error: string | undefined;
  /** Flip-flop modules that were written for want of library cells. */
  modules: string[];
}

/** Writes the design anew as one flat module of AND and OR gates. Its other modules are removed from `sources`. */
export function convertToTwoRail(logic: TestLogic, sources: readonly Unit[], options: { hasChecker: boolean }): Conversion {
  const converter = new Converter(logic);
  const { text, ...conversion } = converter.convert(options.hasChecker);
  const { editor } = logic;
  const newline = /\r\n?|\n/.exec(editor.top.template.unit.source.text)?.[0] ?? '\n';
  for (const scope of editor.design.scopes)
    if (scope === editor.top || sources.includes(scope.template.unit))
      editor.replaceModule(scope, scope.parent ? '' : text.replaceAll('\n', newline));
  return conversion;
}

/** An input, and the level at which it acts. */
interface Control {
  port: number;
  active: Bit;
}

class Converter {
  private readonly design: Design;
  /** Normal mode, in which a serial chain that the design had falls away. */
  private readonly mode: Mode;
  private readonly writer: ModuleWriter;
  private readonly gates: Gates;
  private readonly registers: Gates;
  private readonly pairs = new Map<number, Pair>();
  private readonly rails: RailMap[] = [];
  private readonly modules = new Map<string, string>();

  constructor(private readonly logic: TestLogic) {
    const { design, tied, scan, setup } = logic.model;
    this.design = design;
    this.mode = scan.hasScan ? tied.with(holding(setup.scanEnables, true)) : tied;
    this.writer = new ModuleWriter(design);
    // A library's NAND with an inverter would be no AND to the delay test.
    this.gates = new Gates(this.writer, logic.gates.has('and') && logic.gates.has('or') ? logic.gates.cells : []);
    const own = design.types.filter(({ origin }) => origin !== 'expression');
    this.registers = new Gates(
      this.writer,
      [...logic.gates.cells, ...own].filter(
        (type) => type.kind === 'logic' || plainRegister(type, 'flip-flop')?.inverts === false,
      ),
    );
  }

  convert(hasChecker: boolean): Conversion & { text: string } {
    const { design, mode, writer, pairs } = this;
    const scope = writer.top;
    for (let state = 0; state < design.stateCount; state++)
      if (design.elementOf(state).kind === 'latch') this.refuse(design.netCount + state, 'is a latch or a clock gate');
    const flipFlops = this.logic.model
      .flipFlops()
      .filter(
        (state) =>
          mode.values[design.netCount + state] === X &&
          mode.residual(design.stateCell[state], design.elementOf(state).clock).value === X,
      )
      .map((state) => ({ state, ...this.controlsOf(state) }));
    const outputs = this.declarePorts(
      new Set(flipFlops.flatMap(({ clock, reset }) => [clock.port, ...(reset ? [reset.port] : [])])),
    );
    if (!outputs.size && !flipFlops.length) throw new Unsuitable('The design has no output and no flip-flop');
    markStructure(writer, TWO_RAIL, SUFFIXES.join(' '));
    const stored = flipFlops.map(({ state }) => {
      const pair = writer.reserve(plainName(stateName(design, state)), SUFFIXES).map((name) => writer.newWire(scope, name));
      this.rails.push({ kind: 'flip-flop', name: stateName(design, state), rails: pair.map(({ text }) => `u_${text}`) });
      pairs.set(design.netCount + state, pair);
      return pair;
    });
    const needed = reachable(mode.fanin, [
      ...[...outputs.keys()].map((port) => design.ports[port].net),
      ...flipFlops.flatMap(({ state }) => mode.inputsOf(design.stateCell[state], design.elementOf(state).next)),
    ]);
    const { order, cycles } = orderNodes(mode.fanin);
    for (const [node] of cycles) if (needed[node]) this.refuse(node, 'is in a combinational loop');
    for (const node of order) if (needed[node] && !pairs.has(node)) pairs.set(node, this.convertNet(node));
    flipFlops.forEach(({ state, clock, reset }, index) =>
      this.railsOf(design.stateCell[state], design.elementOf(state).next, design.netCount + state, '_next').forEach(
        (data, rail) =>
          this.addFlipFlop(data, stored[index][rail], clock, reset && { ...reset, value: reset.value === rail ? 0 : 1 }),
      ),
    );
    for (const [port, pair] of outputs)
      pair.forEach((wire, rail) => writer.assign(wire, (pairs.get(design.ports[port].net) as Pair)[rail]));
    const error = hasChecker ? this.addChecker([...stored, ...outputs.values()]) : undefined;
    return {
      rails: this.rails,
      error,
      modules: [...this.modules.keys()],
      text: [...this.modules.values(), writer.text()].join('\n\n'),
    };
  }

  /** Clocks, resets and supplies keep one rail. Returns the pair of each output. */
  private declarePorts(controls: Set<number>): Map<number, Pair> {
    const { design, mode, writer } = this;
    const scope = writer.top;
    const outputs = new Map<number, Pair>();
    let first = 0;
    const buses = scope.template.ports.map(({ name, direction, bits }) => {
      const members = bits.map(() => first++);
      const selects = members.map((port) => design.ports[port].name.slice(name.length));
      const isSingle = (port: number): boolean =>
        controls.has(port) ||
        (direction === 'input' && (mode.held.has(design.ports[port].net) || supplyLevelOf(design, port) !== undefined));
      for (const port of members) {
        if (direction === 'inout' && supplyLevelOf(design, port) === undefined)
          this.refuse(design.ports[port].net, 'is bidirectional');
        if (!name || !design.ports[port].name.startsWith(name))
          this.refuse(design.ports[port].net, 'is a port without a name of its own');
      }
      const range = selects[0] ? `${selects[0].slice(0, -1)}:${selects[selects.length - 1].slice(1)}` : '';
      const data = direction === 'inout' ? [] : members.filter((port) => !isSingle(port));
      if (data.length < members.length) writer.reserve(name, ['']);
      return { name, direction, members, selects, range, data };
    });
    for (const { name, direction, members, selects, range, data } of buses) {
      if (data.length < members.length) writer.declarePort(name, direction, range);
      const names = data.length ? writer.reserve(name, SUFFIXES) : [];
      for (const each of names) writer.declarePort(each, direction, range);
      for (const port of data) {
        const select = selects[port - members[0]];
        const pair = names.map((each) => ({ scope, text: verilogName(each) + select }));
        this.rails.push({ kind: 'port', name: name + select, rails: names.map((each) => each + select) });
        if (direction === 'input') this.pairs.set(design.ports[port].net, pair);
        else outputs.set(port, pair);
      }
    }
    return outputs;
  }

  private controlsOf(state: number): { clock: Control; reset: (Control & { value: Bit }) | undefined } {
    const { design, mode } = this;
    const cell = design.stateCell[state];
    const { clock, clear, preset } = design.elementOf(state);
    const trace = (control: CellFunction, what: string): Control => {
      const copied = mode.copiedBy(cell, control);
      const source = copied < 0 ? -1 : mode.sourceOf(copied);
      const port = source < 0 ? -1 : design.portOf(source >> 1);
      if (port < 0) this.refuse(design.netCount + state, `has a ${what} that does not come straight from an input`);
      return { port, active: source & 1 ? 0 : 1 };
    };
    const resets = [clear, preset].flatMap((control, value) =>
      control && mode.residual(cell, control).value !== 0 ? { ...trace(control, 'set or reset'), value: value as Bit } : [],
    );
    if (resets.length > 1) this.refuse(design.netCount + state, 'has both a set and a reset');
    return { clock: trace(clock, 'clock'), reset: resets.at(0) };
  }

  private convertNet(net: number): Pair {
    const { design, mode } = this;
    if (mode.values[net] !== X) return this.constantPair(mode.values[net]);
    const driver = design.driverOf(net);
    if (driver < 0) this.refuse(net, net < design.netCount ? 'is not driven' : 'is never clocked');
    if (driver < design.ports.length) this.refuse(net, 'is both a clock or reset and data');
    const { function: output } = design.definitionOf(driver);
    if (sizeOf(design.drivers, net) > 1 || mode.isDriving(driver) !== 1) this.refuse(net, 'is a bus');
    const pair = output
      ? this.railsOf(design.pinCell[driver], output, net)
      : this.refuse(net, `comes from ${design.typeOfPin(driver).name}, whose function is not known`);
    this.rails.push({ kind: 'net', name: nodeName(design, net), rails: pair.map(({ text }) => text.trim()) });
    return pair;
  }

  /** A function of a cell, in gates that are named after `node`. */
  private railsOf(cell: number, cellFunction: CellFunction, node: number, ending = ''): Pair {
    const { design, mode, gates, writer } = this;
    const { live, value } = mode.residual(cell, cellFunction);
    if (value !== X) return this.constantPair(value);
    const stem = plainName(nodeName(design, node)) + ending;
    const inner = [`${stem}_part`, `${stem}_part`];
    const at = (name: string): { scope: typeof writer.top; stem: string } => ({ scope: writer.top, stem: name });
    const build = (logic: Logic, names: string[]): Pair => {
      if (logic.op === 'constant') return this.refuse(node, 'can be unknown');
      if (logic.op === 'variable') return this.pairs.get(design.nodeOf(cell, logic.index)) as Pair;
      if (logic.op === 'not') return build(logic.operand, names.toReversed()).toReversed();
      const operands = logic.operands.map((operand) => build(operand, inner));
      if (logic.op === 'xor')
        return operands.reduce((a, b, index) => this.differ(a, b, index < operands.length - 1 ? inner : names));
      const kinds = logic.op === 'and' ? (['and', 'or'] as const) : (['or', 'and'] as const);
      return kinds.map((kind, rail) =>
        gates.tree(
          kind,
          operands.map((pair) => pair[rail]),
          at(names[rail]),
        ),
      );
    };
    const fixed = (index: number): Logic => constant(mode.values[design.nodeOf(cell, index)] === 1 ? 1 : 0);
    const logic = substitute(cellFunction.logic, (index) => (live.includes(index) ? variable(index) : fixed(index)));
    return build(logic, writer.reserve(stem, SUFFIXES));
  }

  /** XOR. It is also the cell of the checker, since a pair at 00 or 11 gives another. */
  private differ(a: Pair, b: Pair, names: string[]): Pair {
    const { gates, writer } = this;
    const scope = writer.top;
    return names.map((stem, rail) => {
      const terms = [0, 1].map((side) => gates.add('and', [a[side], b[side ^ rail ^ 1]], { scope, stem: `${stem}_part` }));
      return gates.add('or', terms, { scope, stem });
    });
  }

  private addChecker(pairs: Pair[]): string {
    const { gates, writer } = this;
    const scope = writer.top;
    const [name] = writer.reserve('two_rail_error', ['']);
    writer.declarePort(name, 'output');
    const queue = [...pairs];
    for (let next = 0; next + 1 < queue.length; next += 2)
      queue.push(this.differ(queue[next], queue[next + 1], writer.reserve(`checker${next / 2}`, SUFFIXES)));
    const isValid = gates.add('xor', queue[queue.length - 1], { scope, stem: 'checker_valid' });
    gates.add('not', [isValid], { scope, stem: 'checker_error', output: { scope, text: name } });
    return name;
  }

  private addFlipFlop(data: Wire, output: Wire, clock: Control, reset: (Control & { value: Bit }) | undefined): void {
    const { registers, writer, design } = this;
    const scope = writer.top;
    const wireOf = ({ port }: Control): Wire => this.logic.editor.wireOf(port);
    const fits = registers.cells.some((type) => {
      const ties = type.kind === 'flip-flop' ? plainRegister(type, 'flip-flop')?.ties : undefined;
      return ties && (!reset || ties.some(({ sets }) => sets === reset.value));
    });
    const placement = { scope, stem: output.text, output };
    if (fits)
      return void registers.register(
        'flip-flop',
        data,
        wireOf(clock),
        clock.active,
        placement,
        reset && { ...reset, wire: wireOf(reset) },
      );
    // Scan insertion needs an instance, so an always block will not do.
    const edge = ({ active }: Control): string => (active ? 'posedge' : 'negedge');
    const type = `${plainName(design.scopes[0].template.name)}_${edge(clock)}_dff${reset ? `_${reset.value ? 'set' : 'reset'}_${reset.active ? 'high' : 'low'}` : ''}`;
    cached(this.modules, type, () => {
      const event = reset ? ` or ${edge(reset)} R) if (${reset.active ? '' : '!'}R) Q <= 1'b${reset.value}; else` : ')';
      return `module ${type} (input CK, input D, ${reset ? 'input R, ' : ''}output reg Q);\n  always @(${edge(clock)} CK${event} Q <= D;\nendmodule`;
    });
    const pins = `.CK(${wireOf(clock).text}), .D(${data.text}), ${reset ? `.R(${wireOf(reset).text}), ` : ''}.Q(${output.text})`;
    writer.addStatement(scope, `${type} ${writer.freshName(scope, `u_${output.text}`)} (${pins});`);
  }

  private constantPair(value: number): Pair {
    return [value, 1 - value].map((level) => ({ scope: this.writer.top, text: `1'b${level}` }));
  }

  private refuse(node: number, why: string): never {
    throw new Unsuitable(
      `${nodeName(this.design, node)} ${why}, which two-rail logic cannot express`,
      nodePlace(this.design, node),
    );
  }
}
