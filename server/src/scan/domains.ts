import { addTo } from '../base/groups.js';
import { IntList } from '../base/int-list.js';
import type { ScanModel } from './scan-model.js';

/** A set of clocks as a bit mask. Clocks past the last bit share it, which can only make a crossing be seen too often. */
export function clockBit(clock: number): number {
  return clock < 0 ? 0 : 1 << Math.min(clock, 30);
}

/** For each node, the clocks of the flip-flops that have a live path to it in capture. It may start at, or pass, each state that `counts`. */
export function clocksReaching(model: ScanModel, counts: (state: number) => boolean): Int32Array {
  const { design, clockTree, setup } = model;
  const { start, items } = setup.capture.fanout;
  const reach = new Int32Array(design.nodeCount);
  const pending = new IntList();
  const spread = (node: number, clocks: number): void => {
    if ((reach[node] | clocks) === reach[node]) return;
    reach[node] |= clocks;
    pending.push(node);
  };
  const latchesOf = new Map<number, number[]>();
  for (let state = 0; state < design.stateCount; state++) {
    if (!counts(state)) continue;
    if (design.elementOf(state).kind === 'latch')
      for (const input of model.dataInputsOf(state)) addTo(latchesOf, input, design.netCount + state);
    else spread(design.netCount + state, clockBit(clockTree.domain[state]));
  }
  while (pending.length) {
    const node = pending.pop();
    for (let edge = start[node]; edge < start[node + 1]; edge++) spread(items[edge], reach[node]);
    if (latchesOf.size) for (const latch of latchesOf.get(node) ?? []) spread(latch, reach[node]);
  }
  return reach;
}

/** For each flip-flop, the other clocks whose pulse could race its own: they reach it, and are not declared balanced with it. */
export function racingClocks(model: ScanModel): Int32Array {
  const { design, clockTree, setup, settings } = model;
  const racing = new Int32Array(design.stateCount);
  if (setup.clocks.length < 2) return racing;
  const reach = clocksReaching(model, () => true);
  const safe = setup.clocks.map(({ name }) => {
    const peers = [name, ...(settings.balancedClocks ?? []).filter((group) => group.includes(name)).flat()];
    return setup.clocks.reduce(
      (mask, clock, index) => (peers.includes(clock.name) && index < 30 ? mask | clockBit(index) : mask),
      0,
    );
  });
  for (const state of model.flipFlops()) {
    const domain = clockTree.domain[state];
    const inputs = domain < 0 ? [] : [...model.dataInputsOf(state), ...model.controlInputsOf(setup.capture, state)];
    for (const input of inputs) racing[state] |= reach[input] & ~safe[domain];
  }
  return racing;
}
