import { CHECKER_MODES } from '../../architectures/waveform/checker.js';
import { DEFAULT_TARGET } from '../../architectures/waveform/short-paths.js';
import { DEFECT_EDGES } from '../../delay/waveform/coverage.js';
import { defineJob } from '../job.js';
import { option, type ValuesOf } from '../options.js';
import { NETLIST_OUTPUTS } from '../revision.js';
import { delayOptions } from './delay-job.js';
import { observerCoverage } from './waveform-coverage.js';
import { editForStability } from './waveform-edit.js';

const options = {
  ...delayOptions,
  checker: option.choice(CHECKER_MODES, undefined, 'insert stability checkers, for the tester or for normal operation'),
  pad: option.flag('pad short paths, as on-line checkers need'),
  target: option.number(0, 1, DEFAULT_TARGET, 'the share of the longest path that padding brings the shortest to'),
  endpoint: option.list('check and pad for just this flip-flop or output; * matches anything'),
  window: option.number(1e-6, 100, undefined, 'how long stability is checked, in periods (default: 1, and 0.5 on-line)'),
  patterns: option.file('transition patterns in STIL or JSON (default: random pairs)'),
  pairs: option.integer(1, 1e5, 200, 'the number of random pairs'),
  resolution: option.number(1, 1e6, 20, 'the levels that the integrator tells apart'),
  integrate: option.number(1e-6, 1, 1, 'the share of the period, up to its end, that is integrated'),
  edges: option.choice(DEFECT_EDGES, 'both', 'the edges that a defect delays'),
  step: option.number(1e-6, 1e9, undefined, 'the step between defect sizes, in ns (default: the delay of a NAND gate)'),
  steps: option.integer(1, 100, 5, 'the number of sizes at each gate'),
  sites: option.integer(1, 1e7, undefined, 'the number of gates to put defects at (default: up to 500, as work allows)'),
  inertial: option.flag('let a gate swallow pulses that are shorter than its delay'),
  tied: option.flag('hint at critical gates whose inputs arrive together, with a three-pattern test'),
};
export type WaveformOptions = ValuesOf<typeof options>;

export const waveform = defineJob({
  id: 'waveform',
  title: 'Analyse output waveforms, or insert stability checkers',
  purpose: 'Other defects',
  summary: 'what watching endpoints between samples would detect; stability checkers; padding of short paths',
  options,
  outputs: {
    '.tb.v': 'with checkers: a testbench that runs random inputs',
    '.csv': 'without an edit: each defect, with the first pair that detects it',
    ...NETLIST_OUTPUTS,
  },
  edits: true,
  previews: true,
  run: (context, given) => (given.checker || given.pad ? editForStability : observerCoverage)(context, given),
});
