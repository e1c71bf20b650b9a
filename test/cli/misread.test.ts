// Recordings that are easily misread, scanned as a user would.
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { loadExperiment } from '../../host/config/presets.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { collect } from '../stream/reading.js';
import { writeSigmfPair } from '../stream/writers.js';
import { jsonLines, lacksOutside, outsidePath, scratchDir, shardwatch } from '../support/cli.js';
import { LIGHT, startUnit, storedEvents, writeConfig } from '../support/unit.js';

async function scan(...args) {
  const { status, stdout, stderr } = await shardwatch('scan', '--json', ...args);
  expect(status, stderr).toBe(0);
  return { events: jsonLines(stdout), stderr };
}

const within = (value, error) => expect.closeTo(value, -Math.log10(2 * error));

it.skipIf(lacksOutside('recordings/misread')).each([
  [
    'drf-retuned',
    { range_km: within(1000, 0.2), doppler_km_s: within(0.8, 0.003), acceleration_m_s2: within(46.7, 0.3) },
  ],
  ['leo_sat_1.0u_NO@uhf', { range_km: within(1400, 0.2), doppler_km_s: within(-0.5, 0.003) }],
  ['radardef-pointing', { azimuth_deg: 90, elevation_deg: 75 }],
  ['hardtarget-vhf', { site: 'tromso-vhf', rcs_min_cm2: within(14.7, 0.7) }],
])('%s gives its right answer', async (name, answer) => {
  const path = outsidePath(`recordings/misread/${name}`);
  const { events, stderr } = await scan(path, '--tsys', '250', '--power-mw', '1.4');
  expect(events).toMatchObject([answer]);
  expect(events[0].flags).not.toContain('mirrored');
  expect(stderr).toMatch(/is not mirrored\. Give --no-mirror/);
  expect(stderr).not.toMatch(/warning/);
});

describe.skipIf(lacksOutside('recordings/misread'))('one object, as other programs record it', () => {
  const TOLD = ['--sample-rate', '500000', '--frequency-mhz', '928.3', '--start', '2025-01-01T00:00:00.75Z'];
  const pathOf = (name) => outsidePath(`recordings/misread/${name}`);

  it.each([
    ['sdrangel-rate.sigmf-meta', [], /part 2 of 2 .* 250 kS\/s/, 0.2],
    // Only the half of the crossing on one side of the slip is measured.
    ['slipped.dat', TOLD, /slips at 0\.2\d+ s: 2040 samples were lost/, 0.4],
  ])('%s gives its right answer', async (name, told, note, errorCm2) => {
    const { events, stderr } = await scan(pathOf(name), '--site', 'tromso-uhf', ...told);
    const motion = {
      range_km: within(1100, 0.3),
      doppler_km_s: within(0.8, 0.01),
      acceleration_m_s2: within(41.4, 0.5),
    };
    expect(events).toMatchObject([{ ...motion, rcs_min_cm2: within(2.2, errorCm2) }]);
    expect(events[0].flags.join()).not.toMatch(/mirrored|fluctuating/);
    expect(stderr).toMatch(note);
  });

  it.each([
    ['gnuradio-header.dat', /GNU Radio/],
    ['24-bit.sdriq', /SDRangel/],
  ])('%s is refused by name', async (name, cause) =>
    expect(await shardwatch('scan', pathOf(name), ...TOLD)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(cause),
    }),
  );
});

describe('a retuned recording', () => {
  const NARROW = Object.entries({ ...LIGHT, site: 'tromso-uhf' }).flatMap(([key, value]) => [
    `--${key.replaceAll('_', '-')}`,
    String(value),
  ]);
  const PARTS = [
    { mhz: 929.5, durationS: 1.2, target: { timeS: 0.6, rangeKm: 900, dopplerKmS: 0.8, enrDb: 30, widthS: 0.5 } },
    { mhz: 880, durationS: 1.8, target: { timeS: 0.8, rangeKm: 930, dopplerKmS: -1.1, enrDb: 30, widthS: 0.5 } },
  ];
  let samples;
  async function retuned() {
    samples ??= await Promise.all(
      PARTS.map(async ({ mhz, durationS, target }) => {
        const experiment = { ...loadExperiment('manda'), centre_frequency_hz: mhz * 1e6 };
        return Buffer.from((await collect(simulatedSource({ experiment, durationS, targets: [target] }))).iq.buffer);
      }),
    );
    const second = { 'core:sample_start': 600_000, 'core:frequency': 880e6, 'core:datetime': '2025-08-12T00:14:40Z' };
    return writeSigmfPair(scratchDir(), Buffer.concat(samples), { captures: [{}, second] });
  }
  let whole;
  const wholeEvents = async (path) => (whole ??= (await scan(path, ...NARROW)).events);

  it('is scanned whole, in shards, and not again', async () => {
    const [path, data] = [await retuned(), scratchDir()];
    const events = await wholeEvents(path);
    expect(events).toMatchObject(
      PARTS.map(({ target }) => ({
        range_km: within(target.rangeKm, 0.3),
        doppler_km_s: within(target.dopplerKmS, 0.005),
      })),
    );
    expect(events[1].time).toMatch(/^2025-08-12T00:14:40\.[78]/);
    const shard = (index) => scan(path, ...NARROW, '--data', data, '--shard', `${index}/2`);
    expect([...(await shard(1)).events, ...(await shard(2)).events]).toEqual(events);
    const again = await shard(1);
    expect(again.stderr).toMatch(/part 1 has been scanned before[^]*part 2 has been scanned before/);
    expect(storedEvents(data).map(({ id }) => id)).toEqual(events.map(({ id }) => id));
  });

  it('is inspected part by part', async () => {
    const path = await retuned();
    const described = async (...args) => JSON.parse((await shardwatch('inspect', path, '--json', ...args)).stdout);
    expect(await described()).toMatchObject({
      frequency_hz: 929.5e6,
      parts: PARTS.map(({ mhz, durationS }) => ({ frequency_hz: mhz * 1e6, duration_s: durationS, refusal: null })),
    });
    expect(await described('--from', '60.5', '--seconds', '0.5')).toMatchObject({
      frequency_hz: 880e6,
      read_samples: 250_000,
    });
  });

  it('is replayed whole by a unit', async () => {
    const [path, dir] = [await retuned(), scratchDir()];
    const unit = startUnit(writeConfig(dir, { source: { kind: 'replay', path, speed: 0 } }));
    onTestFinished(() => unit.stop('SIGKILL'));
    await unit.logged((line) => /searched to its end/.test(line.msg) && /part 2/.test(line.stream));
    expect(await unit.stop()).toBe(0);
    expect(unit.log.filter((line) => line.alarm === 'detector-crashed')).toEqual([]);
    expect(storedEvents(join(dir, 'data')).map(({ id }) => id)).toEqual((await wholeEvents(path)).map(({ id }) => id));
  });
});
