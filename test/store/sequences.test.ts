// Random histories of units, scans, corrections, merges and collections, held against a plain model of what was searched.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { loadSite } from '../../host/config/presets.js';
import { searchSettings } from '../../host/detect/settings.js';
import { carriedLog } from '../../host/store/carried-log.js';
import { eventKey } from '../../host/store/event-keys.js';
import { FLEET_PART } from '../../host/store/fleet.js';
import { liveTime } from '../../host/store/live-time.js';
import { mergeStore } from '../../host/store/merge.js';
import { iterateEvents } from '../../host/store/query.js';
import { reprocess, select } from '../../host/store/reprocess.js';
import { ScanJob } from '../../host/store/scan-job.js';
import { listSearches, searchName } from '../../host/store/searches.js';
import { Store } from '../../host/store/store.js';
import { openUnitStore } from '../../host/store/unit/tables.js';
import { SILENT_WITNESS } from '../../host/radar/log-keeper.js';
import { puller } from '../support/fleet.js';
import { fill, findings, INFO, liveS, measurementAt, RATE_HZ, START_MS } from './findings.js';

const LENGTH_S = 40;
const CROSSINGS_S = Array.from({ length: 13 }, (_, n) => 3 * n + 1.5);
const SITE = { ...loadSite('tromso-uhf'), fixed: true };
const STORES = ['a', 'b', 'scans', 'collector'];

/** Each crossing has a range of its own. Each search measures it a little differently, and other settings give another id. */
const eventsOf = (method, ratio, lateS = 0) =>
  CROSSINGS_S.map((s) => ({ ...measurementAt(s, { id: `${method}-${s}-${lateS}`, range_km: 500 + s, ratio }), lateS }));

const liveStreamOf = (unit) => ({ key: `stream-${unit}`, info: INFO, origin: 'live', unit });

class World {
  stores = Object.fromEntries(
    STORES.map((name) => [name, name === 'collector' ? new Store(null, { parts: [FLEET_PART] }) : openUnitStore(null)]),
  );
  pulls = { a: puller(this.stores.collector, 'a'), b: puller(this.stores.collector, 'b') };
  reachedS = { a: 0, b: 0 };
  searchedS = new Set();
  measured = new Map();

  /** A unit goes on, as after a reload with other settings or another site. */
  async observe({ unit, lengthS, method, gain_db, power_mw }) {
    const [fromS, toS] = [this.reachedS[unit], Math.min(LENGTH_S, this.reachedS[unit] + lengthS)];
    await fill(this.stores[unit], findings(fromS, toS, eventsOf(method, 12)), {
      stream: liveStreamOf(unit),
      settings: { method },
      site: { ...SITE, gain_db },
      witness: () => ({ sayings: [{ source: 'reported', said: { power_mw } }], untilSample: Infinity }),
    });
    this.reachedS[unit] = toS;
    this.note(fromS, toS);
  }

  /** Of unit a's recording as far as it has grown, perhaps with another start than its own. */
  async scan({ into, fromS, lengthS, method, given, lateS }) {
    const toS = Math.min(this.reachedS.a, fromS + lengthS);
    if (fromS >= toS) return;
    const startUtcNs = INFO.startUtcNs + BigInt(lateS * 1e9);
    const info = { ...INFO, startUtcNs, lengthSamples: this.reachedS.a * RATE_HZ };
    const carried = carriedLog({ stream: liveStreamOf('a'), site: SITE }, 0, []);
    const setup = { settings: searchSettings({ method }), site: SITE, startGiven: lateS !== 0, given, carried };
    const job = new ScanJob(this.stores[into], {
      stream: { key: `file-${lateS}`, info, origin: 'recording', unit: null },
      setup: { ...setup, recorded: SILENT_WITNESS, simulated: false, catalogue: null, archivedId: null },
      part: { fromSample: fromS * RATE_HZ, toSample: toS * RATE_HZ },
      probes: [],
      rescan: true,
    });
    for (const finding of findings(fromS, toS, eventsOf(method, 10 + this.reachedS.a / 10, lateS))) {
      const measurement = finding.crossing?.measurement;
      if (measurement) measurement.time = measurementAt(finding.crossing.sample / RATE_HZ + lateS).time;
      await job.record(finding);
    }
    Array.from(job.finish());
  }

  correct({ within, said, fromS, lengthS }) {
    const timed = said.clock_offset_s === undefined;
    const selection = timed
      ? { fromMs: START_MS + 1000 * fromS, toMs: START_MS + 1000 * (fromS + lengthS) }
      : { toMs: 4e12 };
    reprocess(this.stores[within], select(this.stores[within], selection), said, {
      selection,
      catalogue: null,
      shared: false,
    });
  }

