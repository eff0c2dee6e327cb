import { tuningStructure } from '../clock-tuning/structure.js';
import type { Structure } from '../shared/structure.js';

export const structures: Structure[] = [tuningStructure];
