import { sizeOf } from '../base/groups.js';
import { isUserCell } from '../netlist/cell-type.js';
import type { Design } from '../netlist/design.js';
import type { Library } from '../netlist/library/library.js';
import { isCheck, type Arc, type CellTiming } from './arcs.js';
import { cellTiming } from './liberty-timing.js';

/** Delays for netlists that come with none, each as a function of a gate's output pin. They are in ns by convention only. */
const GATE_DELAYS = {
  unit: (design: Design, pin: number): number => (design.typeOfPin(pin).states.length ? 0 : 1),
  /** Wei and Kuang, "Improving Fault Coverage by Adopting Different Sensitization Criterion for Faster Than At-Speed Testing". */
  'fan-in'(design: Design, pin: number): number {
    const { live = [], senses = [] } = design.definitionOf(pin).function?.free ?? {};
    if (design.typeOfPin(pin).states.length) return 0;
    const inverts = senses.every((sense) => sense < 0);
    return live.length === 1 && !inverts ? 4 : live.length + (inverts ? 1 : 2);
  },
  /** Sinanoglu and Agrawal, "Retiming Scan Circuit to Eliminate Timing Penalty". */
  'fan-out'(design: Design, pin: number): number {
    const inputs = design.definitionOf(pin).function?.free.live.length ?? 0;
    const extraLoads = Math.max(0, sizeOf(design.loads, design.pinNet[pin]) - 1);
    if (design.typeOfPin(pin).states.length) return extraLoads;
    return inputs > 1 ? 2 * Math.ceil(Math.log2(inputs)) + extraLoads : 1;
  },
};

export type GateModel = keyof typeof GATE_DELAYS;
export const GATE_MODELS = Object.keys(GATE_DELAYS) as GateModel[];

/** Every delay of a design in ns. Arcs are numbered cell by cell, in the order of each type's. All start at zero. */
export class Delays {
  /** By cell type. */
  readonly types: CellTiming[];
  /** By cell, with one more entry at the end. */
  readonly firstArc: Int32Array;
  /** By corner, and then by arc: its delay, or the margin of a check. */
  readonly arcs: Float64Array[];
  /** By corner, and then by vertex: the delay of the wire to a load. */
  readonly wires: Float64Array[];
  /** By corner, and then by vertex: the load in pF that a driver sees. Zero without a library. */
  readonly loads: Float64Array[];

  constructor(
    readonly design: Design,
    library: Library,
  ) {
    this.types = design.types.map((type) => cellTiming(type, library));
    this.firstArc = new Int32Array(design.cellCount + 1);
    for (let cell = 0; cell < design.cellCount; cell++) this.firstArc[cell + 1] = this.firstArc[cell] + this.arcsOf(cell).length;
    const corners = (length: number): Float64Array[] => [new Float64Array(length), new Float64Array(length)];
    this.arcs = corners(this.firstArc[design.cellCount]);
    this.wires = corners(design.pinNet.length * 2);
    this.loads = corners(design.pinNet.length * 2);
  }

  arcsOf(cell: number): Arc[] {
    return this.types[this.design.cellType[cell]].arcs;
  }

  get hasTables(): boolean {
    return this.types.some(({ arcs }) => arcs.some(({ delay }) => delay));
  }

  applyModel(model: GateModel): void {
    const { design, firstArc } = this;
    for (const cell of design.cellsWhere(isUserCell)) {
      this.arcsOf(cell).forEach((arc, index) => {
        const delay = isCheck(arc) ? 0 : GATE_DELAYS[model](design, design.firstPin[cell] + arc.to);
        for (const corner of this.arcs) corner[firstArc[cell] + index] = delay;
      });
    }
  }
}
