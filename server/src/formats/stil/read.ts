import { quoted } from '../../base/text.js';
import { InputError, type SourceFile, type Span } from '../source.js';
import { parseStatements, type Statement } from './parse.js';

/** What a STIL file has a tester do. Signals are numbered in the order of its `Signals` block. */
export interface StilPatterns {
  signals: { name: string; isInput: boolean; at: Span }[];
  chains: { scanIn: number; scanOut: number; length: number; cells: string[]; at: Span }[];
  patterns: StilPattern[];
}

export interface StilPattern {
  at: Span;
  /** Scan data by signal. */
  load: Map<number, string>;
  unload: Map<number, string>;
  /** A character for each signal. In a cycle, inputs are forced, outputs are measured, and then clocks pulse. */
  cycles: string[];
}

/** Characters that repeats and loops may add, beyond twenty for each character of the file. */
const GROWTH = 2 ** 24;

/** Reads scan patterns as ATPG tools write them. Throws an `InputError` for what it cannot follow. */
export function readStil(file: SourceFile): StilPatterns {
  const statements = parseStatements(file);
  if (statements.at(0)?.words[0] !== 'STIL')
    throw new InputError("This is not a STIL file: it does not start with 'STIL'", file.span(0, 0));
  return new Interpreter(statements, GROWTH + 20 * file.text.length).run();
}

class Interpreter {
  private readonly result: StilPatterns = { signals: [], chains: [], patterns: [] };
  /** Signals and groups. */
  private readonly names = new Map<string, number[]>();
  private readonly routines = new Map<string, Statement>();
  /** Waveform tables in which outputs are measured after the clocks have pulsed. */
  private readonly lateTables = new Set<string>();
  private values: string[] = [];
  private table = '';
  private pattern: StilPattern | undefined;

  constructor(
    private readonly statements: Statement[],
    private budget: number,
  ) {}

  run(): StilPatterns {
    const { result, names } = this;
    const blocks = (keyword: string): Statement[] =>
      this.statements
        .filter(({ words }) => words[0] === keyword)
        .flatMap(({ block }) => block)
        .filter(({ words }) => words.length);
    for (const { words, at } of blocks('Signals')) {
      for (const name of this.bitsOf(words[0], at))
        names.set(name, [result.signals.push({ name, isInput: words[1] !== 'Out', at }) - 1]);
    }
    for (const { words, at } of blocks('SignalGroups')) names.set(words[0], this.signalsIn(words[1] ?? '', at));
    for (const { block, at } of blocks('ScanStructures').filter(({ words }) => words[0] === 'ScanChain')) {
      const field = (key: string): string[] => block.find(({ words }) => words[0] === key)?.words.slice(1) ?? [];
      const [[scanIn], [scanOut]] = ['ScanIn', 'ScanOut'].map((key) => this.signalsNamed(field(key).at(0) ?? key, at));
      result.chains.push({
        scanIn,
        scanOut,
        length: Number(field('ScanLength')[0]),
        cells: field('ScanCells').filter((word) => word !== '!'),
        at,
      });
    }
    for (const table of blocks('Timing')) if (measuresLate(table)) this.lateTables.add(table.words[1]);
    for (const routine of blocks('Procedures')) this.routines.set(`Call ${routine.words[0]}`, routine);
    for (const routine of blocks('MacroDefs')) this.routines.set(`Macro ${routine.words[0]}`, routine);
    this.values = result.signals.map(({ isInput }) => (isInput ? 'N' : 'X'));
    const body = blocks('Pattern');
    if (!body.length) throw new InputError('This STIL file has no Pattern block', this.statements[0].at);
    const isLabelled = body.some(({ label }) => label && /pattern/i.test(label));
    for (const statement of body) {
      // With no chain to load, a label starts a pattern; and with no labels either, each call or vector is one.
      const starts = isLabelled ? /pattern/i.test(statement.label ?? '') : /^(Call|V|Vector)$/.test(statement.words[0]);
      if (starts && !result.chains.length) this.begin(statement.at, new Map());
      this.execute(statement, new Map(), 0);
    }
    return result;
  }

  private execute(statement: Statement, data: Map<number, string[]>, depth: number): void {
    const { words, block, at } = statement;
    const [keyword] = words;
    this.spend(1, at);
    if (depth > 32) throw new InputError('Procedures call each other without end', at);
    if (keyword === 'W' || keyword === 'WaveformTable') this.table = words[1];
    else if (/^(C|Condition|F|Fixed|V|Vector)$/.test(keyword)) {
      for (const [signal, character] of this.assignmentsIn(block)) {
        const passed = character === '#' ? data.get(signal)?.pop() : character === '%' ? data.get(signal)?.at(-1) : character;
        if (passed) this.values[signal] = passed;
      }
      if (keyword.startsWith('V')) this.addCycle(at);
    } else if (keyword === 'Loop') {
      for (let turn = 0; block.length && turn < Number(words[1]); turn++)
        for (const inner of block) this.execute(inner, data, depth + 1);
    } else if (keyword === 'Call' || keyword === 'Macro') this.call(statement, depth);
    else if (
      words.length &&
      !/^(Ann|E|Equivalent|ScanChain|ActiveScanChains|IddqTestPoint|TimeUnit|BreakPoint|Stop|X)$/.test(keyword)
    ) {
      throw new InputError(`${quoted(keyword)} is not supported in a pattern`, at);
    }
  }

