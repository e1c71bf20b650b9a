/* What a collector knows of its units, besides their results. Readers do without it where a store has none. */
import type { Cursor } from './journal.js';
import type { StorePart } from './schema.js';
import type { Store } from './store.js';

const ALARMS_PER_UNIT = 1000;

export const FLEET_PART: StorePart = {
  name: 'fleet',
  migrations: [
    `
CREATE TABLE fleet_collector (id INTEGER PRIMARY KEY CHECK (id = 1), json TEXT NOT NULL) STRICT;
CREATE TABLE fleet_units (unit TEXT PRIMARY KEY, json TEXT NOT NULL) STRICT;
CREATE TABLE fleet_alarms (
  unit TEXT NOT NULL,
  id TEXT NOT NULL,
  code TEXT NOT NULL,
  message TEXT NOT NULL,
  detail TEXT NOT NULL,
  since TEXT NOT NULL,
  cleared TEXT,
  UNIQUE (unit, id)
) STRICT;
CREATE INDEX fleet_alarms_since ON fleet_alarms (unit, since);
CREATE TABLE fleet_summaries (
  unit TEXT NOT NULL,
  start TEXT NOT NULL,
  live_s REAL NOT NULL,
  json TEXT NOT NULL,
  UNIQUE (unit, start)
) STRICT;
`,
    // A clock that steps back gives two summaries one start.
    `
CREATE TABLE fleet_summaries_by_id (
  unit TEXT NOT NULL,
  start TEXT NOT NULL,
  live_s REAL NOT NULL,
  json TEXT NOT NULL,
  id TEXT NOT NULL,
  UNIQUE (unit, id)
) STRICT;
INSERT OR REPLACE INTO fleet_summaries_by_id SELECT *, coalesce(json ->> 'id', start) FROM fleet_summaries;
DROP TABLE fleet_summaries;
ALTER TABLE fleet_summaries_by_id RENAME TO fleet_summaries;
`,
  ],
};

export interface CollectorState {
  readonly broker: string;
  readonly running: boolean;
  readonly connected: boolean;
  /** When this was true, by the collector's clock. */
  readonly time_ms: number;
  readonly silent_s: number;
  /** Messages that were refused and belong to no listed unit, since the collector started. */
  readonly refused: number;
  /** Why the store cannot be written; null if it can. */
  readonly failure: string | null;
}

export interface UnitState {
  readonly unit: string;
  status: 'online' | 'offline' | null;
  /** The last that it sent, as it sent it. */
  health: object | null;
  /** By the collector's clock. */
  heard_ms: number | null;
  /** Null until it has answered. */
  gives: 'records' | null;
  cursor: Cursor;
  /** The last of its numbers that is stored here, and the last that it has given out. */
  until: number;
  last: number;
  /** Why the last request failed; null if it did not. */
  problem: string | null;
  refused: number;
  refusal: string | null;
  /** The version that refused a record. A later one asks for everything again. */
  refused_by: string | null;
  events: number;
  last_event_ms: number | null;
  live_s: number;
}

export interface StoredAlarm {
  readonly unit: string;
  readonly id: string;
  readonly code: string;
  readonly message: string;
  readonly detail: string;
  readonly since: string;
  readonly cleared: string | null;
}

const parsed = <Value>(rows: readonly { json: string }[]): Value[] => rows.map((row) => JSON.parse(row.json) as Value);

/** Null for a store that no collector has written. */
export function collectorState(store: Store): CollectorState | null {
  if (!store.holds(FLEET_PART)) return null;
  return parsed<CollectorState>(store.sql<{ json: string }>('SELECT json FROM fleet_collector').all())[0] ?? null;
}

export function saveCollector(store: Store, state: CollectorState): void {
  store.sql('INSERT OR REPLACE INTO fleet_collector VALUES (1, ?)').run(JSON.stringify(state));
}

export function unitStates(store: Store): UnitState[] {
  return parsed(store.sql<{ json: string }>('SELECT json FROM fleet_units').all());
}

export function saveUnit(store: Store, state: UnitState): void {
  store.sql('INSERT OR REPLACE INTO fleet_units VALUES (?, ?)').run(state.unit, JSON.stringify(state));
}

/** Its results stay. */
export function unlistUnit(store: Store, unit: string): void {
  for (const table of ['fleet_units', 'fleet_alarms']) store.sql(`DELETE FROM ${table} WHERE unit = ?`).run(unit);
}

/** A raising and its clearing make one row, in whichever order and however often they come. */
export function putAlarm(store: Store, alarm: StoredAlarm): void {
  store
    .sql(
      `INSERT INTO fleet_alarms VALUES (@unit, @id, @code, @message, @detail, @since, @cleared)
       ON CONFLICT DO UPDATE SET cleared = @cleared, detail = @detail WHERE @cleared NOT NULL`,
    )
    .run(alarm);
  store
    .sql(
      `DELETE FROM fleet_alarms WHERE rowid IN
         (SELECT rowid FROM fleet_alarms WHERE unit = ? ORDER BY since DESC LIMIT -1 OFFSET ${ALARMS_PER_UNIT})`,
    )
    .run(alarm.unit);
}

/** Newest first. */
export function storedAlarms(store: Store, unit: string | undefined, limit: number): StoredAlarm[] {
  return store
    .sql<StoredAlarm>('SELECT * FROM fleet_alarms WHERE coalesce(unit = ?, TRUE) ORDER BY since DESC, unit, id LIMIT ?')
    .all(unit ?? null, limit);
}

export interface Summary {
  readonly id: string;
  readonly from: string;
  readonly live_s: number;
}

export function putSummary(store: Store, unit: string, summary: Summary): void {
  store
    .sql('INSERT OR REPLACE INTO fleet_summaries VALUES (?, ?, ?, ?, ?)')
    .run(unit, summary.from, summary.live_s, JSON.stringify(summary), summary.id);
}

const SEARCHES = 'SELECT searches.id FROM searches JOIN streams ON streams.id = stream_id';

/** The units that have results in the store. */
export function unitsWithResults(store: Store): string[] {
  return store.db.prepare('SELECT DISTINCT unit FROM streams WHERE unit NOT NULL').pluck().all() as string[];
}

/** The live time is that of the unit's own statistics. */
export function unitTotals(store: Store, unit: string): Pick<UnitState, 'events' | 'last_event_ms' | 'live_s'> {
  const counting = `search_id IN (${SEARCHES} WHERE unit = @unit AND origin != 'archive')`;
  const searched = `(SELECT total(live_s) FROM coverage WHERE ${counting}) -
    (SELECT total(live_s * (min(s.to_ms, c.to_ms) - max(s.from_ms, c.from_ms)) / (c.to_ms - c.from_ms))
     FROM superseded_in_unit AS s CROSS JOIN coverage AS c USING (search_id)
     WHERE s.${counting} AND kind = 'debris' AND c.from_ms < s.to_ms AND c.to_ms > s.from_ms)`;
  return store
    .sql<ReturnType<typeof unitTotals>>(
      `SELECT count(*) AS events, max(time_ms) AS last_event_ms, ${searched} AS live_s
       FROM events INDEXED BY events_search WHERE search_id IN (${SEARCHES} WHERE unit = @unit)
         AND seq NOT IN (SELECT seq FROM repeats)`,
    )
    .get({ unit })!;
}
