// Dies with random delays, each timed by itself: the judge of statistical timing. Nothing here uses ScanLens.
import { seeded } from './generated.mjs';
import type { TimedGate } from './timed.js';

interface Circuit {
  inputs: string[];
  outputs: string[];
  gates: TimedGate[];
}

/** `place` is a gate's x and y from 0 to 1. Times are in ps. A vertex is twice a net's number, plus 1 for a fall. */
export function dieFactory({ inputs, outputs, gates }: Circuit, place: number[][], { spatial = 0.03, own = 0.03 } = {}) {
  const netOf = new Map([...gates.map(({ output }) => output), ...inputs].map((name, net) => [name, net]));
  const arcs: number[][] = [];
  const isDone = new Set(inputs);
  while (isDone.size < netOf.size)
    gates.forEach(({ output, type, inputs: operands, delays }, gate) => {
      if (isDone.has(output) || !operands.every((name) => isDone.has(name))) return;
      isDone.add(output);
      for (const [pin, name] of operands.entries())
        for (const edge of [0, 1])
          for (const from of /X/.test(type) ? [0, 1] : [edge ^ Number(type[0] === 'N')])
            arcs.push([2 * netOf.get(name) + from, 2 * gate + edge, delays[pin][edge]]);
    });
  const [from, to] = [0, 1].map((field) => Int32Array.from(arcs, (arc) => arc[field]));
  const nominal = Float64Array.from(arcs, (arc) => arc[2]);
  const ends = outputs.flatMap((name) => [2 * netOf.get(name), 2 * netOf.get(name) + 1]);
  const random = seeded(7);
  const uniform = () => (random(2 ** 24) + 0.5) / 2 ** 24;
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.sin(2 * Math.PI * uniform());
  const square = (point: number[], side: number) =>
    point.reduce((sum, at) => sum * side + Math.min(side - 1, Math.floor(at * side)), 0);
  const [quarter, sixteenth] = [2, 4].map((side) => place.map((point) => square(point, side)));
  const factor = new Float64Array(gates.length);
  const [arrival, tail] = [0, 1].map(() => new Float64Array(2 * netOf.size));

  /** The longest path of the present die, with `extra` added to one gate. */
  const time = (slow = -1, extra = 0) => {
    arrival.fill(0);
    for (let arc = 0; arc < from.length; arc++) {
      const gate = to[arc] >> 1;
      arrival[to[arc]] = Math.max(
        arrival[to[arc]],
        arrival[from[arc]] + nominal[arc] * factor[gate] + (gate === slow ? extra : 0),
      );
    }
    return Math.max(...ends.map((end) => arrival[end]));
  };
  /** Makes the next die. Returns its delay, and writes the longest path through each gate. */
  const next = (through: Float64Array) => {
    const shared = Array.from({ length: 21 }, normal);
    for (let gate = 0; gate < factor.length; gate++)
      factor[gate] =
        1 + own * normal() + (spatial / Math.sqrt(3)) * (shared[20] + shared[16 + quarter[gate]] + shared[sixteenth[gate]]);
    const delay = time();
    tail.fill(-Infinity);
    for (const end of ends) tail[end] = 0;
    for (let arc = from.length - 1; arc >= 0; arc--)
      tail[from[arc]] = Math.max(tail[from[arc]], tail[to[arc]] + nominal[arc] * factor[to[arc] >> 1]);
    for (let gate = 0; gate < factor.length; gate++)
      through[gate] = Math.max(arrival[2 * gate] + tail[2 * gate], arrival[2 * gate + 1] + tail[2 * gate + 1]);
    return delay;
  };
  return { next, time };
}

/** One minus the overlap of two normal densities, by integrating one of them. */
export function apart(shift: number, sigma: number) {
  const step = Math.min(shift / sigma / 2, 6) / 100;
  let area = 0;
  for (let point = 0.5; point < 100; point++) area += step * Math.exp(-((point * step) ** 2) / 2);
  return area * Math.sqrt(2 / Math.PI);
}
