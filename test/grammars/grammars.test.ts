import { join } from 'node:path';
import { expect, test } from 'vitest';
import { execute, ROOT } from '../support/tools.js';

test('the grammars give the scopes that the carets name', () => {
  const samples = ['netlist.v', 'circuit.bench'].map((name) => `test/grammars/${name}`);
  const { status, stdout } = execute(join(ROOT, 'node_modules/.bin/vscode-tmgrammar-test'), samples, { cwd: ROOT });
  expect([status, stdout.match(/successfuly|successfully/g)?.length], stdout).toEqual([0, 2]);
});
