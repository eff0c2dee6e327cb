import type { Structure } from '../shared/structure.js';

/** Every port, net and register that the method adds starts with this. */
export const PREFIX = 'cvd_';

/** With its enable low, the tuning logic is cleared and every element is a plain buffer, so the rules of ordinary scan apply. */
export const tuningStructure: Structure = {
  id: 'clock-tuning',
  settings: ({ ports }) => ({
    constants: Object.fromEntries(
      ports.filter(({ name, direction }) => direction === 'input' && name.startsWith(PREFIX)).map(({ name }) => [name, 0]),
    ),
    exclude: [`${PREFIX}*`, `u_${PREFIX}*`],
  }),
  replaces: [],
  rules: [],
};
