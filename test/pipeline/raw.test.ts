// An event's raw samples are read again from a recording, and kept in a ring for a stream that cannot be.
import { expect, it } from 'vitest';
import { searchSettings } from '../../host/detect/settings.js';
import { scanStream } from '../../host/pipeline/scan-stream.js';
import { scanRecording } from '../../host/pipeline/sense/scan-recording.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { narrowed } from '../bench/radars.js';
import { collect, digest } from '../stream/reading.js';

const experiment = narrowed('beata', 100e3);
const settings = searchSettings({ min_range_km: 900, max_range_km: 1100 });
// Longer than any ring, with the strongest last, so that the others wait for it.
const targets = [2, 30, 35.5].map((timeS, n) => ({ timeS, rangeKm: 950 + 50 * n, dopplerKmS: 0.6, enrDb: 22 + 4 * n }));

it('of an event just before a long gap in a live stream are whole', async () => {
  const scene = {
    experiment,
    durationS: 50,
    targets: [targets[0]],
    disturbances: { gaps: [{ fromS: 5, lengthS: 40 }] },
  };
  const source = simulatedSource(scene);
  const missing = [];
  for await (const finding of scanStream({ ...source, info: { ...source.info, lengthSamples: null } }, settings)) {
    if (finding.type !== 'crossing') continue;
    const { raw } = finding.crossing;
    missing.push(raw.toSample - raw.fromSample - (await collect(raw)).iq.length / 2);
  }
  expect(missing).toEqual([0]);
});

it.each([
  { live: false, settled: true, mirrored: false },
  { live: true, settled: true, mirrored: false },
  { live: false, settled: false, mirrored: true },
  { live: true, settled: false, mirrored: true },
])('are those that were searched, in the right sense: %o', async ({ live, settled, mirrored }) => {
  const scene = { experiment, durationS: 60, targets, mirrored };
  const { iq } = await collect(simulatedSource(scene));
  const source = simulatedSource(scene);
  const info = { ...source.info, ...(live && { lengthSamples: null }) };
  let events = 0;
  for await (const finding of scanRecording({ ...source, info, sense: { mirrored: false, settled } }, settings)) {
    if (finding.type !== 'crossing') continue;
    const { fromSample, toSample, blocks } = finding.crossing.raw;
    const raw = new Int16Array(2 * (toSample - fromSample));
    for await (const block of blocks()) raw.set(block.iq, 2 * (block.firstSample - fromSample));
    // The TX bit stays as it is when Q changes its sign.
    const right = iq
      .slice(2 * fromSample, 2 * toSample)
      .map((value, n) => (mirrored && n % 2 ? -(value & ~1) | (value & 1) : value));
    expect(digest(raw)).toBe(digest(right));
    expect((toSample - fromSample) / experiment.sample_rate_hz).toBeGreaterThan(1);
    events++;
  }
  expect(events).toBe(targets.length);
});
