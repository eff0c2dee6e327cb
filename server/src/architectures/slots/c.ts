import type { Structure } from '../shared/structure.js';
import { stabilityCheckers } from '../waveform/structure.js';

export const structures: Structure[] = [stabilityCheckers];