  merge({ from, into }) {
    if (from !== into) mergeStore(this.stores[from], this.stores[into]);
  }

  collect({ unit, pages }) {
    this.pulls[unit](this.stores[unit], pages);
  }

  note(fromS, toS) {
    for (let s = fromS; s < toS; s++) this.searchedS.add(s);
  }

  /** No measurement that any store has ever held is changed or gone. */
  checkMeasurements() {
    const now = new Map();
    for (const [name, store] of Object.entries(this.stores)) {
      const searches = new Map(listSearches(store).map((search) => [search.id, searchName(search)]));
      for (const row of store.sql('SELECT * FROM measurements').all())
        now.set(`${name} ${searches.get(row.search_id)} ${row.id}`, row.json);
    }
    for (const [key, json] of this.measured) expect(now.get(key), key).toBe(json);
    this.measured = now;
  }
}

const span = { fromS: fc.nat(LENGTH_S - 1), lengthS: fc.integer({ min: 1, max: LENGTH_S }) };
const [method, store] = [fc.constantFrom('refined', 'fmf'), fc.constantFrom(...STORES)];
const step = (what, fields) => fc.record({ what: fc.constant(what), ...fields });

/** A second unit shares crossings with the first only while both clocks are right. */
function stepsOf(units) {
  const unit = fc.constantFrom(...units);
  const alone = units.length === 1;
  const corrections = [
    { power_mw: 0.8 },
    { power_mw: 2 },
    { elevation_deg: 45 },
    { tec_tecu: 20 },
    ...(alone ? [{ clock_offset_s: -7 }] : []),
  ];
  const observe = step('observe', {
    unit,
    lengthS: span.lengthS,
    method,
    gain_db: fc.constantFrom(48, 45),
    power_mw: fc.constantFrom(1, 1.2),
  });
  const scan = step('scan', {
    ...span,
    method,
    into: fc.constantFrom('a', 'scans'),
    given: fc.constantFrom({}, { power_mw: 0.5 }),
    lateS: fc.constantFrom(0, 0, alone ? 3600 : 0),
  });
  const others = [
    step('correct', { ...span, within: store, said: fc.constantFrom(...corrections) }),
    step('merge', { from: store, into: store }),
    step('collect', { unit, pages: fc.integer({ min: 1, max: 4 }) }),
  ];
  return fc.tuple(observe, fc.array(fc.oneof(observe, scan, scan, ...others), { minLength: 4, maxLength: 12 }));
}

function resultsIn(all) {
  const events = (filter) => [...iterateEvents(all, filter)].sort((a, b) => (eventKey(a) < eventKey(b) ? -1 : 1));
  const stretches = Array.from(liveTime(all), ({ search, live_s, ...row }) => ({
    ...row,
    live_s: live_s.toFixed(6),
    by: searchName(search),
  }));
  return {
    listed: events({}),
    counted: events({ counted: true }),
    stretches: stretches.sort((a, b) => a.from_ms - b.from_ms),
  };
}

it.each([[['a']], [['a', 'b']]])(
  'counts each second and each crossing once, in any history of the units %j',
  async (units) => {
    const orders = fc.shuffledSubarray([...STORES, ...STORES], { minLength: 8 });
    const property = fc.asyncProperty(stepsOf(units), orders, async ([first, rest], order) => {
      const world = new World();
      for (const one of [first, ...rest]) {
        await world[one.what](one);
        world.checkMeasurements();
      }
      const [all, other] = [STORES, order].map((names) => {
        const merged = new Store(null);
        for (const name of names) mergeStore(world.stores[name], merged);
        return merged;
      });
      const results = resultsIn(all);
      expect(resultsIn(other)).toEqual(results);
      const crossed = CROSSINGS_S.filter((s) => world.searchedS.has(Math.floor(s)));
      expect(results.counted.map(({ range_km }) => Math.round(2 * range_km) / 2 - 500).sort((a, b) => a - b)).toEqual(
        crossed,
      );
      expect(liveS(all)).toBeCloseTo(0.9 * world.searchedS.size, 3);
      expect(new Set(results.listed.map(eventKey)).size).toBe(results.listed.length);
      for (const unit of units) expect(liveS(all, { unit })).toBeCloseTo(0.9 * world.reachedS[unit], 3);
      expect(all.sql('SELECT count(*) AS n FROM counted_events').get().n).toBe(crossed.length);
      for (const one of [all, other, ...Object.values(world.stores)]) one.close();
    });
    await fc.assert(property, { seed: Number(process.env.SEED ?? 23), numRuns: Number(process.env.RUNS ?? 15) });
  },
);
