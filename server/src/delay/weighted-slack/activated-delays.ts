import { IntList } from '../../base/int-list.js';
import { X } from '../../base/logic.js';
import { RankQueue } from '../../base/rank-queue.js';
import type { Gate } from '../../sim/gate.js';
import { INPUTS, type TimedCircuit } from '../shared/circuit.js';
import { INSTANT, TimedSimulator, type Pair } from '../shared/timed-simulator.js';

/** What one pattern shows of the faults that it detects: an entry for each fault and endpoint, with those of a fault together. */
export interface DelayRow {
  /** By entry: the class of faults, the endpoint, and the activated delay. */
  faults: Int32Array;
  endpoints: Int32Array;
  delays: Float64Array;
  /** By entry: a defect over this size delays one clean edge. Infinity if the site or a reconvergence glitches. */
  cleanFrom: Float32Array;
  /** By endpoint: its last edge in the good circuit, glitches included, or minus infinity. */
  settled: Float64Array;
}

const [UNTOUCHED, FLIPPED, PULSING] = [0, 1, 2];

/**
 * Times the effect of each transition fault at each endpoint. The site keeps its first value until all else has settled, and
 * its edge is then followed forward through the gates that show the fault.
 */
export class ActivatedDelays {
  private readonly simulator: TimedSimulator;
  private readonly queue: RankQueue;
  /** By node, in the good circuit: the final value and the last edge. */
  private readonly final: Uint8Array;
  private readonly last: Float64Array;
  /** By node, under one fault. Only `touched` nodes have an effect. */
  private readonly effect: Uint8Array;
  private readonly arrival: Float64Array;
  private readonly cleanFrom: Float64Array;
  private readonly touched = new IntList();

  constructor(private readonly circuit: TimedCircuit) {
    const { nodeCount } = circuit;
    this.simulator = new TimedSimulator(circuit);
    this.queue = new RankQueue(nodeCount);
    [this.final, this.effect] = [0, 1].map(() => new Uint8Array(nodeCount));
    [this.last, this.arrival, this.cleanFrom] = [0, 1, 2].map(() => new Float64Array(nodeCount));
  }

  /** `classes` are those that the pair detects. */
  rowOf(pair: Pair, classes: Int32Array, representatives: Int32Array): DelayRow {
    const { simulator, effect, touched, final, last } = this;
    const { firstEndpoint } = this.circuit;
    simulator.run(pair);
    simulator.waveforms.forEach(({ times, values }, node) => {
      final[node] = values[times.length];
      last[node] = times.length ? times[times.length - 1] : -Infinity;
    });
    const [faults, endpoints, delays, cleanFrom]: number[][] = [[], [], [], []];
    for (const group of classes) {
      this.follow(representatives[group] >> 1);
      while (touched.length) {
        const node = touched.pop();
        if (node >= firstEndpoint && effect[node] === FLIPPED && pair.observed[node - firstEndpoint]) {
          faults.push(group);
          endpoints.push(node - firstEndpoint);
          delays.push(this.arrival[node]);
          cleanFrom.push(this.cleanFrom[node]);
        }
        effect[node] = UNTOUCHED;
      }
    }
    return {
      faults: Int32Array.from(faults),
      endpoints: Int32Array.from(endpoints),
      delays: Float64Array.from(delays),
      cleanFrom: Float32Array.from(cleanFrom),
      settled: last.slice(firstEndpoint),
    };
  }

  private follow(pin: number): void {
    const { circuit, queue } = this;
    const { pinEdges, edgeGate } = circuit;
    const site = circuit.nodeOf[circuit.design.pinNet[pin]];
    if (site < 0 || this.last[site] === -Infinity || this.final[site] === X) return;
    this.arrival[site] = this.last[site];
    this.cleanFrom[site] = this.simulator.waveforms[site].times.length > 1 ? Infinity : 0;
    if (circuit.nodeDrivenBy(pin) >= 0) this.spread(site, FLIPPED);
    else for (let at = pinEdges.start[pin]; at < pinEdges.start[pin + 1]; at++) queue.add(edgeGate[pinEdges.items[at]]);
    for (let node = queue.take(); node >= 0; node = queue.take()) this.respond(node, pin);
  }

  private spread(node: number, effect: number): void {
    const { fanout, edgeGate } = this.circuit;
    this.effect[node] = effect;
    this.touched.push(node);
    for (let at = fanout.start[node]; at < fanout.start[node + 1]; at++) this.queue.add(edgeGate[fanout.items[at]]);
  }

  /** Gives the affected inputs their good values in order of arrival. The last that changes the output times it. */
  private respond(node: number, pin: number): void {
    const { final, arrival, effect, circuit } = this;
    const { start, items } = circuit.fanin;
    const gate = circuit.gates[node] as Gate;
    const [first, end] = [start[node], start[node + 1]];
    if (final[node] === X) return;
    let isPulsing = false;
    let [need, sidesSettle] = [0, -Infinity];
    for (let edge = first; edge < end; edge++) {
      const input = items[edge];
      const isFlipped = effect[input] === FLIPPED || circuit.edgePin[edge] === pin;
      INPUTS[edge - first] = isFlipped ? 1 - final[input] : final[input];
      isPulsing ||= effect[input] === PULSING;
      if (isFlipped) need = Math.max(need, this.cleanFrom[input]);
      else sidesSettle = Math.max(sidesSettle, this.last[input]);
    }
    const faulty = gate.valueOf(INPUTS);
    let [value, changes, time] = [faulty, 0, 0];
    for (;;) {
      let now = Infinity;
      for (let edge = first; edge < end; edge++)
        if (INPUTS[edge - first] !== final[items[edge]]) now = Math.min(now, arrival[items[edge]]);
      if (now === Infinity) break;
      need = Math.max(need, sidesSettle - now);
      let delay = Infinity;
      for (let edge = first; edge < end; edge++) {
        const input = items[edge];
        if (INPUTS[edge - first] === final[input] || arrival[input] > now + INSTANT) continue;
        INPUTS[edge - first] = final[input];
        delay = Math.min(delay, circuit.delay[edge * 4 + (1 - final[input]) * 2 + 1 - final[node]]);
      }
      if (value === (value = gate.valueOf(INPUTS))) continue;
      changes++;
      time = now + delay;
    }
    if (isPulsing) {
      for (let edge = first; edge < end; edge++) if (effect[items[edge]] !== UNTOUCHED) INPUTS[edge - first] = X;
      isPulsing = gate.valueOf(INPUTS) === X;
    }
    if (faulty === 1 - final[node]) {
      arrival[node] = time;
      this.cleanFrom[node] = isPulsing || changes > 1 ? Infinity : need;
      this.spread(node, FLIPPED);
    } else if (isPulsing || changes) this.spread(node, PULSING);
  }
}
