import { addTo, cached, membersOf, partitionPoint } from '../../base/groups.js';
import { verilogName } from '../../formats/verilog/lexical.js';
import type { Extent } from '../../formats/verilog/syntax.js';
import { OPEN } from '../../formats/verilog/unit.js';
import type { CellType } from '../cell-type.js';
import type { Design, Scope } from '../design.js';
import { SCALAR } from '../elaborate/template.js';
import { cellName, cellPlace, connectionOfPin, pinName, pinPlace, rowOfCell, scopeOfCell } from '../source-map.js';
import { CannotEdit, ModuleChanges } from './module-changes.js';
import { collectEdits } from './uniquify.js';
import type { FileEdits } from './text-edits.js';

/** A net as Verilog source, valid in one module instance. */
export interface Wire {
  scope: Scope;
  text: string;
}

/**
 * Changes a design through small edits of its text. Changes are made to module instances; where the instances of one
 * module end up different, `edits` gives them copies of the module. Throws `CannotEdit` for what it cannot reach.
 */
export class NetlistEditor {
  readonly top: Scope;
  private readonly changes = new Map<Scope, ModuleChanges>();
  private readonly addedPorts = new Map<Scope, string[]>();
  private readonly rewired = new Map<number, Wire>();
  private readonly routes = new Map<Scope, Map<string, Wire>>();
  private readonly retyped = new Map<number, Map<string, string>>();
  private readonly sharedNames = new Map<string, Wire>();

  constructor(readonly design: Design) {
    this.top = design.scopes[0];
    if (this.top.template.unit.format === 'bench') throw new CannotEdit('A .bench file cannot hold test logic');
  }

  edits(): FileEdits {
    return collectEdits(this.design, (scope) => this.changesOf(scope), new Set(this.changes.keys()), this.addedPorts);
  }

  scopeOfPin(pin: number): Scope {
    return scopeOfCell(this.design, this.design.pinCell[pin]);
  }

  newWire(scope: Scope, stem: string, keyword = 'wire'): Wire {
    const text = this.changesOf(scope).freshName(stem);
    this.changesOf(scope).declare(`${keyword} ${text};`);
    return { scope, text };
  }

  /** A new port of the top module. Asking for the same stem again gives the same port. */
  newPort(stem: string, direction: 'input' | 'output'): Wire {
    return cached(this.sharedNames, stem, () => this.addPort(this.top, stem, direction));
  }

  /** What is connected to a pin now. An open pin gets a wire. */
  wireOf(pin: number): Wire {
    const { design } = this;
    const scope = this.scopeOfPin(pin);
    const known = this.rewired.get(pin);
    if (known) return known;
    const { template } = scope;
    const bit = pin < design.ports.length ? design.ports[pin].bit : template.pins.bit.get(pin - design.firstPin[scope.firstCell]);
    if (bit < 0) {
      const wire = this.newWire(scope, `${this.stemOf(pin)}_${design.definitionOf(pin).name}`);
      this.reconnect(pin, wire);
      return wire;
    }
    const signal = template.signalOf(bit);
    if (signal < 0) {
      const { start, end } = this.valueExtent(pin);
      return {
        scope,
        text: `${template.unit.source.text.slice(start, end)}${template.unit.source.text[start] === '\\' ? ' ' : ''}`,
      };
    }
    const index = template.indexOf(signal, bit);
    return {
      scope,
      text: verilogName(template.unit.names.get(template.signals.name.get(signal))) + (index === SCALAR ? '' : `[${index}]`),
    };
  }

