import type { Hit, Scheme } from '../detect/types.js';
import type { EventCurves, RadarEvent } from '../measure/types.js';
import { eventAtSeq, eventKey, seqsOf } from './event-keys.js';
import { type RawFile, rawFileOf } from './raw-files.js';
import { type Search, searchById } from './searches.js';
import type { Store } from './store.js';

export interface EventRecord {
  readonly event: RadarEvent;
  /** Index, in its stream, of the event's time. */
  readonly sample: number;
  readonly hits: readonly Hit[];
  readonly curves: EventCurves;
  /** Null where none was kept, or the quota has taken it. */
  readonly raw: RawFile | null;
  readonly search: Search;
}

/** An event, by its key or its id, with its hits, curves and raw data, and the search that found it. */
export function eventRecord(store: Store, key: string): EventRecord | null {
  const [seq] = seqsOf(store, key);
  const row = store
    .sql<{ search_id: number; sample: number; hits: string; curves: string }>(
      'SELECT search_id, sample, hits, curves FROM events JOIN event_details USING (seq) WHERE seq = ?',
    )
    .get(seq ?? 0);
  if (!row) return null;
  const search = searchById(store, row.search_id);
  const { origin, key: id, unit } = search.stream;
  return {
    event: eventAtSeq(store, seq),
    sample: row.sample,
    hits: JSON.parse(row.hits) as Hit[],
    curves: JSON.parse(row.curves) as EventCurves,
    raw: rawFileOf(store, key) ?? (origin === 'archive' ? rawFileOf(store, eventKey({ id, unit })) : null),
    search,
  };
}

/** The threshold and the pulses with which an event's moment was searched, if that is known. */
export function searchedWith(
  store: Store,
  { search, sample }: EventRecord,
): { threshold: number | null; scheme: Scheme } | null {
  const row = store
    .sql<{ threshold: number | null; json: string }>(
      `SELECT threshold, json FROM (SELECT * FROM coverage WHERE search_id = @id AND from_sample <= @sample
         ORDER BY from_sample DESC LIMIT 2) JOIN schemes ON schemes.id = scheme_id WHERE to_sample >= @sample`,
    )
    .get({ id: search.id, sample });
  return row ? { threshold: row.threshold, scheme: JSON.parse(row.json) as Scheme } : null;
}
