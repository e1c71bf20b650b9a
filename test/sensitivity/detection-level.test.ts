import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { mean } from '../../host/base/numbers.js';
import { packagePath } from '../../host/base/paths.js';
import { Random } from '../../host/base/random.js';
import { loadSite } from '../../host/config/presets.js';
import { Intake } from '../../host/detect/intake/intake.js';
import { geometryOf } from '../../host/detect/search/geometry.js';
import { isStrong } from '../../host/radar/detection-level.js';
import { addEcho } from '../../host/sensitivity/test-echo.js';
import { drawObject } from '../../host/sensitivity/test-object.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { scratchStore } from '../store/support.js';
import { scratchDir, shardwatch } from '../support/cli.js';
import { radarScene, scanScene, scanSource } from '../support/scenes.js';
import { scanInto, statedIn } from '../support/sensitivity.js';

const NARROW = { min_range_km: 700, max_range_km: 1300, max_velocity_km_s: 2 };

function rowsOf(csv) {
  const [names, ...lines] = csv
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  return lines.map((cells) => Object.fromEntries(names.map((name, n) => [name, cells[n]])));
}

describe('a test echo', () => {
  it.each(['tau2', 'manda'])('is measured as it was made, and leaves the windows alone, in %s', async (experiment) => {
    const source = simulatedSource({ ...radarScene({ experiment }), durationS: 2.4 });
    const { info } = source;
    const [intake, iq] = [new Intake(info, 10), new Int16Array(2 * info.lengthSamples)];
    for await (const block of source.blocks()) iq.set(block.iq, 2 * block.firstSample);
    while (intake.nextSample < info.lengthSamples)
      intake.take(iq.subarray(2 * intake.nextSample), info.lengthSamples - intake.nextSample);
    const pulses = intake.pulses.between(0, Infinity);
    const echoSamples = pulses
      .filter((pulse) => pulse.start < 0.3 * info.sampleRateHz)
      .reduce((sum, pulse) => sum + pulse.length, 0);
    const motion = { rangeM: 1000e3, velocityMS: -900, accelerationMS2: 50, jerkMS3: 0, widthS: 0.8 };
    const before = iq.slice();
    addEcho(
      { ...info, firstSample: 0, iq, pulses },
      { ...motion, peakSample: 1.2 * info.sampleRateHz, snr: 900 / echoSamples },
      new Random(1),
    );
    expect(iq.every((value, n) => (before[n | 1] & 1 ? value === before[n] : n % 2 === 0 || (value & 1) === 0))).toBe(
      true,
    );

    const blocks = async function* (from = 0, to?) {
      yield { firstSample: from, iq: iq.subarray(2 * from, to && 2 * to) };
    };
    const { events } = await scanSource({ info, blocks, close: async () => {} }, NARROW, { threads: 1 });
    expect(events).toHaveLength(1);
    const afterS = (Date.parse(events[0].time) - Number(info.startUtcNs / 1_000_000n)) / 1000 - 1.2 - 1000 / 299_792;
    expect(events[0].range_km).toBeCloseTo(1000 - 0.9 * afterS, 0);
    expect(events[0].doppler_km_s).toBeCloseTo(-0.9 + 0.05 * afterS, 2);
    expect(Math.abs(20 * Math.log10(events[0].ratio / 30))).toBeLessThan(0.6);
  });
});

