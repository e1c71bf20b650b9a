// Who counts, where a store holds several units, sites, simulations or searches.
import { describe, expect, it } from 'vitest';
import { loadSite } from '../../host/config/presets.js';
import { SILENT_WITNESS } from '../../host/radar/log-keeper.js';
import { mergeStore } from '../../host/store/merge.js';
import { iterateEvents } from '../../host/store/query.js';
import { reprocess, select } from '../../host/store/reprocess.js';
import { Store } from '../../host/store/store.js';
import { fill, findings, INFO, liveS, measurementAt, STREAM } from './findings.js';

const SITE = loadSite('tromso-uhf');
const counted = (store, filter) => [...iterateEvents(store, { ...filter, counted: true })];
const unitsIn = (store, filter?) => counted(store, filter).map(({ unit }) => unit);
const live = (unit, more = {}) => ({ ...STREAM, key: `of-${unit}`, origin: 'live', unit, ...more });
const EVENTS = [5, 15, 25].map((s) => measurementAt(s));

describe('two units', () => {
  it('on one radar count each crossing once, and each counts whole by itself', async () => {
    const store = new Store(null);
    await fill(store, findings(0, 30, EVENTS), { stream: live('b'), site: SITE });
    await fill(store, findings(0, 20, EVENTS), { stream: live('a'), site: SITE });
    expect([unitsIn(store), liveS(store)]).toEqual([['a', 'a', 'b'], expect.closeTo(27)]);
    expect([unitsIn(store, { unit: 'b' }), liveS(store, { unit: 'b' })]).toEqual([['b', 'b', 'b'], expect.closeTo(27)]);
    expect([...iterateEvents(store)]).toHaveLength(5);
  });

  it.each([
    ['two sites with one name', { ...SITE, latitude_deg: 67.86 }, {}],
    ['two antennas at one place', { ...SITE, name: 'tromso-other' }, {}],
    ['two simulators', SITE, { simulated: true }],
  ])('at %s both count', async (_, site, more) => {
    const store = new Store(null);
    await fill(store, findings(0, 30, EVENTS), { stream: live('a', more), site: SITE });
    await fill(store, findings(0, 30, EVENTS), { stream: live('b', more), site });
    expect([counted(store).length, liveS(store)]).toEqual([6, expect.closeTo(54)]);
  });
});

it('does not let the scans of two sites with one name cancel each other', async () => {
  const store = new Store(null);
  const later = { ...STREAM, key: 'other', info: { ...INFO, startUtcNs: INFO.startUtcNs + 1000n } };
  await fill(store, findings(0, 30, EVENTS), { site: SITE });
  await fill(store, findings(0, 30, EVENTS), { site: { ...SITE, longitude_deg: 20.4 }, stream: later });
  expect([counted(store).length, liveS(store)]).toEqual([6, expect.closeTo(54)]);
});

it('counts simulated events only while the store has nothing real', async () => {
  const store = new Store(null);
  await fill(store, findings(0, 30, EVENTS), { stream: live('demo', { simulated: true }) });
  expect(unitsIn(store)).toEqual(['demo', 'demo', 'demo']);
  await fill(store, findings(0, 10, EVENTS), { stream: live('real') });
  expect([unitsIn(store), liveS(store)]).toEqual([['real'], expect.closeTo(9)]);
  expect(store.sql('SELECT * FROM counted_events').all()).toHaveLength(1);
  expect(unitsIn(store, { unit: 'demo' })).toHaveLength(3);
});

it('gives one set of settings its own events and each second once, though the recording grew and was scanned again', async () => {
  const store = new Store(null);
  const grown = (lengthS) => ({ stream: { ...STREAM, info: { ...INFO, lengthSamples: 1000 * lengthS } } });
  const { settingsId } = await fill(store, findings(0, 20, EVENTS), grown(20));
  await fill(store, findings(0, 30, EVENTS), grown(30));
  // The pointing is no part of an event's id.
  await fill(store, findings(0, 30, EVENTS), { ...grown(30), settings: { elevation_deg: 60 } });
  expect([counted(store, { settingsId }).length, liveS(store, { settingsId })]).toEqual([3, expect.closeTo(27)]);
  expect([[...iterateEvents(store, { settingsId })].length, [...iterateEvents(store)].length]).toEqual([3, 3]);
});

it("leaves a stream's past to the site that it was searched at", async () => {
  const store = new Store(null);
  const options = { stream: live('a'), witness: SILENT_WITNESS };
  await fill(store, findings(0, 10, EVENTS), { ...options, site: SITE });
  await fill(store, findings(10, 30, EVENTS), { ...options, site: loadSite('svalbard-42m') });
  reprocess(store, select(store, {}), {}, { selection: {}, catalogue: null, shared: false });
  expect(counted(store).map(({ site }) => site)).toEqual(['tromso-uhf', 'svalbard-42m', 'svalbard-42m']);
});

it('keeps a corrected power when the merge is repeated', async () => {
  const [unit, all] = [new Store(null), new Store(null)];
  await fill(unit, findings(0, 30, EVENTS), { stream: live('a'), site: SITE });
  mergeStore(unit, all);
  reprocess(all, select(all, {}), { power_mw: 0.75 }, { selection: {}, catalogue: null, shared: false });
  mergeStore(unit, all);
  const [[before], [after]] = [counted(unit), counted(all)];
  expect([after.power_mw, after.rcs_min_cm2 / before.rcs_min_cm2]).toEqual([0.75, expect.closeTo(2, 3)]);
});
