import { parallelScanStructure } from '../parallel-scan/structure.js';
import { randomAccessStructure } from '../random-access/structure.js';
import type { Structure } from '../shared/structure.js';
import { twoRailStructure } from '../two-rail/structure.js';

export const structures: Structure[] = [randomAccessStructure, parallelScanStructure, twoRailStructure];
