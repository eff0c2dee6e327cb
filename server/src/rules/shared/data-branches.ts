import { addTo, membersOf } from '../../base/groups.js';
import type { Bit } from '../../base/logic.js';
import type { ScanModel } from '../../scan/scan-model.js';
import type { Fix } from '../rule.js';
import { pinOn } from './describe.js';

/** A pin at which a clock or a reset leaves its tree for the data logic, and the scan cells that it then reaches. */
export interface DataBranch {
  pin: number;
  net: number;
  states: number[];
}

/** `reached` marks all that the clocks or the reset have a live path to. */
export function dataBranches(model: ScanModel, reached: Uint8Array): DataBranch[] {
  const { design, setup } = model;
  const { capture } = setup;
  const isTree = (node: number): boolean => {
    const driver = design.driverOf(capture.sourceOf(node << 1) >> 1);
    return driver >= 0 && (driver < design.ports.length || !!design.typeOfPin(driver).clockGate);
  };
  const branchOf = new Map<number, number>();
  const byPin = new Map<number, number[]>();
  for (const state of model.scanFlipFlops) {
    let node = model.dataInputsOf(state).find((input) => reached[input] === 1);
    let reader = design.stateCell[state];
    const path = new Set<number>();
    while (node !== undefined && !isTree(node) && !branchOf.has(node) && !path.has(node)) {
      path.add(node);
      reader = node < design.netCount ? design.pinCell[design.driverOf(node)] : design.stateCell[node - design.netCount];
      node = membersOf(capture.fanin, node).find((input) => reached[input] === 1);
    }
    if (node === undefined) continue;
    const pin = branchOf.get(node) ?? pinOn(design, reader, node);
    for (const each of path) branchOf.set(each, pin);
    addTo(byPin, pin, state);
  }
  return [...byPin].map(([pin, states]) => ({ pin, net: design.pinNet[pin], states }));
}

export function blockBranchFix(pin: number, value: Bit): Fix {
  return { title: 'Block this branch in test mode', apply: (logic) => logic.forcePin(pin, value, logic.testMode()) };
}
