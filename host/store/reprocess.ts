// Enters a correction in the radar's log, and works out again all that is derived. It needs no samples.
import type { Catalogue } from '../catalogue/types.js';
import { type LogEntry, type Said, type SampleSpan, WHOLE_STREAM } from '../radar/log.js';
import { isBare } from './bare.js';
import { nextEntryMs } from './changes.js';
import { BULK_EVENTS, withoutSortIndexes } from './derived/events.js';
import { EVENT_REACH_MS, type Span } from './derived/superseded.js';
import { Edit } from './edit.js';
import { enter, entriesOf, historyFrom } from './facts/log.js';
import { extentOf } from './facts/stretches.js';
import { kinOf } from './kin.js';
import { listSearches, type Search } from './searches.js';
import { SkyReader } from './sky-reader.js';
import type { Store } from './store.js';
import { usualLevelsIn } from './transmissions.js';

export interface Selection {
  /** In UTC as the store now has it. */
  readonly fromMs?: number;
  readonly toMs?: number;
  readonly unit?: string;
  readonly site?: string;
}

export interface Reprocessing {
  readonly selection: Selection;
  readonly catalogue: Catalogue | null;
  /** Whether a unit is writing to the store, and must have its turn between short transactions. */
  readonly shared: boolean;
  /** The share of a step that is done. */
  onProgress?(step: 'describing' | 'reading the sky', share: number): void;
}

/** Part of a search. */
export interface Selected extends SampleSpan {
  readonly search: Search;
}

const STEP_EVENTS = 2000;
const WINDOW_MS = 12 * 3_600_000;
/** Longer than SQLite sleeps while it waits for a lock. */
const TURN_MS = 150;

const isSelected = ({ stream, site }: Search, selection: Selection): boolean =>
  (selection.unit ?? stream.unit) === stream.unit && (selection.site ?? site?.name) === site?.name;

/** A recording may grow, and is corrected to its end. A live stream is corrected only as far as it has come. */
function spansOf(store: Store, search: Search, { fromMs = -Infinity, toMs }: Selection): Selected[] {
  const extent = extentOf(store, search);
  if (!extent) return [];
  const history = historyFrom(search, entriesOf(store, search, kinOf(store, search), WHOLE_STREAM, 'clock_offset_s'));
  const reach = Math.ceil((EVENT_REACH_MS * search.stream.info.sampleRateHz) / 1000);
  const open = search.stream.origin !== 'live' || toMs !== undefined;
  const whole = { ...WHOLE_STREAM, ...(!open && { to_sample: extent.to_sample + reach }) };
  const spans: Selected[] = [];
  for (const piece of history.piecesOf(whole)) {
    const sampleAt = (ms: number): number =>
      Math.ceil(history.sampleAt(ms - 1000 * (piece.knowledge.said.clock_offset_s ?? 0)));
    const from_sample = Math.max(piece.from_sample, sampleAt(fromMs));
    const to_sample = Math.min(piece.to_sample, sampleAt(toMs ?? Infinity));
    if (from_sample >= to_sample) continue;
    const adjoins = spans.at(-1)?.to_sample === from_sample;
    spans.push({ search, from_sample: adjoins ? spans.pop()!.from_sample : from_sample, to_sample });
  }
  return spans.filter((span) => span.from_sample < extent.to_sample && span.to_sample > extent.from_sample);
}

export function select(store: Store, selection: Selection): Selected[] {
  return listSearches(store)
    .filter((search) => !isBare(search) && isSelected(search, selection))
    .flatMap((search) => spansOf(store, search, selection));
}

export function countSelected(store: Store, parts: readonly Selected[]): { events: number; named: number } {
  const counting = store.sql<{ events: number; named: number }>(
    `SELECT count(*) AS events, count(norad_id) AS named FROM measurements CROSS JOIN events USING (seq)
     WHERE measurements.search_id = ? AND sample >= ? AND sample < ? AND seq NOT IN (SELECT seq FROM repeats)`,
  );
  return parts
    .map((part) => counting.get(part.search.id, part.from_sample, part.to_sample)!)
    .reduce((all, one) => ({ events: all.events + one.events, named: all.named + one.named }), { events: 0, named: 0 });
}

