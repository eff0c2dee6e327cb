import type { Report } from '../jobs/report.js';
import type { ConeRequest } from '../results/cone.js';
import type { RunSnapshot } from '../results/snapshot.js';
import { escapeMarkdown } from './convert.js';
import type { OpenDesign } from './designs.js';
import { explained } from './language-features.js';
import { CoverageMarks, GetProfile, GetResults, QueryResults } from './protocol.js';
import type { ResultHost } from './result-host.js';
import type { Server } from './server.js';
import { WorkerClient, type Answer, type Method, type ParametersOf } from './worker-client.js';

const MOST_HOVER_ROWS = 24;

/** The server's side of the panel. Results are kept only for a client that has one. */
export class Results {
  private readonly worker = new WorkerClient<ResultHost>('results');
  /** The designs that are known to have a run, so that the hovers of the others wait for nothing. */
  private readonly withRuns = new Set<string>();
  private profiler: WorkerClient | undefined;

  constructor(private readonly server: Server) {
    const { connection, designs } = server;
    connection.onRequest(GetResults, async ({ uri }) => {
      const design = await server.designOf(uri);
      if (!design) return null;
      if (!design.summary) await designs.nextAnalysis(design, false);
      const results = await this.ask('results', design.key, design.fingerprint);
      if (results.runs.length) this.withRuns.add(design.key);
      return { ...results, fingerprint: design.fingerprint };
    });
    connection.onRequest(QueryResults, ({ uri, faultModel, name, query }) =>
      explained(async () => {
        const design = await server.designOf(uri);
        if (design && faultModel) return this.ask('query', design.key, faultModel, name, query);
        return name === 'cone' ? designs.ask(design, 'cone', [query as ConeRequest]) : undefined;
      }),
    );
    connection.onRequest(GetProfile, ({ uri }) =>
      explained(async () => {
        const design = await server.designOf(uri);
        this.profiler?.stop();
        const worker = (this.profiler = new WorkerClient());
        worker.sync(server.buffers);
        return worker.call('profile', [design?.anchor ?? server.pathOf(uri)]).finally(() => worker.stop());
      }),
    );
    connection.onRequest(CoverageMarks, async ({ uri, lines }) => {
      const design = await server.designOf(uri);
      return design?.fingerprint && this.withRuns.has(design.key)
        ? this.ask('marks', design.key, design.fingerprint, server.pathOf(uri), lines)
        : [];
    });
  }

  async keep({ key }: OpenDesign, fingerprint: string, report: Report, run: RunSnapshot | undefined): Promise<void> {
    await this.ask('keep', key, fingerprint, report, run);
    if (run) this.withRuns.add(key);
  }

  forget({ key }: OpenDesign): void {
    if (this.worker.isRunning) this.worker.tell('forget', key);
  }

  /** Markdown for a cell's faults in the runs that are not stale. */
  async hover({ key, fingerprint }: OpenDesign, cell: number): Promise<string[]> {
    const runs = fingerprint && this.withRuns.has(key) ? await this.ask('faultsOf', key, fingerprint, cell) : [];
    const all = runs.flat();
    const shown =
      all.length > MOST_HOVER_ROWS
        ? [...all.filter((row) => row.class !== 'DT'), ...all.filter((row) => row.class === 'DT')].slice(0, MOST_HOVER_ROWS)
        : all;
    const lines = shown.map(
      ({ pin, kind, class: code, detail }) =>
        `| ${[pin.replace(/^.*\//, ''), kind, code, detail].map(escapeMarkdown).join(' | ')} |`,
    );
    if (!lines.length) return [];
    return [
      ['| Pin | Fault | Class | |', '|---|---|---|---|', ...lines].join('\n'),
      ...(all.length > shown.length ? [`And ${all.length - shown.length} more faults.`] : []),
    ];
  }

  private ask<Name extends Method<ResultHost>>(
    method: Name,
    ...parameters: ParametersOf<ResultHost, Name>
  ): Promise<Answer<Name, ResultHost>> {
    if (!this.worker.isRunning) this.worker.tell('useFolder', this.server.storage);
    return this.worker.call(method, parameters);
  }
}
