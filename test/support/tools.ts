import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { afterAll, test } from 'vitest';
import { hasTool, ROOT } from '../../scripts/setup.mjs';

export { ROOT };
export const IS_LONG = process.env.SCANLENS_VERIFY === '1';
export const OSU018 = '/usr/share/qflow/tech/osu018/osu018_stdcells.v';

export const corpus = (...path: string[]) => join(process.env.SCANLENS_CORPUS ?? '/no-corpus', ...path);
export const JUDGE = corpus('..', 'tools', 'judge.mjs');

/** `test`, for tests that need outside tools or 'corpus'. Without them they are skipped; in CI they then fail. */
export function testWith(...needs: string[]) {
  const missing = needs.filter((need) => (need === 'corpus' ? !existsSync(JUDGE) : !hasTool(need)));
  if (missing.length && process.env.CI) throw new Error(`CI may not skip tests, and lacks ${missing.join(', ')}`);
  return test.skipIf(missing.length > 0);
}

/** A folder for one test file. The result gives a path in it, and writes the file if given its content. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'scanlens-test-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return (name: string, content?: string | Buffer) => {
    if (content !== undefined) writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
}
export type Scratch = ReturnType<typeof scratch>;

export function execute(command: string, parameters: string[], options: object = {}) {
  const { status, stdout, stderr, error } = spawnSync(command, parameters, { encoding: 'utf8', maxBuffer: 2 ** 30, ...options });
  if (error) throw error;
  return { status, stdout, stderr };
}

/** The output of a program that has to succeed. */
export function outputOf(command: string, parameters: string[], options: object = {}) {
  const { status, stdout, stderr } = execute(command, parameters, options);
  if (status !== 0) throw new Error(`${command} failed:\n${(stdout + stderr).slice(-3000)}`);
  return stdout;
}

export function scanlens(...parameters: string[]) {
  return execute(process.execPath, [join(ROOT, 'dist/cli.js'), ...parameters]);
}

export function scanlensJson(...parameters: string[]) {
  const { status, stdout, stderr } = scanlens(...parameters, '--format', 'json');
  if (status === 2) throw new Error(stderr);
  return JSON.parse(stdout);
}

export function judge(...parameters: string[]) {
  return JSON.parse(outputOf(process.execPath, [JUDGE, ...parameters]));
}

/** For the tools that do not read gzip. */
export function unpacked(path: string, file: Scratch) {
  return path.endsWith('.gz') ? file(basename(path, '.gz'), gunzipSync(readFileSync(path))) : path;
}

export const libraryFlags = (libraries: string[]) => libraries.flatMap((library) => ['--lib', library]);
