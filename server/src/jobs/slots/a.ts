import { fasterThanAtSpeed } from '../delay/faster-than-at-speed.js';
import { oscillationRingJob } from '../delay/oscillation-ring.js';
import { pulse } from '../delay/pulse.js';
import { ringWrap } from '../delay/ring-wrap.js';
import type { Job } from '../job.js';

export const jobs: Job[] = [fasterThanAtSpeed, oscillationRingJob, ringWrap, pulse];
