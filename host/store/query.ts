import { timeSpanOf } from '../base/dates.js';
import type { RadarEvent } from '../measure/types.js';
import type { Kind } from '../detect/types.js';
import { BARE_KEY } from './bare.js';
import { type BodyRow, eventAtSeq, eventOf, SITE_OF_OLD_ROW, UNIT_OF_ROW } from './event-keys.js';
import { type Clause, notSuperseded, type Scope, searchesAskedFor, searchesThatCount } from './scope.js';
import { SEARCHES_AND_STREAMS } from './searches.js';
import type { Store } from './store.js';

export const SORT_KEYS = [
  'time',
  'range_km',
  'altitude_km',
  'doppler_km_s',
  'ratio',
  'diameter_cm',
  'duration_s',
  'norad_id',
] as const;
export type SortKey = (typeof SORT_KEYS)[number];

export interface EventFilter extends Scope {
  readonly kind?: Kind;
  readonly fromMs?: number;
  /** Exclusive. */
  readonly toMs?: number;
  /** Inclusive limits. An event whose value is unknown fails them. */
  readonly min?: Partial<Record<Exclude<SortKey, 'time'>, number>>;
  readonly max?: Partial<Record<Exclude<SortKey, 'time'>, number>>;
  readonly noradId?: number;
  readonly catalogued?: boolean;
  /** Inclusive limits of the chosen Doppler inclination, or where none is chosen, of either. */
  readonly inclinationDeg?: readonly [number, number];
  /** The start of an id, of an ISO time, of a unit's or an object's name, or a NORAD number. */
  readonly text?: string;
  /** Each crossing once, as in the statistics. */
  readonly counted?: boolean;
}

interface Ordering {
  readonly sort?: SortKey;
  readonly descending?: boolean;
}

export interface PageRequest extends Ordering {
  readonly offset?: number;
  readonly limit: number;
}

export interface EventPage {
  readonly events: RadarEvent[];
  /** How many pass the filter. */
  readonly total: number;
  /** Counting a filter's matches stops at some thousands, to stay quick; then there may be more than `total`. */
  readonly totalIsLowerBound: boolean;
}

const COUNT_LIMIT = 5000;
const columnOf = (key: SortKey): string => (key === 'time' ? 'time_ms' : key);

const NO_REPEAT = 'seq NOT IN (SELECT seq FROM repeats)';
const NO_REPEAT_WITH_SETTINGS = `seq NOT IN (SELECT repeats.seq FROM repeats CROSS JOIN events AS listed ON listed.seq = by_seq
  CROSS JOIN searches ON searches.id = listed.search_id WHERE settings_id = ?)`;

const countRepeats = (store: Store): number =>
  store.sql<{ n: number }>('SELECT count(DISTINCT seq) AS n FROM repeats').get()!.n;

const withInclinations = new WeakSet<Store>();

/** The inclination is in no column, and an old event's is worked out as it is read. */
function inclinationTerm(store: Store): string {
  if (!withInclinations.has(store)) {
    store.db.function('has_inclination', (json: string, site: string | null, leastDeg: number, mostDeg: number) => {
      const { inclination_deg: chosen, inclinations_deg: both } = eventOf({ json, site, unit: null });
      return Number((chosen === null ? (both ?? []) : [chosen]).some((deg) => deg >= leastDeg && deg <= mostDeg));
    });
    withInclinations.add(store);
  }
  return `(SELECT has_inclination(json, ${SITE_OF_OLD_ROW}, ?, ?) FROM event_bodies AS own WHERE own.seq = events.seq)`;
}

function searchesOfUnitsNamed(store: Store, start: string): number[] {
  return store
    .sql<{ id: number; unit: string }>(`SELECT searches.id, unit FROM ${SEARCHES_AND_STREAMS} WHERE unit NOT NULL`)
    .all()
    .flatMap(({ id, unit }) => (unit.trim().toLowerCase().startsWith(start.toLowerCase()) ? id : []));
}

