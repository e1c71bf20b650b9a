import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { eventRecord } from '../../host/store/events.js';
import { countEvents } from '../../host/store/query.js';
import { pruneRaw, rawBytes, rawPaths } from '../../host/store/raw-files.js';
import { crossingOf, derivedAt, eventAt, fill, findings } from './findings.js';
import { scratchStore } from './support.js';

const iq = Int16Array.from({ length: 2000 }, (_, i) => i - 1000);
const withRaw = (...events) => [
  ...events.map((event) => crossingOf(event, [{ firstSample: 500, iq }])),
  ...findings(0, 1),
];
const pathsOf = (store, id) => rawPaths(store, eventRecord(store, id).raw);

describe('the event archive', () => {
  it('holds the samples, their time, the settings and the radar', async () => {
    const store = scratchStore();
    await fill(store, withRaw(eventAt(1)), { settings: { meteors: true } });
    const { meta, data } = pathsOf(store, 'event-1');
    expect(readFileSync(data)).toEqual(Buffer.from(iq.buffer));
    expect(JSON.parse(readFileSync(meta, 'utf8'))).toMatchObject({
      global: { 'shardwatch:search': { meteors: true }, 'shardwatch:site_values': { power_mw: 1.5, gain_db: 48.1 } },
      captures: [{ 'core:datetime': '2006-03-01T00:00:00.500000Z' }],
    });
  });

  it('is written once, and again only if it was lost', async () => {
    const store = scratchStore();
    let writes = 0;
    const scan = () => fill(store, withRaw(eventAt(1)), { keepRaw: () => ++writes > 0 });
    await scan();
    await scan();
    expect(writes).toBe(1);
    rmSync(pathsOf(store, 'event-1').data);
    await scan();
    expect(existsSync(pathsOf(store, 'event-1').data)).toBe(true);
  });

  it('gives up the first written under a quota, whatever the clock said, and keeps the events', async () => {
    const store = scratchStore();
    await fill(store, withRaw(eventAt(9), eventAt(1), eventAt(5)));
    const first = pathsOf(store, 'event-9');
    const before = rawBytes(store);
    expect(pruneRaw(store, before)).toBe(0);
    expect(pruneRaw(store, before - 1)).toBe(before / 3);
    expect([existsSync(first.meta), existsSync(first.data), eventRecord(store, 'event-9').raw]).toEqual([
      false,
      false,
      null,
    ]);
    expect(existsSync(pathsOf(store, 'event-1').data)).toBe(true);
    expect(countEvents(store)).toBe(3);
  });

  it('never costs the event when it cannot be written', async () => {
    const store = scratchStore();
    writeFileSync(join(store.dir, 'raw'), 'in the way');
    const errors = [];
    await fill(store, withRaw(eventAt(1)), { onRawError: (error) => errors.push(error.code) });
    expect(errors).toEqual(['ENOTDIR']);
    expect(eventRecord(store, 'event-1')).toMatchObject({ event: derivedAt(1), raw: null });
  });
});