describe('test objects', () => {
  const drawn = (elevation_deg) => {
    const site = { ...loadSite('tromso-uhf'), azimuth_deg: 180, elevation_deg };
    const [geometry, random] = [geometryOf({}, site, 930e6), new Random(1)];
    return Array.from({ length: 400 }, () =>
      drawObject(random, site, geometry, 1000 * geometry.maxVelocityKmS, 1000e3),
    );
  };
  const shareOf = (objects, test) => objects.filter(test).length / objects.length;

  // The shares are of crossings by the orbits of the public catalogue of September 2020.
  it.each([
    [77, 0.03, 0],
    [30, 0.15, 0.56],
  ])('at %d° are as often eccentric and fast as catalogued ones', (elevationDeg, eccentric, fast) => {
    const objects = drawn(elevationDeg);
    const ratio = shareOf(objects, ({ accelerationRatio }) => Math.abs(accelerationRatio - 1) > 0.07) / eccentric;
    expect(Math.abs(Math.log2(ratio))).toBeLessThan(1);
    expect(Math.abs(shareOf(objects, ({ velocityMS }) => Math.abs(velocityMS) > 5000) - fast)).toBeLessThan(0.12);
    expect(shareOf(objects, ({ body }) => body)).toBeCloseTo(0.5, 1);
  });

  it('tumble with the spread that their size and spin give, and keep their energy', () => {
    // A second of pulses of one sample each at 2 kHz. Two like scatterers 8 cm from the axis turn 10 times a second.
    const pulses = Array.from({ length: 2000 }, (_, n) => ({
      start: 10 + 100 * n,
      length: 1,
      carrierHz: 0,
      noisePower: 1,
      offsetI: 0,
      offsetQ: 0,
    }));
    const scatterers = [0.08, -0.08].map((m) => ({ positionM: [0, 0, m], amplitude: 1, phaseRad: 0 }));
    const iq = new Int16Array(400_200).map((_, k) =>
      k % 200 === 20 ? 9000 : k % 200 === 21 ? 1 : 2 * (k % 200 === 120),
    );
    const object = {
      peakSample: 10,
      rangeM: 50.0001 * 749.481145,
      velocityMS: 0,
      accelerationMS2: 0,
      jerkMS3: 0,
      widthS: 1e6,
      snr: 1e6,
    };
    const copy = { sampleRateHz: 200e3, centreFrequencyHz: 930e6, firstSample: 0, iq, pulses };
    addEcho(copy, { ...object, body: { sizeM: 0.16, spinHz: 10, axis: [1, 0, 0], scatterers } }, new Random(1));
    const echoes = pulses.map(({ start }) => [iq[2 * (start + 50)], iq[2 * (start + 50) + 1]]);
    const power = mean(echoes.map(([i, q]) => i * i + q * q));
    expect(power / 1e6).toBeCloseTo(1, 1);
    // The echo is cos(β cos Ωt), with β = 4π · 0.08 m / λ. Its mean square rate is (βΩ)² (1 − J₀(2β) − J₂(2β)) / 4,
    // and its mean square (1 + J₀(2β)) / 2. At 2β = 6.237, J₀ is 0.210 and J₂ is −0.282.
    const steps = echoes.slice(1).map(([i, q], n) => (i - echoes[n][0]) ** 2 + (q - echoes[n][1]) ** 2);
    const spreadHz = (2000 * Math.sqrt(mean(steps) / power)) / (2 * Math.PI);
    expect(spreadHz).toBeCloseTo(31.19 * Math.sqrt(1.072 / 4 / 0.605), 0);
  });
});

