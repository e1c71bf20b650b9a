import type { Kind, Scheme } from '../detect/types.js';
import type { Radar } from '../radar/log.js';
import type { StreamInfo } from '../stream/source.js';
import { type Span, supersededSpans, without } from './derived/superseded.js';
import type { Stretch } from './facts/stretches.js';
import { countingSearches, type Scope, supersededTable } from './scope.js';
import { type Search, utcMsAt } from './searches.js';
import type { Store } from './store.js';

/** A stretch of time with everything that decides what could have been seen in it. */
export interface LiveTime
  extends
    Span,
    Pick<Radar, 'azimuth_deg' | 'elevation_deg' | 'power_mw' | 'tsys_k' | 'slewing' | 'stale' | 'clock_offset_s'>,
    Pick<Stretch, 'state' | 'live_s' | 'threshold' | 'shed_step' | 'scheme' | 'noise_db' | 'tx_to_noise_db'> {
  /** Its stream, settings and site. */
  readonly search: Search;
}

export interface LiveTimeFilter extends Scope {
  /** Default: debris. For meteors, only the searches that looked for them; see `shed_step` too. */
  readonly kind?: Kind;
  readonly fromMs?: number;
  readonly toMs?: number;
}

/** Arrays, since they cross from SQLite several times as fast as objects. */
type Row = [
  search_id: number,
  from_ms: number,
  to_ms: number,
  state: Stretch['state'],
  live_s: number,
  shed_step: number,
  slewing: number,
  stale: number,
  scheme_id: number | null,
  from_sample: number,
  ...(number | null)[],
];
const COLUMNS = `search_id from_ms to_ms state live_s shed_step slewing stale scheme_id from_sample
  threshold noise_db tx_to_noise_db azimuth_deg elevation_deg power_mw tsys_k`
  .split(/\s+/)
  .map((column) => `c.${column}`);

const offsetMs = (info: StreamInfo, sample: number, utcMs: number): number =>
  Math.round(100 * (utcMs - utcMsAt(info, sample))) / 100 + 0;

/**
 * Every stretch, searched or not, in order of time and cut to the filter. Each second of data is given once: these
 * are the seconds in which the events with `counted: true` were found.
 */
export function* liveTime(store: Store, filter: LiveTimeFilter = {}): Generator<LiveTime> {
  for (const [stretches] of liveTimeBatches(store, filter, [filter.kind ?? 'debris'])) yield* stretches;
}

/** The same for several kinds in one reading. Each batch has a list for each kind. */
export function* liveTimeBatches(
  store: Store,
  filter: Omit<LiveTimeFilter, 'kind'>,
  kinds: readonly Kind[],
): Generator<LiveTime[][]> {
  const { fromMs = -Infinity, toMs = Infinity } = filter;
  const sought = (search: Search, kind: Kind): boolean => kind === 'debris' || search.settings.meteors;
  const searches = new Map(
    countingSearches(store, filter)
      .filter((search) => kinds.some((kind) => sought(search, kind)))
      .map((search) => [search.id, search]),
  );
  const holes = supersededTable(filter);
  const schemes = new Map<number | null, Scheme | null>([[null, null]]);
  // In batches: an open cursor would stop a running unit's log from being folded into the database.
  // The searches are picked in the index alone, so that one unit of a fleet does not read the rows of all.
  const batch = store
    .sql<Row>(
      `SELECT ${COLUMNS} FROM coverage AS near INDEXED BY coverage_to_ms CROSS JOIN coverage AS c USING (search_id, from_sample)
       WHERE (near.to_ms, near.search_id) > (?, ?) AND +near.search_id IN (SELECT value FROM json_each(?)) AND c.from_ms < ?
       ORDER BY near.to_ms, near.search_id LIMIT 500`,
    )
    .raw();
  const ids = JSON.stringify([...searches.keys()]);
  const anyHole = store.sql(`SELECT 1 FROM ${holes} WHERE search_id = ? AND kind = ? LIMIT 1`);

  function stretchesIn(rows: readonly Row[], kind: Kind): LiveTime[] {
    const stretches: LiveTime[] = [];
    const holed = new Map<number, boolean>();
    for (const row of rows) {
      const [searchId, beginsMs, endsMs, state, liveS, shed_step, slewing, stale, schemeId, fromSample] = row;
      const search = searches.get(searchId)!;
      if (!sought(search, kind)) continue;
      if (!schemes.has(schemeId)) {
        const { json } = store.sql<{ json: string }>('SELECT json FROM schemes WHERE id = ?').get(schemeId)!;
        schemes.set(schemeId, JSON.parse(json) as Scheme);
      }
      if (!holed.has(searchId)) holed.set(searchId, anyHole.get(searchId, kind) !== undefined);
      const span = { from_ms: Math.max(beginsMs, fromMs), to_ms: Math.min(endsMs, toMs) };
      if (!(span.from_ms < span.to_ms)) continue;
      const parts = holed.get(searchId) ? without(span, supersededSpans(store, holes, searchId, kind, span)) : [span];
      for (const part of parts) {
        stretches.push({
          from_ms: part.from_ms,
          to_ms: part.to_ms,
          state,
          live_s: liveS * ((part.to_ms - part.from_ms) / (endsMs - beginsMs)),
          threshold: row[10],
          shed_step,
          scheme: schemes.get(schemeId)!,
          noise_db: row[11],
          tx_to_noise_db: row[12],
          azimuth_deg: row[13],
          elevation_deg: row[14],
          power_mw: row[15],
          tsys_k: row[16],
          slewing: slewing === 1,
          stale: stale === 1,
          clock_offset_s: offsetMs(search.stream.info, fromSample, beginsMs) / 1000,
          search,
        });
      }
    }
    return stretches;
  }

  for (let rows = batch.all(fromMs, Infinity, ids, toMs); rows.length > 0;) {
    yield kinds.map((kind) => stretchesIn(rows, kind));
    const [lastSearchId, , lastEndsMs] = rows.at(-1)!;
    rows = batch.all(lastEndsMs, lastSearchId, ids, toMs);
  }
}

/** What is added to a stream's own clock to get UTC, at a time on that clock. */
export function clockOffsetMsAt(store: Store, { id, stream: { info } }: Search, streamMs: number): number {
  const row = store
    .sql<{ from_sample: number; from_ms: number }>(
      'SELECT from_sample, from_ms FROM coverage WHERE search_id = ? AND from_sample <= ? ORDER BY from_sample DESC LIMIT 1',
    )
    .get(id, ((streamMs - utcMsAt(info, 0)) * info.sampleRateHz) / 1000);
  return row ? offsetMs(info, row.from_sample, row.from_ms) : 0;
}
