// How one unit has done over a period. docs/reference/http.md describes the keys.
import { sum } from '../../../base/numbers.js';
import { entry } from '../../../campaign/entry.js';
import type { StoredAlarm } from '../../../store/fleet.js';
import { liveTime, type LiveTime } from '../../../store/live-time.js';
import { countingSearches, notSuperseded } from '../../../store/scope.js';
import type { Search } from '../../../store/searches.js';
import type { Store } from '../../../store/store.js';
import { alarmsIn } from './alarms.js';
import { OutageFinder, type Gap, type Outage } from './outages.js';
import { periodEndMs, SPANS, type HistoryQuery } from './query.js';
import { medianOf, NO_SAMPLE, samplesAt, type Sample } from './samples.js';

const LISTED = 200;
const POINTINGS_IN_A_BIN = 8;

interface Pointing {
  readonly azimuth_deg: number | null;
  readonly elevation_deg: number;
  readonly stale: boolean;
  live_s: number;
}

export interface HistoryBin extends Sample {
  readonly from: string;
  /** The part of the bin that lies between the start and the end of the unit's record. */
  readonly covered_s: number;
  readonly live_s: number;
  readonly outage_s: Partial<Record<Outage['cause'], number>>;
  readonly debris: number;
  readonly meteors: number;
  /** Where the antenna stood, the longest first. */
  readonly pointings: readonly Pointing[];
}

export interface UnitHistory {
  readonly unit: string;
  readonly made: string;
  readonly from: string;
  readonly to: string;
  /** The end of the unit's record. */
  readonly last: string | null;
  readonly totals: Pick<HistoryBin, 'covered_s' | 'live_s' | 'debris' | 'meteors' | 'diameter_cm' | 'enr_db'> & {
    readonly outages: number;
    readonly outage_s: number;
    readonly alarms: number;
  };
  readonly bins: readonly HistoryBin[];
  /** The latest, newest first. */
  readonly outages: readonly Outage[];
  readonly alarms: readonly StoredAlarm[];
}

const iso = (ms: number): string => new Date(ms).toISOString();

class BinTally {
  liveS = 0;
  readonly outageS: HistoryBin['outage_s'] = {};
  readonly events = { debris: 0, meteor: 0 };
  readonly pointings = new Map<number, Pointing>();
  /** A millisecond of the searched time, as near to the bin's middle as there is one. */
  moment: LiveTime | null = null;
  private momentOffMs = Infinity;

  constructor(
    readonly fromMs: number,
    readonly toMs: number,
  ) {}

  overlapS(fromMs: number, toMs: number): number {
    return Math.max(0, Math.min(toMs, this.toMs) - Math.max(fromMs, this.fromMs)) / 1000;
  }

  add(stretch: LiveTime): void {
    const { from_ms: fromMs, to_ms: toMs, azimuth_deg, elevation_deg, stale } = stretch;
    const liveS = (1000 * stretch.live_s * this.overlapS(fromMs, toMs)) / (toMs - fromMs);
    this.liveS += liveS;
    if (stretch.slewing) return;
    if (elevation_deg !== null) {
      const toHalfDegree = Math.round(2 * (azimuth_deg ?? 0)) * 1000 + Math.round(2 * elevation_deg);
      const key = 2 * toHalfDegree + Number(stale);
      entry(this.pointings, key, () => ({ azimuth_deg, elevation_deg, stale, live_s: 0 })).live_s += liveS;
    }
    const atMs = (Math.max(fromMs, this.fromMs) + Math.min(toMs, this.toMs)) / 2;
    const offMs = Math.abs(atMs - (this.fromMs + this.toMs) / 2);
    if (offMs >= this.momentOffMs) return;
    this.momentOffMs = offMs;
    this.moment = { ...stretch, from_ms: atMs, to_ms: atMs + 1 };
  }

  addGap({ fromMs, toMs, cause }: Gap): void {
    this.outageS[cause] = (this.outageS[cause] ?? 0) + this.overlapS(fromMs, toMs);
  }
}

/** The first and the last moment of any stretch. */
function recordSpanMs(store: Store, searchIds: readonly number[]): [number | null, number | null] {
  const end = (column: string, order: string): string =>
    `(SELECT ${column} FROM coverage WHERE search_id = value ORDER BY from_sample ${order} LIMIT 1)`;
  return store.db
    .prepare(`SELECT min(${end('from_ms', 'ASC')}), max(${end('to_ms', 'DESC')}) FROM json_each(?)`)
    .raw()
    .get(JSON.stringify(searchIds)) as [number | null, number | null];
}

