import { groupByKey, indices, membersOf, ownersOf, type Groups } from '../base/groups.js';
import { substitute, constant, usesOf, X, type Value } from '../base/logic.js';
import type { Location } from '../formats/source.js';
import { placeAt, type GateSymbol, type NetlistSnapshot, type RunSnapshot } from './snapshot.js';

/** What to draw around: a fault; a place with the word that is there; or the places of a finding or a path. */
export type Seed = { fault: number } | { at: Location; word?: string } | { places: Location[] };

export interface ConeRequest {
  seed: Seed;
  /** The nets that the user has opened, in order. One that is opened again shows more of its cells. */
  opened: number[];
  pattern?: number;
}

export interface DrawnCell {
  id: number;
  name: string;
  type: string;
  symbol: GateSymbol;
  location: Location;
  isFocus: boolean;
  /** `hidden` counts the cells on the pin's net that are not drawn. */
  pins: { id: number; name: string; isOutput: boolean; net: number; hidden: number; isFocus: boolean }[];
}

export interface Cone {
  title: string;
  cells: DrawnCell[];
  /** `value` is empty where the test set-up leaves the net free. */
  nets: { id: number; name: string; value: string }[];
  /** The pattern whose values these are, and how many there are to choose from. */
  pattern: number | undefined;
  patterns: number;
}

const MOST_AT_FIRST = 24;
const MOST_BY_CLICK = 8;
const MOST_CELLS = 300;
const MOST_PINS = 24;

/** Cuts the part of a netlist around a seed out, with the values on its nets. */
export class Cones {
  private readonly pinCell: Int32Array;
  private readonly netPins: Groups;

  constructor(
    private readonly netlist: NetlistSnapshot,
    private readonly run?: RunSnapshot,
    private readonly nameOf?: (fault: number) => string,
  ) {
    this.pinCell = ownersOf(netlist.firstPin);
    this.netPins = groupByKey(netlist.pinNet, netlist.netNames.length);
  }

  /** Undefined if the seed is on no cell or net. */
  around({ seed, opened, pattern: asked }: ConeRequest): Cone | undefined {
    const { netlist, pinCell, run } = this;
    const { title, focusPins, focusCells } = this.resolve(seed);
    if (!focusCells.length) return undefined;
    const cells = new Set(focusCells.slice(0, MOST_CELLS / 2));
    if (!('places' in seed) || cells.size < 3) this.grow(cells);
    for (const net of opened)
      for (const cell of this.cellsOn(net)
        .filter((each) => !cells.has(each))
        .slice(0, MOST_BY_CLICK))
        if (cells.size < MOST_CELLS) cells.add(cell);
    const drawn = [...cells].map((cell): DrawnCell => {
      const { name, symbol, pins } = netlist.types[netlist.cellType[cell]];
      const all = pins.map(({ name: pinName, isOutput }, index) => {
        const id = netlist.firstPin[cell] + index;
        const others = this.cellsOn(netlist.pinNet[id]);
        const shown = others.filter((each) => cells.has(each)).length;
        return {
          shown,
          pin: {
            id,
            name: pinName,
            isOutput,
            net: netlist.pinNet[id],
            hidden: others.length - shown,
            isFocus: focusPins.includes(id),
          },
        };
      });
      // A memory has hundreds of pins, of which those that lead to another drawn cell matter.
      const kept = all.filter(({ shown, pin }, index) => shown > 1 || pin.isFocus || index < MOST_PINS).map(({ pin }) => pin);
      return {
        id: cell,
        name: netlist.cellNames[cell],
        type: name,
        symbol,
        location: placeAt(netlist, netlist.cellPlaces, cell),
        isFocus: focusCells.includes(cell),
        pins: kept,
      };
    });
    const patterns = run?.sources.length ? run.sourceValues.length / run.sources.length / run.vectors : 0;
    const wanted = asked ?? ('fault' in seed && run ? run.faultDetail[seed.fault] : -1);
    const pattern = wanted >= 0 && wanted < patterns ? wanted : undefined;
    const frames = pattern === undefined ? [] : indices(run?.vectors ?? 0).map((vector) => this.evaluator(pattern, vector));
    const valueOf = (net: number): string =>
      frames.length ? [...new Set(frames.map((frame) => '01X'[frame(net)]))].join('→') : ['0', '1', ''][netlist.testValues[net]];
    const nets = [...new Set(drawn.flatMap(({ pins }) => pins.map(({ net }) => net)))].map((net) => ({
      id: net,
      name: netlist.netNames[net],
      value: valueOf(net),
    }));
    return { title: title ?? netlist.cellNames[pinCell[focusPins[0]] ?? focusCells[0]], cells: drawn, nets, pattern, patterns };
  }

