/* Checks what a unit sends, and stores it. Anyone who may publish under a unit's id may send anything. */
import { z } from 'zod';
import { messageOf } from '../../base/errors.js';
import { parseOr } from '../../base/schema.js';
import { cursorSchema, type Page, RECORDS_VERSION, type RecordsAnswer } from './records.js';
import type { Edit } from '../../store/edit.js';
import { openSearch } from '../../store/facts/searches.js';
import { isStorageFault } from '../../store/faults.js';
import { putAlarm, putSummary } from '../../store/fleet.js';
import { searchSchema, textSchema, timeSchema } from '../../store/record-schemas.js';
import { RECORD_KINDS } from '../../store/records.js';
import type { Search } from '../../store/searches.js';
import { isDamage, type Store } from '../../store/store.js';

/** For all but responses. */
export const MAX_MESSAGE_BYTES = 32_768;
/** Of a search's description, which every reader of the store holds in memory. */
const MAX_SEARCH_BYTES = 16_384;

const count = z.int().min(0);
const alarm = z.object({
  id: textSchema.optional(),
  code: z.string().regex(/^[\w-]{1,40}$/, 'must be a short word'),
  message: textSchema,
  detail: z.string(),
  since: timeSchema,
});
const alarmNewsSchema = alarm.extend({ state: z.enum(['raised', 'cleared']), time: timeSchema });
const summarySchema = z.object({ id: textSchema, from: timeSchema, live_s: z.number().min(0).max(1e9) });

export const statusSchema = z.object({ state: z.enum(['online', 'offline']) });
export const healthSchema = z.object({
  version: z.string().max(64),
  time: timeSchema,
  state: z.string().max(64),
  alarms: z.array(alarm).max(64),
});

export const pageSchema = z.object({
  after: count,
  until: count,
  cursor: cursorSchema,
  searches: z.record(z.string(), z.unknown()),
  records: z.array(z.object({ kind: textSchema, search: count.nullable(), data: z.unknown() })).max(10_000),
});
const piece = z.object({ offset: count, bytes: count, digest: textSchema, base64: z.string() });
export const answerSchema = z
  .object({ version: z.literal(RECORDS_VERSION), last: count, page: pageSchema.optional(), piece: piece.optional() })
  .refine(
    (answer) => 'page' in answer !== 'piece' in answer,
    'must hold a page or a piece',
  ) as z.ZodType<RecordsAnswer>;

/** Returns the value itself, so that it is stored with every key that it came with, in their order. */
export function vetted<Value>(schema: z.ZodType<Value>, value: unknown, what: string): Value {
  if (!schema.safeParse(value).success) parseOr(schema, value, ([problem]) => new Error(`${what}: ${problem}`));
  return value as Value;
}

export type Refuse = (reason: string) => void;

/** One bad item costs only itself. Each is checked before anything of it is written. */
export function takeEach<Item>(items: readonly Item[], refuse: Refuse, take: (item: Item) => void): void {
  for (const item of items) {
    try {
      take(item);
    } catch (error) {
      if (isDamage(error) || isStorageFault(error)) throw error;
      refuse(messageOf(error));
    }
  }
}

export function takeAlarm(store: Store, unit: string, given: unknown): void {
  const { id, code, message, detail, since, state, time } = vetted(alarmNewsSchema, given, 'An alarm');
  const cleared = state === 'cleared' ? time : null;
  // Alarms that the first release stored have no id.
  putAlarm(store, { unit, id: id ?? `${code} ${since}`, code, message, detail: detail.slice(0, 4000), since, cleared });
}

export function takeSummary(store: Store, unit: string, given: unknown): void {
  putSummary(store, unit, vetted(summarySchema, given, 'A summary'));
}

function takeSearch(edit: Edit, unit: string, given: unknown): Search {
  const { stream, settings, software, reading, site } = vetted(searchSchema, given, 'A search');
  if (JSON.stringify(given).length > MAX_SEARCH_BYTES) throw new Error('A search is described at too great a length');
  if (stream.unit !== unit) throw new Error('It sent results that are not its own, which only merge may add');
  const info = { ...stream.info, startUtcNs: BigInt(stream.info.startUtcNs) };
  return openSearch(edit, { stream: { ...stream, info }, settings, software, reading, site } as unknown as Search);
}

export function takePage(edit: Edit, unit: string, page: Page, refuse: Refuse): void {
  const searches = new Map<number, Search>();
  takeEach(page.records, refuse, ({ kind: name, search: id, data }) => {
    if (name === 'alarm') return takeAlarm(edit.store, unit, data);
    const kind = RECORD_KINDS.find((known) => known.name === name);
    if (!kind || id === null)
      throw new Error(`This version knows no record of the kind ${name}. Upgrade the collector`);
    vetted(kind.schema, data, `A record of the kind ${name}`);
    if (!searches.has(id)) searches.set(id, takeSearch(edit, unit, page.searches[id]));
    kind.put(edit, searches.get(id)!, data);
  });
}
