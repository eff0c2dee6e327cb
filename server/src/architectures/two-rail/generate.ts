// From all nets at 0 every net can only rise, and from all at 1 only fall. So a delay test is one vector, and needs one frame.
import { Filler } from '../../atpg/fill.js';
import { asApplied, type Wiring } from '../../atpg/rewire.js';
import type { Session } from '../../atpg/session.js';
import { cached, indices } from '../../base/groups.js';
import type { Bit } from '../../base/logic.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import type { TimedCircuit } from '../../delay/shared/circuit.js';
import type { Path } from '../../delay/shared/path-search.js';
import { Verdict } from '../../sat/solver.js';
import type { Extension } from '../../scan/capture/test-model.js';
import { shiftOutputPin } from '../../scan/stitch.js';
import { FALSE, TRUE } from '../../sim/gate-graph.js';
import type { Gate } from '../../sim/gate.js';
import { gradeBlocks, loadBlock, NEVER } from '../../sim/grading.js';
import { firstLaneOf, LANES, WORDS, type Pattern } from '../../sim/simulator.js';
import type { RailPairs } from './rails.js';

/** Every net is forced to `from`, and then goes to what the pattern gives it. */
export interface RailTest {
  from: Bit;
  pattern: Pattern;
}

/** The first test that detects a fault, or why there is none. */
export type Outcome = number | 'untestable' | 'aborted';

export interface RailTests {
  tests: RailTest[];
  /** In the order of the faults. */
  outcomes: Outcome[];
}

export interface Search {
  session: Session;
  wiring: Wiring;
  conflicts: number;
  seed: number;
  monitor: Monitor;
}

/** Resets stay off and only rails are observed. Unless they are `free`, each false rail is the opposite of its true one. */
export function railWiring({ model, scan }: Session, pairs: RailPairs, { free }: { free: boolean }): Wiring {
  const { design, setup } = scan;
  const columns = new Map(model.inputs.map(({ kind, index }, input) => [`${kind} ${index}`, input]));
  const held = new Map<number, Bit>();
  model.inputs.forEach(({ kind, index }, input) => {
    const level =
      kind === 'pulse' ? 1 : kind === 'port' ? setup.resets.find(({ net }) => net === design.ports[index].net)?.value : undefined;
    if (level !== undefined) held.set(input, level);
  });
  const tied = new Map<number, number>();
  const tie = (kind: string, pair: number[], inverted: number): void => {
    const [one, other] = pair.map((index) => columns.get(`${kind} ${index}`));
    if (!free && one !== undefined && other !== undefined) tied.set(other, one * 2 + inverted);
  };
  const senseOf = (state: number): number | undefined =>
    design.definitionOf(shiftOutputPin(scan, state)).function?.free.senses[0];
  for (const pair of pairs.inputs) tie('port', pair, 1);
  for (const pair of pairs.flipFlops) tie('state', pair, Number(senseOf(pair[0]) === senseOf(pair[1])));
  const rails = new Set(pairs.outputs.flat());
  return {
    held,
    tied,
    observed: model.outputs.flatMap(({ kind, index }, output) => (kind === 'state' || rails.has(index) ? [[output]] : [])),
  };
}

/** Adds, under `path<i>`, what the second vector must satisfy: the source's new value, and side inputs that leave each gate to the path. */
export function pathConditions(circuit: TimedCircuit, paths: Path[]): Extension {
  const { fanin, edgeGate, designNode } = circuit;
  return (cycles) => {
    const { builder } = cycles;
    const valueAt = (edge: number): number => cycles.valueOf(1, designNode[fanin.items[edge]]);
    const known = new Map<number, number>();
    const passes = (edge: number): number => {
      const { logic, variables } = (circuit.gates[edgeGate[edge]] as Gate).cellFunction;
      const edgeOf = (variable: number): number => fanin.start[edgeGate[edge]] + variables.indexOf(variable);
      const [low, high] = [FALSE, TRUE].map((level) =>
        builder.logic(logic, (variable) => (edgeOf(variable) === edge ? level : valueAt(edgeOf(variable)))),
      );
      return builder.xor(low, high);
    };
    const conditions = paths.map(({ steps }) => [
      valueAt(steps[0] >> 2) ^ ((steps[0] >> 1) & 1),
      ...steps.map((step) => cached(known, step >> 2, () => passes(step >> 2))).filter((literal) => literal !== TRUE),
    ]);
    return Object.fromEntries(conditions.map((literals, path) => [`path${path}`, literals]));
  };
}

