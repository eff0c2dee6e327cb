import { groupsOf, type Group } from '../formats/liberty/parse.js';

/** A Liberty table in ns and pF. `x` is the slew of the input or the clock, and `y` the load or the slew of the data. */
export interface Table {
  x: Float64Array;
  y: Float64Array;
  /** Row by row of `x`. */
  values: Float64Array;
}

/** What a library's numbers are multiples of: ns, pF and kΩ. */
export interface Units {
  time: number;
  capacitance: number;
  resistance: number;
}

export const BASE_UNITS: Units = { time: 1, capacitance: 1, resistance: 1 };

/** Interpolates, and beyond the ends extrapolates, as timing tools do. */
export function lookUp({ x, y, values }: Table, atX: number, atY: number): number {
  let row = 0;
  let column = 0;
  while (row < x.length - 2 && atX > x[row + 1]) row++;
  while (column < y.length - 2 && atY > y[column + 1]) column++;
  const down = x.length > 1 ? (atX - x[row]) / (x[row + 1] - x[row]) : 0;
  const across = y.length > 1 ? (atY - y[column]) / (y[column + 1] - y[column]) : 0;
  const at = row * y.length + column;
  const below = x.length > 1 ? at + y.length : at;
  const step = y.length > 1 ? 1 : 0;
  const upper = values[at] + (values[at + step] - values[at]) * across;
  return upper + (values[below] + (values[below + step] - values[below]) * across - upper) * down;
}

/** "100ps", "1 fF" or "MOhm" in ns, pF or kΩ. NaN if it is none of those. */
export function unitValue(text: string): number {
  const [, count, prefix, base] = /^([\d.]*)\s*([fpnumkM]?)(s|f|ohm)$/i.exec(text.trim()) ?? ['', 'x', '', ''];
  const power =
    prefix === 'M' && /ohm/i.test(base) ? 6 : ({ f: -15, p: -12, n: -9, u: -6, m: -3, k: 3 }[prefix.toLowerCase()] ?? 0);
  return Number(count || 1) * 10 ** (power - ({ s: -9, f: -12 }[base.toLowerCase()] ?? 3));
}

export function unitsOf({ attributes, lists }: Group): Units {
  return {
    time: unitValue(attributes.get('time_unit') ?? '') || 1,
    capacitance: unitValue(lists.get('capacitive_load_unit')?.join('') ?? '') || 1,
    resistance: unitValue(attributes.get('pulling_resistance_unit') ?? '') || 1,
  };
}

/** Undefined if the group is missing or its sizes do not agree. A third dimension is taken at its first index. */
export function readTable(group: Group | undefined, header: Group, units: Units): Table | undefined {
  if (!group) return undefined;
  const template = groupsOf(header, 'lu_table_template').find(({ names }) => names[0] === group.names[0]);
  const [first, second, third] = [1, 2, 3].map((place) => readAxis(group, template, place, units));
  const all = numbersOf(group.lists.get('values'));
  if (!first || !second || !third || all.length !== first.length * second.length * third.length) return undefined;
  if (!all.every(Number.isFinite)) return undefined;
  const isTurned = /capacitance|constrained/.test(template?.attributes.get('variable_1') ?? '');
  const [x, y] = isTurned ? [second, first] : [first, second];
  const values = new Float64Array(x.length * y.length).map((_, at) => {
    const place = isTurned ? (at % y.length) * x.length + Math.floor(at / y.length) : at;
    return all[place * third.length] * units.time;
  });
  return { x, y, values };
}

/** Undefined unless its points rise. */
function readAxis(group: Group, template: Group | undefined, place: number, units: Units): Float64Array | undefined {
  const listed = group.lists.get(`index_${place}`) ?? template?.lists.get(`index_${place}`);
  const scale = template?.attributes.get(`variable_${place}`)?.includes('capacitance') ? units.capacitance : units.time;
  const points = listed ? numbersOf(listed).map((point) => point * scale) : [];
  const rises = points.every((point, index) => (index ? point > points[index - 1] : Number.isFinite(point)));
  return rises ? new Float64Array(points.length ? points : [0]) : undefined;
}

export function numbersOf(list: string[] = []): number[] {
  const text = list.join(',');
  // Nearly every table is valid JSON, whose parser is several times as quick.
  try {
    if (/^[-+\d.e, ]*$/.test(text)) return JSON.parse(`[${text}]`) as number[];
  } catch {
    // Numbers such as .5, or spaces in place of commas.
  }
  return (text.match(/[^\s,]+/g) ?? []).map(Number);
}
