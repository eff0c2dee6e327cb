import { groupByKey, ownersOf } from '../base/groups.js';
import type { Location } from '../formats/source.js';
import { CLASS_CODES, NO_FAULT, placeAt, type ClassCode, type RunSnapshot } from './snapshot.js';

export interface FaultFilter {
  /** Part of a pin's path, of a cell type or of a reason, in either case. */
  search?: string;
  /** `lost` is every class that costs test coverage. */
  classes?: ClassCode | 'lost';
  cause?: number;
  /** With the scopes below it. */
  scope?: number;
  type?: number;
  sort?: 'source' | 'name' | 'class' | 'pattern';
  isReversed?: boolean;
}

export interface FaultRow {
  fault: number;
  pin: string;
  kind: string;
  class: ClassCode;
  /** Its first pattern, or its reason. */
  detail: string;
  location: Location;
}

/** Detected faults, and those that test coverage counts. */
export interface Tally {
  detected: number;
  counted: number;
}

const [DETECTED, UNDETECTABLE] = (['DT', 'UD'] as const).map((code) => CLASS_CODES.indexOf(code));

/** Answers questions about the faults of a run, by plain passes over its arrays. */
export class FaultTable {
  private readonly pinCell: Int32Array;
  private readonly lowerNames: string[];
  private last: { key: string; faults: Int32Array } | undefined;

  constructor(private readonly run: RunSnapshot) {
    this.pinCell = ownersOf(run.netlist.firstPin);
    this.lowerNames = run.netlist.cellNames.map((name) => name.toLowerCase());
  }

  rows(filter: FaultFilter, first: number, count: number): { total: number; rows: FaultRow[] } {
    const key = JSON.stringify(filter);
    if (this.last?.key !== key) this.last = { key, faults: this.sorted(this.matching(filter), filter) };
    const { faults } = this.last;
    return { total: faults.length, rows: Array.from(faults.subarray(first, first + count), (fault) => this.rowOf(fault)) };
  }

  ofCell(cell: number): FaultRow[] {
    const { firstPin } = this.run.netlist;
    const faults = Array.from({ length: (firstPin[cell + 1] - firstPin[cell]) * 2 }, (_, index) => firstPin[cell] * 2 + index);
    return faults.filter((fault) => this.run.faultClass[fault] !== NO_FAULT).map((fault) => this.rowOf(fault));
  }

  /** By a number that each cell is given, or -1 to leave it out. */
  tally(keyOf: (cell: number) => number): Map<number, Tally> {
    const { faultClass, netlist } = this.run;
    const tallies = new Map<number, Tally>();
    for (let cell = 0; cell < netlist.cellType.length; cell++) {
      const key = keyOf(cell);
      const tally = tallies.get(key) ?? { detected: 0, counted: 0 };
      for (let fault = netlist.firstPin[cell] * 2; fault < netlist.firstPin[cell + 1] * 2; fault++) {
        if (faultClass[fault] === DETECTED) tally.detected++;
        if (faultClass[fault] !== NO_FAULT && faultClass[fault] !== UNDETECTABLE) tally.counted++;
      }
      if (key >= 0 && tally.counted) tallies.set(key, tally);
    }
    return tallies;
  }

  rowOf(fault: number): FaultRow {
    const { netlist, faultClass, faultDetail, reasons, summary } = this.run;
    const cell = this.pinCell[fault >> 1];
    const { name } = netlist.types[netlist.cellType[cell]].pins[(fault >> 1) - netlist.firstPin[cell]];
    return {
      fault,
      pin: netlist.cellNames[cell] + (name && `/${name}`),
      kind: summary.faultModel === 'stuck' ? `stuck-at-${fault & 1}` : fault & 1 ? 'slow-to-fall' : 'slow-to-rise',
      class: CLASS_CODES[faultClass[fault]],
      detail: faultDetail[fault] >= 0 ? `pattern ${faultDetail[fault]}` : reasons[-1 - faultDetail[fault]],
      location: placeAt(netlist, netlist.pinPlaces, fault >> 1),
    };
  }

  private matching({ search = '', classes, cause, scope, type, sort }: FaultFilter): Int32Array {
    const { netlist, faultClass, faultDetail, faultCause, reasons } = this.run;
    const { firstPin, cellType, cellScope, cellOrder, types } = netlist;
    const isWanted = new Uint8Array(256);
    CLASS_CODES.forEach(
      (code, index) =>
        (isWanted[index] = Number(
          classes === 'lost' ? index !== DETECTED && index !== UNDETECTABLE : (classes ?? code) === code,
        )),
    );
    const isInScope: boolean[] = [];
    netlist.scopes.forEach(({ parent }, index) => isInScope.push(scope === undefined || index === scope || isInScope[parent]));
    const needle = search.trim().toLowerCase();
    const cut = needle.lastIndexOf('/');
    const [head, tail] = [needle.slice(0, Math.max(0, cut)), needle.slice(cut + 1)];
    const typeHits = types.map(({ name }) => name.toLowerCase().includes(needle));
    const pinHits = types.map(({ pins }) => pins.map(({ name }) => name.toLowerCase().startsWith(tail)));
    const reasonHits = reasons.map((reason) => reason.toLowerCase().includes(needle));
    const found = new Int32Array(faultClass.length);
    let count = 0;
    for (let place = 0; place < cellType.length; place++) {
      const cell = sort === 'name' ? cellOrder[place] : place;
      if (!isInScope[cellScope[cell]] || (type ?? cellType[cell]) !== cellType[cell]) continue;
      const isWhole = typeHits[cellType[cell]] || this.lowerNames[cell].includes(needle);
      const pins = !isWhole && cut >= 0 && this.lowerNames[cell].endsWith(head) ? pinHits[cellType[cell]] : undefined;
      for (let fault = firstPin[cell] * 2; fault < firstPin[cell + 1] * 2; fault++) {
        if (!isWanted[faultClass[fault]] || (cause !== undefined && faultCause[fault] !== cause)) continue;
        if (isWhole || pins?.[(fault >> 1) - firstPin[cell]] || (faultDetail[fault] < 0 && reasonHits[-1 - faultDetail[fault]]))
          found[count++] = fault;
      }
    }
    return found.subarray(0, count);
  }

  /** A counting sort, which keeps the order of the source among equals. */
  private sorted(faults: Int32Array, { sort, isReversed }: FaultFilter): Int32Array {
    const { faultClass, faultDetail, reasons, summary } = this.run;
    let result = faults;
    if (sort === 'class' || sort === 'pattern') {
      const step = Math.ceil((summary.patterns + 1) / 2 ** 20);
      const keys = new Int32Array(faults.length);
      for (let index = 0; index < faults.length; index++) {
        const detail = faultDetail[faults[index]];
        keys[index] = sort === 'class' ? faultClass[faults[index]] : detail < 0 ? 2 ** 20 - detail : (detail / step) | 0;
      }
      result = groupByKey(keys, 2 ** 20 + reasons.length + 1).items;
      for (let index = 0; index < result.length; index++) result[index] = faults[result[index]];
    }
    return isReversed ? result.reverse() : result;
  }
}
