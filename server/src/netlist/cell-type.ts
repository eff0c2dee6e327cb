import { addTo } from '../base/groups.js';
import { isConstant, usesOf, X, type Bit, type Logic, type Value } from '../base/logic.js';
import { InputError, type Span } from '../formats/source.js';
import type { Direction } from '../formats/verilog/syntax.js';
import { CellFunction, isSensitized } from './cell-function.js';

export type CellKind = 'logic' | 'flip-flop' | 'latch' | 'clock-gate' | 'black-box' | 'physical' | 'port' | 'literal';

/**
 * Where the behaviour came from. A `model` is a Verilog module or primitive, an `expression` stands for an operator or
 * an `always` block, and `wiring` is a port, a literal or an assign: a cell here, but not one to the user.
 */
export type CellOrigin = 'liberty' | 'model' | 'generic' | 'primitive' | 'expression' | 'wiring' | 'unknown';

export interface CellType {
  name: string;
  kind: CellKind;
  origin: CellOrigin;
  pins: CellPin[];
  states: StateElement[];
  /** The pins behind each name that a connection can use, least significant first. In the order of ordered connections. */
  ports: Map<string, number[]>;
  powerPins: ReadonlySet<string>;
  clockGate: { clock: number; testEnable: number | undefined } | undefined;
  area: number | undefined;
  dontUse: boolean;
  definedAt: Span | undefined;
  /** Why a black box that has a definition could not be modelled. */
  unmodelled: string | undefined;
}

export interface CellPin {
  name: string;
  /** The pins of an unknown cell are `inout`. */
  direction: Direction;
  /** Undefined on an input, and on a black box. */
  function: CellFunction | undefined;
  /** The output floats while this is true. */
  disable: CellFunction | undefined;
  /** A pin that only pulls its net, or keeps its last value. */
  weak: 'pull-down' | 'pull-up' | 'keeper' | undefined;
}

export interface StateElement {
  kind: 'flip-flop' | 'latch';
  /** A flip-flop loads when this rises. A latch is open while it is true. */
  clock: CellFunction;
  next: CellFunction;
  clear: CellFunction | undefined;
  preset: CellFunction | undefined;
  /** The state while clear and preset are both active. */
  whenBoth: Value;
  scan: ScanPins | undefined;
}

export interface ScanPins {
  enable: number;
  /** The value of the enable pin that selects the scan input. */
  active: Bit;
  /** A pin or, inside a multi-bit cell, the previous bit's state. */
  input: number;
  inverts: boolean;
}

/** A cell as its source describes it. */
export interface CellDraft extends Partial<
  Pick<CellType, 'kind' | 'powerPins' | 'area' | 'dontUse' | 'definedAt' | 'unmodelled'>
> {
  name: string;
  origin: CellOrigin;
  pins: PinDraft[];
  states?: StateDraft[];
}

export interface PinDraft {
  name: string;
  direction: Direction;
  /** The bus or bundle that this is a bit of. Bits are listed most significant first. */
  port?: string;
  logic?: Logic;
  disable?: Logic;
  weak?: CellPin['weak'];
  role?: 'scan-in' | 'scan-enable' | 'test-enable';
}

export interface StateDraft {
  kind: StateElement['kind'];
  clock: Logic;
  next: Logic;
  clear?: Logic;
  preset?: Logic;
  whenBoth?: Value;
}

/**
 * Completes a draft: works out what kind of cell it is, and which of its pins are for scan.
 * Throws an `InputError` if it cannot be modelled.
 */
