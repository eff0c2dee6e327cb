import { autonomous } from '../autonomous/insert.js';
import type { Structure } from '../shared/structure.js';
import { singleLatch } from '../single-latch/structure.js';

export const structures: Structure[] = [singleLatch, autonomous];
