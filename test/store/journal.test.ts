import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { packagePath } from '../../host/base/paths.js';
import { SCOPES } from '../../host/store/derived/superseded.js';
import { eventRecord } from '../../host/store/events.js';
import { FLEET_PART, storedAlarms } from '../../host/store/fleet.js';
import { cursorAt, lastNumber, numberReached } from '../../host/store/journal.js';
import { mergeStore } from '../../host/store/merge.js';
import { iterateEvents } from '../../host/store/query.js';
import { rawPaths } from '../../host/store/raw-files.js';
import { RECORD_KINDS } from '../../host/store/records.js';
import { outboxAfter, outboxQueues } from '../../host/store/unit/outbox.js';
import { takeOver } from '../../host/store/unit/owner.js';
import { openUnitStore, post } from '../../host/store/unit/tables.js';
import { scratchDir } from '../support/cli.js';
import { puller, resultsOf } from '../support/fleet.js';
import {
  crossingOf,
  CURVES,
  derivedAt,
  eventAt,
  fill,
  findings,
  liveS,
  RADAR,
  recorderOn,
  STREAM,
} from './findings.js';
import { scratchStore } from './support.js';

const RELEASED = packagePath('test/release/0.1.0/data');
const streamOf = (unit) => ({ ...STREAM, unit });

function unitStore(dir = scratchDir()) {
  const store = openUnitStore(dir);
  store.db.pragma('synchronous = OFF');
  onTestFinished(() => store.close());
  return store;
}

function collectorOf(unit) {
  const store = scratchStore({ parts: [FLEET_PART] });
  store.db.pragma('synchronous = OFF');
  return { store, pull: puller(store, unit) };
}

describe("a unit's journal", () => {
  it('keeps a collector equal to the unit, whenever it asks, as stretches grow and data is searched again', async () => {
    const step = fc.record({
      fromS: fc.nat(12),
      lengthS: fc.integer({ min: 1, max: 8 }),
      method: fc.constantFrom('refined', 'fmf'),
      power_mw: fc.constantFrom(1, 2),
      pages: fc.nat(2),
    });
    const property = fc.asyncProperty(fc.array(step, { minLength: 3, maxLength: 10 }), async (steps) => {
      const [unit, collector] = [unitStore(), collectorOf('north')];
      for (const { fromS, lengthS, method, power_mw, pages } of steps) {
        const events = [2, 7, 12, 17].map((s) => eventAt(s, { id: `${method}-${s}` }));
        const options = { stream: streamOf('north'), settings: { method }, radarAt: () => ({ ...RADAR, power_mw }) };
        await fill(unit, findings(fromS, fromS + lengthS, events), options);
        if (pages > 0) collector.pull(unit, pages);
      }
      collector.pull(unit);
      const merged = scratchStore();
      mergeStore(unit, merged);
      expect(resultsOf(collector.store, 'north')).toEqual(resultsOf(unit, 'north'));
      expect(resultsOf(merged, 'north')).toEqual(resultsOf(unit, 'north'));
      expect(collector.pull(unit)).toBe(0);
    });
    await fc.assert(property, { seed: 14, numRuns: Number(process.env.RUNS ?? 25) });
  });

  it('holds one entry for a stretch or an entry of the log however often it grows, and sends only those again', async () => {
    const [unit, collector] = [unitStore(), collectorOf('north')];
    const recorder = recorderOn(unit, { stream: streamOf('north') });
    for (let s = 0; s < 20; s++) {
      for (const finding of findings(s, s + 1, [eventAt(0)])) await recorder.record(finding);
      recorder.commit();
      expect(collector.pull(unit)).toBe(s === 0 ? 5 : 3);
    }
    expect(
      unit
        .sql('SELECT kind FROM journal ORDER BY number')
        .all()
        .map(({ kind }) => kind),
    ).toEqual(['search', 'event', 'log', 'log', 'stretch']);
    expect(liveS(collector.store)).toBeCloseTo(18);
  });

  it('is not taken for a replaced store while it is young, and all its recent rows are renumbered', async () => {
    const unit = unitStore();
    await fill(unit, findings(0, 1), { stream: streamOf('north') });
    // A commit may write one row many times, which leaves no lasting row among the last numbers.
    const commit = () => {
      unit.db.exec('UPDATE radar_log SET rowid = rowid');
      for (let n = 0; n < 20; n++) unit.db.exec('UPDATE stretches SET live_s = live_s');
    };
    commit();
    const cursor = cursorAt(unit, lastNumber(unit));
    commit();
    expect(numberReached(unit, cursor)).toBe(1);
  });

  it('is fetched anew from a new store, and from a restored copy that has given the same numbers to other rows', async () => {
    const [unit, collector, backup] = [unitStore(), collectorOf('north'), scratchDir()];
    const see = (store, seconds) =>
      fill(
        store,
        findings(
          seconds[0],
          seconds.at(-1) + 1,
          seconds.map((s) => eventAt(s)),
        ),
        { stream: streamOf('north') },
      );
    await see(unit, [1, 2]);
    await unit.db.backup(join(backup, 'shardwatch.db'));
    await see(unit, [11, 12]);
    collector.pull(unit);
    for (const [store, seconds] of [
      [unitStore(backup), [21, 22, 23, 24]],
      [unitStore(), [31, 32, 33, 34, 35, 36, 37, 38, 39, 40, 41, 42]],
    ]) {
      await see(store, seconds);
      collector.pull(store);
    }
    expect([...iterateEvents(collector.store)]).toHaveLength(20);
    expect(liveS(collector.store)).toBeCloseTo(0.9 * 20);
  });

  it("numbers the release's history, whose events name their unit from any store", () => {
    const dir = scratchDir();
    cpSync(RELEASED, dir, { recursive: true });
    const [old] = iterateEvents(scratchStore({ readOnly: true }, dir));
    expect(old.unit).toMatch(/\w/);
    const [unit, collector] = [unitStore(dir), collectorOf(old.unit)];
    collector.pull(unit, Infinity, 100_000);
    const merged = scratchStore();
    mergeStore(unit, merged);
    expect(resultsOf(collector.store, old.unit)).toEqual(resultsOf(merged, old.unit));
    expect(resultsOf(merged, old.unit).events).toEqual([{ ...old, pointing_source: 'preset' }]);
    expect(liveS(collector.store)).toBeGreaterThan(1);
    expect(eventRecord(collector.store, old.id).curves).toEqual(eventRecord(unit, old.id).curves);
  });

  it('keeps alarms that have left the outbox, and pairs each with its clearing', () => {
    const [unit, collector] = [unitStore(), collectorOf('north')];
    const alarm = { id: 'a', code: 'disk-low', message: 'Low.', detail: '', since: '2025-01-01T00:00:00.000Z' };
    post(unit, 'alarm', { ...alarm, state: 'raised', time: alarm.since });
    post(unit, 'alarm', { ...alarm, state: 'cleared', time: '2025-01-01T00:01:00.000Z' });
    unit.db.exec('DELETE FROM unit_outbox');
    collector.pull(unit);
    expect(storedAlarms(collector.store, 'north', 9)).toEqual([
      { ...alarm, unit: 'north', cleared: '2025-01-01T00:01:00.000Z' },
    ]);
  });

  it("leaves out another unit's results, as on a cloned card, and its unsent messages wait for it", async () => {
    const [card, collector] = [unitStore(), collectorOf('south')];
    const onStore = (event) => post(card, 'event', event);
    await fill(card, findings(0, 5, [eventAt(1)]), { stream: streamOf('north'), onStore });
    post(card, 'summary', { id: 'of north' });
    expect([takeOver(card, 'south'), outboxQueues(card)]).toEqual([2, []]);
    await fill(card, findings(5, 9, [eventAt(6)]), { stream: { ...streamOf('south'), key: 'later' }, onStore });
    collector.pull(card);
    expect([...iterateEvents(collector.store)]).toMatchObject([{ id: 'event-6', unit: 'south' }]);
    const unsent = () => outboxAfter(card, 'event', 0, 9).map(({ payload }) => JSON.parse(payload).unit);
    expect([takeOver(card, 'south'), unsent(), takeOver(card, 'north'), unsent()]).toEqual([
      0,
      ['south'],
      1,
      ['north'],
    ]);
  });

  it('covers every table that refers to a search', () => {
    const tables = unitStore()
      .sql(`SELECT t.name FROM sqlite_schema AS t, pragma_foreign_key_list(t.name) AS k WHERE k."table" = 'searches'`)
      .all();
    const derived = ['events', 'coverage', ...SCOPES.map(({ table }) => table)];
    const carried = [...RECORD_KINDS.map((kind) => kind.table), ...derived];
    expect(tables.length).toBeGreaterThan(3);
    expect(carried).toEqual(expect.arrayContaining(tables.map((table) => table.name)));
  });
});

