// Cells that need no library: gate primitives, Yosys's internal cells, a generic set, and the cells that stand for wiring.
import { cached, indices } from '../../base/groups.js';
import { constant, gate, invertedIf, not, variable, X, type Logic } from '../../base/logic.js';
import { parseFunction } from '../../formats/liberty/expression.js';
import { blackBox, defineCell, type CellOrigin, type CellType, type PinDraft, type StateDraft } from '../cell-type.js';

/** Functions are in Liberty's notation, and `IQ` is the state. */
interface Description {
  /** In the order of ordered connections. */
  pins: string;
  outputs: Record<string, string>;
  disable?: string;
  state?: { kind: StateDraft['kind']; clock: string; next: string; clear?: string; preset?: string };
}

function describe(name: string, origin: CellOrigin, { pins, outputs, disable, state }: Description): CellType {
  const names = pins.split(' ');
  const parse = (text: string): Logic =>
    parseFunction(text, (word) => variable(word === 'IQ' ? names.length : names.indexOf(word)));
  const optional = (text: string | undefined): Logic | undefined => (text ? parse(text) : undefined);
  const drafts = names.map((pin): PinDraft =>
    pin in outputs
      ? { name: pin, direction: 'output', logic: parse(outputs[pin]), disable: optional(disable) }
      : { name: pin, direction: 'input' },
  );
  const states = (state ? [state] : []).map(({ kind, clock, next, clear, preset }): StateDraft => {
    return { kind, clock: parse(clock), next: parse(next), clear: optional(clear), preset: optional(preset), whenBoth: 0 };
  });
  return defineCell({ name, origin, pins: drafts, states });
}

const known = new Map<string, CellType | undefined>();

function remembered(origin: CellOrigin, name: string, find: (name: string) => Description | undefined): CellType | undefined {
  const description = known.has(`${origin} ${name}`) ? undefined : find(name);
  if (description) known.set(`${origin} ${name}`, describe(name, origin, description));
  return known.get(`${origin} ${name}`);
}

/** A Verilog gate primitive with this many terminals, outputs first. Undefined if it cannot have that many. */
export function primitiveCell(name: string, terminals: number, origin: CellOrigin = 'primitive'): CellType | undefined {
  return cached(known, `${origin} ${name} ${terminals}`, () => {
    const input = (pin: string): PinDraft => ({ name: pin, direction: 'input' });
    const cell = (...pins: PinDraft[]): CellType | undefined =>
      pins.length === terminals && terminals > 1 ? defineCell({ name, origin, pins }) : undefined;
    const numbered = (stem: string): string[] =>
      indices(terminals - 1).map((index) => (terminals > 2 ? `${stem}${index + 1}` : stem));
    const out: PinDraft = { name: 'Y', direction: 'output' };
    const op = /^(?:n?(and|or)|(xn?or))$/.exec(name);
    if (op) {
      const inputs = indices(terminals - 1).map((index) => variable(index + 1));
      const logic = invertedIf(/^x?n/.test(name), gate(op[2] ? 'xor' : (op[1] as 'and' | 'or'), inputs));
      return cell({ ...out, logic }, ...numbered('A').map(input));
    }
    if (name === 'buf' || name === 'not') {
      const logic = invertedIf(name === 'not', variable(terminals - 1));
      return cell(...numbered('Y').map((pin) => ({ ...out, name: pin, logic })), input('A'));
    }
    if (/^(buf|not)if[01]$|^r?[np]mos$/.test(name)) {
      const disable = invertedIf(/1$|nmos/.test(name), variable(2));
      return cell({ ...out, logic: invertedIf(name.startsWith('not'), variable(1)), disable }, input('A'), input('EN'));
    }
    if (name.endsWith('cmos')) {
      const disable = gate('and', [not(variable(2)), variable(3)]);
      return cell({ ...out, logic: variable(1), disable }, input('A'), input('EN'), input('ENB'));
    }
    if (name.startsWith('pull')) {
      const weak = name === 'pullup' ? 'pull-up' : 'pull-down';
      return terminals === 1 ? defineCell({ name, origin, pins: [{ ...out, weak }] }) : undefined;
    }
    const pins: PinDraft[] = [{ name: 'A', direction: 'inout' }, { name: 'B', direction: 'inout' }, input('EN')];
    const isRight = terminals === (name.includes('if') ? 3 : 2);
    return isRight ? blackBox({ name, origin, pins: pins.slice(0, terminals) }, 'it is a bidirectional switch') : undefined;
  });
}

