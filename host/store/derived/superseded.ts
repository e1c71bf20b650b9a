/*
 * The same samples may be searched many times, and two units may watch one radar. Every result is kept, but for
 * statistics each moment belongs to one search: of the same samples the latest, and of two units the first by name.
 * The others are marked there as superseded. Meteors are reckoned apart, since not every search looks for them.
 */
import type { Kind } from '../../detect/types.js';
import { sameRadar, sameSamples } from '../kin.js';
import type { Queryable } from '../queryable.js';
import { listSearches, type Search, searchById, searchName } from '../searches.js';
import { markRepeats } from './repeats.js';

export interface Span {
  readonly from_ms: number;
  readonly to_ms: number;
}

/** Whoever asks for one unit or one set of settings gets each moment once among those. */
export const SCOPES = [
  { table: 'superseded', oneUnit: false, oneSettings: false },
  { table: 'superseded_in_unit', oneUnit: true, oneSettings: false },
  { table: 'superseded_in_settings', oneUnit: false, oneSettings: true },
  { table: 'superseded_in_both', oneUnit: true, oneSettings: true },
] as const;
type Scope = (typeof SCOPES)[number];

/** An event's time may lie some way from the stretch that it was stored with. */
export const EVENT_REACH_MS = 20_000;
const WINDOW_MS = 86_400_000;
/** Only a gap in the samples makes a longer row. Such rows have an index of their own. */
const LONG_MS = 3_600_000;

interface Row extends Span {
  readonly search: Search;
  readonly searched: number;
  readonly searched_ms: number;
}

export const kindsOf = (search: Search): Kind[] => (search.settings.meteors ? ['debris', 'meteor'] : ['debris']);

export function supersededSpans(store: Queryable, table: string, searchId: number, kind: Kind, span: Span): Span[] {
  return store
    .sql<Span>(
      `SELECT from_ms, to_ms FROM ${table} WHERE search_id = @searchId AND kind = @kind AND from_ms <= @to_ms
         AND to_ms >= @from_ms AND from_ms >= coalesce((SELECT max(from_ms) FROM ${table}
           WHERE search_id = @searchId AND kind = @kind AND from_ms < @from_ms), @from_ms) ORDER BY from_ms`,
    )
    .all({ searchId, kind, from_ms: span.from_ms, to_ms: span.to_ms });
}

/** What is left of a span when the holes, which are in order, are taken out. */
export function without(span: Span, holes: readonly Span[]): Span[] {
  const starts = [span.from_ms, ...holes.map((hole) => hole.to_ms)];
  const ends = [...holes.map((hole) => hole.from_ms), span.to_ms];
  return starts
    .map((from, i) => ({ from_ms: Math.max(from, span.from_ms), to_ms: Math.min(ends[i], span.to_ms) }))
    .filter((part) => part.from_ms < part.to_ms);
}

function union(spans: readonly Span[]): Span[] {
  const result: { from_ms: number; to_ms: number }[] = [];
  for (const { from_ms, to_ms } of spans.toSorted((a, b) => a.from_ms - b.from_ms)) {
    const last = result.at(-1);
    if (last && from_ms <= last.to_ms) last.to_ms = Math.max(last.to_ms, to_ms);
    else result.push({ from_ms, to_ms });
  }
  return result;
}

const widened = ({ from_ms, to_ms }: Span, ms: number): Span => ({ from_ms: from_ms - ms, to_ms: to_ms + ms });

const OVERLAPPING = `(SELECT search_id, from_sample FROM coverage INDEXED BY coverage_to_ms
    WHERE to_ms > @from_ms AND to_ms <= @to_ms + ${LONG_MS}
  UNION ALL SELECT search_id, from_sample FROM coverage INDEXED BY coverage_long
    WHERE to_ms - from_ms > ${LONG_MS} AND to_ms > @to_ms + ${LONG_MS})`;

