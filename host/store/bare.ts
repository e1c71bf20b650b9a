/*
 * A bare event is kept as it was described, with no record of its search: salvage could not read that, or a collector
 * of release 0.2.0 had the event only as it was published. With no live time it would raise every rate, so like an
 * archive's it enters no statistics. If its whole record comes, that is listed in its place.
 */
import type { Queryable } from './queryable.js';
import type { Search } from './searches.js';

/** Begins the key of the stream that holds a unit's bare events. */
export const BARE_KEY = 'bare-';

export const isBare = ({ stream }: Pick<Search, 'stream'>): boolean => stream.key.startsWith(BARE_KEY);

export function countBareEvents(store: Queryable): number {
  const query = `SELECT count(*) AS n FROM events WHERE seq NOT IN (SELECT seq FROM repeats) AND search_id IN
    (SELECT searches.id FROM searches JOIN streams ON streams.id = stream_id WHERE key GLOB '${BARE_KEY}*')`;
  return store.sql<{ n: number }>(query).get()!.n;
}
