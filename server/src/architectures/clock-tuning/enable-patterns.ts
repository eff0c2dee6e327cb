// Patterns after which a cell that shifts, because its scan enable falls late, differs from one that captures.
import { Filler } from '../../atpg/fill.js';
import type { Session } from '../../atpg/session.js';
import { indices } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { cellPlace, stateName } from '../../netlist/source-map.js';
import { Verdict } from '../../sat/solver.js';
import type { Extension } from '../../scan/capture/test-model.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { shiftOutputPin } from '../../scan/stitch.js';
import { nextSignature } from '../shared/lfsr.js';
import { Unsuitable } from '../shared/structure.js';
import type { EnablePlan, ScanCell } from './enable-plan.js';

interface CalibrationPattern {
  round: number;
  /** By port: what is driven at capture, or X for an output. */
  ports: Uint8Array;
  /** By chain, first bit first. The last shift is the launch. */
  loads: number[][];
  /** By chain and position: what each cell of the round captures, as a bit of the chain. */
  response: number[][];
  /** By register: the state from which a good response leads to zero. This is how the reference signature is given. */
  seeds: number[];
}

export interface Calibration {
  patterns: CalibrationPattern[];
  /** Cells that are proved to capture what they would shift, and cells for which the search gave up. */
  undetectable: ScanCell[];
  aborted: ScanCell[];
  /** The shifts from one capture to the next, and how many of the first are compacted. */
  shifts: number;
  unload: number;
}

const CONFLICTS = 20_000;
/** For adding one more cell to a pattern, which another pattern can always do instead. */
const MERGE_CONFLICTS = 50;

/** For each cell in the order of the chains: that what it captures is not what it would shift. */
export function lateGoals({ design, scan }: ScanModel, { chains }: EnablePlan): Extension {
  return (cycles) => ({
    goals: chains.flat().map(({ state, chain, position, isInverted }) => {
      const { builder } = cycles;
      const before = position ? chains[chain][position - 1] : undefined;
      const source = before ? design.netCount + before.state : design.ports[scan.chains[chain].scanIn].net;
      const shifted = cycles.valueOf(1, source) ^ Number(isInverted !== (before?.isInverted ?? false));
      const captured = builder.logic(design.elementOf(state).next.logic, (variable) =>
        cycles.valueOf(1, design.nodeOf(design.stateCell[state], variable)),
      );
      return builder.and(cycles.captures(state), builder.xor(shifted, captured));
    }),
  });
}

/** The session is for one capture, with `lateGoals`. Its loaded state is the one after the launch. */
export function calibrationPatterns(
  session: Session,
  plan: EnablePlan,
  { width, seed, monitor }: { width: number; seed: number; monitor: Monitor },
): Calibration {
  const { engine, model, scan } = session;
  const { design, setup } = scan;
  const [{ ports, pulses }] = model.cycles;
  const goalOf = new Map(plan.chains.flat().map((cell, index) => [cell, model.extra.goals[index]]));
  // The launch is a shift, so the resets stay off; and every clock pulses.
  const always = [...pulses, ...setup.resets.map(({ net, value }) => ports[design.portOf(net)] ^ value ^ 1)];
  const unload = plan.clusters.reduce((most, { runs }) => Math.max(most, ...runs.map((run) => run.length)), 0);
  const shifts = plan.chains.reduce((most, chain) => Math.max(most, chain.length), unload + 1 + plan.registers * width);
  const result: Calibration = { patterns: [], undetectable: [], aborted: [], shifts, unload };
  const filler = new Filler(model, 'random', seed);
  const begin = (): void => {
    engine.clearCube();
    if (engine.satisfy(always, CONFLICTS, { keeps: true }) !== Verdict.satisfiable)
      throw new Unsuitable('Calibration needs all clocks to pulse together, with the resets off');
  };
  for (let round = 0; round < plan.rounds; round++) {
    const cells = plan.clusters.flatMap((cluster) => (cluster.round === round ? cluster.cells : []));
    begin();
    let open = cells.filter((cell) => {
      stopIfCancelled(monitor);
      const verdict = engine.satisfy([goalOf.get(cell)!], CONFLICTS);
      if (verdict !== Verdict.satisfiable) result[verdict === Verdict.unsatisfiable ? 'undetectable' : 'aborted'].push(cell);
      return verdict === Verdict.satisfiable;
    });
    const first = result.patterns.length;
    while (open.length) {
      stopIfCancelled(monitor);
      monitor.progress(0.2 + (0.6 * (round + 1 - open.length / cells.length)) / plan.rounds, `Patterns for round ${round + 1}`);
      begin();
      const goals = open.map((cell) => goalOf.get(cell)!);
      goals.forEach((goal, index) => engine.satisfy([goal], index ? MERGE_CONFLICTS : CONFLICTS, { keeps: true }));
      filler.load(engine, engine.cube());
      engine.simulate();
      const met = engine.read(goals, 0);
      if (met.includes(1)) result.patterns.push(readPattern(session, cells, round, shifts));
      // The first goal had the cube to itself, so if it is missed now it always will be.
      if (met[0] !== 1) result.aborted.push(open[0]);
      open = open.filter((_, index) => index > 0 && met[index] !== 1);
    }
    const own = result.patterns.slice(first);
    own.forEach(
      (pattern, index) => (pattern.seeds = seedsFor(scan, plan, pattern, own[(index + 1) % own.length], unload, width)),
    );
  }
  return result;
}

