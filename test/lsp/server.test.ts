import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterEach, describe, expect, test } from 'vitest';
import { generatedNetlist } from '../support/generated.mjs';
import { startServer } from '../support/lsp-client.mjs';
import { execute, ROOT, scanlensJson, scratch, testWith } from '../support/tools.js';

const file = scratch();
const running = [];
afterEach(() => running.splice(0).forEach((server) => server.stop()));
const rules = (findings) => findings.map(({ code }) => code);
const SNIPPETS = { textDocument: { completion: { completionItem: { snippetSupport: true } } } };

/** A server on its own copy of the examples. `inside` gives a path in that copy. */
async function start(name: string, options = {}, text?: string) {
  const folder = `workspace${Math.round(performance.now())}`;
  cpSync(join(ROOT, 'examples'), file(folder), { recursive: true });
  const inside = (other: string, content?: string) => file(`${folder}/${other}`, content);
  const server = await startServer(inside(name, text), options);
  running.push(server);
  const document = server.open(inside(name));
  return { server, document, inside, findings: await document.opened };
}

test('the findings are those of the command line, and each links to its rule', async () => {
  const { findings, inside } = await start('timer.v');
  const expected = scanlensJson('check', inside('timer.v')).diagnostics;
  expect(findings.map(({ code, message, range }) => [code, message, range.start.line + 1])).toEqual(
    expected.map(({ rule, message, line }) => [rule, message, line]),
  );
  expect(findings[0].codeDescription.href).toBe(`${pathToFileURL(join(ROOT, 'docs/rules.md'))}#generated-clock`);
  expect(findings[0].relatedInformation.length).toBeGreaterThan(1);
});

test('findings follow a save, and every keystroke only if that is asked for', async () => {
  const onSave = (await start('accumulator.v')).document;
  const next = onSave.findings();
  onSave.replace('.B(odd_mode)', '.B(oops)');
  await onSave.ask('definition', '.B(|oops)');
  onSave.replace('.B(oops)', '.B(add)');
  onSave.save();
  expect(rules(await next)).toEqual(['non-scan-cell', 'unobservable-logic']);

  const typing = (await start('accumulator.v', { settings: { checkAsYouType: true } })).document;
  typing.replace('.B(odd_mode)', '.B(add)');
  expect(rules(await typing.findings())).toEqual(['non-scan-cell', 'unobservable-logic']);
  typing.close();
  expect(await typing.findings()).toEqual([]);
});

test('changes on disk to the library and to scanlens.json are picked up', async () => {
  const { document, inside } = await start('accumulator.v');
  inside('scanlens.json', '{ "libraries": ["tiny.lib"], "rules": { "undriven-net": "off" } }');
  expect(rules(await document.findings())).not.toContain('undriven-net');
  inside('tiny.lib', readFileSync(inside('tiny.lib'), 'utf8').replace('MAJ3_1', 'RENAMED'));
  expect(rules(await document.findings())).toContain('unresolved-cell');
});

test('an unsaved buffer of one file wins over the disk for the whole design', async () => {
  const { server, inside } = await start('timer.v', { settings: { checkAsYouType: true } });
  inside('scanlens.json', '{ "sources": ["top.v", "leaf.v"] }');
  inside('leaf.v', 'module leaf (input a, output y); not (y, a); endmodule');
  const top = server.open(inside('top.v', 'module top (input a, output y); leaf u (.a(a), .y(y)); endmodule'));
  expect(await top.opened).toEqual([]);
  const leaf = server.open(inside('leaf.v'));
  await leaf.opened;
  expect(await top.ask('definition', '.y(|y)')).toMatchObject([{ uri: leaf.uri }]);
  leaf.replace('output y); not (y', 'output z); not (z');
  expect(rules(await top.findings())).toContain('pin-mismatch');
});