/** The level that a path's rails start from. */
export function startOf({ steps }: Path): Bit {
  return (steps[steps.length - 1] >> 1) & 1 ? 1 : 0;
}

/** Robust tests, as many paths to a vector as fit. The session must have been opened with `pathConditions`. */
export function testPaths({ session, wiring, conflicts, seed, monitor }: Search, paths: Path[]): RailTests {
  const { engine, model } = session;
  const conditionsOf = (path: number): number[] => model.extra[`path${path}`];
  const mayFit = (path: number): boolean => {
    const { mark } = engine;
    const fits = engine.assume(conditionsOf(path));
    engine.undo(mark);
    return fits;
  };
  const outcomes = paths.map((): Outcome => 'aborted');
  const filler = new Filler(model, 'random', seed);
  const tests: RailTest[] = [];
  for (const from of [0, 1] as const) {
    const all = indices(paths.length).filter((path) => startOf(paths[path]) === from);
    const patterns: Pattern[] = [];
    for (let open = all; open.length;) {
      stopIfCancelled(monitor);
      monitor.progress((from + 1 - open.length / all.length) / 2, 'Testing paths');
      const [first, ...rest] = open;
      open = rest;
      engine.clearCube();
      const verdict = mayFit(first) ? engine.satisfy(conditionsOf(first), conflicts, { keeps: true }) : Verdict.unsatisfiable;
      if (verdict === Verdict.unsatisfiable) outcomes[first] = 'untestable';
      if (verdict !== Verdict.satisfiable) continue;
      open = rest.filter(
        (path) => !mayFit(path) || engine.satisfy(conditionsOf(path), 100, { keeps: true }) !== Verdict.satisfiable,
      );
      filler.load(engine, engine.cube());
      patterns.push(asApplied(engine.patternAt(0), wiring));
    }
    // No path counts as tested on the search's word.
    for (let first = 0; first < patterns.length; first += LANES) {
      const used = loadBlock(engine, patterns, first / LANES);
      engine.simulate();
      for (const path of all.filter((each) => outcomes[each] === 'aborted')) {
        const mask = new Int32Array(WORDS).fill(-1);
        for (const literal of conditionsOf(path)) engine.lanesOf(literal, 1).forEach((word, index) => (mask[index] &= word));
        const lane = firstLaneOf(mask, 0, used);
        if (lane >= 0) outcomes[path] = tests.length + first + lane;
      }
    }
    for (const pattern of patterns) tests.push({ from, pattern });
  }
  return { tests, outcomes };
}

/** A pin that is slow to leave the forced value is, at the capture, stuck at it. `faults` are `pin << 1 | value`. */
export function testTransitions({ session, wiring, conflicts, seed, monitor }: Search, faults: number[]): RailTests {
  const { engine, model } = session;
  const { classOf } = session.faults;
  const { siteStart } = model.circuit.faults;
  const tests: RailTest[] = [];
  const outcomes = new Map<number, Outcome>();
  for (const from of [0, 1] as const) {
    const only = Int32Array.from(new Set(faults.flatMap((fault) => ((fault & 1) === from ? classOf[fault] : []))));
    const patterns = session.generate({ seed, fill: 'random', detections: 1, only }).map((pattern) => asApplied(pattern, wiring));
    stopIfCancelled(monitor);
    const firstDetection = new Int32Array(engine.faultCount).fill(-1);
    for (const fault of only) firstDetection[fault] = NEVER;
    gradeBlocks({ circuit: model.circuit, patterns, firstDetection, nextBlock: new Int32Array(1) }, engine);
    engine.clearCube();
    const hasNoTest = (fault: number): boolean =>
      siteStart[fault] < siteStart[fault + 1] && engine.decide(fault, conflicts) === Verdict.unsatisfiable;
    for (const fault of only) {
      stopIfCancelled(monitor);
      const first = firstDetection[fault];
      outcomes.set(fault * 2 + from, first !== NEVER ? tests.length + first : hasNoTest(fault) ? 'untestable' : 'aborted');
    }
    for (const pattern of patterns) tests.push({ from, pattern });
  }
  return { tests, outcomes: faults.map((fault) => outcomes.get(classOf[fault] * 2 + (fault & 1)) ?? 'aborted') };
}