  private call({ words, block, at }: Statement, depth: number): void {
    const routine = this.routines.get(`${words[0]} ${words[1]}`);
    if (!routine) throw new InputError(`${quoted(words[1] ?? '')} is not defined`, at);
    const data = new Map<number, string[]>();
    for (const [signal, character] of this.assignmentsIn(block)) {
      if (data.has(signal)) data.get(signal)?.push(character);
      else data.set(signal, [character]);
    }
    if (!routine.block.some((statement) => statement.words[0] === 'Shift')) {
      const outer = [...this.values];
      this.spend(outer.length, at);
      for (const characters of data.values()) characters.reverse();
      for (const statement of routine.block) this.execute(statement, data, depth + 1);
      if (words[0] === 'Call') this.values = outer;
      return;
    }
    const strings = (side: 'scanIn' | 'scanOut'): Map<number, string> =>
      new Map(
        this.result.chains.flatMap((chain) =>
          data.has(chain[side]) ? [[chain[side], data.get(chain[side])?.join('') ?? '']] : [],
        ),
      );
    if (!this.result.chains.length) throw new InputError('This shifts, but the file has no ScanStructures', at);
    if (this.pattern) this.pattern.unload = strings('scanOut');
    this.pattern = undefined;
    if (strings('scanIn').size) this.begin(at, strings('scanIn'));
  }

  private begin(at: Span, load: Map<number, string>): void {
    this.pattern = { at, load, unload: new Map(), cycles: [] };
    this.result.patterns.push(this.pattern);
  }

  /** Tools often force, measure and pulse in three vectors, which are one cycle here. */
  private addCycle(at: Span): void {
    const { values } = this;
    const cycles = this.pattern?.cycles;
    if (!cycles) return;
    this.spend(values.length, at);
    const isMeasure = (character: string): boolean => 'LHT'.includes(character);
    const isLate = values.includes('P') && this.lateTables.has(this.table);
    const now = isLate ? values.map((character) => (isMeasure(character) ? 'X' : character)) : values;
    const last = cycles.at(-1);
    const continues =
      last &&
      this.result.chains.length &&
      !last.includes('P') &&
      now.every((character, signal) => character === last[signal] || 'PX'.includes(character) || last[signal] === 'X');
    if (continues)
      cycles[cycles.length - 1] = now.map((character, signal) => (character === 'X' ? last[signal] : character)).join('');
    else cycles.push(now.join(''));
  }

  private *assignmentsIn(block: Statement[]): Generator<[number, string]> {
    for (const { words, at } of block.filter((statement) => statement.words.length)) {
      const signals = this.signalsNamed(words[0], at);
      const characters = (words[1] ?? '')
        .replace(/\\r(\d+)\s+([^\s\\]+)/g, (_, count: string, piece: string) => {
          this.spend(Number(count) * piece.length, at);
          return piece.repeat(Number(count));
        })
        .replace(/\\[jm]|\s+/g, '');
      if (characters.includes('\\')) throw new InputError('Only plain waveform characters and \\r repeats are supported', at);
      const isOneForAll = /^[#%]$/.test(characters);
      if (!isOneForAll && characters.length % signals.length)
        throw new InputError(`${words[0]} has ${signals.length} signals, but ${characters.length} values are given`, at);
      this.spend(characters.length + signals.length, at);
      for (let index = 0; index < (isOneForAll ? signals.length : characters.length); index++) {
        yield [signals[index % signals.length], characters[index % characters.length]];
      }
    }
  }

  private signalsNamed(name: string, at: Span): number[] {
    const signals = this.names.get(name) ?? this.signalsIn(name, at);
    if (!signals.length) throw new InputError(`${quoted(name)} has no signals`, at);
    return signals;
  }

  private signalsIn(expression: string, at: Span): number[] {
    let signals: number[] = [];
    for (const [, sign, inQuotes, suffix, bare] of expression.matchAll(/([+-])?\s*(?:"([^"]*)"(\[[\d.]+\])?|([^\s+"()-]+))/g)) {
      const members = this.bitsOf(bare || inQuotes + (suffix || ''), at).flatMap((name) => {
        const found = this.names.get(name);
        if (!found) throw new InputError(`${quoted(name)} is not a signal or a group`, at);
        return found;
      });
      this.spend(members.length + (sign === '-' ? signals.length : 0), at);
      const removed = new Set(sign === '-' ? members : []);
      if (sign === '-') signals = signals.filter((signal) => !removed.has(signal));
      else for (const member of members) signals.push(member);
    }
    return signals;
  }

  private bitsOf(name: string, at: Span): string[] {
    const range = /^(.*)\[(\d+)\.\.(\d+)\]$/.exec(name);
    if (!range) return [name];
    const [from, to] = [Number(range[2]), Number(range[3])];
    this.spend((Math.abs(to - from) + 1) * 100, at);
    return Array.from({ length: Math.abs(to - from) + 1 }, (_, step) => `${range[1]}[${from + step * Math.sign(to - from)}]`);
  }

  private spend(amount: number, at: Span): void {
    if (!((this.budget -= amount) >= 0)) throw new InputError('Repeats and loops make this file too large', at);
  }
}

function measuresLate(table: Statement): boolean {
  const waveforms = table.block.flatMap(({ block }) => block).flatMap(({ block }) => block);
  const timesOf = (character: string): number[] =>
    waveforms
      .filter(({ words }) => words.at(0)?.includes(character))
      .flatMap(({ block }) =>
        block.map(
          ({ words }) => parseFloat(words[0]) * (words.at(0)?.includes('ps') ? 1e-3 : words.at(0)?.includes('us') ? 1e3 : 1),
        ),
      )
      .filter((time) => time > 0);
  const pulses = timesOf('P');
  return timesOf('H').some((strobe) => pulses.some((edge) => edge < strobe));
}