test('a missing library is one finding, and one under PDK_ROOT is offered and recorded', async () => {
  mkdirSync(file('pdk/libs'), { recursive: true });
  cpSync(join(ROOT, 'examples/tiny.lib'), file('pdk/libs/vendor.lib'));
  mkdirSync(file('bare'));
  const path = file('bare/timer.v', readFileSync(join(ROOT, 'examples/timer.v')));
  const server = await startServer(path, { env: { PDK_ROOT: file('pdk') } });
  running.push(server);
  const document = server.open(path);
  const [finding, ...others] = await document.opened;
  expect([finding.code, others]).toEqual(['unresolved-cell', []]);
  await server.request('scanlens/findLibraries', { uri: document.uri });
  const actions = await document.ask('codeAction', finding.range.start, { context: { diagnostics: [finding] } });
  expect(actions.slice(0, 2).map(({ title }) => title)).toEqual([
    'Choose library',
    'Use vendor.lib, which defines 5 of 5 missing cells',
  ]);
  const next = document.findings();
  await server.request('workspace/executeCommand', actions[1].command);
  expect(rules(await next)).toContain('generated-clock');
  expect(JSON.parse(readFileSync(file('bare/scanlens.json'), 'utf8'))).toEqual({
    version: 1,
    libraries: ['$PDK_ROOT/libs/vendor.lib'],
  });
});

test('RTL gets no findings and no lens, and the status says why', async () => {
  const { server, document, findings } = await start(
    'rtl.v',
    {},
    'module m (input c, output reg [1:0] n); always @(posedge c) n <= n + 1; endmodule',
  );
  expect([findings, await document.ask('codeLens', 'module')]).toEqual([[], []]);
  document.save();
  expect(await server.next('scanlens/status')).toMatchObject({
    state: 'behavioural',
    detail: expect.stringContaining("the operator '+'"),
  });
});

