import { addTo, cached } from '../../base/groups.js';
import { formatLogic } from '../../base/logic.js';
import type { LibertyFile } from '../../formats/liberty/parse.js';
import { variableName, type CellType } from '../cell-type.js';
import { readLibertyCell } from './liberty-cell.js';

/** Cells stay parsed for as long as their file is cached. */
const parsedCells = new WeakMap<LibertyFile, Map<string, CellType>>();

const flipFlopNames = new WeakMap<LibertyFile, string[]>();

/** The cells of several Liberty files. The first file to define a name wins. */
export class Library {
  private families: Map<string, string[]> | undefined;

  constructor(readonly files: readonly LibertyFile[]) {}

  names(): string[] {
    return [...new Set(this.files.flatMap(({ cells }) => [...cells.keys()]))];
  }

  find(name: string): CellType | undefined {
    for (const file of this.files) {
      const offset = file.cells.get(name);
      if (offset === undefined) continue;
      if (!parsedCells.has(file)) parsedCells.set(file, new Map());
      return cached(parsedCells.get(file) ?? new Map<string, CellType>(), name, () => readLibertyCell(file, name, offset));
    }
    return undefined;
  }

  /** The cells with an `ff` group. A search of the text finds them without parsing the others. */
  flipFlops(): CellType[] {
    return this.files.flatMap((file) => {
      if (!flipFlopNames.has(file)) flipFlopNames.set(file, cellsMentioning(file, 'next_state'));
      return (flipFlopNames.get(file) ?? []).flatMap((name) => this.find(name) ?? []);
    });
  }

  /** The same cell in another drive strength, provided that all its strengths behave alike. */
  findSibling(name: string): CellType | undefined {
    if (!this.families) {
      this.families = new Map();
      for (const known of this.names()) addTo(this.families, familyOf(known), known);
    }
    const siblings = (this.families.get(familyOf(name)) ?? []).flatMap((sibling) => this.find(sibling) ?? []);
    const agree = siblings.every((sibling) => sibling.kind !== 'black-box' && behaviourOf(sibling) === behaviourOf(siblings[0]));
    return agree ? siblings.at(0) : undefined;
  }
}

function cellsMentioning({ file: { text }, cells }: LibertyFile, word: string): string[] {
  const entries = [...cells];
  let found = -1;
  return entries.flatMap(([name, offset], index) => {
    if (found < offset) found = text.indexOf(word, offset) >>> 0;
    return found < (entries.at(index + 1)?.[1] ?? text.length) ? [name] : [];
  });
}

/** The name without its drive strength: BUF_X3, BUFX3, buf_3, BUFD3 and BUFx3_ASAP7_75t_R. */
function familyOf(name: string): string {
  return name.replace(/(?<=\w)(?:(_?X|_|D)(?:\d+(?:P\d+)?|L)$|(x)(?:\d+|\d*p\d+)f?(?=_))/, '$1$2#');
}

function behaviourOf(type: CellType): string {
  const functions = [
    ...type.pins.flatMap((pin) => [pin.function, pin.disable]),
    ...type.states.flatMap(({ clock, next, clear, preset }) => [clock, next, clear, preset]),
  ];
  const texts = functions.map((each) => each && formatLogic(each.logic, (index) => variableName(type, index)));
  return JSON.stringify([type.pins.map(({ name }) => name), texts]);
}
