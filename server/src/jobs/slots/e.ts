import { parallelScan } from '../architectures/parallel-scan.js';
import { randomAccess } from '../architectures/random-access.js';
import { twoRail } from '../architectures/two-rail.js';
import type { Job } from '../job.js';

export const jobs: Job[] = [randomAccess, parallelScan, twoRail];
