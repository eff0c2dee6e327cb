import { duplicate } from '../architectures/duplicate.js';
import { orthogonal } from '../architectures/orthogonal.js';
import { retime } from '../architectures/retime.js';
import type { Job } from '../job.js';

export const jobs: Job[] = [retime, duplicate, orthogonal];
