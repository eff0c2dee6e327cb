import { reachable } from '../base/graph.js';
import { indices } from '../base/groups.js';
import { X } from '../base/logic.js';
import type { Design } from '../netlist/design.js';
import { nameMatcher } from '../netlist/elaborate/elaborate.js';
import { findStates } from '../netlist/lookup.js';
import { Mode } from '../sim/mode.js';
import { traceChains, type Chain, type Chains } from './chains.js';
import { traceClockTree, type ClockTree } from './clocks.js';
import type { TestSettings } from './settings.js';
import { holding, inferSetup, type Setup } from './setup.js';

/** A design as the tester sees it: its test set-up, clocks and chains. The rules and the ATPG both start here. */
export class ScanModel {
  readonly setup: Setup;
  readonly clockTree: ClockTree;
  readonly scan: Chains;
  readonly excluded: ReadonlySet<number>;
  readonly pipelines: ReadonlySet<number>;
  /** The output and inout ports that the tester measures. */
  readonly measuredPorts: number[];
  /** The flip-flops that must shift: those of the chains or, before insertion, all that are meant for scan. */
  readonly scanFlipFlops: number[];
  readonly mustShift: Uint8Array;
  private tiedMode: Mode | undefined;
  private idleMode: Mode | undefined;
  private clockedNodes: Uint8Array | undefined;
  private observedNodes: Uint8Array | undefined;

  /** `functionalChains` are those that cannot be traced, as they run through the design's own logic. */
  constructor(
    readonly design: Design,
    readonly settings: TestSettings = {},
    functionalChains: Chain[] = [],
  ) {
    this.excluded = findStates(design, settings.exclude);
    this.pipelines = findStates(design, settings.pipelineStages);
    this.setup = inferSetup(design, settings, this.pipelines);
    this.clockTree = traceClockTree(this.setup);
    const scan = (this.scan = traceChains(this.setup, this.clockTree, settings));
    for (const chain of functionalChains) {
      scan.hasScan = true;
      scan.chains.push({ ...chain, isFunctional: true });
      for (const { state } of chain.elements) scan.isOnChain[state] = 1;
    }
    const isMasked = nameMatcher(settings.maskedOutputs ?? []);
    this.measuredPorts = indices(design.ports.length).filter(
      (port) => design.ports[port].direction !== 'input' && !isMasked(design.ports[port].name),
    );
    this.scanFlipFlops = this.flipFlops().filter((state) =>
      scan.hasScan ? scan.isScanCell[state] || scan.isOnChain[state] : this.isMeantForScan(state),
    );
    this.mustShift = new Uint8Array(design.stateCount);
    for (const state of this.scanFlipFlops) this.mustShift[state] = 1;
  }

  flipFlops(): number[] {
    return indices(this.design.stateCount).filter((state) => this.design.elementOf(state).kind === 'flip-flop');
  }

  isMeantForScan(state: number): boolean {
    return !this.excluded.has(state) && !this.pipelines.has(state) && !this.isSpare(state);
  }

  /** With nothing held: only what the netlist itself ties off. */
  get tied(): Mode {
    return (this.tiedMode ??= this.setup.base.held.size ? new Mode(this.design, new Map()) : this.setup.base);
  }

  /** Capture, between clock pulses. */
  get idle(): Mode {
    return (this.idleMode ??= this.setup.capture.with(holding(this.setup.clocks)));
  }

  /** Marks each node that a test clock has a live path to in capture. */
  get clocked(): Uint8Array {
    const { capture, clocks } = this.setup;
    const nets = clocks.map(({ net }) => net);
    return (this.clockedNodes ??= nets.length ? reachable(capture.fanout, nets) : new Uint8Array(this.design.nodeCount));
  }

  /** The nodes that the data input of a state can be changed by, in capture. What a shadow takes then is never used. */
  dataInputsOf(state: number): number[] {
    if (this.setup.retimed.has(state)) return [];
    return this.setup.capture.inputsOf(this.design.stateCell[state], this.design.elementOf(state).next);
  }

  /** The nodes that the clock, set and reset of a state can be changed by. */
  controlInputsOf(mode: Mode, state: number): number[] {
    const { clock, clear, preset } = this.design.elementOf(state);
    return [clock, clear, preset].flatMap((control) => mode.inputsOf(this.design.stateCell[state], control));
  }

  /** The nets that the tester sees in capture: measured outputs, and the data inputs of scan cells. */
  observePoints(): number[] {
    return [
      ...this.measuredPorts.map((port) => this.design.ports[port].net),
      ...this.scanFlipFlops.flatMap((state) => this.dataInputsOf(state)),
    ];
  }

  /** Marks each node with a live path to an observe point in capture, also through latches and flip-flops without scan. */
  get observed(): Uint8Array {
    return (this.observedNodes ??= this.setup.capture.coneOf(this.observePoints(), (state) => !this.mustShift[state]));
  }

  /** A cell that was put there for later repairs has its clock and its data tied off. */
  private isSpare(state: number): boolean {
    const { base } = this.setup;
    const cell = this.design.stateCell[state];
    const { clock, next } = this.design.elementOf(state);
    return base.residual(cell, clock).value !== X && base.residual(cell, next).value !== X;
  }
}
