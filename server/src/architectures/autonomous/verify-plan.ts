import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { netName, nodePlace } from '../../netlist/source-map.js';
import { Verdict } from '../../sat/solver.js';
import { hasLane } from '../../sim/simulator.js';
import { Unsuitable } from '../shared/structure.js';
import type { Core } from './core.js';
import { PlanSimulator } from './plan-simulator.js';
import { piecesOf, terminalsOf, type Plan } from './plan.js';

export const WIDEST_PIECE = 20;
const CONFLICTS = 20_000;

/** Throws `Unsuitable` unless each piece gets every combination that its inputs can take, while its output is observed. */
export function verifyPlan(core: Core, plan: Plan, monitor: Monitor): void {
  const { design } = core;
  const refuse = (net: number, why: string): never => {
    throw new Unsuitable(`The plan does not exhaust the piece of ${netName(design, net)}: ${why}`, nodePlace(design, net));
  };
  const pieces = piecesOf(core, [...plan.multiplexed, ...plan.sensitised]);
  for (const { output, support } of pieces)
    if (support.length > WIDEST_PIECE) refuse(output, `it has ${support.length} inputs, and ${WIDEST_PIECE} is the most`);
  const nets = [...new Set(pieces.flatMap(({ support }) => support))];
  const isObserved = new Set(terminalsOf(core, plan).observed);
  // An output is observed in the patterns that detect one of its two stuck-at faults.
  const faults = Int32Array.from(pieces.flatMap(({ output }) => [0, 1].map((value) => (design.driverOf(output) << 1) | value)));
  const simulator = new PlanSimulator(core, plan, monitor, { faults, nets });
  const { engine } = simulator;
  const literalOf = new Map(nets.map((net, index) => [net, simulator.nets[index]]));
  for (const [index, { output, support }] of pieces.entries()) {
    monitor.progress(0.05 + (0.1 * index) / pieces.length, 'Verifying the plan');
    const literals = support.map((net) => literalOf.get(net) ?? 0);
    const isApplied = new Uint8Array(2 ** support.length);
    let missing = isApplied.length;
    for (const { count } of simulator.blocks()) {
      const masks = isObserved.has(output) ? undefined : engine.detect(Int32Array.of(2 * index, 2 * index + 1));
      simulator.rows(literals, count).forEach((row, lane) => {
        if (isApplied[row] || (masks && !hasLane(masks, 0, lane) && !hasLane(masks, 1, lane))) return;
        isApplied[row] = 1;
        missing--;
      });
      if (!missing) break;
    }
    for (let row = isApplied.indexOf(0); row >= 0; row = isApplied.indexOf(0, row + 1)) {
      stopIfCancelled(monitor);
      engine.clearCube();
      const verdict = engine.satisfy(
        literals.map((literal, bit) => literal ^ 1 ^ ((row >> bit) & 1)),
        CONFLICTS,
      );
      if (verdict === Verdict.unsatisfiable) continue;
      const values = support.map((net, bit) => `${netName(design, net)} = ${(row >> bit) & 1}`).join(', ');
      const doubt = verdict === Verdict.undecided ? ', and that could not be proved impossible' : '';
      refuse(output, `it never gets ${values} while it is observed${doubt}`);
    }
  }
}
