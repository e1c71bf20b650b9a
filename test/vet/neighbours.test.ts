import { expect, it } from 'vitest';
import { typicalDisturbances } from '../../host/simulate/disturbances.js';
import { narrowed, RADARS } from '../bench/radars.js';
import { ring } from '../support/bodies.js';
import { radarScene, scanScene } from '../support/scenes.js';

const strong = { timeS: 1.7, rangeKm: 824.5, dopplerKmS: -0.74, accelerationMS2: 60.8, enrDb: 46 };
const faint = { timeS: 1.4, rangeKm: 797.6, enrDb: 28 };

const scanWith = (changes) =>
  scanScene(
    { ...radarScene(RADARS.bella), durationS: 3.2, targets: [strong, { ...faint, ...changes }] },
    { min_range_km: 700, max_range_km: 900 },
  );

it.each([
  { by: 'walk', dopplerKmS: 1.4, accelerationMS2: 60.8, enrDb: 30 },
  { by: 'acceleration', dopplerKmS: -0.4, accelerationMS2: 62.6 },
  { by: 'range alone', dopplerKmS: -0.4, accelerationMS2: 60.8 },
])('an object in the samples of a much stronger one is told from a remnant by its $by', async (motion) => {
  const { found, events } = await scanWith(motion);
  expect([found.length, events.length]).toEqual([2, 2]);
});

async function scan(radar, targets, scene = {}, settings = {}) {
  const limits = { min_range_km: 900, max_range_km: 1100, ...settings };
  return scanScene({ ...radarScene(radar), durationS: 3.2, targets, ...scene }, limits, { threads: 1 });
}

async function expectOnlyTargets(...given: Parameters<typeof scan>) {
  const result = await scan(...given);
  expect([result.missed, result.falseEvents]).toEqual([[], []]);
  return result;
}

const target = { timeS: 1.6, rangeKm: 1000, dopplerKmS: 0.7 };

// A baud of beata is 3 km, and a pulse 96 km.
it.each([1004, 1040])('an object of 24 dB at %d km is found under a tumbler 40 dB stronger', async (rangeKm) => {
  const targets = [
    { ...target, enrDb: 64, body: ring(1, 3) },
    { ...target, rangeKm, dopplerKmS: 0.9, enrDb: 24 },
  ];
  const { found } = await expectOnlyTargets(RADARS.beata, targets);
  expect(Math.abs(found[1].errors.strengthDb)).toBeLessThan(3 * found[1].event.strength_error_db);
});

it('under a plain pulse, an object of 20 dB is found 2 s after one of 45 dB in the same cell', async () => {
  const targets = [
    { ...target, enrDb: 45 },
    { timeS: 3.6, rangeKm: 1025, dopplerKmS: 0.85, enrDb: 20 },
  ];
  await expectOnlyTargets(RADARS['plain pulse'], targets, { durationS: 5.2 });
});

it('under a plain pulse, a strong object three pulse lengths away is not taken for noise', async () => {
  const targets = [
    { ...target, rangeKm: 1210, enrDb: 54 },
    { ...target, timeS: 1.8, dopplerKmS: 0.6, enrDb: 26 },
  ];
  await expectOnlyTargets(RADARS['plain pulse'], targets, {}, { max_range_km: 1300 });
});

it('an object that follows a stronger one in its shell is no side lobe of it', async () => {
  // Three seconds on, the first is at 1002.3 km and 0.84 km/s.
  const targets = [
    { ...target, enrDb: 52 },
    { timeS: 4.6, rangeKm: 1004, dopplerKmS: 0.75, enrDb: 30 },
  ];
  await expectOnlyTargets(RADARS.bella, targets, { durationS: 6.2 });
});

it('an object that passes half a baud from a stronger one, two crossings later, is found', async () => {
  // A baud of othia is 36 km, so the first one's subtraction takes over half of the second.
  const targets = [
    { ...target, enrDb: 54 },
    { timeS: 3.6, rangeKm: 1019.5, dopplerKmS: 0.7, enrDb: 46 },
  ];
  await expectOnlyTargets(RADARS.othia, targets, { durationS: 5.2 });
});

