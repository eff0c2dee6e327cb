// What a plan's patterns detect, before and after the signature register has compressed the responses.
import { BUDGETS } from '../../atpg/effort.js';
import { indices } from '../../base/groups.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { randomWords, shuffle } from '../../base/random.js';
import { netName, nodePlace } from '../../netlist/source-map.js';
import { Verdict } from '../../sat/solver.js';
import { listFaults } from '../../sim/faults.js';
import { countBits, firstLaneOf, LANES, WORDS } from '../../sim/simulator.js';
import { nextSignature } from '../shared/lfsr.js';
import { Unsuitable } from '../shared/structure.js';
import type { Core } from './core.js';
import { PlanSimulator } from './plan-simulator.js';
import { terminalsOf, totalLength, type Plan } from './plan.js';

/** Faults times blocks of patterns. Beyond it, aliasing is worked out for a sample of the faults. */
const ALIASING_WORK = 8e6;
const LEAST_SAMPLE = 200;

/** The signature of the good circuit, from a cleared register. */
export function goldenSignature(core: Core, plan: Plan, width: number, monitor: Monitor): number {
  const simulator = new PlanSimulator(core, plan, monitor, { signatureWidth: width });
  const { engine, stages, responses } = simulator;
  const isKnown = (literal: number): boolean => {
    const words = engine.lanesOf(literal & ~1, 2);
    return indices(WORDS).every((word) => (words[word] | words[WORDS + word]) === -1);
  };
  let signature = 0;
  for (const { count } of simulator.blocks()) {
    if (!stages.every(isKnown)) {
      const net = terminalsOf(core, plan).observed[responses.findIndex((literal) => !isKnown(literal))];
      throw new Unsuitable(
        `${netName(core.design, net)} can be unknown, which would spoil the signature`,
        nodePlace(core.design, net),
      );
    }
    for (const row of simulator.rows(stages, count)) signature = nextSignature(signature, width, row);
  }
  return signature;
}

/** Each group is of equivalent faults, `pin << 1 | value`. */
export interface Grades {
  detected: number[][];
  /** Proved to have no test. */
  redundant: number[][];
  missed: number[][];
}

/** Both stuck-at faults on every pin of the gates of the core. */
export function gradePlan(core: Core, plan: Plan, monitor: Monitor): Grades {
  const { design } = core;
  const cells = new Set(core.gates.map((net) => design.pinCell[design.driverOf(net)]));
  // A multiplexer parts a driver from its load, so their faults are no longer equivalent.
  const parted = new Set(plan.multiplexed.map((net) => design.driverOf(net)));
  const groups = [false, true].flatMap((isParted) => {
    const { classOf, sizes } = listFaults(
      design,
      'stuck',
      (pin) => cells.has(design.pinCell[pin]) && parted.has(pin) === isParted,
    );
    const members = Array.from(sizes, (): number[] => []);
    classOf.forEach((group, fault) => members[group]?.push(fault));
    return members;
  });
  const simulator = new PlanSimulator(core, plan, monitor, { faults: Int32Array.from(groups, ([fault]) => fault) });
  const { engine } = simulator;
  const total = totalLength(plan);
  let open = Int32Array.from(groups.keys());
  for (const { time, used } of simulator.blocks()) {
    if (time % (256 * LANES) === 0) monitor.progress(0.2 + (0.2 * time) / total, 'Simulating faults');
    const masks = engine.detect(open);
    open = open.filter((_, index) => firstLaneOf(masks, index, used) < 0);
    if (!open.length) break;
  }
  const grades: Grades = { detected: [], redundant: [], missed: [] };
  const isOpen = new Set(open);
  engine.clearCube();
  groups.forEach((group, index) => {
    stopIfCancelled(monitor);
    const isRedundant = isOpen.has(index) && engine.decide(index, BUDGETS.normal.conflicts) === Verdict.unsatisfiable;
    grades[isRedundant ? 'redundant' : isOpen.has(index) ? 'missed' : 'detected'].push(group);
  });
  return grades;
}

/**
 * Of the detected faults that were `tried`, those that leave the good signature. The register is linear, so one bit of a
 * signature's error is the parity of the patterns in which a weighted sum of the responses is wrong, and the fault simulator
 * counts that. Each bit clears half of the faults that are left.
 */
export function findAliases(
  core: Core,
  plan: Plan,
  detected: number[][],
  { width, seed, monitor }: { width: number; seed: number; monitor: Monitor },
): { tried: number[][]; aliased: number[][] } {
  const total = totalLength(plan);
  const order = indices(detected.length);
  shuffle(order, randomWords(seed));
  const tried = order
    .slice(0, Math.max(LEAST_SAMPLE, Math.floor(ALIASING_WORK / Math.ceil(total / LANES))))
    .sort((a, b) => a - b)
    .map((index) => detected[index]);
  const simulator = new PlanSimulator(core, plan, monitor, {
    faults: Int32Array.from(tried, ([fault]) => fault),
    signatureWidth: width,
  });
  const taps = indices(width).reduce((mask, stage) => mask | ((nextSignature(2 ** stage, width, 0) & 1) << stage), 0);
  const weights = new Uint32Array(total);
  let open = Int32Array.from(tried.keys());
  for (let bit = 0; bit < width && open.length; bit++) {
    monitor.progress(0.7 - 0.3 / 2 ** bit, 'Looking for aliased faults');
    // The stages whose errors at each time end up in this bit: the register, run backwards.
    for (let time = total - 1, weight = 2 ** bit; time >= 0; time--) {
      weights[time] = weight;
      weight = (weight >>> 1) ^ (weight & 1 ? taps : 0);
    }
    const parities = new Int32Array(open.length);
    for (const { used } of simulator.blocks(weights)) {
      const masks = simulator.engine.detect(open);
      for (let at = 0; at < masks.length; at++) parities[Math.floor(at / WORDS)] ^= masks[at] & used[at % WORDS];
    }
    open = open.filter((_, index) => countBits(parities[index]) % 2 === 0);
  }
  return { tried, aliased: Array.from(open, (index) => tried[index]) };
}