export function defineCell(draft: CellDraft): CellType {
  const optional = (logic: Logic | undefined): CellFunction | undefined =>
    logic && !isConstant(logic, 0) ? new CellFunction(logic) : undefined;
  const pins = draft.pins.map(({ name, direction, logic, disable, weak }) => ({
    name,
    direction,
    function: logic && new CellFunction(logic),
    disable: optional(disable),
    weak,
  }));
  const states = (draft.states ?? []).map((state, index): StateElement => {
    const controls = [state.clock, state.clear, state.preset].flatMap((control) => (control ? usesOf(control) : []));
    if (controls.some((variable) => variable >= pins.length))
      throw new InputError('its clock, set or reset depends on its own state');
    const next = new CellFunction(state.next);
    return {
      kind: state.kind,
      clock: new CellFunction(state.clock),
      next,
      clear: optional(state.clear),
      preset: optional(state.preset),
      whenBoth: state.whenBoth ?? X,
      scan: state.kind === 'flip-flop' ? findScanPins(draft, next, pins.length + index) : undefined,
    };
  });
  const ports = new Map<string, number[]>();
  draft.pins.forEach(({ port, name }, index) => addTo(ports, port ?? name, index));
  for (const bits of ports.values()) bits.reverse();
  const clockGate = findClockGate(draft, pins, states);
  const isPhysical = pins.every(({ direction, weak }) => direction === 'input' && !weak);
  const sequential = states.find(({ kind }) => kind === 'flip-flop') ?? states.at(0);
  return {
    name: draft.name,
    kind: draft.kind ?? (clockGate ? 'clock-gate' : isPhysical ? 'physical' : (sequential?.kind ?? 'logic')),
    origin: draft.origin,
    pins,
    states,
    ports,
    powerPins: draft.powerPins ?? new Set(),
    clockGate,
    area: draft.area,
    dontUse: draft.dontUse ?? false,
    definedAt: draft.definedAt,
    unmodelled: draft.unmodelled,
  };
}

/** The same pins with no known behaviour. */
export function blackBox(draft: CellDraft, unmodelled?: string): CellType {
  const pins = draft.pins.map(({ name, direction, port }) => ({ name, direction, port }));
  return defineCell({ ...draft, kind: 'black-box', pins, states: [], unmodelled });
}

/** Netlists connect these whether or not the library lists them. */
export function isPowerPinName(name: string): boolean {
  return /^(?:[ad]?v(?:dd|ss|cc)\w*|v(?:pwr|gnd)\w*|gnd\w*|v[np][bw]|vb[np]|kapwr|lowlvpwr)!?$/i.test(name);
}

export function powerLevelOf(name: string): Bit {
  return /gnd|ss|vnb|vpw$|vbn/i.test(name) ? 0 : 1;
}

/** Whether the user wrote the cell, as an instance or as an operator. */
export function isUserCell({ origin }: CellType): boolean {
  return origin !== 'wiring';
}

export function variableName({ pins, states }: CellType, index: number): string {
  return pins.at(index)?.name ?? (states.length > 1 ? `state${index - pins.length}` : 'state');
}

const SCAN_IN_NAME = /^(si|sin|sd|sdi|scd|ti|td|scan_?in|test_?si)\d*$/i;

/** Looks for a pin that switches the next state between one input and the rest. The library's word comes first, then names. */
function findScanPins({ pins, origin }: CellDraft, next: CellFunction, self: number): ScanPins | undefined {
  let best: ScanPins | undefined;
  // A module of the design is only a scan cell if its pins say so; in a library the shape is enough.
  let bestScore = origin === 'liberty' ? 0 : 1;
  for (const enable of next.variables.filter((index) => index < pins.length)) {
    for (const active of [1, 0] as const) {
      const [shifting, working] = [next.given({ [enable]: active }), next.given({ [enable]: 1 - active })];
      const [input] = shifting.live;
      if (!isSensitized(shifting) || input === self || working.live.includes(input)) continue;
      if (!working.live.some((index) => index < pins.length)) continue;
      const source = pins.at(input);
      const isDeclared = source ? source.role === 'scan-in' : pins[enable].role === 'scan-enable';
      const score = isDeclared ? 3 : SCAN_IN_NAME.test(source?.name ?? '') ? 2 : 1;
      if (score > bestScore) [best, bestScore] = [{ enable, active, input, inverts: shifting.senses[0] < 0 }, score];
    }
  }
  return best;
}

/** A clock gate is one latch whose clock also reaches an output. */
function findClockGate(draft: CellDraft, pins: CellPin[], states: StateElement[]): CellType['clockGate'] {
  if (states.length !== 1 || states[0].kind !== 'latch' || !isSensitized(states[0].clock.free)) return undefined;
  const [clock] = states[0].clock.free.live;
  if (!pins.some((pin) => pin.function?.free.live.includes(clock) && pin.function.free.live.includes(pins.length)))
    return undefined;
  const declared = draft.pins.findIndex(({ role }) => role === 'test-enable');
  const named = draft.pins.findIndex(({ name }) => /^(te|se|sce|test_?en\w*)$/i.test(name));
  return { clock, testEnable: [declared, named].find((index) => index >= 0) };
}
