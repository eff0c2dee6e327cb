import { corpus, file, record, scanlens } from './measure.mjs';
import { benchPath } from '../support/corpus.mjs';

const TRANSFORMS = [
  'retime',
  'duplicate',
  'random-access',
  'parallel-scan',
  'two-rail',
  'single-latch',
  'orthogonal',
  'autonomous',
];
const DEFECTS = ['iddq', 'oscillation-ring', 'pulse', 'waveform', 'clock-tuning'];
const SMALL_DELAYS = ['order', 'sdd-select', 'faster-than-at-speed', 'sdd-coverage', 'weighted-slack'];

export function transforms() {
  for (const job of TRANSFORMS) {
    const [small, large] = ['s5378', 's38417'].map(
      (name) => scanlens([job, corpus(benchPath(name)), '--edit-only', '--out', file('out.v')], { runs: 1 }).wall,
    );
    record(`\`${job} --edit-only\` on s38417`, large, 's', {
      atMost: 10,
      beside: `s5378, an eighth of its size: ${small.toFixed(1)} s`,
    });
  }
}

export function methods() {
  for (const job of [...DEFECTS, ...SMALL_DELAYS]) {
    const { wall } = scanlens([job, corpus(benchPath('s5378'))], { runs: 1 });
    record(`\`${job}\` on s5378`, wall, 's', DEFECTS.includes(job) ? { atMost: 60 } : {});
  }
}
