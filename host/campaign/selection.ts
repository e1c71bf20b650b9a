import type { Kind } from '../detect/types.js';
import { overrideSite, UNKNOWN_SITE, type Site } from '../radar/site.js';
import type { LiveTimeFilter } from '../store/live-time.js';
import { countingSearches, notSuperseded } from '../store/scope.js';
import type { Store } from '../store/store.js';
import { joined, type Extents } from './binning.js';
import { correctedSizes, DETAILS_OF_ROW, type Details } from './derived-values.js';
import { QUANTITIES, type EventValues } from './group.js';
import type { Interval } from './sky.js';

export type CampaignFilter = Omit<LiveTimeFilter, 'kind'>;

export interface SelectedEvent {
  readonly values: EventValues;
  readonly searchId: number;
  readonly azimuth_deg: number | null;
  readonly elevation_deg: number | null;
  readonly flags: readonly string[];
  readonly named: boolean;
  /** Null for an event that has neither a name nor an inclination to show. */
  readonly details: Details | null;
}

const NO_FLAGS: readonly string[] = [];
/** An event's body takes twice as long to read as its columns. */
const NEEDED_DETAILS = `iif(norad_id NOT NULL OR (kind = 'debris' AND NOT instr(flags, '"slewing"')), ${DETAILS_OF_ROW}, NULL)`;
const COLUMNS = [
  ...QUANTITIES,
  'search_id',
  'azimuth_deg',
  'elevation_deg',
  "nullif(flags, '[]')",
  'norad_id',
  NEEDED_DETAILS,
];

/** From arrays, since they cross from SQLite several times as fast as objects. */
function* eventsOf(rows: Iterable<unknown[]>): Generator<SelectedEvent> {
  const at = QUANTITIES.length;
  for (const row of rows) {
    yield {
      values: row as EventValues,
      searchId: row[at] as number,
      azimuth_deg: row[at + 1] as number | null,
      elevation_deg: row[at + 2] as number | null,
      flags: row[at + 3] === null ? NO_FLAGS : (JSON.parse(row[at + 3] as string) as string[]),
      named: row[at + 4] !== null,
      details: row[at + 5] === null ? null : (JSON.parse(row[at + 5] as string) as Details),
    };
  }
}

export interface Selection {
  readonly count: number;
  /** How many elevations the events have, to the degree. */
  readonly elevations: number;
  readonly extents: Extents;
  /** Holds the events and the time that was searched. */
  readonly periodMs: Interval | undefined;
  /** By the search's id. */
  readonly siteOf: ReadonlyMap<number, Site>;
  rows(): Iterable<SelectedEvent>;
}

/** The events that belong with `liveTime` under the same filter. */
export function selectEvents(store: Store, kind: Kind, filter: CampaignFilter): Selection {
  const { fromMs = -Infinity, toMs = Infinity } = filter;
  const searches = countingSearches(store, filter).filter(({ settings }) => kind === 'debris' || settings.meteors);
  const values = { kind, fromMs, toMs, ids: JSON.stringify(searches.map((search) => search.id)) };
  const firstRow = (sql: string): number[] => store.db.prepare(sql).raw().get(values) as number[];
  const chosen = 'search_id IN (SELECT value FROM json_each(@ids))';
  // For the whole store, one walk through the table is quicker than a look-up for each row.
  const whole = (filter.unit ?? filter.searchIds ?? filter.fromMs ?? filter.toMs) === undefined;
  const events = `FROM events ${whole ? 'NOT INDEXED' : 'INDEXED BY events_search'}
    WHERE kind = @kind AND time_ms >= @fromMs AND time_ms < @toMs AND ${chosen} AND ${notSuperseded(filter)}`;

  const limits = QUANTITIES.map((name) => `min(${name}), max(${name})`);
  const [count, namedCount, elevations, ...ends] = firstRow(
    `SELECT count(*), count(norad_id), count(DISTINCT round(elevation_deg)), ${limits} ${events}`,
  );
  const extents: Extents = {};
  QUANTITIES.forEach((name, i) => (extents[name] = ends[2 * i] === null ? undefined : [ends[2 * i], ends[2 * i + 1]]));
  const named = store.db.prepare(`SELECT ${DETAILS_OF_ROW} ${events} AND +norad_id NOT NULL`).pluck();
  for (const details of namedCount > 0 ? (named.iterate(values) as Iterable<string>) : []) {
    for (const [name, size] of correctedSizes(JSON.parse(details) as Details))
      extents[name] = joined(extents[name], [size, size]);
  }
  const [firstMs, endMs] = firstRow(
    `SELECT max(min(from_ms), @fromMs), min(max(to_ms), @toMs) FROM coverage
     WHERE live_s > 0 AND +to_ms > @fromMs AND from_ms < @toMs AND ${chosen}`,
  );
  const rows = store.db.prepare(`SELECT ${COLUMNS} ${events}`).raw();
  return {
    count,
    elevations,
    extents,
    // Bins leave out their upper edge.
    periodMs: joined(extents.time_ms, firstMs === null ? undefined : [firstMs, Math.max(firstMs, endMs - 0.01)]),
    siteOf: new Map(searches.map((search) => [search.id, overrideSite(UNKNOWN_SITE, search.site ?? {})])),
    rows: () => eventsOf(rows.iterate(values) as Iterable<unknown[]>),
  };
}
