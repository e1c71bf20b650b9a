// Which searches a reader asks for, and which of them count. Events and live time both go by this, and so agree.
import { SCOPES } from './derived/superseded.js';
import { listSearches, type Search, SEARCHES_AND_STREAMS } from './searches.js';
import type { Store } from './store.js';

export interface Scope {
  readonly unit?: string;
  readonly settingsId?: string;
  /** The key of one stream. */
  readonly stream?: string;
  /** Only these, of the searches that the rest asks for. It does not change which of them count. */
  readonly searchIds?: readonly number[];
}

export interface Clause {
  readonly sql: string;
  readonly values: unknown[];
}

/** A condition on `SEARCHES_AND_STREAMS`. */
export function searchesAskedFor({ unit, settingsId, stream, searchIds }: Scope): Clause {
  const terms = Object.entries({
    'unit = ?': unit,
    'settings_id = ?': settingsId,
    "substr(key || '@', 1, instr(key || '@', '@') - 1) = ?": stream,
    'searches.id IN (SELECT value FROM json_each(?))': searchIds && JSON.stringify(searchIds),
  }).filter(([, value]) => value !== undefined);
  return { sql: terms.map(([term]) => term).join(' AND ') || 'TRUE', values: terms.map(([, value]) => value) };
}

function hasRealTime(store: Store, scope: Scope): boolean {
  const asked = searchesAskedFor({ ...scope, searchIds: undefined });
  const query = `SELECT 1 FROM ${SEARCHES_AND_STREAMS} WHERE ${asked.sql} AND origin != 'archive' AND simulated IS NOT TRUE
    AND EXISTS (SELECT 1 FROM coverage WHERE search_id = searches.id AND live_s > 0)`;
  return store.sql(query).get(...asked.values) !== undefined;
}

/** The same, less searches of archived events, and less simulations where there is anything real. */
export function searchesThatCount(store: Store, scope: Scope): Clause {
  const asked = searchesAskedFor(scope);
  const real = hasRealTime(store, scope) ? 'AND simulated IS NOT TRUE' : '';
  return { ...asked, sql: `${asked.sql} AND origin != 'archive' ${real}` };
}

export function countingSearches(store: Store, scope: Scope): Search[] {
  const { sql, values } = searchesThatCount(store, scope);
  return listSearches(store, sql, ...values);
}

export function supersededTable({ unit, settingsId }: Scope): string {
  const [oneUnit, oneSettings] = [unit !== undefined, settingsId !== undefined];
  return SCOPES.find((scope) => scope.oneUnit === oneUnit && scope.oneSettings === oneSettings)!.table;
}

/**
 * A condition on a row of `events`. The last span that begins before the event is the only one that can hold it. Most
 * stores have no such span, which SQLite asks only once.
 */
export const notSuperseded = (scope: Scope): string =>
  `(NOT EXISTS (SELECT 1 FROM ${supersededTable(scope)}) OR
   time_ms >= coalesce((SELECT to_ms FROM ${supersededTable(scope)} AS s WHERE s.search_id = events.search_id
     AND s.kind = events.kind AND s.from_ms <= time_ms ORDER BY s.from_ms DESC LIMIT 1), time_ms))`;

/** How many events of simulations the statistics leave out. */
export function countSimulatedEvents(store: Store, scope: Scope): number {
  const asked = searchesAskedFor(scope);
  if (!hasRealTime(store, scope)) return 0;
  const query = `SELECT count(*) AS n FROM events WHERE search_id IN
    (SELECT searches.id FROM ${SEARCHES_AND_STREAMS} WHERE ${asked.sql} AND simulated)`;
  return store.sql<{ n: number }>(query).get(...asked.values)!.n;
}
