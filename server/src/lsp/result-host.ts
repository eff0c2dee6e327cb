import { join, resolve } from 'node:path';
import { cached } from '../base/groups.js';
import { messageOf } from '../base/text.js';
import type { Report } from '../jobs/report.js';
import type { FaultRow } from '../results/fault-table.js';
import { answer, RunQueries, type QueryName } from '../results/queries.js';
import type { RunSnapshot } from '../results/snapshot.js';
import { FAULT_MODELS, type FaultModel } from '../sim/faults.js';
import { hashOf } from '../workspace/fingerprint.js';
import { loadResult, storeResult } from '../workspace/stored-results.js';
import type { DesignResults } from './protocol.js';

/** What is kept of a design: its last run for each fault model, and its last report. */
interface Kept {
  runs: Map<FaultModel, { fingerprint: string; queries: RunQueries }>;
  report?: { fingerprint: string; time: number; report: Report };
  problems: string[];
}

/** The worker that holds results, on disk as well if it has a folder, and answers the panel's questions about them. */
export class ResultHost {
  private folder: string | undefined;
  private readonly kept = new Map<string, Kept>();

  useFolder(folder: string | undefined): void {
    this.folder = folder;
  }

  keep(key: string, fingerprint: string, report: Report, run: RunSnapshot | undefined): void {
    const kept = this.of(key);
    const time = Date.now();
    kept.report = { fingerprint, time, report };
    kept.problems = [];
    this.store(key, 'report', kept.report);
    if (!run) return;
    const { summary } = run;
    const before = kept.runs.get(summary.faultModel)?.queries.run.summary;
    summary.time = time;
    if (before && before.instance === summary.instance) {
      const { testCoverage, faultCoverage, patterns, testerCycles } = before;
      summary.previous = { time: before.time, testCoverage, faultCoverage, patterns, testerCycles };
    }
    kept.runs.set(summary.faultModel, { fingerprint, queries: new RunQueries(run) });
    this.store(key, summary.faultModel, { fingerprint, run });
  }

  /** `fingerprint` is the design's as it is now, if that is known. */
  results(key: string, fingerprint: string | undefined): DesignResults {
    const { runs, report, problems } = this.of(key);
    return {
      runs: [...runs.values()].map((each) => ({ ...each.queries.run.summary, isStale: each.fingerprint !== fingerprint })),
      report: report && { report: report.report, time: report.time, isStale: report.fingerprint !== fingerprint },
      problems,
    };
  }

  query(key: string, model: FaultModel, name: QueryName, query: unknown): unknown {
    const run = this.of(key).runs.get(model);
    return run && answer(run.queries, name, query);
  }

  /** Of the newest run that is not stale: the lines, counted from 0, whose cells are all covered, partly covered and not covered. */
  marks(key: string, fingerprint: string, path: string, [first, last]: [number, number]): number[][] {
    const levels: number[][] = [[], [], []];
    const queries = this.fresh(key, fingerprint).at(0);
    if (!queries) return levels;
    const { files, cellPlaces } = queries.run.netlist;
    const file = files.findIndex((each) => resolve(each) === path);
    const lineOf = (cell: number): number => {
      const line = cellPlaces[cell * 4 + 1] - 1;
      return cellPlaces[cell * 4] === file && line >= first && line <= last ? line : -1;
    };
    for (const [line, { detected, counted }] of queries.table.tally(lineOf))
      levels[detected === counted ? 0 : detected ? 1 : 2].push(line);
    return levels;
  }

  /** For each run that is not stale. */
  faultsOf(key: string, fingerprint: string, cell: number): FaultRow[][] {
    return this.fresh(key, fingerprint).map(({ table }) => table.ofCell(cell));
  }

  /** Only the memory is freed, so without a folder nothing is. */
  forget(key: string): void {
    if (this.folder) this.kept.delete(key);
  }

  private fresh(key: string, fingerprint: string): RunQueries[] {
    const runs = [...this.of(key).runs.values()].filter((run) => run.fingerprint === fingerprint).map(({ queries }) => queries);
    return runs.sort((a, b) => (b.run.summary.time ?? 0) - (a.run.summary.time ?? 0));
  }

  private of(key: string): Kept {
    return cached(this.kept, key, () => {
      const kept: Kept = { runs: new Map(), problems: [] };
      const load = (name: string, take: (data: never) => void): void => {
        try {
          const data = this.folder && loadResult(this.pathOf(key, name));
          if (data) take(data as never);
        } catch (error) {
          kept.problems.push(messageOf(error));
        }
      };
      load('report', (report) => (kept.report = report));
      for (const model of FAULT_MODELS)
        load(model, ({ fingerprint, run }: { fingerprint: string; run: RunSnapshot }) =>
          kept.runs.set(model, { fingerprint, queries: new RunQueries(run) }),
        );
      return kept;
    });
  }

  private store(key: string, name: string, data: unknown): void {
    try {
      if (this.folder) storeResult(this.pathOf(key, name), data);
    } catch (error) {
      this.of(key).problems = [`This result will not survive a reload. ${messageOf(error)}`];
    }
  }

  private pathOf(key: string, name: string): string {
    return join(this.folder ?? '', `${hashOf(key)}.${name}.scanlens-result`);
  }
}
