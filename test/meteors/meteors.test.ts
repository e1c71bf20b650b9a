// Head echoes: several at once, very brief ones, their phase, and the clutter that must not pass for them.
import assert from 'node:assert';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { loadExperiment, loadSite } from '../../host/config/presets.js';
import * as meteorFit from '../../host/meteors/fit.js';
import type { Scene, Target } from '../../host/simulate/scene.js';
import { scanScene } from '../support/scenes.js';

const [manda4, beata, leo] = ['manda4', 'beata', 'leo_sat'].map(loadExperiment);
const head = (given: Partial<Target>): Target => ({
  kind: 'meteor',
  timeS: 0.4,
  rangeKm: 115,
  dopplerKmS: -28,
  accelerationMS2: 6000,
  widthS: 0.05,
  pulseEnrDb: 22,
  ...given,
});

const SETTINGS = { meteors: true, min_range_km: 900, max_range_km: 905, max_velocity_km_s: 0.1 };

async function scan(scene: Scene, options = {}) {
  const result = await scanScene({ durationS: 0.9, ...scene }, SETTINGS, { threads: 1, ...options });
  expect(result.falseEvents).toEqual([]);
  return result;
}

it.each([manda4, beata])('the phase gives velocity and deceleration in $name', async (experiment) => {
  const [{ event, errors }] = (await scan({ experiment, targets: [head({ pulseEnrDb: 27, jerkMS3: 40e3 })] })).found;
  // The Doppler shift alone would give metres a second, and hundreds of m/s².
  expect(event.doppler_error_km_s).toBeLessThan(0.5e-3);
  expect(event.acceleration_error_m_s2).toBeLessThan(20);
  expect(Math.abs(errors.velocityMS)).toBeLessThan(4000 * event.doppler_error_km_s!);
  expect(Math.abs(errors.accelerationMS2)).toBeLessThan(4 * event.acceleration_error_m_s2!);
  expect(Math.abs(errors.strengthDb)).toBeLessThan(1);
});

it('warns of a fit that fails, and stops at a broken assertion', async () => {
  const scene = { experiment: beata, targets: [head({})] };
  const fit = vi.spyOn(meteorFit, 'fitMeteor').mockImplementation(() => {
    throw new RangeError('no such pulse');
  });
  onTestFinished(() => fit.mockRestore());
  const { all } = await scan(scene);
  expect(all('warning')[0]).toMatchObject({ code: 'fit-failed', message: expect.stringContaining('no such pulse') });
  expect(all('rejected').map(({ hits }) => hits[0].rejection)).toContain('fit-failed');
  fit.mockImplementation(() => assert.fail('out of order'));
  await expect(scan(scene)).rejects.toThrow('out of order');
});

it('three head echoes in the same samples are three events', async () => {
  const targets = [
    head({ pulseEnrDb: 28 }),
    head({ rangeKm: 109, dopplerKmS: -45, timeS: 0.405, pulseEnrDb: 20 }),
    head({ rangeKm: 115.5, dopplerKmS: -12, timeS: 0.395, pulseEnrDb: 22 }),
  ];
  expect((await scan({ experiment: manda4, targets })).missed).toEqual([]);
});

it('a head echo that is strong in only one pulse is found', async () => {
  const timeS = 0.4 + (leo.pulses[0].start_us + 960) / 1e6 + 140 / 299_792;
  const [{ event, errors }] = (
    await scan({ experiment: leo, targets: [head({ timeS, rangeKm: 140, widthS: 0.008, pulseEnrDb: 30 })] })
  ).found;
  expect(Math.abs(errors.velocityMS)).toBeLessThan(Math.min(100, 4000 * event.doppler_error_km_s!));
});

it('a head echo of 10 dB a pulse is found', async () => {
  expect((await scan({ experiment: manda4, targets: [head({ pulseEnrDb: 10 })] })).missed).toEqual([]);
});

it('adjoining parts of a scan give a long head echo once, as the whole does', async () => {
  const scene = { experiment: beata, durationS: 1.2, targets: [head({ timeS: 0.59, dopplerKmS: -14, widthS: 0.2 })] };
  const sample = 0.6 * beata.sample_rate_hz;
  const [whole, first, second] = [
    await scan(scene),
    await scan(scene, { toSample: sample }),
    await scan(scene, { fromSample: sample }),
  ];
  expect(whole.events).toHaveLength(1);
  expect([...first.events, ...second.events]).toEqual(whole.events);
});

describe('no meteor is made of', () => {
  const electrojet = { fromKm: 98, toKm: 110, snrDb: 15, coherenceS: 0.003, spreadMS: 300 };
  const trail = {
    fromKm: 112,
    toKm: 113,
    snrDb: 25,
    coherenceS: 0.01,
    spreadMS: 0,
    thin: true,
    during: { fromS: 0.3, lengthS: 0.08 },
  };
  it.each([
    ['the electrojet, whose codes match at multiples of the baud rate', electrojet],
    ['a brief trail', trail],
  ])('%s', async (_, layer) => {
    const target = head({ timeS: 0.6, rangeKm: 125, pulseEnrDb: 32 });
    expect((await scan({ experiment: beata, disturbances: { layers: [layer] }, targets: [target] })).missed).toEqual(
      [],
    );
  });

  it('bright trails a baud thick, whose ghosts keep their speckles for many pulses', async () => {
    const layers = Array.from({ length: 40 }, (_, n) => ({
      ...{ fromKm: 92 + n / 10, toKm: 96.5 + n / 10, snrDb: 27, coherenceS: 0.08, spreadMS: 0, thin: true },
      during: { fromS: 0.2 + 0.4 * n, lengthS: 0.3 },
    }));
    const scene = { experiment: loadExperiment('ipy'), durationS: 16.5, disturbances: { layers } };
    expect((await scan(scene)).rejections).toContain('clutter');
  });

  it('a point that is too slow', async () => {
    expect((await scan({ experiment: beata, targets: [head({ dopplerKmS: -5.2, pulseEnrDb: 28 })] })).events).toEqual(
      [],
    );
  });

  it('a fast satellite behind one repeated code', async () => {
    const targets = [{ timeS: 0.7, rangeKm: 836.4 + 115, dopplerKmS: -6.8, accelerationMS2: 20, enrDb: 45, widthS: 1 }];
    expect((await scan({ experiment: { ...beata, codes: 1 }, durationS: 1.5, targets })).events).toEqual([]);
  });
});

it('an echo that climbs out of the atmosphere is no meteor, but one that recedes as level flight allows is', async () => {
  // At 77°, level flight at 72 km/s recedes at 16 km/s.
  const site = loadSite('tromso-uhf');
  const scanAt = (dopplerKmS: number) =>
    scanScene({ durationS: 0.9, experiment: manda4, site, targets: [head({ dopplerKmS })] }, SETTINGS);
  expect([(await scanAt(15)).found.length, (await scanAt(40)).events.length]).toEqual([1, 0]);
});
