import { autonomous } from './autonomous/insert.js';
import { tuningStructure } from './clock-tuning/structure.js';
import { orthogonalStructure } from './orthogonal/structure.js';
import { oscillationRing } from './oscillation-ring/structure.js';
import { parallelScanStructure } from './parallel-scan/structure.js';
import { randomAccessStructure } from './random-access/structure.js';
import { selfTimedStages } from './self-timed/structure.js';
import type { Structure } from './shared/structure.js';
import { singleLatch } from './single-latch/structure.js';
import { twoRailStructure } from './two-rail/structure.js';
import { stabilityCheckers } from './waveform/structure.js';

/** The test structures that `check` knows besides ordinary scan. */
export const STRUCTURES: readonly Structure[] = [
  oscillationRing,
  tuningStructure,
  stabilityCheckers,
  selfTimedStages,
  orthogonalStructure,
  randomAccessStructure,
  parallelScanStructure,
  twoRailStructure,
  singleLatch,
  autonomous,
];