// prettier-ignore
const YOSYS_GATES = new Map(Object.entries({
  BUF: 'A', NOT: '!A', AND: 'A B', NAND: '!(A B)', OR: 'A + B', NOR: '!(A + B)', XOR: 'A ^ B', XNOR: '!(A ^ B)',
  ANDNOT: 'A !B', ORNOT: 'A + !B', MUX: 'A !S + B S', NMUX: '!(A !S + B S)', MUX4: '(A !S + B S) !T + (C !S + D S) T',
  AOI3: '!(A B + C)', OAI3: '!((A + B) C)', AOI4: '!(A B + C D)', OAI4: '!((A + B) (C + D))',
}));

/** For each family, what the letters after its name give the polarity of. `V` is the reset value. */
// prettier-ignore
const YOSYS_REGISTERS = new Map(Object.entries({
  DFF: ['C', 'CRV'], DFFE: ['CE', 'CRVE'], DFFSR: ['CSR'], DFFSRE: ['CSRE'], SDFF: ['CRV'], SDFFE: ['CRVE'], SDFFCE: ['CRVE'],
  ALDFF: ['CL'], ALDFFE: ['CLE'], DLATCH: ['E', 'ERV'], DLATCHSR: ['ESR'], SR: ['SR'],
}));

/** One of Yosys's single-bit cells, such as `$_NAND_` or `$_SDFFE_PN0P_`. */
export function yosysCell(cellName: string, origin: CellOrigin = 'primitive'): CellType | undefined {
  return remembered(origin, cellName, (name) => {
    const [, family, code = ''] = /^\$_([A-Z\d]+)_(?:([NP01]+)_)?$/.exec(name) ?? ['', ''];
    const logic = code ? undefined : YOSYS_GATES.get(family);
    if (logic) return { pins: [...[...new Set(logic.match(/\w/g))].sort(), 'Y'].join(' '), outputs: { Y: logic } };
    if (name === '$_TBUF_') return { pins: 'A E Y', outputs: { Y: 'A' }, disable: '!E' };
    const letters = YOSYS_REGISTERS.get(family)?.find(({ length }) => length === code.length);
    return letters ? yosysRegister(family, letters, code) : undefined;
  });
}

function yosysRegister(family: string, letters: string, code: string): Description {
  const active = (pin: string): string | undefined =>
    letters.includes(pin) ? `${code[letters.indexOf(pin)] === 'N' ? '!' : ''}${pin}` : undefined;
  const select = (condition: string | undefined, then: string, otherwise: string): string =>
    `(${condition} (${then}) + !(${condition}) (${otherwise}))`;
  const isLatch = !letters.includes('C');
  const value = letters.includes('V') ? code[letters.indexOf('V')] : '0';
  const isSynchronous = family.startsWith('SDFF');
  let next = family === 'SR' ? '0' : 'D';
  if (family === 'SDFFCE') next = select(active('R'), value, next);
  if (!isLatch && active('E')) next = select(active('E'), next, 'IQ');
  if (isSynchronous && family !== 'SDFFCE') next = select(active('R'), value, next);
  const reset = isSynchronous ? undefined : active('R');
  const load = active('L');
  const clear = load ? `${load} !AD` : value === '0' ? reset : undefined;
  const preset = load ? `${load} AD` : value === '1' ? reset : active('S');
  const pins = [...(family === 'SR' ? [] : ['D']), ...letters.replace('V', '').split(''), ...(load ? ['AD'] : []), 'Q'].join(' ');
  const clock = active(isLatch ? 'E' : 'C') ?? '0';
  return { pins, outputs: { Q: 'IQ' }, state: { kind: isLatch ? 'latch' : 'flip-flop', clock, next, clear, preset } };
}

