// Jett, "Selection of Flip-Flops for Partial Scan Paths by Use of a Statistical Testability Measure".
import { stopIfCancelled, type Monitor } from '../base/monitor.js';
import { FIRST_INPUT, Op, type GateGraph } from '../sim/gate-graph.js';
import type { SequentialCircuit } from './sequential-circuit.js';
import { observabilityOf, type Activity } from './stafan.js';

const VECTORS = 500;

/**
 * Ranks the candidates once, by the gain in testability that scanning each alone is predicted to give. `weight` is the
 * thesis's x: 1 counts controllability only, and 0 observability only.
 */
export function rankByStaffs(machine: SequentialCircuit, weight: number, monitor: Monitor): number[] {
  const { graph } = machine.circuit;
  const measured = machine.activity([], VECTORS, 1);
  const seenBefore = sum(observabilityOf(graph, measured, { independence: 0, feedback: machine.feedbackWith([]) }).literals);
  const gains = machine.inputOf.map((input, candidate) => {
    stopIfCancelled(monitor);
    monitor.progress(candidate / machine.inputOf.length, 'Ranking flip-flops');
    const predicted = predict(graph, measured, FIRST_INPUT + input);
    let control = 0;
    // The thesis prints this difference the other way round, which would make an improvement negative.
    for (let node = FIRST_INPUT; node < graph.op.length; node++)
      control += Math.abs(measured.truths[node * 2] - 0.5) - Math.abs(predicted.truths[node * 2] - 0.5);
    const seenAfter = sum(
      observabilityOf(graph, predicted, { independence: 0, feedback: machine.feedbackWith([candidate]) }).literals,
    );
    return 2 * weight * control + (1 - weight) * (seenAfter - seenBefore);
  });
  return [...gains.keys()].sort((a, b) => gains[b] - gains[a]);
}

/** The activity with one input made random. Each gate in its cone keeps the ratio of its measured value to that for independent inputs. */
function predict({ op, faninStart, fanin }: GateGraph, measured: Activity, source: number): Activity {
  const truths = measured.truths.slice().fill(0.5, source * 2, source * 2 + 2);
  const open = measured.open.slice();
  const isInCone = new Uint8Array(op.length);
  isInCone[source] = 1;
  const corrected = (value: number, before: number, after: number): number =>
    Math.min(1, before ? (after * value) / before : after);
  for (let node = source + 1; node < op.length; node++) {
    const [first, end] = [faninStart[node], faninStart[node + 1]];
    for (let edge = first; edge < end; edge++) isInCone[node] |= isInCone[fanin[edge] >> 1];
    if (!isInCone[node]) continue;
    const allTrue = (shares: Float64Array, except: number): number => {
      let product = 1;
      for (let edge = first; edge < end; edge++) if (edge !== except) product *= shares[fanin[edge]];
      return product;
    };
    const independent = (shares: Float64Array): number =>
      op[node] === Op.xor ? shares[fanin[first]] + shares[fanin[first + 1]] - 2 * allTrue(shares, -1) : allTrue(shares, -1);
    truths[node * 2] = corrected(measured.truths[node * 2], independent(measured.truths), independent(truths));
    truths[node * 2 + 1] = 1 - truths[node * 2];
    for (let edge = first; edge < end; edge++) {
      const sensitized = corrected(
        measured.open[edge * 2] + measured.open[edge * 2 + 1],
        allTrue(measured.truths, edge),
        allTrue(truths, edge),
      );
      open[edge * 2] = op[node] === Op.xor ? sensitized * truths[fanin[edge]] : truths[node * 2];
      open[edge * 2 + 1] = Math.max(0, sensitized - open[edge * 2]);
    }
  }
  return { truths, open };
}

function sum(values: Float64Array): number {
  let total = 0;
  for (let index = 0; index < values.length; index++) total += values[index];
  return total;
}
