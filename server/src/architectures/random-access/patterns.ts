import { FaultClass, type Coverage } from '../../atpg/coverage.js';
import { faultsWith } from '../../atpg/generate.js';
import { rewireCircuit } from '../../atpg/rewire.js';
import { greedyOrder } from '../../base/greedy.js';
import { addTo, groupByKey, indices, membersOf } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import { isSensitized } from '../../netlist/cell-function.js';
import { UNKNOWN } from '../../sim/gate-graph.js';
import { gradeBlocks, loadBlock, NEVER } from '../../sim/grading.js';
import { firstLaneOf, firstLanes, hasLane, LANES, Simulator, WORDS, type Circuit, type Pattern } from '../../sim/simulator.js';
import type { Capture, CaptureTest } from '../shared/capture-test.js';
import type { Candidate } from './schedule.js';

export interface AppliedPattern extends Capture {
  pattern: Pattern;
  reads: number[];
}

/**
 * Fits ordinary patterns to cells that keep their state. An error in a cell that is not read would spoil later patterns,
 * so every fault is read out by the first pattern that brings it to any cell. A chip is then still in the good state when
 * its fault is due, and simulating each pattern alone gives what simulating the sequence would.
 */
export class ToggledPatterns {
  /** The model with one more input for each measured port and then each cell: whether the tester looks at it. */
  private readonly masked: Circuit;
  private readonly probe: Simulator;
  private readonly isOpen: Uint8Array;
  private previous: Pattern;

  constructor(private readonly test: CaptureTest) {
    const { circuit, usual, inputs } = test.session.model;
    const observed = test.wiring.observed.map((_, output) => [output]);
    this.masked = rewireCircuit(circuit, { held: new Map(), tied: new Map(), observed }, { isMasked: true });
    this.probe = new Simulator(this.masked);
    this.isOpen = new Uint8Array(this.probe.faultCount).fill(1);
    this.previous = Uint8Array.from(inputs, (_, input) => (usual[input] === X ? 0 : usual[input]));
  }

  /** Each pattern keeps only the bits that its own faults need, unless it is to stay `whole`. */
  candidatesFor(patterns: Pattern[], { firstDetection }: Coverage, { whole }: { whole: boolean }): Candidate<AppliedPattern>[] {
    const faultsOf = groupByKey(
      firstDetection.map((first) => (first === NEVER ? -1 : first)),
      patterns.length,
    );
    return patterns.map((pattern, index) => {
      const open = (): Int32Array => membersOf(faultsOf, index).filter((fault) => this.isOpen[fault]);
      const cube = (): Pattern => (whole ? pattern : this.test.session.engine.relax(pattern, open()).cube());
      const first = cube();
      return {
        wanted: Uint8Array.from(this.test.inputs, (input) => first[input]),
        apply: (state) => (whole || open().length ? this.apply(cube(), state) : undefined),
      };
    });
  }

  /** Simulates the schedule afresh. A fault counts only if it is seen in the first pattern that it changes or makes unknown anything in. */
  async grade(steps: AppliedPattern[]): Promise<Coverage> {
    const { session, measured } = this.test;
    const patterns = steps.map(({ pattern }) => pattern);
    const coverage = await session.grade(patterns);
    const { classes, firstDetection } = coverage;
    const seen = new Int32Array(classes.length).fill(NEVER);
    const looks = steps.map(({ pattern, reads }) => {
      const values = new Uint8Array(this.probe.inputCount).fill(1, 0, pattern.length + measured.length);
      values.set(pattern);
      for (const cell of reads) values[pattern.length + measured.length + cell] = 1;
      return values;
    });
    gradeBlocks({ circuit: this.masked, patterns: looks, firstDetection: seen, nextBlock: new Int32Array(1) }, this.probe);
    const stuckCells = this.faultsThatHoldCells();
    let counted = faultsWith(classes, FaultClass.detected).filter((fault) => !stuckCells.has(fault));
    for (const fault of counted) if (seen[fault] !== firstDetection[fault]) classes[fault] = FaultClass.notDetected;
    const hasUnknowns = this.masked.graph.fanin.some((literal) => literal >> 1 === UNKNOWN >> 1);
    for (let first = 0; hasUnknowns && first < patterns.length; first += LANES) {
      counted = counted.filter((fault) => firstDetection[fault] > first);
      const used = loadBlock(session.engine, patterns, first / LANES);
      session.engine.simulate();
      const masks = session.engine.detect(counted, { possibly: true });
      counted.forEach((fault, index) => {
        const lane = firstLaneOf(masks, index, used);
        if (lane >= 0 && first + lane < firstDetection[fault]) classes[fault] = FaultClass.notDetected;
      });
    }
    return coverage;
  }

