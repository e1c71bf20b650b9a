// An event that several searches of a unit's samples found under one id is listed once: as the one that counts.
import { rowsWithId } from '../event-keys.js';
import type { Queryable } from '../queryable.js';
import { searchById, searchName } from '../searches.js';

export function markRepeats(store: Queryable, ids: Iterable<string>): void {
  const standing = store.sql<{ search_id: number; found_ms: number; superseded: number }>(
    `SELECT events.search_id, found_ms, EXISTS (SELECT 1 FROM superseded_in_unit AS s
       WHERE s.search_id = events.search_id AND s.kind = events.kind AND from_ms <= time_ms AND to_ms > time_ms) AS superseded
     FROM events JOIN measurements USING (seq) WHERE seq = ?`,
  );
  for (const id of ids) {
    const rows = rowsWithId(store, id)
      .map(({ seq, unit }) => {
        const { search_id, found_ms, superseded } = standing.get(seq)!;
        const search = searchById(store, search_id);
        const rank = search.stream.origin === 'archive' ? 2 : superseded;
        return { seq, unit, rank, found_ms, name: searchName(search) };
      })
      .sort((a, b) => a.rank - b.rank || b.found_ms - a.found_ms || (a.name < b.name ? 1 : -1));
    rows.forEach(({ seq, unit, rank }, place) => {
      store.sql('DELETE FROM repeats WHERE seq = ?').run(seq);
      for (const better of rank > 0 ? rows.slice(0, place) : [])
        if (better.unit === unit) store.sql('INSERT INTO repeats VALUES (?, ?)').run(seq, better.seq);
    });
  }
}
