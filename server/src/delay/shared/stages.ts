// A steadily sensitized path is a chain of buffers and inverters, so edges and pulses pass it by plain arithmetic.
import type { TimedCircuit } from './circuit.js';
import type { Path } from './path-search.js';

export interface Stage {
  /** To a rising and to a falling output. */
  delays: number[];
  /** 0 or 1. */
  inverts: number;
}

/** The node at which a test can take a path over: its port, or the output of its flip-flop. */
export function launchOf({ edgePin, edgeGate, fanin }: TimedCircuit, { steps: [first] }: Path): number {
  return edgePin[first >> 2] < 0 ? edgeGate[first >> 2] : fanin.items[first >> 2];
}

/** The pin that a path ends at. */
export function tapOf({ edgePin }: TimedCircuit, { steps }: Path): number {
  return edgePin[steps[steps.length - 1] >> 2];
}

/** The steps between those two, which leaves out clock-to-Q and setup. */
export function innerSteps({ edgePin }: TimedCircuit, { steps }: Path): number[] {
  return steps.slice(edgePin[steps[0] >> 2] < 0 ? 1 : 0, -1);
}

export function stagesOf(circuit: TimedCircuit, path: Path): Stage[] {
  return innerSteps(circuit, path).map((step) => {
    const inverts = (step ^ (step >> 1)) & 1;
    return { inverts, delays: [0, 1].map((out) => circuit.delay[(step & ~3) + (out ^ inverts) * 2 + out]) };
  });
}

export function parityOf(stages: Stage[]): number {
  return stages.reduce((parity, { inverts }) => parity ^ inverts, 0);
}

/** For an edge that enters in a direction, with 0 for rising. */
export function delayThrough(stages: Stage[], direction: number): number {
  return stages.reduce((time, { delays, inverts }) => time + delays[(direction ^= inverts)], 0);
}

/**
 * What the stages do to a pulse whose leading edge enters in a direction. A gate swallows one that is shorter than its delay.
 * `scales` has a factor for each stage's delays.
 */
export function pulseResponse(stages: Stage[], direction: number, scales?: Float64Array): { leastWidth: number; growth: number } {
  let leastWidth = 0;
  let growth = 0;
  for (let index = 0; index < stages.length; index++) {
    const { delays, inverts } = stages[index];
    const scale = scales ? scales[index] : 1;
    direction ^= inverts;
    leastWidth = Math.max(leastWidth, scale * delays[direction] - growth);
    growth += scale * (delays[direction ^ 1] - delays[direction]);
  }
  return { leastWidth, growth };
}