describe('navigation', () => {
  const lines = (locations) => locations.map(({ range }) => range.start.line + 1);

  test('hovers explain a net, a bus and a cell', async () => {
    const { document } = await start('accumulator.v');
    const hover = async (place: string) => (await document.ask('hover', place)).contents.value;
    expect(await hover('.Y(|low)')).toMatch(
      /CC0 3\*\*: the effort to set it to 0[^]*CC1 3[^]*it is impossible to observe it[^]*STAFAN/,
    );
    expect(await hover('[3:0] |step')).toMatch(/\| step\\\[3\\\] \| 1 \| 1 \|/);
    expect(await hover('|SDFFR_1 sum1')).toMatch(/scan flip-flop[^]*shifts from SI while SE is 1[^]*Bit 2 of 5/);
    document.replace('// The adder.', '// A line that moves everything.\n// The adder.');
    expect(await hover('.Y(|half[2])')).toContain('half\\[2\\]');
  });

  test('a hostile name stays text in a hover', async () => {
    const { document } = await start(
      'odd.v',
      {},
      'module m (input \\<img>[a](command:x) , output y); not (y, \\<img>[a](command:x) ); endmodule',
    );
    expect((await document.ask('hover', '\\<i|mg')).contents.value).toContain('\\<img\\>\\[a\\]\\(command\\:x\\)');
  });

  test('drivers and loads are found through the hierarchy', async () => {
    const { document } = await start('timer.v');
    expect(lines(await document.ask('definition', '.CK(|clk), .RN(rst_n), .D(next[0])'))).toEqual([8]);
    expect(lines(await document.ask('definition', '|stage    low'))).toEqual([19]);
    expect((await document.ask('definition', '|CKGATE_1'))[0].uri).toMatch(/tiny.lib$/);
    expect(lines(await document.ask('references', '.GCK(|count_clk)', { context: { includeDeclaration: false } }))).toEqual([
      29, 30, 31,
    ]);
  });

  test('the outline, symbols and trees', async () => {
    const { server, document } = await start('timer.v');
    const outline = await document.ask('documentSymbol', 'module');
    expect(outline.map(({ name, children }) => [name, children.length])).toEqual([
      ['timer', 13],
      ['stage', 13],
    ]);
    expect(
      (await server.request('workspace/symbol', { query: 'CARRY' })).map(({ name, containerName }) => `${containerName}.${name}`),
    ).toEqual(['stage.carry0', 'stage.carry1']);
    const tree = (id?: string) => server.request('scanlens/treeChildren', { uri: document.uri, tree: 'hierarchy', id });
    expect(await tree((await tree())[0].id)).toMatchObject([{ label: 'low', description: 'stage · 9 cells' }, { label: 'high' }]);
  });

  test('a port is renamed in its module and at its instances, but a pin of that name is not', async () => {
    const { document } = await start('timer.v');
    document.change((await document.ask('rename', 'input |enable', { newName: 'go[0]' })).changes[document.uri]);
    expect(document.text().match(/\\go\[0\] /g)).toHaveLength(5);
    document.change((await document.ask('rename', '|divider ', { newName: 'CK' })).changes[document.uri]);
    document.change((await document.ask('rename', 'DFFR_1   |CK', { newName: 'halver' })).changes[document.uri]);
    expect(document.text()).toContain('DFFR_1   halver   (.CK(clk)');
    document.save();
    expect(rules(await document.findings())).toEqual(['generated-clock', 'clock-gate-test-enable', 'async-uncontrolled']);
    await expect(document.ask('rename', 'wire |slow_clk', { newName: 'run' })).rejects.toThrow(
      'timer already has something named run',
    );
  });

  test('cells, pins and nets are completed', async () => {
    const { document } = await start('timer.v', { capabilities: SNIPPETS });
    const complete = async (typed: string) => {
      document.replace('  INV_1    toggle', `${typed}\n  INV_1    toggle`);
      const { items } = await document.ask('completion', `${typed}|\n  INV_1    toggle`);
      document.replace(`${typed}\n  INV_1    toggle`, '  INV_1    toggle');
      return items.map(({ label, insertText }) => insertText ?? label);
    };
    expect(await complete('  mux')).toEqual(['MUX2_1 ${1:name} (.A($2), .B($3), .S($4), .Y($5));']);
    expect(await complete('  MUX2_1 m (.A(run), .')).toEqual(['B($1)', 'S($1)', 'Y($1)']);
    expect(await complete('  MUX2_1 m (.A(slo')).toEqual(['slow_clk', 'slow_n']);
  });

  test('inlay hints and the heat map', async () => {
    const { server, document } = await start('accumulator.v', { settings: { inlayHints: true } });
    const range = { start: document.positionOf('AND2_1  term0'), end: document.positionOf('AND2_1  term1') };
    expect(await document.ask('inlayHint', 'module', { range })).toMatchObject([
      { label: '2/3/2', position: document.positionOf('.Y(term[0])|') },
    ]);
    expect((await server.request('scanlens/heatMap', { uri: document.uri }))[2]).toContain(
      document.positionOf('parity_all').line,
    );
  });
});

