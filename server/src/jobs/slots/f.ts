import { autonomous } from '../architectures/autonomous.js';
import { iddq } from '../architectures/iddq.js';
import { singleLatch } from '../architectures/single-latch.js';
import type { Job } from '../job.js';

export const jobs: Job[] = [singleLatch, autonomous, iddq];
