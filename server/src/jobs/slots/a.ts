import { fasterThanAtSpeed } from '../delay/faster-than-at-speed.js';
import type { Job } from '../job.js';

export const jobs: Job[] = [fasterThanAtSpeed];