/** The search, and all in the span with which it or one of those must share. */
function rivalsIn(store: Queryable, search: Search, span: Span): Search[] {
  let others = store
    .sql<{ search_id: number }>(`SELECT DISTINCT search_id FROM ${OVERLAPPING} WHERE search_id != @id`)
    .all({ ...span, id: search.id })
    .map((row) => searchById(store, row.search_id))
    .filter(({ stream }) => stream.origin !== 'archive');
  const rivals = [searchById(store, search.id)];
  for (const one of rivals) {
    const near = others.filter((other) => sameSamples(one, other) || sameRadar(one, other));
    rivals.push(...near);
    others = others.filter((other) => !near.includes(other));
  }
  return rivals;
}

function rowsIn(store: Queryable, searches: readonly Search[], span: Span): Row[] {
  const byId = new Map(searches.map((search) => [search.id, search]));
  return store
    .sql<Omit<Row, 'search'> & { search_id: number }>(
      `SELECT c.search_id, from_ms, to_ms, state = 'searched' AS searched, (SELECT searched_ms FROM stretches
         WHERE search_id = c.search_id AND from_sample <= c.from_sample ORDER BY from_sample DESC LIMIT 1) AS searched_ms
       FROM ${OVERLAPPING} AS near CROSS JOIN coverage AS c USING (search_id, from_sample)
       WHERE near.search_id IN (SELECT value FROM json_each(@ids)) AND from_ms < @to_ms ORDER BY from_ms`,
    )
    .all({ ...span, ids: JSON.stringify([...byId.keys()]) })
    .map(({ search_id, ...row }) => ({ ...row, search: byId.get(search_id)! }));
}

/** Of rows that hold one moment, those whose searches do not count there. */
function losersOf(rows: readonly Row[], { oneUnit, oneSettings }: Scope): Row[] {
  const beaten = (ranked: readonly Row[], share: typeof sameSamples): Row[] =>
    ranked.filter(({ search }, place) =>
      ranked.slice(0, place).some(({ search: better }) => {
        if (better === search || (oneUnit && better.stream.unit !== search.stream.unit)) return false;
        return (!oneSettings || better.settingsId === search.settingsId) && share(better, search);
      }),
    );
  const byName = (a: Row, b: Row): number => (searchName(a.search) < searchName(b.search) ? 1 : -1);
  const latest = rows.toSorted((a, b) => b.searched - a.searched || b.searched_ms - a.searched_ms || byName(a, b));
  const earlier = beaten(latest, sameSamples);
  const unitOf = (row: Row): string => row.search.stream.unit ?? '\uffff';
  const witnesses = latest
    .filter((row) => !earlier.includes(row))
    .sort((a, b) => b.searched - a.searched || Number(unitOf(a) > unitOf(b)) - Number(unitOf(a) < unitOf(b)));
  return [...earlier, ...beaten(witnesses, sameRadar)];
}

/** Each span in which the same rows overlap. The rows are in order of their starts. */
function overlapsOf(rows: readonly Row[]): (Span & { rows: Row[] })[] {
  const edgesMs = [...new Set(rows.flatMap((row) => [row.from_ms, row.to_ms]))].sort((a, b) => a - b);
  let open: Row[] = [];
  let next = 0;
  return edgesMs.flatMap((from_ms, n) => {
    open = open.filter((row) => row.to_ms > from_ms);
    for (; rows[next]?.from_ms === from_ms; next++) if (rows[next].to_ms > from_ms) open.push(rows[next]);
    return open.length > 1 ? [{ from_ms, to_ms: edgesMs[n + 1], rows: open }] : [];
  });
}

/**
 * An event outside its search's live time shares the fate of the nearest. With none near, that time is lost or has not
 * come yet, and the event would raise every rate. `edgeMs` lies just within the nearest live time.
 */
function straysOf(store: Queryable, search: Search, rows: readonly Span[], span: Span): Stray[] {
  const events = store.sql<{ kind: Kind; time_ms: number }>(
    'SELECT kind, time_ms FROM events INDEXED BY events_search WHERE search_id = ? AND time_ms >= ? AND time_ms < ?',
  );
  const around = widened(span, EVENT_REACH_MS);
  return without(around, union(rows)).flatMap((gap) => {
    const edgesMs = [gap.from_ms - 0.01, gap.to_ms + 0.01].filter((ms) => ms > around.from_ms && ms < around.to_ms);
    return events
      .all(search.id, Math.max(gap.from_ms, span.from_ms), Math.min(gap.to_ms, span.to_ms))
      .map(({ kind, time_ms }) => {
        const apartMs = (ms: number): number => Math.abs(ms - time_ms);
        const [edgeMs] = edgesMs.filter((ms) => apartMs(ms) < EVENT_REACH_MS).sort((a, b) => apartMs(a) - apartMs(b));
        return { kind, from_ms: time_ms, to_ms: time_ms + 0.001, edgeMs };
      });
  });
}

