import { FaultClass, type Coverage } from '../atpg/coverage.js';
import type { Losses } from '../atpg/losses.js';
import type { Session } from '../atpg/session.js';
import { cached, indices, sizeOf } from '../base/groups.js';
import { buildTestModel } from '../scan/capture/test-model.js';
import { loadBlock } from '../sim/grading.js';
import { LANES, Simulator, type Pattern } from '../sim/simulator.js';
import { CLASS_CODES, NO_FAULT, type RunSnapshot } from './snapshot.js';

/** Patterns beyond this many stored values show no values in the schematic. */
const MOST_VALUES = 2 ** 24;
/** By `FaultClass`. */
const CODES = (['DT', 'DT', 'UD', 'AU', 'ND', 'ND'] as const).map((code) => CLASS_CODES.indexOf(code));

export function captureFaults(
  { faults, classes, firstDetection, isPossible }: Coverage,
  { reasons, lossOf }: Losses,
): Pick<RunSnapshot, 'faultClass' | 'faultDetail' | 'faultCause' | 'reasons'> {
  const { classOf } = faults;
  const texts = new Map<string, number>();
  const detailOf = Int32Array.from(classes, (faultClass, group) =>
    faultClass === FaultClass.detected
      ? firstDetection[group]
      : -1 - cached(texts, reasons[group] ?? 'detected by the chain test', () => texts.size),
  );
  return {
    faultClass: new Uint8Array(
      classOf.map((group) => (group < 0 ? NO_FAULT : isPossible[group] ? CLASS_CODES.indexOf('PT') : CODES[classes[group]])),
    ),
    faultDetail: classOf.map((group) => (group < 0 ? 0 : detailOf[group])),
    faultCause: classOf.map((group) => (group < 0 ? -1 : lossOf[group])),
    reasons: [...texts.keys()],
  };
}

/** What each pattern has on the ports, states and buses in its last cycle, and for transitions in the one before. */
export function captureValues(
  { scan, model }: Session,
  patterns: Pattern[],
): Pick<RunSnapshot, 'sources' | 'vectors' | 'sourceValues'> {
  const { design } = scan;
  const isSource = (node: number): boolean => {
    const driver = design.driverOf(node);
    return (
      driver < design.ports.length ||
      sizeOf(design.drivers, node) > 1 ||
      !!design.definitionOf(driver).disable ||
      scan.setup.capture.held.has(node)
    );
  };
  const sources = indices(design.nodeCount).filter(isSource);
  const cycles = model.protocol.faultModel === 'transition' ? [0, 1] : [1];
  const width = sources.length * cycles.length;
  const kept = patterns.slice(0, Math.floor(MOST_VALUES / Math.max(1, width)));
  const sourceValues = new Uint8Array(kept.length * width);
  if (kept.length) {
    const { circuit, extra } = buildTestModel(scan, model.protocol, new Int32Array(0), {
      extension: (last) => ({ sources: cycles.flatMap((cycle) => sources.map((node) => last.valueOf(cycle, node))) }),
    });
    const simulator = new Simulator(circuit);
    kept.forEach((_, pattern) => {
      if (pattern % LANES === 0) {
        loadBlock(simulator, kept, pattern / LANES);
        simulator.simulate();
      }
      sourceValues.set(simulator.read(extra.sources, pattern % LANES), pattern * width);
    });
  }
  return { sources: Int32Array.from(sources), vectors: cycles.length, sourceValues };
}
