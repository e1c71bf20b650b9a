/*
 * Every kind of fact that passes from one store to another. `merge` and the collector both go by this list, so a new
 * table needs only an entry here: a unit then numbers its rows, old and new, and both carry them.
 */
import { z } from 'zod';
import { logEntrySchema } from '../radar/log-schema.js';
import type { LogEntry } from '../radar/log.js';
import { type Measured, measuredAt, putMeasured } from './facts/events.js';
import { enter, entryAt } from './facts/log.js';
import { type Naming, namingAt, putName } from './facts/names.js';
import { type DatedStretch, putStretch, stretchesOf } from './facts/stretches.js';
import type { RecordKind } from './record-kind.js';
import { measuredSchema, namingSchema, rejectedSchema, stretchSchema } from './record-schemas.js';
import { putRejected, rejectedAt, type RejectedHit } from './rejected.js';
import type { StorePart } from './schema.js';
import type { Search } from './searches.js';
import { PROFILE_RECORDS, TRIAL_RECORDS } from './sensitivity-records.js';
import type { Store } from './store.js';

/** A search travels with each of its records. This carries one that has none. */
const searches: RecordKind<object> = {
  name: 'search',
  table: 'searches',
  columns: ['id', 'id'],
  schema: z.object({}),
  read: () => ({}),
  put: () => {},
};

const log: RecordKind<LogEntry> = {
  name: 'log',
  table: 'radar_log',
  columns: ['search_id', 'id'],
  schema: logEntrySchema,
  read: (store, _search, id) => entryAt(store, id),
  put: enter,
};

const names: RecordKind<Naming> = {
  name: 'name',
  table: 'names',
  columns: ['search_id', 'id'],
  schema: namingSchema,
  read: (store, _search, id) => namingAt(store, id),
  put: putName,
};

const stretches: RecordKind<DatedStretch> = {
  name: 'stretch',
  table: 'stretches',
  columns: ['search_id', 'from_sample'],
  schema: stretchSchema,
  read: (store, search, from_sample) =>
    stretchesOf(store, search, { from_sample, to_sample: Infinity }, 1).find(
      (row) => row.from_sample === from_sample,
    ) ?? null,
  put: putStretch,
};

export const EVENT_RECORDS: RecordKind<Measured> = {
  name: 'event',
  table: 'measurements',
  columns: ['search_id', 'seq'],
  schema: measuredSchema,
  read: (store, _search, seq) => measuredAt(store, seq),
  put: putMeasured,
};

const rejected: RecordKind<RejectedHit> = {
  name: 'rejected',
  table: 'rejected_hits',
  columns: ['search_id', 'id'],
  schema: rejectedSchema,
  read: (store, _search, id) => rejectedAt(store, id),
  put: ({ store }, search, hit) => putRejected(store, search.id, [hit]),
};

/** In this order, a merge describes each event only once. */
export const RECORD_KINDS: readonly RecordKind[] = [
  searches,
  log,
  names,
  stretches,
  EVENT_RECORDS,
  rejected,
  PROFILE_RECORDS,
  TRIAL_RECORDS,
];

/** What a store needs, besides the core, to take every kind. */
export const RECORD_PARTS: readonly StorePart[] = [...new Set(RECORD_KINDS.flatMap((kind) => kind.part ?? []))];

/** The keys of one search's records, in order. */
export function keysOf(store: Store, { table, part, columns }: RecordKind, search: Search): number[] {
  if (part && !store.holds(part)) return [];
  const [ofSearch, key] = columns;
  const query = `SELECT ${key} FROM ${table} WHERE ${ofSearch} = ? ORDER BY ${key}`;
  return store.db.prepare(query).pluck().all(search.id) as number[];
}
