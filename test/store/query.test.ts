import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { iterateEvents, pageEvents, SORT_KEYS } from '../../host/store/query.js';
import { crossingOf, eventAt, fillAsGiven, findings, START_MS } from './findings.js';
import { scratchStore } from './support.js';

const PLAIN = '20060301T000001-c5f8990e49';

async function storeOf(events) {
  const store = scratchStore();
  await fillAsGiven(store, [...events.map((event) => crossingOf(event)), ...findings(0, 1)]);
  return store;
}

const varied = (count) =>
  Array.from({ length: count }, (_, i) =>
    eventAt(Math.floor(i / 3), {
      id: `e${String(i).padStart(5, '0')}`,
      kind: i % 4 === 0 ? 'meteor' : 'debris',
      range_km: 300 + ((i * 37) % 101),
      ratio: 5 + ((i * 13) % 29),
      diameter_cm: i % 5 === 0 ? null : i % 11,
    }),
  );

describe('queries', () => {
  it('give the pages that filtering and sorting an array gives', async () => {
    const events = varied(8000);
    const store = await storeOf(events);
    const maybe = (values) => fc.option(values, { nil: undefined, freq: 2 });
    const query = fc.record({
      kind: maybe(fc.constantFrom('debris', 'meteor')),
      fromS: maybe(fc.nat(2700)),
      minDiameter: maybe(fc.nat(10)),
      sort: fc.constantFrom(...SORT_KEYS),
      descending: fc.boolean(),
      offset: fc.oneof(fc.nat(300), fc.nat(8000)),
    });
    fc.assert(
      fc.property(query, ({ kind, fromS, minDiameter, sort, descending, offset }) => {
        const fromMs = fromS === undefined ? undefined : START_MS + 1000 * fromS;
        const page = pageEvents(
          store,
          { kind, fromMs, min: { diameter_cm: minDiameter } },
          { sort, descending, offset, limit: 20 },
        );
        const valueOf = (event) => (sort === 'time' ? Date.parse(event.time) : (event[sort] ?? -1e9));
        const expected = events
          .filter((event) => event.kind === (kind ?? event.kind) && Date.parse(event.time) >= (fromMs ?? 0))
          .filter((event) => minDiameter === undefined || (event.diameter_cm ?? -1) >= minDiameter)
          .map(valueOf)
          .sort((a, b) => (descending ? b - a : a - b));
        expect(page.events.map(valueOf)).toEqual(expected.slice(offset, offset + 20));
        if (page.totalIsLowerBound) expect(page.total).toBeLessThanOrEqual(expected.length);
        else expect(page.total).toBe(expected.length);
      }),
      { seed: 2, numRuns: 60 },
    );
  });

  it('walk every event once, also where equal times straddle a batch', async () => {
    const events = varied(2500);
    const store = await storeOf(events.toReversed());
    expect([...iterateEvents(store)].map((event) => event.id)).toEqual(events.map((event) => event.id));
    expect([...iterateEvents(store, { fromMs: START_MS + 1000, toMs: START_MS + 2000 })]).toEqual(events.slice(3, 6));
  });

  it.each([
    ['envi', ['named']],
    ['27386', ['named']],
    ['20060301t000001-C', [PLAIN]],
    [PLAIN, [PLAIN]],
    ['20060', []],
    ['2006-03-01 00:01', ['named']],
    ['2006-03', [PLAIN, 'named']],
    ['2006-', [PLAIN, 'named']],
    ['%', []],
    ["' OR 1=1 --", []],
  ])('search for %s', async (text, ids) => {
    const store = await storeOf([
      eventAt(1, { id: PLAIN }),
      eventAt(70, { id: 'named', norad_id: 27386, object_name: 'ENVISAT' }),
    ]);
    expect(pageEvents(store, { text }, { limit: 10 }).events.map((event) => event.id)).toEqual(ids);
  });
});
