import { cpSync, mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { IS_LONG, outputOf, ROOT, scratch } from '../support/tools.js';

const file = scratch();

/** Installs into a new project outside the checkout, and runs the command from there. */
function installedCoverage(name: string, source: string) {
  const cwd = file(name);
  mkdirSync(cwd);
  file(`${name}/package.json`, '{}');
  outputOf('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', source], { cwd });
  const example = 'node_modules/scanlens/examples/accumulator.v';
  return JSON.parse(outputOf(join(cwd, 'node_modules/.bin/scanlens'), ['atpg', example, '--format', 'json'], { cwd }))
    .testCoverage;
}

/** What a clone of the work tree would hold. Packing there leaves the checkout's own build alone while other tests use it. */
function cleanCopy(name: string, also: string[] = []) {
  const paths = outputOf('git', ['ls-files', '--cached', '--others', '--exclude-standard'], { cwd: ROOT }).trim().split('\n');
  for (const path of [...paths, ...also])
    if (statSync(join(ROOT, path), { throwIfNoEntry: false }))
      cpSync(join(ROOT, path), join(file(name), path), { recursive: true });
  return file(name);
}

test('the command runs when installed from npm pack', () => {
  const tarball = outputOf('npm', ['pack', '--ignore-scripts', '--silent'], { cwd: cleanCopy('packed', ['dist']) }).trim();
  expect(installedCoverage('from-pack', join(file('packed'), tarball))).toBeGreaterThan(80);
});

// npm installs every development package once more for this.
if (IS_LONG)
  test('the command runs when installed from a git URL', () => {
    const cwd = cleanCopy('repository');
    for (const command of ['init -q', 'add -A', '-c user.name=test -c user.email=test@example.invalid commit -q -m test'])
      outputOf('git', command.split(' '), { cwd });
    expect(installedCoverage('from-git', `git+file://${cwd}`)).toBeGreaterThan(80);
  });
