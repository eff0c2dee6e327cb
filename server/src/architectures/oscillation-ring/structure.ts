import type { Structure } from '../shared/structure.js';

/** The stems of the wrapper's two shift registers. */
export const [SETTING, TOKEN] = ['ring_setting', 'ring_token'];

/**
 * The mark names the mode port. With that held at 0 the deliberate loops are dead, so no rule has to be replaced, and a
 * loop that the mode does not cut is still reported.
 */
export const oscillationRing: Structure = {
  id: 'oscillation-ring',
  settings: ({ ports }, mode) => ({
    constants: ports.some(({ name, direction }) => name === mode && direction === 'input') ? { [mode]: 0 } : {},
    exclude: [SETTING, TOKEN].flatMap((stem) => [`${stem}_*`, `u_${stem}_*`]),
  }),
  replaces: [],
  rules: [],
};
