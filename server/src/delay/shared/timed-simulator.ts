import { membersOf } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import { RankQueue } from '../../base/rank-queue.js';
import type { Gate } from '../../sim/gate.js';
import { INPUTS, type TimedCircuit } from './circuit.js';

/** Two vectors: 0, 1 or X for each source. `observed` marks the endpoints that are captured and compared. */
export interface Pair {
  first: Uint8Array;
  second: Uint8Array;
  observed: Uint8Array;
}

/** `values[0]` holds until `times[0]`, and so on, so there is one more value than there are times. It must not be changed. */
export interface Waveform {
  times: readonly number[];
  values: readonly number[];
}

/** Extra delay at a pin of the design, for rising and for falling edges. */
export interface Defect {
  pin: number;
  rise: number;
  fall: number;
}

/** Times this close are the same instant. */
export const INSTANT = 1e-9;
const STILL: Waveform[] = [0, 1, X].map((value) => ({ times: [], values: [value] }));

/** The defect of a transition fault. */
export function defectOf(fault: number, size: number): Defect {
  return { pin: fault >> 1, rise: fault & 1 ? 0 : size, fall: fault & 1 ? size : 0 };
}

/** An edge at exactly this time has happened. */
export function valueAt({ times, values }: Waveform, time: number): number {
  let index = times.length;
  while (index && times[index - 1] > time + INSTANT) index--;
  return values[index];
}

/**
 * Applies two vectors with pin-to-pin delays. Where several inputs change at once, the quickest decides. Delays are
 * transport delays: an edge is lost only if a later one overtakes it. With `isInertial`, a gate also swallows a pulse that is
 * shorter than its delay.
 */
export class TimedSimulator {
  /** By node, in the good circuit. */
  readonly waveforms: Waveform[] = [];
  private readonly queue: RankQueue;
  private readonly cursors: number[] = [];
  private observed: Uint8Array = new Uint8Array(0);

  constructor(
    readonly circuit: TimedCircuit,
    private readonly options: { isInertial?: boolean } = {},
  ) {
    this.queue = new RankQueue(circuit.nodeCount);
  }

  run({ first, second, observed }: Pair): void {
    const { launch } = this.circuit;
    this.observed = observed;
    this.runFrom((node) => {
      const [from, to] = [first[node], second[node]];
      return from === to ? STILL[from] : { times: [launch[node * 2 + directionOf(from, to)]], values: [from, to] };
    });
  }

  /** For stimuli that are more than one change, such as a pulse. */
  runFrom(waveformOf: (source: number) => Waveform): void {
    const { circuit, waveforms } = this;
    for (let node = 0; node < circuit.nodeCount; node++)
      waveforms[node] =
        node < circuit.sourceCount ? waveformOf(node) : this.respond(node, (edge) => waveforms[circuit.fanin.items[edge]]);
  }

  /** The waveforms that a defect changes, by node. */
  inject({ pin, rise, fall }: Defect): Map<number, Waveform> {
    const { circuit, waveforms, queue } = this;
    const { fanin, fanout, edgeGate, edgePin } = circuit;
    const changed = new Map<number, Waveform>();
    const site = circuit.nodeDrivenBy(pin);
    const inputOf = (edge: number): Waveform => {
      const waveform = changed.get(fanin.items[edge]) ?? waveforms[fanin.items[edge]];
      return site < 0 && edgePin[edge] === pin ? delayed(waveform, rise, fall) : waveform;
    };
    if (site >= 0) queue.add(site);
    else for (const edge of membersOf(circuit.pinEdges, pin)) queue.add(edgeGate[edge]);
    for (let node = queue.take(); node >= 0; node = queue.take()) {
      const isSlowGate = node === site && this.options.isInertial && node >= circuit.sourceCount;
      const waveform = isSlowGate
        ? this.respond(node, inputOf, [rise, fall])
        : node === site
          ? delayed(waveforms[node], rise, fall)
          : this.respond(node, inputOf);
      if (isSame(waveform, waveforms[node])) continue;
      changed.set(node, waveform);
      for (let at = fanout.start[node]; at < fanout.start[node + 1]; at++) queue.add(edgeGate[fanout.items[at]]);
    }
    return changed;
  }

  /** The observed endpoints, as indices, that have the opposite of their final value at a time when the defect is there. */
  failures(defect: Defect, time: number): number[] {
    const { firstEndpoint } = this.circuit;
    return [...this.inject(defect)].flatMap(([node, waveform]) => {
      const wanted = valueAt(waveform, Infinity);
      return this.observed[node - firstEndpoint] && wanted !== X && valueAt(waveform, time) === 1 - wanted
        ? node - firstEndpoint
        : [];
    });
  }

  private respond(node: number, inputOf: (edge: number) => Waveform, extra?: number[]): Waveform {
    const { circuit, cursors } = this;
    const gate = circuit.gates[node] as Gate;
    const first = circuit.fanin.start[node];
    const inputs: Waveform[] = [];
    let isStill = true;
    for (let index = 0; index < gate.size; index++) {
      inputs.push(inputOf(first + index));
      INPUTS[index] = inputs[index].values[(cursors[index] = 0)];
      isStill &&= !inputs[index].times.length;
    }
    let value = gate.valueOf(INPUTS);
    if (isStill) return STILL[value];
    const output = { times: new Array<number>(), values: [value] };
    for (;;) {
      let now = Infinity;
      for (let index = 0; index < gate.size; index++)
        if (cursors[index] < inputs[index].times.length) now = Math.min(now, inputs[index].times[cursors[index]]);
      if (now === Infinity) return output;
      let [toRise, toFall] = [Infinity, Infinity];
      for (let index = 0; index < gate.size; index++) {
        const { times, values } = inputs[index];
        if (cursors[index] >= times.length || times[cursors[index]] > now + INSTANT) continue;
        const step = (first + index) * 4 + directionOf(INPUTS[index], (INPUTS[index] = values[++cursors[index]])) * 2;
        toRise = Math.min(toRise, circuit.delay[step]);
        toFall = Math.min(toFall, circuit.delay[step + 1]);
      }
      const direction = directionOf(value, gate.valueOf(INPUTS));
      if (value === (value = gate.valueOf(INPUTS))) continue;
      const time = now + (direction ? toFall : toRise) + (extra?.[direction] ?? 0);
      schedule(output, time, value, this.options.isInertial && node < circuit.firstEndpoint ? now + 2 * INSTANT : time);
    }
  }
}

function directionOf(from: number, to: number): number {
  return to === 1 || from === 0 ? 0 : 1;
}

/** Edges from `cancelsFrom` on never happen. */
function schedule(
  { times, values }: { times: number[]; values: number[] },
  time: number,
  value: number,
  cancelsFrom = time,
): void {
  while (times.length && times[times.length - 1] > Math.min(time, cancelsFrom) - INSTANT) {
    times.pop();
    values.pop();
  }
  if (values[values.length - 1] === value) return;
  times.push(time);
  values.push(value);
}

function delayed({ times, values }: Waveform, rise: number, fall: number): Waveform {
  const output = { times: new Array<number>(), values: [values[0]] };
  times.forEach((time, index) =>
    schedule(output, time + (directionOf(values[index], values[index + 1]) ? fall : rise), values[index + 1]),
  );
  return output;
}

function isSame(a: Waveform, b: Waveform): boolean {
  return (
    a.times.length === b.times.length &&
    a.times.every((time, index) => time === b.times[index] && a.values[index + 1] === b.values[index + 1])
  );
}
