import type { Scope } from '../../netlist/design.js';
import { scopeOfCell } from '../../netlist/source-map.js';
import { faultedPins, listFaults, type FaultList, type FaultModel } from '../../sim/faults.js';
import type { ScanModel } from '../scan-model.js';
import { faultsThatStopShifting } from './shift-faults.js';

export interface FaultUniverse {
  faults: FaultList;
  /** By class: the fault to simulate, or -1 if the chain test detects the class. */
  modelled: Int32Array;
}

/** The faults of a design, or of one module instance and all below it. */
export function faultUniverse(scan: ScanModel, model: FaultModel, scope?: Scope): FaultUniverse {
  const faults = listFaults(scan.design, model, pinFilter(scan, model, scope));
  const modelled = faults.representatives.slice();
  const stops = hasChainTest(scan, model) ? faultsThatStopShifting(scan) : [];
  for (let fault = 0; fault < stops.length; fault++)
    if (stops[fault] && faults.classOf[fault] >= 0) modelled[faults.classOf[fault]] = -1;
  return { faults, modelled };
}

/** Marks the pins of `faultUniverse`, without the work of collapsing their faults. */
export function faultedPinsOf(scan: ScanModel, model: FaultModel): Uint8Array {
  return faultedPins(scan.design, pinFilter(scan, model));
}

function pinFilter(scan: ScanModel, model: FaultModel, scope?: Scope): (pin: number) => boolean {
  const { design } = scan;
  const scopes = new Set(scope && [scope]);
  for (const { children } of scopes) for (const child of children) scopes.add(child);
  // Without a chain there is no chain test to detect a clock's faults, and a slow clock is no transition fault.
  const clocked = hasChainTest(scan, model) ? undefined : scan.clocked;
  return (pin) => !clocked?.[design.pinNet[pin]] && (!scope || scopes.has(scopeOfCell(design, design.pinCell[pin])));
}

function hasChainTest(scan: ScanModel, model: FaultModel): boolean {
  return model === 'stuck' && scan.scan.hasScan;
}
