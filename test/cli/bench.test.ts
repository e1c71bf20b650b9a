import { expect, it } from 'vitest';
import { jsonLines, shardwatch } from '../support/cli.js';

it('bench reports speed, load and a verdict that agree with one another', async () => {
  const { status, stdout, stderr } = await shardwatch(
    ...'bench --experiment tau2 --seconds 3 --threads 1 --json'.split(' '),
  );
  expect(status).toBe(0);
  expect(stderr.split('\n')).toContain('Measuring tau2');
  const [result, ...others] = jsonLines(stdout);
  expect(others).toEqual([]);
  expect(result.experiment).toBe('tau2');
  expect(result.cores).toBeGreaterThan(0);
  expect(result.keeps_up).toBe(result.times_real_time >= 1.3);
});

it('bench names an unknown experiment', async () => {
  const { status, stderr } = await shardwatch('bench', '--experiment', 'mandy');
  expect(status).toBe(2);
  expect(stderr).toMatch(/mandy/);
});
