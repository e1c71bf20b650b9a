// What a day of unattended running writes, and table pages over a million events.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../../host/base/paths.js';
import { Random } from '../../host/base/random.js';
import { putDerived } from '../../host/store/derived/events.js';
import { eventRecord } from '../../host/store/events.js';
import { countEvents, iterateEvents, pageEvents } from '../../host/store/query.js';
import { Store, STORE_FILE } from '../../host/store/store.js';
import { openUnitStore, post } from '../../host/store/unit/tables.js';
import { eventAt, findings, liveS, recorderOn, START_MS } from '../store/findings.js';
import { inStore, storedEvents } from '../support/unit.js';

const EVENTS = 1_000_000;
const SPACING_S = 150;
const DAY_MS = 86_400_000;

/** A simulated crossing as the default search stores it. Every event here has its fields, hits and curves. */
function scannedRecord(dir) {
  const run = (...args) =>
    execFileSync(process.execPath, [packagePath('dist/cli/main.js'), ...args], { stdio: 'pipe' });
  run(
    'simulate',
    join(dir, 'pass'),
    '--experiment',
    'manda',
    '--duration-s',
    '3',
    '--target',
    'range=900,enr=24,time=1.5,doppler=0.6',
  );
  const data = join(dir, 'scanned');
  run('scan', join(dir, 'pass.sigmf-meta'), '--site', 'tromso-uhf', '--threads', '1', '--no-raw', '--data', data);
  return inStore(data, (store) => eventRecord(store, storedEvents(data)[0].id));
}

function madeUpEvent(random, index) {
  const range_km = 300 + 1700 * random.uniform();
  const norad_id = index % 20 === 0 ? 1 + (index % 14_999) : null;
  const { time } = eventAt(index * SPACING_S);
  return {
    ...real.event,
    time,
    id: `${time.slice(0, 19).replace(/[-:]/g, '')}-${index.toString(16).padStart(10, '0')}`,
    kind: index % 50 === 1 ? 'meteor' : 'debris',
    range_km,
    altitude_km: 0.97 * range_km,
    doppler_km_s: 4 * random.uniform() - 2,
    ratio: 5 / random.uniform(),
    diameter_cm: 2 / Math.sqrt(random.uniform()),
    duration_s: 3 * random.uniform(),
    norad_id,
    object_name: norad_id && `COSMOS ${norad_id}`,
  };
}

/** Without curves, which lie in a table that no page reads. */
function fillMillion(dir) {
  const store = new Store(dir);
  store.db.pragma('cache_size = -600000');
  const { search } = recorderOn(store);
  const random = new Random(1);
  const indexes = store
    .sql("SELECT name, sql FROM sqlite_schema WHERE tbl_name = 'events' AND sql LIKE 'CREATE INDEX%'")
    .all();
  // Indexes are far quicker to build at the end, and a throwaway store needs no journal.
  store.db.unsafeMode().pragma('journal_mode = OFF');
  for (const { name } of indexes) store.db.exec(`DROP INDEX ${name}`);
  store.transaction(() => {
    for (let i = 0; i < EVENTS; i++) {
      const event = madeUpEvent(random, i);
      putDerived(store, search, i + 1, event.id, event);
    }
  });
  for (const { sql } of indexes) store.db.exec(sql);
  store.db.pragma('journal_mode = WAL');
  store.close();
}

