import type { Monitor } from '../base/monitor.js';
import { percent, plural } from '../base/text.js';
import type { Scope } from '../netlist/design.js';
import type { ScanModel } from '../scan/scan-model.js';
import type { FaultList } from '../sim/faults.js';
import { gradeBlocks, loadBlock, NEVER, patternCount, type GradingTask, type Helpers } from '../sim/grading.js';
import { firstLaneOf, LANES, type Pattern } from '../sim/simulator.js';
import { dropInReverse, rework } from './compact.js';
import { FaultClass, type Coverage } from './coverage.js';
import { BUDGETS, type Effort } from './effort.js';
import { Engine } from './engine.js';
import { Filler, type Fill } from './fill.js';
import { buildFreeModel } from './free-model.js';
import { faultsWith, generatePatterns, Outcome, rankFaults, type Generation, type Ranking } from './generate.js';
import { rewireModel, type Wiring } from './rewire.js';
import type { Protocol } from '../scan/capture/protocol.js';
import { Verdict } from '../sat/solver.js';
import { faultUniverse } from '../scan/capture/fault-universe.js';
import { buildTestModel, type Extension, type TestModel } from '../scan/capture/test-model.js';

export interface SessionOptions {
  protocol: Protocol;
  effort: Effort;
  /** Only the faults in this module instance and below it. */
  scope?: Scope;
  monitor: Monitor;
  helpers?: Helpers;
  extension?: Extension;
}

export interface GenerationOptions {
  seed: number;
  fill: Fill;
  detections: number;
  /** Only these classes of faults. */
  only?: Int32Array;
}

/** Node evaluations below which starting another thread costs more than it saves. */
const WORTH_A_THREAD = 3e7;
const STEPS = { ranking: [0.02, 0.2], generating: [0.2, 0.8], compacting: [0.8, 0.95] };

/** One design, one fault list and one protocol: generates patterns for them, and grades patterns against them. */
export class Session {
  readonly faults: FaultList;
  model: TestModel;
  engine: Engine;
  private isRewired = false;
  /** By class of equivalent faults, as are the faults of the model. */
  private readonly outcomes: Uint8Array;

  constructor(
    readonly scan: ScanModel,
    private readonly options: SessionOptions,
  ) {
    const { faults, modelled } = faultUniverse(scan, options.protocol.faultModel, options.scope);
    this.faults = faults;
    this.outcomes = new Uint8Array(modelled.length).map((_, index) => (modelled[index] < 0 ? Outcome.skipped : Outcome.open));
    this.model = buildTestModel(scan, options.protocol, modelled, { extension: options.extension });
    this.engine = new Engine(this.model.circuit);
  }

  /** Puts a test structure between the tester and the design. It must come before any other use. */
  rewire(wiring: Wiring): void {
    this.model = rewireModel(this.model, wiring);
    this.engine = new Engine(this.model.circuit);
    this.isRewired = true;
  }

  /** If it is cancelled, the patterns so far are returned. */
  generate(options: GenerationOptions): Pattern[] {
    const { generation, ranking } = this.prepare(options);
    const patterns = generatePatterns(generation, ranking);
    if (this.options.monitor.isCancelled()) return patterns;
    const order = ranking.order.filter((fault) => this.outcomes[fault] === Outcome.detected);
    const kept = dropInReverse(generation, patterns, order);
    return options.detections > 1 ? kept : rework(generation, kept, { ...ranking, order });
  }

  /** For a generator of its own. Faults that an earlier set detected are open again, and those proved to have no test stay so. */
  prepare({ seed, fill, detections, only }: GenerationOptions): { generation: Generation; ranking: Ranking } {
    const { engine, outcomes, model } = this;
    outcomes.forEach((outcome, fault) => outcome === Outcome.detected && (outcomes[fault] = Outcome.open));
    const { monitor, effort } = this.options;
    let reported = -Infinity;
    const generation: Generation = {
      engine,
      outcomes,
      detections,
      budget: BUDGETS[effort],
      filler: new Filler(model, fill, seed),
      carryOn: (step, fraction, patterns) => {
        const [from, to] = STEPS[step];
        const overall = from + (to - from) * fraction;
        if (overall - reported >= 0.01) {
          reported = overall;
          const detail =
            step === 'ranking'
              ? 'Proving hard faults'
              : `${plural(patterns, 'pattern')}, ${percent(this.coverageSoFar())} coverage`;
          monitor.progress(overall, step === 'compacting' ? `Compacting: ${detail}` : detail);
        }
        return !monitor.isCancelled();
      },
    };
    return { generation, ranking: rankFaults(generation, seed, model.usual, only) };
  }

  /** Simulates the patterns afresh, so that no figure rests on the generator's word, and classifies what they miss. */
  async grade(patterns: GradingTask['patterns'], { classifies = true } = {}): Promise<Coverage> {
    const { outcomes } = this;
    const { monitor } = this.options;
    const firstDetection = await this.simulate(patterns);
    const classes = new Uint8Array(outcomes.length).fill(FaultClass.notDetected);
    for (let fault = 0; fault < classes.length; fault++) {
      if (firstDetection[fault] !== NEVER)
        classes[fault] = outcomes[fault] === Outcome.skipped ? FaultClass.implied : FaultClass.detected;
      else if (outcomes[fault] === Outcome.aborted) classes[fault] = FaultClass.aborted;
      else if (outcomes[fault] === Outcome.noTest) classes[fault] = FaultClass.untestable;
    }
    monitor.progress(0.97, 'Classifying undetected faults');
    this.engine.clearCube();
    const unsettled = classifies ? faultsWith(classes, FaultClass.notDetected) : new Int32Array(0);
    for (const fault of this.withoutTest(this.engine, unsettled)) classes[fault] = FaultClass.untestable;
    const untestable = faultsWith(classes, FaultClass.untestable);
    for (const fault of classifies ? this.undetectableAmong(untestable) : []) classes[fault] = FaultClass.undetectable;
    const missed = faultsWith(classes, FaultClass.untestable, FaultClass.aborted, FaultClass.notDetected);
    return {
      faults: this.faults,
      classes,
      firstDetection,
      isPossible: this.possiblyDetected(patterns, missed),
      patterns: patternCount(patterns),
    };
  }

