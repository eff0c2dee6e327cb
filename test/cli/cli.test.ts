import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import Ajv from 'ajv';
import { describe, expect, test } from 'vitest';
import { ROOT, scanlens, scanlensJson, scratch, testWith } from '../support/tools.js';

const file = scratch();
const example = (name: string) => join(ROOT, 'examples', name);
const text = (name: string) => readFileSync(example(name), 'utf8');
const LIBRARY = ['--lib', example('tiny.lib')];
const BENCH = '# é\nINPUT(a)\nINPUT(b)\nOUTPUT(y)\nq = DFF(y)\ny = NAND(a, b, q)\n';

test('each job prints the keys of the contract', () => {
  const counts = Object.fromEntries(
    ['total', 'detected', 'undetectable', 'untestable', 'aborted'].map((key) => [key, expect.any(Number)]),
  );
  const coverage = {
    patterns: expect.any(Number),
    testCoverage: expect.any(Number),
    faultCoverage: expect.any(Number),
    faults: counts,
    collapsed: counts,
  };
  const { design, diagnostics } = scanlensJson('check', example('accumulator.v'));
  expect(design).toMatchObject({ top: 'accumulator', cells: 29, flipFlops: 6, chains: [{ length: 5 }] });
  expect(diagnostics[1]).toMatchObject({
    rule: 'undriven-net',
    severity: 'error',
    file: example('accumulator.v'),
    line: 18,
    column: 35,
    message: expect.stringContaining('odd_mode'),
  });
  expect(Object.keys(scanlensJson('measure', example('accumulator.v')).nets[0])).toEqual(
    expect.arrayContaining(['name', 'cc0', 'cc1', 'co', 'c1', 'b0', 'b1']),
  );
  expect(scanlensJson('select', example('timer.v'), '--count', '2', '--method', 'staffs').selected).toHaveLength(2);
  expect(scanlensJson('fix', example('timer.v')).edits).toBeGreaterThan(0);
  expect(scanlensJson('atpg', example('accumulator.v'))).toMatchObject(coverage);
  expect(scanlensJson('grade', file('a.bench', BENCH), '--random', '100')).toMatchObject({
    ...coverage,
    patterns: 100,
    assumedFullScan: true,
  });
});

test('the exit code is 0 when done, 1 for errors or low coverage, and 2 when the job cannot run', () => {
  const codes = [
    ['check', file('a.bench', BENCH)],
    ['atpg', example('accumulator.v'), '--min-coverage', '50'],
    ['--help'],
    ['check', example('accumulator.v')],
    ['atpg', example('accumulator.v'), '--min-coverage', '99'],
    ['check', file('broken.v', 'module top; wire; endmodule')],
    ['atpg', file('broken.v')],
    ['nonsense'],
    ['check', '--nonsense'],
  ].map((parameters) => scanlens(...parameters).status);
  expect(codes).toEqual([0, 0, 0, 1, 1, 1, 2, 2, 2]);
});