function countEvents(store: Store, unit: string, searches: readonly Search[], tallies: readonly BinTally[]): void {
  const ids = JSON.stringify(searches.map(({ id }) => id));
  // The index does not hold the kind, and is far quicker to read alone.
  const ofMeteors = searches.some(({ settings }) => settings.meteors) ? "total(kind = 'meteor')" : 0;
  const counts = store.sql<{ every: number; meteors: number }>(
    `SELECT count(*) AS every, ${ofMeteors} AS meteors FROM events INDEXED BY events_search
     WHERE search_id IN (SELECT value FROM json_each(?)) AND time_ms >= ? AND time_ms < ? AND ${notSuperseded({ unit })}`,
  );
  for (const { fromMs, toMs, events } of tallies) {
    const { every, meteors } = counts.get(ids, fromMs, toMs)!;
    events.debris = every - meteors;
    events.meteor = meteors;
  }
}

function readHistory(store: Store, query: HistoryQuery, nowMs: number): UnitHistory {
  const { unit, watched } = query;
  const searches = countingSearches(store, { unit });
  const searchIds = searches.map(({ id }) => id);
  const [firstMs, lastMs] = recordSpanMs(store, searchIds);
  const endMs = watched ? Math.max(nowMs, lastMs ?? nowMs) : (lastMs ?? nowMs);
  const { bins: length, stepMs } = SPANS[query.span];
  const toMs = periodEndMs(query, endMs);
  const fromMs = toMs - length * stepMs;
  const tallies = Array.from({ length }, (_, n) => new BinTally(fromMs + n * stepMs, fromMs + (n + 1) * stepMs));
  const touched = (beginsMs: number, endsMs: number): BinTally[] =>
    tallies.slice(Math.floor((beginsMs - fromMs) / stepMs), Math.ceil((endsMs - fromMs) / stepMs));

  const coveredFromMs = Math.max(fromMs, firstMs ?? Infinity);
  const finder = new OutageFinder(coveredFromMs);
  for (const stretch of liveTime(store, { unit, fromMs, toMs })) {
    finder.add(stretch);
    if (stretch.live_s > 0) for (const tally of touched(stretch.from_ms, stretch.to_ms)) tally.add(stretch);
  }
  const gaps = finder.finish(toMs, endMs);
  for (const gap of gaps) for (const tally of touched(gap.fromMs, gap.toMs)) tally.addGap(gap);
  // The time that is not yet written down is neither live nor lost.
  const knownToMs = Math.max(lastMs ?? -Infinity, gaps.at(-1)?.toMs ?? -Infinity);
  countEvents(store, unit, searches, tallies);
  const samples = samplesAt(
    store,
    tallies.flatMap(({ moment }) => moment ?? []),
  );

  const bins = tallies.map((tally): HistoryBin => ({
    from: iso(tally.fromMs),
    covered_s: tally.overlapS(coveredFromMs, knownToMs),
    live_s: tally.liveS,
    outage_s: tally.outageS,
    debris: tally.events.debris,
    meteors: tally.events.meteor,
    ...(samples.get(tally.moment?.from_ms ?? NaN) ?? NO_SAMPLE),
    pointings: [...tally.pointings.values()].sort((a, b) => b.live_s - a.live_s).slice(0, POINTINGS_IN_A_BIN),
  }));
  // Alarms go by the computer's clock, which a replay's samples do not.
  const alarms = alarmsIn(
    store,
    unit,
    Math.min(fromMs, query.toMs ? Infinity : nowMs - length * stepMs),
    query.toMs ?? Infinity,
  );
  const total = (key: 'covered_s' | 'live_s' | 'debris' | 'meteors'): number => sum(bins.map((bin) => bin[key]));
  return {
    unit,
    made: iso(nowMs),
    from: iso(fromMs),
    to: iso(toMs),
    last: lastMs === null ? null : iso(lastMs),
    totals: {
      covered_s: total('covered_s'),
      live_s: total('live_s'),
      debris: total('debris'),
      meteors: total('meteors'),
      diameter_cm: medianOf(bins.map((bin) => bin.diameter_cm)),
      enr_db: medianOf(bins.map((bin) => bin.enr_db)),
      outages: gaps.length,
      outage_s: sum(gaps.map((gap) => gap.toMs - gap.fromMs)) / 1000,
      alarms: alarms.length,
    },
    bins,
    outages: gaps
      .slice(-LISTED)
      .reverse()
      .map((gap) => ({
        from: iso(gap.fromMs),
        to: iso(gap.toMs),
        cause: gap.cause,
        ongoing: watched && endMs <= toMs && gap.toMs >= knownToMs,
      })),
    alarms: alarms.slice(0, LISTED),
  };
}

/** In one transaction, so that events and live time agree while the unit goes on writing. */
export const unitHistory = (store: Store, query: HistoryQuery, nowMs = Date.now()): UnitHistory =>
  store.db.transaction(() => readHistory(store, query, nowMs))();
