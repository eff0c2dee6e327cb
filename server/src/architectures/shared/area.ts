import { usesOf } from '../../base/logic.js';
import { isUserCell, type CellType } from '../../netlist/cell-type.js';
import type { Design } from '../../netlist/design.js';

/** In the library's unit if the design has cells with an area, and else in two-input gates. Black boxes without one count nothing. */
export function areaOf(design: Design): { area: number; unit: 'library units' | 'gate equivalents' } {
  const known = design.types.filter(({ area, kind }) => area && (kind === 'logic' || kind === 'flip-flop'));
  // A cell that the library lacks is scaled as the library's own cells are.
  const scale = known.length
    ? known.reduce((sum, type) => sum + (type.area ?? 0), 0) / known.reduce((sum, type) => sum + gateEquivalents(type), 0)
    : 1;
  const areas = design.types.map((type) => (isUserCell(type) ? (type.area ?? scale * gateEquivalents(type)) : 0));
  return {
    area: design.cellType.reduce((sum, type) => sum + areas[type], 0),
    unit: known.length ? 'library units' : 'gate equivalents',
  };
}

/** Half a gate for each use of an input, five for a flip-flop and three for a latch. */
function gateEquivalents({ pins, states }: CellType): number {
  const functions = [
    ...pins.flatMap((pin) => [pin.function, pin.disable]),
    ...states.flatMap(({ next, clear, preset }) => [next, clear, preset]),
  ];
  const uses = functions.flatMap((each) => (each ? usesOf(each.logic) : [])).filter((variable) => variable < pins.length).length;
  return states.reduce((sum, { kind }) => sum + (kind === 'latch' ? 2.5 : 4.5), uses / 2);
}
