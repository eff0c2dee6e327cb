// What the panel gets from the server: hints, results, and results from disk.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test } from 'vitest';
import { RunQueries } from '../../server/src/results/queries.js';
import { loadResult } from '../../server/src/workspace/stored-results.js';
import { generatedNetlist } from '../support/generated.mjs';
import { startServer } from '../support/lsp-client.mjs';
import { ROOT, scanlensJson, scratch } from '../support/tools.js';

const file = scratch();
const running = [];
afterEach(() => running.splice(0).forEach((server) => server.stop()));

function workspace(name: string) {
  cpSync(join(ROOT, 'examples'), file(name), { recursive: true });
  const storage = file(`${name}/results`);
  const start = async (netlist = 'accumulator.v', settings = {}) => {
    const server = await startServer(file(`${name}/${netlist}`), { settings: { hasPanel: true, storage, ...settings } });
    running.push(server);
    const document = server.open(file(`${name}/${netlist}`));
    const hints = document.hints();
    await document.opened;
    const ask = (method: string, parameters = {}) => server.request(`scanlens/${method}`, { uri: document.uri, ...parameters });
    return { server, document, hints, ask, run: (job: string, options = {}) => ask('runJob', { job, options, runId: 1 }) };
  };
  return { start, storage, inside: (other: string, content?: string) => file(`${name}/${other}`, content) };
}

test('a result survives a restart, shows its change, and is stale once the netlist, library or set-up differs', async () => {
  const { start, inside } = workspace('kept');
  await (await start()).run('atpg');
  const { document, ask, run } = await start();
  const latest = async () => (await ask('results')).runs[0];
  expect(await latest()).toMatchObject({
    isStale: false,
    testCoverage: scanlensJson('atpg', inside('accumulator.v')).testCoverage,
  });
  for (const [name, old, changed] of [
    ['scanlens.json', '"version": 1,', '"version": 1, "constants": { "add": 1 },'],
    ['tiny.lib', 'MAJ3_1', 'RENAMED'],
  ]) {
    const text = readFileSync(inside(name), 'utf8');
    for (const content of [text.replace(old, changed), text]) {
      inside(name, content);
      await document.findings();
      expect((await latest()).isStale, name).toBe(content !== text);
    }
  }
  document.replace('.B(odd_mode)', '.B(add)');
  expect((await latest()).isStale).toBe(true);
  await run('atpg');
  const { testCoverage, previous } = await latest();
  expect(testCoverage - previous.testCoverage).toBeCloseTo(11.3, 1);
});

test.each([
  ['is damaged', (bytes: Buffer) => bytes.subarray(0, bytes.length >> 1)],
  ['is not a ScanLens result', () => Buffer.from('{}')],
  ['is from a later release', (bytes: Buffer) => Buffer.concat([Buffer.from('ScanLens result 2'), bytes.subarray(17)])],
])('a saved result that %s is reported and kept', async (cause, damage) => {
  const { start, storage } = workspace(cause);
  await (await start()).run('atpg');
  const path = join(
    storage,
    readdirSync(storage).find((name) => name.includes('.stuck.')),
  );
  const damaged = damage(readFileSync(path));
  writeFileSync(path, damaged);
  const { ask, run } = await start();
  const { runs, report, problems } = await ask('results');
  expect([runs, report.report.title, problems]).toEqual([[], 'ATPG of accumulator', [expect.stringContaining(cause)]]);
  await run('atpg');
  expect(readFileSync(/kept as (.*)$/.exec(problems[0])[1])).toEqual(damaged);
});

test('a result of format version 1 opens whole', () => {
  cpSync(join(import.meta.dirname, 'fixtures/version-1.scanlens-result'), file('version-1'));
  const queries = new RunQueries(loadResult(file('version-1')).run);
  expect(queries.run.summary).toMatchObject({
    title: 'ATPG of accumulator',
    patterns: 7,
    causes: [{ faults: 26 }, { faults: 14 }],
  });
  const [row] = queries.faults({ filter: { search: 'carry1/y' }, first: 0, count: 1 }).rows;
  expect(row).toMatchObject({ pin: 'carry1/Y', class: 'DT', location: { line: 38 } });
  const { cells, nets } = queries.cone({ seed: { fault: row.fault }, opened: [] });
  expect(cells.map(({ name }) => name)).toContain('carry0');
  expect(nets.find(({ name }) => name === 'carry[1]').value).toBe('1');
});

test('the fault table agrees with the exported fault list, under each filter and order', async () => {
  const { start, inside } = workspace('table');
  inside('large.v', generatedNetlist(1000));
  const { ask, run } = await start('large.v');
  await run('grade', { random: 20 });
  scanlensJson('grade', inside('large.v'), '--random', '20', '--out', inside('list.csv'));
  const listed = readFileSync(inside('list.csv'), 'utf8')
    .trim()
    .split(/\r?\n/)
    .slice(1)
    .map((line) => line.split(','));
  const query = (filter, first = 0) =>
    ask('queryResults', { faultModel: 'stuck', name: 'faults', query: { filter, first, count: 500 } });
  expect((await query({})).total).toBe(listed.length);
  const { rows } = await query({ search: 'G0_12' });
  expect(rows.map(({ pin, kind }) => `${pin} ${kind}`).sort()).toEqual(
    listed.flatMap(([pin, kind]) => (pin.includes('g0_12') ? `${pin} ${kind}` : [])).sort(),
  );
  expect((await query({ classes: 'DT' })).total).toBe(listed.filter((cells) => cells[2] === 'DT').length);
  const patterns = (await query({ sort: 'pattern' }, 2000)).rows.map(({ detail }) => Number(detail.slice(8)));
  expect(patterns).toEqual(patterns.toSorted((a, b) => a - b));
  expect(new Set(patterns).size).toBeGreaterThan(1);
});

test('timing hints are capped, and an SDC file that cannot be read is an error at its line', async () => {
  const { start, inside } = workspace('hints');
  const { server, hints } = await start('accumulator.v', { timing: { hints: 3, lambda: 0.2 }, architectureHints: false });
  expect((await hints).map(({ code, relatedInformation }) => [code, relatedInformation.length > 3])).toEqual(
    Array(3).fill(['timing-critical', true]),
  );
  inside('cut.sdc', 'set period 4\ncreate_clock -period $period [get_ports clk');
  inside('scanlens.json', '{ "sources": ["accumulator.v"], "libraries": ["tiny.lib"], "sdc": "cut.sdc" }');
  const { diagnostics } = await server.next('textDocument/publishDiagnostics', ({ uri }) => uri.endsWith('cut.sdc'));
  expect(diagnostics).toMatchObject([{ severity: 1, range: { start: { line: 1 } } }]);
});

test('retiming is hinted at where scan costs time, and its action runs the job', async () => {
  const { start, inside } = workspace('retime');
  scanlensJson('insert', inside('pipeline.v'), '--out', inside('scanned.v'));
  const { server, document, run } = await start('scanned.v');
  const isRetime = ({ code }) => code === 'retime';
  const { diagnostics } = await server.next('textDocument/publishDiagnostics', (each) => each.diagnostics.some(isRetime));
  const { range, codeDescription } = diagnostics.find(isRetime);
  expect(codeDescription.href).toMatch(/docs\/methods\/retime.md/);
  const actions = await document.ask('codeAction', range.start, { context: { diagnostics: [] } });
  const [{ job, options }] = actions.find(({ title }) => title === 'Remove scan penalty').command.arguments;
  expect((await run(job, options)).edit).toBeDefined();
});
