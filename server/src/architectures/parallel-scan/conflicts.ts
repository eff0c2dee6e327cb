import { orderNodes } from '../../base/graph.js';
import { reversed, type Groups } from '../../base/groups.js';
import { IntList } from '../../base/int-list.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import type { ScanModel } from '../../scan/scan-model.js';

export const SIDES = ['inputs', 'outputs', 'both'] as const;
export type Side = (typeof SIDES)[number];

/** The sets take a bit for each pair of cells: 50 MB for this many. */
export const MOST_CELLS = 20_000;

/**
 * For each cell, a bit set of the cells that it may not share a port with, itself among them. Two cells conflict on the
 * input side if they feed a common gate, and on the output side if a common gate or source net feeds them.
 */
export function conflictsOf(model: ScanModel, states: number[], side: Side, monitor: Monitor): Int32Array[] {
  const { nodeCount, netCount } = model.design;
  // The next state of each cell is a gate of its own, since a cell with an enable has several data pins.
  const { start, items } = model.setup.capture.fanin;
  const [ends, inputs] = [new IntList(), new IntList()];
  for (const state of states) {
    for (const node of model.dataInputsOf(state)) inputs.push(node);
    ends.push(items.length + inputs.length);
  }
  const fanin = { start: Int32Array.from([...start, ...ends.view()]), items: Int32Array.from([...items, ...inputs.view()]) };
  const fanout = reversed(fanin);
  const sets = states.map(() => new Int32Array(Math.ceil(states.length / 32)));
  if (side !== 'outputs')
    addMeetings(
      sets,
      states.map((state) => netCount + state),
      fanin,
      fanout,
      monitor,
    );
  if (side !== 'inputs')
    addMeetings(
      sets,
      states.map((_, cell) => nodeCount + cell),
      fanout,
      fanin,
      monitor,
    );
  return sets;
}

/** Marks the seeds whose paths meet. For 32 seeds at a time, their bits flow out along `onward` and then all the way back. */
function addMeetings(sets: Int32Array[], seeds: number[], back: Groups, onward: Groups, monitor: Monitor): void {
  const { order, cycles } = orderNodes(back);
  const backwards = order.toReversed();
  const bits = new Int32Array(order.length);
  const gather = (nodes: Int32Array, { start, items }: Groups): void => {
    for (let isOpen = true; isOpen;) {
      isOpen = false;
      for (let place = 0; place < nodes.length; place++) {
        const node = nodes[place];
        let word = bits[node];
        for (let edge = start[node]; edge < start[node + 1]; edge++) word |= bits[items[edge]];
        // Only a loop can leave something for another pass.
        if (word !== bits[node] && cycles.length) isOpen = true;
        bits[node] = word;
      }
    }
  };
  for (let first = 0; first < seeds.length; first += 32) {
    stopIfCancelled(monitor);
    bits.fill(0);
    seeds.slice(first, first + 32).forEach((seed, bit) => (bits[seed] = 1 << bit));
    gather(order, back);
    gather(backwards, onward);
    seeds.forEach((seed, cell) => (sets[cell][first >> 5] |= bits[seed]));
  }
}

export function hasCell(set: Int32Array, cell: number): boolean {
  return ((set[cell >> 5] >>> cell) & 1) === 1;
}
