import { shortestPath } from '../../base/graph.js';
import { membersOf } from '../../base/groups.js';
import type { Bit } from '../../base/logic.js';
import type { Ring } from '../../delay/oscillation-ring/generate.js';
import { arcDelay, type TimedCircuit } from '../../delay/shared/circuit.js';
import type { Path } from '../../delay/shared/path-search.js';
import { innerSteps, launchOf, parityOf, stagesOf, tapOf, type Stage } from '../../delay/shared/stages.js';
import type { Wire } from '../../netlist/edit/editor.js';
import { findNet } from '../../netlist/lookup.js';
import { netName } from '../../netlist/source-map.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { LATE } from '../../timing/arcs.js';
import type { Timing } from '../../timing/timing.js';
import { connectionOf, type Wrapper } from './wrap.js';

/** The delays of the rings in the wrapped netlist, whose own gates are the feedback, and whose loads have changed. */
export class WrappedDelays {
  /** A loop cannot be timed whole. Normal mode times the way back to the multiplexers, and ring mode at rest the way on. */
  readonly normal: Timing;
  private readonly resting: Timing;

  constructor(
    private readonly circuit: TimedCircuit,
    private readonly wrapper: Wrapper,
    private readonly wrapped: ScanModel,
    timingWith: (constants: Map<number, Bit>) => Timing,
  ) {
    const { mode, run, out } = wrapper.ports;
    const held = (levels: Record<string, Bit>): Timing =>
      timingWith(new Map(Object.entries(levels).map(([port, level]) => [findNet(wrapped.design, port), level])));
    this.normal = held({ [mode]: 0, [out]: 0 });
    this.resting = held({ [mode]: 1, [run]: 0 });
  }

  stagesOf(path: Path): Stage[] {
    const steps = innerSteps(this.circuit, path);
    return stagesOf(this.circuit, path).map((stage, index) => {
      const arc = this.arcOf(steps[index]);
      return arc ? stageOf(this.resting, arc.net, arc.pin, stage.inverts) : stage;
    });
  }

  feedbackOf(ring: Ring): Stage[] {
    const { circuit, wrapper } = this;
    const { design, tied } = this.wrapped;
    const [tap, gate, back] = [
      wrapper.taps.get(tapOf(circuit, ring.loop)),
      wrapper.switches.get(connectionOf(circuit, ring)),
      wrapper.returns.get(launchOf(circuit, ring.loop))?.to,
    ].map((wire) => findNet(design, (wire as Wire).text.replace(/^\\| /g, '')));
    const [first] = innerSteps(circuit, ring.loop).flatMap((step) => this.arcOf(step) ?? []);
    const along = (timing: Timing, from: number, to: number): Stage[] => {
      const nets = (from < 0 ? undefined : shortestPath(tied.fanout, from, (net) => net === to)) ?? [];
      return nets.slice(1).flatMap((net, index) => {
        const driver = design.driverOf(net);
        const pin = membersOf(design.loads, nets[index]).find((load) => design.pinCell[load] === design.pinCell[driver]);
        if (pin === undefined) return [];
        const { live = [], senses = [] } = design.definitionOf(driver).function?.free ?? {};
        const sense = senses[live.indexOf(pin - design.firstPin[design.pinCell[pin]])];
        return stageOf(timing, net, pin, sense ? Number(sense < 0) : 1 - parityOf(stagesOf(circuit, ring.loop)));
      });
    };
    return [
      ...along(this.normal, tap, gate),
      ...along(this.normal, gate, back),
      ...along(this.resting, back, first ? design.pinNet[first.pin] : tap),
    ];
  }

  /** The same gate output and input pin in the wrapped netlist. Undefined inside a latch, which has no such arc. */
  private arcOf(step: number): { net: number; pin: number } | undefined {
    const { design, designNode, edgeGate, edgePin } = this.circuit;
    const [old, pin] = [designNode[edgeGate[step >> 2]], edgePin[step >> 2]];
    const after = this.wrapped.design;
    const net = pin >= 0 && old < design.netCount ? findNet(after, netName(design, old)) : -1;
    if (net < 0) return undefined;
    return { net, pin: after.firstPin[after.pinCell[after.driverOf(net)]] + pin - design.firstPin[design.pinCell[pin]] };
  }
}

function stageOf(timing: Timing, net: number, pin: number, inverts: number): Stage {
  const wire = (into: number): number => timing.delays.wires[LATE][pin * 2 + into] * timing.constraints.derate[LATE];
  return { inverts, delays: [0, 1].map((out) => wire(out ^ inverts) + arcDelay(timing, net, pin, out ^ inverts, out)) };
}
