import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runJob } from '../../server/src/testing/fixture.js';
import { ROOT } from '../support/tools.js';

const example = (name: string) => readFileSync(join(ROOT, 'examples', name), 'utf8');
const given = { liberty: example('tiny.lib') };

test('each row has the figures of its own job, and each architecture that is left out has its reason', async () => {
  const text = example('mixer.v');
  const { data, change } = await runJob('compare', text, {}, given);
  expect(change).toBeUndefined();
  expect(data.architectures.length + data.unsuitable.length).toBe(8);
  expect(data.architectures.length).toBeGreaterThan(4);
  for (const { id, cost } of data.architectures) expect((await runJob(id, text, {}, given)).data.cost, id).toEqual(cost);
  for (const { id, reason } of data.unsuitable) await expect(runJob(id, text, {}, given)).rejects.toThrow(reason);
  expect(new Set(data.architectures.map(({ cost }) => cost.area)).size).toBeGreaterThan(4);
});

test('a design of latches is refused by those that need flip-flops, and an unknown name is an error', async () => {
  const { data } = await runJob('compare', example('two-phase.v'), { architecture: ['single-latch', 'parallel-scan'] }, given);
  expect([data.architectures, data.unsuitable]).toMatchObject([[{ id: 'single-latch' }], [{ id: 'parallel-scan' }]]);
  await expect(runJob('compare', example('mixer.v'), { architecture: ['nothing'] }, given)).rejects.toThrow(
    'no architecture nothing',
  );
});
