import { X } from '../base/logic.js';
import { Verdict } from '../sat/solver.js';
import { FIRST_INPUT } from '../sim/gate-graph.js';
import type { Address } from '../sim/kernel.js';
import { LANES, Simulator, WORDS, type Circuit, type Pattern } from '../sim/simulator.js';

export const Search = { excluded: 0, found: 1, gaveUp: 2, hopeless: 3 } as const;

const ENDLESS = 2 ** 30;

/** The simulator together with the kernels that generate tests. They build one partial pattern at a time: the cube. */
export class Engine extends Simulator {
  private readonly cubeValues: Address;
  private readonly reference: Address;
  private readonly model: Address;
  private readonly weights: Address;
  private readonly scores: Address;
  private readonly wanted: Address;
  private readonly inputLiterals: Int32Array;

  constructor(circuit: Circuit) {
    super(circuit);
    const { kernel } = this;
    this.cubeValues = kernel.call.prepareGenerator() >>> 0;
    this.reference = kernel.allocate(this.nodeCount * 2);
    this.model = kernel.allocate(FIRST_INPUT + this.inputCount);
    this.weights = kernel.allocate(this.faultCount * 4);
    this.scores = kernel.allocate(LANES * 4);
    this.wanted = kernel.allocate(this.nodeCount * 8);
    this.inputLiterals = Int32Array.from({ length: this.inputCount }, (_, input) => (FIRST_INPUT + input) << 1);
  }

  /** Effort so far, in steps of roughly equal time. Budgets use this and never the clock, so that results repeat. */
  get work(): number {
    return this.kernel.call.work();
  }

  clearCube(): void {
    this.kernel.call.clearCube();
  }

  get isCubeFull(): boolean {
    return this.kernel.call.cubeSize() === this.inputCount;
  }

  cube(): Pattern {
    const values = this.kernel.bytes(this.cubeValues + FIRST_INPUT * 2, this.inputCount * 2);
    const cube = new Uint8Array(this.inputCount);
    for (let input = 0; input < cube.length; input++) cube[input] = values[input * 2] ? 1 : values[input * 2 + 1] ? 0 : X;
    return cube;
  }

  /** Tries to add a test for the fault to the cube, by structural search. */
  extend(fault: number, backtrackLimit: number, patience = ENDLESS): number {
    return this.kernel.call.search(fault, backtrackLimit, patience, 1);
  }

  /** The same by the solver, which is complete. */
  extendBySolver(fault: number, conflictLimit: number): Verdict {
    return this.kernel.call.solveFault(fault, conflictLimit, 1) as Verdict;
  }

  /** The same search, which leaves the cube as it is. `size` is the number of inputs in the test, if it found one. */
  probe(fault: number): { outcome: number; size: number } {
    const { call } = this.kernel;
    return { outcome: call.search(fault, 8, ENDLESS, 0), size: call.lastTestSize() };
  }

  /** Whether the fault has a test within the cube, which stays as it is. */
  decide(fault: number, conflictLimit: number): Verdict {
    const { outcome } = this.probe(fault);
    if (outcome === Search.found) return Verdict.satisfiable;
    return outcome === Search.excluded ? Verdict.unsatisfiable : this.solve(fault, conflictLimit);
  }

  /** The same by the solver alone. */
  solve(fault: number, conflictLimit: number): Verdict {
    return this.kernel.call.solveFault(fault, conflictLimit, 0) as Verdict;
  }

  /** Whether some pattern within the cube makes these literals of the graph all true. With `keeps`, its inputs join the cube. */
  satisfy(literals: readonly number[], conflictLimit: number, { keeps = false } = {}): Verdict {
    const distinct = [...new Set(literals)];
    this.kernel.words(this.wanted, distinct.length).set(distinct);
    return this.kernel.call.solveLiterals(this.wanted, distinct.length, conflictLimit, Number(keeps)) as Verdict;
  }

  /** A quick test of the same, by implication: false proves a conflict. What it assumed stays until `undo`, and only `satisfy` may run meanwhile. */
  assume(literals: readonly number[]): boolean {
    return literals.every((literal) => this.kernel.call.assumeLiteral(literal));
  }

  get mark(): number {
    return this.kernel.call.trailMark();
  }

  undo(mark: number): void {
    this.kernel.call.undo(mark);
  }

  /** Takes a simulated lane as the pattern that `keep` copies bits from. */
  referTo(lane: number): void {
    this.kernel.call.readLane(lane, this.reference);
  }

  /** Adds to the cube the bits by which the reference pattern detects a fault. */
  keep(fault: number): boolean {
    return this.kernel.call.keepDetection(fault, this.reference) !== 0;
  }

  /** Makes a pattern the reference, and the cube just those of its bits by which it detects the faults. */
  relax(pattern: Pattern, faults: Int32Array): this {
    this.load([pattern]);
    this.simulate();
    this.referTo(0);
    this.clearCube();
    for (const fault of faults) if (!this.keep(fault)) throw new Error('A pattern does not detect its essential fault');
    return this;
  }

  /** Starts a formula in which several faults must be detected at once, by a pattern near the reference. */
  beginFormula(): void {
    this.kernel.call.beginFormula(this.reference);
  }

  require(fault: number): void {
    this.kernel.call.requireFault(fault);
  }

  /** `near` with the formula's inputs replaced by a solution, if one is found. */
  solveFormula(near: Pattern, conflictLimit: number): Pattern | undefined {
    const { kernel } = this;
    if (kernel.call.solve(0, conflictLimit) !== Verdict.satisfiable) return undefined;
    const pattern = kernel.bytes(this.model + FIRST_INPUT, this.inputCount);
    pattern.set(near);
    kernel.call.readModel(this.model);
    return pattern.slice();
  }

  patternAt(lane: number): Pattern {
    return this.read(this.inputLiterals, lane);
  }

  /** The lane whose detections weigh most, after `detect` on as many faults as there are weights. */
  bestLane(weights: Int32Array): number {
    const { kernel } = this;
    kernel.words(this.weights, weights.length).set(weights);
    const scores = kernel.words(this.scores, WORDS * 32).fill(0);
    kernel.call.scoreLanes(this.masks, this.weights, weights.length, this.scores);
    return scores.indexOf(Math.max(...scores));
  }
}
