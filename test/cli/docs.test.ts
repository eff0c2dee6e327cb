// Runs the commands of the manual, as a reader would type them in the checkout.
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { JOBS } from '../../server/src/jobs/index.js';
import { execute, ROOT, scratch, testWith } from '../support/tools.js';

const file = scratch();
const page = (name: string) => readFileSync(join(ROOT, 'docs', name), 'utf8');
const blocksOf = (text: string, language: string) =>
  [...text.matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'))].map(([, body]) => body);

/** In one shell, which stops at the first command that fails. A command may say in a comment that it exits with 1. */
function runBlocks(name: string, blocks: string[]) {
  const folder = file(name.replace(/\W/g, '_'));
  cpSync(join(ROOT, 'examples'), join(folder, 'examples'), { recursive: true });
  mkdirSync(file('bin'), { recursive: true });
  chmodSync(file('bin/scanlens', '#!/bin/sh\nexec "$NODE" "$COMMAND" "$@"\n'), 0o755);
  const script = blocks.join('').replace(/^(.*?)\s*# exits with 1$/gm, 'status=0; $1 || status=$?; test $status = 1');
  const env = {
    ...process.env,
    PATH: `${file('bin')}:${process.env.PATH}`,
    NODE: process.execPath,
    COMMAND: join(ROOT, 'dist/cli.js'),
  };
  return { ...execute('bash', ['-ec', script], { cwd: folder, env }), folder };
}

testWith('yosys', 'iverilog')('the tutorial leads from RTL to STIL, and prints what it shows', () => {
  const text = page('tutorial.md');
  const { status, stdout, stderr, folder } = runBlocks('tutorial', blocksOf(text, 'sh'));
  expect(status, stderr).toBe(0);
  for (const shown of blocksOf(text, 'text')) expect(stdout).toContain(shown.trim());
  expect(readFileSync(join(folder, 'tutorial/stuck.stil'), 'utf8')).toMatch(/^STIL 1.0;/);
  expect(runBlocks('control', ['scanlens check examples/checksum.v # exits with 1\n']).status).not.toBe(0);
});

test.each(['timing.md', 'methods.md', ...readdirSync(join(ROOT, 'docs/methods')).map((name) => `methods/${name}`)])(
  'the commands of %s work on the examples',
  (name) => {
    const commands = blocksOf(page(name), 'sh');
    const { status, stderr } = runBlocks(name, commands);
    expect(commands.join()).toMatch(/^scanlens /m);
    expect(status, stderr).toBe(0);
  },
);

test('every job is in the manual, and every link between its pages leads somewhere', () => {
  const listed = page('command-line.md') + page('methods.md');
  expect(JOBS.map(({ id }) => id).filter((id) => !listed.includes(`\`${id}\``))).toEqual([]);
  const names = ['../README.md', ...readdirSync(join(ROOT, 'docs'), { recursive: true }).filter((name) => name.endsWith('.md'))];
  const anchorsOf = (name: string) =>
    [...page(name).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = names.flatMap((name) =>
    [...page(name).matchAll(/\]\(([\w./-]+\.md)?(?:#([\w-]+))?\)/g)].flatMap(([link, path, anchor]) => {
      const anchors = anchorsOf(path ? join(name, '..', path) : name);
      return anchor && !anchors.includes(anchor) ? `${name}: ${link}` : [];
    }),
  );
  expect(broken).toEqual([]);
});
