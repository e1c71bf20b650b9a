import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { packagePath } from '../../host/base/paths.js';
import { loadSite } from '../../host/config/presets.js';
import { loadTimetable } from '../../host/config/timetable.js';
import { circularAccelerationMS2 } from '../../host/radar/orbit.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { liveTime } from '../../host/store/live-time.js';
import { writeSigmf } from '../../host/stream/sigmf/write.js';
import { parseReport, readRadarFile, runRadarCommand } from '../../host/unit/radar/radar-input.js';
import { RadarFeed } from '../../host/unit/radar/radar-feed.js';
import { Readings } from '../../host/unit/radar/readings.js';
import { unitSayings, unitWitness } from '../../host/unit/radar/witness.js';
import { entered } from '../../host/radar/log-keeper.js';
import { Knowledge } from '../../host/radar/log.js';
import { UNKNOWN_SITE } from '../../host/radar/site.js';
import { iterateEvents } from '../../host/store/query.js';
import { Store } from '../../host/store/store.js';
import { eventAt, fill, findings, INFO } from '../store/findings.js';
import { until } from '../support/broker.js';
import { jsonLines, scratchDir, shardwatch } from '../support/cli.js';
import { radarScene } from '../support/scenes.js';
import { inStore, startUnit, storedEvents, writeConfig } from '../support/unit.js';

const CP2 = loadTimetable(packagePath('config/timetables/cp2.toml'));

const radarOf =
  (readings, given = {}) =>
  (s) =>
    new Knowledge(entered(unitSayings(readings, given, 1000 * s).sayings, 0)).radarAt(UNKNOWN_SITE, 1000 * s).radar;

function logOf({ given, ...rules }, ...heard) {
  const readings = new Readings({ timetable: null, staleS: 60, expected: false, ...rules });
  for (const [s, values] of heard) readings.add({ utcMs: 1000 * s, measuredMs: 1000 * s, ...values });
  return radarOf(readings, given);
}

it("gives each position of CP2 the live time of the report's Fig. 26, and flags events while slewing", async () => {
  const store = new Store(null);
  const witness = unitWitness(INFO, new Readings({ timetable: CP2, staleS: 60, expected: false }), {});
  await fill(store, findings(0, 3600, [eventAt(13), eventAt(15)]), { site: loadSite('tromso-uhf'), witness });
  const liveS = {};
  for (const { slewing, elevation_deg, live_s } of liveTime(store)) {
    const key = slewing ? 'slewing' : elevation_deg;
    liveS[key] = (liveS[key] ?? 0) + live_s / 0.9;
  }
  const perCycleS = { 90: 76, 64: 66, 61.6: 62, 77.4: 48, slewing: 14 + 24 + 28 + 42 };
  for (const [key, seconds] of Object.entries(perCycleS)) expect(liveS[key]).toBeCloseTo(10 * seconds, 3);
  expect([...iterateEvents(store)]).toMatchObject([
    { flags: ['slewing'] },
    { flags: [], elevation_deg: 90, power_mw: 1.5, pointing_source: 'timetable' },
  ]);
});

it('forgets its readings, and is not stale, once a reload has removed [radar]', async () => {
  let nowS = 0;
  const config = { mqtt: true, stale_s: 60, poll_s: 2 };
  const feed = new RadarFeed(
    config,
    () => 1000 * nowS,
    () => {},
    console,
  );
  const at = radarOf(feed.readings);
  feed.receive(Buffer.from('{"power_mw":0,"elevation_deg":45}'), false);
  await until(() => feed.readings.entries.length > 0);
  nowS = 100;
  expect(at(100)).toMatchObject({ power_mw: 0, elevation_deg: 45, stale: true });
  await feed.start({ ...config, mqtt: undefined });
  expect([at(30), at(100)]).toMatchObject([
    { elevation_deg: 45 },
    { power_mw: null, elevation_deg: null, stale: false },
  ]);
});

it('gives the values of the moment asked for, and marks them once any is stale', () => {
  const at = logOf({ expected: true }, [10, { power_mw: 1.2, tsys_k: 110 }], [50, { power_mw: 0.9 }]);
  expect(at(5)).toMatchObject({ power_mw: null, slewing: false, stale: true });
  expect(at(49)).toMatchObject({ power_mw: 1.2, tsys_k: 110, slewing: false, stale: false });
  expect(at(69)).toMatchObject({ power_mw: 0.9, stale: false });
  expect(at(70)).toMatchObject({ power_mw: 0.9, tsys_k: 110, stale: true });
  expect(logOf({})(5).stale).toBe(false);
  expect(logOf({}, [0, { power_mw: 1, measuredMs: -Infinity }])(1)).toMatchObject({ power_mw: 1, stale: true });
});

