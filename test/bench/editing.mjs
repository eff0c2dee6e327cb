import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { generatedNetlist } from '../support/generated.mjs';
import { startServer } from '../support/lsp-client.mjs';
import { corpus, file, percentile, record, TINY } from './measure.mjs';

const elapsed = async (work) => {
  const start = performance.now();
  await work();
  return performance.now() - start;
};

/** `edit` renames one net in one connection, and back, so that the findings change every time. */
async function openForEditing(text, libraries, connection) {
  file('scanlens.json', JSON.stringify({ libraries }));
  const path = file('edited.v', text);
  const server = await startServer(path, { settings: { checkAsYouType: true } });
  const document = server.open(path);
  await document.opened;
  const start = document.positionOf(connection);
  let isBroken = false;
  const edit = () => {
    const findings = document.findings();
    const end = { ...start, character: start.character + Number(isBroken) };
    document.change([{ range: { start, end }, newText: isBroken ? '' : 'x' }]);
    isBroken = !isBroken;
    return findings;
  };
  return { server, document, edit };
}

/** The times of hovers that are sent one after another for as long as something else runs. */
async function hoversDuring(document, position, work) {
  const times = [];
  let isDone = false;
  const running = work().finally(() => (isDone = true));
  while (!isDone) {
    times.push(await elapsed(async () => (await document.ask('hover', position)).contents));
    await sleep(10);
  }
  await running;
  return times;
}

export async function editing() {
  const rocket = readFileSync(corpus('mapped/yosys_nangate45/tinyRocket_nangate45.v'), 'utf8');
  const designs = [
    ['25,000 cells', generatedNetlist(25_000), [TINY], '.Y(|n7_300)', 150],
    ['tinyRocket', rocket, ['liberty/nangate45_typ.lib.gz', 'liberty/fakeram45_64x32.lib'].map(corpus), '.ZN(|_', 150],
    ['250,000 cells', generatedNetlist(250_000), [TINY], '.Y(|n7_300)', 1500],
  ];
  for (const [name, text, libraries, connection, atMost] of designs) {
    const { server, document, edit } = await openForEditing(text, libraries, connection);
    const times = [];
    for (let round = 0; round < 20; round++) {
      await sleep(atMost);
      times.push(await elapsed(edit));
    }
    record(`Edit to findings, ${name} (median of 20)`, percentile(times, 0.5), 'ms', {
      atMost,
      beside: `slowest ${Math.max(...times).toFixed(0)} ms`,
    });
    if (name.startsWith('250')) {
      const position = document.positionOf('.Y(|n3_5)');
      const analysing = await hoversDuring(document, position, async () => {
        for (let round = 0; round < 12; round++) await edit();
      });
      const generating = await hoversDuring(document, position, () => {
        setTimeout(() => server.notify('scanlens/cancelJob', { runId: 1 }), 15_000);
        return server.request('scanlens/runJob', { uri: document.uri, job: 'atpg', options: {}, runId: 1 });
      });
      for (const [during, hovers] of Object.entries({ 'an analysis': analysing, ATPG: generating })) {
        record(`Hover during ${during}, ${name} (99th percentile)`, percentile(hovers, 0.99), 'ms', {
          atMost: 50,
          beside: `median ${percentile(hovers, 0.5).toFixed(1)} ms; slowest ${Math.max(...hovers).toFixed(0)} ms`,
        });
      }
    }
    server.stop();
  }
}

export async function memory() {
  const { server, edit } = await openForEditing(generatedNetlist(25_000), [TINY], '.Y(|n7_300)');
  const megabytes = [];
  for (let round = 0; round < 1000; round++) {
    await edit();
    megabytes.push(Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${server.pid}/status`, 'utf8'))[1]) / 1024);
  }
  server.stop();
  const [early, late] = [megabytes.slice(100, 300), megabytes.slice(800)].map((span) => percentile(span, 0.5));
  record('Memory at edits 800 to 1,000 over that at 100 to 300', late / early, 'times', {
    atMost: 1.15,
    beside: `${early.toFixed(0)} MB, then ${late.toFixed(0)} MB`,
  });
}

export async function suggestions() {
  file('scanlens.json', '{}');
  const path = file('s38417.v', readFileSync(corpus('iscas89/verilog_behavioural_dff/s38417.v')));
  const untilSuggested = await elapsed(async () => {
    const fresh = await startServer(path);
    const document = fresh.open(path);
    while (
      !(await document.ask('codeLens', { line: 0, character: 0 })).some(({ command }) =>
        command.title.startsWith('Scan candidate 1'),
      )
    )
      await sleep(25);
    fresh.stop();
  });
  record('Server start to first suggestions, s38417', untilSuggested / 1000, 's', { atMost: 3 });
}