describe('actions and jobs', () => {
  test('a quick fix removes its finding', async () => {
    const { document, findings } = await start('timer.v');
    const actions = await document.ask('codeAction', findings[2].range.start, { context: { diagnostics: [findings[2]] } });
    expect(actions.map(({ title }) => title)).toEqual([
      'Use rst_n as the reset in test mode',
      'Hold it off in test mode',
      'Hold it off during shift',
      'Fix all ScanLens findings',
      'Waive async-uncontrolled here, with a reason',
    ]);
    document.change(actions[2].edit.changes[document.uri]);
    document.save();
    expect(rules(await document.findings())).toEqual(['generated-clock', 'clock-gate-test-enable']);
  });

  test('proposed test points become actions', async () => {
    const chain = Array.from({ length: 30 }, (_, index) => `  and g${index} (n[${index + 1}], n[${index}], in[${index}]);`);
    const { server, document } = await start(
      'wide.v',
      {},
      `module top (input [29:0] in, output y);\n  wire [30:0] n;\n  not (n[0], in[0]);\n${chain.slice(1).join('\n')}\n  assign y = n[30], n[1] = in[0];\nendmodule\n`,
    );
    const { report } = await server.request('scanlens/runJob', {
      uri: document.uri,
      job: 'test-points',
      options: { count: 1 },
      runId: 1,
    });
    const [action] = await document.ask(
      'codeAction',
      { line: report.tables[0].rows[0].location.line - 1, character: 4 },
      { context: { diagnostics: [] } },
    );
    expect(action.title).toMatch(/^Add a control point for 1 on n\[\d+\]: about \+\d/);
    document.change(action.edit.changes[document.uri]);
    document.save();
    expect([await document.findings(), document.text()]).toEqual([[], expect.stringContaining('input test_mode')]);
  });

  test('a cancelled ATPG keeps its patterns, hovers go on meanwhile, and a failure costs no earlier result', async () => {
    const { server, document, inside } = await start('large.v', {}, generatedNetlist(30_000));
    const run = (runId: number, options = {}) =>
      server.request('scanlens/runJob', { uri: document.uri, job: 'atpg', options, runId });
    const outcome = run(1, { effort: 'high' });
    await server.next('scanlens/jobProgress', ({ message }) => /\d+ patterns, [\d.]+% coverage/.test(message));
    expect((await document.ask('hover', '.Y(|n3_5)')).contents.value).toContain('CC0');
    server.notify('scanlens/cancelJob', { runId: 1 });
    expect((await outcome).report.notes[0]).toMatch(/^Cancelled/);

    expect((await run(2, { instance: 'nope' })).error.message).toMatch(/no module instance nope/);
    expect((await server.request('scanlens/saveOutput', { runId: 1, path: inside('absent/p.stil') })).error).toMatch(
      /Cannot write/,
    );
    expect(await server.request('scanlens/saveOutput', { runId: 1, path: inside('p.stil') })).toEqual({});
    expect(readFileSync(inside('p.stil'), 'utf8')).toContain('"pattern 1"');
  });

  test('a worker that runs out of memory takes neither the server nor the last result with it', async () => {
    const { server, document, inside } = await start('accumulator.v', { env: { NODE_OPTIONS: '--max-old-space-size=80' } });
    await server.request('scanlens/runJob', { uri: document.uri, job: 'atpg', options: {}, runId: 1 });
    const huge = pathToFileURL(inside('huge.v', generatedNetlist(300_000))).href;
    expect((await server.request('scanlens/runJob', { uri: huge, job: 'measure', options: {}, runId: 2 })).error.message).toMatch(
      /worker stopped.*memory/i,
    );
    expect(await server.request('scanlens/saveOutput', { runId: 1, path: inside('p.json') })).toEqual({});
    expect((await document.ask('hover', '.Y(|low)')).contents.value).toContain('CC0');
  });
});

testWith('nvim')('Neovim attaches and gets the findings', () => {
  const script = (rule: string) =>
    file(
      'check.lua',
      `local id = vim.lsp.start_client({ cmd = { '${process.execPath}', '${ROOT}/dist/server.js', '--stdio' }, root_dir = vim.fn.getcwd() })
      vim.lsp.buf_attach_client(0, id)
      vim.wait(30000, function() return #vim.diagnostic.get(0) > 0 end, 50)
      for _, finding in ipairs(vim.diagnostic.get(0)) do if finding.code == '${rule}' and finding.lnum == 17 then vim.cmd('qa!') end end`,
    );
  const status = (rule: string) =>
    execute('nvim', [
      '--headless',
      '--clean',
      '-n',
      join(ROOT, 'examples/accumulator.v'),
      '-c',
      `luafile ${script(rule)}`,
      '-c',
      'cq!',
    ]).status;
  expect([status('undriven-net'), status('gated-clock')]).toEqual([0, 1]);
});