function cpuMs(work) {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

function timePages(dir) {
  const store = new Store(dir, { readOnly: true });
  const lastMs = START_MS + EVENTS * SPACING_S * 1000;
  const cases = [
    ['newest first', {}, { descending: true }],
    ['the last page, by range', {}, { sort: 'range_km', offset: EVENTS - 50 }],
    ['meteors by strength', { kind: 'meteor' }, { sort: 'ratio', descending: true }],
    ['debris by size, half way', { kind: 'debris' }, { sort: 'diameter_cm', offset: EVENTS / 2 }],
    ['one day by range', { fromMs: lastMs - DAY_MS }, { sort: 'range_km' }],
    ['debris of 100 days by velocity', { kind: 'debris', fromMs: lastMs - 100 * DAY_MS }, { sort: 'doppler_km_s' }],
    ['debris over 1 m, newest first', { kind: 'debris', min: { diameter_cm: 100 } }, { descending: true }],
    ['above 1500 km, nearest first', { min: { altitude_km: 1500 } }, { sort: 'range_km' }],
    ['two limits that nothing meets', { min: { altitude_km: 1200 }, max: { range_km: 1100 } }, {}],
    ['a name', { text: 'cosmos 14' }, { descending: true }],
    ['a common name, by strength', { text: 'cosmos' }, { sort: 'ratio' }],
    ['the start of an id, debris only', { text: '2006031', kind: 'debris' }, { sort: 'altitude_km' }],
    ['a month, by duration', { text: '2006-03' }, { sort: 'duration_s' }],
    ['a text that nothing has, debris only', { text: 'no such thing', kind: 'debris' }, { sort: 'ratio' }],
    ['each crossing once', { counted: true }, { sort: 'ratio', descending: true }],
  ];
  for (const [name, filter, request] of cases) {
    let page;
    const timesMs = [0, 1, 2].map(() => cpuMs(() => (page = pageEvents(store, filter, { limit: 50, ...request }))));
    assert.equal(page.events.length, Math.min(50, page.total), name);
    assert.equal(page.total === 0, name.includes('nothing'), name);
    const values = page.events.map((event) => event[request.sort ?? 'time']);
    assert.deepEqual(
      values,
      values.toSorted((a, b) => (a < b === !request.descending ? -1 : 1)),
      name,
    );
    console.log(
      `${name.padEnd(40)} ${timesMs
        .sort((a, b) => a - b)[1]
        .toFixed(1)
        .padStart(7)} ms`,
    );
  }
  let seen = 0;
  const allMs = cpuMs(() => {
    for (const event of iterateEvents(store)) seen += Number(event.ratio > 0);
  });
  assert.equal(seen, EVENTS);
  console.log(`${'every event, as objects'.padEnd(40)} ${allMs.toFixed(0).padStart(7)} ms`);
  store.close();
}

/** A unit's day: an event every 150 s, through the outbox, and a commit every 30 s. No raw samples. */
async function timeDay(dir) {
  const written = () => Number(/wchar: (\d+)/.exec(readFileSync('/proc/self/io', 'utf8'))[1]);
  const store = openUnitStore(dir);
  const recorder = recorderOn(store, { onStore: (event) => post(store, 'event', event) });
  const random = new Random(2);
  const before = written();
  for (let fromS = 0; fromS < 86_400; fromS += 30) {
    for (const finding of findings(fromS, fromS + 30, [madeUpEvent(random, Math.ceil(fromS / SPACING_S))])) {
      if (finding.type === 'crossing') Object.assign(finding.crossing, { hits: real.hits, curves: real.curves });
      if ((await recorder.record(finding)).length > 0) store.sql('DELETE FROM unit_outbox').run();
    }
    recorder.commit();
  }
  assert.equal(countEvents(store), 86_400 / SPACING_S);
  assert.ok(Math.abs(liveS(store) - 0.9 * 86_400) < 1e-3);
  store.close();
  const megabytes = (bytes) => `${(bytes / 1e6).toFixed(1)} MB`;
  console.log(
    `A day writes ${megabytes(written() - before)} and leaves ${megabytes(statSync(join(dir, STORE_FILE)).size)}.`,
  );
}

const dir = mkdtempSync(join(tmpdir(), 'shardwatch-bench-'));
let real;
try {
  real = scannedRecord(dir);
  const bytes = (value) => JSON.stringify(value).length;
  console.log(`An event has ${bytes(real.event)} bytes, and its hits and curves ${bytes([real.hits, real.curves])}.`);
  await timeDay(join(dir, 'day'));
  fillMillion(join(dir, 'million'));
  console.log(`Pages of 50 from ${EVENTS} events, median CPU time of three:`);
  timePages(join(dir, 'million'));
} finally {
  rmSync(dir, { recursive: true });
}
