import { selfTimed } from '../architectures/self-timed.js';
import { waveform } from '../delay/waveform.js';
import { weightedSlack } from '../delay/weighted-slack.js';
import type { Job } from '../job.js';

export const jobs: Job[] = [weightedSlack, waveform, selfTimed];
