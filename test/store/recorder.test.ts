import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { loadSite } from '../../host/config/presets.js';
import { eventRecord } from '../../host/store/events.js';
import { liveTime } from '../../host/store/live-time.js';
import { countEvents, iterateEvents } from '../../host/store/query.js';
import { rejectedHits } from '../../host/store/rejected.js';
import {
  crossingOf,
  CURVES,
  derivedAt,
  eventAt,
  fill,
  findings,
  hitAt,
  INFO,
  liveS,
  RADAR,
  recorderOn,
  SCHEME,
  START_MS,
  STREAM,
} from './findings.js';
import { scratchStore } from './support.js';

const ids = (store, filter) => [...iterateEvents(store, filter)].map((event) => event.id);

describe('recording findings', () => {
  it('keeps an event with its hits, curves and settings', async () => {
    const store = scratchStore();
    await fill(store, findings(0, 5, [eventAt(2)]), { settings: { method: 'fmf' } });
    expect(eventRecord(store, 'event-2')).toMatchObject({
      event: derivedAt(2),
      hits: [hitAt(2)],
      curves: CURVES,
      search: { settings: { method: 'fmf' } },
    });
    expect([...liveTime(store)]).toMatchObject([
      { from_ms: START_MS, to_ms: START_MS + 5000, threshold: 5.5, scheme: SCHEME, ...RADAR },
    ]);
  });

  it('holds each second and each event once, however parts overlap', async () => {
    const events = [eventAt(3), eventAt(299), eventAt(301)];
    const part = fc.tuple(fc.nat(320), fc.nat(320), fc.constantFrom(1, 1.5));
    await fc.assert(
      fc.asyncProperty(fc.array(part, { minLength: 1, maxLength: 5 }), async (parts) => {
        const store = scratchStore();
        const seen = new Set();
        for (const [from, length, power_mw] of parts) {
          await fill(store, findings(from, from + length, events), { radarAt: () => ({ ...RADAR, power_mw }) });
          for (let s = from; s < from + length; s++) seen.add(s);
        }
        expect(liveS(store)).toBeCloseTo(0.9 * seen.size, 6);
        expect(countEvents(store)).toBe([3, 299, 301].filter((s) => seen.has(s)).length);
      }),
      { seed: 1, numRuns: 15 },
    );
  });

  it('writes only up to a checkpoint, with the resume point', async () => {
    const store = scratchStore();
    await fill(store, [...findings(0, 4), crossingOf(eventAt(4))], { job: 'replay' });
    expect([store.resumePoint('replay'), store.resumePoint('other'), countEvents(store)]).toEqual([4000, null, 0]);
  });

  it('commits for events, not for every checkpoint', async () => {
    const store = scratchStore();
    const recorder = recorderOn(store, { job: 'replay' });
    const committed = [];
    for (const finding of findings(0, 10, [eventAt(3)])) committed.push(...(await recorder.record(finding)));
    expect(committed).toEqual([derivedAt(3)]);
    expect(store.resumePoint('replay')).toBe(4000);
  });

  it("takes back the event if the caller's row fails, and stores both on the next try", async () => {
    const store = scratchStore({ parts: [{ name: 'outbox', migrations: ['CREATE TABLE outbox (id TEXT)'] }] });
    let full = true;
    const onStore = (event, { isNew }) => {
      if (isNew) store.sql('INSERT INTO outbox VALUES (?)').run(event.id);
      if (full) throw new Error('disk full');
    };
    const recorder = recorderOn(store, { onStore });
    await recorder.record(crossingOf(eventAt(0)));
    await expect(recorder.record({ type: 'checkpoint', sample: 1000 })).rejects.toThrow('disk full');
    expect(countEvents(store)).toBe(0);
    full = false;
    await recorder.record({ type: 'checkpoint', sample: 2000 });
    await fill(store, findings(0, 2, [eventAt(0)]), { onStore });
    expect(store.sql('SELECT id FROM outbox').all()).toEqual([{ id: 'event-0' }]);
  });

  it('keeps what a search first measured, and describes it by the latest word on the radar', async () => {
    const store = scratchStore();
    await fill(store, findings(0, 2, [eventAt(1)]));
    await fill(store, findings(0, 2, [eventAt(1, { ratio: 20 })]), { radarAt: () => ({ ...RADAR, tsys_k: 400 }) });
    const { rcs_min_cm2: rcsCm2, diameter_cm: diameterCm } = derivedAt(1);
    expect(eventRecord(store, 'event-1').event).toMatchObject({
      ratio: 12,
      rcs_min_cm2: expect.closeTo(4 * rcsCm2, 4),
    });
    expect(ids(store, { min: { diameter_cm: 1.2 * diameterCm } })).toEqual(['event-1']);
  });

  it('gives no size where the radar reports a power of 0', async () => {
    const store = scratchStore();
    const site = loadSite('tromso-uhf');
    await fill(store, findings(0, 2, [eventAt(1)]), { site, radarAt: () => ({ ...RADAR, power_mw: 0 }) });
    expect([...iterateEvents(store), ...liveTime(store)]).toMatchObject([
      { power_mw: null, rcs_min_cm2: null },
      { power_mw: null },
    ]);
  });

  it('joins an hour into twelve rows, and starts one where the pointing changes', async () => {
    const store = scratchStore();
    await fill(store, findings(0, 3600), {
      radarAt: (sample) => ({ ...RADAR, elevation_deg: sample < 100_000 ? 75 : 90 }),
    });
    const rows = [...liveTime(store)];
    expect(rows).toHaveLength(13);
    expect(rows[0].live_s).toBeCloseTo(90);
    expect(liveS(store, { fromMs: START_MS + 50_000, toMs: START_MS + 450_000 })).toBeCloseTo(360);
  });

  it('keeps a bounded sample of rejected hits for each reason', async () => {
    const store = scratchStore();
    const hits = [...Array.from({ length: 500 }, (_, i) => hitAt(i / 500, 'clutter')), hitAt(0.5, 'alias')];
    await fill(store, [{ type: 'rejected', hits }, ...findings(0, 1)]);
    const search = await fill(store, [{ type: 'rejected', hits: hits.toReversed() }, ...findings(0, 1)]);
    const reasons = rejectedHits(store, search.id).map((hit) => hit.rejection);
    expect(reasons).toEqual([...Array(100).fill('clutter'), 'alias']);
  });
});

