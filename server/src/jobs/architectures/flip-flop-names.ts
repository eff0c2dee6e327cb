// Between the names that the user knows and the flip-flops of a revision, which differ for a .bench design.
import { InputError, locationOf, type Location } from '../../formats/source.js';
import { findStates, NameIndex } from '../../netlist/lookup.js';
import { cellPlace } from '../../netlist/source-map.js';
import type { Annotation, JobContext } from '../job.js';
import type { Revision } from '../revision.js';

/** The states of the revision that some names or patterns mean. Throws if one means none. */
export function statesNamed({ analysis, renamed }: Revision, patterns: string[]): number[] {
  const states = patterns.flatMap((pattern) => {
    const found = findStates(analysis.whole().design, [renamed.get(pattern) ?? pattern]);
    if (!found.size) throw new InputError(`No flip-flop is named ${pattern}`);
    return [...found];
  });
  return [...new Set(states)];
}

/** Finds the cells of the design as it was given, by the names that they have in a revision. */
export class GivenCells {
  private readonly cells: Map<string, number>;

  constructor(
    private readonly context: JobContext,
    { renamed }: Revision,
  ) {
    const { cells, ports } = new NameIndex(context.analysis.whole().design);
    this.cells = new Map([...ports, ...cells]);
    for (const [given, name] of renamed) this.cells.set(name, cells.get(given) as number);
  }

  locationOf(name: string): Location | undefined {
    const cell = this.cells.get(name);
    return cell === undefined ? undefined : locationOf(cellPlace(this.context.analysis.whole().design, cell));
  }

  annotations(lines: [name: string, text: string][]): Annotation[] {
    return lines.flatMap(([name, text]) => (this.cells.has(name) ? { cell: this.cells.get(name) as number, text } : []));
  }
}
