/**
 * The page's table and the report, over 66 simulated weeks of a four-position scan with a million events.
 * Give a folder to keep the stores there, and use them again in the next run.
 */
import assert from 'node:assert/strict';
import { existsSync, mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startWeb } from '../../host/publish/web/server.js';
import { campaignStatistics } from '../../host/campaign/statistics.js';
import { withoutSortIndexes } from '../../host/store/derived/events.js';
import { Store, STORE_FILE } from '../../host/store/store.js';
import { POSITIONS, shellRangeKm, simulateCampaign } from '../campaign/simulated.js';
import { measuredRun } from './processes.js';
import { check } from './report.js';

const PER_HOUR = 200;
const WEEK_MS = 7 * 86_400_000;
const root = process.argv[2] ?? mkdtempSync(join(tmpdir(), 'shardwatch-'));

/** One simulated week, copied by SQLite into the following ones: far quicker than storing each event. */
function build(weeks) {
  const dir = join(root, `${weeks}-weeks`);
  if (existsSync(join(dir, STORE_FILE))) return dir;
  const store = new Store(dir);
  const { db } = store;
  db.unsafeMode().pragma('journal_mode = OFF');
  db.pragma('synchronous = OFF');
  db.pragma('cache_size = -600000');
  const { debris, meteor } = simulateCampaign(store, { hours: WEEK_MS / 3.6e6, perHour: PER_HOUR, meteorsPerHour: 45 });
  const copy = (table, changed, rest) => {
    const columns = db.pragma(`table_info(${table})`).map(({ name }) => changed[name] ?? name);
    db.exec(`INSERT INTO ${table} SELECT ${columns} FROM ${table} ${rest}`);
  };
  withoutSortIndexes(store, () => {
    for (let week = 1; week < weeks; week++) {
      const later = (column) => `${column} + ${week * WEEK_MS}`;
      const [seq, id] = [`seq + ${week * (debris + meteor)}`, `id || '${week}'`];
      const time = `strftime('%Y-%m-%dT%H:%M:%f000Z', (${later('time_ms')}) / 1000, 'unixepoch')`;
      const first = `WHERE seq <= ${debris + meteor}`;
      copy('events', { seq, id, time_ms: later('time_ms') }, first);
      copy(
        'event_bodies',
        { seq, json: `json_set(json, '$.id', ${id}, '$.time', ${time})` },
        `JOIN events USING (seq) ${first}`,
      );
      // The simulated stream has a sample for each millisecond.
      const span = ['from_sample', 'to_sample', 'from_ms', 'to_ms'].map((column) => [column, later(column)]);
      copy('coverage', Object.fromEntries(span), `WHERE from_sample < ${WEEK_MS}`);
    }
  });
  db.pragma('journal_mode = WAL');
  store.close();
  return dir;
}

function flux(weeks) {
  const { cost, stdout } = measuredRun('flux', '--data', build(weeks), '--min-diameter-cm', '4', '--json');
  const { crossings_per_h } = JSON.parse(stdout);
  assert(crossings_per_h > 0);
  return { weeks, crossings_per_h, ...cost };
}

function report(weeks) {
  const out = join(root, 'report');
  const { cost } = measuredRun('report', '--data', build(weeks), '--out', out);
  const { debris, meteor } = JSON.parse(readFileSync(join(out, 'report.json'), 'utf8'));
  const pulls = POSITIONS.map(({ share }, i) => {
    const { per_hour, low } = debris.pointings[i].rate;
    return (per_hour - PER_HOUR * share) / (per_hour - low) / Math.sqrt(weeks);
  });
  assert(
    pulls.every((pull) => Math.abs(pull) < 3.5),
    `Rates are off by ${pulls} standard errors`,
  );
  return {
    events: debris.all.events + meteor.all.events,
    ...cost,
    'HTML MB': +(statSync(join(out, 'report.html')).size / 1e6).toFixed(1),
  };
}

/** What the guess about blind zones costs where it is wrong: the densest shell lies in one. */
function shells() {
  const store = new Store(mkdtempSync(join(root, 'shells-')));
  simulateCampaign(store, { hours: 250, perHour: PER_HOUR, rangeKmOf: shellRangeKm });
  const [{ pointings }] = campaignStatistics(store);
  store.close();
  return POSITIONS.map(({ elevation_deg, share }, i) => {
    const { seen, liveS, rate } = pointings[i];
    const percent = (perHour) => +((100 * perHour) / (PER_HOUR * share)).toFixed(1);
    return {
      elevation_deg,
      'live time only': percent((3600 * seen) / liveS),
      corrected: percent(rate.per_hour),
      error: percent(rate.per_hour - rate.low),
    };
  });
}

const falling = (key) => (events) =>
  events.length === 50 && events.every((event, i) => i === 0 || event[key] <= events[i - 1][key]);
const all = (passes) => (events) => events.length > 0 && events.every(passes);
const none = (events) => events.length === 0;

const PAGES = {
  '': falling('time'),
  'offset=900000': falling('time'),
  'sort=diameter_cm': falling('diameter_cm'),
  'sort=ratio&kind=meteor': falling('ratio'),
  'q=2006-07-14': all((event) => event.time.startsWith('2006-07-14')),
  'q=abc': all((event) => event.id.startsWith('abc')),
  'q=no such object': none,
  'min_range_km=1000&max_range_km=1100': all((event) => event.range_km >= 1000 && event.range_km <= 1100),
  'min_diameter_cm=100&from=2006-06-01': all((event) => event.diameter_cm >= 100 && event.time >= '2006-06-01'),
  'min_range_km=800&max_range_km=900': none,
  'kind=meteor&min_range_km=500': none,
  'min_range_km=1000&max_diameter_cm=1': none,
  'min_range_km=1000&min_ratio=10&sort=doppler_km_s': falling('doppler_km_s'),
};

async function pages(dataDir) {
  const web = await startWeb({ dataDir, port: 0 });
  const rows = {};
  for (const [query, isRight] of Object.entries(PAGES)) {
    const timesMs = [];
    const before = process.cpuUsage();
    for (let round = 0; round < 9; round++) {
      const startMs = performance.now();
      const { events } = await (await fetch(`${web.url}api/events?${query}`)).json();
      timesMs.push(performance.now() - startMs);
      assert(isRight(events), `Wrong answer to ${query}`);
    }
    const { user, system } = process.cpuUsage(before);
    timesMs.sort((a, b) => a - b);
    rows[query || 'newest'] = {
      'median ms': Math.round(timesMs[4]),
      'mean CPU ms': Math.round((user + system) / 9000),
    };
  }
  await web.close();
  return rows;
}

try {
  const reports = [report(6), report(66)];
  assert(reports[1].events >= 1e6);
  console.table(reports);
  check(`report on ${reports[1].events} events, CPU time`, reports[1]['CPU s'], '≤', 30, ' s');
  check('Peak memory', reports[1]['peak MB'], '≤', 300, ' MB');
  const fluxes = [flux(6), flux(66)];
  console.table(fluxes);
  check('flux, CPU time', fluxes[1]['CPU s'], '≤', 60, ' s');
  check('Peak memory', fluxes[1]['peak MB'], '≤', 300, ' MB');
  console.log('A page of 50 events over HTTP (target: 100 ms)');
  console.table(await pages(build(66)));
  console.log('Per cent of the true rate, with a shell of debris hidden in a blind zone');
  console.table(shells());
} finally {
  if (!process.argv[2]) rmSync(root, { recursive: true });
}
