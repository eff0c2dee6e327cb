import { clockTuning } from '../architectures/clock-tuning.js';
import { sddCoverage } from '../delay/sdd-coverage.js';
import type { Job } from '../job.js';

export const jobs: Job[] = [sddCoverage, clockTuning];
