import { variable } from '../base/logic.js';
import { parseFunction } from '../formats/liberty/expression.js';
import { groupsOf, parseCell, type Group, type LibertyFile } from '../formats/liberty/parse.js';
import { InputError } from '../formats/source.js';
import { CellFunction } from '../netlist/cell-function.js';
import type { CellType } from '../netlist/cell-type.js';
import { expandRange } from '../netlist/library/liberty-cell.js';
import type { Library } from '../netlist/library/library.js';
import { CHECK_KINDS, edgePairs, EDGES, FALL, impliedTiming, RISE, type Arc, type CellTiming } from './arcs.js';
import { numbersOf, readTable, unitsOf } from './tables.js';

const NOT_TIMING = /power|current|receiver|ccs|ecsm|^ocv|^test_cell$/;
const SENSES: Record<string, number | undefined> = { positive_unate: 1, negative_unate: -1, non_unate: 0 };
const known = new WeakMap<CellType, CellTiming>();

/** A cell's arcs and pin loads from its Liberty; or, where that has none, the arcs that its functions imply. */
export function cellTiming(type: CellType, library: Library): CellTiming {
  let timing = known.get(type);
  if (timing) return timing;
  const file = library.files.find((each) => each.cells.has(type.name) || each.file === type.definedAt?.file);
  timing = file && type.origin === 'liberty' ? readTiming(type, file) : undefined;
  if (!timing?.arcs.length) timing = { ...impliedTiming(type), capacitance: timing?.capacitance ?? [] };
  known.set(type, timing);
  return timing;
}

/** A condition over the cell's pins in Liberty's notation. Undefined if it cannot be read. */
export function conditionOver({ pins }: CellType, text: string): CellFunction | undefined {
  try {
    const logic = parseFunction(text, (name) => {
      const pin = pins.findIndex((each) => each.name === name);
      if (pin < 0) throw new InputError(`${name} is not a pin`);
      return variable(pin);
    });
    return new CellFunction(logic);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

function readTiming(type: CellType, { file, cells, header }: LibertyFile): CellTiming {
  const cell = parseCell(file, cells.get(type.name) ?? type.definedAt?.start ?? 0, (group) => NOT_TIMING.test(group));
  const units = unitsOf(header);
  const pinsNamed = (names: string[]): number[] =>
    names
      .flatMap(expandRange)
      .flatMap((name) => type.ports.get(name) ?? type.pins.flatMap((pin, index) => (pin.name === name ? index : [])));
  const capacitance = type.pins.flatMap(() => EDGES.map(() => [0, 0]));
  const arcs: Arc[] = [];
  for (const group of groupsOf(cell, 'pin', 'bus', 'bundle').flatMap((each) => [each, ...groupsOf(each, 'pin')])) {
    const pins = pinsNamed(group.lists.get('members') ?? group.names);
    ['rise', 'fall'].forEach((word, edge) => {
      const stated = group.attributes.get(`${word}_capacitance`) ?? group.attributes.get('capacitance');
      const range = numbersOf(group.lists.get(`${word}_capacitance_range`) ?? (stated === undefined ? [] : [stated, stated]));
      if (range.length === 2)
        for (const pin of pins) capacitance[pin * 2 + edge] = range.map((value) => value * units.capacitance || 0);
    });
    for (const timing of groupsOf(group, 'timing')) {
      const related = pinsNamed((timing.attributes.get('related_pin') ?? '').split(/\s+/));
      const condition = timing.attributes.get('when');
      const when = condition === undefined ? undefined : conditionOver(type, condition);
      const sdfCondition = timing.attributes.get('sdf_cond')?.replace(/\s/g, '');
      const [delays, slews] = [/^(cell_#|#_constraint)$/, /^#_transition$/].map(({ source }) =>
        ['rise', 'fall'].map((word) => {
          const name = new RegExp(source.replaceAll('#', word));
          return readTable(
            timing.groups.find((each) => name.test(each.type)),
            header,
            units,
          );
        }),
      );
      pins.forEach((to, bit) => {
        // Two buses of one width are related bit by bit.
        for (const from of related.length === pins.length ? [related[bit]] : related) {
          for (const shape of shapesOf(timing, type, from, to))
            if (delays[shape.toEdge])
              arcs.push({ ...shape, from, to, when, sdfCondition, delay: delays[shape.toEdge], slew: slews[shape.toEdge] });
        }
      });
    }
  }
  return { arcs, capacitance };
}

function shapesOf({ attributes }: Group, type: CellType, from: number, to: number): Pick<Arc, 'kind' | 'fromEdge' | 'toEdge'>[] {
  const timingType = attributes.get('timing_type') ?? 'combinational';
  const clockEdge = timingType.includes('falling') ? FALL : RISE;
  const check = CHECK_KINDS.find((kind) => timingType.startsWith(`${kind}_`));
  if (check || timingType.endsWith('_edge'))
    return EDGES.map((toEdge) => ({ kind: check ?? 'launch', fromEdge: clockEdge, toEdge }));
  const isEnable = timingType.startsWith('three_state');
  if (!isEnable && !/^(combinational|clear|preset)/.test(timingType)) return [];
  const { live = [], senses = [] } = type.pins[to].function?.free ?? {};
  const sense = isEnable ? 0 : (SENSES[attributes.get('timing_sense') ?? ''] ?? senses[live.indexOf(from)] ?? 0);
  // Time is not borrowed through a latch, so its data arc leads nowhere, like that of a reset.
  const isStored = /^(clear|preset)/.test(timingType) || (type.kind === 'latch' && !live.includes(from));
  return edgePairs(sense).map(([fromEdge, toEdge]) => ({ kind: isStored ? 'reset' : 'logic', fromEdge, toEdge }));
}