function genericCells(): Map<string, Description> {
  const cells = new Map<string, Description>([
    ['INV', { pins: 'A Z', outputs: { Z: '!A' } }],
    ['BUF', { pins: 'A Z', outputs: { Z: 'A' } }],
    ['MUX2', { pins: 'A B S Z', outputs: { Z: 'A !S + B S' } }],
    ['TBUF', { pins: 'A EN Z', outputs: { Z: 'A' }, disable: '!EN' }],
    ['TIE0', { pins: 'Z', outputs: { Z: '0' } }],
    ['TIE1', { pins: 'Z', outputs: { Z: '1' } }],
    ['DLAT', { pins: 'G D Q', outputs: { Q: 'IQ' }, state: { kind: 'latch', clock: 'G', next: 'D' } }],
    ['DLATN', { pins: 'GN D Q', outputs: { Q: 'IQ' }, state: { kind: 'latch', clock: '!GN', next: 'D' } }],
    ['ICG', { pins: 'CK E TE GCK', outputs: { GCK: 'CK IQ' }, state: { kind: 'latch', clock: '!CK', next: 'E + TE' } }],
    // The flip-flop of the ISCAS'89 Verilog files, some of which do not define it.
    ['dff', { pins: 'CK Q D', outputs: { Q: 'IQ' }, state: { kind: 'flip-flop', clock: 'CK', next: 'D' } }],
  ]);
  for (const [name, inverse, operator] of [
    ['AND', 'NAND', ' '],
    ['OR', 'NOR', ' + '],
    ['XOR', 'XNOR', ' ^ '],
  ]) {
    for (const width of name === 'XOR' ? [2] : [2, 3, 4]) {
      const inputs = ['A', 'B', 'C', 'D'].slice(0, width);
      cells.set(`${name}${width}`, { pins: `${inputs.join(' ')} Z`, outputs: { Z: inputs.join(operator) } });
      cells.set(`${inverse}${width}`, { pins: `${inputs.join(' ')} Z`, outputs: { Z: `!(${inputs.join(operator)})` } });
    }
  }
  for (const name of ['DFF', 'DFFN', 'SDFF', 'SDFFN'].flatMap((stem) => ['', 'R', 'S', 'RS'].map((suffix) => stem + suffix))) {
    const [isScan, isFalling, hasClear, hasPreset] = [/^S/, /N/, /R/, /S$/].map((letter) => letter.test(name));
    const pins = [isFalling ? 'CKN' : 'CK', 'D', isScan && 'SI SE', hasClear && 'RN', hasPreset && 'SN', 'Q QN']
      .filter(Boolean)
      .join(' ');
    const [clock, next] = [isFalling ? '!CKN' : 'CK', isScan ? 'D !SE + SI SE' : 'D'];
    const [clear, preset] = [hasClear ? '!RN' : undefined, hasPreset ? '!SN' : undefined];
    cells.set(name, { pins, outputs: { Q: 'IQ', QN: '!IQ' }, state: { kind: 'flip-flop', clock, next, clear, preset } });
  }
  return cells;
}

const GENERIC = genericCells();
export const GENERIC_CELL_NAMES = [...GENERIC.keys()];

export function genericCell(name: string): CellType | undefined {
  return remembered('generic', name, () => GENERIC.get(name));
}

/** A `.bench` flip-flop. The format has no clock, so nothing is known about when it loads. */
export const BENCH_FLIP_FLOP = defineCell({
  name: 'DFF',
  origin: 'primitive',
  pins: [
    { name: 'Q', direction: 'output', logic: variable(2) },
    { name: 'D', direction: 'input' },
  ],
  states: [{ kind: 'flip-flop', clock: constant(X), next: variable(1) }],
});

/** A switch that drives a `trireg`, which holds its charge while the switch is off. */
export function chargeLatch(switchName: string): CellType | undefined {
  const state = { kind: 'latch', clock: switchName.includes('nmos') ? 'EN' : '!EN', next: 'A' } as const;
  return remembered('primitive', `${switchName} into trireg`, () => ({ pins: 'Y A EN', outputs: { Y: 'IQ' }, state }));
}

const port = (name: string, direction: PinDraft['direction']): CellType =>
  defineCell({ name, origin: 'wiring', kind: 'port', pins: [{ name: '', direction }] });

/** A top-level port is a cell with one pin, which faces the other way: an input port drives its net. */
export const PORT_CELLS = { input: port('input', 'output'), output: port('output', 'input'), inout: port('inout', 'inout') };

/** By value: 0, 1, x and z. */
export const LITERAL_CELLS = ([0, 1, X, X] as const).map((value, index) =>
  defineCell({
    name: `1'b${'01xz'[index]}`,
    origin: 'wiring',
    kind: 'literal',
    pins: [{ name: '', direction: 'output', logic: constant(value), disable: constant(index === 3 ? 1 : 0) }],
  }),
);
