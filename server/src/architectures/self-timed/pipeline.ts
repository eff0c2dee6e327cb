import { indices } from '../../base/groups.js';
import type { Bit } from '../../base/logic.js';
import type { Design } from '../../netlist/design.js';
import type { NetlistEditor } from '../../netlist/edit/editor.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { Mode } from '../../sim/mode.js';
import { GATE_MODELS, type GateModel } from '../../timing/delays.js';
import { markStructure, marksOf } from '../shared/structure.js';
import { clockPinOf, stagesAt, type Stage } from './stages.js';

/** What the netlist's mark says: the ports, by name, and what `check` needs to time the lines. */
export interface Marking {
  pulse: string;
  clock: string;
  /** The two mode pins, and the two tap bits if there are taps. */
  modes: string[];
  taps: string[];
  /** The levels of the design's own inputs that select the length of its lines. */
  presets: Record<string, Bit>;
  tokenPeriod?: number;
  /** `sdf` stands for a file that `check` does not read. */
  delays?: GateModel | 'sdf';
}

export const SELF_TIMED = 'self-timed';
const TAP_SETTINGS = 4;

export function mark(editor: NetlistEditor, marking: Marking): void {
  markStructure(editor, SELF_TIMED, JSON.stringify(marking));
}

/** Undefined if there is no mark, or if it does not fit the design's ports. */
export function markingOf(design: Design): Marking | undefined {
  try {
    const marking = JSON.parse(marksOf(design).get(SELF_TIMED) ?? '') as Marking;
    const { pulse, clock, modes, taps, presets, delays, tokenPeriod = 1 } = marking;
    const isInput = (port: string): boolean =>
      design.ports.some(({ name, direction }) => name === port && direction !== 'output');
    const isSound =
      [pulse, clock, ...modes, ...taps, ...Object.keys(presets)].every(isInput) &&
      Object.values(presets).every((level) => [0, 1].includes(level)) &&
      [undefined, 'sdf', ...GATE_MODELS].includes(delays);
    return isSound && modes.length === 2 && tokenPeriod > 0 ? marking : undefined;
  } catch {
    // The comment is the user's to edit, so it may hold anything.
    return undefined;
  }
}

/** A pipeline that has been made testable, as its netlist now is. Its stages are entered at their clock multiplexers. */
export class Pipeline {
  readonly design: Design;
  readonly stages: Stage[];
  readonly mission: Mode;
  /** By stage: the mode pin that gives it the scan clock, or -1 if neither does alone. */
  readonly modePins: number[];
  /** The flip-flops that no clock multiplexer serves. */
  readonly strays: number[];

  constructor(
    readonly model: ScanModel,
    readonly marking: Marking,
  ) {
    const design = (this.design = model.design);
    const mission = (this.mission = this.modeOf([0, 0]));
    const shift = this.modeOf([1, 1]);
    const states = model.flipFlops().filter((state) => design.elementOf(state).clock.free.live.length === 1);
    const entries = [...new Set(states.map((state) => design.pinNet[clockPinOf(design, state)]))].flatMap((net) => {
      const isWhole =
        mission.sourceOf(net << 1) >> 1 === this.netOf(marking.pulse) &&
        shift.sourceOf(net << 1) >> 1 === this.netOf(marking.clock);
      return (isWhole ? mission.pathTo(net).find((node) => mission.stepBack(node) !== shift.stepBack(node)) : undefined) ?? [];
    });
    const served = new Set(entries);
    const isServed = (state: number): boolean =>
      shift.pathTo(design.pinNet[clockPinOf(design, state)]).some((node) => served.has(node));
    this.stages = stagesAt(mission, states.filter(isServed), served);
    const staged = new Set(this.stages.flatMap((stage) => stage.states));
    this.strays = states.filter((state) => !staged.has(state));
    const phases = [this.modeOf([1, 0]), this.modeOf([0, 1])];
    this.modePins = this.stages.map(({ entry }) => phases.findIndex((mode) => mode.stepBack(entry) === shift.stepBack(entry)));
  }

  netOf(port: string): number {
    return this.design.ports.find(({ name }) => name === port)?.net ?? -1;
  }

  /** The levels of the ports with these mode pins, at a tap setting. Setting 0 is the mission tap. */
  levels(modes: Bit[], tap = 0): Map<number, Bit> {
    const { marking, design, model } = this;
    const levels = new Map([...model.setup.capture.held].filter(([net]) => design.portOf(net) >= 0));
    levels.delete(this.netOf(marking.pulse));
    marking.modes.forEach((port, index) => levels.set(this.netOf(port), modes[index]));
    marking.taps.forEach((port, bit) => levels.set(this.netOf(port), ((tap >> bit) & 1) as Bit));
    return levels;
  }

  /** The settings that the netlist has. */
  get tapSettings(): number[] {
    return indices(this.marking.taps.length ? TAP_SETTINGS : 1);
  }

  private modeOf(modes: Bit[]): Mode {
    return new Mode(this.design, this.levels(modes));
  }
}
