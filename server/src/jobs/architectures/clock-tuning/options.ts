import { VARIANTS } from '../../../architectures/clock-tuning/ageing.js';
import { WIDEST_LFSR } from '../../../architectures/shared/lfsr.js';
import { option, type ValuesOf } from '../../options.js';
import { timingOptions } from '../../timing-inputs.js';

export const tuningOptions = {
  part: option.choice(['speed', 'ageing', 'scan-enable'], 'speed', 'what the delay elements are for'),
  ...timingOptions,
  bits: option.integer(1, 6, 3, "the bits of an element's code"),
  range: option.number(0.001, 0.25, 0.1, 'the delay at the largest code, as a share of the period'),
  clusterSize: option.integer(1, 100_000, undefined, 'the most flip-flops on one element (default: 25, or 100 for scan-enable)'),
  ignorePorts: option.flag('speed, ageing: count only the paths from register to register'),
  measured: option.file('speed, scan-enable: the measured delays of some dies, in JSON'),
  dies: option.integer(0, 10_000, 20, 'speed: how many dies to simulate where none is measured'),
  dieSigma: option.number(0, 0.1, 0.02, "speed: the deviation of a simulated die's paths, as a share of their delay"),
  variant: option.choice(VARIANTS, 'hold-aware', 'ageing: how hold is guarded'),
  ageing: option.number(0, 1, 0.2, 'ageing: the most that a path slows, as a share of its delay'),
  margin: option.number(0, 1, 0.1, 'ageing: the safety margin on the shortest period'),
  exponent: option.number(0.01, 2, 0.25, 'ageing: the power of time that slowing follows'),
  guard: option.number(0.1, 16, 1, 'ageing: the guard band before the clock edge, in steps'),
  signatureBits: option.integer(2, WIDEST_LFSR, 16, 'scan-enable: the width of a signature'),
  shortSignatures: option.flag("scan-enable: the thesis's width, log2 of the cluster size, which aliases"),
};

export type TuningOptions = ValuesOf<typeof tuningOptions>;
