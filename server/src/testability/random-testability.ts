import { stopIfCancelled, UNWATCHED, type Monitor } from '../base/monitor.js';
import { faultUniverse, type FaultUniverse } from '../scan/capture/fault-universe.js';
import { SINGLE_CAPTURE } from '../scan/capture/protocol.js';
import { buildTestModel, type TestModel } from '../scan/capture/test-model.js';
import type { ScanModel } from '../scan/scan-model.js';
import { loadBlock } from '../sim/grading.js';
import { LANES, Simulator } from '../sim/simulator.js';
import { ActivityCounter, chanceWithin, detectionChance, observabilityOf, siteObservability } from './stafan.js';

/** STAFAN's figures by net. They are estimates. */
export interface RandomTestability {
  vectors: number;
  /** The share of vectors in which the net is 1, and 0. They add up to less than 1 where it can be unknown. */
  c1: Float32Array;
  c0: Float32Array;
  /** The chance that it is observed while it is 0, and 1. */
  b0: Float32Array;
  b1: Float32Array;
  /** The fault coverage to expect of that many random vectors, in percent: of all faults, and of the collapsed list. */
  coverage: number;
  collapsedCoverage: number;
}

/** The stuck-at model, with one more fault for each net: its driver stuck at 0, which marks where the net is in the graph. */
export function probeModel(scan: ScanModel): FaultUniverse & { model: TestModel; firstProbe: number } {
  const { design } = scan;
  const universe = faultUniverse(scan, 'stuck');
  const firstProbe = universe.modelled.length;
  const faults = new Int32Array(firstProbe + design.netCount);
  faults.set(universe.modelled);
  // A buffer on a clock would keep its edges from folding away.
  for (let net = 0; net < design.netCount; net++)
    faults[firstProbe + net] = scan.clocked[net] ? -1 : Math.max(-1, design.driverOf(net) * 2);
  return { ...universe, model: buildTestModel(scan, SINGLE_CAPTURE, faults, { keepsNets: true }), firstProbe };
}

export function measureRandomTestability(
  scan: ScanModel,
  { vectors = 1000, seed = 1 } = {},
  monitor: Monitor = UNWATCHED,
): RandomTestability {
  const { faults, modelled, model, firstProbe } = probeModel(scan);
  const { circuit, netLiterals, usual } = model;
  stopIfCancelled(monitor);
  const simulator = new Simulator(circuit);
  const counter = new ActivityCounter(simulator, circuit.graph);
  for (let block = 0; block * LANES < vectors; block++) {
    stopIfCancelled(monitor);
    const used = loadBlock(simulator, { count: vectors, seed, usual }, block);
    simulator.simulate();
    counter.add(used);
  }
  const activity = counter.take();
  const observability = observabilityOf(circuit.graph, activity, { independence: 1 });
  let [expected, expectedCollapsed, total] = [0, 0, 0];
  modelled.forEach((fault, index) => {
    const chance = fault < 0 ? 1 : chanceWithin(vectors, detectionChance(circuit, activity, observability, index));
    expectedCollapsed += chance;
    expected += chance * faults.sizes[index];
    total += faults.sizes[index];
  });
  const byNet = (value: (net: number) => number): Float32Array =>
    new Float32Array(netLiterals.length).map((_, net) => value(net));
  return {
    vectors,
    c1: byNet((net) => activity.truths[netLiterals[net]]),
    c0: byNet((net) => activity.truths[netLiterals[net] ^ 1]),
    b0: byNet((net) => siteObservability(circuit, observability, firstProbe + net, 1)),
    b1: byNet((net) => siteObservability(circuit, observability, firstProbe + net)),
    coverage: (100 * expected) / Math.max(1, total),
    collapsedCoverage: (100 * expectedCollapsed) / Math.max(1, modelled.length),
  };
}
