import { cached } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import type { Pattern } from '../../sim/simulator.js';
import type { TimedCircuit } from '../shared/circuit.js';
import type { DelaySession } from '../shared/delay-session.js';
import type { SteadyPaths } from '../shared/steady-paths.js';
import { TimedSimulator, type Pair } from '../shared/timed-simulator.js';
import { TOLERANCE, type TestClock } from './clock-plan.js';

/**
 * By endpoint: the latest time at which it can change. Every glitch that could happen counts, also one that the nominal
 * delays happen to close, because a real chip may open it.
 */
export function settlingTimes(circuit: TimedCircuit, { steady, direction, lastStep }: SteadyPaths): number[] {
  const { fanin, delay, isPossible } = circuit;
  const latest = new Float64Array(circuit.nodeCount * 2).fill(-Infinity);
  for (let transition = 0; transition < circuit.sourceCount * 2; transition++)
    if (steady[transition >> 1] === X && direction[transition >> 1] !== 1 - (transition & 1))
      latest[transition] = circuit.launch[transition];
  for (const source of circuit.untimed.map((net) => circuit.nodeOf[net]))
    if (steady[source] === X) latest.fill(Infinity, source * 2, source * 2 + 2);
  for (let node = circuit.sourceCount; node < circuit.nodeCount; node++) {
    if (steady[node] !== X) continue;
    const only = lastStep[node];
    const [first, end] = only < 0 ? [fanin.start[node] * 4, fanin.start[node + 1] * 4] : [only, only + 1];
    for (let step = first; step < end; step++) {
      const time = latest[fanin.items[step >> 2] * 2 + ((step >> 1) & 1)] + delay[step];
      if (isPossible[step] && time > latest[node * 2 + (step & 1)]) latest[node * 2 + (step & 1)] = time;
    }
  }
  return circuit.endpoints.map(({ node }) => Math.max(latest[node * 2], latest[node * 2 + 1]));
}

/** By endpoint: the column of a response that shows it, or -1. */
export function responseColumns({ circuit, session: { model, scan } }: DelaySession): number[] {
  const columns = new Map(model.outputs.map(({ kind, index }, column) => [`${kind} ${index}`, column]));
  // Flip-flops that share one bit of a chain share its column.
  scan.scan.chains.forEach(({ elements }, chain) => {
    for (const { state, position } of elements)
      cached(columns, `state ${state}`, () => model.chains[chain]?.[position]?.output ?? -1);
  });
  return circuit.endpoints.map(({ port, state }) => columns.get(port >= 0 ? `port ${port}` : `state ${state}`) ?? -1);
}

export interface MaskedPattern {
  pattern: Pattern;
  /** Unknown where it is masked. */
  response: Uint8Array;
  clock: TestClock;
}

export interface LateEndpoint {
  pattern: number;
  endpoint: number;
  time: number;
}

/** The compared endpoints that timed simulation finds still changing in or after the guard band. */
export function lateEndpoints(delay: DelaySession, patterns: MaskedPattern[], carryOn: (done: number) => void): LateEndpoint[] {
  const simulator = new TimedSimulator(delay.circuit);
  const columns = responseColumns(delay);
  return delay.pairsOf(patterns.map(({ pattern }) => pattern)).flatMap((pair: Pair, pattern) => {
    const { response, clock } = patterns[pattern];
    carryOn(pattern / patterns.length);
    simulator.run(pair);
    return delay.circuit.endpoints.flatMap(({ node }, endpoint) => {
      const time = simulator.waveforms[node].times.at(-1) ?? 0;
      const isCompared = columns[endpoint] >= 0 && response[columns[endpoint]] !== X;
      return isCompared && time > clock.settled + TOLERANCE ? { pattern, endpoint, time } : [];
    });
  });
}
