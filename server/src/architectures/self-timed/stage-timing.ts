import { indices, membersOf } from '../../base/groups.js';
import { TimedCircuit } from '../../delay/shared/circuit.js';
import { pathBounds, type PathBounds } from '../../delay/shared/path-bounds.js';
import type { Library } from '../../netlist/library/library.js';
import { LATE, RISE } from '../../timing/arcs.js';
import { Timing, type TimingInputs } from '../../timing/timing.js';
import type { Pipeline } from './pipeline.js';
import { clockPinOf, type Stage } from './stages.js';

/** A stage that has one before it, with the logic between the two. Times are in ns. */
export interface TimedStage {
  stage: Stage;
  /** The mode pin that is 1 while this stage captures. */
  phase: number;
  /** From the previous stage's clock to this one's, at the mission tap. */
  line: number;
  /** The longest path from the previous stage, with clock-to-Q and setup, and the flip-flop that it ends at. */
  logic: number;
  slowest: number;
  /** The shortest path, less the hold time. */
  holdSlack: number;
  /** As indices in the circuit. */
  endpoints: number[];
}

/** The delay lines of a pipeline, and the logic that each must outlast. */
export class StageTiming {
  readonly circuit: TimedCircuit;
  readonly stages: TimedStage[];
  /** By pin: when the rising edge of a mission pulse gets there. */
  readonly arrival: (pin: number) => number;

  constructor(
    readonly pipeline: Pipeline,
    private readonly library: Library,
    private readonly inputs: Pick<TimingInputs, 'sdf' | 'model'>,
  ) {
    const timing = this.timingAt(0);
    const circuit = (this.circuit = new TimedCircuit(timing));
    const { design } = pipeline;
    this.arrival = this.pulseArrivals(timing);
    const endpointOf = new Map(circuit.endpoints.map(({ state }, index) => [state, index]));
    this.stages = pipeline.stages.flatMap((stage, index) => {
      if (!stage.previous) return [];
      const endpoints = stage.states.flatMap((state) => endpointOf.get(state) ?? []);
      const timed = { stage, endpoints, phase: 1 - pipeline.modePins[index], line: lineDelay(timing, stage, this.arrival) };
      const { head } = pathBounds(this.viewOf(timed), 'longest');
      let [logic, slowest, holdSlack] = [0, stage.states[0], Infinity];
      for (const { node, state } of endpoints.map((endpoint) => circuit.endpoints[endpoint])) {
        const length = Math.max(head[node * 2], head[node * 2 + 1]);
        if (length > logic) [logic, slowest] = [length, state];
        for (const edge of length > -Infinity ? indices(circuit.fanin.start[node + 1] - circuit.fanin.start[node]) : []) {
          const pin = circuit.edgePin[circuit.fanin.start[node] + edge];
          const isData = pin >= 0 && pipeline.model.dataInputsOf(state).includes(design.pinNet[pin]);
          for (const vertex of isData ? [pin * 2, pin * 2 + 1] : [])
            holdSlack = Math.min(holdSlack, timing.hold.endSlack.get(vertex)?.slack ?? Infinity);
        }
      }
      return { ...timed, logic, slowest, holdSlack };
    });
  }

  /** By stage: its line at a tap setting. */
  linesAt(tap: number): number[] {
    const timing = tap ? this.timingAt(tap) : this.circuit.timing;
    const arrival = this.pulseArrivals(timing);
    return this.stages.map(({ stage }) => lineDelay(timing, stage, arrival));
  }

  /** The circuit with only the paths from the previous stage to this one. */
  viewOf({ stage, endpoints }: Pick<TimedStage, 'stage' | 'endpoints'>): TimedCircuit {
    const { circuit } = this;
    const { design, fanin } = circuit;
    const launching = new Set(stage.previous?.states.map((state) => circuit.nodeOf[design.netCount + state]));
    const isPossible = circuit.isPossible.slice().fill(0, fanin.start[circuit.firstEndpoint] * 4);
    for (const endpoint of endpoints) {
      const [from, to] = [0, 1].map((step) => fanin.start[circuit.endpoints[endpoint].node + step] * 4);
      isPossible.set(circuit.isPossible.subarray(from, to), from);
    }
    const launches = circuit.launches.map((isLaunching, source) => Number(isLaunching && launching.has(source)));
    return Object.assign(Object.create(circuit) as TimedCircuit, { launches, isPossible });
  }

  /** For each of some transition faults: what its longest path leaves of a stage's line. Infinity if none passes it. */
  marginsOf(timed: TimedStage, faults: Int32Array): Float64Array {
    const view = this.viewOf(timed);
    const bounds = pathBounds(view, 'longest');
    return Float64Array.from(faults, (fault) => timed.line - longestThrough(view, bounds, fault));
  }

  private timingAt(tap: number): Timing {
    const { pipeline } = this;
    return new Timing(pipeline.model, this.library, { ...this.inputs, constants: pipeline.levels([0, 0], tap) });
  }

  private pulseArrivals({ graph, design }: Timing): (pin: number) => number {
    const times = new Float64Array(design.pinNet.length * 2).fill(-Infinity);
    times[design.portOf(this.pipeline.netOf(this.pipeline.marking.pulse)) * 2 + RISE] = 0;
    graph.edgeDelays(LATE).forEach((delay, edge) => {
      times[graph.to[edge]] = Math.max(times[graph.to[edge]], times[graph.from[edge]] + delay);
    });
    return (pin) => Math.max(times[pin * 2], times[pin * 2 + 1]);
  }
}

/** From the last flip-flop that launches to the first that captures. */
function lineDelay({ design }: Timing, { states, previous }: Stage, arrival: (pin: number) => number): number {
  const timeOf = (state: number): number => arrival(clockPinOf(design, state));
  const launch = (previous?.states ?? []).reduce((latest, state) => Math.max(latest, timeOf(state)), 0);
  return states.reduce((earliest, state) => Math.min(earliest, timeOf(state)), Infinity) - launch;
}

function longestThrough(circuit: TimedCircuit, { head, tail }: PathBounds, fault: number): number {
  const [pin, direction] = [fault >> 1, fault & 1];
  const node = circuit.nodeOf[circuit.design.pinNet[pin]];
  if (node < 0) return -Infinity;
  let rest = circuit.nodeDrivenBy(pin) >= 0 ? tail[node * 2 + direction] : -Infinity;
  for (const edge of membersOf(circuit.pinEdges, pin))
    for (const step of [0, 1].map((out) => edge * 4 + direction * 2 + out))
      if (circuit.isPossible[step]) rest = Math.max(rest, circuit.delay[step] + tail[circuit.edgeGate[edge] * 2 + (step & 1)]);
  return head[node * 2 + direction] + rest;
}
