import { cpSync, readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { describe, expect, it, onTestFinished } from 'vitest';
import { loadExperiment, loadSite } from '../../host/config/presets.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { liveTime } from '../../host/store/live-time.js';
import { writeSigmf } from '../../host/stream/sigmf/write.js';
import { INPUTS_DIR } from '../release/program.js';
import { liveS } from '../store/findings.js';
import { until } from '../support/broker.js';
import { jsonLines, scratchDir, shardwatch } from '../support/cli.js';
import { inStore, startUnit, storedEvents, UNIT_ID, writeConfig } from '../support/unit.js';

/** Few samples, so that a scan costs little. */
const SLOW = join(INPUTS_DIR, 'experiment.toml');
const SEARCH = ['--experiment', SLOW, '--threads', '1', '--json'];
const NIGHT = join(INPUTS_DIR, 'night.sigmf-meta');

async function succeeding(...args) {
  const { status, stdout, stderr } = await shardwatch(...args);
  expect(status, stderr).toBe(0);
  return jsonLines(stdout);
}

const countedIn = (data) => succeeding('events', '--data', data, '--counted', '--json');

describe('a transmitter that is 5 dB down', () => {
  it('gives equal objects equal sizes, also once the lower power has been entered', async () => {
    const dir = scratchDir();
    const site = loadSite('tromso-uhf');
    const targets = [2, 7].map((timeS) => ({ timeS, rangeKm: 600, dopplerKmS: 0.3, rcsCm2: 5 }));
    const scene = {
      experiment: loadExperiment(SLOW),
      site,
      durationS: 9,
      targets,
      disturbances: { powerSteps: [{ fromS: 4.5, lengthS: 9, db: -5 }] },
    };
    const source = simulatedSource(scene);
    const { metaPath } = await writeSigmf(join(dir, 'dip'), source.info, source.blocks());
    const data = join(dir, 'data');
    const printed = await succeeding('scan', metaPath, '--site', 'tromso-uhf', '--data', data, ...SEARCH);
    expect(printed).toEqual(storedEvents(data));
    const lowMw = 1.5 * 10 ** -0.5;
    expect(printed).toMatchObject([
      { power_mw: 1.5, power_error_db: null },
      { power_mw: expect.closeTo(lowMw, 1.5), power_error_db: expect.closeTo(0.4, 1) },
    ]);
    expect(printed[1].strength_error_db).toBeGreaterThanOrEqual(printed[1].power_error_db);
    for (const { rcs_min_cm2 } of printed) expect(Math.abs(10 * Math.log10(rcs_min_cm2 / 5))).toBeLessThan(0.7);

    await succeeding('reprocess', '--data', data, '--power-mw', '0.47', '--from', '2025-01-01T00:00:04.8Z');
    expect(storedEvents(data).map(({ power_mw }) => power_mw)).toEqual([1.5, 0.47]);
  });
});

it('corrects the pointing, the temperature and the clock, and says what is wrong with a correction', async () => {
  const data = join(scratchDir(), 'data');
  const [before] = await succeeding('scan', NIGHT, '--data', data, ...SEARCH);
  const flags = ['--azimuth', '90', '--elevation', '30', '--tsys', '200', '--clock-offset-s', '-60.5'];
  for (let times = 0; times < 2; times++)
    expect(await succeeding('reprocess', '--data', data, ...flags, '--json')).toMatchObject([
      { events: 1, clock_offsets_s: [-60.5, -60.5] },
    ]);
  const [after] = await countedIn(data);
  expect(after).toMatchObject({ id: before.id, ratio: before.ratio, elevation_deg: 30, pointing_source: 'given' });
  // 500 km along a beam at 30° is 264 km over a round Earth.
  expect([after.altitude_km, after.rcs_min_cm2 / before.rcs_min_cm2]).toEqual([
    expect.closeTo(264.5, -0.5),
    expect.closeTo(2, 3),
  ]);
  expect(Date.parse(after.time) - Date.parse(before.time)).toBe(-60_500);
  expect(inStore(data, (store) => [...liveTime(store)][0].from_ms)).toBe(Date.UTC(2025, 0, 1) - 60_500);

  for (const [given, words] of [
    [['--power-mw', '1', '--from', '2030-01-01'], 'Nothing was searched in that time'],
    [['--unit', 'nobody'], 'Nothing in the store has --unit nobody'],
    [['--clock-offset-s', '7e9'], 'Give it in seconds'],
    [['--data', join(data, 'none')], 'There is no store'],
  ]) {
    const refusal = await shardwatch('reprocess', '--data', data, ...given);
    expect(refusal).toMatchObject({ status: 2, stderr: expect.stringContaining(words) });
  }
});

it('counts a recording once, at the later time, after a rescan with a corrected --start', async () => {
  const data = join(scratchDir(), 'data');
  await succeeding('scan', NIGHT, '--data', data, ...SEARCH);
  await succeeding('scan', NIGHT, '--data', data, '--start', '2025-03-01T00:00:00Z', ...SEARCH);
  expect(await countedIn(data)).toHaveLength(1);
  expect(storedEvents(data).map(({ time }) => time.slice(0, 19))).toEqual(Array(2).fill('2025-03-01T00:00:01'));
  expect(inStore(data, liveS)).toBeCloseTo(2.4, 3);
});

it("leaves a unit's pointing, power and name to it when its own recording is scanned", async () => {
  const dir = scratchDir();
  writeFileSync(join(dir, 'radar.txt'), 'power_mw = 0.9\n');
  utimesSync(join(dir, 'radar.txt'), 0, Date.now() / 1000 - 3600);
  const unit = startUnit(
    writeConfig(dir, {
      site: { preset: 'tromso-uhf', elevation_deg: 60, azimuth_deg: 90 },
      source: { kind: 'simulator', experiment: SLOW, speed: 4, crossings_per_h: 3600 },
      detect: { experiment: SLOW, threads: 1, max_range_km: 1500 },
      radar: { file: 'radar.txt', stale_s: 1e6 },
      storage: { record: true },
    }),
  );
  onTestFinished(() => unit.stop('SIGKILL'));
  await unit.logged((line) => line.msg === 'Event');
  await unit.stop();
  const [data, old] = [join(dir, 'data'), join(dir, 'old')];
  cpSync(data, old, { recursive: true });
  const name = join(
    'recordings',
    readdirSync(join(data, 'recordings'))
      .sort()
      .find((file) => file.endsWith('-meta')),
  );
  // As release 0.2.0 wrote it.
  const meta = JSON.parse(readFileSync(join(old, name), 'utf8'));
  delete meta.global['shardwatch:radar_log'];
  writeFileSync(join(old, name), JSON.stringify(meta));
  // Nor does it say that it is simulated, so the unit must pass for a real one.
  new Database(join(old, 'shardwatch.db')).exec('DELETE FROM provenance').close();

  const own = { unit: UNIT_ID, elevation_deg: 60, azimuth_deg: 90, pointing_source: 'given', power_mw: 0.9 };
  const narrow = ['--max-range-km', '1500', '--site', 'tromso-uhf', ...SEARCH];
  const raw = await until(() => readdirSync(data, { recursive: true }).find((file) => /^raw.*-meta$/.test(file)));
  const scans = [
    [join(data, name)],
    [join(data, raw)],
    [join(data, name), '--data', data],
    [join(old, name), '--data', old],
  ];
  for (const scan of scans) {
    const found = await succeeding('scan', ...scan, ...narrow);
    expect(found[0], scan.join(' ')).toMatchObject(own);
    const store = scan[2];
    if (!store) continue;
    const times = found.map(({ time }) => time).sort();
    const counted = (await countedIn(store)).map(({ time }) => time).sort();
    expect(counted.filter((time) => time >= times[0] && time <= times.at(-1))).toEqual(times);
    const stretches = inStore(store, (opened) => [...liveTime(opened)]);
    expect(stretches.filter(({ state }) => state === 'searched').every((row) => row.elevation_deg === 60)).toBe(true);
    stretches.slice(1).forEach((row, n) => expect(row.from_ms).toBeGreaterThan(stretches[n].to_ms - 0.01));
  }
});
