import { selfTimedStages } from '../self-timed/structure.js';
import type { Structure } from '../shared/structure.js';
import { stabilityCheckers } from '../waveform/structure.js';

export const structures: Structure[] = [stabilityCheckers, selfTimedStages];
