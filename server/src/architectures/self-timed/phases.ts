// A test has one pulse of the scan clock: the stages of one mode pin launch, and the others capture through their lines.
// The test model has no delays, so there it is two cycles with the lines cut, and the mode pins say who is clocked in each.
import { dropInReverse } from '../../atpg/compact.js';
import type { Budget } from '../../atpg/effort.js';
import { Engine } from '../../atpg/engine.js';
import { Filler } from '../../atpg/fill.js';
import { generatePatterns, Outcome, rankFaults, type Generation } from '../../atpg/generate.js';
import { reachable } from '../../base/graph.js';
import type { Bit } from '../../base/logic.js';
import type { Monitor } from '../../base/monitor.js';
import { netName } from '../../netlist/source-map.js';
import type { Protocol } from '../../scan/capture/protocol.js';
import type { TestModel } from '../../scan/capture/test-model.js';
import { FALSE, FIRST_INPUT, TRUE } from '../../sim/gate-graph.js';
import type { Pattern } from '../../sim/simulator.js';
import type { Pipeline } from './pipeline.js';
import type { StageTiming } from './stage-timing.js';

/** Every port, pulse and comparison is an input of this model, so that each phase can tie them as it needs. */
export const TWO_CYCLES: Protocol = {
  faultModel: 'transition',
  launch: 'capture',
  depth: 1,
  holdsInputs: false,
  isExternal: true,
};

/** The constants that cut each line just before its multiplexer. */
export function lineCuts({ design, stages, mission }: Pipeline): Record<string, Bit> {
  const nets = stages.map(({ line }) => line[1]).filter((net) => design.portOf(net) < 0);
  return Object.fromEntries(nets.map((net) => [netName(design, net), (mission.sourceOf(net << 1) & 1) as Bit]));
}

/**
 * By phase: the flip-flops whose capture is compared. One that reads any stage but its own and the one before is not, since
 * that stage may be clocked while its data is on the way.
 */
export function comparedStates({ stages, pipeline: { model, design } }: StageTiming): Set<number>[] {
  const compared = [new Set<number>(), new Set<number>()];
  for (const { stage, phase } of stages) {
    const safe = new Set([...stage.states, ...(stage.previous?.states ?? [])]);
    const others = model.flipFlops().flatMap((state) => (safe.has(state) ? [] : design.netCount + state));
    const isRaced = reachable(model.setup.capture.fanout, others);
    for (const state of stage.states) if (!model.dataInputsOf(state).some((node) => isRaced[node])) compared[phase].add(state);
  }
  return compared;
}

/** By input of the model: the literal that a phase gives it, which is its own if the pattern is free to choose. */
export function tiesOf(pipeline: Pipeline, { inputs }: TestModel, phase: number, compared: Set<number>): Int32Array {
  const { design, model, marking } = pipeline;
  const levels = [phase, 1 - phase].map((pin) => {
    const resets = model.setup.resets.map(({ net, value }) => [net, value] as const);
    return new Map([...resets, ...pipeline.levels(pin ? [0, 1] : [1, 0]), [pipeline.netOf(marking.pulse), 0]]);
  });
  const first = new Map<number, number>();
  return Int32Array.from(inputs, ({ kind, index, cycle }, input) => {
    const own = (FIRST_INPUT + input) << 1;
    if (kind === 'state') return own;
    if (kind !== 'port') return kind === 'pulse' || (kind === 'measure state' && compared.has(index)) ? TRUE : FALSE;
    const level = levels[cycle].get(design.ports[index].net);
    if (!cycle) first.set(index, own);
    // The tester cannot change an input between the two edges.
    return level === undefined ? (first.get(index) ?? own) : level ? TRUE : FALSE;
  });
}

/** Patterns for some classes of faults, with the ties filled in. `aborted` are those that the search gave up on. */
export function generateTied(
  model: TestModel,
  ties: Int32Array,
  targets: Int32Array,
  { budget, seed, monitor }: { budget: Budget; seed: number; monitor: Monitor },
): { patterns: Pattern[]; aborted: Int32Array } {
  const { graph, faults } = model.circuit;
  const tie = (literal: number): number => {
    const input = (literal >> 1) - FIRST_INPUT;
    return input >= 0 && input < ties.length ? ties[input] ^ (literal & 1) : literal;
  };
  const outcomes = new Uint8Array(faults.condition.length).fill(Outcome.skipped);
  for (const fault of targets) outcomes[fault] = Outcome.open;
  const generation: Generation = {
    engine: new Engine({
      graph: { ...graph, fanin: graph.fanin.map(tie) },
      faults: { ...faults, condition: faults.condition.map(tie) },
    }),
    filler: new Filler(model, 'random', seed),
    budget,
    outcomes,
    detections: 1,
    carryOn: () => !monitor.isCancelled(),
  };
  const generated = generatePatterns(generation, rankFaults(generation, seed, model.usual));
  const detected = targets.filter((fault) => outcomes[fault] === Outcome.detected);
  const patterns = dropInReverse(generation, generated, detected).map((pattern) =>
    Uint8Array.from(ties, (literal) => (literal <= FALSE ? Number(literal === TRUE) : pattern[(literal >> 1) - FIRST_INPUT])),
  );
  return { patterns, aborted: targets.filter((fault) => outcomes[fault] === Outcome.aborted) };
}
