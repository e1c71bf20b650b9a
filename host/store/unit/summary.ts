/* A summary is of one stream, and has an id of its own. So they add up even where a wrong clock repeats a period. */
import { extentOf } from '../facts/stretches.js';
import { clockOffsetMsAt, liveTime } from '../live-time.js';
import { iterateEvents } from '../query.js';
import { listSearches, type Search, utcMsAt } from '../searches.js';
import type { Store } from '../store.js';
import { post, setState, stateOf } from './tables.js';

/** With a stream's key: how far it has been summarised, on its own clock. */
const CURSOR = 'summarised ';

interface Tally {
  live_s: number;
  debris: number;
  meteors: number;
}

type Pointing = { readonly azimuth_deg: number | null; readonly elevation_deg: number | null };

const emptyTally = (): Tally => ({ live_s: 0, debris: 0, meteors: 0 });
const toMilliseconds = (_: string, value: unknown): unknown => (typeof value === 'number' ? +value.toFixed(3) : value);

/** Null if the unit has no record of the period. */
function summaryOf(store: Store, { stream }: Search, fromMs: number, toMs: number): object | null {
  const filter = { unit: stream.unit!, stream: stream.key, fromMs, toMs };
  const [total, slewing] = [emptyTally(), emptyTally()];
  const pointings = new Map<string, Pointing & Tally>();
  const talliesOf = ({ azimuth_deg, elevation_deg }: Pointing, isSlewing: boolean): Tally[] => {
    if (isSlewing) return [total, slewing];
    const key = `${azimuth_deg} ${elevation_deg}`;
    if (!pointings.has(key)) pointings.set(key, { azimuth_deg, elevation_deg, ...emptyTally() });
    return [total, pointings.get(key)!];
  };
  const lost = { shed_s: 0, no_data_s: 0, no_transmission_s: 0 };
  for (const stretch of liveTime(store, filter)) {
    const lengthS = (stretch.to_ms - stretch.from_ms) / 1000;
    for (const tally of talliesOf(stretch, stretch.slewing)) tally.live_s += stretch.live_s;
    if (stretch.state === 'shed') lost.shed_s += lengthS;
    if (stretch.state === 'no-data') lost.no_data_s += lengthS;
    if (stretch.state === 'no-transmission') lost.no_transmission_s += lengthS;
  }
  for (const event of iterateEvents(store, { ...filter, counted: true })) {
    for (const tally of talliesOf(event, event.flags.includes('slewing'))) {
      tally[event.kind === 'debris' ? 'debris' : 'meteors']++;
    }
  }
  if (pointings.size === 0 && slewing.live_s === 0) return null;
  const [from, to] = [fromMs, toMs].map((ms) => new Date(ms).toISOString());
  const summary = {
    id: `${from}/${to}/${stream.key}`,
    from,
    to,
    ...total,
    ...lost,
    slewing,
    pointings: [...pointings.values()],
  };
  return JSON.parse(JSON.stringify(summary, toMilliseconds)) as object;
}

export interface SummarySpan {
  /** The unit's running search. */
  readonly search: Search;
  readonly periodS: number;
  /** How far the store is complete. */
  readonly untilSample: number;
  /** The stream has ended, so its last period goes out unfinished. */
  readonly ended: boolean;
}

function summarise(store: Store, { search, periodS, untilSample, ended }: SummarySpan): void {
  const { key, info } = search.stream;
  const periodMs = 1000 * periodS;
  const endMs = utcMsAt(info, untilSample);
  const offsetMs = clockOffsetMsAt(store, search, endMs);
  const floor = (ms: number): number => Math.floor(ms / periodMs) * periodMs;
  const saved = stateOf<number>(store, CURSOR + key);
  let fromMs = saved === undefined ? floor(utcMsAt(info, 0) + offsetMs) : saved + offsetMs;
  if (saved === undefined) setState(store, CURSOR + key, fromMs - offsetMs);
  for (;;) {
    const toMs = Math.min(floor(fromMs) + periodMs, ended ? endMs + offsetMs : Infinity);
    if (toMs > endMs + offsetMs || toMs <= fromMs) return;
    const summary = summaryOf(store, search, fromMs, toMs);
    store.transaction(() => {
      if (summary) post(store, 'summary', summary);
      setState(store, CURSOR + key, toMs - offsetMs);
    });
    fromMs = toMs;
  }
}

/** Posts a summary of each period of stream time that is now complete. It reads the store, so a crash loses none. */
export function postSummaries(store: Store, span: SummarySpan): void {
  const { key, unit } = span.search.stream;
  const begun = `SELECT substr(key, ${CURSOR.length + 1}) FROM unit_state WHERE key GLOB '${CURSOR}*'`;
  const left = listSearches(store, `key IN (${begun}) AND key != ? AND unit = ? AND origin = 'live'`, key, unit);
  // A live stream that another has followed has ended, if only by a crash.
  for (const search of new Map(left.map((one) => [one.stream.key, one])).values()) {
    const ends = left.flatMap((one) =>
      one.stream.key === search.stream.key ? (extentOf(store, one)?.to_sample ?? []) : [],
    );
    summarise(store, { ...span, search, untilSample: Math.max(0, ...ends), ended: true });
    store.sql('DELETE FROM unit_state WHERE key = ?').run(CURSOR + search.stream.key);
  }
  summarise(store, span);
}
