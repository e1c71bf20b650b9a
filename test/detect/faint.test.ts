// Crossings a little above the sensitivity that docs/figures.md states.
import { expect, it } from 'vitest';
import { Random } from '../../host/base/random.js';
import { narrowed } from '../bench/radars.js';
import { detectionLevel } from '../support/detection-level.js';
import { orbitScene, scanScene } from '../support/scenes.js';

const experiment = narrowed('beata', 125e3);

it.each([
  ['UHF', 17.5, { rangeKm: [700, 1100] }],
  ['VHF', 18, { rangeKm: [700, 1100], site: 'tromso-vhf', elevationDeg: 90 }],
  ['30°', 18.5, { rangeKm: [1300, 1600], azimuthDeg: 180, elevationDeg: 30 }],
  ['UHF, spinning', 20, { rangeKm: [700, 1100], body: 'spinner' }],
])('%s: most crossings of %d dB are seen', async (_, energyDb, choice) => {
  const scene = orbitScene({ experiment, count: 20, together: 5, seed: 5, energyDb, ...choice });
  const [min_range_km, max_range_km] = [choice.rangeKm[0] - 20, choice.rangeKm[1] + 20];
  const { found, falseEvents } = await scanScene(scene, { min_range_km, max_range_km });
  // 16 or 17 are expected, give or take 2. A search that is 2 dB worse sees 8.
  expect(found.length).toBeGreaterThanOrEqual(13);
  expect(falseEvents).toEqual([]);
});

it("the benchmark's fit finds the middle of a known curve", () => {
  const random = new Random(1);
  const trials = Array.from({ length: 2000 }, () => {
    const db = random.uniform(13, 21);
    return { db, seen: db + random.gaussian() > 16 };
  });
  const { halfDb, errorDb } = detectionLevel(trials);
  expect(halfDb).toBeCloseTo(16, 0.5);
  expect(errorDb).toBeLessThan(0.1);
});