function whereOf(store: Store, filter: EventFilter): Clause {
  const terms: string[] = [];
  const values: unknown[] = [];
  const add = (term: string, ...given: unknown[]): void => {
    if (given.includes(undefined)) return;
    terms.push(term);
    values.push(...given);
  };
  const text = filter.text?.trim();
  const span = text ? timeSpanOf(text) : null;
  const limits = [...Object.values(filter.min ?? {}), ...Object.values(filter.max ?? {}), filter.noradId];
  // Nearly all events may be of one kind. The plus keeps SQLite from that index where another says more.
  const narrower = (text && !span) || limits.some((limit) => limit !== undefined);
  add(narrower ? '+kind = ?' : 'kind = ?', filter.kind);
  add('time_ms >= ?', filter.fromMs);
  add('time_ms < ?', filter.toMs);
  add('norad_id = ?', filter.noradId);
  if (filter.catalogued !== undefined) add(filter.catalogued ? '+norad_id NOT NULL' : '+norad_id IS NULL');
  if (filter.inclinationDeg) add(inclinationTerm(store), ...filter.inclinationDeg);
  for (const key of SORT_KEYS) {
    if (key === 'time') continue;
    add(`${key} >= ?`, filter.min?.[key]);
    add(`${key} <= ?`, filter.max?.[key]);
  }
  const searches = filter.counted ? searchesThatCount(store, filter) : searchesAskedFor(filter);
  if (searches.sql !== 'TRUE')
    add(`search_id IN (SELECT searches.id FROM ${SEARCHES_AND_STREAMS} WHERE ${searches.sql})`, ...searches.values);
  if (filter.counted) add(notSuperseded(filter));
  else if (filter.settingsId !== undefined) add(NO_REPEAT_WITH_SETTINGS, filter.settingsId);
  else if (countRepeats(store) > 0) add(NO_REPEAT);
  if (span) add('time_ms >= ? AND time_ms < ?', ...span);
  else if (text) {
    const startingWith = (start: string): string[] => [start, `${start}\u{10ffff}`];
    const isNumber = /^\d{1,6}$/.test(text);
    const ids = startingWith(text.toLowerCase().replace(/(?<=^\d{8})t/, 'T'));
    const object = [...startingWith(text), /^\d+$/.test(text) ? Number(text) : -1];
    const named = 'object_name >= ? AND object_name < ? OR norad_id = ?';
    // Ids begin with the date, so a short number would match whole years of them.
    const anyId = !isNumber && store.sql('SELECT 1 FROM events WHERE id >= ? AND id < ?').get(...ids) !== undefined;
    const ofUnits = searchesOfUnitsNamed(store, text);
    if (ofUnits.length > 0)
      add(`(search_id IN (${ofUnits}) OR id >= ? AND id < ? OR ${named})`, ...(anyId ? ids : ['', '']), ...object);
    else if (anyId) add(`(id >= ? AND id < ? OR ${named})`, ...ids, ...object);
    // The number is in every index and the name is not, so this spares a walk most of its visits to the table.
    else add(`+norad_id IS NOT NULL AND (${named})`, ...object);
  }
  return { sql: terms.join(' AND ') || 'TRUE', values };
}

function count(store: Store, where: Clause, limit?: number): number {
  const rows =
    limit === undefined ? `events WHERE ${where.sql}` : `(SELECT 1 FROM events WHERE ${where.sql} LIMIT ${limit})`;
  return store.sql<{ n: number }>(`SELECT count(*) AS n FROM ${rows}`).get(...where.values)!.n;
}

export function countEvents(store: Store, filter: EventFilter = {}): number {
  return count(store, whereOf(store, filter));
}

/** The columns of the sort key's index, so that the order is fixed and the index gives it. */
function orderOf({ sort = 'time', descending = false }: Ordering): string {
  if (!SORT_KEYS.includes(sort)) throw new RangeError(`Events cannot be sorted by ${sort}`);
  const columns = new Set([columnOf(sort), 'kind', ...SORT_KEYS.map(columnOf), 'seq']);
  return [...columns].map((column) => `${column} ${descending ? 'DESC' : 'ASC'}`).join(', ');
}

