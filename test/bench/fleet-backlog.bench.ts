// The collector's peak memory while it fetches a million events from 50 units through mosquitto. EVENTS gives another
// number. The units make their pages up as they are asked, so that only the collector's store takes disk and time.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Random } from '../../host/base/random.js';
import { searchSettings } from '../../host/detect/settings.js';
import { RECORDS_VERSION } from '../../host/publish/mqtt/records.js';
import { countEvents } from '../../host/store/query.js';
import { STORE_FILE } from '../../host/store/store.js';
import { crossingOf, CURVES, eventAt, hitAt, INFO, RATE_HZ, SCHEME } from '../store/findings.js';
import { freePort, Mosquitto, until } from '../support/broker.js';
import { standIn, startCollector } from '../support/fleet.js';
import { inStore, procFile } from '../support/unit.js';
import { check, sizeFrom } from './report.js';

const UNITS = 50;
const EACH = sizeFrom('EVENTS', 1_000_000) / UNITS;
const SPACING_S = 150;
/** Two events and the five minutes that hold them. */
const RECORDS = 1.5 * EACH;
/** Were all curves of the greatest size, the store would take over 20 GB. A page holds the same number of bytes either way. */
const FULL_CURVES_EVERY = 50;
/** These also empty an outbox of all their events onto the broker. */
const OUTBOXES = 3;

const noise = new Random(1);
const points = (from, step) => Array.from({ length: 801 }, (_, i) => +(from + step * i).toFixed(5));
const ratios = () => Array.from({ length: 801 }, () => +(3 * noise.uniform()).toFixed(2));
const FULL_CURVES = {
  ...CURVES,
  range_profile: { range_km: points(700, 0.375), ratio: ratios() },
  velocity_slice: { doppler_km_s: points(-0.5, 0.00027), ratio: ratios() },
};

function eventOf(unit, index) {
  const random = new Random(unit * EACH + index + 1);
  const range_km = 300 + 1700 * random.uniform();
  const event = eventAt(Math.floor((index + random.uniform()) * SPACING_S), {
    range_km,
    altitude_km: 0.97 * range_km,
    doppler_km_s: 4 * random.uniform() - 2,
    ratio: 5 / (1e-3 + random.uniform()),
    diameter_cm: 2 / Math.sqrt(1e-3 + random.uniform()),
    duration_s: 3 * random.uniform(),
    unit: `unit-${unit}`,
  });
  return { ...event, id: `${event.time.slice(0, 19).replace(/[-:]/g, '')}-${(unit * EACH + index).toString(16)}` };
}

function recordOf(unit, number) {
  const [period, place] = [Math.floor(number / 3), number % 3];
  if (place < 2) {
    const index = 2 * period + place;
    const curves = index % FULL_CURVES_EVERY === 0 ? FULL_CURVES : CURVES;
    const { measurement, sample } = crossingOf(eventOf(unit, index)).crossing;
    const data = { measurement, sample, found_ms: 1, hits: [hitAt(0)], curves };
    return [{ kind: 'event', search: 1, data }, curves === CURVES ? 1700 : 24_000];
  }
  const span = { from_sample: 300 * period * RATE_HZ, to_sample: 300 * (period + 1) * RATE_HZ, live_s: 270 };
  const levels = { state: 'searched', threshold: 5.5, shed_step: 0, scheme: SCHEME, noise_db: 30, tx_to_noise_db: 40 };
  return [{ kind: 'stretch', search: 1, data: { ...span, ...levels, searched_ms: 1 } }, 600];
}

function pageOf(unit, { cursor, max_bytes: maxBytes }) {
  const info = { ...INFO, startUtcNs: String(INFO.startUtcNs) };
  const stream = { key: `stream-${unit}`, origin: 'live', unit: `unit-${unit}`, info };
  const searches = { 1: { stream, settings: searchSettings(), software: '0.2.0', reading: '', site: null } };
  const [after, records] = [cursor[0]?.[0] ?? 0, []];
  for (let bytes = 2000; after + records.length < RECORDS && records.length < 1000;) {
    const [record, moreBytes] = recordOf(unit, after + records.length);
    if ((bytes += moreBytes) > maxBytes && records.length > 0) break;
    records.push(record);
  }
  const reached = after + records.length;
  return {
    version: RECORDS_VERSION,
    last: RECORDS,
    page: { after, until: reached, cursor: [[reached, 0]], searches, records },
  };
}

async function emptyOutbox({ link }, unit) {
  await until(() => link.connected);
  for (let index = 0; index < EACH; index += 10) {
    const window = Array.from({ length: Math.min(10, EACH - index) }, (_, i) => eventOf(unit, index + i));
    await Promise.all(window.map((event) => link.publish('event', JSON.stringify(event))));
  }
}

const dir = mkdtempSync(join(tmpdir(), 'shardwatch-'));
const [data, port] = [join(dir, 'data'), await freePort()];
const broker = await Mosquitto.create(dir);
const collector = startCollector(['--url', broker.url, '--data', data, '--port', port]);
let units = [];
try {
  await collector.connected();
  units = Array.from({ length: UNITS }, (_, unit) =>
    standIn(broker.port, `unit-${unit}`, null, { handlers: { records: (request) => pageOf(unit, request) } }),
  );
  const outboxes = Promise.all(units.slice(0, OUTBOXES).map(emptyOutbox));
  const peakMb = () => (1024 * Number(/VmHWM:\s+(\d+)/.exec(procFile(collector.child.pid, 'status'))[1])) / 1e6;
  const get = (path) => fetch(`http://127.0.0.1:${port}/${path}`, { headers: { Connection: 'close' } });
  // The page and Prometheus watch meanwhile.
  for (let done = false, round = 0; !done; await sleep(3000)) {
    await Promise.all(['metrics', 'api/events'].map(async (path) => (await get(path)).text()));
    const listed = (await (await get('api/units')).json()).units;
    const missing = listed.reduce((sum, unit) => sum + (unit.missing_records ?? RECORDS), 0);
    if (round++ % 10 === 0) console.log(`${missing} records to go, ${peakMb().toFixed(0)} MB`);
    done = listed.length === UNITS && missing === 0;
  }
  await outboxes;
  const [user, system] = procFile(collector.child.pid, 'stat').split(' ').slice(13, 15).map(Number);
  check("The collector's peak resident memory", peakMb(), '≤', 300, ' MB');
  assert.equal(await collector.stop(), 0);
  inStore(data, (store) => {
    assert.equal(countEvents(store), UNITS * EACH);
    assert.equal(store.sql('SELECT total(live_s) AS s FROM coverage').get().s, (UNITS * EACH * 270) / 2);
  });
  const storeMb = statSync(join(data, STORE_FILE)).size / 1e6;
  console.log(
    `${UNITS * EACH} events took ${(user + system) / 100} s of its CPU, and ${storeMb.toFixed(0)} MB of disk.`,
  );
} finally {
  await Promise.all([collector.stop('SIGKILL'), ...units.map((unit) => unit.stop())]);
  await broker.stop();
  rmSync(dir, { recursive: true, force: true });
}
