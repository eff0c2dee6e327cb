import type { Structure } from '../shared/structure.js';

export const structures: Structure[] = [];
