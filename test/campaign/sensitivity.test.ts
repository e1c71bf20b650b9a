import { describe, expect, it } from 'vitest';
import { Random } from '../../host/base/random.js';
import { binAt, chanceOfDetection, sensitivity } from '../../host/campaign/sensitivity.js';
import { loadSite } from '../../host/config/presets.js';
import { SPREAD_DB } from '../../host/radar/detection-level.js';
import { calibrate } from '../../host/sensitivity/calibration.js';
import { FLEET_PART } from '../../host/store/fleet.js';
import { mergeStore } from '../../host/store/merge.js';
import { RECORD_PARTS } from '../../host/store/records.js';
import { openUnitStore } from '../../host/store/unit/tables.js';
import { fill, findings, RADAR, RATE_HZ, recorderOn, SCHEME, START_MS, STREAM } from '../store/findings.js';
import { scratchStore } from '../store/support.js';
import { scratchDir } from '../support/cli.js';
import { puller } from '../support/fleet.js';

const profileOf = (db, more = {}) => ({
  fromKm: 950,
  stepKm: 100,
  halfSeenDb: [db, null],
  txDb: 70,
  noiseDb: 30,
  ...more,
});
const echoOf = (overDb, seen, loss_db = 0) => ({
  range_km: 1000,
  doppler_km_s: 0,
  enr_db: 12 + overDb,
  model_db: 12,
  loss_db,
  seen,
});

function* measured(fromS, toS, changeAt, trials = []) {
  for (const finding of findings(fromS, toS)) {
    if (finding.type !== 'coverage') yield finding;
    else {
      const { fromSample } = finding.coverage;
      yield* trials.filter((trial) => trial.sample === fromSample).map((trial) => ({ type: 'trial', trial }));
      yield { ...finding, coverage: { ...finding.coverage, ...changeAt(fromSample / RATE_HZ) } };
    }
  }
}

const inOrder = (store) => [...sensitivity(store)].sort((a, b) => a.from_ms - b.from_ms);
const levelsIn = (store) =>
  inOrder(store).map((stretch) => [
    ...[stretch.from_ms, stretch.to_ms].map((ms) => (ms - START_MS) / 1000),
    Number(binAt(stretch, 1000)?.half_seen_enr_db.toFixed(1)) || null,
  ]);
const clutterFrom = (atS) => (s) => ({ profile: profileOf(s < atS ? 12 : 18) });

