// What a catalogue said of an event. It is kept, since neither a collector nor a later correction has that catalogue.
import type { NamedObject } from '../../pipeline/describe.js';
import type { Changes } from '../changes.js';
import type { Kin } from '../kin.js';
import type { Search } from '../searches.js';
import type { Store } from '../store.js';

export interface Naming {
  readonly event_id: string;
  readonly entered_ms: number;
  readonly object: NamedObject;
}

type Row = Omit<Naming, 'object'> & { readonly json: string };

/** The later entry wins. */
export function putName(edit: Changes, search: Search, { event_id, entered_ms, object }: Naming): void {
  const { changes } = edit.store
    .sql(
      `INSERT INTO names VALUES (NULL, @searchId, @event_id, @entered_ms, @json)
       ON CONFLICT DO UPDATE SET entered_ms = @entered_ms, json = @json WHERE (@entered_ms, @json) > (entered_ms, json)`,
    )
    .run({ searchId: search.id, event_id, entered_ms, json: JSON.stringify(object) });
  if (changes === 0) return;
  edit.entered(entered_ms);
  const found = edit.store.sql<{ sample: number }>('SELECT sample FROM measurements WHERE id = ? AND search_id = ?');
  for (const kin of edit.kinOf(search))
    for (const { sample } of found.all(event_id, kin.search.id)) edit.eventChanged(kin.search, sample);
}

export function namingAt(store: Store, id: number): Naming | null {
  const row = store.sql<Row>('SELECT event_id, entered_ms, json FROM names WHERE id = ?').get(id);
  return row
    ? { event_id: row.event_id, entered_ms: row.entered_ms, object: JSON.parse(row.json) as NamedObject }
    : null;
}

/** An event that is found again in the same samples keeps its name. */
export function nameOf(store: Store, search: Search, kin: readonly Kin[], eventId: string): NamedObject | null {
  const bears = (id: number): boolean =>
    id === search.id || kin.some((one) => one.search.id === id && one.search.stream.origin !== 'archive');
  const row = store
    .sql<{ search_id: number; json: string }>(
      'SELECT search_id, json FROM names WHERE event_id = ? ORDER BY entered_ms DESC, json DESC',
    )
    .all(eventId)
    .find(({ search_id }) => bears(search_id));
  return row ? (JSON.parse(row.json) as NamedObject) : null;
}