/** One page of a table. Unknown values sort as the lowest. */
export function pageEvents(store: Store, filter: EventFilter, page: PageRequest): EventPage {
  const { sort = 'time', descending = false, offset = 0, limit } = page;
  const where = whereOf(store, filter);
  const select = (source: string, skipped: number, most: number): RadarEvent[] =>
    store
      .sql<{ seq: number }>(`SELECT seq FROM ${source} LIMIT ? OFFSET ?`)
      .all(...where.values, most, skipped)
      .map((row) => eventAtSeq(store, row.seq));
  // The plus stops SQLite from taking `kind` for a constant, which makes it sort what the index has in order.
  const walk = (descending: boolean): string =>
    `events INDEXED BY events_${columnOf(sort)} WHERE ${where.sql.replace(/^kind/, '+kind')}
     ORDER BY ${orderOf({ sort, descending })}`;
  return store.db.transaction((): EventPage => {
    const filtered = where.sql !== 'TRUE' && where.sql !== NO_REPEAT;
    // Event rows are never deleted, so the last one's number counts them all.
    const total = filtered ? count(store, where, COUNT_LIMIT) : latestSeq(store) - countRepeats(store);
    if (filtered && total === COUNT_LIMIT) {
      const ahead = select(walk(descending), offset, limit + 1);
      const totalIsLowerBound = ahead.length === 0 || ahead.length > limit;
      return {
        events: ahead.slice(0, limit),
        total: Math.max(total, ahead.length && offset + ahead.length),
        totalIsLowerBound,
      };
    }
    const length = Math.max(0, Math.min(limit, total - offset));
    let events: RadarEvent[];
    // A few matches are best fetched by the filter's index and then sorted. A late page is reached from the far end.
    if (filtered) events = select(`events WHERE ${where.sql} ORDER BY +${orderOf(page)}`, offset, length);
    else if (offset <= total / 2) events = select(walk(descending), offset, length);
    else events = select(walk(!descending), total - offset - length, length).reverse();
    return { events, total, totalIsLowerBound: false };
  })();
}

/** Every event that passes, in any order. This connection cannot write until the last has been taken. */
export function* sortedEvents(store: Store, filter: EventFilter, ordering: Ordering): Generator<RadarEvent> {
  const where = whereOf(store, filter);
  const rows = store.sql<{ seq: number }>(`SELECT seq FROM events WHERE ${where.sql} ORDER BY ${orderOf(ordering)}`);
  for (const { seq } of rows.iterate(...where.values)) yield eventAtSeq(store, seq);
}

/** Whether a crossing may be listed more than once. A span of an instant only marks an event with no live time. */
export function hasRepeats(store: Store): boolean {
  const repeat = store.sql(
    `SELECT 1 FROM superseded AS s CROSS JOIN events INDEXED BY events_search
       ON events.search_id = s.search_id AND events.kind = s.kind AND time_ms >= from_ms AND time_ms < to_ms
     WHERE to_ms - from_ms > 1 AND ${NO_REPEAT}
     UNION ALL SELECT 1 FROM streams CROSS JOIN searches ON stream_id = streams.id CROSS JOIN events
       ON search_id = searches.id WHERE origin = 'archive' AND key NOT GLOB '${BARE_KEY}*' AND ${NO_REPEAT}`,
  );
  return repeat.get() !== undefined;
}

/** Every event that passes, in order of time, in bounded memory. The store may be used and written meanwhile. */
export function* iterateEvents(store: Store, filter: EventFilter = {}): Generator<RadarEvent> {
  const where = whereOf(store, { ...filter, fromMs: undefined });
  // In batches: an open cursor would stop a running unit's log from being folded into the database.
  const batch = store.sql<BodyRow & { time_ms: number; id: string }>(
    `SELECT time_ms, id, json, ${UNIT_OF_ROW} AS unit, ${SITE_OF_OLD_ROW} AS site
     FROM events INDEXED BY events_time_ms CROSS JOIN event_bodies USING (seq)
     WHERE time_ms >= ? AND (time_ms > ? OR id > ?) AND ${where.sql} ORDER BY time_ms, id LIMIT 1000`,
  );
  for (let last = { time_ms: filter.fromMs ?? -Infinity, id: '' }; ;) {
    const rows = batch.all(last.time_ms, last.time_ms, last.id, ...where.values);
    if (rows.length === 0) return;
    for (const row of rows) yield eventOf(row);
    last = rows.at(-1)!;
  }
}

export function latestSeq(store: Store): number {
  return store.sql<{ seq: number }>('SELECT coalesce(max(seq), 0) AS seq FROM events').get()!.seq;
}
