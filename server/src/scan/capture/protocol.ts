import type { FaultModel } from '../../sim/faults.js';

export const LAUNCHES = ['capture', 'shift', 'enhanced'] as const;
export const MOST_DEPTH = 16;

/** How a pattern is applied: load the chains, run some cycles, unload. A cycle forces inputs, measures outputs and then pulses clocks. */
export interface Protocol {
  faultModel: FaultModel;
  /** Where a transition comes from: a capture cycle, the last shift, or a second value held in each scan cell. */
  launch: (typeof LAUNCHES)[number];
  /** Capture cycles, not counting the launch of a transition. More than one lets flip-flops without scan be set and seen. */
  depth: number;
  /** For a tester that is slower than the design: inputs stay as they were at launch, and no output is measured. */
  holdsInputs: boolean;
  /** For patterns of another tool, which choose for themselves what to drive, pulse and measure. */
  isExternal?: boolean;
}

export const SINGLE_CAPTURE: Protocol = { faultModel: 'stuck', launch: 'capture', depth: 1, holdsInputs: false };

export function cycleCount({ faultModel, depth }: Protocol): number {
  return depth + (faultModel === 'transition' ? 1 : 0);
}

export function isShiftCycle(protocol: Protocol, cycle: number): boolean {
  return protocol.faultModel === 'transition' && protocol.launch === 'shift' && cycle === cycleCount(protocol) - 2;
}

/** One character of a pattern or of its response. */
export interface Column {
  /** `launch` is an enhanced scan cell's second value, or the bit that a launching shift brings in. */
  kind: 'port' | 'state' | 'launch' | 'pulse' | 'measure port' | 'measure state';
  /** A port, a state or a clock. */
  index: number;
  cycle: number;
  name: string;
}
