import { autonomous } from './architectures/autonomous.js';
import { clockTuning } from './architectures/clock-tuning.js';
import { comparisonOf } from './architectures/compare.js';
import { duplicate } from './architectures/duplicate.js';
import { iddq } from './architectures/iddq.js';
import { orthogonal } from './architectures/orthogonal.js';
import { parallelScan } from './architectures/parallel-scan.js';
import { randomAccess } from './architectures/random-access.js';
import { retime } from './architectures/retime.js';
import { selfTimed } from './architectures/self-timed.js';
import { singleLatch } from './architectures/single-latch.js';
import { twoRail } from './architectures/two-rail.js';
import { atpg } from './atpg.js';
import { check } from './check.js';
import { fasterThanAtSpeed } from './delay/faster-than-at-speed.js';
import { order } from './delay/order.js';
import { oscillationRingJob } from './delay/oscillation-ring.js';
import { pulse } from './delay/pulse.js';
import { ringWrap } from './delay/ring-wrap.js';
import { sddCoverage } from './delay/sdd-coverage.js';
import { sddSelect } from './delay/sdd-select.js';
import { waveform } from './delay/waveform.js';
import { weightedSlack } from './delay/weighted-slack.js';
import { fix } from './fix.js';
import { grade } from './grade.js';
import { htmlReport } from './html-report.js';
import { insert } from './insert.js';
import type { Job } from './job.js';
import { measure } from './measure.js';
import { select } from './select.js';
import { testPoints } from './test-points.js';
import { timing } from './timing.js';

const ARCHITECTURES = [retime, duplicate, randomAccess, parallelScan, twoRail, singleLatch, orthogonal, autonomous];

/** The job table, in the order of a design's way to its patterns. */
export const JOBS: readonly Job[] = [
  check,
  fix,
  measure,
  select,
  testPoints,
  insert,
  atpg,
  grade,
  htmlReport,
  timing,
  order,
  sddSelect,
  fasterThanAtSpeed,
  sddCoverage,
  weightedSlack,
  comparisonOf(ARCHITECTURES),
  ...ARCHITECTURES,
  iddq,
  oscillationRingJob,
  ringWrap,
  pulse,
  waveform,
  clockTuning,
  selfTimed,
];