describe('stored sensitivity', () => {
  it('takes a row for each five minutes while nothing changes, and a new one where something does', async () => {
    const store = scratchStore();
    const random = new Random(1);
    await fill(
      store,
      measured(0, 700, (s) => ({ profile: profileOf((s < 650 ? 12 : 18) + random.uniform(-0.15, 0.15)) })),
    );
    expect(levelsIn(store)).toEqual([
      [0, 300, 12],
      [300, 600, 12],
      [600, 650, 12],
      [650, 700, 18],
    ]);
    expect(binAt([...sensitivity(store)][0], 1100)).toMatchObject({ half_seen_enr_db: null, half_seen_rcs_cm2: null });
  });

  it('takes few rows however long clutter keeps changing', async () => {
    const store = scratchStore();
    await fill(
      store,
      measured(0, 1800, (s) => ({ profile: profileOf(s % 4 < 2 ? 12 : 18) })),
    );
    const levels = levelsIn(store);
    expect(levels.slice(0, 2)).toEqual([
      [0, 2, 12],
      [2, 4, 18],
    ]);
    expect(levels.length).toBeLessThan(100);
    expect(levels.at(-2)[2]).toBeCloseTo(15, 0);
  });

  it('gives the cross section of the radar equation', async () => {
    const store = scratchStore();
    const scheme = { ...SCHEME, trains: [{ ...SCHEME.trains[0], carrierHz: 0, baudS: 1 }] };
    await fill(
      store,
      measured(0, 2, () => ({ scheme, profile: profileOf(10) })),
      { site: { ...loadSite('tromso-uhf'), gain_db: 48 } },
    );
    // 10 × (4π)³ k × 100 K × (1000 km)⁴ / (10^9.6 × (0.32253 m)² × 1.5 MW × 0.1024 × 0.3 s)
    expect(binAt([...sensitivity(store)][0], 1000).half_seen_rcs_cm2).toBeCloseTo(0.01436, 4);
  });

  it.each([
    ['a fall in power', { txDb: 67 }, 1.5, 0, 3],
    ['a fall in power that the radar reports', { txDb: 67 }, 0.75, 0, 3],
    ['noise at every range', { noiseDb: 34 }, 1.5, 4, 4],
    ['a step in the gain', { txDb: 76, noiseDb: 36 }, 1.5, 0, 0],
  ])('tells what %s costs', async (_, levels, power_mw, enrDb, rcsDb) => {
    const store = scratchStore();
    await fill(
      store,
      measured(0, 20, (s) => ({ profile: profileOf(12, s < 10 ? {} : levels) })),
      {
        site: loadSite('tromso-uhf'),
        radarAt: (sample) => (sample < 10 * RATE_HZ ? RADAR : { ...RADAR, power_mw }),
      },
    );
    const [before, after] = [...sensitivity(store)].map((stretch) => binAt(stretch, 1000));
    expect(after.half_seen_enr_db - before.half_seen_enr_db).toBeCloseTo(enrDb, 1);
    expect(10 * Math.log10(after.half_seen_rcs_cm2 / before.half_seen_rcs_cm2)).toBeCloseTo(rcsDb, 1);
  });

  it('is superseded with its live time, and estimated for a search that has none', async () => {
    const store = scratchStore();
    await fill(store, measured(0, 30, clutterFrom(25)));
    await fill(store, measured(5, 10, clutterFrom(0)), { settings: { method: 'fmf' } });
    await fill(store, findings(15, 20), { settings: { method: 'mf' } });
    const stretches = inOrder(store);
    expect(levelsIn(store).toSpliced(3, 1)).toEqual([
      [0, 5, 12],
      [5, 10, 18],
      [10, 15, 12],
      [20, 25, 12],
      [25, 30, 18],
    ]);
    expect(stretches[3].basis).toBe('estimated');
    expect(binAt(stretches[3], 285).half_seen_enr_db).toBeNull();
    // The threshold is 5.5, or 14.8 dB, and no method does better in one integration.
    expect(binAt(stretches[3], 1000).half_seen_enr_db).toBeGreaterThan(14.7);
    expect(binAt(stretches[3], 1000).half_seen_enr_db).toBeLessThan(17);
  });

  it('counts integrations that are left out in turn as watched, but not a pause', async () => {
    const store = scratchStore();
    const shed = { state: 'shed', liveS: 0, scheme: null, threshold: null };
    const changeAt = (s) =>
      s >= 4 ? { ...shed, shedStep: 4 } : { shedStep: 2, profile: profileOf(14), ...(s % 2 ? shed : { liveS: 1 }) };
    await fill(store, measured(0, 8, changeAt), { settings: { integration_s: 1 } });
    expect([...sensitivity(store)].map((stretch) => stretch.watched_s)).toEqual([1, 1, 1, 1, 0]);
  });

  it('is the same after a crash, from shards, and in a collector', async () => {
    const trials = [3, 14].map((s) => ({
      sample: s * RATE_HZ,
      experiment: 'manda',
      echoes: [echoOf(1, false), echoOf(2, false)],
    }));
    const stream = { ...STREAM, unit: 'north' };
    const run = (store, fromS, toS) => fill(store, measured(fromS, toS, clutterFrom(12), trials), { stream });
    const whole = openUnitStore(scratchDir());
    const [resumed, merged, collected] = [
      scratchStore(),
      scratchStore(),
      scratchStore({ parts: [...RECORD_PARTS, FLEET_PART] }),
    ];
    await run(whole, 0, 20);

    const recorder = recorderOn(resumed, { stream });
    for (const finding of [...measured(0, 15, clutterFrom(12), trials)].slice(0, -1)) await recorder.record(finding);
    recorder.commit();
    expect([...sensitivity(resumed)].at(-1)).toMatchObject({ to_ms: START_MS + 14_000, test_echoes: 2 });
    await run(resumed, 14, 20);
    for (const [fromS, toS] of [
      [12, 20],
      [0, 12],
      [0, 12],
    ]) {
      const shard = scratchStore();
      await run(shard, fromS, toS);
      mergeStore(shard, merged);
    }
    puller(collected, 'north')(whole, 1, 32_768);

    const expected = levelsIn(whole);
    expect([...sensitivity(whole)][0]).toMatchObject({ basis: 'calibrated', test_echoes: 4 });
    expect(expected[0][2]).toBeGreaterThan(12.3);
    for (const store of [resumed, merged, collected]) expect(levelsIn(store)).toEqual(expected);
    whole.close();
  });
});

describe('calibration', () => {
  it('finds an error of the model, apart for clear and cluttered ranges, and the share of strong echoes lost', () => {
    const random = new Random(2);
    const echoes = Array.from({ length: 3000 }, (_, n) => {
      const [overDb, lossDb] = [n % 5 === 0 ? 10 : random.uniform(-2, 2), n % 2 === 0 ? 0 : 6];
      return echoOf(
        overDb,
        random.uniform() < 0.9 && overDb + SPREAD_DB * random.gaussian() > (lossDb ? 1.5 : -0.7),
        lossDb,
      );
    });
    const calibration = calibrate(echoes);
    expect(Math.abs(calibration.at(0).offsetDb + 0.7)).toBeLessThan(0.25);
    expect(Math.abs(calibration.at(6).offsetDb - 1.5)).toBeLessThan(0.25);
    expect(Math.abs(chanceOfDetection(calibration, 20) - 0.9)).toBeLessThan(0.03);
  });

  it('is hardly moved by a few echoes', () => {
    const { offsetDb, errorDb } = calibrate([echoOf(0, true), echoOf(-0.5, true)]).at(0);
    expect(offsetDb).toBeLessThan(0);
    expect(offsetDb).toBeGreaterThan(-0.5);
    expect(errorDb).toBeGreaterThan(0.4);
  });
});
