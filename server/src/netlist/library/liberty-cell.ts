import { indices } from '../../base/groups.js';
import { LIMITS } from '../../base/limits.js';
import { and, constant, gate, not, or, usesOf, variable, X, type Logic, type Value } from '../../base/logic.js';
import { quoted } from '../../base/text.js';
import { parseFunction } from '../../formats/liberty/expression.js';
import { groupsOf, parseCell, type Group, type LibertyFile } from '../../formats/liberty/parse.js';
import { InputError } from '../../formats/source.js';
import type { TableRow } from '../../formats/verilog/syntax.js';
import { blackBox, defineCell, type CellDraft, type CellType, type PinDraft, type StateDraft } from '../cell-type.js';
import { stateFromTable } from './state-table.js';

const NOT_LOGIC = /^(timing|internal_power|leakage_power|dynamic_current|receiver_capacitance|\w*ccs\w*)$/;

/** Reads one cell. A cell that cannot be modelled becomes a black box that says why. */
export function readLibertyCell(library: LibertyFile, name: string, offset: number): CellType {
  const draft: CellDraft = { name, origin: 'liberty', pins: [], definedAt: library.file.span(offset, offset + 4) };
  try {
    const group = parseCell(library.file, offset, (type) => NOT_LOGIC.test(type));
    const area = Number(group.attributes.get('area'));
    draft.area = Number.isFinite(area) ? area : undefined;
    draft.dontUse = group.attributes.get('dont_use') === 'true';
    draft.powerPins = new Set(groupsOf(group, 'pg_pin').flatMap(({ names }) => names));
    const all = pinsOf(group, library.header);
    const pins = all.filter(({ attributes }) => attributes.get('direction') !== 'internal');
    draft.pins = pins.map((pin) => draftPin(pin, group));
    const isMacro = groupsOf(group, 'memory').length || pins.every(({ attributes }) => !functionOf(attributes));
    const drives = draft.pins.some(({ direction, weak }) => direction !== 'input' && !weak);
    if (isMacro && drives && !group.attributes.has('clock_gating_integrated_cell')) return blackBox(draft);
    new BehaviourReader(group, all, pins, draft).read();
    return defineCell(draft);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return blackBox({ ...draft, definedAt: error.at ?? draft.definedAt }, error.message);
  }
}

/** One bit of a pin, a bus or a bundle, with the attributes that it inherits. */
interface Pin {
  name: string;
  port: string | undefined;
  /** Its place in the bus or bundle. */
  position: number;
  attributes: Map<string, string>;
}

function pinsOf(cell: Group, header: Group): Pin[] {
  return groupsOf(cell, 'pin', 'bus', 'bundle').flatMap((group): Pin[] => {
    if (group.type === 'pin') {
      return group.names.flatMap(expandRange).map((name) => {
        const port = /^(.*)\[\d+\]$/.exec(name)?.[1];
        return { name, port, position: 0, attributes: group.attributes };
      });
    }
    const own = new Map(
      groupsOf(group, 'pin').flatMap((pin) => pin.names.flatMap(expandRange).map((name) => [name, pin.attributes])),
    );
    const members = group.type === 'bundle' ? (group.lists.get('members') ?? []) : busBits(group, cell, header);
    const port = group.type === 'bus' ? group.names[0] : undefined;
    const bundle: [string, string] = ['group name', group.names[0]];
    return members.map((name, position) => ({
      name,
      port,
      position,
      attributes: new Map([bundle, ...group.attributes, ...(own.get(name) ?? [])]),
    }));
  });
}

function busBits(bus: Group, cell: Group, header: Group): string[] {
  const typeName = bus.attributes.get('bus_type');
  const type = [...groupsOf(cell, 'type'), ...groupsOf(header, 'type')].find(({ names }) => names[0] === typeName);
  if (!type) throw new InputError(`the bus ${bus.names[0]} has no type`, bus.at);
  const last = String(Number(type.attributes.get('bit_width')) - 1);
  const isDown = type.attributes.get('downto') === 'true';
  const [from, to] = [
    type.attributes.get('bit_from') ?? (isDown ? last : '0'),
    type.attributes.get('bit_to') ?? (isDown ? '0' : last),
  ];
  return expandRange(`${bus.names[0]}[${from}:${to}]`);
}

export function expandRange(name: string): string[] {
  const match = /^(.*)\[(\d+):(\d+)\]$/.exec(name);
  if (!match) return [name];
  const [from, to] = [Number(match[2]), Number(match[3])];
  if (Math.abs(from - to) >= LIMITS.width / 16) throw new InputError(`the bus ${quoted(name)} is too wide`);
  return indices(Math.abs(from - to) + 1).map((step) => `${match[1]}[${from < to ? from + step : from - step}]`);
}

