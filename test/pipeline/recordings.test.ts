// Recordings from outside the project, against their own answers.
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { openRecording } from '../../host/stream/open.js';
import { lacksOutside, outsidePath } from '../support/cli.js';
import { pairUp, scanSource } from '../support/scenes.js';

async function scan(name: string, settings = {}) {
  const source = await openRecording(outsidePath(`recordings/${name}`), {});
  return (await scanSource(source, settings).finally(() => source.close())).events;
}

describe.skipIf(lacksOutside('recordings'))('outside recordings', () => {
  describe.each([
    { name: 'manda', rangeM: 30, filterGainDb: -1.6 },
    { name: 'tau2-disturbed', rangeM: 100, filterGainDb: -1.4 },
    { name: 'tau0-inverted-bit', rangeM: 100, filterGainDb: -1.1 },
  ])('$name', ({ name, rangeM, filterGainDb }) => {
    const truths = () => JSON.parse(readFileSync(outsidePath(`recordings/${name}.truth.json`), 'utf8'));

    it('gives exactly its truth', async () => {
      const { found, missed, falseEvents } = pairUp(await scan(`${name}.sigmf-meta`), truths());
      expect([...missed, ...falseEvents]).toEqual([]);
      for (const { errors, event } of found) {
        expect(Math.abs(errors.timeS)).toBeLessThan(0.1);
        expect(Math.abs(errors.rangeM)).toBeLessThan(rangeM);
        expect(Math.abs(errors.velocityMS)).toBeLessThan(0.5);
        expect(Math.abs(errors.accelerationMS2)).toBeLessThan(0.5);
        if (event.flags.includes('partial-echo')) continue;
        expect(Math.abs(errors.strengthDb)).toBeLessThan(1);
        // The stated gain is for no Doppler shift.
        expect(Math.abs(event.filter_gain_db - filterGainDb)).toBeLessThan(0.4);
      }
    });

    it.each(['fmf', 'noncoherent'])(
      'gives with %s its targets that are clear of the blind zones, and nothing else',
      async (method) => {
        const { missed, falseEvents } = pairUp(await scan(`${name}.sigmf-meta`, { method }), truths());
        expect(falseEvents).toEqual([]);
        expect(missed.filter((truth) => truth.range_km !== 1290.5)).toEqual([]);
      },
    );
  });

  it.each([
    { name: 'tumblers', rangeM: 100, velocityMS: 1, strengthDb: 2, flags: ['fluctuating'] },
    { name: 'barker', rangeM: 100, velocityMS: 0.5, strengthDb: 1, flags: [] },
    { name: 'chirp', rangeM: 30, velocityMS: 0.5, strengthDb: 1, flags: [] },
  ])('$name gives exactly its truth, within the stated errors', async ({ name, flags, ...limits }) => {
    const truths = JSON.parse(readFileSync(outsidePath(`recordings/${name}.truth.json`), 'utf8'));
    const { found, missed, falseEvents } = pairUp(await scan(`${name}.sigmf-meta`), truths);
    expect([...missed, ...falseEvents]).toEqual([]);
    for (const { errors, event } of found) {
      const stated = {
        rangeM: 1000 * event.range_error_km,
        velocityMS: 1000 * event.doppler_error_km_s,
        strengthDb: event.strength_error_db,
      };
      for (const [key, limit] of Object.entries(limits))
        expect(Math.abs(errors[key]), key).toBeLessThan(Math.min(limit, 3 * stated[key]));
      expect(event.flags).toEqual(flags);
    }
  });

  it.each(['under-a-satellite', 'far-object'])('%s gives exactly its truth', async (name) => {
    const truths = JSON.parse(readFileSync(outsidePath(`recordings/${name}.truth.json`), 'utf8'));
    const { missed, falseEvents } = pairUp(await scan(`${name}.sigmf-meta`), truths);
    expect([...missed, ...falseEvents]).toEqual([]);
  });

  it('a second of EISCAT’s own voltages is searched, and gives nothing', async () => {
    const source = await openRecording(outsidePath('recordings/eiscat-beata.sigmf-meta'), {});
    const { events, coverage, rejections } = await scanSource(source).finally(() => source.close());
    expect(coverage.filter(({ state }) => state === 'searched').length).toBeGreaterThanOrEqual(3);
    expect(events).toEqual([]);
    expect(rejections).not.toContain('unexplained');
  });

  it.each(['refined', 'fmf'])('Jicamarca gives with %s its head echo once, and no debris', async (method) => {
    const events = await scan('jicamarca-meteor.sigmf-meta', { meteors: true, method });
    expect(events.map((event) => event.kind)).toEqual(['meteor']);
    const [{ time, range_km, doppler_km_s, range_rate_km_s }] = events;
    const afterS = (Date.parse(time) - Date.parse('2011-03-01T10:04:24.154Z')) / 1000;
    expect(Math.abs(afterS)).toBeLessThan(0.012);
    expect(Math.abs(range_km - (91.3 - 41 * afterS))).toBeLessThan(0.2);
    expect(Math.abs(doppler_km_s + 41.1)).toBeLessThan(1.5);
    expect(Math.abs((range_rate_km_s ?? 0) + 41)).toBeLessThan(0.5);
  });

  it('leo-bpark-drf gives its one target', async () => {
    const events = await scan('leo-bpark-drf');
    expect(events).toHaveLength(1);
    const t = (Date.parse(events[0].time) - Date.parse('2021-04-12T12:15:40Z')) / 1000;
    expect(Math.abs(t - 1)).toBeLessThan(0.1);
    expect(Math.abs(events[0].range_km * 1000 - (1e6 + 400 * t + 25 * t * t))).toBeLessThan(150);
    expect(Math.abs(events[0].doppler_km_s * 1000 - (400 + 50 * t))).toBeLessThan(2);
  });
});
