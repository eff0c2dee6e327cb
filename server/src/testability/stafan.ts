// Jain and Agrawal, "STAFAN: An Alternative to Fault Simulation", on a gate graph.
import { FIRST_INPUT, Op, type GateGraph } from '../sim/gate-graph.js';
import type { Address } from '../sim/kernel.js';
import { countBits, WORDS, type Circuit, type Simulator } from '../sim/simulator.js';

/** Shares of the simulated vectors. */
export interface Activity {
  /** By literal: it is true. */
  truths: Float64Array;
  /** By edge, twice: the gate's other inputs are all true while the edge is true, and while it is false. */
  open: Float64Array;
}

/** The chance that a line is seen while it has a value. By literal and by edge, as in `Activity`. */
export interface Observability {
  literals: Float64Array;
  edges: Float64Array;
}

/** Counts what the good circuit does over simulated blocks. */
export class ActivityCounter {
  private readonly used: Address;
  private readonly truths: Address;
  private readonly open: Address;
  private vectors = 0;

  constructor(
    private readonly simulator: Simulator,
    private readonly graph: GateGraph,
  ) {
    const { kernel } = simulator;
    this.used = kernel.allocate(WORDS * 4);
    this.truths = kernel.allocate(graph.op.length * 8);
    this.open = kernel.allocate(graph.fanin.length * 8);
  }

  add(used: Int32Array): void {
    const { kernel } = this.simulator;
    kernel.words(this.used, WORDS).set(used);
    kernel.call.countLanes(this.used, this.truths, this.open);
    this.vectors += used.reduce((sum, word) => sum + countBits(word), 0);
  }

  /** Also starts a new count. */
  take(): Activity {
    const shares = (address: Address, length: number): Float64Array => {
      const counts = this.simulator.kernel.words(address, length);
      const result = new Float64Array(length);
      for (let index = 0; index < length; index++) result[index] = counts[index] / Math.max(1, this.vectors);
      counts.fill(0);
      return result;
    };
    const activity = {
      truths: shares(this.truths, this.graph.op.length * 2),
      open: shares(this.open, this.graph.fanin.length * 2),
    };
    this.vectors = 0;
    return activity;
  }
}

export interface BackwardOptions {
  /** How far the branches of a stem count as independent: 1 for STAFAN, and 0 to take the best branch alone. */
  independence: number;
  /** For each input that is an unscanned flip-flop, the sink that it loads from; -1 for the others. */
  feedback?: Int32Array;
}

/** Goes back from the sinks. Loops through flip-flops start at 0 and are iterated. */
export function observabilityOf(
  { op, faninStart, fanin }: GateGraph,
  { truths, open }: Activity,
  { independence, feedback }: BackwardOptions,
): Observability {
  const literals = new Float64Array(op.length * 2);
  const edges = new Float64Array(fanin.length * 2);
  const best = new Float64Array(literals.length);
  const missed = new Float64Array(literals.length);
  const atSinks = new Float64Array(literals.length).fill(1);
  feedback?.forEach((sink) => sink >= 0 && atSinks.fill(0, sink * 2, sink * 2 + 2));
  for (let round = 0, change = 1; round < 12 && change > 1e-3; round++) {
    best.fill(0);
    missed.fill(1);
    for (let node = op.length - 1; node >= 0; node--) {
      for (let literal = node * 2; literal < node * 2 + 2; literal++) {
        literals[literal] =
          op[node] === Op.sink ? atSinks[literal] : (1 - independence) * best[literal] + independence * (1 - missed[literal]);
      }
      for (let slot = faninStart[node] * 2; slot < faninStart[node + 1] * 2; slot++) {
        const input = fanin[slot >> 1] ^ (slot & 1);
        const passing = truths[input] ? Math.min(1, open[slot] / truths[input]) : 0;
        // With its other inputs true, an AND follows this input and an XOR opposes it.
        const same = literals[node * 2 + (slot & 1)];
        const seen =
          op[node] === Op.xor
            ? truths[input]
              ? passing * literals[node * 2 + 1 - (slot & 1)] + (1 - passing) * same
              : 0
            : passing * same;
        edges[slot] = seen;
        best[input] = Math.max(best[input], seen);
        missed[input] *= 1 - seen;
      }
    }
    change = 0;
    feedback?.forEach((sink, input) => {
      for (let value = 0; sink >= 0 && value < 2; value++) {
        const seen = literals[(FIRST_INPUT + input) * 2 + value];
        change = Math.max(change, seen - atSinks[sink * 2 + value]);
        atSinks[sink * 2 + value] = seen;
      }
    });
  }
  return { literals, edges };
}

/** The chance that a fault's line is seen while it has the value that the fault hides; with `opposite`, the other value. */
export function siteObservability({ faults }: Circuit, { literals, edges }: Observability, fault: number, opposite = 0): number {
  let seen = 0;
  for (let site = faults.siteStart[fault]; site < faults.siteStart[fault + 1]; site++) {
    const value = faults.siteValue[site] ^ opposite;
    seen = Math.max(
      seen,
      faults.siteEdge[site] < 0 ? literals[faults.siteNode[site] * 2 + value] : edges[faults.siteEdge[site] * 2 + value],
    );
  }
  return seen;
}

/** The chance that one random vector detects a fault. */
export function detectionChance(circuit: Circuit, { truths }: Activity, observability: Observability, fault: number): number {
  const { graph, faults } = circuit;
  const site = faults.siteStart[fault];
  if (site === faults.siteStart[fault + 1]) return 0;
  const line = faults.siteEdge[site] < 0 ? faults.siteNode[site] * 2 : graph.fanin[faults.siteEdge[site]];
  return truths[line ^ faults.siteValue[site]] * siteObservability(circuit, observability, fault);
}

export function chanceWithin(vectors: number, chance: number): number {
  return 1 - (1 - chance) ** vectors;
}
