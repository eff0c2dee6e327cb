// Where the page's data comes from: the extension, or in an HTML report the data that is packed into the file.
import type { PageData } from '../../../server/src/jobs/html-report.js';
import type { ResultQuery } from '../../../server/src/lsp/protocol.js';
import { decodeData } from '../../../server/src/results/codec.js';
import { answer, RunQueries, type AnswerOf, type QueryName, type QueryOf } from '../../../server/src/results/queries.js';
import type { Profile } from '../../../server/src/results/snapshot.js';
import type { PageMessage, PanelMessage, PanelState } from './messages.js';

declare const acquireVsCodeApi:
  (() => { postMessage(message: PanelMessage): void; getState(): unknown; setState(state: unknown): void }) | undefined;

/** Undefined in a report. */
export const editor = typeof acquireVsCodeApi === 'function' ? acquireVsCodeApi() : undefined;

const waiting = new Map<number, (reply: { result?: unknown; error?: string }) => void>();
let lastId = 0;
let packed: { profile: Profile; runs: RunQueries[] } | undefined;

export async function connect(receive: (message: PageMessage) => void): Promise<void> {
  if (editor) {
    window.addEventListener('message', ({ data }: MessageEvent<PageMessage>) =>
      data.type === 'answer' ? waiting.get(data.id)?.(data) : receive(data),
    );
    editor.postMessage({ type: 'ready' });
    const state = JSON.parse(document.getElementById('state')?.textContent ?? '{}') as PanelState;
    return state.results && receive({ type: 'state', state });
  }
  const text = atob(document.getElementById('data')?.textContent ?? '');
  const bytes = new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
  const unpacked = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream('gzip'))).arrayBuffer();
  const { runs, profile, report } = decodeData(new Uint8Array(unpacked)) as PageData;
  packed = { profile, runs: runs.map((run) => new RunQueries(run)) };
  const results = {
    runs: runs.map(({ summary }) => ({ ...summary, isStale: false })),
    report: { report, isStale: false },
    problems: [],
    fingerprint: '',
  };
  receive({ type: 'state', state: { results } });
}

export function ask<Name extends QueryName>(
  faultModel: ResultQuery['faultModel'],
  name: Name,
  query?: QueryOf<Name>,
): Promise<AnswerOf<Name> | undefined> {
  const run = packed?.runs.find((each) => each.run.summary.faultModel === faultModel);
  return (run ? Promise.resolve(answer(run, name, query)) : request({ faultModel, name, query })) as Promise<AnswerOf<Name>>;
}

export function askProfile(): Promise<Profile> {
  return packed ? Promise.resolve(packed.profile) : (request('profile') as Promise<Profile>);
}

function request(query: ResultQuery | 'profile'): Promise<unknown> {
  const id = ++lastId;
  editor?.postMessage({ type: 'ask', id, query });
  return new Promise((resolve, reject) =>
    waiting.set(id, ({ result, error }) => {
      waiting.delete(id);
      if (error) reject(new Error(error));
      else resolve(result ?? undefined);
    }),
  );
}