function functionOf(attributes: Map<string, string>): string | undefined {
  return attributes.get('function') ?? attributes.get('state_function') ?? attributes.get('internal_node');
}

function draftPin({ name, port, attributes }: Pin, cell: Group): PinDraft {
  const stated = attributes.get('direction');
  const direction = stated === 'output' || stated === 'inout' ? stated : 'input';
  const testPin = groupsOf(cell, 'test_cell')
    .flatMap((group) => groupsOf(group, 'pin'))
    .find(({ names }) => names.includes(name));
  const marks = `${testPin?.attributes.get('signal_type') ?? ''} ${attributes.get('signal_type') ?? ''} ${attributes.get('nextstate_type') ?? ''}`;
  const pin: PinDraft = { name, port, direction };
  if (marks.includes('scan_in')) pin.role = 'scan-in';
  else if (marks.includes('scan_enable')) pin.role = 'scan-enable';
  else if (attributes.get('clock_gate_test_pin') === 'true') pin.role = 'test-enable';
  if (direction === 'input' || functionOf(attributes)) return pin;
  const driver = attributes.get('driver_type') ?? '';
  if (driver === 'pull_up' || driver === 'pull_down') pin.weak = driver === 'pull_up' ? 'pull-up' : 'pull-down';
  else if (driver === 'bus_hold' || (direction === 'inout' && groupsOf(cell, 'pin', 'bus', 'bundle').length === 1))
    pin.weak = 'keeper';
  return pin;
}

/** Fills in a draft's state elements and output functions. */
class BehaviourReader {
  /** What each name in a function stands for. A bank, bus or bundle has one entry for each bit. */
  private readonly meanings = new Map<string, (() => Logic)[]>();
  private readonly resolving = new Set<Pin>();
  private readonly resolved = new Map<Pin, Logic>();

  constructor(
    private readonly cell: Group,
    private readonly all: Pin[],
    private readonly pins: Pin[],
    private readonly draft: CellDraft,
  ) {}

  read(): void {
    const { cell, pins, draft, meanings } = this;
    for (const pin of this.all) {
      const index = pins.indexOf(pin);
      const isRead = index >= 0 && draft.pins[index].direction !== 'output';
      const meaning = isRead ? (): Logic => variable(index) : (): Logic => this.outputLogic(pin);
      meanings.set(pin.name, [meaning]);
      const group = pin.attributes.get('group name');
      if (group) meanings.set(group, [...(pin.position ? (meanings.get(group) ?? []) : []), meaning]);
    }
    const readers: (() => StateDraft)[] = [];
    for (const group of groupsOf(cell, 'ff', 'latch', 'ff_bank', 'latch_bank', 'statetable')) {
      const isTable = group.type === 'statetable';
      const width = group.type.endsWith('_bank') ? Number(group.names[2]) : 1;
      if (!(width >= 1 && width <= 1024)) throw new InputError(`its ${group.type} has no usable width`, group.at);
      const states = indices(width).map((bit) => pins.length + readers.length + bit);
      meanings.set(
        isTable ? (group.names[1] ?? '').trim() : group.names[0],
        states.map((state) => () => variable(state)),
      );
      if (!isTable)
        meanings.set(
          group.names[1],
          states.map((state) => () => not(variable(state))),
        );
      readers.push(
        ...states.map((state, bit) => () => (isTable ? this.stateTable(group, state) : this.stateElement(group, bit))),
      );
    }
    draft.states = readers.map((reader) => reader());
    if (!readers.length && cell.attributes.has('clock_gating_integrated_cell')) return this.implicitClockGate();
    pins.forEach((pin, index) => {
      const target = draft.pins[index];
      if (target.direction === 'input' || target.weak) return;
      target.logic = this.outputLogic(pin);
      target.disable = this.optional(pin.attributes.get('three_state'), pin.position);
    });
  }

  private outputLogic(pin: Pin): Logic {
    const text = functionOf(pin.attributes);
    if (!text) throw new InputError(`its output ${pin.name} has no function`);
    const known = this.resolved.get(pin);
    if (known) return known;
    if (this.resolving.has(pin) || this.resolving.size > 8) throw new InputError(`the function of ${pin.name} depends on itself`);
    this.resolving.add(pin);
    const logic = this.parse(text, pin.position);
    if (usesOf(logic).length > LIMITS.gateInputs) throw new InputError(`the function of ${pin.name} is too large`);
    this.resolving.delete(pin);
    this.resolved.set(pin, logic);
    return logic;
  }

