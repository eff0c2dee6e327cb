// What the jobs share that generate tests path by path, and so run no ordinary ATPG.
import { timingOptions } from '../timing-inputs.js';
import { delayOptions } from './delay-job.js';

export const pathOptions = { ...timingOptions, instance: delayOptions.instance, force: delayOptions.force };
