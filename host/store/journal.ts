/*
 * A unit numbers what it stores, so that a collector can ask for all that came after what it has. Each row has one entry
 * in the journal. A row that changes gets a new number, so the journal is never longer than the tables. Triggers keep
 * it, and so it stays true when `scan`, `merge` or `reprocess` writes to the store.
 */
import type { RecordKind } from './record-kind.js';
import { RECORD_KINDS, RECORD_PARTS } from './records.js';
import type { StorePart } from './schema.js';
import { type Search, searchById } from './searches.js';
import type { Store } from './store.js';

const KEPT_ALARMS = 10_000;
/** How far back the entries of a cursor lie. Several rows grow at each commit, and so get new numbers. */
const CURSOR_STEPS = [0, 1, 2, 3, 4, 5, 6, 8, 16, 256, 4096, 65_536];

const JOURNAL_PART: StorePart = {
  name: 'journal',
  migrations: [
    `
-- The mark is random. It tells this entry from the one that another store, or a restored copy, gave the same number.
CREATE TABLE journal (
  number INTEGER PRIMARY KEY AUTOINCREMENT,
  mark INTEGER NOT NULL DEFAULT (random() & 0x7fffffff),
  kind TEXT NOT NULL,
  search_id INTEGER NOT NULL,
  key REAL NOT NULL,
  UNIQUE (kind, search_id, key)
) STRICT;

-- The newest alarm messages, which the outbox forgets once anyone has heard them.
CREATE TABLE unit_alarms (seq INTEGER PRIMARY KEY, json TEXT NOT NULL) STRICT;
INSERT INTO unit_alarms SELECT NULL, payload FROM unit_outbox WHERE topic = 'alarm' ORDER BY seq;
CREATE TRIGGER unit_alarms_posted AFTER INSERT ON unit_outbox WHEN NEW.topic = 'alarm' BEGIN
  INSERT INTO unit_alarms VALUES (NULL, NEW.payload);
  DELETE FROM unit_alarms WHERE seq <= (SELECT max(seq) FROM unit_alarms) - ${KEPT_ALARMS};
END;
`,
  ],
};

/** Numbers the rows that a table has, and every later change. This is a released migration: do not edit it. */
function numbering(name: string, table: string, search: string | null, key: string): StorePart {
  const place = (row: string): string => `'${name}', ${search === null ? 0 : `${row}.${search}`}, ${row}.${key}`;
  const forget = (row: string): string => `DELETE FROM journal WHERE (kind, search_id, key) = (${place(row)});`;
  const enter = `INSERT INTO journal (kind, search_id, key) VALUES (${place('NEW')});`;
  const migration = `
INSERT INTO journal (kind, search_id, key) SELECT ${place(table)} FROM ${table};
CREATE TRIGGER journal_${name}_insert AFTER INSERT ON ${table} BEGIN ${forget('NEW')} ${enter} END;
CREATE TRIGGER journal_${name}_update AFTER UPDATE ON ${table} BEGIN ${forget('OLD')} ${forget('NEW')} ${enter} END;
CREATE TRIGGER journal_${name}_delete AFTER DELETE ON ${table} BEGIN ${forget('OLD')} END;`;
  return { name: `journal-${name}`, migrations: [migration] };
}

/** Until the store kept its facts apart, these kinds were the rows of other tables. */
const EARLIER_TABLES: Readonly<Record<string, string>> = { event: 'events', stretch: 'coverage' };

function partFor({ name, table, columns }: RecordKind): StorePart {
  const part = numbering(name, table, ...columns);
  if (!(name in EARLIER_TABLES)) return part;
  const triggers = ['insert', 'update', 'delete'].map((change) => `DROP TRIGGER journal_${name}_${change};`);
  const renumber = `${triggers.join(' ')} DELETE FROM journal WHERE kind = '${name}'; ${part.migrations[0]}`;
  return { ...part, migrations: [...numbering(name, EARLIER_TABLES[name], ...columns).migrations, renumber] };
}

/** They come after the part that holds the unit's outbox. */
export const JOURNAL_PARTS: readonly StorePart[] = [
  ...RECORD_PARTS,
  JOURNAL_PART,
  numbering('alarm', 'unit_alarms', null, 'seq'),
  ...RECORD_KINDS.map(partFor),
];

/** Some entries up to the last that was passed on, newest first. Several, since the newest may get a new number. */
export type Cursor = readonly (readonly [number: number, mark: number])[];

export interface JournalRecord {
  readonly number: number;
  readonly kind: string;
  /** Null for an alarm. */
  readonly search: Search | null;
  readonly data: unknown;
}

export function lastNumber(store: Store): number {
  return store.sql<{ last: number }>('SELECT coalesce(max(number), 0) AS last FROM journal').get()!.last;
}

export function cursorAt(store: Store, number: number): Cursor {
  const newest = store.sql<{ number: number; mark: number }>(
    'SELECT number, mark FROM journal WHERE number <= ? ORDER BY number DESC LIMIT 1',
  );
  // In a young store every recent row may still be growing, so a step that goes back too far takes the first row.
  const first = store.sql<{ first: number }>('SELECT coalesce(min(number), 0) AS first FROM journal').get()!.first;
  const entries = CURSOR_STEPS.flatMap((back) => newest.get(Math.min(number, Math.max(first, number - back))) ?? []);
  return [...new Map(entries.map((entry) => [entry.number, entry.mark]))];
}

/** The number up to which the cursor's holder has everything. It is 0 if the cursor is from another store's history. */
export function numberReached(store: Store, cursor: Cursor): number {
  const markOf = store.sql<{ mark: number }>('SELECT mark FROM journal WHERE number = ?');
  for (const [number, mark] of cursor) {
    const entry = markOf.get(number);
    if (entry) return entry.mark === mark ? number : 0;
    if (number > lastNumber(store)) return 0;
  }
  return 0;
}

function alarmAt(store: Store, seq: number): unknown {
  const query = 'SELECT json FROM unit_alarms WHERE seq = ? AND json_valid(json)';
  return JSON.parse(store.sql<{ json: string }>(query).get(seq)?.json ?? 'null');
}

/** Each row as it is now. `data` is null where it cannot be given. Call it in a transaction, so that they agree. */
export function* recordsAfter(store: Store, after: number, most: number): Generator<JournalRecord> {
  const searches = new Map<number, Search>();
  const entries = store
    .sql<{ number: number; kind: string; search_id: number; key: number }>(
      'SELECT number, kind, search_id, key FROM journal WHERE number > ? ORDER BY number LIMIT ?',
    )
    .all(after, most);
  for (const { number, kind, search_id: searchId, key } of entries) {
    const known = RECORD_KINDS.find(({ name }) => name === kind);
    if (!known) {
      yield { number, kind, search: null, data: kind === 'alarm' ? alarmAt(store, key) : null };
      continue;
    }
    if (!searches.has(searchId)) searches.set(searchId, searchById(store, searchId));
    const search = searches.get(searchId)!;
    yield { number, kind, search, data: known.read(store, search, key) };
  }
}
