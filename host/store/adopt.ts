/*
 * Works the facts back out of results that have none. Releases up to 0.2.0 stored only results, so this is part of a
 * released migration. Salvage uses it too, for facts whose page is lost. The results themselves stay as they are.
 */
import type { RadarEvent } from '../measure/types.js';
import type { NamedObject } from '../pipeline/describe.js';
import { ionosphericDelay } from '../radar/ionosphere.js';
import type { Said, SampleSpan } from '../radar/log.js';
import { overrideSite, type Site, UNKNOWN_SITE } from '../radar/site.js';
import { formatUtc, parseFormattedUtc } from '../base/utc.js';
import { isBare } from './bare.js';
import type { Span } from './derived/superseded.js';
import type { Queryable } from './queryable.js';
import { listSearches, type Search, utcMsAt } from './searches.js';

/** Times of entry: after what a recording says of itself, and before anything that was really dated. */
const ENTERED_MS = { stretch: 1, event: 2 };
/** Those of stretches only say which search counted: a step for each kind of event that it counted for. */
const COUNTED_STEP_MS = 1e7;
/** Those releases' usual error of an orbit, and an age beyond any that names an event now. */
const [ORBIT_DOUBT_M, AGE_DAYS] = [200, 99];

const DERIVED_KEYS = `unit rcs_min_cm2 diameter_cm diameter_sem_cm altitude_km inclinations_deg site azimuth_deg
  elevation_deg power_mw tsys_k gain_db tec_tecu ionospheric_delay_m norad_id object_name range_residual_km
  doppler_residual_km_s beam_offset_deg rcs_cm2 rcs_error_db beam_miss_deg beam_nearest_s beam_rate_deg_s
  pointing_source pointing_error_deg power_error_db clock_offset_s`.split(/\s+/);
const DERIVED_FLAGS = ['slewing', 'stale-radar', 'pointing-contradicted'];

type Values = Pick<Site, 'azimuth_deg' | 'elevation_deg' | 'power_mw' | 'tsys_k'>;
type CoverageRow = Values &
  Span &
  SampleSpan & { readonly live_s: number; readonly slewing: number; readonly stale: number };

/** What differs from the base. A pointing is one value. */
function differences(values: Said, base: Said): Said {
  const differs = (key: keyof Said): boolean => (values[key] ?? null) !== (base[key] ?? null);
  const pointed = differs('azimuth_deg') || differs('elevation_deg');
  return Object.fromEntries(
    Object.entries(values).filter(([key]) => (key.endsWith('_deg') ? pointed : differs(key as keyof Said))),
  );
}

function saidIn(search: Search, row: CoverageRow): Said {
  const { azimuth_deg, elevation_deg, power_mw, tsys_k, slewing, stale } = row;
  const clock_offset_s = Math.round(row.from_ms - utcMsAt(search.stream.info, row.from_sample)) / 1000 + 0;
  return { azimuth_deg, elevation_deg, power_mw, tsys_k, slewing: slewing === 1, stale: stale === 1, clock_offset_s };
}

const usualOf = ({ site }: Search): Said => ({ ...site, slewing: false, stale: false, clock_offset_s: 0 });

/** Whatever differs from the site's usual values came from the radar or the user. Which of the two is not known. */
function enter(
  store: Queryable,
  search: Search,
  { from_sample, to_sample }: SampleSpan,
  enteredMs: number,
  said: Said,
): void {
  if (Object.keys(said).length === 0) return;
  store
    .sql("INSERT OR IGNORE INTO radar_log VALUES (NULL, ?, ?, ?, ?, 'reported', ?)")
    .run(search.id, from_sample, to_sample, enteredMs, JSON.stringify(said));
}

