import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT } from '../../scripts/setup.mjs';

const folder = mkdtempSync(join(tmpdir(), 'scanlens-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));

export function file(name, content) {
  if (content !== undefined) writeFileSync(join(folder, name), content);
  return join(folder, name);
}

export const corpus = (path) => join(process.env.SCANLENS_CORPUS, path);
export const TINY = join(ROOT, 'examples/tiny.lib');

// With this set, as behind some proxies, Node spends 40 ms on certificates before it runs any program.
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

/** The whole process under GNU time: the least wall and CPU seconds of some runs, and the peak memory in MB. */
export function timed(command, parameters, { runs = 3, cwd = folder, succeeds = [0] } = {}) {
  const results = Array.from({ length: runs }, () => {
    const start = performance.now();
    const { status, stdout, stderr } = spawnSync(
      '/usr/bin/time',
      ['-f', '%U %S %M', '-o', file('time.txt'), command, ...parameters],
      { cwd, env, encoding: 'utf8', maxBuffer: 2 ** 30 },
    );
    const wall = (performance.now() - start) / 1000;
    if (!succeeds.includes(status)) throw new Error(`${command} failed: ${stderr}`);
    const [user, system, kilobytes] = readFileSync(file('time.txt'), 'utf8').trim().split('\n').at(-1).split(' ').map(Number);
    return { wall, cpu: user + system, megabytes: kilobytes / 1024, stdout };
  });
  const least = (key) => Math.min(...results.map((result) => result[key]));
  return { wall: least('wall'), cpu: least('cpu'), megabytes: least('megabytes'), stdout: results[0].stdout };
}

export function scanlens(parameters, options) {
  const result = timed(process.execPath, [join(ROOT, 'dist/cli.js'), ...parameters, '--format', 'json'], {
    succeeds: [0, 1],
    ...options,
  });
  return { ...result, json: JSON.parse(result.stdout) };
}

/** Prints one line of the result table. A target is `atMost` or `atLeast`. */
export function record(what, value, unit, { atMost, atLeast, beside = '' } = {}) {
  const shown = (number) => `${number >= 1000 ? Math.round(number) : Number(number.toPrecision(3))} ${unit}`.trim();
  const target = atMost !== undefined ? `at most ${shown(atMost)}` : atLeast !== undefined ? `at least ${shown(atLeast)}` : '';
  const isMissed = value > atMost || value < atLeast;
  console.log(`| ${what} | ${shown(value)} | ${target}${isMissed ? ' **missed**' : ''} | ${beside} |`);
}

export const percentile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor(share * (values.length - 1))];
