import type { DesignResults } from '../../../server/src/lsp/protocol.js';
import type { Seed } from '../../../server/src/results/cone.js';
import type { FaultFilter } from '../../../server/src/results/fault-table.js';

export type Run = DesignResults['runs'][number];

/** `label` says in words what the filter's cause, scope or type is. */
export type NamedFilter = FaultFilter & { label?: string };

/** How one view leads to another. */
export interface Navigation {
  /** What the fault table was opened with. */
  filter?: NamedFilter;
  showFaults(filter: NamedFilter): void;
  showSchematic(seed: Seed): void;
}
