// The entry point of a thread that helps to grade patterns.
import { workerData } from 'node:worker_threads';
import { gradeBlocks, type GradingTask } from '../sim/grading.js';

gradeBlocks(workerData as GradingTask);
