/* The `records` command: a page of a unit's journal. The unit keeps nothing about who asks, so any number may. */
import { z } from 'zod';
import { isBare } from '../../store/bare.js';
import { type Cursor, cursorAt, lastNumber, numberReached, recordsAfter } from '../../store/journal.js';
import { digest, type Search } from '../../store/searches.js';
import type { Store } from '../../store/store.js';

export const RECORDS_VERSION = 2;
export const PAGE_BYTES = { least: 512, usual: 32_768, most: 900_000 };
const MAX_RECORDS = 1000;
/** More than the response's id, cursor and keys take. */
const ENVELOPE_BYTES = 400;

export const cursorSchema = z.array(z.tuple([z.int().min(0), z.int().min(0)])).max(16);

export const recordsRequestSchema = z.strictObject({
  cursor: cursorSchema.default([]),
  max_bytes: z.int().min(PAGE_BYTES.least).max(PAGE_BYTES.most).default(PAGE_BYTES.usual),
  /** Where to go on in a page that comes in pieces. */
  offset: z.int().min(0).default(0),
});

export interface Page {
  /** The number that the page follows on. It is 0 where the cursor is not from this store. */
  readonly after: number;
  /** The last number in the page, and the cursor to ask on with. */
  readonly until: number;
  readonly cursor: Cursor;
  readonly searches: Record<number, unknown>;
  readonly records: { readonly kind: string; readonly search: number | null; readonly data: unknown }[];
}

/** Part of a page's JSON, where even one record is more than was asked for. */
export interface Piece {
  readonly offset: number;
  readonly bytes: number;
  /** Of the whole, so that the pieces of a record that has changed meanwhile are not joined. */
  readonly digest: string;
  readonly base64: string;
}

export type RecordsAnswer = { readonly version: typeof RECORDS_VERSION; readonly last: number } & (
  { page: Page } | { piece: Piece }
);

function portable({ stream, settings, software, reading, site }: Search): object {
  const info = { ...stream.info, startUtcNs: String(stream.info.startUtcNs) };
  return { stream: { ...stream, info }, settings, software, reading, site };
}

const bytesOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value)) + 8;

/** What the store holds of scans and of other units, as on a cloned card, is passed over. */
export function recordsPage(store: Store, unit: string, request: z.infer<typeof recordsRequestSchema>): RecordsAnswer {
  const roomBytes = request.max_bytes - ENVELOPE_BYTES;
  return store.db.transaction((): RecordsAnswer => {
    const after = numberReached(store, request.cursor);
    const [searches, records]: [Page['searches'], Page['records']] = [{}, []];
    let [until, bytes] = [after, 0];
    // A page that has begun in pieces stays one record, however much is asked for now.
    for (const { number, kind, search, data } of recordsAfter(store, after, MAX_RECORDS)) {
      if (records.length > 0 && (request.offset > 0 || bytes > roomBytes)) break;
      if (search && (search.stream.unit !== unit || isBare(search))) {
        until = number;
        continue;
      }
      const record = { kind, search: search?.id ?? null, data };
      const added = search && !(search.id in searches) ? { [search.id]: portable(search) } : {};
      const moreBytes = bytesOf(record) + bytesOf(added);
      if (records.length > 0 && bytes + moreBytes > roomBytes) break;
      records.push(record);
      Object.assign(searches, added);
      until = number;
      bytes = bytes + moreBytes;
    }
    const page = { after, until, cursor: cursorAt(store, until), searches, records };
    const head = { version: RECORDS_VERSION, last: lastNumber(store) } as const;
    if (bytes <= roomBytes && request.offset === 0) return { ...head, page };
    const text = JSON.stringify(page);
    const [whole, { offset }] = [Buffer.from(text), request];
    const base64 = whole.subarray(offset, offset + Math.floor(0.75 * roomBytes)).toString('base64');
    return { ...head, piece: { offset, bytes: whole.length, digest: digest(text), base64 } };
  })();
}
