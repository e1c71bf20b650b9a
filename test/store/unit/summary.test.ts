import { expect, it, onTestFinished } from 'vitest';
import { postSummaries } from '../../../host/store/unit/summary.js';
import { outboxAfter } from '../../../host/store/unit/outbox.js';
import { openUnitStore } from '../../../host/store/unit/tables.js';
import { scratchDir } from '../../support/cli.js';
import { eventAt, fill, findings, RADAR, RATE_HZ, STREAM } from '../findings.js';

it('posts each period once, by pointing, with slewing apart', async () => {
  const store = openUnitStore(scratchDir());
  onTestFinished(() => store.close());
  const events = [5, 25, 45, 61].map((s) => eventAt(s));
  const radarAt = (sample, s = sample / RATE_HZ) => ({
    ...RADAR,
    slewing: s > 20 && s < 30,
    azimuth_deg: s < 30 ? 90 : 180,
  });
  const search = await fill(store, findings(0, 70, events), { stream: { ...STREAM, unit: 'u' }, radarAt });
  const postedBy = (s, ended = false) => {
    postSummaries(store, { search, periodS: 60, untilSample: s * RATE_HZ, ended });
    return outboxAfter(store, 'summary', 0, 10).map(({ payload }) => JSON.parse(payload));
  };
  expect([postedBy(59), postedBy(60), postedBy(65), postedBy(70, true)].map((posted) => posted.length)).toEqual([
    0, 1, 1, 2,
  ]);
  expect(postedBy(70, true)).toMatchObject([
    {
      from: '2006-03-01T00:00:00.000Z',
      live_s: 54,
      debris: 3,
      slewing: { live_s: 9, debris: 1 },
      pointings: [
        { azimuth_deg: 90, live_s: 18, debris: 1 },
        { azimuth_deg: 180, live_s: 27, debris: 1 },
      ],
    },
    { to: '2006-03-01T00:01:10.000Z', live_s: 9, debris: 1 },
  ]);
});

it('gives summaries that add up, with ids of their own, after a crash and a boot with the clock behind', async () => {
  const store = openUnitStore(scratchDir());
  onTestFinished(() => store.close());
  for (const [key, lengthS] of Object.entries({ before: 150, after: 200 })) {
    const events = Array.from({ length: lengthS / 10 }, (_, n) => eventAt(10 * n + 5, { id: `${key}-${n}` }));
    const search = await fill(store, findings(0, lengthS, events), {
      stream: { ...STREAM, key, origin: 'live', unit: 'u' },
    });
    postSummaries(store, { search, periodS: 60, untilSample: lengthS * RATE_HZ, ended: key === 'after' });
  }
  const summaries = outboxAfter(store, 'summary', 0, 99).map(({ payload }) => JSON.parse(payload));
  const total = (key) => summaries.reduce((sum, summary) => sum + summary[key], 0);
  expect([new Set(summaries.map(({ id }) => id)).size, total('debris'), total('live_s')]).toEqual([7, 35, 315]);
  expect(summaries).toHaveLength(7);
});