describe('two units that replay one recording', () => {
  it('keep their own events, raw data and live time through any merges', async () => {
    const stores = {};
    for (const [unit, ratio] of Object.entries({ 'a@b': 10, 'Ω/': 20, scan: 30 })) {
      const raw = [{ firstSample: 0, iq: Int16Array.of(ratio, 0) }];
      const stream = streamOf(unit === 'scan' ? null : unit);
      await fill((stores[unit] = scratchStore()), [crossingOf(eventAt(1, { ratio }), raw), ...findings(0, 10)], {
        stream,
      });
    }
    expect([...iterateEvents(stores.scan)][0].unit).toBeNull();
    const [one, other] = [scratchStore(), scratchStore()];
    const added = ['a@b', 'Ω/', 'a@b', 'Ω/'].map((unit) => mergeStore(stores[unit], one).newEvents);
    expect(added).toEqual([1, 1, 0, 0]);
    for (const from of [stores['Ω/'], one]) mergeStore(from, other);
    for (const all of [one, other]) {
      // They saw the same crossing.
      expect([[...iterateEvents(all)].length, [...iterateEvents(all, { counted: true })].length]).toEqual([2, 1]);
      for (const [unit, ratio] of Object.entries({ 'a@b': 10, 'Ω/': 20 })) {
        const { event, curves, raw } = eventRecord(all, `event-1@${unit}`);
        expect([event, curves]).toEqual([derivedAt(1, { ratio }, unit), CURVES]);
        expect(readFileSync(rawPaths(all, raw).data)[0]).toBe(ratio);
        expect(liveS(all, { unit })).toBeCloseTo(9);
      }
    }
    // A scan of the same recording is no third witness.
    mergeStore(stores.scan, one);
    expect([[...iterateEvents(one)].length, liveS(one)]).toEqual([2, expect.closeTo(9)]);
  });
});
