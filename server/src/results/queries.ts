// The questions that the panel asks of a run. The language server answers them in the editor, and the page itself in the report.
import { Cones, type Cone, type ConeRequest } from './cone.js';
import { FaultTable, type FaultFilter, type Tally } from './fault-table.js';
import type { RunSnapshot } from './snapshot.js';

export interface ScopeRow extends Tally {
  id: number;
  name: string;
  module: string;
  hasChildren: boolean;
}

const MOST_ROWS = 500;

export class RunQueries {
  readonly table: FaultTable;
  private cones: Cones | undefined;
  private byScope: Tally[] | undefined;

  constructor(readonly run: RunSnapshot) {
    this.table = new FaultTable(run);
  }

  faults({ filter, first, count }: { filter: FaultFilter; first: number; count: number }): ReturnType<FaultTable['rows']> {
    return this.table.rows(filter, first, Math.min(count, MOST_ROWS));
  }

  /** The scopes in one, or for -1 the top, with the most lost faults first. */
  scopes({ parent }: { parent: number }): { total: number; rows: ScopeRow[] } {
    const { scopes, cellScope } = this.run.netlist;
    if (!this.byScope) {
      const own = this.table.tally((cell) => cellScope[cell]);
      const totals = (this.byScope = scopes.map((_, scope) => own.get(scope) ?? { detected: 0, counted: 0 }));
      for (let scope = scopes.length - 1; scope > 0; scope--)
        for (const key of ['detected', 'counted'] as const) totals[scopes[scope].parent][key] += totals[scope][key];
    }
    const { byScope } = this;
    const parents = new Set(scopes.map((scope) => scope.parent));
    return worstFirst(
      scopes.flatMap(({ name, module, parent: own }, id) =>
        own === parent ? { id, name, module, hasChildren: parents.has(id), ...byScope[id] } : [],
      ),
    );
  }

  types(): { total: number; rows: ScopeRow[] } {
    const { types, cellType } = this.run.netlist;
    return worstFirst(
      [...this.table.tally((cell) => cellType[cell])].map(([id, tally]) => ({
        id,
        name: types[id].name,
        module: '',
        hasChildren: false,
        ...tally,
      })),
    );
  }

  cone(request: ConeRequest): Cone | undefined {
    const nameOf = (fault: number): string => `${this.table.rowOf(fault).pin} ${this.table.rowOf(fault).kind}`;
    return (this.cones ??= new Cones(this.run.netlist, this.run, nameOf)).around(request);
  }
}

export type QueryName = 'faults' | 'scopes' | 'types' | 'cone';
export type QueryOf<Name extends QueryName> = Parameters<RunQueries[Name]>[0];
export type AnswerOf<Name extends QueryName> = ReturnType<RunQueries[Name]>;

export function answer(queries: RunQueries, name: QueryName, query: unknown): unknown {
  return name === 'types' ? queries.types() : queries[name](query as never);
}

function worstFirst(rows: ScopeRow[]): { total: number; rows: ScopeRow[] } {
  const counted = rows
    .filter((row) => row.counted)
    .sort((a, b) => b.counted - b.detected - (a.counted - a.detected) || a.id - b.id);
  return { total: counted.length, rows: counted.slice(0, MOST_ROWS) };
}
