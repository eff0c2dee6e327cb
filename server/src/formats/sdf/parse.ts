import { LIMITS } from '../../base/limits.js';
import { quoted } from '../../base/text.js';
import { InputError, type SourceFile } from '../source.js';

/** The least and the most of a delay in ns, or undefined for `()`. */
export type Triple = [early: number, late: number] | undefined;

/** A pin below the instance, with `/` between the levels and no escapes. `edge` is 0 for rising and 1 for falling. */
export interface SdfPort {
  path: string;
  edge?: 0 | 1;
}

export interface SdfEntry {
  /** A `port` delay is that of whichever wire leads to `to`. A `device` delay is that of every arc to it, or of the whole cell. */
  kind: 'iopath' | 'port' | 'device' | 'setup' | 'hold' | 'recovery' | 'removal';
  /** Of a check: its clock. */
  from: SdfPort | undefined;
  to: SdfPort | undefined;
  /** For a rising and a falling output. A check has the same twice. */
  values: [Triple, Triple];
  /** Without white space. It is empty for CONDELSE. */
  condition: string | undefined;
  isIncrement: boolean;
  at: number;
}

export interface SdfCell {
  type: string;
  /** Empty for the top, and `*` for every instance of the type. */
  instance: string;
  entries: SdfEntry[];
  at: number;
}

export interface Sdf {
  file: SourceFile;
  design: string | undefined;
  cells: SdfCell[];
}

/** A word, or a list in parentheses with the place where it starts. */
type Item = string | List;
interface List {
  items: Item[];
  at: number;
}

const TOKEN = /(?:\s+|\/\/.*|\/\*[^]*?\*\/)*([()]|"[^"]*"|(?:[^\s()"\\]|\\.)+|[^]|$)/y;
const UNITS: Record<string, number | undefined> = { s: 1e9, ms: 1e6, us: 1e3, ns: 1, ps: 1e-3, fs: 1e-6 };
const EDGES = new Map<string, 0 | 1>(
  Object.entries({ posedge: 0, '01': 0, '0z': 0, z1: 0, negedge: 1, '10': 1, '1z': 1, z0: 1 }),
);
const CHECKS = new Map<string, SdfEntry['kind'][]>(
  Object.entries({
    SETUP: ['setup'],
    HOLD: ['hold'],
    SETUPHOLD: ['setup', 'hold'],
    RECOVERY: ['recovery'],
    REMOVAL: ['removal'],
    RECREM: ['recovery', 'removal'],
  }),
);

/** Reads the delays and the setup, hold, recovery and removal checks of SDF 2.1 and 3.0. Throws an `InputError` at a mistake. */
export function parseSdf(file: SourceFile): Sdf {
  return new Reader(file).read();
}

class Reader {
  private at = 0;
  private start = 0;
  private scale = 1;
  private divider = '.';

  constructor(private readonly file: SourceFile) {}

  read(): Sdf {
    const sdf: Sdf = { file: this.file, design: undefined, cells: [] };
    if (this.token() !== '(' || this.token().toUpperCase() !== 'DELAYFILE')
      throw this.error(this.start, 'This is not an SDF file: it does not start with (DELAYFILE');
    // One cell at a time becomes a tree, so a large file never does.
    for (let token = this.token(); token !== ')'; token = this.token()) {
      if (token !== '(') throw this.unexpected(token);
      const list = this.list(1);
      const text = wordsOf(list).slice(1).join('').replaceAll('"', '');
      const keyword = keywordOf(list);
      if (keyword === 'CELL') sdf.cells.push(this.cell(list));
      else if (keyword === 'DESIGN') sdf.design = text;
      else if (keyword === 'DIVIDER') this.divider = text === '/' ? '/' : '.';
      else if (keyword === 'TIMESCALE') {
        const [, count, unit = ''] = /^([\d.]+)([a-z]+)$/.exec(text.toLowerCase()) ?? [];
        this.scale = Number(count) * Number(UNITS[unit]);
        if (!(this.scale > 0)) throw this.error(list.at, `${quoted(text)} is not a time scale`);
      }
    }
    return sdf;
  }