function giveWay({ shared }: Reprocessing): void {
  if (shared) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, TURN_MS);
}

/** A corrected power is that of its own span's usual level. A store of an earlier release knows no such level yet. */
function entriesFor(store: Store, { search, ...span }: Selected, correction: Said, entered_ms: number): LogEntry[] {
  const query = `SELECT 1 FROM radar_log WHERE search_id = ? AND to_sample > ? AND from_sample < ?
    AND said LIKE '{"usual_transmission"%'`;
  const levelled =
    correction.power_mw === undefined && store.sql(query).get(search.id, span.from_sample, span.to_sample);
  return [
    ...(Object.keys(correction).length > 0
      ? [{ ...span, source: 'given' as const, said: correction, entered_ms }]
      : []),
    ...(levelled ? [] : usualLevelsIn(store, search, span, entered_ms, correction.power_mw ?? undefined)),
  ];
}

/** The entries grow step by step, so the store is in order between any two steps. */
function describeAgain(store: Store, part: Selected, entries: readonly LogEntry[], onStep: () => void): void {
  const { search } = part;
  const stepEnd = store.sql<{ sample: number }>(
    `SELECT sample FROM measurements WHERE search_id = ? AND sample > ? ORDER BY sample LIMIT 1 OFFSET ${STEP_EVENTS}`,
  );
  for (let { from_sample } = part; from_sample < part.to_sample; onStep()) {
    const to_sample = Math.min(part.to_sample, Math.ceil(stepEnd.get(search.id, from_sample)?.sample ?? Infinity));
    Edit.of(store, (edit) => {
      for (const entry of entries.filter((one) => one.from_sample < to_sample && one.to_sample > from_sample))
        enter(edit, search, { ...entry, to_sample: Math.min(entry.to_sample, to_sample) });
      edit.describeAgain(search, { from_sample, to_sample });
    });
    from_sample = to_sample;
  }
}

/** Solves the pointing and the clock, and names the events, a window at a time. */
export function readSky(store: Store, reprocessing: Reprocessing): void {
  const { selection, catalogue, onProgress } = reprocessing;
  const { fromMs = -Infinity, toMs = Infinity } = selection;
  const next = store.sql<{ ms: number | null }>('SELECT min(to_ms) AS ms FROM coverage WHERE to_ms > ?');
  const firstMs = next.get(fromMs)!.ms;
  const lastMs = Math.min(toMs, store.sql<{ ms: number }>('SELECT max(to_ms) AS ms FROM coverage').get()!.ms);
  const reader = new SkyReader(store, catalogue);
  // The windows keep to no grid, so that a short campaign is one window.
  for (
    let ms = firstMs, reachedMs = fromMs;
    ms !== null && reachedMs < toMs;
    ms = next.get(reachedMs - EVENT_REACH_MS)!.ms
  ) {
    const from_ms = Math.max(reachedMs, ms - WINDOW_MS / 12);
    const span: Span = { from_ms, to_ms: Math.min(toMs, from_ms + WINDOW_MS) };
    reader.read({ span, wanted: (search) => isSelected(search, selection), rename: true });
    reachedMs = span.to_ms;
    onProgress?.('reading the sky', Math.min(1, (reachedMs - firstMs!) / (lastMs - firstMs! || 1)));
    giveWay(reprocessing);
  }
}

export function reprocess(
  store: Store,
  parts: readonly Selected[],
  correction: Said,
  reprocessing: Reprocessing,
): void {
  const { events } = countSelected(store, parts);
  const enteredMs = nextEntryMs(store);
  let steps = 0;
  const onStep = (): void => {
    reprocessing.onProgress?.('describing', Math.min(1, ++steps / (events / STEP_EVENTS + parts.length)));
    giveWay(reprocessing);
  };
  const describe = (): void => {
    for (const part of parts) describeAgain(store, part, entriesFor(store, part, correction, enteredMs), onStep);
  };
  const bulk = Object.keys(correction).length > 0 && events > BULK_EVENTS && !reprocessing.shared;
  if (bulk) withoutSortIndexes(store, describe);
  else describe();
  readSky(store, reprocessing);
}
