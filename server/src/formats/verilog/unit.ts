import { IntList } from '../../base/int-list.js';
import { Names } from '../names.js';
import type { Problem, Span } from '../source.js';
import type { ExpandedText } from './expanded-text.js';
import { RESERVED } from './lexical.js';
import type { Connection, Declarator, Expression, Extent, Instance, Module, Range, Rows } from './syntax.js';

/** In `connections.net`: nothing is connected. Lower values stand for an entry of `expressions`. */
export const OPEN = -1;
/** In `connections.bit`: the whole net. */
export const WHOLE = -1;

/** A run of whole statements that are nothing but rows, and so can be copied into the next version of the file. */
export interface Block extends Extent {
  instances: Rows;
  declarations: Rows;
}

/**
 * One parsed file. Declarations, instances and connections are nearly all of a netlist, so they are columns of integers;
 * the rest are objects on the module.
 */
export class Unit {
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
  readonly blocks: Block[] = [];
  private readonly expressions: Expression[] = [];

  constructor(
    readonly source: ExpandedText,
    readonly format: 'verilog' | 'bench',
    readonly names = new Names(source.text, RESERVED),
  ) {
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
    if (range ?? parameters) this.instanceDetails.set(this.instances.type.length, { range, parameters });
    for (const connection of connections) this.addConnection(connection);
    this.addInstanceRow(type, typeAt, name, nameAt, end);
  }

  /** The instance takes the connections that were added since the last one. */
  addInstanceRow(type: number, typeAt: number, name: number, nameAt: number, end: number): void {
    const { instances } = this;
    instances.type.push(type);
    instances.typeAt.push(typeAt);
    instances.name.push(name);
    instances.nameAt.push(nameAt);
    instances.end.push(end);
    instances.firstConnection.push(this.connections.pin.length);
  }

  addConnectionRow(
    pin: number,
    start: number,
    end: number,
    net: number,
    bit: number,
    valueStart: number,
    valueEnd: number,
  ): void {
    const { connections } = this;
    connections.pin.push(pin);
    connections.start.push(start);
    connections.end.push(end);
    connections.net.push(net);
    connections.bit.push(bit);
    connections.valueStart.push(valueStart);
    connections.valueEnd.push(valueEnd);
  }

  /** Adds the rows of a block of an earlier version, which now starts at `start`. Returns where it ends. */
  copyBlock(from: Unit, block: Block, start: number): number {
    const shift = start - block.start;
    const { instances, connections, declarations } = this;
    const { first, end } = block.instances;
    const [firstConnection, endConnection] = [first, end].map((row) => from.instances.firstConnection.get(row));
    const copy = this.beginBlock(start);
    instances.firstConnection.append(
      from.instances.firstConnection,
      first + 1,
      end + 1,
      connections.pin.length - firstConnection,
    );
    for (const key of ['type', 'name'] as const) instances[key].append(from.instances[key], first, end);
    for (const key of ['typeAt', 'nameAt', 'end'] as const) instances[key].append(from.instances[key], first, end, shift);
    for (const key of ['pin', 'net', 'bit'] as const)
      connections[key].append(from.connections[key], firstConnection, endConnection);
    for (const key of ['start', 'end', 'valueStart', 'valueEnd'] as const)
      connections[key].append(from.connections[key], firstConnection, endConnection, shift);
    const old = from.declarations;
    for (let row = block.declarations.first; row < block.declarations.end; row++)
      this.addDeclaration(from.declarators[old.declarator.get(row)], old.name.get(row), old.at.get(row) + shift);
    copy.end = block.end + shift;
    copy.instances.end = instances.type.length;
    copy.declarations.end = declarations.name.length;
    return copy.end;
  }

  /** Starts an empty block at the next rows. */
  beginBlock(start: number): Block {
    const rows = ({ length }: IntList): Rows => ({ first: length, end: length });
    const block = { start, end: start, instances: rows(this.instances.type), declarations: rows(this.declarations.name) };
    this.blocks.push(block);
    return block;
  }

  /** Grows with every connection that is more than a row. */
  get expressionCount(): number {
    return this.expressions.length;
  }

  private addConnection({ pin, start, end, value }: Connection): void {
    let net = OPEN;
    let bit = WHOLE;
    if (value?.kind === 'name' && !value.select) net = value.name;
    else if (value?.kind === 'name' && value.select?.left.kind === 'integer' && !value.select.right) {
      net = value.name;
      bit = value.select.left.value;
    } else if (value) net = OPEN - this.expressions.push(value);
    // An open `.PIN()` gets the empty place between its parentheses, where a net would go.
    const empty = pin < 0 ? end : end - 1;
    this.addConnectionRow(pin, start, end, net, bit, value ? value.start : empty, value ? value.end : empty);
  }
}
