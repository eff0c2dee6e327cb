import type { ArchitectureJob } from './architectures/architecture.js';
import { comparisonOf } from './architectures/compare.js';
import { atpg } from './atpg.js';
import { check } from './check.js';
import { order } from './delay/order.js';
import { sddSelect } from './delay/sdd-select.js';
import { fix } from './fix.js';
import { grade } from './grade.js';
import { htmlReport } from './html-report.js';
import { insert } from './insert.js';
import type { Job } from './job.js';
import { measure } from './measure.js';
import { select } from './select.js';
import { testPoints } from './test-points.js';
import { timing } from './timing.js';
import { jobs as a } from './slots/a.js';
import { jobs as b } from './slots/b.js';
import { jobs as c } from './slots/c.js';
import { jobs as d } from './slots/d.js';
import { jobs as e } from './slots/e.js';
import { jobs as f } from './slots/f.js';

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
  ...a,
  ...b,
  ...c,
  ...d,
  ...e,
  ...f,
  comparisonOf(
    [...a, ...b, ...c, ...d, ...e, ...f].filter(
      (job): job is ArchitectureJob => job.purpose === 'Architectures' && 'transform' in job,
    ),
  ),
];
