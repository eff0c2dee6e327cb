// Ladnushkin, "Register Duplication for Scan Designs": how much the faults of a design want each value on each pin.
import { orderNodes } from '../../base/graph.js';
import { cached, membersOf, sizeOf } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import type { CellFunction, Residual } from '../../netlist/cell-function.js';
import type { ScanModel } from '../../scan/scan-model.js';

/** What one input of a function, at one value, means for the others and for the output. */
interface Effect {
  /** The inputs, as places in the live list, that the opposite value would block. */
  passes: number[];
  /** For an output of 0 and of 1: the share of the demand for it that falls on this input and value. */
  shares: number[];
}

/** The demand for 0 and for 1 on each pin, in turn, counted in faults. `faults` is how many the design has by the same count. */
export function measureDemands({ design, setup: { capture } }: ScanModel): { demands: Float64Array; faults: number } {
  const { fanin, fanout } = capture;
  const { order } = orderNodes(fanin);
  const cones = new Float64Array(design.nodeCount);
  // The faults behind a stem are shared among its branches. That counts each fault once, in linear time.
  const coneAt = (node: number): number => 2 + cones[node] / Math.max(1, sizeOf(fanout, node));
  for (const node of order) cones[node] = membersOf(fanin, node).reduce((sum, input) => sum + coneAt(input), 2);
  const faults = 2 * (fanin.items.length + design.nodeCount);

  const demands = new Float64Array(design.pinNet.length * 2);
  const onNet = new Float64Array(design.nodeCount * 2);
  const known = new Map<Residual, Effect[][]>();
  for (const node of order.toReversed()) {
    const driver = design.driverOf(node);
    const output = driver < 0 ? undefined : design.definitionOf(driver).function;
    if (!output || design.typeOfPin(driver).kind !== 'logic') continue;
    const cell = design.pinCell[driver];
    const residual = capture.residual(cell, output);
    const inputs = residual.live.map((variable) => design.nodeOf(cell, variable));
    const fixed = (): number[] => output.variables.map((variable) => capture.values[design.nodeOf(cell, variable)]);
    cached(known, residual, () => effectsIn(output, fixed())).forEach((effects, place) =>
      effects.forEach(({ passes, shares }, value) => {
        const own = passes.reduce((sum, other) => sum + coneAt(inputs[other]), 0);
        // Reconvergence would count one fault along each of its paths.
        const demand = Math.min(faults, own + shares[0] * onNet[node * 2] + shares[1] * onNet[node * 2 + 1]);
        demands[(design.firstPin[cell] + residual.live[place]) * 2 + value] += demand;
        onNet[inputs[place] * 2 + value] += demand;
      }),
    );
  }
  return { demands, faults };
}

/** The conflict among the branches of a flip-flop, where nothing is demanded from the stem. Each has its demands for 0 and 1. */
export function conflictAmong(branches: { demands: number[] }[]): number {
  const totals = [0, 1].map((value) => branches.reduce((sum, { demands }) => sum + demands[value], 0));
  return branches.reduce(
    (sum, { demands: [zero, one] }) => sum + Math.min(zero, totals[1] - one) + Math.min(one, totals[0] - zero),
    0,
  );
}

/** By live input and value. */
function effectsIn(output: CellFunction, fixed: number[]): Effect[][] {
  const { live, senses } = output.restrict(fixed);
  return live.map((variable, place) =>
    [0, 1].map((value) => {
      const opposite = output.restrict(fixed.with(output.variables.indexOf(variable), 1 - value));
      const passes = live.flatMap((other, index) => (index === place || opposite.live.includes(other) ? [] : index));
      const shares = [0, 1].map((wanted) => {
        if (opposite.value !== X) return opposite.value === wanted ? 0 : 1;
        return senses[place] === (value === wanted ? 1 : -1) ? 1 / live.length : 0;
      });
      return { passes, shares };
    }),
  );
}
