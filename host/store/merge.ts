import { constants, copyFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { flushSync, writeWholeSync } from '../base/whole-file.js';
import type { SampleSpan } from '../radar/log.js';
import { rawExists, rawStemIn } from './archive.js';
import { BULK_EVENTS, withoutSortIndexes } from './derived/events.js';
import { Edit } from './edit.js';
import { eventAtSeq, eventKey } from './event-keys.js';
import { seqIn } from './facts/events.js';
import { openSearch } from './facts/searches.js';
import { countEvents } from './query.js';
import { addRawFile, type RawFile, rawFileOf, rawPaths } from './raw-files.js';
import type { RecordKind } from './record-kind.js';
import { EVENT_RECORDS, keysOf, RECORD_KINDS } from './records.js';
import { listSearches, type Search } from './searches.js';
import { DamagedStoreError, Store, STORE_FILE } from './store.js';

const RECORDS_PER_COMMIT = 500;
/** Sorting an event into the indexes anew costs about this share of inserting it. */
const BULK_SHARE = 0.1;

export interface MergeCounts {
  events: number;
  newEvents: number;
  /** Events whose raw data the store lists but the folder does not hold. */
  lostRaw: number;
}

function copyRaw(from: Store, into: Store, raw: RawFile, stem: string): RawFile {
  const [source, target] = [rawPaths(from, raw), rawPaths(into, { stem })];
  mkdirSync(dirname(target.meta), { recursive: true });
  for (const file of ['data', 'meta'] as const)
    writeWholeSync(target[file], (partial) => copyFileSync(source[file], partial, constants.COPYFILE_FICLONE));
  flushSync(dirname(target.meta));
  return { stem, bytes: raw.bytes };
}

function* batches<Item>(items: readonly Item[]): Generator<Item[]> {
  for (let at = 0; at < items.length; at += RECORDS_PER_COMMIT) yield items.slice(at, at + RECORDS_PER_COMMIT);
}

function mergeRecords(from: Store, theirs: Search, into: Store, ours: Search, kind: RecordKind, alone: boolean): void {
  const keys = keysOf(from, kind, theirs);
  if (kind.part && keys.length > 0) into.add([kind.part]);
  const copy = (): void => {
    for (const batch of batches(keys)) {
      const records = batch.map((key) => kind.read(from, theirs, key));
      if (records.includes(null))
        throw new DamagedStoreError(`A row of ${kind.table} in ${from.dir} is incomplete`, 'Leave that store out.');
      Edit.of(into, (edit) => records.forEach((data) => kind.put(edit, ours, data)));
    }
  };
  const bulk =
    alone && kind === EVENT_RECORDS && keys.length > BULK_EVENTS && keys.length > BULK_SHARE * countEvents(into);
  if (bulk) withoutSortIndexes(into, copy);
  else copy();
}

/** Returns how many events' files are missing. Files reach the disk before their rows. */
function mergeRaw(from: Store, theirs: Search, into: Store, ours: Search): number {
  const listed = from
    .sql<RawFile & { seq: number }>(
      'SELECT seq, stem, bytes FROM events JOIN raw_files USING (seq) WHERE search_id = ? ORDER BY time_ms',
    )
    .all(theirs.id);
  let lost = 0;
  for (const batch of batches(listed)) {
    const copied: [number, RawFile][] = [];
    for (const raw of batch) {
      const event = { ...eventAtSeq(from, raw.seq), unit: ours.stream.unit };
      const seq = seqIn(into, ours, event.id);
      if (rawExists(into, rawFileOf(into, eventKey(event)))) continue;
      if (rawExists(from, raw)) copied.push([seq!, copyRaw(from, into, raw, rawStemIn(into, event))]);
      else lost++;
    }
    into.transaction(() => copied.forEach(([seq, raw]) => addRawFile(into, seq, raw)));
  }
  return lost;
}

/** A store of an earlier release is only read, so a copy of it is migrated. */
function withMigratedCopy<Result>(old: Store, nearDir: string, work: (copy: Store) => Result): Result {
  const dir = mkdtempSync(join(nearDir, 'migrating-'));
  let copy: Store | undefined;
  try {
    old.db.prepare('VACUUM INTO ?').run(join(dir, STORE_FILE));
    symlinkSync(join(old.dir, 'raw'), join(dir, 'raw'));
    copy = new Store(dir);
    return work(copy);
  } finally {
    copy?.close();
    rmSync(dir, { recursive: true, force: true });
  }
}

/**
 * Adds one store's facts to another's. It is a union, so merges may come in any order, and one that was cut short is
 * mended by repeating it. A unit's own tables, such as its outbox, stay behind. `alone` says that nothing else is
 * writing to `into`, so that it may be held for long.
 */
export function mergeStore(from: Store, into: Store, { keepRaw = true, alone = false } = {}): MergeCounts {
  if (!from.hasFacts) return withMigratedCopy(from, into.dir, (copy) => mergeStore(copy, into, { keepRaw, alone }));
  const eventsBefore = countEvents(into);
  // One read transaction, so that events and live time agree even if a unit is writing.
  return from.db.transaction(() => {
    let lostRaw = 0;
    for (const theirs of listSearches(from)) {
      const ours = Edit.of(into, (edit) => openSearch(edit, theirs));
      for (const kind of RECORD_KINDS) mergeRecords(from, theirs, into, ours, kind, alone);
      if (keepRaw) lostRaw += mergeRaw(from, theirs, into, ours);
    }
    return { events: countEvents(from), newEvents: countEvents(into) - eventsBefore, lostRaw };
  })();
}

/** The spans of a recording, in seconds from its start, that no search has been over: a missing or unfinished shard. */
export function unscannedSpansS(store: Store, searches: readonly Search[]): [number, number][] {
  const { lengthSamples, sampleRateHz } = searches[0].stream.info;
  const stretches = store.sql<SampleSpan>(
    'SELECT from_sample, to_sample FROM stretches WHERE search_id IN (SELECT value FROM json_each(?)) ORDER BY from_sample',
  );
  const spans: [number, number][] = [];
  let reached = 0;
  const skipTo = (sample: number): void => {
    if (sample > reached) spans.push([reached / sampleRateHz, sample / sampleRateHz]);
  };
  for (const { from_sample, to_sample } of stretches.iterate(JSON.stringify(searches.map(({ id }) => id)))) {
    skipTo(from_sample);
    reached = Math.max(reached, to_sample);
  }
  skipTo(lengthSamples ?? 0);
  return spans;
}
