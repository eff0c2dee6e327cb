import { INSTANT, valueAt, type Waveform } from '../shared/timed-simulator.js';

/** The ways to watch an endpoint. A set of them is a mask, with a bit for each in this order. */
export const OBSERVERS = ['sampling', 'stability', 'finalValue', 'edgeCount', 'integral', 'weightedIntegral'] as const;

export interface Observation {
  /** When the endpoint is sampled, and for how long after that it is checked. */
  period: number;
  checking: number;
  /** The length of the window that is integrated, which ends at `period`, and the levels that the integrator tells apart. */
  integrating: number;
  resolution: number;
}

/** The observers that tell a faulty waveform from the good one. Neither may have an unknown value. */
export function observe(good: Waveform, faulty: Waveform, { period, checking, integrating, resolution }: Observation): number {
  const sampled = valueAt(faulty, period);
  const differs = (power: 1 | 2): boolean => {
    const [from, to] = [period - integrating, period];
    const threshold = (to ** power - from ** power) / power / resolution;
    return Math.abs(integralOf(faulty, from, to, power) - integralOf(good, from, to, power)) >= threshold - INSTANT;
  };
  return (
    Number(sampled !== valueAt(good, Infinity)) |
    (Number(edgesBy(faulty, period + checking) > edgesBy(faulty, period)) << 1) |
    (Number(sampled !== valueAt(faulty, period + checking)) << 2) |
    (Number(edgesBy(faulty, period) !== edgesBy(good, period)) << 3) |
    (Number(differs(1)) << 4) |
    (Number(differs(2)) << 5)
  );
}

/** Of x(t) if `power` is 1, and of t·x(t) if it is 2. */
export function integralOf({ times, values }: Waveform, from: number, to: number, power: 1 | 2 = 1): number {
  let sum = 0;
  for (let index = 0; index < values.length; index++) {
    const start = index ? Math.max(from, times[index - 1]) : from;
    const end = index < times.length ? Math.min(to, times[index]) : to;
    if (values[index] && end > start) sum += power === 1 ? end - start : (end * end - start * start) / 2;
  }
  return sum;
}

function edgesBy({ times }: Waveform, time: number): number {
  let count = times.length;
  while (count && times[count - 1] > time + INSTANT) count--;
  return count;
}
