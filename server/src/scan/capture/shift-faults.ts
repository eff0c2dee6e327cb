import { membersOf } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import type { CellFunction } from '../../netlist/cell-function.js';
import type { ScanModel } from '../scan-model.js';

/**
 * Marks the stuck-at faults that stop a chain from shifting, and so fail the chain test: those on the scan path and on
 * the clock paths of scan cells, and those that turn a scan enable off or a set or reset on.
 */
export function faultsThatStopShifting({ design, setup: { shift, retimed }, scan }: ScanModel): Uint8Array {
  const stops = new Uint8Array(design.pinNet.length * 2);
  const traced = new Uint8Array(design.nodeCount);
  /** Fixed nodes whose wrong value stops a chain. */
  const critical = new Set<number>();
  const markPath = (pin: number): void => void stops.fill(1, pin * 2, pin * 2 + 2);

  /** Marks the pin that a function copies, and each fixed pin whose other value would fix the function. Returns the node it copies. */
  const markCopy = (cell: number, cellFunction: CellFunction): number => {
    const copied = shift.copiedBy(cell, cellFunction) >> 1;
    const [copiedPin] = shift.residual(cell, cellFunction).live;
    // In a shift register, the data pin has the same bit as the scan input.
    const isSameBit = (other: number): boolean =>
      shift.sourceOf(design.nodeOf(cell, other) << 1) >> 1 === shift.sourceOf(copied << 1) >> 1;
    for (const variable of copied < 0 ? [] : cellFunction.variables) {
      const node = design.nodeOf(cell, variable);
      if (variable === copiedPin && node < design.netCount) markPath(design.firstPin[cell] + variable);
      else if (shift.values[node] !== X && !flipped(cell, cellFunction, variable).live.some(isSameBit)) {
        markFixed(cell, variable);
      }
    }
    return copied;
  };
  const flipped = (cell: number, cellFunction: CellFunction, variable: number): ReturnType<CellFunction['restrict']> =>
    cellFunction.restrict(
      cellFunction.variables.map((each) => {
        const value = shift.values[design.nodeOf(cell, each)];
        return each === variable ? 1 - value : value;
      }),
    );
  const markFixed = (cell: number, variable: number): void => {
    const node = design.nodeOf(cell, variable);
    if (node >= design.netCount) return;
    stops[(design.firstPin[cell] + variable) * 2 + 1 - shift.values[node]] = 1;
    critical.add(node);
  };
  /** Marks the pins of a fixed function whose other value would surely invert it. */
  const markHolding = (cell: number, cellFunction: CellFunction): void => {
    const { value } = shift.residual(cell, cellFunction);
    for (const variable of value === X ? [] : cellFunction.variables) {
      const isFixed = shift.values[design.nodeOf(cell, variable)] !== X;
      if (isFixed && flipped(cell, cellFunction, variable).value === 1 - value) markFixed(cell, variable);
    }
  };
  const soleDriverOf = (net: number): number =>
    net < design.netCount && membersOf(design.drivers, net).length === 1 ? design.driverOf(net) : -1;
  const markBack = (start: number): void => {
    for (let node = start; node >= 0 && !traced[node];) {
      traced[node] = 1;
      const driver = soleDriverOf(node);
      if (driver < 0) return;
      markPath(driver);
      const output = design.definitionOf(driver).function;
      node = output ? markCopy(design.pinCell[driver], output) : -1;
    }
  };

  for (const { elements, scanOut, isFunctional } of scan.chains) {
    if (isFunctional) continue;
    markPath(scanOut);
    markBack(design.ports[scanOut].net);
    for (const { state } of elements) {
      const cell = design.stateCell[state];
      const { kind, clock, next, clear, preset } = design.elementOf(state);
      markBack(markCopy(cell, next));
      // A lock-up latch that is stuck open still shifts, given the chance.
      if (kind === 'flip-flop') markBack(markCopy(cell, clock));
      for (const control of [clear, preset]) if (control) markHolding(cell, control);
      const { select, shifting } = retimed.get(state) ?? {};
      if (select === undefined) continue;
      const delayed = design.elementOf(select);
      for (const each of [delayed.next, shifting ? delayed.clear : delayed.preset])
        if (each) markHolding(design.stateCell[select], each);
    }
  }
  for (const net of critical) {
    const driver = soleDriverOf(net);
    if (driver < 0) continue;
    stops[driver * 2 + 1 - shift.values[net]] = 1;
    const output = design.definitionOf(driver).function;
    if (output) markHolding(design.pinCell[driver], output);
  }
  return stops;
}
