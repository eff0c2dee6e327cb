// Stuck-at tests of the two logic networks. N1 reads the L2 latches and is captured by C; N2 reads the L1 latches and is captured by C*.
import { FaultClass, type Coverage } from '../../atpg/coverage.js';
import { BUDGETS } from '../../atpg/effort.js';
import { Engine } from '../../atpg/engine.js';
import { buildFreeModel } from '../../atpg/free-model.js';
import { faultsWith, Outcome } from '../../atpg/generate.js';
import { indices, membersOf } from '../../base/groups.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { plural } from '../../base/text.js';
import { Verdict } from '../../sat/solver.js';
import { Lowering, type View } from '../../scan/capture/lowering.js';
import { supplyLevelOf } from '../../scan/capture/supplies.js';
import { pinsWithFaults } from '../../scan/capture/test-model.js';
import { listFaults } from '../../sim/faults.js';
import { FALSE, TRUE, UNKNOWN } from '../../sim/gate-graph.js';
import { gradeBlocks, NEVER } from '../../sim/grading.js';
import type { Circuit } from '../../sim/simulator.js';
import { generateFor, valuesUnder } from '../shared/own-model.js';
import type { LatchModel } from './latch-model.js';
import type { ScanState } from './shift-registers.js';

interface LatchPattern {
  /** 0 for N1 and 1 for N2, which is also the clock that captures. */
  network: number;
  /** By cell, from the scan-in on: the bit to shift in, and the bit that comes out. */
  load: Uint8Array;
  unload: Uint8Array;
  /** By port: what is driven on an input and expected of an output. X is neither. */
  ports: Uint8Array;
}

export interface LatchTest {
  patterns: LatchPattern[];
  coverage: Coverage;
  /** Whether a bit leaves the register inverted. */
  isInverted: number;
}

const BUDGET = BUDGETS.normal;

/** For a design that meets the MSRL rules with one register. The faults are all but those of the clock and mode lines. */
export function generateLatchTest(model: LatchModel, scan: ScanState, seed: number, monitor: Monitor): LatchTest {
  const { design } = model;
  const [[modeNet]] = scan.held;
  const isControl = (net: number): boolean => model.isClocked(net) || model.base.sourceOf(net << 1) >> 1 === modeNet;
  const faults = listFaults(design, 'stuck', (pin) => !isControl(design.pinNet[pin]));
  const modelled = faults.representatives.slice();
  for (const pin of shiftPins(model, scan))
    for (const group of faults.classOf.subarray(2 * pin, 2 * pin + 2)) if (group >= 0) modelled[group] = -1;
  const { circuit, literals, isInverted } = buildModel(model, scan, modelled);
  const { engine, outcomes, patterns } = generateFor(circuit, {
    seed,
    budget: BUDGET,
    monitor,
    isSkipped: (fault) => modelled[fault] < 0,
    progress: (fraction, count) => monitor.progress(0.1 + 0.4 * fraction, `${plural(count, 'pattern')} of N1 and N2`),
  });

  const firstDetection = modelled.map((fault) => (fault < 0 ? -1 : NEVER));
  gradeBlocks({ circuit, patterns, firstDetection, nextBlock: new Int32Array(1) }, engine);
  const classes = outcomes.map((outcome, fault) => {
    if (firstDetection[fault] !== NEVER) return modelled[fault] < 0 ? FaultClass.implied : FaultClass.detected;
    return outcome === Outcome.noTest ? FaultClass.untestable : FaultClass.aborted;
  });
  const untestable = faultsWith(classes, FaultClass.untestable);
  const pins = untestable.map((fault) => modelled[fault]);
  const free = untestable.length ? new Engine(buildFreeModel(design, 'stuck', pins)) : undefined;
  untestable.forEach((fault, index) => {
    stopIfCancelled(monitor);
    if (free?.decide(index, BUDGET.conflicts) === Verdict.unsatisfiable) classes[fault] = FaultClass.undetectable;
  });
  const spelled = valuesUnder(engine, patterns, literals).map((values): LatchPattern => {
    const [ports, bits] = [values.subarray(1, 1 + design.ports.length), values.subarray(1 + design.ports.length)];
    return { network: values[0], ports, load: bits.subarray(0, bits.length / 2), unload: bits.subarray(bits.length / 2) };
  });
  return {
    patterns: spelled.sort((a, b) => a.network - b.network),
    coverage: { faults, classes, firstDetection, isPossible: new Uint8Array(classes.length), patterns: patterns.length },
    isInverted,
  };
}

