import { orthogonalStructure } from '../orthogonal/structure.js';
import type { Structure } from '../shared/structure.js';

export const structures: Structure[] = [orthogonalStructure];
