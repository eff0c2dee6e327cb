// Test generation for a protocol that builds a gate graph of its own, where a `Session` would build that of ordinary scan.
import { dropInReverse, rework } from '../../atpg/compact.js';
import type { Budget } from '../../atpg/effort.js';
import { Engine } from '../../atpg/engine.js';
import { Filler } from '../../atpg/fill.js';
import { generatePatterns, Outcome, rankFaults, type Generation } from '../../atpg/generate.js';
import { X } from '../../base/logic.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { LANES, type Circuit, type Pattern } from '../../sim/simulator.js';

interface OwnGeneration {
  seed: number;
  budget: Budget;
  monitor: Monitor;
  isSkipped: (fault: number) => boolean;
  progress: (fraction: number, patterns: number) => void;
}

/** Compact patterns with every input set, and an `Outcome` for each fault. */
export function generateFor(
  circuit: Circuit,
  { seed, budget, monitor, isSkipped, progress }: OwnGeneration,
): { engine: Engine; outcomes: Uint8Array; patterns: Pattern[] } {
  const engine = new Engine(circuit);
  const usual = new Uint8Array(engine.inputCount).fill(X);
  const outcomes = new Uint8Array(engine.faultCount).map((_, fault) => (isSkipped(fault) ? Outcome.skipped : Outcome.open));
  const generation: Generation = {
    engine,
    outcomes,
    budget,
    detections: 1,
    filler: new Filler({ usual, chains: [] }, 'random', seed),
    carryOn: (step, fraction, count) => {
      if (step === 'generating' && count % 16 === 0) progress(fraction, count);
      return !monitor.isCancelled();
    },
  };
  const ranking = rankFaults(generation, seed, usual);
  const generated = generatePatterns(generation, ranking);
  stopIfCancelled(monitor);
  const order = ranking.order.filter((fault) => outcomes[fault] === Outcome.detected);
  const patterns = rework(generation, dropInReverse(generation, generated, order), { ...ranking, order });
  stopIfCancelled(monitor);
  return { engine, outcomes, patterns };
}

/** The good values of some literals under each pattern. */
export function valuesUnder(engine: Engine, patterns: Pattern[], literals: number[]): Uint8Array[] {
  return patterns.map((_, index) => {
    if (index % LANES === 0) {
      engine.load(patterns.slice(index, index + LANES));
      engine.simulate();
    }
    return engine.read(literals, index % LANES);
  });
}