it('a tumbler beyond the searched ranges gives no event, and is named as the cause of its side lobes', async () => {
  const far = { timeS: 1.6, rangeKm: 3250, dopplerKmS: 0.76, accelerationMS2: 8, widthS: 2, enrDb: 50 };
  const { events, all } = await scan(RADARS.ipy, [{ ...far, body: ring(0.3, 1) }]);
  expect(events).toEqual([]);
  const causes = all('rejected').flatMap(({ hits }) => hits.filter(({ explainedBy }) => explainedBy === 'far-echo'));
  expect(causes[0]).toMatchObject({ rejection: 'alias', rangeKm: expect.closeTo(3250, -1) });
  expect(causes[0].margin).toBeGreaterThan(100);
});

it('a flash far brighter than an object, on its peak, does not hide the rest of its crossing', async () => {
  const flash = { ...target, dopplerKmS: -3, widthS: 0.02, enrDb: 70 };
  const { found, events } = await scan(RADARS.beata, [{ ...target, enrDb: 30, body: ring(0.1, 3) }, flash]);
  expect([found.map(({ truth }) => truth.doppler_km_s), events.length]).toEqual([[0.7], 1]);
});

it('a body that hardly turns has errors that allow for it', async () => {
  const { found } = await expectOnlyTargets(RADARS.ipy, [{ ...target, enrDb: 45, body: ring(0.15, 0.12) }]);
  expect(Math.abs(found[0].errors.velocityMS)).toBeLessThan(3000 * found[0].event.doppler_error_km_s);
});

it('a large tumbling satellite under one repeated code is one event, no wider than its body', async () => {
  const satellite = { ...target, rangeKm: 1090, enrDb: 75, body: ring(2, 8) };
  const { events } = await expectOnlyTargets(RADARS['one code'], [satellite]);
  // Its tip moves at 0.1 km/s.
  expect(events[0].doppler_spread_km_s).toBeLessThan(0.1);
});

it('ground clutter under a repeated code, with all its side lobes, leaves faint objects at clear ranges to be found', async () => {
  const targets = [640, 1450].map((rangeKm) => ({ ...target, rangeKm, enrDb: 19 }));
  const radar = { experiment: narrowed('beata-svalbard', 50e3, { codes: 1 }) };
  const scene = { disturbances: typicalDisturbances(['ground']) };
  await expectOnlyTargets(radar, targets, scene, { min_range_km: 150, max_range_km: 2000 });
});

it('under a plain pulse, clutter 400 km away is no part of a faint object’s noise', async () => {
  const scene = { disturbances: typicalDisturbances(['ground', 'ionosphere']) };
  const faint = { ...target, rangeKm: 850, dopplerKmS: 0.03, enrDb: 16 };
  const { events } = await expectOnlyTargets(RADARS['plain pulse'], [faint], scene, { min_range_km: 700 });
  expect(events[0].strength_error_db).toBeLessThan(1.5);
});

it('a body that gains one velocity alias in each turn has still lines, and is no clutter', async () => {
  // bella's pulses, 11.25 ms apart at 32 cm, repeat in phase every 14.35 m/s.
  const body = { ...target, dopplerKmS: 1.2, accelerationMS2: 47, enrDb: 60, body: ring(1.3, 47 / 14.35) };
  await expectOnlyTargets(RADARS.bella, [body]);
});

it('what is left of a satellite a baud away, under a code of two samples a baud, is no second object', async () => {
  const satellite = { ...target, dopplerKmS: 0.02, enrDb: 70, body: ring(1, 0.5) };
  const { all } = await expectOnlyTargets(RADARS['Barker 13'], [satellite]);
  expect(all('rejected').filter(({ hits }) => hits[0].rejection === 'unexplained')).toEqual([]);
});
