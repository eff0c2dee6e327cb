import { IntList } from '../../base/int-list.js';
import { Names } from '../names.js';
import type { Problem, Span } from '../source.js';
import type { ExpandedText } from './expanded-text.js';
import { RESERVED } from './lexical.js';
import type { Connection, Declarator, Expression, Extent, Instance, Module, Range } from './syntax.js';

/** In `connections.net`: nothing is connected. Lower values stand for an entry of `expressions`. */
export const OPEN = -1;
/** In `connections.bit`: the whole net. */
export const WHOLE = -1;

/**
 * One parsed file. Declarations, instances and connections are nearly all of a netlist, so they are columns of integers;
 * the rest are objects on the module.
 */
export class Unit {
  readonly names: Names;
  readonly modules: Module[] = [];
  readonly problems: Problem[] = [];
  /** Whether something outside the modules, such as a package or a class, shows that this is not a netlist. */
  isBehavioural = false;

  readonly declarations = { name: new IntList(), at: new IntList(), declarator: new IntList() };
  readonly declarators: Declarator[] = [];
  readonly instances = {
    type: new IntList(),
    typeAt: new IntList(),
    name: new IntList(),
    nameAt: new IntList(),
    end: new IntList(),
    /** One entry longer than the others, so that it also gives each instance's last connection. */
    firstConnection: new IntList(),
  };
  readonly instanceDetails = new Map<number, { range: Range | undefined; parameters: Connection[] | undefined }>();
  readonly connections = {
    pin: new IntList(),
    start: new IntList(),
    end: new IntList(),
    net: new IntList(),
    bit: new IntList(),
    valueStart: new IntList(),
    valueEnd: new IntList(),
  };
  private readonly expressions: Expression[] = [];

  constructor(
    readonly source: ExpandedText,
    readonly format: 'verilog' | 'bench',
  ) {
    this.names = new Names(source.text, RESERVED);
    this.instances.firstConnection.push(0);
  }

  spanOf({ start, end }: Extent): Span {
    return this.source.locate(start, end);
  }

  spanOfName(name: number, start: number): Span {
    return this.source.locate(start, name < 0 ? start + 1 : this.names.endOf(name, start));
  }

  /** The value of a connection that is more than a net or one of its bits. */
  expressionOf(connection: number): Expression {
    return this.expressions[OPEN - 1 - this.connections.net.get(connection)];
  }

  beginModule(start: number): Module {
    const declarations = this.declarations.name.length;
    const instances = this.instances.name.length;
    return {
      start,
      end: start,
      name: -1,
      nameAt: start,
      portsEnd: -1,
      bodyStart: start,
      bodyEnd: start,
      isAnsi: false,
      ports: [],
      parameters: [],
      overrides: [],
      assignments: [],
      always: [],
      declarations: { first: declarations, end: declarations },
      instances: { first: instances, end: instances },
      table: undefined,
      isCell: false,
      behaviour: undefined,
    };
  }

  endModule(module: Module, bodyEnd: number, end: number): void {
    module.bodyEnd = bodyEnd;
    module.end = end;
    module.declarations.end = this.declarations.name.length;
    module.instances.end = this.instances.name.length;
    if (module.name >= 0) this.modules.push(module);
  }

  addDeclaration(declarator: Declarator, name: number, at: number): void {
    if (this.declarators.at(-1) !== declarator) this.declarators.push(declarator);
    this.declarations.name.push(name);
    this.declarations.at.push(at);
    this.declarations.declarator.push(this.declarators.length - 1);
  }

  addInstance({ type, typeAt, name, nameAt, end, range, parameters, connections }: Instance): void {
    const { instances } = this;
    const row = instances.type.push(type);
    instances.typeAt.push(typeAt);
    instances.name.push(name);
    instances.nameAt.push(nameAt);
    instances.end.push(end);
    if (range ?? parameters) this.instanceDetails.set(row, { range, parameters });
    for (const connection of connections) this.addConnection(connection);
    instances.firstConnection.push(this.connections.pin.length);
  }

  private addConnection({ pin, start, end, value }: Connection): void {
    let net = OPEN;
    let bit = WHOLE;
    if (value?.kind === 'name' && !value.select) net = value.name;
    else if (value?.kind === 'name' && value.select?.left.kind === 'integer' && !value.select.right) {
      net = value.name;
      bit = value.select.left.value;
    } else if (value) net = OPEN - this.expressions.push(value);
    const { connections } = this;
    connections.pin.push(pin);
    connections.start.push(start);
    connections.end.push(end);
    connections.net.push(net);
    connections.bit.push(bit);
    // An open `.PIN()` gets the empty place between its parentheses, where a net would go.
    const empty = pin < 0 ? end : end - 1;
    connections.valueStart.push(value ? value.start : empty);
    connections.valueEnd.push(value ? value.end : empty);
  }
}
