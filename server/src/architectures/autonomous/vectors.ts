// The patterns of a plan without multiplexers, spelled out for a tester.
import { UNWATCHED } from '../../base/monitor.js';
import { netName } from '../../netlist/source-map.js';
import { PortProgram } from '../shared/port-program.js';
import type { Core } from './core.js';
import { spellPlan } from './plan-file.js';
import { PlanSimulator } from './plan-simulator.js';
import type { Plan } from './plan.js';

/** JSON: the plan, and for each pattern a string of its inputs, a space and its outputs. */
export function* writeVectors(core: Core, plan: Plan): Generator<string> {
  const [inputs, outputs] = [core.inputs, core.outputs].map((nets) => nets.map((net) => netName(core.design, net)));
  const design = core.design.scopes[0].template.name;
  const head = JSON.stringify(
    { version: 1, architecture: 'autonomous', design, ...spellPlan(core, plan), inputs, outputs },
    undefined,
    1,
  );
  let separator = `${head.slice(0, -2)},\n "vectors": [\n`;
  for (const vector of vectorsOf(core, plan)) {
    yield `${separator}  "${vector.map((values) => Array.from(values, (value) => '01X'[value]).join('')).join(' ')}"`;
    separator = ',\n';
  }
  yield '\n ]\n}\n';
}

/** For logic whose inputs and outputs are all ports. */
export function vectorProgram(core: Core, plan: Plan): PortProgram {
  const { design } = core;
  const program = new PortProgram(design);
  for (const [inputs, outputs] of vectorsOf(core, plan)) {
    core.inputs.forEach((net, index) => program.drive(design.driverOf(net), inputs[index]));
    program.settle();
    [...core.readers.values()].forEach((port, index) => program.expect(port, outputs[index]));
    program.endCycle();
  }
  return program;
}

function* vectorsOf(core: Core, plan: Plan): Generator<Uint8Array[]> {
  const simulator = new PlanSimulator(core, plan, UNWATCHED, { nets: core.inputs });
  for (const { count } of simulator.blocks())
    for (let lane = 0; lane < count; lane++)
      yield [simulator.nets, simulator.responses].map((literals) => simulator.engine.read(literals, lane));
}
