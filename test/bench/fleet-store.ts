/** A collector's store of 50 units at 50 sites, written as derived rows. One unit has run for a year, and the others for four weeks. */
import { loadSite } from '../../host/config/presets.js';
import { searchSettings } from '../../host/detect/settings.js';
import { Edit } from '../../host/store/edit.js';
import { openSearch } from '../../host/store/facts/searches.js';
import { FLEET_PART, putAlarm, saveCollector, saveUnit, unitTotals } from '../../host/store/fleet.js';
import { SENSITIVITY_PART } from '../../host/store/sensitivity.js';
import { Store } from '../../host/store/store.js';
import { CURVES, eventAt, RATE_HZ, SCHEME, START_MS, STREAM } from '../store/findings.js';

const UNITS = 50;
/** A unit writes a row of live time and one of sensitivity for each, and here finds two events in it. */
const STEP_S = 300;
const STEPS = 365 * 288;
const LATER_STEPS = 28 * 288 + 10;

/** Scattered from 0 to 1, and the same in every run. */
const share = (prime: number) => `((seq * ${prime} % 1000003) * (seq % 9973 + 7) % 100003 / 100003.0)`;

const ROWS = `
CREATE TEMP TABLE steps AS
  WITH RECURSIVE counter (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM counter WHERE n + 1 < ${STEPS})
  SELECT searches.id AS search_id, n, 1.0 * n * ${STEP_S * RATE_HZ} AS sample, ${START_MS} + n * ${1000 * STEP_S} AS ms
  FROM counter CROSS JOIN searches WHERE (searches.id = 1 OR n >= ${STEPS - LATER_STEPS}) AND (n + 40 * searches.id) % 2000 > 0;
INSERT INTO coverage SELECT search_id, sample, sample + ${STEP_S * RATE_HZ}, ms, ms + ${1000 * STEP_S}, 'searched',
  ${0.98 * STEP_S}, 5.5, 0, 1, 30, 40, 90, 75, 1.5, 100, 0, 0 FROM steps;
INSERT INTO sensitivity SELECT search_id, sample, sample + ${STEP_S * RATE_HZ}, 150, 10, 70, 30,
  unhex('${'DC05'.repeat(185)}') FROM steps;
INSERT INTO radar_log SELECT NULL, search_id, sample, sample + ${STEP_S * RATE_HZ}, 1, 'reported',
  '{"azimuth_deg":90,"elevation_deg":75}' FROM steps;
INSERT INTO events SELECT seq, 'event-' || seq, search_id, 'debris', ms + ${1000 * STEP_S} * ${share(7919)},
  400 + 1500 * ${share(104729)}, 3 * ${share(15485863)} - 1.5, 5 / (0.01 + ${share(611953)}), 3 * ${share(1299709)},
  390 + 1460 * ${share(104729)}, 2 / sqrt(0.01 + ${share(611953)}), 90, 75, NULL, NULL, 3 * ${share(15485863)} - 1.5,
  0.01 / pow(0.01 + ${share(611953)}, 2), 2 / sqrt(0.01 + ${share(611953)}), '[]'
  FROM (SELECT 2 * steps.rowid - value AS seq, * FROM steps CROSS JOIN json_each('[1, 0]'));`;

export function fillFleet(dir: string) {
  const store = new Store(dir, { parts: [FLEET_PART, SENSITIVITY_PART] });
  const units = Array.from({ length: UNITS }, (_, n) => `unit-${String(n).padStart(2, '0')}`);
  for (const [n, unit] of units.entries()) {
    const site = { ...loadSite('tromso-uhf'), name: `site-${unit.slice(5)}`, longitude_deg: 7 * n - 170 };
    const stream = { ...STREAM, key: unit, unit, origin: 'live' };
    Edit.of(store, (edit) => openSearch(edit, { stream, settings: searchSettings(), software: 'test', site }));
  }
  const trains = SCHEME.trains.map((train) => ({ ...train, carrierHz: 0, baudS: 1 }));
  store.sql('INSERT INTO schemes VALUES (1, ?)').run(JSON.stringify({ ...SCHEME, trains }));
  // Indexes are far quicker to build at the end, and a throwaway store needs no journal.
  store.db.unsafeMode().exec('PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -600000');
  const indexes = store
    .sql("SELECT name, sql FROM sqlite_schema WHERE tbl_name = 'events' AND sql LIKE 'CREATE INDEX%'")
    .all();
  for (const { name } of indexes) store.db.exec(`DROP INDEX ${name}`);
  store.db.exec(ROWS);
  const columns = ['id', 'range_km', 'doppler_km_s', 'ratio', 'altitude_km', 'diameter_cm', 'rcs_min_cm2'];
  store
    .sql(
      `INSERT INTO event_bodies SELECT seq, json_set(?, ${columns.map((name) => `'$.${name}', ${name}`)},
         '$.site', printf('site-%02d', search_id - 1),
         '$.time', strftime('%Y-%m-%dT%H:%M:%f000Z', time_ms / 1000, 'unixepoch')) FROM events`,
    )
    .run(JSON.stringify(eventAt(0)));
  store
    .sql("INSERT INTO event_details SELECT seq, 0, '[]', ? FROM events WHERE seq % 1000 = 0")
    .run(JSON.stringify(CURVES));
  for (const { sql } of indexes) store.db.exec(sql);
  addCollector(store, units, START_MS + 1000 * STEP_S * STEPS);
  store.db.pragma('journal_mode = WAL');
  console.log(`${store.sql('SELECT count(*) AS n FROM events').get().n} events of ${UNITS} units`);
  store.close();
}

/** What a collector knows of its units, with 100 alarms of each. */
export function addCollector(store: Store, units: string[], endMs: number) {
  store.transaction(() => {
    saveCollector(store, {
      broker: 'none',
      running: false,
      connected: false,
      time_ms: endMs,
      silent_s: 90,
      refused: 0,
    });
    for (const unit of units) {
      const state = { unit, status: 'online', health: null, heard_ms: endMs, gives: null, problem: null, refused: 0 };
      saveUnit(store, { ...state, ...unitTotals(store, unit) });
      for (let n = 0; n < 100; n++) {
        const [since, cleared] = [1, 0].map((hours) => new Date(endMs - 3_600_000 * (6 * n + hours)).toISOString());
        putAlarm(store, {
          unit,
          id: String(n),
          code: 'disk-low',
          message: 'The disk is low.',
          detail: '',
          since,
          cleared,
        });
      }
    }
  });
}
