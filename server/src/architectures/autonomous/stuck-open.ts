// Stuck-open transistors of static CMOS gates. The output of a gate with one floats for some inputs, and keeps its last value.
import { X } from '../../base/logic.js';
import type { Monitor } from '../../base/monitor.js';
import { WORDS } from '../../sim/simulator.js';
import type { Core } from './core.js';
import { PlanSimulator } from './plan-simulator.js';
import type { Plan } from './plan.js';

interface StuckOpenCounts {
  faults: number;
  /** By the patterns in their order, from unknown outputs; and with each output charged and discharged after each pattern. */
  detected: number;
  detectedWithCharging: number;
  /** Gates that are not an AND, OR, NAND, NOR, buffer or inverter, whose transistors are not known. */
  gatesLeftOut: number;
}

/** One transistor, or all those in series, which cannot be told apart. */
interface Open {
  count: number;
  /** The stuck-at fault that it equals while the output floats at the wrong value. */
  fault: number;
  /** The gate's nets, the value that decides it, and the input that alone has that value while it floats; or -1 for none. */
  inputs: number[];
  controlling: number;
  only: number;
}

/** Of an AND, OR or buffer, the first stage is modelled. */
export function gradeStuckOpen(core: Core, plan: Plan, monitor: Monitor): StuckOpenCounts {
  const perGate = core.gates.map((net) => opensOf(core, net));
  const opens = perGate.flatMap((each) => each ?? []);
  const nets = [...new Set(opens.flatMap(({ inputs }) => inputs))];
  const simulator = new PlanSimulator(core, plan, monitor, { faults: Int32Array.from(opens, ({ fault }) => fault), nets });
  const { engine } = simulator;
  const literalOf = new Map(nets.map((net, index) => [net, simulator.nets[index]]));
  // By open: whether the last pattern left the value that is wrong when the output floats, and what has been detected.
  const [isCharged, isDetected, isStuckDetected] = [0, 1, 2].map(() => new Uint8Array(opens.length));
  let left = Int32Array.from(opens.keys());
  for (const { count, used } of simulator.blocks()) {
    const masks = engine.detect(left);
    left = left.filter((index, place) => {
      const { inputs, controlling, only } = opens[index];
      const lanes = inputs.map((net) => engine.lanesOf((literalOf.get(net) ?? 0) ^ 1 ^ controlling, 1));
      for (let word = 0; 32 * word < count; word++) {
        const others = lanes.reduce((any, words, input) => (input === only ? any : any | words[word]), 0);
        const floats = only < 0 ? ~others : lanes[only][word] & ~others;
        const charges = only < 0 ? others : ~(others | lanes[only][word]);
        // A sum carries through each run of floating patterns that starts just after a charging one.
        const wrong = floats & ~(floats + (floats & ((charges << 1) | isCharged[index])));
        const seen = masks[place * WORDS + word] & used[word];
        isCharged[index] = ((charges | wrong) >>> (Math.min(32, count - 32 * word) - 1)) & 1;
        if (seen) isStuckDetected[index] = 1;
        if (seen & wrong) isDetected[index] = 1;
      }
      return !isDetected[index];
    });
    if (!left.length) break;
  }
  const sum = (marks?: Uint8Array): number => opens.reduce((total, { count }, index) => total + count * (marks?.[index] ?? 1), 0);
  return {
    faults: sum(),
    detected: sum(isDetected),
    detectedWithCharging: sum(isStuckDetected),
    gatesLeftOut: perGate.filter((each) => !each).length,
  };
}

function opensOf({ design }: Core, net: number): Open[] | undefined {
  const driver = design.driverOf(net);
  const output = driver < 0 ? undefined : design.definitionOf(driver).function;
  if (!output?.variables.length || design.typeOfPin(driver).origin === 'wiring') return [];
  const first = design.firstPin[design.pinCell[driver]];
  const inputs = output.variables.map((variable) => design.pinNet[first + variable]);
  for (const controlling of [0, 1]) {
    const [decided, ...others] = output.variables.map((variable) => output.given({ [variable]: controlling }).value);
    if (decided === X || others.some((value) => value !== decided)) continue;
    const parallel = output.variables.map((variable, only) => ({
      count: 1,
      fault: ((first + variable) << 1) | (1 - controlling),
      only,
    }));
    const series = { count: inputs.length, fault: (driver << 1) | decided, only: -1 };
    return [...parallel, series].map((open) => ({ ...open, inputs, controlling }));
  }
  return undefined;
}