/** The pin from which a run is compacted, and whether it shows the opposite of the chain's bit. */
export function tailOf(model: ScanModel, run: readonly ScanCell[]): { pin: number; isInverted: boolean } {
  const { state, isInverted } = run[run.length - 1];
  const pin = shiftOutputPin(model, state);
  return { pin, isInverted: isInverted !== ((model.setup.shift.sourceOf(model.design.pinNet[pin] << 1) & 1) === 1) };
}

function readPattern({ engine, model, scan }: Session, cells: ScanCell[], round: number, shifts: number): CalibrationPattern {
  const { design } = scan;
  const [inputs, outputs] = [engine.patternAt(0), engine.read(model.outputLiterals, 0)];
  const response = model.chains.map((): number[] => []);
  for (const { state, chain, position, isInverted } of cells) {
    const value = outputs[model.chains[chain][position].output];
    if (value === X)
      throw new Unsuitable(
        `${stateName(design, state)} captures an unknown value, which would spoil a signature. Block its source first`,
        cellPlace(design, design.stateCell[state]),
      );
    response[chain][position] = value ^ Number(isInverted);
  }
  const { ports } = model.cycles[0];
  const driven = engine.read(
    ports.map((literal) => Math.max(0, literal)),
    0,
  );
  return {
    round,
    ports: driven.map((value, port) => (ports[port] < 0 ? X : value)),
    loads: model.chains.map((bits) =>
      indices(shifts).map((shift) => {
        const bit = bits.at(shifts - 1 - shift);
        return bit ? inputs[bit.input] ^ Number(bit.isInverted) : 0;
      }),
    ),
    response,
    seeds: [],
  };
}

/** A response leaves while the round's next pattern comes in. Each register is run backwards over it from zero. */
function seedsFor(
  model: ScanModel,
  { clusters, registers }: EnablePlan,
  { round, response }: CalibrationPattern,
  { loads }: CalibrationPattern,
  unload: number,
  width: number,
): number[] {
  const seeds = new Array<number>(registers).fill(0);
  for (const { runs, register } of clusters.filter((cluster) => cluster.round === round)) {
    const inversions = runs.map((run) => Number(tailOf(model, run).isInverted));
    for (let shift = unload - 1; shift >= 0; shift--) {
      const inputs = runs.reduce((word, run, index) => {
        const { chain, position } = run[run.length - 1];
        const bit = shift <= position ? response[chain][position - shift] : loads[chain][shift - position - 1];
        return word | ((bit ^ inversions[index]) << index);
      }, 0);
      const lower = (seeds[register] ^ inputs) >>> 1;
      seeds[register] = nextSignature(lower, width, inputs) === seeds[register] ? lower : lower + 2 ** (width - 1);
    }
  }
  return seeds;
}
