import { Engine } from '../../atpg/engine.js';
import { indices } from '../../base/groups.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { Lowering, type View } from '../../scan/capture/lowering.js';
import { pinsWithFaults } from '../../scan/capture/test-model.js';
import { FALSE, TRUE, UNKNOWN } from '../../sim/gate-graph.js';
import { Mode } from '../../sim/mode.js';
import { firstLanes, LANES, WORDS } from '../../sim/simulator.js';
import type { Core } from './core.js';
import { HELD_HIGH, HELD_LOW, lengthOf, terminalsOf, waveformsOf, type Plan } from './plan.js';

interface SimulatorOptions {
  faults?: Int32Array;
  /** Nets whose values are to be read, as their loads see them. */
  nets?: number[];
  /**
   * In place of each observed net, one bit is observed: the sum of the inputs of a signature register of this width, each
   * times a weight. The weights are the last inputs of the graph.
   */
  signatureWidth?: number;
}

export interface Block {
  /** The first pattern's place in the whole test, the number of patterns, and a mask of their lanes. */
  time: number;
  count: number;
  used: Int32Array;
}

/** The core in test mode, under the patterns of a plan. */
export class PlanSimulator {
  readonly engine: Engine;
  /** Literals: of the nets that were asked for, of the observed nets, and of the inputs of the signature register. */
  readonly nets: number[];
  readonly responses: number[];
  readonly stages: number[];
  readonly driven: number[];

  constructor(
    core: Core,
    private readonly plan: Plan,
    private readonly monitor: Monitor,
    { faults = new Int32Array(0), nets = [], signatureWidth = 0 }: SimulatorOptions = {},
  ) {
    const { design } = core;
    const { driven, observed } = terminalsOf(core, plan);
    const lowering = new Lowering(new Mode(design, new Map()), pinsWithFaults(design.pinNet.length, faults));
    const { builder } = lowering;
    const inputs = new Map(driven.map((net) => [net, builder.input()]));
    const unknown = (): number => UNKNOWN;
    const view: View = {
      isFaulty: true,
      port: unknown,
      stored: unknown,
      unknown,
      isFrozen: () => true,
      override: (net) => inputs.get(net) ?? -1,
    };
    const responses = observed.map((net) =>
      inputs.has(net) ? (lowering.drive(view, design.driverOf(net))?.value ?? UNKNOWN) : lowering.valueOf(view, net),
    );
    const stages = indices(signatureWidth).map(() => FALSE);
    if (signatureWidth) {
      responses.forEach(
        (literal, index) => (stages[index % signatureWidth] = builder.xor(stages[index % signatureWidth], literal)),
      );
      builder.sink(stages.reduce((sum, stage) => builder.xor(sum, builder.and(stage, builder.input())), FALSE));
    } else for (const literal of responses) builder.sink(literal);
    const kept = [nets.map((net) => lowering.valueOf(view, net)), responses, stages];
    const { graph, faults: sites, literalOf } = lowering.finish(faults, new Int32Array(faults.length).fill(TRUE), kept.flat());
    [this.nets, this.responses, this.stages] = kept.map((literals) => literals.map((each) => literalOf[each >> 1] ^ (each & 1)));
    this.engine = new Engine({ graph, faults: sites });
    this.driven = driven;
  }

  /** Simulates each block in turn, and stops at it. `weights` has the weights of a pattern in the bits of one number. */
  *blocks(weights?: Uint32Array): Generator<Block> {
    const { engine, driven } = this;
    let start = 0;
    for (const phase of this.plan.phases) {
      const [length, signals] = [lengthOf(phase), waveformsOf(phase)];
      const roles = Int32Array.from(driven, (net) => phase.roles.get(net) ?? HELD_LOW);
      for (let first = 0; first < length; first += LANES) {
        stopIfCancelled(this.monitor);
        const lanes = engine.inputLanes();
        const count = Math.min(LANES, length - first);
        for (let input = 0; input < engine.inputCount; input++) {
          const role = input < roles.length ? roles[input] : HELD_LOW;
          for (let word = 0; word < WORDS; word++) {
            let bits = role >= 0 ? signals[role][(first >> 5) + word] : role === HELD_HIGH ? -1 : 0;
            if (weights && input >= roles.length)
              for (let lane = 32 * word, end = Math.min(count, lane + 32); lane < end; lane++)
                bits |= ((weights[start + first + lane] >>> (input - roles.length)) & 1) << lane;
            lanes[input * 2 * WORDS + word] = bits;
            lanes[(input * 2 + 1) * WORDS + word] = ~bits;
          }
        }
        engine.simulate();
        yield { time: start + first, count, used: firstLanes(count) };
      }
      start += length;
    }
  }

  /** For each of the first `count` lanes, the values of up to 32 literals in the bits of one number. */
  rows(literals: number[], count: number): Uint32Array {
    const rows = new Uint32Array(count);
    literals.forEach((literal, bit) => {
      const words = this.engine.lanesOf(literal, 1);
      for (let lane = 0; lane < count; lane++) rows[lane] |= ((words[lane >> 5] >>> lane) & 1) << bit;
    });
    return rows;
  }
}