describe('a scan that measures its sensitivity', () => {
  const targets = [{ timeS: 2.7, rangeKm: 1000, dopplerKmS: 0.4, enrDb: 25 }];
  const scene = { ...radarScene({ experiment: 'tau2' }), durationS: 7.2, targets };
  const options = { threads: 1, sensitivity: { trialEveryS: 3.6 } };

  it('finds its strong test echo and otherwise just what it would, in shards too', async () => {
    const plain = await scanScene(scene, NARROW, { threads: 1 });
    const tried = await scanScene(scene, NARROW, options);
    expect(plain.found).toHaveLength(1);
    expect(tried.all('crossing')).toEqual(plain.all('crossing'));
    expect(tried.rejections).toEqual(plain.rejections);
    expect(tried.coverage.map((coverage) => ({ ...coverage, profile: undefined }))).toEqual(plain.coverage);
    const [{ trial }] = tried.all('trial');
    expect(trial.echoes.filter(isStrong)).toMatchObject([{ seen: true }]);

    const shard = await scanScene(scene, NARROW, { ...options, fromSample: 1.8 * scene.experiment.sample_rate_hz });
    expect(shard.all('trial')).toEqual(tried.all('trial'));
    const apartDb = shard.coverage[0].profile.halfSeenDb.map(
      (db, bin) => db - tried.coverage[6].profile.halfSeenDb[bin],
    );
    expect(Math.max(...apartDb.map(Math.abs))).toBeLessThan(0.1);
  });

  it('gives a trial up, and counts none of it, once there is no time to spare', async () => {
    let asked = 0;
    const sensitivity = { trialEveryS: 3.6, spare: () => ++asked < 3 };
    const { all, found } = await scanScene(scene, NARROW, { threads: 1, sensitivity });
    expect(asked).toBeGreaterThanOrEqual(3);
    expect(all('trial')).toEqual([]);
    expect(found).toHaveLength(1);
  });

  it('shows clutter where and when it is, at its aliases too, and what a window takes of an echo', async () => {
    const layers = [
      { fromKm: 200, toKm: 300, snrDb: 0, coherenceS: 0, spreadMS: 500, during: { fromS: 1.8, lengthS: 9 } },
    ];
    const own = { ...radarScene({ experiment: 'beata' }), durationS: 3.6, disturbances: { layers } };
    const store = scratchStore();
    await scanInto(store, own, { max_range_km: 1300, max_velocity_km_s: 2 });
    const stated = statedIn(store, own);
    const riseDb = (km) => stated(3, km).half_seen_enr_db - stated(1, km).half_seen_enr_db;
    // A pulse comes every 5.58 ms, or 836 km, and is 96 km long.
    for (const km of [250, 250 + 836]) expect(riseDb(km)).toBeGreaterThan(5);
    for (const km of [550, 1280]) expect(Math.abs(riseDb(km))).toBeLessThan(0.5);
    expect(stated(1, 836).half_seen_enr_db).toBeNull();
    expect(stated(1, 800).half_seen_enr_db).toBeGreaterThan(stated(1, 700).half_seen_enr_db + 2);
  });
});

describe('events --format sensitivity', () => {
  it('covers a short scan with no hole, and is empty where blind', async () => {
    const dir = scratchDir();
    const [name, data] = [join(dir, 'night'), join(dir, 'data')];
    await shardwatch('simulate', name, '--experiment', 'tau2', '--duration-s', '2.4', '--crossings', '0');
    await shardwatch('scan', `${name}.sigmf-meta`, '--data', data, '--threads', '1');
    const rows = rowsOf((await shardwatch('events', '--data', data, '--format', 'sensitivity')).stdout);
    const area = (row) => ((Date.parse(row.to) - Date.parse(row.from)) / 1000) * (row.to_km - row.from_km);
    expect(rows.reduce((sum, row) => sum + area(row), 0)).toBeCloseTo(2.4 * (rows.at(-1).to_km - rows[0].from_km), 1);
    const at = (km) => rows.find((row) => row.from_km <= km && km < row.to_km);
    expect(at(836)).toMatchObject({ half_seen_enr_db: '', half_seen_rcs_cm2: '' });
    expect(at(1200).basis).toBe('modelled');
    const enrStepDb = at(1200).half_seen_enr_db - at(600).half_seen_enr_db;
    expect(
      Math.abs(10 * Math.log10(at(1200).half_seen_rcs_cm2 / at(600).half_seen_rcs_cm2) - enrStepDb - 12),
    ).toBeLessThan(0.9);
  });

  it('says that the levels of a released store are estimated', async () => {
    const data = scratchDir();
    cpSync(packagePath('test/release/0.1.0/data'), data, { recursive: true });
    const { stdout, status } = await shardwatch('events', '--data', data, '--format', 'sensitivity');
    expect(status).toBe(0);
    expect(
      new Set(
        rowsOf(stdout)
          .filter((row) => row.half_seen_enr_db)
          .map((row) => row.basis),
      ),
    ).toEqual(new Set(['estimated']));
  });
});