  private resolve(seed: Seed): { title?: string; focusPins: number[]; focusCells: number[] } {
    const { netlist, pinCell } = this;
    const onNet = (net: number): ReturnType<Cones['resolve']> => {
      const focusCells = this.cellsOn(net).slice(0, MOST_BY_CLICK);
      return {
        title: netlist.netNames[net],
        focusCells,
        focusPins: [...membersOf(this.netPins, net)].filter((pin) => focusCells.includes(pinCell[pin])),
      };
    };
    if ('fault' in seed) {
      const pin = seed.fault >> 1;
      return { title: this.nameOf?.(seed.fault), focusPins: [pin], focusCells: [pinCell[pin]] };
    }
    const places = 'at' in seed ? [seed.at] : seed.places;
    const [pins, cells] = [netlist.pinPlaces, netlist.cellPlaces].map((table) => this.lookUp(table, places));
    if ('places' in seed) {
      const focusCells = places.map((_, index) =>
        pins[index].exact >= 0 && cells[index].exact < 0 ? pinCell[pins[index].exact] : cells[index].nearest,
      );
      const found = [...new Set(focusCells)].filter((cell) => cell >= 0);
      const [first, last] = [0, found.length - 1].map((index) => netlist.cellNames[found[index]]);
      return {
        title: found.length > 1 ? `${first} … ${last}` : first,
        focusPins: pins.map(({ exact }) => exact).filter((pin) => pin >= 0),
        focusCells: found,
      };
    }
    if (pins[0].exact >= 0 && cells[0].exact < 0) return onNet(netlist.pinNet[pins[0].exact]);
    const word = seed.word?.replace(/^\\/, '');
    const named =
      word && cells[0].exact < 0
        ? netlist.netNames.findIndex((name) =>
            [name, name.replace(/\[\d+\]$/, '')].some((each) => each === word || each.endsWith(`/${word}`)),
          )
        : -1;
    if (named >= 0) return onNet(named);
    const cell = cells[0].nearest >= 0 ? cells[0].nearest : (pinCell[pins[0].nearest] ?? -1);
    return { focusPins: [], focusCells: cell < 0 ? [] : [cell] };
  }

  /** For each place: the first entry of a table that has it, and that or else the first on its line. */
  private lookUp(table: Int32Array, places: Location[]): { exact: number; nearest: number }[] {
    const found = places.map(() => ({ exact: -1, nearest: -1 }));
    const lines = new Set(places.map(({ line }) => line));
    for (let at = table.length - 4; at >= 0; at -= 4) {
      if (!lines.has(table[at + 1])) continue;
      places.forEach(({ file, line, column }, index) => {
        if (line !== table[at + 1] || file !== this.netlist.files[table[at]]) return;
        if (column >= table[at + 2] && column <= table[at + 2] + table[at + 3]) found[index].exact = at / 4;
        found[index].nearest = found[index].exact >= 0 ? found[index].exact : at / 4;
      });
    }
    return found;
  }

  /** Two levels back and one forward, not along clocks and not through registers. */
  private grow(cells: Set<number>): void {
    const { netlist } = this;
    const typeOf = (cell: number): (typeof netlist.types)[number] => netlist.types[netlist.cellType[cell]];
    const step = (from: number[], isForward: boolean): number[] =>
      from.flatMap((cell) =>
        typeOf(cell).pins.flatMap(({ isOutput, isControl }, index) =>
          isOutput === isForward && !isControl
            ? this.cellsOn(netlist.pinNet[netlist.firstPin[cell] + index]).slice(isForward ? 1 : 0, isForward ? 5 : 1)
            : [],
        ),
      );
    const first = step([...cells], false);
    for (const cell of [
      ...first,
      ...step([...cells], true),
      ...step(
        first.filter((each) => typeOf(each).symbol !== 'register'),
        false,
      ),
    ])
      if (cells.size < MOST_AT_FIRST) cells.add(cell);
  }

  /** Drivers first. */
  private cellsOn(net: number): number[] {
    const pins = [...membersOf(this.netPins, net)];
    return [...new Set([...pins.filter((pin) => this.definitionOf(pin).isOutput), ...pins].map((pin) => this.pinCell[pin]))];
  }

  private definitionOf(pin: number): NetlistSnapshot['types'][number]['pins'][number] {
    const { types, cellType, firstPin } = this.netlist;
    return types[cellType[this.pinCell[pin]]].pins[pin - firstPin[this.pinCell[pin]]];
  }

  /** Works a node's value out from the stored values of the sources, with a stack of its own. */
  private evaluator(pattern: number, vector: number): (node: number) => number {
    const { firstPin, firstState, pinNet, netNames } = this.netlist;
    const { sources, sourceValues, vectors } = this.run as RunSnapshot;
    const known = new Map(
      Array.from(sources, (node, index) => [node, sourceValues[(pattern * vectors + vector) * sources.length + index]]),
    );
    const entered = new Set<number>();
    return (root) => {
      for (const stack = [root]; stack.length;) {
        const node = stack[stack.length - 1];
        const driver = known.has(node) ? undefined : membersOf(this.netPins, node).find((pin) => this.definitionOf(pin).isOutput);
        const logic = driver === undefined ? undefined : this.definitionOf(driver).logic;
        const cell = this.pinCell[driver ?? 0];
        const nodeOf = (variable: number): number =>
          firstPin[cell] + variable < firstPin[cell + 1]
            ? pinNet[firstPin[cell] + variable]
            : netNames.length + firstState[cell] + firstPin[cell] + variable - firstPin[cell + 1];
        if (logic && entered.size < entered.add(node).size)
          stack.push(
            ...usesOf(logic)
              .map(nodeOf)
              .filter((input) => !entered.has(input)),
          );
        else {
          const result = logic && substitute(logic, (variable) => constant((known.get(nodeOf(variable)) ?? X) as Value));
          if (!known.has(node)) known.set(node, result?.op === 'constant' ? result.value : X);
          stack.pop();
        }
      }
      return known.get(root) ?? X;
    };
  }
}
