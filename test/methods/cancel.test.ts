import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Cancelled } from '../../server/src/base/monitor.js';
import { JOBS } from '../../server/src/jobs/index.js';
import { runJob } from '../../server/src/testing/fixture.js';
import { ROOT } from '../support/tools.js';

const example = (name: string) => readFileSync(join(ROOT, 'examples', name), 'utf8');
const SUITED = {
  'self-timed': 'self-timed.v',
  retime: 'pipeline.v',
  duplicate: 'data-path.v',
  orthogonal: 'data-path.v',
  'clock-tuning': 'unbalanced.v',
};
const methods = JOBS.slice(JOBS.findIndex(({ id }) => id === 'order')).map(({ id }) => id);

test.each(methods)('%s shows progress, and gives no partial result when it is cancelled', async (id) => {
  const run = (stopAt: number) => {
    const seen = { polls: 0, fractions: [] };
    const monitor = {
      progress: (fraction: number) => void seen.fractions.push(fraction),
      isCancelled: () => ++seen.polls > stopAt,
    };
    return { seen, result: runJob(id, example(SUITED[id] ?? 'mixer.v'), {}, { liberty: example('tiny.lib') }, monitor) };
  };
  const whole = run(Infinity);
  const { data } = await whole.result;
  expect(whole.seen.fractions.length).toBeGreaterThan(0);
  expect(whole.seen.fractions.filter((fraction) => !(fraction >= 0 && fraction <= 1))).toEqual([]);
  await expect(run(0).result).rejects.toBeInstanceOf(Cancelled);
  for (const share of [0.2, 0.5, 0.8, 0.95]) {
    const outcome = await run(Math.floor(share * whole.seen.polls)).result.catch((error) => error);
    if (!(outcome instanceof Cancelled)) expect(outcome.data, `cancelled at ${share}: ${outcome.message}`).toEqual(data);
  }
});
