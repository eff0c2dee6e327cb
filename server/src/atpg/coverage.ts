import type { FaultList } from '../sim/faults.js';
import { NEVER } from '../sim/grading.js';

/** `implied` faults are detected by the chain test. `notDetected` ones may have a test, but not among these patterns. */
export const FaultClass = { detected: 0, implied: 1, undetectable: 2, untestable: 3, aborted: 4, notDetected: 5 } as const;

/** What a pattern set achieves. The arrays are by class of equivalent faults. */
export interface Coverage {
  faults: FaultList;
  classes: Uint8Array;
  /** A pattern's index, -1 for the chain test, or `NEVER`. */
  firstDetection: Int32Array;
  /** The fault is not detected, but makes an output unknown that should be known. */
  isPossible: Uint8Array;
  patterns: number;
}

/** `total` is the sum of the next five. The last two are parts of those. */
export interface FaultCounts {
  total: number;
  detected: number;
  undetectable: number;
  untestable: number;
  aborted: number;
  notDetected: number;
  detectedByImplication: number;
  possiblyDetected: number;
}

export function countFaults({ faults, classes, isPossible }: Coverage, { collapsed = false } = {}): FaultCounts {
  const counts = [0, 0, 0, 0, 0, 0];
  let possiblyDetected = 0;
  for (let index = 0; index < classes.length; index++) {
    const weight = collapsed ? 1 : faults.sizes[index];
    counts[classes[index]] += weight;
    possiblyDetected += isPossible[index] * weight;
  }
  const [simulated, detectedByImplication, undetectable, untestable, aborted, notDetected] = counts;
  const total = counts.reduce((sum, count) => sum + count);
  return {
    total,
    detected: simulated + detectedByImplication,
    undetectable,
    untestable,
    aborted,
    notDetected,
    detectedByImplication,
    possiblyDetected,
  };
}

/** In percent. `credit` is the share of a detection that a possibly detected fault counts for. */
export function coverageOf(
  {
    total,
    detected,
    undetectable,
    untestable,
    possiblyDetected,
  }: Pick<FaultCounts, 'total' | 'detected' | 'undetectable' | 'untestable' | 'possiblyDetected'>,
  credit: number,
): { testCoverage: number; faultCoverage: number; effectiveness: number } {
  const share = (part: number, whole: number): number => (whole ? (100 * part) / whole : 100);
  const earned = detected + credit * possiblyDetected;
  return {
    testCoverage: share(earned, total - undetectable),
    faultCoverage: share(earned, total),
    effectiveness: share(detected + undetectable + untestable, total),
  };
}

/** Test coverage after each number of patterns, thinned to at most about `most` points. */
export function coverageCurve(coverage: Coverage, most = 200): { patterns: number[]; percent: number[] } {
  const { total, undetectable } = countFaults(coverage);
  const step = Math.max(1, Math.ceil(coverage.patterns / most));
  const gains = new Float64Array(Math.ceil(coverage.patterns / step) + 1);
  coverage.firstDetection.forEach((first, index) => {
    if (first !== NEVER) gains[Math.ceil((first + 1) / step)] += coverage.faults.sizes[index];
  });
  let detected = 0;
  return {
    patterns: Array.from(gains, (_, point) => Math.min(point * step, coverage.patterns)),
    percent: Array.from(gains, (gain) => (100 * (detected += gain)) / Math.max(1, total - undetectable)),
  };
}
