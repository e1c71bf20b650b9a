import { readFileSync, rmSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { eventRecord } from '../../host/store/events.js';
import { mergeStore, unscannedSpansS } from '../../host/store/merge.js';
import { iterateEvents } from '../../host/store/query.js';
import { rawPaths } from '../../host/store/raw-files.js';
import { listSearches } from '../../host/store/searches.js';
import { crossingOf, derivedAt, eventAt, fill, findings, INFO, liveS, STREAM } from './findings.js';
import { scratchStore } from './support.js';

vi.mock('../../host/store/derived/events.js', async (real) => ({ ...(await real()), BULK_EVENTS: 1 }));

const ids = (store, filter) => [...iterateEvents(store, filter)].map((event) => event.id);

async function filled(given, options) {
  const store = scratchStore();
  await fill(store, given, options);
  return store;
}

describe('merging stores', () => {
  it('joins shards in any order and any number of times, and tells of one that is missing', async () => {
    const events = [eventAt(5), eventAt(15), eventAt(25)];
    const stream = { ...STREAM, info: { ...INFO, lengthSamples: 30_000 } };
    const shards = await Promise.all([0, 10, 20].map((from) => filled(findings(from, from + 10, events), { stream })));
    const all = scratchStore();
    mergeStore(shards[1], all);
    expect(unscannedSpansS(all, listSearches(all))).toEqual([
      [0, 10],
      [20, 30],
    ]);
    expect([2, 1, 0, 2].map((i) => mergeStore(shards[i], all).newEvents)).toEqual([1, 0, 1, 0]);
    expect(unscannedSpansS(all, listSearches(all))).toEqual([]);
    expect([...iterateEvents(all)]).toEqual([5, 15, 25].map((s) => derivedAt(s)));
    expect(liveS(all)).toBeCloseTo(27);
    expect(all.check()).toEqual([]);
  });

  it('gives the same events and indexes when it sorts them in bulk', async () => {
    const source = await filled(findings(0, 30, [eventAt(5), eventAt(15), eventAt(25)]));
    const all = scratchStore();
    const exec = vi.spyOn(all.db, 'exec');
    mergeStore(source, all, { alone: true });
    expect(exec).toHaveBeenCalledWith('DROP INDEX events_ratio');
    expect([...iterateEvents(all)]).toEqual([5, 15, 25].map((s) => derivedAt(s)));
    const indexes = (store) => store.sql("SELECT sql FROM sqlite_schema WHERE tbl_name = 'events' ORDER BY name").all();
    expect(indexes(all)).toEqual(indexes(source));
    expect(all.check()).toEqual([]);
  });

  it('keeps units apart, and brings their raw data', async () => {
    const iq = Int16Array.of(1, 2, 3, 4);
    const units = await Promise.all(
      ['north', 'south'].map((unit) =>
        filled([crossingOf(eventAt(1, { id: unit }), [{ firstSample: 0, iq }]), ...findings(0, 10)], {
          stream: { ...STREAM, key: unit, origin: 'live', unit },
        }),
      ),
    );
    rmSync(rawPaths(units[1], eventRecord(units[1], 'south').raw).data);
    const all = scratchStore();
    expect(units.map((store) => mergeStore(store, all).lostRaw)).toEqual([0, 1]);
    expect(ids(all, { counted: true })).toEqual(['north', 'south']);
    expect(ids(all, { unit: 'south' })).toEqual(['south']);
    expect([liveS(all), liveS(all, { unit: 'north' })]).toEqual([expect.closeTo(18), expect.closeTo(9)]);
    expect(readFileSync(rawPaths(all, eventRecord(all, 'north').raw).data)).toEqual(Buffer.from(iq.buffer));
  });

  it('does not count an event whose live time is lost, until that search has been over it again', async () => {
    const source = await filled(findings(0, 400, [eventAt(5), eventAt(350)]));
    source.db.exec('DELETE FROM stretches WHERE from_sample = 0');
    const all = scratchStore();
    mergeStore(source, all);
    expect([ids(all), ids(all, { counted: true })]).toEqual([['event-5', 'event-350'], ['event-350']]);
    await fill(all, findings(0, 10));
    expect(ids(all, { counted: true })).toEqual(['event-5', 'event-350']);
  });

  it('counts what the source counted, where it searched the same data twice', async () => {
    const source = await filled(findings(0, 20, [eventAt(5), eventAt(15)]));
    const fmf = [eventAt(5, { id: 'fmf-5' }), eventAt(15, { id: 'fmf-15' })];
    await fill(source, findings(0, 20, fmf), { settings: { method: 'fmf' } });
    await fill(source, findings(0, 10, [eventAt(5)]));
    const all = scratchStore();
    mergeStore(source, all);
    expect(ids(all)).toHaveLength(4);
    expect(ids(all, { counted: true })).toEqual(['event-5', 'fmf-15']);
    expect(liveS(all)).toBeCloseTo(18);
  });
});
