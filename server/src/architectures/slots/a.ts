import { oscillationRing } from '../oscillation-ring/structure.js';
import type { Structure } from '../shared/structure.js';

export const structures: Structure[] = [oscillationRing];