test.each([
  [() => ['check', file('absent.v')], /^scanlens: error: Cannot read .*absent.v: there is no such file/],
  [() => ['check', file('empty.v', '')], /empty.v:1:1: error: There is no module/],
  [
    () => ['check', file('rtl.v', 'module m (input c, output reg [1:0] n);\nalways @(posedge c) n <= n + 1; endmodule')],
    /rtl.v:2:26: error: This is behavioural RTL/,
  ],
  [() => ['check', example('timer.v'), '--top', 'nope'], /There is no module nope. The sources have timer and stage/],
  [() => ['check', example('timer.v'), '--constant', 'run=2'], /--constant must be PORT=0 or PORT=1/],
  [() => ['atpg', example('timer.v'), '--effort', 'huge'], /--effort must be one of low, normal, high/],
  [() => ['atpg', example('timer.v'), '--out', file('p.txt')], /must end in/],
  [() => ['atpg', example('accumulator.v'), '--out', example('accumulator.v')], /is an input, and is not overwritten/],
  [
    () => ['check', file('cut.v.gz', gzipSync(text('timer.v')).subarray(0, 200))],
    /cut.v.gz:1:1: error: Cannot unpack this gzip file: it is damaged or cut short/,
  ],
  [() => ['check', file('bomb.v.gz', gzipSync(Buffer.alloc(2 ** 28, 32)))], /bomb.v.gz:1:1: error: .*unpacks to over/],
  [() => ['check', file('loop.f', '-f loop.f')], /loop.f:1:4: error: The file list .* includes itself/],
  [() => ['check', example('timer.v'), '--config', file('c.json', '{\n  "clocks": [3]\n}')], /c.json:2:14: error: clocks.0: /],
  [
    () => ['check', example('timer.v'), '--config', file('c.json', '{\n  "clocks": ["nope"] }')],
    /c.json:2:14: error: The clock nope is not an input of timer/,
  ],
  [() => ['check', example('timer.v'), '--config', file('c.json', '{ "top": ')], /c.json:1:10: error: This is not valid JSON/],
  [() => ['check', example('timer.v'), '--config', file('c.json', '{ "version": 2 }')], /later release/],
  [
    () => ['grade', file('a.bench', BENCH), '--patterns', file('p.json', '{ "inputs": ["a", "b", "q"],\n "patterns": ["01"] }')],
    /p.json:2:15: error: This must have 3 characters/,
  ],
  [
    () => ['grade', file('a.bench', BENCH), '--patterns', file('p.stil', 'STIL 1.0;\nSignals { "a" In;')],
    /p.stil:2:1: error: This is never closed/,
  ],
])('bad input %# gets one located line, and no stack', (parameters, message) => {
  const { status, stdout, stderr } = scanlens(...parameters());
  expect([status, stdout, stderr.trim().split('\n').length]).toEqual([2, '', 1]);
  expect(stderr).toMatch(message);
});

describe('files as people save them', () => {
  const utf16 = (content: string) => Buffer.from(content, 'utf16le');
  const VARIANTS = {
    'a byte-order mark': (content: string) => `\ufeff${content}`,
    'UTF-16': (content: string) => utf16(`\ufeff${content}`),
    'big-endian UTF-16 without a mark': (content: string) => utf16(content).swap16(),
    'Latin-1': (content: string) => Buffer.from(content, 'latin1'),
    CRLF: (content: string) => content.replaceAll('\n', '\r\n'),
    CR: (content: string) => content.replaceAll('\n', '\r'),
    gzip: (content: string) => gzipSync(content),
  };
  const resultsWith = (save: (content: string) => string | Buffer) => {
    file('design.v', save(`// é\n\`define NOTHING\n${text('accumulator.v')}`));
    file('cells.lib', save(`/* é */ // too\n${text('tiny.lib')}`));
    const design = [
      file('design.f', save('// é\ndesign.v\n')),
      '--config',
      file('c.json', save('// é\n{ "libraries": ["cells.lib"] }')),
    ];
    scanlens('atpg', ...design, '--out', file('p.stil'), '--out', file('p.json'));
    const graded = ['p.stil', 'p.json'].map((name) =>
      scanlensJson('grade', ...design, '--patterns', file(name, save(readFileSync(file(name), 'utf8')))),
    );
    return [scanlensJson('check', ...design), scanlensJson('measure', file('a.bench', save(BENCH))), graded];
  };
  let clean;

  test.each(Object.entries(VARIANTS))('%s gives the same results', (_, save) => {
    expect(resultsWith(save)).toEqual((clean ??= resultsWith((content) => content)));
  });

  test.each(Object.entries(VARIANTS))('%s survives an edit in place', (name, save) => {
    const netlist = `// é\n${text('timer.v')}`;
    scanlens('fix', file('plain.v', netlist), ...LIBRARY, '--in-place');
    const path = file(name === 'gzip' ? 'saved.v.gz' : 'saved.v', save(netlist));
    scanlens('fix', path, ...LIBRARY, '--in-place');
    const content = (bytes: Buffer) => (name === 'gzip' ? gunzipSync(bytes) : bytes).toString('hex');
    expect(readFileSync(file('plain.v'), 'utf8')).toContain('test_mode');
    expect(content(readFileSync(path))).toBe(content(Buffer.from(save(readFileSync(file('plain.v'), 'utf8')))));
  });
});

