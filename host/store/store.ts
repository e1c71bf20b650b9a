import { copyFileSync, existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import Database from 'better-sqlite3';
import { InputError, messageOf } from '../base/errors.js';
import { recountAll } from './derived/superseded.js';
import type { Queryable } from './queryable.js';
import { CORE_PART, type StorePart } from './schema.js';

export const STORE_FILE = 'shardwatch.db';

/** "SHDW", in the database's header. */
const APPLICATION_ID = 0x53484457;

export interface StoreOptions {
  /** A reader never blocks the writer, and needs the store to exist. */
  readonly readOnly?: boolean;
  /** More tables, such as the unit's, each with a version of its own. */
  readonly parts?: readonly StorePart[];
}

/** The file is there but is no sound store. It has been left as it was. */
export class DamagedStoreError extends InputError {}

/** Whether an error, from opening or from any later use, means that the database is damaged. */
export function isDamage(error: unknown): boolean {
  if (error instanceof DamagedStoreError) return true;
  return error instanceof Database.SqliteError && /^SQLITE_(CORRUPT|NOTADB)/.test(error.code);
}

const needsWriting = (error: unknown): boolean =>
  error instanceof Database.SqliteError && /^SQLITE_(READONLY|CANTOPEN)/.test(error.code);

function explained(error: unknown, dir: string): unknown {
  if (!(error instanceof Database.SqliteError)) return error;
  if (isDamage(error)) {
    return new DamagedStoreError(
      `${join(dir, STORE_FILE)} is damaged: ${error.message}`,
      'Move it aside, or give another folder.',
    );
  }
  if (needsWriting(error)) {
    return new InputError(`Cannot write to the store in ${dir}`, 'Run as its owner, or give another folder.');
  }
  error.message = `The store in ${dir}: ${error.message}`;
  return error;
}

/** SQLite reads a WAL database only if its side files exist or can be made. Where they cannot, a copy is read. */
function openForReading(file: string): Database.Database {
  const db = new Database(file, { readonly: true });
  try {
    db.pragma('application_id');
  } catch (error) {
    if (!needsWriting(error)) return db;
    db.close();
    const copy = join(mkdtempSync(join(tmpdir(), 'shardwatch-')), STORE_FILE);
    try {
      for (const end of ['', '-wal']) if (existsSync(file + end)) copyFileSync(file + end, copy + end);
      const opened = new Database(copy, { readonly: true });
      opened.pragma('application_id');
      return opened;
    } finally {
      rmSync(dirname(copy), { recursive: true });
    }
  }
  return db;
}

/** A data folder: one SQLite file, and the events' raw samples under `raw/`. */
export class Store implements Queryable {
  readonly dir: string;
  readonly db: Database.Database;
  private readonly statements = new Map<string, Database.Statement>();

  /** With no folder it lies in memory, and is gone once it is closed. */
  constructor(dir: string | null, options: StoreOptions = {}) {
    this.dir = dir === null ? 'memory' : resolve(dir);
    const readonly = options.readOnly ?? false;
    const file = dir === null ? ':memory:' : join(this.dir, STORE_FILE);
    if (readonly && !existsSync(file)) {
      throw new InputError(`There is no store in ${dir}`, 'Give the folder that was given to scan as --data.');
    }
    try {
      if (!readonly && dir !== null) mkdirSync(this.dir, { recursive: true });
      // Shards that share a store wait their turn.
      this.db = readonly ? openForReading(file) : new Database(file, { timeout: 60_000 });
    } catch (error) {
      if ((error as { code?: string }).code === 'ENOSPC') throw error;
      if (readonly)
        throw new InputError(`Cannot read the store in ${dir}: ${messageOf(error)}`, 'Run as a user who may.');
      throw new InputError(
        `Cannot keep a store in ${dir}: ${messageOf(error)}`,
        'Give a folder that you may write to.',
      );
    }
    try {
      this.prepareParts([CORE_PART, ...(options.parts ?? [])]);
    } catch (error) {
      this.db.close();
      throw explained(error, this.dir);
    }
  }

  sql<Row = unknown>(text: string): Database.Statement<unknown[], Row> {
    let statement = this.statements.get(text);
    if (!statement) {
      if (this.statements.size >= 500) this.statements.clear();
      this.statements.set(text, (statement = this.db.prepare(text)));
    }
    return statement as Database.Statement<unknown[], Row>;
  }

  /** All or nothing, and on the disk when it returns. May be nested. */
  transaction<Result>(work: () => Result): Result {
    return this.db.transaction(work).immediate();
  }

  /** Whether the store has these tables. For parts that a reader can do without. */
  holds(part: StorePart): boolean {
    return this.versionOf(part) > 0;
  }

  /** False for a store of an earlier release that is only being read. It has results, but not the facts behind them. */
  get hasFacts(): boolean {
    return this.versionOf(CORE_PART) === CORE_PART.migrations.length;
  }

  /** Gives a store that is open for writing more tables, if it lacks them. */
  add(parts: readonly StorePart[]): void {
    this.prepareParts(parts);
  }

  /** The first sample that a job has not yet dealt with, or null if it never began. */
  resumePoint(job: string): number | null {
    return this.sql<{ sample: number }>('SELECT sample FROM resume_points WHERE job = ?').get(job)?.sample ?? null;
  }

  setResumePoint(job: string, sample: number): void {
    this.sql('INSERT OR REPLACE INTO resume_points VALUES (?, ?)').run(job, sample);
  }

  /** What is wrong with the database; empty if it is sound. `quick` does not compare indexes with their tables. */
  check(depth: 'quick' | 'full' = 'full'): string[] {
    try {
      const pragma = depth === 'quick' ? 'quick_check' : 'integrity_check';
      const problems = (this.db.prepare(`PRAGMA ${pragma}(20)`).pluck().all() as string[]).filter(
        (row) => row !== 'ok',
      );
      if (depth === 'quick') return problems;
      const orphan = this.db.prepare<[], { table: string }>('PRAGMA foreign_key_check').get();
      return orphan ? [...problems, `a row of ${orphan.table} refers to one that is missing`] : problems;
    } catch (error) {
      if (isDamage(error)) return [messageOf(error)];
      throw error;
    }
  }

  close(): void {
    this.db.close();
  }

  private prepareParts(parts: readonly StorePart[]): void {
    const outdated = this.db.transaction(() => parts.filter((part) => this.versionOf(part) < part.migrations.length))();
    if (this.db.readonly) {
      if (outdated.some((part) => !this.holds(part))) {
        throw new InputError(`The store in ${this.dir} is unfinished`, 'Scan into it, or start the unit on it.');
      }
      for (const part of outdated) this.db.exec(part.standIns ?? '');
      return;
    }
    this.enterWalMode();
    // In WAL mode the library's default is NORMAL, which loses the last commits in a power cut.
    this.db.pragma('synchronous = FULL');
    this.db.pragma('foreign_keys = ON');
    this.db.pragma(`journal_size_limit = ${8 << 20}`);
    if (outdated.length === 0) return;
    this.transaction(() => {
      for (const part of outdated) {
        // Read again under the lock: another process may have been first.
        const pending = part.migrations.slice(this.versionOf(part));
        this.db.pragma(`application_id = ${APPLICATION_ID}`);
        this.db.exec('CREATE TABLE IF NOT EXISTS parts (name TEXT PRIMARY KEY, version INTEGER NOT NULL) STRICT');
        for (const migration of pending) {
          if (typeof migration === 'string') this.db.exec(migration);
          else migration(this);
        }
        this.db.prepare('INSERT OR REPLACE INTO parts VALUES (?, ?)').run(part.name, part.migrations.length);
        if (part === CORE_PART && pending.length > 0) recountAll(this);
      }
    });
  }

  /** When two processes create a store at once, SQLite fails this step at once instead of waiting. */
  private enterWalMode(): void {
    for (let tries = 1; ; tries++) {
      try {
        this.db.pragma('journal_mode = WAL');
        return;
      } catch (error) {
        if (tries === 200 || !(error instanceof Database.SqliteError) || error.code !== 'SQLITE_BUSY') throw error;
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 25);
      }
    }
  }

  private versionOf(part: StorePart): number {
    if (this.db.pragma('application_id', { simple: true }) !== APPLICATION_ID) {
      if (this.db.prepare('SELECT 1 FROM sqlite_schema').get() === undefined) return 0;
      throw new DamagedStoreError(`${this.db.name} is another program's database`, 'Give another folder.');
    }
    const version = this.db.prepare('SELECT version FROM parts WHERE name = ?').pluck().get(part.name) ?? 0;
    if ((version as number) > part.migrations.length) {
      throw new InputError(
        `The store in ${this.dir} is from a later release (${part.name} version ${version})`,
        'Upgrade Shardwatch, or give another folder.',
      );
    }
    return version as number;
  }
}

/** Opens a store for one piece of work. Damage that shows only on the way is reported as it is on opening. */
export async function withStore<Result>(
  dir: string | null,
  options: StoreOptions,
  work: (store: Store) => Result | Promise<Result>,
): Promise<Result> {
  const store = new Store(dir, options);
  try {
    return await work(store);
  } catch (error) {
    throw explained(error, store.dir);
  } finally {
    store.close();
  }
}