/** Rows are cut where a later search took over, and so each part either counted or did not. */
function adoptStretch(store: Queryable, search: Search, row: CoverageRow): void {
  const holes = store
    .sql<Span & { kind: string }>('SELECT * FROM superseded WHERE search_id = ? AND from_ms < ? AND to_ms > ?')
    .all(search.id, row.to_ms, row.from_ms);
  const samples = row.to_sample - row.from_sample;
  const perMs = samples / (row.to_ms - row.from_ms);
  const cuts = holes
    .flatMap((hole) => [hole.from_ms, hole.to_ms].map((ms) => row.from_sample + Math.round((ms - row.from_ms) * perMs)))
    .filter((sample) => sample > row.from_sample && sample < row.to_sample);
  const edges = [...new Set([row.from_sample, ...cuts, row.to_sample])].sort((a, b) => a - b);
  const msAt = (sample: number): number => row.from_ms + (sample - row.from_sample) / perMs;
  edges.slice(1).forEach((to_sample, n) => {
    const from_sample = edges[n];
    const middleMs = msAt((from_sample + to_sample) / 2);
    const counts = (kind: string): number =>
      Number(!holes.some((hole) => hole.kind === kind && hole.from_ms <= middleMs && hole.to_ms > middleMs));
    const searched_ms =
      COUNTED_STEP_MS * (2 * counts('debris') || counts('meteor') * +search.settings.meteors) + search.id;
    const part = {
      ...row,
      from_sample,
      to_sample,
      searched_ms,
      live_s: row.live_s * ((to_sample - from_sample) / samples),
    };
    store
      .sql(
        `INSERT INTO stretches VALUES (@search_id, @from_sample, @to_sample, @searched_ms, @state, @live_s, @threshold,
           @shed_step, @scheme_id, @noise_db, @tx_to_noise_db)`,
      )
      .run(part);
    if (cuts.length === 0) return;
    store
      .sql(
        `INSERT OR REPLACE INTO coverage VALUES (@search_id, @from_sample, @to_sample, @from_ms, @to_ms, @state, @live_s,
           @threshold, @shed_step, @scheme_id, @noise_db, @tx_to_noise_db, @azimuth_deg, @elevation_deg, @power_mw, @tsys_k,
           @slewing, @stale)`,
      )
      .run({ ...part, from_ms: msAt(from_sample), to_ms: to_sample === row.to_sample ? row.to_ms : msAt(to_sample) });
  });
}

function adoptCoverage(store: Queryable, search: Search, withLog: boolean): void {
  const batch = store.sql<CoverageRow & { held: number }>(
    `SELECT *, coalesce((SELECT to_sample > c.from_sample FROM stretches WHERE search_id = c.search_id
       AND from_sample < c.to_sample ORDER BY from_sample DESC LIMIT 1), FALSE) AS held
     FROM coverage AS c WHERE search_id = ? AND from_sample >= ? ORDER BY from_sample LIMIT 1000`,
  );
  for (
    let rows = batch.all(search.id, -Infinity);
    rows.length > 0;
    rows = batch.all(search.id, rows.at(-1)!.to_sample)
  ) {
    for (const row of rows) {
      if (!row.held) adoptStretch(store, search, row);
      if (withLog) enter(store, search, row, ENTERED_MS.stretch, differences(saidIn(search, row), usualOf(search)));
    }
  }
}

/** Puts back the ionosphere's delay and the clock's offset, and takes out the errors that are not the measurement's. */
function measurementIn(event: RadarEvent): object {
  const {
    range_km: rangeKm,
    range_error_km: errorKm,
    strength_error_db: errorDb,
    power_error_db: powerErrorDb,
  } = event;
  const site = { tec_tecu: event.tec_tecu ?? null, elevation_deg: event.elevation_deg };
  const { delayM, doubtM } = ionosphericDelay(
    site,
    1000 * rangeKm + (event.ionospheric_delay_m ?? 0),
    event.wavelength_m,
  );
  const less = (whole: number, part: number): number => Math.sqrt(Math.max(whole ** 2 - part ** 2, (whole / 10) ** 2));
  const offsetNs = 1000n * BigInt(Math.round(1e6 * (event.clock_offset_s ?? 0)));
  const measurement: Record<string, unknown> = {
    ...event,
    time: formatUtc(parseFormattedUtc(event.time) - offsetNs),
    range_km: rangeKm + (delayM ?? 0) / 1000,
    // The first release's errors leave the ionosphere out.
    range_error_km: errorKm && 'tec_tecu' in event ? less(errorKm, doubtM / 1000) : errorKm,
    strength_error_db: errorDb && powerErrorDb ? less(errorDb, powerErrorDb) : errorDb,
    flags: event.flags.filter((flag) => !DERIVED_FLAGS.includes(flag)),
  };
  return Object.fromEntries(Object.entries(measurement).filter(([key]) => !DERIVED_KEYS.includes(key)));
}

