/* Makes a sound store of every row that can be read in a damaged one, which is itself only read. */
import { existsSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import Database from 'better-sqlite3';
import { RECORD_KINDS } from '../records.js';
import { type Store, STORE_FILE } from '../store.js';
import { openUnitStore } from '../unit/tables.js';
import { mend } from './mend.js';
import { Pages, type Row, type Value } from './pages.js';

interface Salvaged {
  /** For people, where `mend` has no better words. */
  readonly rows?: string;
  /** The columns that hold JSON, which shows whether a long text is whole. */
  readonly json?: readonly string[];
  /** Tells a stray row from one of another table with the same types. */
  readonly looks?: RegExp;
  /** A full index, whose entries tell how many rows there were. */
  readonly index?: string;
  /** Its indexes together hold every column, and so restore a lost row. */
  readonly copied?: true;
}

/** Resume points and jobs stay behind, so that a replay or a scan starts again and finds what was lost. */
const TABLES: Readonly<Record<string, Salvaged>> = {
  ...Object.fromEntries(RECORD_KINDS.map(({ table }) => [table, { rows: `rows of ${table}` }])),
  streams: { copied: true },
  provenance: { copied: true },
  settings: { json: ['json'], looks: /"method":/, copied: true },
  schemes: { json: ['json'], looks: /"trains":/, copied: true },
  searches: { json: ['site'], copied: true },
  radar_log: { rows: "entries of the radar's log", json: ['said'], index: 'radar_log_span', copied: true },
  names: { json: ['json'], looks: /"noradId":/ },
  measurements: { json: ['json'], looks: /"range_km":/ },
  stretches: {},
  events: { json: ['flags'] },
  event_bodies: { json: ['json'], looks: /"range_km":/ },
  event_details: { json: ['hits', 'curves'] },
  raw_files: { looks: /,raw\// },
  rejected_hits: { rows: 'rejected hits', index: 'sqlite_autoindex_rejected_hits_1' },
  coverage: {},
  superseded: { looks: /,(debris|meteor),/ },
  sensitivity: { rows: 'profiles of sensitivity' },
  test_echoes: { rows: 'trials of test echoes', json: ['echoes'], looks: /"model_db":/ },
  unit_alarms: { rows: 'past alarms', json: ['json'], looks: /"code":/ },
  unit_outbox: { rows: 'unsent messages', json: ['payload'], index: 'unit_outbox_topic' },
  unit_state: { rows: 'remote orders and open alarms', json: ['json'] },
  unit_audit: { rows: 'entries of the audit log', json: ['json'] },
};

export interface Rebuilt {
  readonly store: Store;
  /** Readable rows of all tables. */
  readonly rows: number;
  /** What is missing, in plain words. Empty if nothing is. */
  readonly losses: string[];
  /** The tables that were not read whole. */
  readonly harmed: ReadonlySet<string>;
}

function isJson(value: Value | undefined): boolean {
  try {
    return value === null || value === undefined || (JSON.parse(value as string), true);
  } catch {
    return false;
  }
}

class Table {
  private readonly columns: { name: string; type: string; notnull: number; pk: number }[];
  private readonly hasRowid: boolean;

  constructor(
    private readonly store: Store,
    readonly name: string,
  ) {
    this.columns = store.db.pragma(`table_info(${name})`) as typeof this.columns;
    this.hasRowid = !(store.db.pragma(`table_list(${name})`) as { wr: number }[])[0].wr;
  }

  get count(): number {
    return this.store.sql<{ n: number }>(`SELECT count(*) AS n FROM ${this.name}`).get()!.n;
  }

  /** Whether a row that was found by itself is one of this table's. */
  owns({ rowid, values }: Row): boolean {
    if (values.length !== this.columns.length || this.hasRowid !== (rowid !== null)) return false;
    const typed = this.columns.every(({ type, notnull }, i) => {
      if (i === 0 && this.keyIsRowid) return values[0] === null;
      return values[i] === null ? !notnull : typeof values[i] === (type === 'TEXT' ? 'string' : 'number');
    });
    return typed && (TABLES[this.name].looks?.test(values.join()) ?? true);
  }

  /** False if the row is no sound one. */
  put({ rowid, values: given }: Row): boolean {
    const values = this.keyIsRowid ? [rowid, ...given.slice(1)] : given;
    const names = this.columns.slice(0, values.length).map((column) => column.name);
    if (!(TABLES[this.name].json ?? []).every((name) => isJson(values[names.indexOf(name)]))) return false;
    // Of two copies of a stretch, the longer is the later.
    const onRepeat = this.name === 'coverage' || this.name === 'stretches' ? 'REPLACE' : 'IGNORE';
    if (onRepeat === 'REPLACE' && this.holdsLonger(values)) return true;
    try {
      const insert = `INSERT OR ${onRepeat} INTO ${this.name} (${names.join()}) VALUES (${values.map(() => '?').join()})`;
      return this.store.sql(insert).run(values).changes > 0;
    } catch (error) {
      if (error instanceof Database.SqliteError && /^SQLITE_(CONSTRAINT|MISMATCH|ERROR)/.test(error.code)) return false;
      throw error;
    }
  }

  /** Puts back each row of which the indexes have every column. */
  restore(entries: (index: string) => Value[][] | null): void {
    const { db } = this.store;
    const rows = new Map<Value, Map<string, Value>>();
    for (const { name: index } of db.pragma(`index_list(${this.name})`) as { name: string }[]) {
      const names = (db.pragma(`index_info(${index})`) as { name: string | null }[]).map(({ name }) => name);
      for (const entry of entries(index) ?? []) {
        const rowid = entry[names.length];
        if (!rows.has(rowid)) rows.set(rowid, new Map(this.keyIsRowid ? [[this.columns[0].name, null]] : []));
        // An expression has no name.
        names.forEach((name, n) => name && rows.get(rowid)!.set(name, entry[n]));
      }
    }
    for (const [rowid, row] of rows)
      if (row.size === this.columns.length)
        this.put({ rowid: Number(rowid), values: this.columns.map(({ name }) => row.get(name)!) });
  }

  private get keyIsRowid(): boolean {
    return this.hasRowid && this.columns[0].pk === 1 && this.columns[0].type === 'INTEGER';
  }

  private holdsLonger(values: Value[]): boolean {
    const query = `SELECT 1 FROM ${this.name} WHERE search_id = ? AND from_sample = ? AND to_sample >= ?`;
    return this.store.sql(query).get([0, 1, 2].map((i) => values[i] ?? null)) !== undefined;
  }
}

function copyRows(pages: Pages, store: Store, unit: string | undefined): Omit<Rebuilt, 'store'> {
  const schema = [...pages.rows(1)].map(({ values: [type, name, , root] }) => ({ type, name, root: Number(root) }));
  const schemaIsWhole = pages.faults === 0;
  const tables = Object.keys(TABLES).map((name) => new Table(store, name));
  const harmed = new Set<string>();
  if (!schemaIsWhole) for (const { name } of tables) if (!schema.some((entry) => entry.name === name)) harmed.add(name);
  for (const { name, root } of schema.filter(({ type }) => type === 'table')) {
    const table = tables.find((known) => known.name === name);
    const before = pages.faults;
    // Other tables are walked too, so that their rows are not taken for strays.
    for (const row of pages.rows(root)) if (table && !table.put(row)) pages.faults++;
    if (table && pages.faults > before) harmed.add(table.name);
  }
  const needy = tables.filter(({ name }) => harmed.has(name));
  if (needy.length > 0) for (const row of pages.strays()) needy.find((table) => table.owns(row))?.put(row);
  const rows = tables.reduce((sum, table) => sum + table.count, 0);

  const entries = (index: string | undefined): Value[][] | null => {
    const [root, before] = [schema.find(({ name }) => name === index)?.root, pages.faults];
    const found = root === undefined ? null : Array.from(pages.rows(root), (row) => row.values);
    return pages.faults === before ? found : null;
  };
  for (const table of needy) if (TABLES[table.name].copied) table.restore(entries);
  const keptTwice =
    tables.find(({ name }) => name === 'stretches')!.count > 0 && !(harmed.has('stretches') && harmed.has('coverage'));
  const losses = schemaIsWhole ? [] : ['The list of tables was damaged, so rows were known by their shape'];
  for (const { name, count } of needy) {
    const { rows: words, index } = TABLES[name];
    if (!words || !schema.some((entry) => entry.name === name)) continue;
    const listed = entries(index);
    if (!listed) losses.push(`Some ${words} may be lost`);
    else if (listed.length > count) losses.push(`Lost ${words}: ${listed.length - count}`);
  }
  losses.push(...mend(store, { unit, harmed, entries: (index) => entries(index) ?? [] }));
  if (harmed.has('coverage') && !keptTwice) losses.push(...lostLiveTime(store, entries('coverage_to_ms')));
  return { rows, losses, harmed };
}

/** How much live time is lost and when it was, by its index. */
function lostLiveTime(store: Store, listed: Value[][] | null): string[] {
  if (!listed) return ['Some stretches of live time may be lost'];
  const held = store.sql('SELECT 1 FROM coverage WHERE search_id = ? AND from_sample = ?');
  const endsMs = listed.flatMap(([toMs, ...key]) => (held.get(key) ? [] : Number(toMs))).sort((a, b) => a - b);
  if (endsMs.length === 0) return [];
  const [first, last] = [endsMs[0], endsMs.at(-1)!].map((ms) => new Date(ms).toISOString());
  return [`Lost stretches of live time: ${endsMs.length}, which ended from ${first} to ${last}`];
}

/** The new store lies in the empty folder `into`, and shares the old one's raw data. The caller closes it. */
export function rebuildStore(dir: string, into: string, unit?: string): Rebuilt {
  const store = openUnitStore(into);
  let pages: Pages | undefined;
  try {
    if (existsSync(join(dir, 'raw'))) symlinkSync(resolve(dir, 'raw'), join(into, 'raw'));
    store.db.pragma('foreign_keys = OFF');
    store.db.pragma('synchronous = OFF');
    store.db.pragma('journal_mode = MEMORY');
    store.db.pragma('cache_size = -32000');
    const opened = (pages = new Pages(join(dir, STORE_FILE)));
    return { store, ...store.transaction(() => copyRows(opened, store, unit)) };
  } catch (error) {
    store.close();
    throw error;
  } finally {
    pages?.close();
  }
}