  /** A set or reset pin that is stuck on. The march test has found that before any pattern. */
  private faultsThatHoldCells(): Set<number> {
    const { faults, scan } = this.test.session;
    const { design } = scan;
    return new Set(
      this.test.flipFlops.states.flatMap((state) => {
        const { clear, preset } = design.elementOf(state);
        const controls = [clear, preset].flatMap((control) => (control && isSensitized(control.free) ? control.free : []));
        return controls.map(
          ({ live, senses }) => faults.classOf[(design.firstPin[design.stateCell[state]] + live[0]) * 2 + Number(senses[0] > 0)],
        );
      }),
    );
  }

  /** What the cube leaves open stays as it is. */
  private apply(cube: Pattern, state: Uint8Array): AppliedPattern {
    const { inputs, session } = this.test;
    const { usual } = session.model;
    const pattern = cube.map((value, input) => (value !== X ? value : usual[input] !== X ? usual[input] : this.previous[input]));
    inputs.forEach((input, cell) => (pattern[input] = state[cell] === X || cube[input] === X ? state[cell] : cube[input]));
    this.previous = pattern;
    return { ...this.test.capturesOf([pattern])[0], pattern, reads: this.readsFor(pattern) };
  }

  /** Few cells that between them show every open fault that the pattern detects, and no output shows. It closes those faults. */
  private readsFor(pattern: Pattern): number[] {
    const { probe, isOpen } = this;
    const cellCount = this.test.inputs.length;
    const firstCell = probe.inputCount - cellCount;
    const detect = (faults: Int32Array, lanesOf: (cell: number, word: number) => number): Int32Array => {
      const lanes = probe.inputLanes();
      for (let input = 0; input < probe.inputCount; input++) {
        const value = input < pattern.length ? pattern[input] : 1;
        for (let word = 0; word < WORDS; word++) {
          const ones = input < firstCell ? -(value & 1) : lanesOf(input - firstCell, word);
          lanes[input * 2 * WORDS + word] = ones;
          lanes[(input * 2 + 1) * WORDS + word] = input < firstCell && value === X ? 0 : ~ones;
        }
      }
      probe.simulate();
      return probe.detect(faults);
    };
    // Lane 0 looks at every cell, and lane 1 at none.
    const open = faultsWith(isOpen, 1);
    const hits = detect(open, () => 1);
    const hidden = open.filter((_, index) => hasLane(hits, index, 0) && !hasLane(hits, index, 1));
    open.forEach((fault, index) => hasLane(hits, index, 0) && (isOpen[fault] = 0));
    const shownBy = new Map<number, number[]>();
    for (let first = 0; hidden.length && first < cellCount; first += LANES) {
      const masks = detect(hidden, (cell, word) => ((cell - first) >> 5 === word ? 1 << cell : 0));
      const used = firstLanes(cellCount - first);
      for (let at = 0; at < masks.length; at++) {
        for (let bits = masks[at] & used[at % WORDS]; bits; bits &= bits - 1)
          addTo(shownBy, first + (at % WORDS) * 32 + 31 - Math.clz32(bits & -bits), Math.floor(at / WORDS));
      }
    }
    const unseen = new Set(indices(hidden.length));
    const faultsAt = (cell: number): number[] => (shownBy.get(cell) ?? []).filter((fault) => unseen.has(fault));
    const take = (cell: number): void => faultsAt(cell).forEach((fault) => unseen.delete(fault));
    return greedyOrder([...shownBy.keys()], (cell) => faultsAt(cell).length, take, 1).sort((a, b) => a - b);
  }
}