function objectIn(event: RadarEvent): NamedObject {
  const {
    azimuth_deg,
    elevation_deg,
    beam_miss_deg: missDeg,
    beam_nearest_s: nearestS,
    beam_rate_deg_s: rateDegS,
  } = event;
  const path = typeof missDeg === 'number' ? { missDeg, nearestS: nearestS!, rateDegS: rateDegS! } : null;
  return {
    noradId: event.norad_id!,
    name: event.object_name,
    rangeResidualKm: event.range_residual_km ?? 0,
    dopplerResidualKmS: event.doppler_residual_km_s ?? 0,
    orbitDoubtDeg: ((ORBIT_DOUBT_M / (1000 * event.range_km)) * 180) / Math.PI,
    ageDays: AGE_DAYS,
    placed: { azimuth_deg, elevation_deg, beamOffsetDeg: event.beam_offset_deg, path },
  };
}

/** An event knows its own moment better than the stretch around it does. */
function enterEvent(store: Queryable, search: Search, event: RadarEvent, sample: number): void {
  const around = store
    .sql<CoverageRow>(
      'SELECT * FROM coverage WHERE search_id = ? AND from_sample <= ? ORDER BY from_sample DESC LIMIT 1',
    )
    .get(search.id, sample);
  const base = { ...usualOf(search), ...(around && around.to_sample > sample && saidIn(search, around)) };
  const {
    site: name,
    gain_db,
    azimuth_deg,
    elevation_deg,
    power_mw,
    tsys_k,
    tec_tecu = null,
    clock_offset_s = 0,
    flags,
  } = event;
  const values = { name, gain_db, azimuth_deg, elevation_deg, power_mw, tsys_k, tec_tecu, clock_offset_s };
  const said = differences(
    { ...values, slewing: flags.includes('slewing'), stale: flags.includes('stale-radar') },
    base,
  );
  enter(store, search, { from_sample: Math.floor(sample), to_sample: Math.floor(sample) + 1 }, ENTERED_MS.event, said);
}

function adoptEvents(store: Queryable, searches: ReadonlyMap<number, Search>, withLog: boolean): void {
  const batch = store.sql<{ seq: number; search_id: number; json: string; sample: number | null; held: number }>(
    `SELECT seq, events.search_id, event_bodies.json, coalesce(measurements.sample, event_details.sample) AS sample,
       measurements.seq NOT NULL AS held
     FROM events JOIN event_bodies USING (seq) LEFT JOIN event_details USING (seq) LEFT JOIN measurements USING (seq)
     WHERE seq > ? ORDER BY seq LIMIT 1000`,
  );
  for (let rows = batch.all(0); rows.length > 0; rows = batch.all(rows.at(-1)!.seq)) {
    for (const { seq, search_id: searchId, json, sample: known, held } of rows) {
      const search = searches.get(searchId)!;
      const event = JSON.parse(json) as RadarEvent;
      const { startUtcNs, sampleRateHz } = search.stream.info;
      const sinceStartS = Number(parseFormattedUtc(event.time) - startUtcNs) / 1e9 - (event.clock_offset_s ?? 0);
      const sample = isBare(search) || known === null ? sinceStartS * sampleRateHz : known;
      if (!held) {
        const measurement = isBare(search) ? json : JSON.stringify(measurementIn(event));
        store
          .sql('INSERT OR IGNORE INTO measurements VALUES (?, ?, ?, ?, 0, ?)')
          .run(seq, searchId, event.id, sample, measurement);
      }
      if (isBare(search)) continue;
      if (withLog) enterEvent(store, search, event, sample);
      if (event.norad_id === null) continue;
      store
        .sql('INSERT OR IGNORE INTO names VALUES (NULL, ?, ?, 0, ?)')
        .run(searchId, event.id, JSON.stringify(objectIn(event)));
    }
  }
}

/** Without `withLog`, the radar's log is taken to be whole. */
export function adoptRows(store: Queryable, withLog = true): void {
  const searches = listSearches(store).map((search) => ({
    ...search,
    site: overrideSite(UNKNOWN_SITE, search.site ?? {}),
  }));
  for (const search of searches) adoptCoverage(store, search, withLog);
  adoptEvents(store, new Map(searches.map((search) => [search.id, search])), withLog);
}
