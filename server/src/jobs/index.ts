import { atpg } from './atpg.js';
import { check } from './check.js';
import { fix } from './fix.js';
import { grade } from './grade.js';
import { insert } from './insert.js';
import type { Job } from './job.js';
import { measure } from './measure.js';
import { select } from './select.js';
import { testPoints } from './test-points.js';

/** The job table, in the order of a design's way to its patterns. */
export const JOBS: readonly Job[] = [check, fix, measure, select, testPoints, insert, atpg, grade];
