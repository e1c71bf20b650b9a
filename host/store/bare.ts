/*
 * A bare event is kept as it was described, with no record of its search: salvage could not read that, or a collector
 * of release 0.2.0 had the event only as it was published. With no live time it would raise every rate, so like an
 * archive's it enters no statistics. If its whole record comes, that is listed in its place.
 */
import { searchSettings } from '../detect/settings.js';
import type { Queryable } from './queryable.js';
import { digest, type Search } from './searches.js';

/** Begins the key of the stream that holds a unit's bare events. */
export const BARE_KEY = 'bare-';

export const isBare = ({ stream }: Pick<Search, 'stream'>): boolean => stream.key.startsWith(BARE_KEY);

/** It stands for no samples and no search, and `events --searches` leaves it out. */
export function bareSearch(unit: string | null): Omit<Search, 'id' | 'settingsId'> {
  const info = { name: 'bare events', sampleRateHz: 1, centreFrequencyHz: 0, startUtcNs: 0n, lengthSamples: null };
  const stream = { key: BARE_KEY + digest(unit), info, origin: 'archive', unit } as const;
  return { stream, settings: searchSettings(), software: '', site: null };
}

export function countBareEvents(store: Queryable): number {
  const query = `SELECT count(*) AS n FROM events WHERE seq NOT IN (SELECT seq FROM repeats) AND search_id IN
    (SELECT searches.id FROM searches JOIN streams ON streams.id = stream_id WHERE key GLOB '${BARE_KEY}*')`;
  return store.sql<{ n: number }>(query).get()!.n;
}