  private stateElement({ type, attributes, at }: Group, bit: number): StateDraft {
    const isLatch = type.startsWith('latch');
    const logic = (key: string): Logic | undefined => this.optional(attributes.get(key), bit);
    const [clock, next] = isLatch ? [logic('enable'), logic('data_in')] : [logic('clocked_on'), logic('next_state')];
    if (attributes.has('enable_also') || attributes.has('clocked_on_also')) throw new InputError('it has a second clock', at);
    if (!isLatch && !(clock && next)) throw new InputError('its ff group lacks clocked_on or next_state', at);
    // One variable holds the state, so the two outputs can only be modelled while they are opposite.
    const levels = `${attributes.get('clear_preset_var1') ?? ''}${attributes.get('clear_preset_var2') ?? ''}`;
    const whenBoth: Value = levels === 'L' || levels === 'LH' ? 0 : levels === 'H' || levels === 'HL' ? 1 : X;
    const kind = isLatch ? 'latch' : 'flip-flop';
    return {
      kind,
      clock: clock ?? constant(0),
      next: next ?? constant(X),
      clear: logic('clear'),
      preset: logic('preset'),
      whenBoth,
    };
  }

  private stateTable({ names, attributes, at }: Group, state: number): StateDraft {
    const [inputNames, nodes] = [0, 1].map((index) => (names[index] ?? '').trim().split(/\s+/));
    if (nodes.length !== 1) throw new InputError('its statetable has more than one internal node', at);
    const inputs = inputNames.map((name) => this.pins.findIndex((pin) => pin.name === name));
    if (inputs.includes(-1)) throw new InputError('its statetable has an input that is not a pin', at);
    const rows = (attributes.get('table') ?? '').split(',').filter((row) => row.trim());
    return stateFromTable(rows.flatMap(tableRows), inputs, state);
  }

  /** Some libraries describe a clock gate by its pins' roles alone. */
  private implicitClockGate(): void {
    const { pins, draft } = this;
    const marked = (role: string): number[] =>
      indices(pins.length).filter((pin) => pins[pin].attributes.get(`clock_gate_${role}_pin`) === 'true');
    const style = /^latch_(pos|neg)edge(_precontrol)?$/.exec(this.cell.attributes.get('clock_gating_integrated_cell') ?? '');
    const [[clock], [output]] = [marked('clock'), marked('out')] as (number | undefined)[][];
    if (!style || clock === undefined || output === undefined)
      throw new InputError('it is a clock gate with no statetable or latch');
    const next = gate('or', [...marked('enable'), ...marked('test')].map(variable));
    const isPositive = style[1] === 'pos';
    draft.states = [{ kind: 'latch', clock: isPositive ? not(variable(clock)) : variable(clock), next }];
    draft.pins[output].logic = isPositive
      ? and(variable(clock), variable(pins.length))
      : or(variable(clock), not(variable(pins.length)));
  }

  private optional(text: string | undefined, bit: number): Logic | undefined {
    return text ? this.parse(text, bit) : undefined;
  }

  private parse(text: string, bit: number): Logic {
    return parseFunction(text, (name) => {
      const bits = this.meanings.get(name);
      const meaning = bits?.at(bits.length > 1 ? bit : 0);
      if (!meaning) throw new InputError(`a function names ${quoted(name)}, which is not a pin or a state`);
      return meaning();
    });
  }
}

const SYMBOLS = new Map(Object.entries({ L: '0', H: '1', '-': '?', R: 'r', F: 'f', X: 'x', N: '-' }));

/** A statetable row in the notation of Verilog primitives. `L/H` stands for two rows, and `~R` only says that nothing happens. */
function tableRows(row: string): TableRow[] {
  if (row.includes('~')) return [];
  const variants = row.includes('/') ? ['$1', '$2'].map((side) => row.replace(/(\w)\/(\w)/g, side)) : [row];
  return variants.map((variant) => {
    const fields = variant.split(':').map((field) => field.match(/\S+/g)?.map((symbol) => SYMBOLS.get(symbol) ?? '') ?? []);
    if (fields.length !== 3 || fields.flat().includes('') || fields[2].length !== 1) {
      throw new InputError(`cannot read the statetable row ${quoted(row.trim())}`);
    }
    return { inputs: fields[0], state: fields[1][0], output: fields[2][0].replace('?', 'x') };
  });
}
