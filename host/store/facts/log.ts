// The radar's log in the store. An entry belongs to the search that made it, and holds for all of the same samples.
import { RadarHistory } from '../../radar/history.js';
import { type LogEntry, type Said, type SampleSpan, WHOLE_STREAM } from '../../radar/log.js';
import { overrideSite, UNKNOWN_SITE } from '../../radar/site.js';
import type { Changes } from '../changes.js';
import { type Kin, oneLineage, type Searched } from '../kin.js';
import { LENGTH_DIGITS } from '../schema.js';
import { type Search, utcMsAt } from '../searches.js';
import type { Store } from '../store.js';

type Row = Omit<LogEntry, 'said'> & { readonly said: string };

const COLUMNS = 'from_sample, to_sample, entered_ms, source, said';
/** Each value of `LENGTH_DIGITS`, with the length that it stays under. SQLite reads 1e999 as infinity. */
const LENGTHS = Array.from({ length: 17 }, (_, n) => `(${n + 1}, 1e${n < 16 ? n + 1 : 999})`).join();
const entryOf = (row: Row): LogEntry => ({ ...row, said: JSON.parse(row.said) as Said });

/** An entry that is there already can only grow. */
export function enter(edit: Changes, search: Search, entry: LogEntry): void {
  const { from_sample, to_sample, entered_ms, source } = entry;
  const row = { id: search.id, from_sample, to_sample, entered_ms, source, said: JSON.stringify(entry.said) };
  const known = edit.store
    .sql<Pick<LogEntry, 'to_sample'>>(
      `SELECT to_sample FROM radar_log
       WHERE (search_id, from_sample, entered_ms, source, said) = (@id, @from_sample, @entered_ms, @source, @said)`,
    )
    .get(row);
  if (known && known.to_sample >= to_sample) return;
  edit.store
    .sql(
      `INSERT INTO radar_log VALUES (NULL, @id, @from_sample, @to_sample, @entered_ms, @source, @said)
       ON CONFLICT DO UPDATE SET to_sample = @to_sample`,
    )
    .run(row);
  edit.entered(entered_ms);
  edit.logChanged(search, { from_sample: known?.to_sample ?? from_sample, to_sample });
}

export function entryAt(store: Store, id: number): LogEntry | null {
  const row = store.sql<Row>(`SELECT ${COLUMNS} FROM radar_log WHERE id = ?`).get(id);
  return row ? entryOf(row) : null;
}

/** Another search's entry, for our stream. What the sky said of that search's assumptions does not bear on ours. */
function borrowed(entry: LogEntry, { search, shiftSamples }: Kin, { stream: { info } }: Searched): LogEntry {
  const { info: theirs } = search.stream;
  const aheadS = Number(theirs.startUtcNs - info.startUtcNs) / 1e9 - shiftSamples / info.sampleRateHz;
  const said: { -readonly [Key in keyof Said]: Said[Key] } = { ...entry.said };
  delete said.satellites_fit;
  delete said.motion_fits;
  if (said.clock_offset_s !== undefined) said.clock_offset_s = Number((said.clock_offset_s + aheadS).toFixed(6));
  if (said.sky_pointing && 'cycle' in said.sky_pointing) {
    const { cycle, errorDeg } = said.sky_pointing;
    said.sky_pointing = { errorDeg, cycle: { ...cycle, startMs: cycle.startMs! - 1000 * aheadS } };
  }
  return { ...entry, said, from_sample: entry.from_sample + shiftSamples, to_sample: entry.to_sample + shiftSamples };
}

/** Those that overlap a span, and with `about` only those that speak of it. The search's own come last, and so win a tie. */
export function entriesOf(
  store: Store,
  ours: Searched | Search,
  kin: readonly Kin[],
  span: SampleSpan,
  about?: keyof Said,
): LogEntry[] {
  const overlapping = store.sql<Row>(
    `WITH lengths (digits, longest) AS (VALUES ${LENGTHS})
     SELECT ${COLUMNS} FROM lengths CROSS JOIN radar_log INDEXED BY radar_log_span
     WHERE search_id = @id AND ${LENGTH_DIGITS} = digits AND to_sample > @from AND to_sample <= @to + longest
       AND from_sample < @to AND instr(said, @about)`,
  );
  const rows = kin.flatMap((one) => {
    const { search, shiftSamples } = one;
    const own = 'id' in ours && search.id === ours.id;
    // What is said while an event's raw data is searched again is no word on the stream that it was cut from.
    if (!own && search.stream.origin === 'archive') return [];
    // A live stream has no known end, so only its lineage shows that a later recording is still of it.
    const endless = search.stream.origin === 'live' && !oneLineage(search.stream, ours.stream);
    return overlapping
      .all({
        id: search.id,
        from: span.from_sample - shiftSamples,
        to: span.to_sample - shiftSamples,
        about: about ?? '{',
      })
      .filter((row) => !endless || row.to_sample < WHOLE_STREAM.to_sample)
      .map((row) => ({
        order: `${Number(own)}${row.said}`,
        entry: own ? entryOf(row) : borrowed(entryOf(row), one, ours),
      }));
  });
  return rows.sort((a, b) => (a.order < b.order ? -1 : 1)).map(({ entry }) => entry);
}

export function historyFrom({ site, stream: { info } }: Searched, entries: readonly LogEntry[]): RadarHistory {
  const time = { startMs: utcMsAt(info, 0), samplesPerMs: info.sampleRateHz / 1000 };
  return new RadarHistory(overrideSite(UNKNOWN_SITE, site ?? {}), time, entries);
}

/** It is right only within the span. */
export const historyOf = (store: Store, search: Search, kin: readonly Kin[], span: SampleSpan): RadarHistory =>
  historyFrom(search, entriesOf(store, search, kin, span));
