import { cached, indices } from '../../base/groups.js';
import type { Bit } from '../../base/logic.js';
import { verilogName } from '../../formats/verilog/lexical.js';
import { isSensitized } from '../cell-function.js';
import type { CellType } from '../cell-type.js';
import type { Design, Scope } from '../design.js';
import { GENERIC_CELL_NAMES, genericCell } from '../library/built-in.js';
import type { Library } from '../library/library.js';
import type { NetlistEditor, Wire } from './editor.js';

/** Where a new gate goes, and what it is called. */
export interface Placement {
  scope: Scope;
  stem: string;
  /** A cell to write it next to. */
  near?: number;
  /** A wire for it to drive, in place of a new one. */
  output?: Wire;
}

type GateName = 'not' | 'and' | 'or' | 'nand' | 'nor' | 'xor' | 'mux';

/** The inputs of a mux are its select, then the input for 1, then the input for 0. */
const TRUTH: Record<GateName, (inputs: number[]) => number> = {
  not: ([a]) => 1 - a,
  and: ([a, b]) => a & b,
  or: ([a, b]) => a | b,
  nand: ([a, b]) => 1 - (a & b),
  nor: ([a, b]) => 1 - (a | b),
  xor: ([a, b]) => a ^ b,
  mux: ([select, whenOne, whenZero]) => (select ? whenOne : whenZero),
};

/** Special-purpose cells that happen to have a plain function. */
const SPECIAL = /lpflow|iso|clk|dly|delay|lvl|probe|^ck/i;

/** The cells that new logic may be made of: the design's own library, smallest first. None if it has only primitives. */
export function cellsFor(design: Design, library: Library): CellType[] {
  const used = new Set(design.types);
  const isFromLibrary = design.types.some(({ origin }) => origin === 'liberty');
  const isGeneric = design.types.some(({ origin, name }) => origin === 'generic' && name !== 'dff');
  const cells = isFromLibrary
    ? library.names().map((name) => library.find(name))
    : isGeneric
      ? GENERIC_CELL_NAMES.map(genericCell)
      : [];
  const cost = (type: CellType): number =>
    (type.dontUse || SPECIAL.test(type.name) ? 1e9 : 0) + (type.area ?? 0) * (used.has(type) ? 0.999 : 1);
  return cells.flatMap((type) => (type && type.kind !== 'black-box' ? type : [])).sort((a, b) => cost(a) - cost(b));
}

/** Adds gates from a library. What the library lacks is built from what it has, and with no library they are plain Verilog. */
export class Gates {
  private readonly matches = new Map<GateName, { type: CellType; pins: string[] } | undefined>();
  private readonly inverses = new Map<Scope, Map<string, Wire>>();
  private readonly registers = new Map<string, PlainRegister[]>();
  private triStateCells: PlainCell[] | undefined;

  constructor(
    readonly editor: NetlistEditor,
    readonly cells: readonly CellType[],
  ) {}

  /** One inverter serves all who ask for the same wire in a scope. */
  not(input: Wire, { scope, near }: Pick<Placement, 'scope' | 'near'>): Wire {
    const local = this.editor.route(input, scope);
    const known = cached(this.inverses, scope, () => new Map<string, Wire>());
    return cached(known, local.text, () => this.add('not', [local], { scope, near, stem: `${local.text.trim()}_n` }));
  }

  /** `input`, but `value` while `control` is at its active level. */
  force(input: Wire, value: Bit, control: { wire: Wire; active: Bit }, placement: Placement): Wire {
    const level = control.active === value ? control.wire : this.not(control.wire, placement);
    return this.add(value ? 'or' : 'and', [input, level], placement);
  }

  /** `whenActive` while `control` is at its active level. */
  choose(control: { wire: Wire; active: Bit }, whenActive: Wire, otherwise: Wire, placement: Placement): Wire {
    return this.add(
      'mux',
      control.active ? [control.wire, whenActive, otherwise] : [control.wire, otherwise, whenActive],
      placement,
    );
  }

  add(name: GateName, inputs: Wire[], placement: Placement): Wire {
    const { editor } = this;
    const { scope, stem, near } = placement;
    const match = cached(this.matches, name, () => this.find(name));
    const inner = { scope, near, stem: `${stem}_part` };
    if (!match && this.cells.length) {
      if (name === 'and' || name === 'or')
        return this.add('not', [this.add(name === 'and' ? 'nand' : 'nor', inputs, inner)], placement);
      if (name === 'mux') {
        const sides = [
          this.add('nand', [inputs[0], inputs[1]], inner),
          this.add('nand', [this.not(inputs[0], inner), inputs[2]], inner),
        ];
        return this.add('nand', sides, placement);
      }
    }
    const output = placement.output ?? editor.newWire(scope, stem);
    const [a, b, c] = inputs.map((input) => editor.route(input, scope).text);
    if (match)
      this.instantiate(match.type, new Map([...inputs, output].map((wire, index) => [match.pins[index], wire])), placement);
    else if (name === 'mux') editor.addStatement(scope, `assign ${output.text} = ${a} ? ${b} : ${c};`, near);
    else
      editor.addStatement(
        scope,
        `${name} ${editor.freshName(scope, `u_${stem}`)} (${[output.text, a, b].filter(Boolean).join(', ')});`,
        near,
      );
    return output;
  }

