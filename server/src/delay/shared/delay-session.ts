import type { Session } from '../../atpg/session.js';
import { indices } from '../../base/groups.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { X } from '../../base/logic.js';
import { loadBlock } from '../../sim/grading.js';
import { hasLane, LANES, type Pattern } from '../../sim/simulator.js';
import type { Timing } from '../../timing/timing.js';
import type { TimedCircuit } from './circuit.js';
import { SensitizedLengths } from './sensitized-lengths.js';
import type { Pair } from './timed-simulator.js';

/** What one pattern detects: classes of transition faults, and for each the length of the path that it is tested along. */
export interface Detections {
  faults: Int32Array;
  lengths: Float64Array;
}

/**
 * Transition faults with their timing. Faults are counted by class, as in the session: the members of a class lie on the
 * same paths, so they have the same lengths, and `sizes` weighs them.
 */
export class DelaySession {
  readonly timing: Timing;
  readonly period: number;
  /** By class: its size, one of its faults, and the longest structural path through it, or 0 if no timed path passes. */
  readonly sizes: Int32Array;
  readonly representatives: Int32Array;
  readonly longest: Float64Array;
  /** The classes that a timed path passes. */
  readonly timed: Int32Array;
  private readonly lengths: SensitizedLengths;

  /** The session must have been built with `buildFrames` as its extension. */
  constructor(
    readonly circuit: TimedCircuit,
    readonly session: Session,
    readonly monitor: Monitor,
  ) {
    const { slack } = (this.timing = circuit.timing).setup;
    this.period = circuit.period;
    ({ sizes: this.sizes, representatives: this.representatives } = session.faults);
    this.longest = Float64Array.from(this.representatives, (fault) => Math.max(0, this.period - slack[fault]));
    this.timed = Int32Array.from(this.representatives.keys()).filter((group) => slack[this.representatives[group]] < Infinity);
    this.lengths = new SensitizedLengths(circuit);
  }

  /** The classes whose slack is under a share of the period, the tightest first. */
  critical(lambda: number): Int32Array {
    const { longest, representatives, timing } = this;
    return this.timed
      .filter((group) => lambda >= 1 || timing.isCritical(representatives[group], lambda))
      .sort((a, b) => longest[b] - longest[a] || a - b);
  }

  /** The number of faults in some classes. */
  count(classes: Iterable<number>): number {
    let count = 0;
    for (const group of classes) count += this.sizes[group];
    return count;
  }

  pairsOf(patterns: Pattern[]): Pair[] {
    const { engine } = this.session;
    return patterns.map((_, index) => {
      if (index % LANES === 0) {
        loadBlock(engine, patterns, index / LANES);
        engine.simulate();
      }
      return this.pairAt(index % LANES);
    });
  }

  /** Of a lane that the engine has just simulated. */
  pairAt(lane: number): Pair {
    const { engine, model } = this.session;
    const [first, second] = [model.extra.first, model.extra.second].map((frame) =>
      engine.read(frame.slice(0, this.circuit.sourceCount), lane),
    );
    return { first, second, observed: engine.read(model.extra.observed, lane).map((value) => (value === X ? 0 : value)) };
  }

  /** The lengths along which a pattern tests faults that it detects. None is taken to be over the fault's longest timed path. */
  lengthsOf(pair: Pair, faults: Int32Array): Float64Array {
    const { lengths, longest, representatives } = this;
    lengths.apply(pair);
    const result = new Float64Array(faults.length);
    for (let index = 0; index < faults.length; index++)
      result[index] = Math.min(longest[faults[index]], lengths.through(representatives[faults[index]] >> 1));
    return result;
  }

  /** Simulates each pattern against each of some classes, with no fault dropped. */
  *detections(patterns: Pattern[], among: Int32Array = this.timed): Generator<Detections> {
    const { engine } = this.session;
    for (let block = 0; block * LANES < patterns.length; block++) {
      loadBlock(engine, patterns, block);
      engine.simulate();
      // The caller may use the engine between two patterns, so all that is needed of it is copied first.
      const masks = engine.detect(among).slice();
      const pairs = indices(Math.min(LANES, patterns.length - block * LANES)).map((lane) => this.pairAt(lane));
      for (const [lane, pair] of pairs.entries()) {
        const faults = among.filter((_, index) => hasLane(masks, index, lane));
        yield { faults, lengths: this.lengthsOf(pair, faults) };
      }
    }
  }

  /** The table of sensitized path lengths, by pattern. Progress runs between the two fractions. */
  table(patterns: Pattern[], among: Int32Array = this.timed, [from, to] = [0.8, 0.95]): Detections[] {
    const table: Detections[] = [];
    for (const row of this.detections(patterns, among)) {
      stopIfCancelled(this.monitor);
      this.monitor.progress(from + ((to - from) * table.push(row)) / patterns.length, 'Timing the patterns');
    }
    return table;
  }

  /** By class: the longest tested path and the first pattern that has it; 0 and -1 if no pattern detects it. */
  best(table: Iterable<Detections>): { lengths: Float64Array; patterns: Int32Array } {
    const best = { lengths: new Float64Array(this.sizes.length), patterns: new Int32Array(this.sizes.length).fill(-1) };
    let pattern = 0;
    for (const { faults, lengths } of table) {
      for (let index = 0; index < faults.length; index++) {
        if (best.patterns[faults[index]] >= 0 && lengths[index] <= best.lengths[faults[index]]) continue;
        best.lengths[faults[index]] = lengths[index];
        best.patterns[faults[index]] = pattern;
      }
      pattern++;
    }
    return best;
  }
}
