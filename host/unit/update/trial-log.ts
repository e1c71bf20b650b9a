/*
 * What a version finds on trial, in the forms that pass between releases: events as they are published, and records as
 * a collector fetches them. So the old version can take it all in, whatever has become of the store's tables.
 */
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { z } from 'zod';
import { pageSchema, takeEach, takePage, vetted } from '../../publish/mqtt/intake.js';
import { type Page, RECORDS_VERSION, recordsPage } from '../../publish/mqtt/records.js';
import { rawExists } from '../../store/archive.js';
import { Edit } from '../../store/edit.js';
import { eventKey, seqsOf } from '../../store/event-keys.js';
import type { Measured } from '../../store/facts/events.js';
import { type Cursor, cursorAt, lastNumber } from '../../store/journal.js';
import { addRawFile, rawFileOf } from '../../store/raw-files.js';
import { EVENT_RECORDS } from '../../store/records.js';
import { type Store, STORE_FILE } from '../../store/store.js';
import { post } from '../../store/unit/tables.js';

const EVENTS_FILE = 'events.jsonl';
const RECORDS_FILE = 'records.jsonl';
export const TRIAL_FILES = [EVENTS_FILE, RECORDS_FILE];

const entrySchema = z.object({
  version: z.literal(RECORDS_VERSION),
  unit: z.string(),
  page: pageSchema,
  /** By the event's id. The files themselves stay where they were written. */
  raw: z.record(z.string(), z.object({ stem: z.string().regex(/^raw(\/[\w-]+)+$/), bytes: z.int().min(0) })),
});
type Entry = Omit<z.infer<typeof entrySchema>, 'page'> & { page: Page };

/** A power cut may leave half a line, or zeros, so each begins a line of its own. */
const append = (path: string, value: object): void =>
  appendFileSync(path, `\n${JSON.stringify(value)}\n`, { flush: true });

function linesOf<Line>(path: string): Line[] {
  return (existsSync(path) ? readFileSync(path, 'utf8').split('\n') : []).flatMap((line) => {
    try {
      return [JSON.parse(line) as Line];
    } catch {
      return [];
    }
  });
}

/** The side of the version on trial. */
export class TrialLog {
  private cursor: Cursor | undefined;

  constructor(private readonly dir: string) {}

  addEvent(event: object): void {
    append(join(this.dir, EVENTS_FILE), event);
  }

  /** Adds what has been stored since the last call. The first of a trial marks where it begins, after any migration. */
  addRecords(store: Store, unit: string): void {
    const path = join(this.dir, RECORDS_FILE);
    this.cursor ??= linesOf<Entry>(path).at(-1)?.page.cursor;
    const cursor = this.cursor ?? cursorAt(store, lastNumber(store));
    const request = { cursor: cursor as [number, number][], max_bytes: Infinity, offset: 0 };
    const { page } = recordsPage(store, unit, request) as { page: Page };
    if (this.cursor && page.until === page.after) return;
    const raw: Entry['raw'] = {};
    for (const { data } of page.records.filter(({ kind }) => kind === EVENT_RECORDS.name)) {
      const id = (data as Measured | null)?.measurement.id;
      const file = id && rawFileOf(store, eventKey({ id, unit }));
      if (file) raw[id] = file;
    }
    append(path, { version: RECORDS_VERSION, unit, page, raw } satisfies Entry);
    this.cursor = page.cursor;
  }
}

/** How many events the later store gained after that number, as when a crash came before they were logged. */
function eventsAfter(dir: string, number: number): number {
  const db = new Database(join(dir, STORE_FILE), { readonly: true });
  try {
    const query = db.prepare('SELECT count(*) FROM journal WHERE kind = ? AND number > ?');
    return query.pluck().get(EVENT_RECORDS.name, number) as number;
  } finally {
    db.close();
  }
}

/**
 * The old version's side. `dir` has the log and the later store. Says what only that store holds, or null if nothing.
 * It may be repeated.
 */
export function takeInTrial(dir: string, store: Store): string | null {
  const refusals: string[] = [];
  const refuse = (reason: string): void => void refusals.push(reason);
  let reached = lastNumber(store);
  takeEach(linesOf<Entry>(join(dir, RECORDS_FILE)), refuse, (entry) => {
    const { unit, page, raw } = entry;
    vetted(entrySchema, entry, 'A page of records');
    // Alarms were published when they came, and a unit lists only those that stand.
    const records = page.records.filter(({ kind }) => kind !== 'alarm');
    Edit.of(store, (edit) => takePage(edit, unit, { ...page, records }, refuse));
    store.transaction(() => {
      for (const [id, file] of Object.entries(raw)) {
        const [seq] = seqsOf(store, eventKey({ id, unit }));
        if (seq !== undefined && rawExists(store, file)) addRawFile(store, seq, file);
      }
    });
    reached = page.until;
  });

  // The later store's outbox is out of reach, so they are sent again.
  const events = linesOf<{ id: string; unit: string }>(join(dir, EVENTS_FILE));
  store.transaction(() => events.forEach((event) => post(store, 'event', event)));

  if (refusals.length > 0) return `This version refuses ${refusals.length} of its records. ${refusals[0]}`;
  try {
    const unlisted = events.filter((event) => seqsOf(store, eventKey(event)).length === 0).length;
    const count = Math.max(unlisted, eventsAfter(dir, reached));
    return count === 0 ? null : `${count} of its events were not logged for this version`;
  } catch {
    return 'This version cannot tell whether it has all of its events';
  }
}