  /** The good circuit's values of some literals under each pattern. */
  responses(patterns: Pattern[], literals: number[] = this.model.outputLiterals): Uint8Array[] {
    return patterns.map((_, index) => {
      if (index % LANES === 0) {
        loadBlock(this.engine, patterns, index / LANES);
        this.engine.simulate();
      }
      return this.engine.read(literals, index % LANES);
    });
  }

  private async simulate(patterns: GradingTask['patterns']): Promise<Int32Array> {
    const { monitor, helpers } = this.options;
    const shared = (length: number): Int32Array => new Int32Array(new SharedArrayBuffer(length * 4));
    const task: GradingTask = {
      circuit: this.model.circuit,
      patterns,
      firstDetection: shared(this.outcomes.length),
      nextBlock: shared(1),
    };
    this.outcomes.forEach((outcome, fault) => (task.firstDetection[fault] = outcome === Outcome.skipped ? -1 : NEVER));
    const total = patternCount(patterns);
    const isLong = Math.floor(total / LANES) * this.engine.nodeCount > WORTH_A_THREAD;
    const helping = isLong && helpers?.count ? helpers.start(task) : undefined;
    const wasCancelled = monitor.isCancelled();
    let reported = 0;
    gradeBlocks(task, this.engine, (done) => {
      // Patterns that a cancelled run kept still have to be graded.
      if (!wasCancelled && monitor.isCancelled() && !Array.isArray(patterns))
        Atomics.store(task.nextBlock, 0, Math.ceil(total / LANES));
      if (Array.isArray(patterns) || done - reported < total / 100) return;
      monitor.progress((0.95 * (reported = done)) / total, `${plural(done, 'pattern')} simulated`);
    });
    await helping;
    return task.firstDetection;
  }

  private withoutTest(engine: Engine, faults: Int32Array): Int32Array {
    const { monitor, effort } = this.options;
    return faults.filter(
      (fault) => !monitor.isCancelled() && engine.decide(fault, BUDGETS[effort].conflicts) === Verdict.unsatisfiable,
    );
  }

  private undetectableAmong(untestable: Int32Array): Int32Array {
    if (!untestable.length || this.isUnconstrained()) return untestable;
    const representatives = untestable.map((fault) => this.faults.representatives[fault]);
    const free = new Engine(buildFreeModel(this.scan.design, this.faults.model, representatives));
    return this.withoutTest(
      free,
      untestable.map((_, index) => index),
    ).map((index) => untestable[index]);
  }

  /** Whether the test model already is the free one, as for plain gates and flip-flops that are all taken to be scanned. */
  private isUnconstrained(): boolean {
    const { design, setup, scan, scanFlipFlops, measuredPorts } = this.scan;
    const { graph } = this.model.circuit;
    const isPlain = design.types.every(
      ({ kind, states, pins }) =>
        kind !== 'black-box' &&
        pins.every(({ disable }) => !disable) &&
        states.every(({ next, clear, preset }) => !clear && !preset && next.logic.op === 'variable'),
    );
    const isAllSeen =
      scanFlipFlops.length === design.stateCount &&
      measuredPorts.length === design.ports.filter(({ direction }) => direction === 'output').length;
    const hasUnknown = graph.fanin.some((literal) => literal >> 1 === 1);
    return (
      this.faults.model === 'stuck' &&
      !scan.hasScan &&
      !setup.capture.held.size &&
      !setup.clocks.length &&
      isPlain &&
      isAllSeen &&
      !hasUnknown &&
      !this.isRewired &&
      !this.options.protocol.isExternal
    );
  }

  private possiblyDetected(patterns: GradingTask['patterns'], missed: Int32Array): Uint8Array {
    const { engine, model } = this;
    const isPossible = new Uint8Array(this.outcomes.length);
    let open = model.circuit.graph.fanin.some((literal) => literal >> 1 === 1) ? missed : missed.subarray(0, 0);
    // A fault that the first patterns do not even possibly detect rarely is later, and each costs a simulation of its own.
    for (let block = 0; open.length && block < 8 && block * LANES < patternCount(patterns); block++) {
      const used = loadBlock(engine, patterns, block);
      engine.simulate();
      const masks = engine.detect(open, { possibly: true });
      open.forEach((fault, index) => (isPossible[fault] = firstLaneOf(masks, index, used) >= 0 ? 1 : 0));
      open = open.filter((fault) => !isPossible[fault]);
    }
    return isPossible;
  }

  private coverageSoFar(): number {
    const { sizes } = this.faults;
    let [detected, total] = [0, 0];
    for (let fault = 0; fault < sizes.length; fault++) {
      total += sizes[fault];
      if (this.outcomes[fault] === Outcome.detected || this.outcomes[fault] === Outcome.skipped) detected += sizes[fault];
    }
    return (100 * detected) / Math.max(1, total);
  }
}
