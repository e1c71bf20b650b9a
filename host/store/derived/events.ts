// `events` and `event_bodies`: each measurement, described by the radar's log and its name.
import type { Measurement, RadarEvent } from '../../measure/types.js';
import { deriveEvent } from '../../pipeline/describe.js';
import type { SampleSpan } from '../../radar/log.js';
import { isBare } from '../bare.js';
import { newRowId, timeMsOf } from '../event-keys.js';
import { measurementBatches, spanOfRows } from '../facts/events.js';
import { historyOf } from '../facts/log.js';
import { nameOf } from '../facts/names.js';
import type { Kin } from '../kin.js';
import type { Search } from '../searches.js';
import type { Store } from '../store.js';
import type { Span } from './superseded.js';

const SORT_INDEXES = `SELECT name, sql FROM sqlite_schema
  WHERE tbl_name = 'events' AND type = 'index' AND sql NOT NULL AND name NOT IN ('events_search', 'events_time_ms')`;

const COLUMNS = [
  'kind',
  'range_km',
  'doppler_km_s',
  'ratio',
  'duration_s',
  'altitude_km',
  'diameter_cm',
  'azimuth_deg',
  'elevation_deg',
  'norad_id',
  'object_name',
  'range_rate_km_s',
  'rcs_min_cm2',
  'diameter_sem_cm',
] as const;

const CHANGING = ['time_ms', 'flags', ...COLUMNS];
const UPSERT = `INSERT INTO events (seq, id, search_id, ${CHANGING}) VALUES (?, ?, ?, ${CHANGING.map(() => '?')})
       ON CONFLICT (seq) DO UPDATE SET ${CHANGING.map((column) => `${column} = excluded.${column}`)}
         WHERE (${CHANGING}) IS NOT (${CHANGING.map((column) => `excluded.${column}`)})`;

/** Writes an event's two rows. `rowId` counts only if they are new. */
export function putDerived(
  store: Store,
  search: Search,
  seq: number,
  rowId: string,
  event: RadarEvent,
  json = JSON.stringify(event),
): void {
  store
    .sql(UPSERT)
    .run(seq, rowId, search.id, timeMsOf(event), JSON.stringify(event.flags), ...COLUMNS.map((key) => event[key]));
  store.sql('INSERT INTO event_bodies VALUES (?, ?) ON CONFLICT DO UPDATE SET json = excluded.json').run(seq, json);
}

/**
 * Returns the spans of UTC that hold the events which are new or have moved, and where they were before. `sharedIds`
 * gets the ids that the store has more than once, from several searches or units.
 */
export function deriveEvents(
  store: Store,
  search: Search,
  kin: readonly Kin[],
  span: SampleSpan,
  sharedIds: Set<string>,
): Span[] {
  const stored = store.sql<{ id: string; time_ms: number; json: string | null }>(
    'SELECT id, time_ms, json FROM events LEFT JOIN event_bodies USING (seq) WHERE seq = ?',
  );
  const moved: Span[] = [];
  for (const rows of measurementBatches(store, search, span)) {
    const history = historyOf(store, search, kin, spanOfRows(rows));
    const [beforeMs, afterMs]: number[][] = [[], []];
    for (const { seq, id, sample, json: measured } of rows) {
      const measurement = JSON.parse(measured) as Measurement;
      const described = isBare(search)
        ? (measurement as RadarEvent)
        : deriveEvent(measurement, history.radarAt(sample), nameOf(store, search, kin, id));
      const event = Object.assign(described, { unit: search.stream.unit });
      const [old, json] = [stored.get(seq), JSON.stringify(event)];
      if (old?.json === json) continue;
      const rowId = old?.id ?? newRowId(store, event, seq);
      if (rowId !== id) sharedIds.add(id);
      putDerived(store, search, seq, rowId, event, json);
      if (old?.time_ms === timeMsOf(event)) continue;
      if (old) beforeMs.push(old.time_ms);
      afterMs.push(timeMsOf(event));
    }
    for (const timesMs of [beforeMs, afterMs].filter((times) => times.length > 0))
      moved.push({ from_ms: Math.min(...timesMs), to_ms: Math.max(...timesMs) });
  }
  return moved;
}

/** With more events than this to write, it may be quicker to sort their indexes anew than to keep them up. */
export const BULK_EVENTS = 20_000;

/** For work that changes most rows. It is one transaction, so no reader finds an index missing. */
export function withoutSortIndexes(store: Store, work: () => void): void {
  store.transaction(() => {
    const indexes = store.sql<{ name: string; sql: string }>(SORT_INDEXES).all();
    for (const { name } of indexes) store.db.exec(`DROP INDEX ${name}`);
    work();
    for (const { sql } of indexes) store.db.exec(sql);
  });
}
