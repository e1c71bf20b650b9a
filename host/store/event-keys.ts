/*
 * An event's id follows from what was seen, so two units that see one crossing give it the same id, as do two searches
 * with the same settings. All are kept with that id. The first row is filed under it, and later ones under `ID@…`.
 */
import type { RadarEvent } from '../measure/types.js';
import { dopplerInclination } from '../radar/doppler-inclination.js';
import { beamOf } from '../radar/geodesy.js';
import { UNKNOWN_SITE, type Site } from '../radar/site.js';
import type { Queryable } from './queryable.js';

/** SQL for the unit of a row of `events`. */
export const UNIT_OF_ROW =
  '(SELECT unit FROM searches JOIN streams ON streams.id = stream_id WHERE searches.id = events.search_id)';

/** SQL for the site of an event that lacks a chosen inclination, as those of releases up to 0.2.0 do. */
export const SITE_OF_OLD_ROW = `iif(instr(json, '"inclination_deg"'), NULL,
  (SELECT site FROM searches WHERE searches.id = events.search_id))`;

export interface BodyRow {
  readonly json: string;
  readonly unit: string | null;
  readonly site?: string | null;
}

/** The events of earlier releases lack some of these. */
const LATER_FIELDS = Object.entries({
  doppler_spread_km_s: null,
  spin_period_s: null,
  tec_tecu: null,
  ionospheric_delay_m: null,
  rcs_cm2: null,
  rcs_error_db: null,
  beam_miss_deg: null,
  beam_nearest_s: null,
  beam_rate_deg_s: null,
  pointing_source: null,
  pointing_error_deg: null,
  power_error_db: null,
  clock_offset_s: 0,
  inclination_deg: null,
  inclination_error_deg: null,
});

/** The unit is taken from the stream, since the first release's events do not name it. */
export function eventOf({ json, unit, site }: BodyRow): RadarEvent {
  const event = JSON.parse(json) as Record<string, unknown>;
  for (const [key, value] of LATER_FIELDS) event[key] ??= value;
  const whole = Object.assign(event as unknown as RadarEvent, { unit });
  if (!site || !whole.inclinations_deg) return whole;
  const { azimuth_deg, elevation_deg } = whole;
  const beam = beamOf({ ...UNKNOWN_SITE, ...(JSON.parse(site) as Site), azimuth_deg, elevation_deg });
  const { inclination_deg, inclination_error_deg } = dopplerInclination(beam, whole);
  return Object.assign(whole, { inclination_deg, inclination_error_deg });
}

export function eventAtSeq(store: Queryable, seq: number): RadarEvent {
  const query = `SELECT json, ${UNIT_OF_ROW} AS unit, ${SITE_OF_OLD_ROW} AS site FROM events JOIN event_bodies USING (seq) WHERE seq = ?`;
  return eventOf(store.sql<BodyRow>(query).get(seq)!);
}

/** The event's time in milliseconds, with the microseconds that `Date` drops. */
export function timeMsOf(event: Pick<RadarEvent, 'time'>): number {
  return Date.parse(event.time) + Number(`0.${/\.\d{3}(\d+)/.exec(event.time)?.[1] ?? 0}`);
}

/** Names one event of a store, whatever other units have seen. */
export const eventKey = ({ id, unit }: Pick<RadarEvent, 'id' | 'unit'>): string => (unit ? `${id}@${unit}` : id);

interface Filed {
  readonly seq: number;
  readonly rowId: string;
  readonly unit: string | null;
  /** Whether another row is listed in its place. */
  readonly repeat: number;
}

/** In the order in which they came. */
export function rowsWithId(store: Queryable, id: string): Filed[] {
  return store
    .sql<Filed>(
      `SELECT seq, id AS rowId, ${UNIT_OF_ROW} AS unit, seq IN (SELECT seq FROM repeats) AS repeat FROM events
       WHERE id = @id OR (id >= @id || '@' AND id < @id || 'A') ORDER BY seq`,
    )
    .all({ id });
}

export function newRowId(store: Queryable, { id, unit }: Pick<RadarEvent, 'id' | 'unit'>, seq: number): string {
  const rows = rowsWithId(store, id);
  if (rows.length === 0) return id;
  const key = `${id}@${unit ?? ''}`;
  return rows.some((row) => row.unit === unit || row.rowId === key) ? `${key}#${seq}` : key;
}

/** One unit's rows for an event, the listed one first. An id alone means the first unit that had it. */
export function seqsOf(store: Queryable, key: string): number[] {
  const [id, given] = key.split(/@(.*)/s);
  const rows = rowsWithId(store, id);
  const unit = given ?? (rows.some((row) => row.unit === null) ? null : rows[0]?.unit);
  return rows
    .filter((row) => row.unit === unit)
    .sort((a, b) => a.repeat - b.repeat)
    .map((row) => row.seq);
}
