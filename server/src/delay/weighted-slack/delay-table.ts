import { stopIfCancelled } from '../../base/monitor.js';
import type { Pattern } from '../../sim/simulator.js';
import type { DelaySession } from '../shared/delay-session.js';
import { ActivatedDelays, type DelayRow } from './activated-delays.js';

/** All that the metrics and the schedule need to know of a design and its patterns. Faults go by class. */
export interface DelayTable {
  period: number;
  /** By class: how many faults it counts for, which is none if no timed path passes it. `total` is their sum. */
  weights: Int32Array;
  total: number;
  /** By class: the longest path through it, and whether a pattern detects it. */
  longest: Float64Array;
  isDetected: Uint8Array;
  /** By pattern. */
  rows: DelayRow[];
}

/** Progress runs between the two fractions. */
export function delayTable(delay: DelaySession, patterns: Pattern[], [from, to] = [0.8, 0.9]): DelayTable {
  const { period, longest, timed, sizes, monitor } = delay;
  const weights = new Int32Array(sizes.length);
  for (const group of timed) weights[group] = sizes[group];
  const isDetected = new Uint8Array(sizes.length);
  const activated = new ActivatedDelays(delay.circuit);
  const pairs = delay.pairsOf(patterns);
  const rows: DelayRow[] = [];
  for (const { faults } of delay.detections(patterns)) {
    stopIfCancelled(monitor);
    for (const group of faults) isDetected[group] = 1;
    rows.push(activated.rowOf(pairs[rows.length], faults, delay.representatives));
    monitor.progress(from + ((to - from) * rows.length) / patterns.length, 'Timing the faults');
  }
  return { period, weights, total: delay.count(timed), longest, isDetected, rows };
}

/** The smallest defect that makes the design fail at its own clock. */
export function marginOf({ period, longest }: DelayTable, group: number): number {
  return period - longest[group];
}

/** Over all faults. */
export function meanOf({ weights, total }: DelayTable, valueOf: (group: number) => number): number {
  let sum = 0;
  for (let group = 0; group < weights.length; group++) if (weights[group]) sum += weights[group] * valueOf(group);
  return sum / Math.max(1, total);
}