it('sees a move that nobody announced, but not encoder noise', () => {
  const at = logOf(
    {},
    [0, { azimuth_deg: 359.99 }],
    [2, { azimuth_deg: 0.02 }],
    [4, { azimuth_deg: 3 }],
    [6, { azimuth_deg: 3 }],
  );
  expect([1, 3, 5].map((s) => at(s).slewing)).toEqual([false, true, false]);
  expect(at(2).azimuth_deg).toBe(359.99);
  const told = logOf(
    {},
    [0, { elevation_deg: 70 }],
    [20, { slewing: true }],
    [22, { power_mw: 1 }],
    [30, { elevation_deg: 80, slewing: false }],
  );
  expect([19, 21, 25, 31].map((s) => told(s).slewing)).toEqual([false, true, true, false]);
});

it('follows the timetable except while readings are fresh, and [site] only where neither says anything', () => {
  const at = logOf({ timetable: CP2, given: { elevation_deg: 30, tsys_k: 80 } }, [
    20,
    { azimuth_deg: 90, elevation_deg: 75 },
  ]);
  expect([19, 21, 81].map((s) => at(s).elevation_deg)).toEqual([90, 75, 90]);
  expect(at(21)).toMatchObject({ pointing_source: 'reported', tsys_k: 80 });
});

it('reads JSON or key = value, from a message, a file or a command', async () => {
  const values = { azimuth_deg: 270, elevation_deg: 75, power_mw: 1.3 };
  expect(
    parseReport(Buffer.from('{"Azimuth_deg":90,"elevation_deg":105,"power_mw":1.3,"tsys_k":null,"x":1}'), 0),
  ).toMatchObject(values);
  const path = join(scratchDir(), 'radar');
  writeFileSync(path, 'azimuth_deg = -90\r\nelevation_deg = 75\r\npower_mw = 1.3\r\ntime = 2005-09-21 03:00:00\r\n');
  utimesSync(path, 0, Date.now() / 1000 - 500);
  const report = await readRadarFile(path);
  expect(report).toMatchObject({ ...values, datedMs: Date.UTC(2005, 8, 21, 3) });
  expect(report.ageMs).toBeGreaterThan(499_000);
  expect(await runRadarCommand(['cat', path])).toMatchObject({ ...values, ageMs: 0 });
  await expect(runRadarCommand(['false', 'sesame'])).rejects.toThrow(/^The radar command false failed \(1\)$/);
  expect(() => parseReport(Buffer.from('{"power_mw":1300}'), 0)).toThrow(/power_mw/);
  expect(() => parseReport(Buffer.from('{"az":1}'), 0)).toThrow(/azimuth_deg/);
});

it('a unit searches where its timetable points, as a scan does that is told so', async () => {
  const dir = scratchDir();
  const accelerationMS2 = circularAccelerationMS2(2500e3, 30, 5200);
  const targets = [{ timeS: 1.8, rangeKm: 2500, dopplerKmS: 5.2, accelerationMS2, widthS: 2, enrDb: 20 }];
  const source = simulatedSource({
    experiment: radarScene({ experiment: 'bella' }).experiment,
    durationS: 3.6,
    targets,
  });
  const { metaPath: path } = await writeSigmf(join(dir, 'low'), source.info, source.blocks());
  writeFileSync(join(dir, 'low.toml'), '[[position]]\nazimuth_deg = 180\nelevation_deg = 30\ndwell_s = 3600\n');
  const tables = {
    source: { kind: 'replay', path, speed: 1 },
    detect: { threads: 1 },
    radar: { timetable: './low.toml' },
  };
  const unit = startUnit(writeConfig(dir, tables));
  onTestFinished(() => unit.stop('SIGKILL'));
  await unit.finished();
  await unit.stop();

  const events = storedEvents(join(dir, 'data'));
  expect(events).toMatchObject([{ elevation_deg: 30, doppler_km_s: expect.closeTo(5.2, 1) }]);
  const searched = inStore(join(dir, 'data'), (store) => [...liveTime(store)].map((row) => row.scheme.searched));
  expect(searched[0]).toEqual({ minRangeKm: 290, maxRangeKm: 3110, maxVelocityKmS: 7.5 });
  const scan = (...flags) => shardwatch('scan', path, '--json', '--threads', '1', '--site', 'tromso-uhf', ...flags);
  expect(jsonLines((await scan('--elevation', '30')).stdout)).toMatchObject([{ id: events[0].id }]);
  expect(
    jsonLines((await scan('--elevation', '30', '--min-range-km', '2600', '--max-range-km', '2700')).stdout),
  ).toEqual([]);
});