  /** A balanced tree of two-input gates over one or more wires. */
  tree(name: 'and' | 'or' | 'xor', inputs: Wire[], placement: Placement): Wire {
    const inner = { scope: placement.scope, near: placement.near, stem: `${placement.stem}_part` };
    // New gates join the back of the queue, so each level is finished before the next.
    const queue = [...inputs];
    for (let next = 0; next + 1 < queue.length; next += 2)
      queue.push(this.add(name, [queue[next], queue[next + 1]], next + 2 === queue.length ? placement : inner));
    if (inputs.length > 1 || !placement.output) return queue[queue.length - 1];
    this.editor.assign(placement.output, inputs[0]);
    return placement.output;
  }

  /** Whether the library has a gate as one cell. */
  has(name: GateName): boolean {
    return !!cached(this.matches, name, () => this.find(name));
  }

  /** Whether `triState` would keep the design within its library. */
  get hasTriState(): boolean {
    return !this.cells.length || this.triStates().length > 0;
  }

  /** Drives `placement.output`, or a new wire, while `enable` is 1. It is a `bufif1` if the library has no such cell. */
  triState(data: Wire, enable: Wire, placement: Placement): Wire {
    const { editor } = this;
    const { scope, stem, near } = placement;
    const output = placement.output ?? editor.newWire(scope, stem);
    const match = this.triStates().at(0);
    if (match) {
      const wires = [
        match.inverts ? this.not(data, placement) : data,
        match.level ? enable : this.not(enable, placement),
        output,
      ];
      this.instantiate(match.type, new Map(wires.map((wire, index) => [match.pins[index], wire])), placement);
    } else {
      const terminals = [output, data, enable].map((wire) => editor.route(wire, scope).text).join(', ');
      editor.addStatement(scope, `bufif1 ${editor.freshName(scope, `u_${stem}`)} (${terminals});`, near);
    }
    return output;
  }

  /** The pulses of a clock that rests at `off`, for which `enable` was 1 as they began. A latch keeps glitches out. */
  gatedClock(clock: Wire, off: Bit, enable: Wire, placement: Placement): Wire {
    const held = this.register('latch', enable, clock, off, {
      ...placement,
      stem: `${placement.stem}_enable`,
      output: undefined,
    });
    return this.force(clock, off, { wire: held, active: 0 }, placement);
  }

  /** A latch that is open, or a flip-flop that loads, when `clock` goes to `level`. `reset` acts at once. */
  register(
    kind: 'latch' | 'flip-flop',
    data: Wire,
    clock: Wire,
    level: Bit,
    placement: Placement,
    reset?: { wire: Wire; active: Bit; value: Bit },
  ): Wire {
    const { editor } = this;
    const { scope, stem, near } = placement;
    const plain = cached(this.registers, kind, () => this.cells.flatMap((type) => plainRegister(type, kind) ?? [])).filter(
      ({ ties }) => !reset || ties.some(({ sets }) => sets === reset.value),
    );
    const match = plain.find((each) => each.level === level) ?? plain.at(0);
    const result = (wire: Wire): Wire => {
      if (placement.output) editor.assign(placement.output, wire);
      return placement.output ?? wire;
    };
    if (!match) {
      const output = editor.newWire(scope, stem, 'reg');
      const [d, c, r] = [data, clock, reset?.wire ?? clock].map((wire) => editor.route(wire, scope).text);
      const edge = (name: string, to: Bit): string => (kind === 'latch' ? name : `${to ? 'posedge' : 'negedge'} ${name}`);
      const when = (name: string, at: Bit): string => `if (${at ? '' : '!'}${name}) `;
      const events = [edge(c, level), ...(kind === 'latch' ? [d] : []), ...(reset ? [edge(r, reset.active)] : [])];
      const first = reset ? `${when(r, reset.active)}${output.text} <= 1'b${reset.value}; else ` : '';
      const load = `${kind === 'latch' ? when(c, level) : ''}${output.text} <= ${d};`;
      editor.addStatement(scope, `always @(${events.join(' or ')}) ${first}${load}`, near);
      return result(output);
    }
    const output = (!match.inverts && placement.output) || editor.newWire(scope, stem);
    const wires = [data, match.level === level ? clock : this.not(clock, placement), output];
    const connections = new Map(wires.map((wire, index) => [match.pins[index], wire]));
    for (const { pin, off, sets } of match.ties) {
      const control = reset?.value === sets && (reset.active === off ? this.not(reset.wire, placement) : reset.wire);
      connections.set(pin, control || { scope, text: `1'b${off}` });
    }
    this.instantiate(match.type, connections, placement);
    return match.inverts ? result(this.not(output, placement)) : output;
  }

