// The words of an SDC command, and the parts of the design that they name.
import { indices, membersOf } from '../base/groups.js';
import { quoted } from '../base/text.js';
import { elementsOf, type Query, type Word } from '../formats/sdc/parse.js';
import type { Design } from '../netlist/design.js';
import { nameMatcher } from '../netlist/elaborate/elaborate.js';
import { findNet, NameIndex } from '../netlist/lookup.js';
import { netName } from '../netlist/source-map.js';
import type { Clock } from './constraints.js';

/** Thrown to pass over a command, with the reason. */
export class Ignored extends Error {}

export type Kind = 'clock' | 'port' | 'pin' | 'cell' | 'net';
export interface Item {
  kind: Kind;
  index: number;
}

/** A command's words, sorted into flags, options with a value, and the rest. */
export class Words {
  readonly rest: Word[] = [];
  /** In the order given. A flag's value is empty. */
  readonly options: [string, Word][] = [];

  /** `known` lists the options, with `=` after each that takes a value. They may be cut short, as in Tcl. */
  constructor(words: Word[], known: string) {
    const names = known.split(' ');
    for (let index = 0; index < words.length; index++) {
      const word = words[index];
      if (typeof word !== 'string' || !/^-[a-z]/i.test(word)) {
        this.rest.push(word);
        continue;
      }
      const fitting = names.filter((name) => name.startsWith(word.slice(1)));
      const name = fitting.find((each) => each.replace('=', '') === word.slice(1)) ?? (fitting.length === 1 ? fitting[0] : '');
      if (!name) throw new Ignored(`The option ${quoted(word)} is not supported`);
      if (name.endsWith('=') && ++index === words.length) throw new Ignored(`${word} lacks its value`);
      this.options.push([name.replace('=', ''), name.endsWith('=') ? words[index] : '']);
    }
  }

  get(name: string): Word | undefined {
    return this.options.find(([each]) => each === name)?.[1];
  }

  has(name: string): boolean {
    return this.get(name) !== undefined;
  }

  /** 0 if only the first flag is given, 1 if only the second, and else both. */
  either(first: string, second: string): number[] {
    return this.has(first) === this.has(second) ? [0, 1] : [Number(this.has(second))];
  }
}

export function numberOf(word: Word | Query | undefined): number {
  const value = typeof word === 'string' && word.trim() ? Number(word) : NaN;
  if (Math.abs(value) < 1e12) return value;
  throw new Ignored(typeof word === 'string' ? `${quoted(word)} is not a number` : 'A number is missing');
}

export class Objects {
  private readonly names: NameIndex;

  constructor(
    private readonly design: Design,
    private readonly clocks: readonly Clock[],
    private readonly warn: (message: string) => void,
  ) {
    this.names = new NameIndex(design);
  }

  /** A bare name is taken as the first of `kinds` that has it. */
  find(word: Word | undefined, ...kinds: Kind[]): Item[] {
    const items = elementsOf(word ?? '').flatMap((element) =>
      typeof element === 'string' ? this.named(element, kinds) : this.query(element),
    );
    const stray = items.find(({ kind }) => !kinds.includes(kind));
    if (stray) throw new Ignored(`A ${stray.kind} is not supported here`);
    if (!items.length) throw new Ignored('');
    return items;
  }

  /** A cell stands for all its pins, and a net for its drivers. */
  pinsOf({ kind, index }: Item): number[] {
    const { firstPin, drivers } = this.design;
    if (kind === 'cell') return indices(firstPin[index + 1] - firstPin[index]).map((pin) => firstPin[index] + pin);
    return kind === 'net' ? [...membersOf(drivers, index)] : kind === 'clock' ? [] : [index];
  }

  private query({ name, words }: Query): Item[] {
    const { design } = this;
    const all = (kind: Kind, list: number[]): Item[] => list.map((index) => ({ kind, index }));
    if (name.endsWith('_collection')) {
      const [first, second] = [0, 1].map((place) => this.find(words[place], 'port', 'pin', 'cell', 'net', 'clock'));
      const removed = new Set(second.map(({ kind, index }) => `${kind} ${index}`));
      return name.startsWith('add') ? [...first, ...second] : first.filter(({ kind, index }) => !removed.has(`${kind} ${index}`));
    }
    if (name === 'all_inputs' || name === 'all_outputs') {
      const clockPorts = new Words(words, 'no_clocks').has('no_clocks') ? this.clocks.flatMap(({ sources }) => sources) : [];
      const other = name === 'all_inputs' ? 'output' : 'input';
      return all(
        'port',
        indices(design.ports.length).filter((port) => design.ports[port].direction !== other && !clockPorts.includes(port)),
      );
    }
    const { rest } = new Words(words, 'quiet hierarchical');
    if (name === 'all_clocks') return all('clock', indices(this.clocks.length));
    if (name === 'all_registers')
      return all(
        'cell',
        design.cellsWhere(({ states }) => states.length > 0),
      );
    const kind = /^get_(clock|port|pin|cell|net)s?$/.exec(name)?.[1] as Kind | undefined;
    if (!kind) throw new Ignored(`${quoted(name)} is not supported here`);
    const below = words.some((word) => typeof word === 'string' && word.startsWith('-h'));
    return (rest.length ? rest.flatMap(elementsOf) : ['*']).flatMap((each) =>
      typeof each === 'string' ? this.named(each, [kind], below) : this.query(each),
    );
  }

  private named(spelled: string, kinds: Kind[], atAnyLevel = false): Item[] {
    const pattern = spelled.replace(/\\(.)/g, '$1');
    for (const kind of kinds) {
      const exact = atAnyLevel ? -1 : this.exactly(kind, pattern);
      if (exact >= 0) return [{ kind, index: exact }];
      const matches = nameMatcher([pattern, `${pattern}[*]`, ...(atAnyLevel ? [`*/${pattern}`] : [])]);
      const found = [...this.all(kind)].filter(([name]) => matches(name)).map(([, index]) => ({ kind, index }));
      if (found.length) return found;
    }
    this.warn(`No ${kinds.join(' or ')} matches ${quoted(pattern)}`);
    return [];
  }

  private exactly(kind: Kind, name: string): number {
    if (kind === 'clock') return this.clocks.findIndex((clock) => clock.name === name);
    if (kind === 'net') return findNet(this.design, name);
    if (kind === 'pin') return this.names.ports.has(name) ? -1 : this.names.pin(name);
    return (kind === 'cell' ? this.names.cells : this.names.ports).get(name) ?? -1;
  }

  private *all(kind: Kind): Generator<[string, number]> {
    const { design, names } = this;
    if (kind === 'clock') yield* this.clocks.map(({ name }, index): [string, number] => [name, index]);
    else if (kind === 'port' || kind === 'cell') yield* kind === 'port' ? names.ports : names.cells;
    else if (kind === 'net') for (let net = 0; net < design.netCount; net++) yield [netName(design, net), net];
    else
      for (const [name, cell] of names.cells)
        for (const [index, pin] of design.typeOf(cell).pins.entries())
          yield [`${name}/${pin.name}`, design.firstPin[cell] + index];
  }
}