describe('several searches of the same data', () => {
  it('keeps all results, and counts each moment for the search that had it last', async () => {
    const store = scratchStore();
    await fill(store, findings(0, 100, [eventAt(10), eventAt(60)]));
    const again = [eventAt(10, { id: 'fmf-10' })];
    const { settingsId } = await fill(store, findings(0, 50, again), { settings: { method: 'fmf' } });
    expect(countEvents(store)).toBe(3);
    expect(ids(store, { counted: true })).toEqual(['fmf-10', 'event-60']);
    expect(liveS(store)).toBeCloseTo(90);
    await fill(store, findings(0, 100, [eventAt(10), eventAt(60)]));
    expect(ids(store, { counted: true })).toEqual(['event-10', 'event-60']);
    expect(liveS(store)).toBeCloseTo(90);
    expect(ids(store, { counted: true, settingsId })).toEqual(['fmf-10']);
    expect(liveS(store, { settingsId })).toBeCloseTo(45);
  });

  it('still counts meteors after a search that did not look for them', async () => {
    const store = scratchStore();
    await fill(store, findings(0, 10, [eventAt(1), eventAt(2, { kind: 'meteor' })]), { settings: { meteors: true } });
    await fill(store, findings(0, 20, [eventAt(1, { id: 'again' })]));
    expect(ids(store, { counted: true })).toEqual(['again', 'event-2']);
    expect(liveS(store, { kind: 'meteor' })).toBeCloseTo(9);
    expect(liveS(store)).toBeCloseTo(18);
  });

  it.each([
    ['has grown', { stream: { ...STREAM, info: { ...INFO, lengthSamples: 20_000 } } }],
    ['is read mirrored', { reading: { mirrored: true } }],
  ])('counts a crossing once when it measures otherwise because the recording %s', async (_, options) => {
    const store = scratchStore();
    await fill(store, findings(0, 10, [eventAt(9)]), {
      stream: { ...STREAM, info: { ...INFO, lengthSamples: 10_000 } },
    });
    await fill(store, findings(0, 20, [eventAt(9, { id: 'whole' })]), options);
    expect(ids(store, { counted: true })).toEqual(['whole']);
    expect(liveS(store)).toBeCloseTo(18);
  });

  const later = { ...INFO, startUtcNs: INFO.startUtcNs + 5_000_000_000n };
  it.each([
    ['a part of the same recording', {}, { info: later }, 9],
    ['other samples with the same start', {}, {}, 13.5],
    ['another unit', { unit: 'a' }, { info: later, unit: 'b' }, 13.5],
    [
      'a unit whose clock stepped back',
      { unit: 'a', origin: 'live' },
      { info: later, unit: 'a', origin: 'live' },
      13.5,
    ],
    ["a unit's own recording", { unit: 'a', origin: 'live' }, {}, 9],
    ['an archived event', {}, { info: later, origin: 'archive' }, 9],
  ])('reckons live time with %s', async (_, first, second, expectedS) => {
    const store = scratchStore();
    await fill(store, findings(0, 10), { stream: { ...STREAM, ...first } });
    await fill(store, findings(0, 5), { stream: { ...STREAM, key: 'second', ...second } });
    expect(liveS(store)).toBeCloseTo(expectedS);
  });
});