  private triStates(): PlainCell[] {
    const extraGates = ({ inverts, level }: PlainCell): number => 2 * Number(inverts) + 1 - level;
    return (this.triStateCells ??= this.cells
      .flatMap((type) => plainTriState(type) ?? [])
      .sort((a, b) => extraGates(a) - extraGates(b)));
  }

  /** `connections` is by pin name. */
  instantiate(type: CellType, connections: Map<string, Wire>, { scope, stem, near }: Placement): void {
    const { editor } = this;
    const list = [...connections].map(([pin, wire]) => `.${verilogName(pin)}(${editor.route(wire, scope).text})`);
    editor.addStatement(scope, `${verilogName(type.name)} ${editor.freshName(scope, `u_${stem}`)} (${list.join(', ')});`, near);
  }

  /** The first cell with this function, and its pins in the order of the inputs and then the output. */
  private find(name: GateName): { type: CellType; pins: string[] } | undefined {
    const count = name === 'not' ? 1 : name === 'mux' ? 3 : 2;
    const orders = count === 3 ? ['012', '021', '102', '120', '201', '210'] : ['01'.slice(0, count)];
    for (const type of this.cells) {
      const output = type.pins.find((pin) => pin.function);
      if (type.kind !== 'logic' || type.pins.length !== count + 1 || !output?.function || output.disable) continue;
      const { function: logic } = output;
      if (logic.variables.length !== count) continue;
      for (const order of orders) {
        const inputs = Array.from(order, (digit) => logic.variables[Number(digit)]);
        const agrees = indices(2 ** count).every((row) => {
          const values = inputs.map((_, index) => (row >> index) & 1);
          return logic.given(Object.fromEntries(inputs.map((pin, index) => [pin, values[index]]))).value === TRUTH[name](values);
        });
        if (agrees) return { type, pins: [...inputs.map((pin) => type.pins[pin].name), output.name] };
      }
    }
    return undefined;
  }
}

interface PlainCell {
  type: CellType;
  /** Data, clock or enable, and output. */
  pins: string[];
  level: Bit;
  inverts: boolean;
}

interface PlainRegister extends PlainCell {
  /** Set and reset pins, with the values that keep them off, and the data that they stand for when on. */
  ties: { pin: string; off: Bit; sets: number }[];
}

function plainTriState(type: CellType): PlainCell | undefined {
  const output = type.pins.find((pin) => pin.direction === 'output');
  if (type.kind !== 'logic' || type.pins.length !== 3 || !output?.function || !output.disable) return undefined;
  const [data, off] = [output.function.free, output.disable.free];
  if (!isSensitized(data) || !isSensitized(off)) return undefined;
  const pins = [type.pins[data.live[0]].name, type.pins[off.live[0]].name, output.name];
  return { type, pins, level: off.senses[0] > 0 ? 0 : 1, inverts: data.senses[0] < 0 };
}

/** Undefined unless the cell just stores its one data input. */
export function plainRegister(type: CellType, kind: string): PlainRegister | undefined {
  if (type.kind !== kind || type.states.length !== 1) return undefined;
  const [{ clock, next, clear, preset }] = type.states;
  const controls = [clear, preset].flatMap((control) => control?.free ?? []);
  const outputs = type.pins.filter((pin) => pin.function && !pin.disable && isSensitized(pin.function.free));
  const senseOf = (pin: (typeof outputs)[number]): number => (pin.function?.free.senses[0] ?? 0) * next.free.senses[0];
  const output = outputs.find((pin) => senseOf(pin) > 0) ?? outputs.at(0);
  if (!output || ![clock.free, next.free, ...controls].every(isSensitized)) return undefined;
  return {
    type,
    pins: [type.pins[next.free.live[0]].name, type.pins[clock.free.live[0]].name, output.name],
    level: clock.free.senses[0] > 0 ? 1 : 0,
    inverts: senseOf(output) < 0,
    ties: controls.map((control) => ({
      pin: type.pins[control.live[0]].name,
      off: control.senses[0] > 0 ? 0 : 1,
      sets: Number((control !== clear?.free) === next.free.senses[0] > 0),
    })),
  };
}
