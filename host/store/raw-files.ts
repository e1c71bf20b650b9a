import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { seqsOf } from './event-keys.js';
import type { Store } from './store.js';

/** An event's samples, as a SigMF pair. */
export interface RawFile {
  /** Within the data folder, with no extension. */
  readonly stem: string;
  readonly bytes: number;
}

export function rawPaths(store: Store, raw: Pick<RawFile, 'stem'>): { meta: string; data: string } {
  return { meta: join(store.dir, `${raw.stem}.sigmf-meta`), data: join(store.dir, `${raw.stem}.sigmf-data`) };
}

export function addRawFile(store: Store, seq: number, raw: RawFile): void {
  store.sql('INSERT OR REPLACE INTO raw_files VALUES (NULL, ?, ?, ?)').run(seq, raw.stem, raw.bytes);
}

/** The searches that found an event share one copy of its samples. */
export function rawFileOf(store: Store, eventKey: string): RawFile | null {
  const listed = store.sql<RawFile>('SELECT stem, bytes FROM raw_files WHERE seq = ?');
  return seqsOf(store, eventKey).flatMap((seq) => listed.get(seq) ?? [])[0] ?? null;
}

export function rawBytes(store: Store): number {
  return store.sql<{ bytes: number }>('SELECT total(bytes) AS bytes FROM raw_files').get()!.bytes;
}

/**
 * Deletes raw data until at most `keepBytes` are left, and returns the bytes freed. Events stay. The order is that of
 * writing, which a wrong clock cannot upset. Files go before their rows, since a full disk has no room for a commit.
 */
export function pruneRaw(store: Store, keepBytes: number): number {
  const excessBytes = rawBytes(store) - keepBytes;
  let freedBytes = 0;
  let lastId = 0;
  for (const raw of store.sql<RawFile & { id: number }>('SELECT * FROM raw_files ORDER BY id').iterate()) {
    if (freedBytes >= excessBytes) break;
    for (const path of Object.values(rawPaths(store, raw))) rmSync(path, { force: true });
    freedBytes += raw.bytes;
    lastId = raw.id;
  }
  if (lastId > 0) store.sql('DELETE FROM raw_files WHERE id <= ?').run(lastId);
  return freedBytes;
}
