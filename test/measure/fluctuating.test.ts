import { describe, expect, it } from 'vitest';
import { narrowed, RADARS } from '../bench/radars.js';
import { ring } from '../support/bodies.js';
import { radarScene, scanScene } from '../support/scenes.js';

const target = { timeS: 1.6, rangeKm: 1010, dopplerKmS: 0.7, enrDb: 42 };
const near = { min_range_km: 900, max_range_km: 1100 };

async function onlyEvent(radar, changes, scene = {}, settings = near) {
  const targets = [{ ...target, ...changes }];
  const result = await scanScene({ ...radarScene(radar), durationS: 3.2, targets, ...scene }, settings);
  expect([...result.missed, ...result.falseEvents]).toEqual([]);
  const [{ event, errors }] = result.found;
  expect(Math.abs(errors.rangeM)).toBeLessThan(3000 * event.range_error_km);
  expect(Math.abs(errors.velocityMS)).toBeLessThan(3000 * event.doppler_error_km_s);
  expect(Math.abs(errors.strengthDb)).toBeLessThan(3 * event.strength_error_db);
  return { event, errors };
}

describe('a spinning body is one event, with its centre’s motion and mean strength', () => {
  it.each([
    { radiusM: 0.15, spinHz: 4, periodShows: true },
    { radiusM: 0.4, spinHz: 2.3, periodShows: true },
    // Its spectrum is many times as wide as the pulse rate.
    { radiusM: 2, spinHz: 9.3, periodShows: false },
  ])('$radiusM m from its axis at $spinHz Hz', async ({ radiusM, spinHz, periodShows }) => {
    const { event, errors } = await onlyEvent(RADARS.beata, { body: ring(radiusM, spinHz) });
    // The RMS of a sine.
    const spreadMS = Math.SQRT2 * Math.PI * spinHz * radiusM;
    expect(event.flags).toEqual(['fluctuating']);
    expect(Math.abs(Math.log((1000 * event.doppler_spread_km_s) / spreadMS))).toBeLessThan(0.35);
    expect(1000 * event.doppler_error_km_s).toBeLessThan(spreadMS / 2);
    expect(Math.abs(errors.strengthDb)).toBeLessThan(1);
    expect(Math.abs(errors.timeS)).toBeLessThan(0.1);
    expect(event.spin_period_s).toEqual(periodShows ? expect.closeTo(1 / spinHz, 2) : null);
  });

  it('in a mirrored stream too', async () => {
    const { event } = await onlyEvent(RADARS.beata, { body: ring(0.15, 4) }, { mirrored: true });
    expect(event.flags).toEqual(['mirrored', 'fluctuating']);
  });

  it('at the right alias of a code that repeats', async () => {
    const radar = { experiment: narrowed('beata', 125e3, { codes: 1 }) };
    const { event } = await onlyEvent(radar, { body: ring(0.15, 4) }, {}, {});
    expect(event.flags).toEqual(['fluctuating']);
  });
});

it('scintillation is flagged, and has no period', async () => {
  const { event } = await onlyEvent(RADARS.beata, {}, { disturbances: { scintillation: { s4: 0.6 } } });
  expect(event).toMatchObject({ flags: ['fluctuating'], spin_period_s: null });
});

it('a steady point has no spread, and keeps the precision of its phase', async () => {
  const { event } = await onlyEvent(RADARS.beata, {});
  expect(event).toMatchObject({ flags: [], doppler_spread_km_s: null, spin_period_s: null });
  expect(event.doppler_error_km_s).toBeLessThan(5e-6);
});

describe('a chirp, which trades range for Doppler shift,', () => {
  it.each([150e3, -150e3])('gives a fast object the right velocity when it sweeps %d Hz', async (chirp_hz) => {
    const { experiment } = RADARS.chirp;
    const pulses = [{ ...experiment.pulses[0], chirp_hz }];
    const { errors } = await onlyEvent({ experiment: { ...experiment, pulses } }, { dopplerKmS: -1.9 });
    expect(Math.abs(errors.velocityMS)).toBeLessThan(0.01);
  });

  it('gives a slow one an error that covers its doubt', async () => {
    await onlyEvent(RADARS.chirp, { dopplerKmS: 0.02, enrDb: 50 });
  });
});