  private cell(list: List): SdfCell {
    const [type, instance] = ['CELLTYPE', 'INSTANCE'].map((keyword) => listsOf(list).find((each) => keywordOf(each) === keyword));
    if (!type || !instance) throw this.error(list.at, 'A CELL needs a CELLTYPE and an INSTANCE');
    const entries: SdfEntry[] = [];
    for (const section of listsOf(list)) {
      if (keywordOf(section) === 'TIMINGCHECK') for (const check of listsOf(section)) entries.push(...this.check(check));
      for (const group of keywordOf(section) === 'DELAY' ? listsOf(section) : []) {
        const isIncrement = keywordOf(group) === 'INCREMENT';
        if (isIncrement || keywordOf(group) === 'ABSOLUTE')
          for (const each of listsOf(group)) entries.push(this.delay(each, isIncrement));
      }
    }
    const name = (each: List): string => wordsOf(each).at(1) ?? '';
    return { type: name(type).replace(/["\\]/g, ''), instance: this.path(name(instance)), entries, at: instance.at };
  }

  private delay(outer: List, isIncrement: boolean): SdfEntry {
    const isConditional = /^COND(ELSE)?$/.test(keywordOf(outer));
    const list = isConditional ? (listsOf(outer).at(-1) ?? outer) : outer;
    const keyword = keywordOf(list);
    const isWire = keyword === 'INTERCONNECT' || keyword === 'PORT' || keyword === 'NETDELAY';
    if (!isWire && keyword !== 'IOPATH' && keyword !== 'DEVICE')
      throw this.error(list.at, `${quoted(keyword)} is not a kind of delay`);
    const count = keyword === 'DEVICE' ? Number(typeof list.items[1] === 'string') : /^I/.test(keyword) ? 2 : 1;
    const ports = list.items.slice(1, 1 + count).map((item) => this.port(item));
    const values = list.items.slice(1 + count).flatMap((item) => (keywordOf(item) === 'RETAIN' ? [] : [this.triple(item, list)]));
    if (ports.length < count || !values.length) throw this.error(list.at, `This ${keyword} lacks its ports or its values`);
    return {
      kind: isWire ? 'port' : keyword === 'IOPATH' ? 'iopath' : 'device',
      from: count > 1 ? ports[0] : undefined,
      to: ports.at(-1),
      // After 01 and 10 come 0z, z1, 1z and z0.
      values: [values[0] ?? values[3], values.length > 1 ? (values[1] ?? values[5]) : values[0]],
      condition: isConditional ? conditionOf(outer) : undefined,
      isIncrement,
      at: list.at,
    };
  }

  private check(list: List): SdfEntry[] {
    const kinds = CHECKS.get(keywordOf(list)) ?? [];
    if (kinds.length && list.items.length < 3 + kinds.length)
      throw this.error(list.at, 'This check lacks its ports or its values');
    return kinds.map((kind, index) => {
      // The largest margin is the safe one, for hold as for setup.
      const margin = this.triple(list.items[3 + index], list)?.[1];
      const value: Triple = margin === undefined ? undefined : [margin, margin];
      const conditions = list.items.slice(1, 3).filter((item) => keywordOf(item) === 'COND') as List[];
      return {
        kind,
        from: this.port(list.items[2]),
        to: this.port(list.items[1]),
        values: [value, value],
        condition: conditions.length ? conditions.map(conditionOf).join('&&') : undefined,
        isIncrement: false,
        at: list.at,
      };
    });
  }

  private port(item: Item): SdfPort {
    if (typeof item === 'string') return { path: this.path(item) };
    const last = item.items.at(-1);
    if (keywordOf(item) === 'COND' && last !== undefined && item.items.length > 2) return this.port(last);
    const edge = EDGES.get(keywordOf(item).toLowerCase());
    if (edge === undefined || typeof last !== 'string') throw this.error(item.at, 'Expected a port, or an edge and a port');
    return { path: this.path(last), edge };
  }

  private triple(item: Item, parent: List): Triple {
    if (typeof item === 'string') throw this.error(parent.at, `Expected a value in parentheses, but found ${quoted(item)}`);
    // A delay may be followed by its pulse limits.
    if (typeof item.items[0] === 'object') return this.triple(item.items[0], item);
    const text = wordsOf(item).join('');
    const numbers = text.split(':').flatMap((part) => (part ? Number(part) * this.scale : []));
    if (!numbers.every(Number.isFinite)) throw this.error(item.at, `${quoted(text)} is not a delay`);
    return numbers.length ? [numbers[0], numbers[numbers.length - 1]] : undefined;
  }

  private path(text: string): string {
    return text.replace(/\\(.)|[./]/g, (match, escaped?: string) => escaped ?? (match === this.divider ? '/' : match));
  }

  private list(depth: number): List {
    const list: List = { items: [], at: this.start };
    if (depth > LIMITS.nesting) throw this.error(list.at, `This is nested over ${LIMITS.nesting} deep`);
    for (let token = this.token(); token !== ')'; token = this.token()) {
      if (!token || token === '"' || token === '\\') throw this.unexpected(token);
      list.items.push(token === '(' ? this.list(depth + 1) : token);
    }
    return list;
  }

  private token(): string {
    TOKEN.lastIndex = this.at;
    const token = TOKEN.exec(this.file.text)?.[1] ?? '';
    this.at = TOKEN.lastIndex;
    this.start = this.at - token.length;
    if (token.startsWith('/*')) throw this.error(this.start, 'This comment is never closed');
    return token;
  }

  private unexpected(token: string): InputError {
    if (token && token !== '"') return this.error(this.start, `Expected a parenthesis, but found ${quoted(token)}`);
    return this.error(Math.min(this.start, this.file.text.trimEnd().length - 1), 'The SDF file ends too soon: is it cut short?');
  }

  private error(at: number, message: string): InputError {
    return new InputError(message, this.file.span(at, Math.min(at + 1, this.file.text.length)));
  }
}

function keywordOf(item: Item): string {
  return typeof item === 'object' && typeof item.items[0] === 'string' ? item.items[0].toUpperCase() : '';
}

function listsOf({ items }: List): List[] {
  return items.filter((item) => typeof item === 'object');
}

function wordsOf({ items }: List): string[] {
  return items.filter((item) => typeof item === 'string');
}

/** What stands between COND, with its optional name in quotes, and the last item. */
function conditionOf({ items }: List): string {
  const spell = (item: Item): string =>
    typeof item === 'object' ? `(${item.items.map(spell).join('')})` : item.startsWith('"') ? '' : item;
  return items.slice(1, -1).map(spell).join('');
}
