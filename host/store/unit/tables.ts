import { JOURNAL_PARTS } from '../journal.js';
import type { StorePart } from '../schema.js';
import { Store } from '../store.js';

const UNIT_PART: StorePart = {
  name: 'unit',
  migrations: [
    `
-- AUTOINCREMENT, since a number that came round again would look as if it had been delivered.
CREATE TABLE unit_outbox (seq INTEGER PRIMARY KEY AUTOINCREMENT, topic TEXT NOT NULL, payload TEXT NOT NULL) STRICT;
CREATE TABLE unit_state (key TEXT PRIMARY KEY, json TEXT NOT NULL) STRICT, WITHOUT ROWID;
CREATE TABLE unit_audit (
  seq INTEGER PRIMARY KEY,
  time TEXT NOT NULL,
  origin TEXT NOT NULL,
  action TEXT NOT NULL,
  json TEXT NOT NULL
) STRICT;
`,
    // Summaries are now of one stream each. The point that they had reached is in the newest.
    `
INSERT INTO unit_state SELECT 'summarised ' || streams.key, json FROM unit_state, streams
  WHERE unit_state.key = 'summarised-until-ms' AND streams.id = (SELECT max(id) FROM streams WHERE unit NOT NULL AND origin != 'archive');
DELETE FROM unit_state WHERE key = 'summarised-until-ms';
`,
  ],
};

/** A part of its own, so that the release before it still opens the store. */
const QUEUES_PART: StorePart = {
  name: 'unit-queues',
  migrations: ['CREATE INDEX unit_outbox_topic ON unit_outbox (topic, seq);'],
};

export function openUnitStore(dir: string | null): Store {
  const store = new Store(dir, { parts: [UNIT_PART, QUEUES_PART, ...JOURNAL_PARTS] });
  // A unit works at the ends of its tables, so the default 16 MB of pages would only fill up over the months.
  store.db.pragma('cache_size = -2000');
  return store;
}

/** Call it in the transaction that stores what the message tells of. */
export function post(store: Store, topic: string, payload: object): void {
  store.sql('INSERT INTO unit_outbox VALUES (NULL, ?, ?)').run(topic, JSON.stringify(payload));
}

export function stateOf<Value>(store: Store, key: string): Value | undefined {
  const row = store.sql<{ json: string }>('SELECT json FROM unit_state WHERE key = ?').get(key);
  return row && (JSON.parse(row.json) as Value);
}

export function setState(store: Store, key: string, value: unknown): void {
  store.sql('INSERT OR REPLACE INTO unit_state VALUES (?, ?)').run(key, JSON.stringify(value));
}

export interface AuditEntry {
  readonly time: string;
  readonly origin: 'mqtt' | 'config';
  readonly action: string;
  readonly details: object;
}

export function audit(store: Store, { time, origin, action, details }: AuditEntry): void {
  store.sql('INSERT INTO unit_audit VALUES (NULL, ?, ?, ?, ?)').run(time, origin, action, JSON.stringify(details));
}

/** Newest first. */
export function auditLog(store: Store, limit: number): AuditEntry[] {
  return store
    .sql<Omit<AuditEntry, 'details'> & { json: string }>(
      'SELECT time, origin, action, json FROM unit_audit ORDER BY seq DESC LIMIT ?',
    )
    .all(limit)
    .map(({ json, ...entry }) => ({ ...entry, details: JSON.parse(json) as object }));
}