interface Stray extends Span {
  readonly kind: Kind;
  readonly edgeMs: number | undefined;
}

/** Returns whether anything has changed. */
function replaceHoles(store: Queryable, table: string, search: Search, kind: Kind, span: Span, holes: Span[]): boolean {
  const old = supersededSpans(store, table, search.id, kind, span);
  const within = holes.flatMap((hole) => without(hole, without(hole, [span])));
  const fresh = union([...old.flatMap((hole) => without(hole, [span])), ...within]);
  if (JSON.stringify(old) === JSON.stringify(fresh)) return false;
  const remove = store.sql(`DELETE FROM ${table} WHERE search_id = ? AND kind = ? AND from_ms = ?`);
  for (const { from_ms } of old) remove.run(search.id, kind, from_ms);
  for (const { from_ms, to_ms } of fresh)
    store.sql(`INSERT INTO ${table} VALUES (?, ?, ?, ?)`).run(search.id, kind, from_ms, to_ms);
  return true;
}

function recountWindow(store: Queryable, search: Search, span: Span): void {
  const around = widened(span, EVENT_REACH_MS);
  const rivals = rivalsIn(store, search, around);
  const rows = rowsIn(store, rivals, around);
  const rowsOf = (one: Search): Row[] => rows.filter((row) => row.search === one);
  const strays = new Map(rivals.map((one) => [one, straysOf(store, one, rowsOf(one), span)]));
  let changed = false;
  for (const kind of ['debris', 'meteor'] as const) {
    const overlaps = overlapsOf(rows.filter((row) => kindsOf(row.search).includes(kind)));
    for (const scope of SCOPES) {
      const lost = new Map(rivals.map((one): [Search, Span[]] => [one, []]));
      for (const overlap of overlaps)
        for (const row of losersOf(overlap.rows, scope)) lost.get(row.search)!.push(overlap);
      for (const [one, spans] of lost) {
        const holes = union(spans);
        const isLost = ({ edgeMs }: Stray): boolean =>
          edgeMs === undefined || holes.some((hole) => edgeMs >= hole.from_ms && edgeMs < hole.to_ms);
        const uncounted = strays.get(one)!.filter((stray) => stray.kind === kind && isLost(stray));
        changed = replaceHoles(store, scope.table, one, kind, span, [...holes, ...uncounted]) || changed;
      }
    }
  }
  if (!changed) return;
  const shared = store.sql<{ id: string }>(
    `SELECT substr(id, 1, instr(id, '@') - 1) AS id FROM events INDEXED BY events_time_ms
     WHERE time_ms >= ? AND time_ms < ? AND instr(events.id, '@')`,
  );
  markRepeats(store, new Set(shared.all(span.from_ms, span.to_ms).map(({ id }) => id)));
}

/** Works out again who counts, where a search's live time or events have come or gone. */
export function recount(store: Queryable, search: Search, changed: Span): void {
  if (search.stream.origin === 'archive') return;
  const span = widened(changed, EVENT_REACH_MS + 1);
  for (let { from_ms } = span; from_ms < span.to_ms; from_ms += WINDOW_MS)
    recountWindow(store, search, { from_ms, to_ms: Math.min(span.to_ms, from_ms + WINDOW_MS) });
}

export function recountAll(store: Queryable): void {
  for (const { table } of SCOPES) store.db.exec(`DELETE FROM ${table}`);
  const extent = store.sql<Span>(
    `SELECT min(from_ms) AS from_ms, max(to_ms) AS to_ms FROM (SELECT from_ms, to_ms FROM coverage WHERE search_id = @id
       UNION ALL SELECT time_ms, time_ms FROM events WHERE search_id = @id) HAVING count(*) > 0`,
  );
  for (const search of listSearches(store))
    for (const span of extent.all({ id: search.id })) recount(store, search, span);
}
