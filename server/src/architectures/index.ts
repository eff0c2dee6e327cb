import { structures as a } from './slots/a.js';
import { structures as b } from './slots/b.js';
import { structures as c } from './slots/c.js';
import { structures as d } from './slots/d.js';
import { structures as e } from './slots/e.js';
import { structures as f } from './slots/f.js';
import type { Structure } from './shared/structure.js';

/** The test structures that `check` knows besides ordinary scan. */
export const STRUCTURES: readonly Structure[] = [...a, ...b, ...c, ...d, ...e, ...f];
