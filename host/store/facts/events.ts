// What a search measured of each crossing. It is written once.
import type { Hit } from '../../detect/types.js';
import type { EventCurves, Measurement } from '../../measure/types.js';
import type { SampleSpan } from '../../radar/log.js';
import type { Changes } from '../changes.js';
import type { Search } from '../searches.js';
import type { Store } from '../store.js';

export interface Measured {
  readonly measurement: Measurement;
  /** Index, in its stream, of the event's time. */
  readonly sample: number;
  readonly found_ms: number;
  readonly hits: readonly Hit[];
  readonly curves: EventCurves;
}

/** For an event that came bare over MQTT, or whose curves were lost to damage. */
export const NO_CURVES: EventCurves = {
  series: { offset_s: [], ratio: [], range_km: [], doppler_km_s: [] },
  range_profile: { range_km: [], ratio: [] },
  velocity_slice: { doppler_km_s: [], ratio: [] },
};

export const hasCurves = ({ curves }: Pick<Measured, 'curves'>): boolean =>
  curves.series.ratio.length + curves.range_profile.ratio.length > 0;

export function seqIn(store: Store, search: Search, id: string): number | undefined {
  return store.sql<{ seq: number }>('SELECT seq FROM measurements WHERE id = ? AND search_id = ?').get(id, search.id)
    ?.seq;
}

/** Returns its `seq`. If two stores ran the very same search, the first to find the crossing stands. */
export function putMeasured(edit: Changes, search: Search, measured: Measured): number {
  const { store } = edit;
  const { measurement, sample, found_ms, hits, curves } = measured;
  const written = store
    .sql<{ seq: number }>(
      `INSERT INTO measurements VALUES (NULL, @searchId, @id, @sample, @found_ms, @json)
       ON CONFLICT DO UPDATE SET sample = @sample, found_ms = @found_ms, json = @json
         WHERE (@found_ms, @json) < (found_ms, json) RETURNING seq`,
    )
    .get({ searchId: search.id, id: measurement.id, sample, found_ms, json: JSON.stringify(measurement) });
  const seq = written?.seq ?? seqIn(store, search, measurement.id)!;
  // A salvaged copy may have lost its curves, or may bring back those that this store has lost.
  store
    .sql(
      `INSERT INTO event_details VALUES (@seq, @sample, @hits, @curves)
       ON CONFLICT DO UPDATE SET sample = @sample, hits = @hits, curves = @curves
         WHERE @curves != @none AND (@written OR curves = @none)`,
    )
    .run({
      seq,
      sample,
      hits: JSON.stringify(hits),
      curves: JSON.stringify(curves),
      none: JSON.stringify(NO_CURVES),
      written: Number(written !== undefined),
    });
  if (written) edit.eventChanged(search, sample);
  edit.entered(found_ms);
  return seq;
}

export function measuredAt(store: Store, seq: number): Measured | null {
  const row = store
    .sql<{ json: string; sample: number; found_ms: number; hits: string; curves: string }>(
      `SELECT json, measurements.sample, found_ms, hits, curves
       FROM measurements JOIN event_details USING (seq) WHERE seq = ?`,
    )
    .get(seq);
  if (!row) return null;
  return {
    measurement: JSON.parse(row.json) as Measurement,
    sample: row.sample,
    found_ms: row.found_ms,
    hits: JSON.parse(row.hits) as Hit[],
    curves: JSON.parse(row.curves) as EventCurves,
  };
}

export interface MeasurementRow {
  readonly seq: number;
  readonly id: string;
  readonly sample: number;
  readonly json: string;
}

const BATCH_ROWS = 2000;

/** A search's measurements in a span, in order. The store may be written between the batches. */
export function* measurementBatches(store: Store, search: Search, span: SampleSpan): Generator<MeasurementRow[]> {
  const batch = store.sql<MeasurementRow>(
    `SELECT seq, id, sample, json FROM measurements INDEXED BY measurements_sample
     WHERE search_id = ? AND sample >= ? AND (sample > ? OR seq > ?) AND sample < ? ORDER BY sample, seq LIMIT ${BATCH_ROWS}`,
  );
  for (let last = { sample: span.from_sample, seq: 0 }; ;) {
    const rows = batch.all(search.id, last.sample, last.sample, last.seq, span.to_sample);
    if (rows.length > 0) yield rows;
    if (rows.length < BATCH_ROWS) return;
    last = rows.at(-1)!;
  }
}

export const spanOfRows = (rows: readonly MeasurementRow[]): SampleSpan => ({
  from_sample: rows[0].sample,
  to_sample: rows.at(-1)!.sample + 1,
});
