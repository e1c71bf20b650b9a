import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { countEvents } from '../../host/store/query.js';
import { openUnitStore } from '../../host/store/unit/tables.js';
import { Quota } from '../../host/unit/storage/quota.js';
import { crossingOf, eventAt, fill, findings } from '../store/findings.js';
import { scratchDir } from '../support/cli.js';

it('deletes full recordings first, then set-aside raw data, then the oldest of events, and never a database or a row', async () => {
  const dir = scratchDir();
  const store = openUnitStore(dir);
  onTestFinished(() => store.close());
  const raw = [{ firstSample: 0, iq: new Int16Array(1e6) }];
  await fill(store, [crossingOf(eventAt(2), raw), crossingOf(eventAt(1), raw), ...findings(0, 3)]);
  for (const name of [
    'recordings/1-b.sigmf-data',
    'recordings/2-a.sigmf-data',
    'damaged-1/raw/day/x.sigmf-data',
    'damaged-1/shardwatch.db',
  ]) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(join(dir, name), Buffer.alloc(2e6));
  }
  const quota = new Quota(dir, { read: (work) => work(store) });
  const leftUnder = async (quota_mb) => {
    await quota.tend({ quota_mb, min_free_mb: 1 }, true);
    const names = readdirSync(dir, { recursive: true }).filter((name) => /-data$|1\/shardwatch.db/.test(name));
    return names
      .map((name) => /([^/_]+)\.[\w-]+$/.exec(name)[1])
      .sort()
      .join(' ');
  };
  expect(await leftUnder(undefined)).toBe('1-b 2-a event-1 event-2 shardwatch x');
  const fullMb = quota.state.usedBytes / 1e6;
  expect(await leftUnder(fullMb - 1)).toBe('2-a event-1 event-2 shardwatch x');
  expect(await leftUnder(fullMb - 5)).toBe('event-1 event-2 shardwatch');
  expect(await leftUnder(fullMb - 7)).toBe('event-1 shardwatch');
  expect(await leftUnder(1)).toBe('shardwatch');
  expect(quota.state.rawLimitBytes).toBe(0);
  expect(countEvents(store)).toBe(2);
});

it('reports a file that it cannot look at, and still deletes the others', async () => {
  const dir = scratchDir();
  mkdirSync(join(dir, 'recordings'));
  symlinkSync('1-loop', join(dir, 'recordings/1-loop'));
  writeFileSync(join(dir, 'recordings/2-a.sigmf-data'), Buffer.alloc(2e6));
  const quota = new Quota(dir, { read: () => undefined });
  await quota.tend({ quota_mb: 1, min_free_mb: 1 }, true);
  expect(quota.error).toMatchObject({ code: 'ELOOP' });
  expect(readdirSync(join(dir, 'recordings'))).toEqual(['1-loop']);
});
