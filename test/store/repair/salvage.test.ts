import { copyFileSync, cpSync, existsSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { packagePath } from '../../../host/base/paths.js';
import { searchRows } from '../../../host/cli/listings.js';
import { eventRecord } from '../../../host/store/events.js';
import { liveTime } from '../../../host/store/live-time.js';
import { mergeStore } from '../../../host/store/merge.js';
import { iterateEvents } from '../../../host/store/query.js';
import { rawPaths } from '../../../host/store/raw-files.js';
import { rebuildStore } from '../../../host/store/repair/rebuild.js';
import { salvage } from '../../../host/store/repair/salvage.js';
import { withStore } from '../../../host/store/store.js';
import { outboxAfter } from '../../../host/store/unit/outbox.js';
import { openUnitStore, post, setState, stateOf } from '../../../host/store/unit/tables.js';
import frozen from '../../release/0.2.0/stored.json';
import { scratchDir, shardwatch } from '../../support/cli.js';
import { crossingOf, CURVES, liveS, eventAt, fill, findings, RADAR, STREAM } from '../findings.js';
import { scratchStore } from '../support.js';

const EVENTS = Array.from({ length: 40 }, (_, i) => eventAt(3 * i + 1));
/** Long enough to go on over two more pages. */
const LONG_CURVES = { ...CURVES, range_profile: { range_km: Array(2500).fill(850), ratio: [] } };
const OWNER = 'u';

/** Each second is a row of its own. */
const changing = (given) =>
  Array.from(given, ({ coverage, ...finding }) => ({
    ...finding,
    coverage: coverage && { ...coverage, threshold: 5 + (coverage.fromSample % 2000) / 1000 },
  }));

/** An open store in which each table that grows has several pages. */
async function unitStore({ raw = true, unsent = true } = {}) {
  const store = openUnitStore(scratchDir());
  store.db.pragma('synchronous = OFF');
  onTestFinished(() => store.close());
  const crossings = EVENTS.map((event) => crossingOf(event, raw ? [{ firstSample: 0, iq: new Int16Array(8) }] : []));
  crossings[7].crossing.curves = LONG_CURVES;
  await fill(store, [...crossings, ...changing(findings(0, 120))], {
    stream: { ...STREAM, unit: OWNER, origin: 'live', simulated: true },
    settings: { threshold: 7 },
    radarAt: (sample) => ({ ...RADAR, azimuth_deg: sample / 1000 }),
    onStore: (event) => unsent && post(store, 'event', event),
  });
  setState(store, 'orders', { paused: true });
  return store;
}

function pagesOf(store, where = '1') {
  store.db.pragma('wal_checkpoint(TRUNCATE)');
  return store.db.prepare(`SELECT name, pagetype, ncell, pgoffset FROM dbstat WHERE ${where}`).all();
}

function damagedCopy(store, pages, filling = 0) {
  const dir = scratchDir();
  const bytes = readFileSync(store.db.name);
  for (const { pgoffset } of [pages].flat()) bytes.fill(filling, pgoffset, pgoffset + 4096);
  writeFileSync(join(dir, 'shardwatch.db'), bytes);
  if (existsSync(join(store.dir, 'raw'))) symlinkSync(join(store.dir, 'raw'), join(dir, 'raw'));
  return dir;
}

const stretchesIn = (store) => [...liveTime(store)];

it("loses no event, no live time and nothing of the radar's log to any one page", async () => {
  const whole = await unitStore();
  const stretches = stretchesIn(whole);
  const kinds = new Map(
    pagesOf(whole)
      .reverse()
      .map((page) => [`${page.name} ${page.pagetype}`, page]),
  );
  const lastOverflow = pagesOf(whole, "pagetype = 'overflow'").at(-1);
  // Indexes are only read when their table is damaged, so one stands for all.
  const pages = [...kinds.values(), lastOverflow].filter(
    ({ name }) => !/^events_|autoindex|_copy$|_span$|^superseded_|^coverage_|^j/.test(name) || /kind/.test(name),
  );
  expect(pages.map(({ name, pagetype }) => `${name} ${pagetype}`)).toEqual(
    expect.arrayContaining([
      'sqlite_schema internal',
      'event_bodies internal',
      'stretches internal',
      'radar_log leaf',
      'streams leaf',
    ]),
  );
  for (const [i, page] of pages.entries()) {
    const what = `${page.name} ${page.pagetype}`;
    const { store, losses } = rebuildStore(damagedCopy(whole, page, i % 2 ? 0x5a : 0), scratchDir(), OWNER);
    expect(store.check(), what).toEqual([]);
    expect([...iterateEvents(store)], what).toEqual([...iterateEvents(whole)]);
    expect(stretchesIn(store), what).toEqual(stretches);
    expect(
      EVENTS.filter(({ id }) => !eventRecord(store, id).raw),
      what,
    ).toEqual([]);
    const curveless = EVENTS.filter(({ id }) => eventRecord(store, id).hits.length === 0).length;
    if (curveless > 0) expect(losses, what).toContain(`Events that have lost their curves and hits: ${curveless}`);
    if (/^(events|schemes|event_bodies|measurements|streams|settings|radar_log|stretches|coverage)/.test(page.name))
      expect(losses, what).toEqual([]);
    store.close();
  }
});

it('reads what only the log holds, up to its last whole commit', async () => {
  const whole = await unitStore({ raw: false });
  setState(whole, 'orders', { paused: false });
  const dir = scratchDir();
  copyFileSync(whole.db.name, join(dir, 'shardwatch.db'));
  const log = readFileSync(`${whole.db.name}-wal`);
  writeFileSync(join(dir, 'shardwatch.db-wal'), log.fill(1, log.length - 2000, log.length - 1990));
  const { store, losses } = rebuildStore(dir, scratchDir());
  onTestFinished(() => store.close());
  expect([[...iterateEvents(store)].length, stateOf(store, 'orders'), losses]).toEqual([40, { paused: true }, []]);
});

it('sends every unsent event though a page of the outbox is lost, moves raw data, and may be repeated', async () => {
  const whole = await unitStore();
  const page = pagesOf(whole, "name = 'unit_outbox' AND pagetype = 'leaf'")[0];
  const dir = damagedCopy(whole, page);
  rmSync(join(dir, 'raw'));
  cpSync(join(whole.dir, 'raw'), join(dir, 'raw'), { recursive: true });
  const store = openUnitStore(scratchDir());
  onTestFinished(() => store.close());
  expect(salvage(dir, store, OWNER)).toBe(`Salvaged events: 40. Lost unsent messages: ${page.ncell}.`);
  salvage(dir, store, OWNER);
  const sent = outboxAfter(store, 'event', 0, 1000).map(({ payload }) => JSON.parse(payload).id);
  expect(sent.sort()).toEqual(EVENTS.map(({ id }) => id).sort());
  expect(EVENTS.filter(({ id }) => !existsSync(rawPaths(store, eventRecord(store, id).raw).data))).toEqual([]);
  expect(stateOf(store, 'orders')).toEqual({ paused: true });
});

it('lets merge take a damaged store, and says which events are lost', async () => {
  const whole = await unitStore({ raw: false, unsent: false });
  const [page, twin] = ['event_bodies', 'measurements'].map(
    (name) => pagesOf(whole, `name = '${name}' AND pagetype = 'leaf'`)[0],
  );
  const tail = pagesOf(whole, "name = 'event_details' AND pagetype = 'overflow'").at(-1);
  const all = scratchDir();
  const first = await shardwatch('merge', damagedCopy(whole, [page, twin]), '--data', all);
  expect(first).toMatchObject({ status: 0, stderr: expect.stringContaining(`Lost events: ${page.ncell} (event-1, `) });
  expect(await withStore(all, {}, (store) => [...iterateEvents(store)].length)).toBe(40 - page.ncell);
  // No check of SQLite's sees this one.
  const second = await shardwatch('merge', damagedCopy(whole, tail), '--data', all);
  expect(second).toMatchObject({ status: 0, stderr: expect.stringContaining('curves and hits: 1') });
});

it.each(['streams', 'settings', 'searches'])(
  'invents nothing where %s and its copy are lost, and says what is lost',
  async (table) => {
    const whole = await unitStore({ raw: false });
    const dir = damagedCopy(whole, pagesOf(whole, `name IN ('${table}', '${table}_copy')`));
    const { store, losses } = rebuildStore(dir, scratchDir(), OWNER);
    onTestFinished(() => store.close());
    expect(losses).toEqual([
      'Lost live time, whose stream or settings cannot be read: 108.0 s',
      'Events whose search is lost, and which are kept but enter no statistics: 40',
    ]);
    const merged = scratchStore();
    mergeStore(store, merged);
    expect([...iterateEvents(merged)]).toEqual([...iterateEvents(whole)]);
    expect([[...iterateEvents(merged, { counted: true })], liveS(merged), [...searchRows(merged, {})]]).toEqual([
      [],
      0,
      [],
    ]);
  },
);

it.each([
  ['events', 1, []],
  ['event_bodies', 1, []],
  ['coverage', 0, [expect.stringMatching(/^Lost stretches of live time: 2, which ended from 2025/)]],
  [
    'streams',
    0,
    [expect.stringMatching(/^Lost live time.*2.4 s/), expect.stringMatching(/^Events whose search is lost.*: 1$/)],
  ],
])('salvages a store of release 0.2.0 that has lost its %s', (table, counting, expected) => {
  const dir = scratchDir();
  cpSync(packagePath('test/release/0.2.0/unit'), dir, { recursive: true });
  const old = scratchStore({ readOnly: true }, dir);
  const page = old.sql('SELECT pgoffset FROM dbstat WHERE name = ?').get(table);
  const { store, losses } = rebuildStore(damagedCopy(old, page), scratchDir(), 'frozen');
  onTestFinished(() => store.close());
  const merged = scratchStore();
  mergeStore(store, merged);
  expect([...iterateEvents(merged)]).toMatchObject(frozen.unit.events);
  expect([[...iterateEvents(merged, { counted: true })].length, losses]).toEqual([counting, expected]);
});
