import { indices } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { randomWords, shuffle } from '../../base/random.js';
import type { TimedCircuit } from '../shared/circuit.js';
import { INSTANT, type Defect, type Pair, type TimedSimulator } from '../shared/timed-simulator.js';
import { observe, OBSERVERS, type Observation } from './observers.js';

export const DEFECT_EDGES = ['both', 'rise', 'fall'] as const;

/** Extra delay at a gate's output. A flaw is no larger than the slack, so the circuit still works. */
export interface SizedDefect extends Defect {
  isFlaw: boolean;
  /** By observer: the first pair with which it detects the defect, or -1. */
  firstPair: number[];
}

export interface Sizing {
  edges: (typeof DEFECT_EDGES)[number];
  /** Faults are 1 to `steps` times `step` over the slack. Flaws are those same multiples, as far as they are within it. */
  step: number;
  steps: number;
}

export interface Activity {
  /** By endpoint: the mean number of edges under a pair. */
  edges: Float64Array;
  /** How often an endpoint was left out because the good circuit was unknown there, or not settled in time. */
  skipped: number;
}

/** Edges to compute over a whole run, which takes some tens of seconds. */
const WORK = 1.5e8;
/** What it costs to evaluate a gate, in edges. */
const GATE_WORK = 4;
const PILOT_PAIRS = 4;

/** The gates that a timed path passes, as nodes, in random order. */
export function defectSites(circuit: TimedCircuit, seed: number): number[] {
  const sites = indices(circuit.firstEndpoint).filter((node) => {
    const pin = node < circuit.sourceCount ? -1 : circuit.driverOf(node);
    return pin >= 0 && circuit.design.typeOfPin(pin).kind === 'logic' && slackAt(circuit, pin, 'both') < Infinity;
  });
  shuffle(sites, randomWords(seed));
  return sites;
}

/** The median delay of the two-input NAND gates, or of all gates if there are none. */
export function gateDelay(circuit: TimedCircuit, sites: number[]): number {
  const isNand = (node: number): boolean =>
    circuit.gates[node]?.size === 2 &&
    [0, 1, 2, 3].every((row) => circuit.gates[node]?.valueOf(Uint8Array.of(row & 1, row >> 1)) === Number(row < 3));
  const delays = (sites.some(isNand) ? sites.filter(isNand) : sites)
    .map((node) => Math.max(...circuit.delay.subarray(circuit.fanin.start[node] * 4, circuit.fanin.start[node + 1] * 4)))
    .filter((delay) => delay > 0)
    .sort((a, b) => a - b);
  return delays.at(delays.length >> 1) ?? 1;
}

export function defectsAt(circuit: TimedCircuit, node: number, { edges, step, steps }: Sizing): SizedDefect[] {
  const pin = circuit.driverOf(node);
  const slack = Math.max(0, slackAt(circuit, pin, edges));
  const sized = (size: number, isFlaw: boolean): SizedDefect => ({
    pin,
    rise: edges === 'fall' ? 0 : size,
    fall: edges === 'rise' ? 0 : size,
    isFlaw,
    firstPair: OBSERVERS.map(() => -1),
  });
  const sizes = indices(slack < Infinity ? steps : 0).map((index) => (index + 1) * step);
  return [
    ...sizes.map((size) => sized(slack + size, false)),
    ...sizes.filter((size) => size <= slack + INSTANT).map((size) => sized(size, true)),
  ];
}

/** How many of the sites, from the first, can be simulated with all pairs. A few pairs are tried to find that out. */
export function affordableSites(simulator: TimedSimulator, sites: SizedDefect[][], pairs: Pair[], monitor: Monitor): number {
  const pilots = pairs.slice(0, PILOT_PAIRS);
  const work = new Float64Array(sites.length);
  let count = sites.length;
  pilots.forEach((pair, pilot) => {
    simulator.run(pair);
    for (let site = 0, spent = 0; site < count; site++) {
      stopIfCancelled(monitor);
      for (const defect of sites[site].slice(0, 1))
        for (const { times } of simulator.inject(defect).values()) work[site] += sites[site].length * (GATE_WORK + times.length);
      spent += work[site];
      // The first pairs get more room, since any one of them may be unusually busy.
      if (spent > (WORK * pilots.length * (pilot < pilots.length - 1 ? 2 : 1)) / pairs.length) count = site + 1;
    }
  });
  return count;
}

/** Fills in each defect's `firstPair`. */
export function simulateDefects(
  simulator: TimedSimulator,
  defects: SizedDefect[],
  pairs: Pair[],
  observation: Observation,
  monitor: Monitor,
): Activity {
  const { circuit, waveforms } = simulator;
  const { endpoints, firstEndpoint } = circuit;
  const activity = { edges: new Float64Array(endpoints.length), skipped: 0 };
  let open = defects;
  pairs.forEach((pair, index) => {
    stopIfCancelled(monitor);
    monitor.progress(0.1 + (0.9 * index) / pairs.length, 'Simulating waveforms');
    simulator.run(pair);
    const isWatched = endpoints.map(({ node }, endpoint) => {
      const { times, values } = waveforms[node];
      const isSound = !values.includes(X) && !((times.at(-1) ?? 0) > observation.period + INSTANT);
      activity.edges[endpoint] += times.length / pairs.length;
      activity.skipped += Number(pair.observed[endpoint] && !isSound);
      return pair.observed[endpoint] && isSound;
    });
    for (const defect of open) {
      if (!waveforms[circuit.nodeDrivenBy(defect.pin)].times.length) continue;
      let seen = 0;
      for (const [node, faulty] of simulator.inject(defect))
        if (node >= firstEndpoint && isWatched[node - firstEndpoint] && !faulty.values.includes(X))
          seen |= observe(waveforms[node], faulty, observation);
      for (let observer = 0; seen >> observer; observer++)
        if ((seen >> observer) & 1 && defect.firstPair[observer] < 0) defect.firstPair[observer] = index;
    }
    open = open.filter(({ firstPair }) => firstPair.includes(-1));
  });
  return activity;
}

/** In percent, after each pair: the defects that any of some observers has detected. */
export function coverageByPair(defects: SizedDefect[], observers: number[], pairCount: number): number[] {
  const gains = new Array<number>(pairCount).fill(0);
  for (const { firstPair } of defects) {
    const first = Math.min(...observers.map((observer) => firstPair[observer]).filter((pair) => pair >= 0));
    if (first < Infinity) gains[first]++;
  }
  let detected = 0;
  return gains.map((gain) => (100 * (detected += gain)) / Math.max(1, defects.length));
}

function slackAt({ timing }: TimedCircuit, pin: number, edges: Sizing['edges']): number {
  const [rise, fall] = [0, 1].map((edge) => timing.setup.slack[pin * 2 + edge]);
  return { both: Math.min(rise, fall), rise, fall }[edges];
}
