import { reachable } from '../../base/graph.js';
import { indices } from '../../base/groups.js';
import type { Bit } from '../../base/logic.js';
import type { Design } from '../../netlist/design.js';
import type { TestSettings } from '../../scan/settings.js';
import type { Mode } from '../../sim/mode.js';
import { latchClocks, type LatchClock } from './latch-clocks.js';

/** A design of latches under its clocks. The rules and the insertion both start here. */
export class LatchModel {
  readonly design: Design;
  /** States, without those inside clock gates. */
  readonly latches: number[];
  readonly clocks: LatchClock[];
  /** By clock: marks each node that it has a live path to. */
  readonly reach: Uint8Array[];
  /** By state: the clocks that reach its clock input. */
  readonly sources: number[][];
  private readonly modes = new Map<Mode, Mode[]>();

  /** `base` holds the test constants alone. */
  constructor(
    readonly base: Mode,
    readonly settings: TestSettings,
  ) {
    const design = (this.design = base.design);
    this.latches = latchesOf(design);
    this.clocks = latchClocks(base, this.latches, settings);
    this.reach = this.clocks.map(({ net }) => reachable(base.fanout, [net]));
    const all = indices(this.clocks.length);
    this.sources = indices(design.stateCount).map((state) => {
      const inputs = this.clockInputs(base, state);
      return all.filter((clock) => inputs.some((node) => this.reach[clock][node]));
    });
  }

  /** A mode with one clock on and the others off; or, for -1, with all off. */
  pulsing(clock: number, mode = this.base): Mode {
    const known = this.modes.get(mode) ?? [];
    this.modes.set(mode, known);
    return (known[clock + 1] ??= mode.with(
      this.clocks.map(({ net, off }, index) => [net, (index === clock ? 1 - off : off) as Bit] as const),
    ));
  }

  /** 1 if a latch is surely open in a mode, 0 if it is surely closed, and else X. */
  openness(mode: Mode, state: number): number {
    return mode.residual(this.design.stateCell[state], this.design.elementOf(state).clock).value;
  }

  clockInputs(mode: Mode, state: number): number[] {
    return mode.inputsOf(this.design.stateCell[state], this.design.elementOf(state).clock);
  }

  /** A latch that keeps its value through its own function does not race with itself, so its state is left out. */
  dataInputs(mode: Mode, state: number): number[] {
    const { design } = this;
    return mode
      .inputsOf(design.stateCell[state], design.elementOf(state).next)
      .filter((node) => node !== design.netCount + state);
  }

  isClocked(node: number): boolean {
    return this.reach.some((marks) => marks[node]);
  }
}

export function latchesOf(design: Design): number[] {
  return indices(design.stateCount).filter(
    (state) => design.elementOf(state).kind === 'latch' && !design.typeOf(design.stateCell[state]).clockGate,
  );
}
