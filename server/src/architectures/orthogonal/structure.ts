import { listOf } from '../../base/text.js';
import { topPlace } from '../../netlist/source-map.js';
import type { Rule } from '../../rules/rule.js';
import { marksOf, type Structure } from '../shared/structure.js';
import { readLayout, traceLayout } from './layout.js';

export const ORTHOGONAL = 'orthogonal';

const orthogonalLink: Rule = {
  id: 'orthogonal-link',
  severity: 'error',
  summary: 'A word does not shift along its orthogonal scan path',
  check(model, report) {
    const layout = readLayout(marksOf(model.design).get(ORTHOGONAL) ?? '');
    const atTop = (message: string): void => report({ span: topPlace(model.design) }, () => ({ message }));
    if (!layout)
      return atTop('The comment that lists the orthogonal scan paths cannot be read. Restore it, or insert the paths again.');
    const { broken, missing } = traceLayout(model, layout);
    if (missing.length) atTop(`The orthogonal scan paths name ${listOf([...new Set(missing)])}, which the design does not have.`);
    for (const { cell, message } of broken)
      report({ cell }, () => ({ message: `${message}, so its orthogonal scan path is broken.` }));
  },
};

/** The registers of the paths need no ordinary chain. All other flip-flops are judged as ever. */
export const orthogonalStructure: Structure = {
  id: ORTHOGONAL,
  settings: (_, details) => ({
    exclude: (readLayout(details) ?? []).flatMap(({ paths }) => paths.flatMap((path) => path.slice(1, -1).flat())),
  }),
  replaces: [],
  rules: [orthogonalLink],
};