  /** The same net in another scope, through new ports if need be. */
  route(wire: Wire, to: Scope, stem = wire.text): Wire {
    if (wire.scope === to) return wire;
    if (/^\d*'/.test(wire.text)) return { scope: to, text: wire.text };
    const known = cached(this.routes, to, () => new Map<string, Wire>());
    return cached(known, `${wire.scope.firstBit} ${wire.scope.firstCell} ${wire.text}`, () => {
      let below: Scope | undefined = wire.scope;
      while (below && below.parent !== to) below = below.parent;
      if (!below) {
        const outer = this.route(wire, to.parent as Scope, stem);
        return this.existingPort(to, outer) ?? this.connectPort(to, stem, 'input', outer);
      }
      const inner = this.route(wire, below, stem);
      const outer = this.newWire(to, stem);
      this.assign(this.connectPort(below, stem, 'output', outer), inner);
      return outer;
    });
  }

  assign(target: Wire, source: Wire): void {
    this.addStatement(target.scope, `assign ${target.text} = ${this.route(source, target.scope).text};`);
  }

  /** `near` is a cell to put it after, if that is in the same scope. */
  addStatement(scope: Scope, statement: string, near = -1): void {
    const row = near >= 0 && scopeOfCell(this.design, near) === scope ? rowOfCell(this.design, near) : -1;
    this.changesOf(scope).addStatement(statement, row);
  }

  freshName(scope: Scope, stem: string): string {
    return this.changesOf(scope).freshName(stem);
  }

  /** A short name to build new names on: the instance's own. */
  stemOf(pin: number): string {
    return cellName(this.design, this.design.pinCell[pin]).replace(/^.*\//, '').slice(-40);
  }

  reconnect(pin: number, wire: Wire, stem?: string): void {
    const { design } = this;
    if (pin < design.ports.length) return this.assign(this.releasePort(pin).port, wire);
    const scope = this.scopeOfPin(pin);
    const local = this.route(wire, scope, stem);
    const cell = design.pinCell[pin];
    const operand = this.operandOf(pin);
    if (operand) {
      this.rewired.set(pin, local);
      return this.changesOf(scope).replace(operand, local.text);
    }
    const row = this.editableRow(cell);
    const connection = connectionOfPin(design, pin);
    const [port, members] = [...design.typeOf(cell).ports].find(([, pins]) => pins.includes(pin - design.firstPin[cell])) ?? [
      '',
      [],
    ];
    // One bit of a bus pin changes by spelling the whole bus out.
    const others = members.map((member) =>
      design.firstPin[cell] + member === pin || connection < 0 ? local : this.wireOf(design.firstPin[cell] + member),
    );
    const text =
      members.length > 1
        ? `{${others
            .reverse()
            .map((each) => each.text)
            .join(', ')}}`
        : local.text;
    if (members.length > 1 && connection < 0)
      throw new CannotEdit(`${pinName(design, pin)} is part of an open bus`, pinPlace(design, pin));
    this.rewired.set(pin, local);
    if (connection < 0) this.changesOf(scope).addConnection(row, this.retyped.get(cell)?.get(port) ?? port, text);
    else this.replaceValue(scope, connection, text);
  }

  /**
   * Puts new logic between a net's driver and some of its loads. `build` gets the old value and the scope to build in,
   * and returns the new value, on `output` if that is given.
   */
  splice(net: number, loads: number[], build: (value: Wire, near: number, output?: Wire) => Wire): void {
    const { design } = this;
    const driver = design.driverOf(net);
    const changed = new Set(loads);
    const kept = [...membersOf(design.loads, net)].filter((pin) => !changed.has(pin));
    const isPlain = (pin: number): boolean =>
      pin >= design.ports.length &&
      rowOfCell(design, design.pinCell[pin]) >= 0 &&
      this.scopeOfPin(pin) === this.scopeOfPin(driver);
    // Moving the driver, with the few loads that stay, is the smaller edit where it is possible.
    if (
      driver >= 0 &&
      membersOf(design.drivers, net).length === 1 &&
      kept.length < loads.length &&
      [driver, ...kept].every(isPlain)
    ) {
      const output = this.wireOf(driver);
      const value = this.newWire(output.scope, `${output.text}_raw`);
      for (const pin of [driver, ...kept]) if (pin === driver || !this.rewired.has(pin)) this.reconnect(pin, value);
      build(value, design.pinCell[driver], output);
      return;
    }
    const byScope = new Map<Scope, number[]>();
    for (const pin of loads) {
      if (pin >= design.ports.length) addTo(byScope, this.scopeOfPin(pin), pin);
      else {
        const { port, value } = this.releasePort(pin);
        build(value, -1, port);
      }
    }
    for (const pins of byScope.values()) {
      const result = build(this.wireOf(pins[0]), design.pinCell[pins[0]]);
      for (const pin of pins) this.reconnect(pin, result);
    }
  }

  /** Whether `retype` can change this cell: it needs a statement of its own, and named connections. */
  canRetype(cell: number): boolean {
    const { instances, connections } = scopeOfCell(this.design, cell).template.unit;
    return this.canRemove(cell) && connections.pin.get(instances.firstConnection.get(rowOfCell(this.design, cell))) >= 0;
  }

  /** Whether a cell is an instance with a statement of its own. */
  canRemove(cell: number): boolean {
    const scope = scopeOfCell(this.design, cell);
    const { instances } = scope.template.unit;
    const row = rowOfCell(this.design, cell);
    return (
      row >= 0 &&
      this.changesOf(scope).statementEnd(row) >= 0 &&
      (row === 0 || instances.typeAt.get(row - 1) !== instances.typeAt.get(row))
    );
  }

  /** `renames` maps old pin names to new ones, and `added` connects the pins that are new. */
  retype(cell: number, type: CellType, renames: Map<string, string>, added: Map<string, Wire>): void {
    const scope = scopeOfCell(this.design, cell);
    const { instances, connections, names, source } = scope.template.unit;
    const changes = this.changesOf(scope);
    const row = this.editableRow(cell);
    const start = instances.typeAt.get(row);
    changes.replace({ start, end: names.endOf(instances.type.get(row), start) }, verilogName(type.name));
    for (let connection = instances.firstConnection.get(row); connection < instances.firstConnection.get(row + 1); connection++) {
      const old = names.get(connections.pin.get(connection));
      const at = source.text.indexOf(old, connections.start.get(connection));
      if ((renames.get(old) ?? old) !== old) changes.replace({ start: at, end: at + old.length }, renames.get(old) ?? old);
    }
    this.retyped.set(cell, renames);
    for (const [pin, wire] of added) changes.addConnection(row, pin, this.route(wire, scope).text);
  }

  remove(cell: number): void {
    if (!this.canRemove(cell))
      throw new CannotEdit(`${cellName(this.design, cell)} cannot be removed`, cellPlace(this.design, cell));
    const scope = scopeOfCell(this.design, cell);
    const row = rowOfCell(this.design, cell);
    const changes = this.changesOf(scope);
    changes.replace({ start: scope.template.unit.instances.typeAt.get(row), end: changes.statementEnd(row) }, '');
  }

  /** Puts other text in the place of a whole module. No other change may be made to it. */
  replaceModule(scope: Scope, text: string): void {
    this.changesOf(scope).replace(scope.template.module, text);
  }

  canReconnect(pin: number): boolean {
    return !this.obstacleTo(this.design.pinCell[pin]) || !!this.operandOf(pin);
  }

  /** Why the pins of a cell cannot be reconnected, if they cannot. */
  obstacleTo(cell: number): string | undefined {
    const scope = scopeOfCell(this.design, cell);
    const row = rowOfCell(this.design, cell);
    if (row < 0) return 'is written as an expression or an always block; map it to a cell first';
    if (scope.template.unit.instanceDetails.get(row)?.range) return 'is part of an instance array';
    return undefined;
  }

  /** Takes an output port off its net. Returns the port, now undriven, and a wire with what it had. */
  releasePort(pin: number): { port: Wire; value: Wire } {
    const { design, top } = this;
    const { template } = top;
    const { unit, module } = template;
    const port = this.wireOf(pin);
    const { bit, name } = design.ports[pin];
    const value = this.newWire(top, `${name}_functional`);
    const signal = template.signals.name.get(template.signalOf(bit));
    const index = template.indexOf(template.signalOf(bit), bit);
    const refuse = (at: Extent): never => {
      throw new CannotEdit(`${name} is connected as part of a bus or an expression`, unit.spanOf(at));
    };
    const mentions = ({ start, end }: Extent): boolean =>
      unit.source.text
        .slice(start, end)
        .split(/[^\w$]+/)
        .includes(unit.names.get(signal));
    const { net, bit: selected, valueStart, valueEnd } = unit.connections;
    const [first, end] = [module.instances.first, module.instances.end].map((row) => unit.instances.firstConnection.get(row));
    const pins = new Map(
      [...membersOf(design.drivers, design.ports[pin].net), ...membersOf(design.loads, design.ports[pin].net)]
        .filter((each) => this.scopeOfPin(each) === top)
        .map((each) => [connectionOfPin(design, each), each]),
    );
    for (let connection = first; connection < end; connection++) {
      const at = { start: valueStart.get(connection), end: valueEnd.get(connection) };
      if (net.get(connection) < OPEN && mentions(at)) refuse(at);
      if (net.get(connection) !== signal || (selected.get(connection) >= 0 && selected.get(connection) !== index)) continue;
      if (selected.get(connection) < 0 && template.widthOf(template.signalOf(bit)) > 1) refuse(at);
      const user = pins.get(connection);
      if (user === undefined) this.replaceValue(top, connection, value.text);
      else if (!this.rewired.has(user)) this.reconnect(user, value);
    }
    for (const side of module.assignments.flatMap((each) => [each.target, each.value])) {
      const isNamed = side.kind === 'name' && side.name === signal;
      const chosen =
        isNamed && side.select && !side.select.right && side.select.left.kind === 'integer' ? side.select.left.value : undefined;
      if (isNamed && (chosen ?? SCALAR) === index) this.changesOf(top).replace(side, value.text);
      else if (chosen === undefined && mentions(side)) refuse(side);
    }
    if (module.always.length && design.typeOfPin(Math.max(0, design.driverOf(design.ports[pin].net))).origin === 'expression')
      refuse(module.always[0]);
    this.rewired.set(pin, value);
    return { port, value };
  }

  /** The name that feeds a pin of the mux of `assign y = s ? a : b`, which is how a scan mux is written without a library. */
  private operandOf(pin: number): Extent | undefined {
    const row = rowOfCell(this.design, this.design.pinCell[pin]);
    if (row >= 0 || this.design.definitionOf(pin).direction !== 'input') return undefined;
    const scope = this.scopeOfPin(pin);
    const { template } = scope;
    const { assignments } = template.module;
    const start = template.implied.start.get(-1 - row);
    const value = assignments.at(partitionPoint(assignments.length, (index) => assignments[index].value.start < start))?.value;
    if (value?.kind !== 'conditional' || value.start !== start || value.end !== template.implied.end.get(-1 - row))
      return undefined;
    const name = template.bitName(template.pins.bit.get(pin - this.design.firstPin[scope.firstCell]));
    const spelled = (each: Extent): string => template.unit.source.text.slice(each.start, each.end).replace(/^\\|\s/g, '');
    const operands = [value.condition, value.then, value.otherwise].filter(
      (each) => each.kind === 'name' && spelled(each) === name,
    );
    // Where one net is on two of the pins, the pin's own name tells which is meant.
    const place = this.design.definitionOf(pin).name;
    return operands.length > 1 ? { S: value.condition, B: value.then, A: value.otherwise }[place] : operands.at(0);
  }

  private replaceValue(scope: Scope, connection: number, text: string): void {
    const { connections, source, names } = scope.template.unit;
    const [start, end] = [connections.valueStart.get(connection), connections.valueEnd.get(connection)];
    const isBare = connections.pin.get(connection) >= 0 && source.text[connections.end.get(connection) - 1] !== ')';
    this.changesOf(scope).replace(
      { start, end },
      isBare ? `${verilogName(names.get(connections.pin.get(connection)))}(${text})` : text,
    );
  }

  private valueExtent(pin: number): Extent {
    const { design } = this;
    const connection = connectionOfPin(design, pin);
    const { connections } = this.scopeOfPin(pin).template.unit;
    const isWhole = [...design.typeOfPin(pin).ports.values()].some(
      (pins) => pins.length === 1 && design.firstPin[design.pinCell[pin]] + pins[0] === pin,
    );
    if (connection < 0 || !isWhole) throw new CannotEdit(`${pinName(design, pin)} has no net of its own`, pinPlace(design, pin));
    return { start: connections.valueStart.get(connection), end: connections.valueEnd.get(connection) };
  }

  private editableRow(cell: number): number {
    const obstacle = this.obstacleTo(cell);
    if (obstacle) throw new CannotEdit(`${cellName(this.design, cell)} ${obstacle}`, cellPlace(this.design, cell));
    return rowOfCell(this.design, cell);
  }

  /** A port of one bit that already brings a wire of the parent into the scope. */
  private existingPort(scope: Scope, outer: Wire): Wire | undefined {
    const links = scope.instance?.links ?? [];
    const plain = outer.text.replace(/^\\| /g, '');
    for (const { name, direction, bits } of scope.template.ports) {
      if (direction !== 'input' || bits.length !== 1 || scope.template.bitName(bits[0]) !== name) continue;
      const link = links.findIndex((bit, index) => index % 2 === 1 && bit === bits[0]);
      if (link > 0 && outer.scope.template.bitName(links[link - 1]) === plain) return { scope, text: verilogName(name) };
    }
    return undefined;
  }

  private connectPort(scope: Scope, stem: string, direction: 'input' | 'output', outer: Wire): Wire {
    const port = this.addPort(scope, stem, direction);
    this.changesOf(outer.scope).addConnection(scope.instance?.row ?? -1, port.text, outer.text);
    return port;
  }

  private addPort(scope: Scope, stem: string, direction: 'input' | 'output'): Wire {
    const text = this.changesOf(scope).freshName(stem);
    this.changesOf(scope).addPort(text, direction);
    addTo(this.addedPorts, scope, text);
    return { scope, text };
  }

  private changesOf(scope: Scope): ModuleChanges {
    return cached(this.changes, scope, () => new ModuleChanges(scope.template.unit, scope.template.module));
  }
}