/** The pins that every shifted bit passes. Either fault of one leaves the scan-out constant, which the flush shows. */
function shiftPins(model: LatchModel, scan: ScanState): number[] {
  const { design } = model;
  const [{ latches, scanOut }] = scan.registers;
  const idle = model.pulsing(-1, scan.mode);
  const pinOf = (cell: number, net: number): number[] => {
    const pins = indices(design.firstPin[cell + 1] - design.firstPin[cell]).map((index) => design.firstPin[cell] + index);
    const reading = pins.filter((pin) => design.pinNet[pin] === net && design.definitionOf(pin).direction === 'input');
    // With one net on both sides of a multiplexer, the model must tell the two pins apart.
    return reading.length === 1 ? reading : [];
  };
  const along = (reader: number, end: number): number[] =>
    idle.pathTo(end).flatMap((net, index, path) => {
      if (net >= design.netCount) return [];
      return [
        ...pinOf(index ? design.pinCell[design.driverOf(path[index - 1])] : reader, net),
        ...membersOf(design.drivers, net),
      ];
    });
  return [
    ...latches.flatMap((state) => along(design.stateCell[state], model.dataInputs(idle, state)[0])),
    ...along(scanOut, design.ports[scanOut].net),
  ];
}

/** Its literals are the network, then a value for each port, then the load and the unload of each cell. */
function buildModel(
  model: LatchModel,
  scan: ScanState,
  faults: Int32Array,
): { circuit: Circuit; literals: number[]; isInverted: number } {
  const { design } = model;
  const [{ latches, scanOut }] = scan.registers;
  const lowering = new Lowering(scan.normal, pinsWithFaults(design.pinNet.length, faults));
  const { builder } = lowering;
  const isSecond = builder.input();
  const idle = model.pulsing(-1, scan.normal);
  const driven = design.ports.map(({ direction, net }, port) => {
    const level = idle.held.get(net) ?? supplyLevelOf(design, port);
    const isDrivenInside = membersOf(design.drivers, net).some((pin) => pin !== port && idle.isDriving(pin) !== 0);
    if (direction === 'output' || (direction === 'inout' && isDrivenInside)) return -1;
    return level === undefined ? builder.input() : level ? TRUE : FALSE;
  });
  const load = indices(latches.length / 2).map(() => builder.input());
  const stored = new Int32Array(design.stateCount).fill(UNKNOWN);
  let parity = 0;
  const parities = latches.map((state) => (parity ^= (scan.links.get(state) ?? 0) & 1));
  latches.forEach((state, place) => (stored[state] = load[place >> 1] ^ parities[place]));
  const isInverted = parity ^ (model.pulsing(-1, scan.mode).sourceOf(design.ports[scanOut].net << 1) & 1);

  const viewWith = (clock: number): View => ({
    isFaulty: true,
    port: (port) => (clock >= 0 && design.ports[port].net === model.clocks[clock].net ? driven[port] ^ 1 : driven[port]),
    stored: (state) => stored[state],
    isFrozen: (state) => model.sources[state][0] !== clock,
    unknown: () => UNKNOWN,
    override: (net) => {
      const level = design.portOf(net) < 0 ? idle.held.get(net) : undefined;
      return level === undefined ? -1 : level ? TRUE : FALSE;
    },
  });
  const [before, ...pulsed] = [-1, 0, 1].map(viewWith);
  const ports = driven.map((literal, port) =>
    literal < 0 ? lowering.atPin(before, port, lowering.valueOf(before, design.ports[port].net)) : literal,
  );
  const unload = load.map((_, cell) => {
    const [first, second] = pulsed.map(
      (view, phase) => lowering.valueOf(view, design.netCount + latches[2 * cell + phase]) ^ parities[2 * cell + phase],
    );
    return builder.mux(isSecond, second, first) ^ isInverted;
  });
  for (const literal of [...ports.filter((_, port) => driven[port] < 0), ...unload]) builder.sink(literal);
  const kept = [isSecond, ...ports, ...load, ...unload];
  const { graph, faults: sites, literalOf } = lowering.finish(faults, new Int32Array(faults.length).fill(TRUE), kept);
  return { circuit: { graph, faults: sites }, literals: kept.map((each) => literalOf[each >> 1] ^ (each & 1)), isInverted };
}