test('a design over several files, from a file list or from scanlens.json', () => {
  mkdirSync(file('project/include'), { recursive: true });
  const [top, stage] = text('timer.v').split('// Three bits');
  file('project/include/names.vh', '`define STAGE stage\n');
  file('project/top.v', `\`include "names.vh"\n${top.replaceAll('  stage ', '  `STAGE ')}`);
  file('project/stage.v', `//${stage}`);
  file('project/all.f', '+incdir+include\ntop.v\nstage.v\n');
  const listed = scanlensJson('check', file('project/all.f'), ...LIBRARY);
  file('project/scanlens.json', JSON.stringify({ sources: ['all.f'], libraries: [example('tiny.lib')] }));
  expect(listed.design).toMatchObject({ top: 'timer', flipFlops: 9 });
  expect(scanlensJson('check', file('project/stage.v'))).toEqual(listed);
  for (const job of ['fix', 'insert']) expect(scanlens(job, file('project/top.v'), '--in-place').status).toBe(0);
  expect(scanlensJson('check', file('project/top.v'))).toMatchObject({ design: { chains: [{ length: 9 }] }, diagnostics: [] });
});

testWith('/dev/full')('a full disk is an error, and a failed write leaves the old file and no other', () => {
  expect(scanlens('check', example('timer.v'), '--out', '/dev/full')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('the disk is full'),
  });
  mkdirSync(file('out/taken.stil'), { recursive: true });
  expect(scanlens('atpg', example('accumulator.v'), '--out', file('out/taken.stil')).status).toBe(2);
  expect(readdirSync(file('out'))).toEqual(['taken.stil']);
});

test('the same seed gives the same patterns, and another seed gives others', () => {
  const patterns = (seed: string) => {
    scanlens('atpg', example('accumulator.v'), '--seed', seed, '--out', file('seeded.json'));
    return readFileSync(file('seeded.json'), 'utf8');
  };
  expect(patterns('5')).toBe(patterns('5'));
  expect(patterns('6')).not.toBe(patterns('5'));
});

test('SARIF validates against the schema of version 2.1.0', () => {
  const schema = createRequire(import.meta.url)('@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json');
  const ajv = new Ajv({ schemaId: 'auto' }).addMetaSchema(
    createRequire(import.meta.url)('ajv/lib/refs/json-schema-draft-04.json'),
  );
  const validate = ajv.compile(schema);
  const waived = file(
    'with space.v',
    text('timer.v').replace('  CKGATE_1', '  // scanlens waive clock-gate-test-enable: later\n  CKGATE_1'),
  );
  const sarif = JSON.parse(scanlens('check', waived, ...LIBRARY, '--format', 'sarif').stdout);
  expect([validate(sarif), validate.errors]).toEqual([true, null]);
  expect(sarif.runs[0].results.map(({ ruleId, suppressions }) => [ruleId, suppressions?.[0].justification])).toEqual([
    ['generated-clock', undefined],
    ['clock-gate-test-enable', 'later'],
    ['async-uncontrolled', undefined],
  ]);
  sarif.runs[0].results[0].level = 'info';
  expect(validate(sarif)).toBe(false);
});

test('the problem matcher reads what check prints', () => {
  const [{ pattern }] = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).contributes.problemMatchers;
  const matches = scanlens('check', example('timer.v'))
    .stdout.split('\n')
    .flatMap((line) => new RegExp(pattern.regexp).exec(line)?.[pattern.code] ?? []);
  expect(matches).toEqual(['generated-clock', 'clock-gate-test-enable', 'async-uncontrolled']);
  expect(existsSync(join(ROOT, 'dist/scanlens.schema.json'))).toBe(true);
});
