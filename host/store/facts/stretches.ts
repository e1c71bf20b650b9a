// The time that a search went over, and what it could have seen then.
import type { Coverage, Scheme } from '../../detect/types.js';
import type { SampleSpan } from '../../radar/log.js';
import { type Sending, type TransmissionLevel, TX_WANDER_DB } from '../../radar/transmission.js';
import type { Changes } from '../changes.js';
import { type Search, utcMsAt } from '../searches.js';
import type { Store } from '../store.js';

export interface Stretch extends SampleSpan {
  readonly state: Coverage['state'];
  readonly live_s: number;
  readonly threshold: number | null;
  readonly shed_step: number;
  readonly scheme: Scheme | null;
  readonly noise_db: number | null;
  readonly tx_to_noise_db: number | null;
}

/** A row of `stretches`. Where several searches went over one moment, the latest counts. */
export interface DatedStretch extends Stretch {
  readonly searched_ms: number;
}

/** Rows are joined only within these periods of UTC, so that rates can still be told against time. */
const ROW_PERIOD_MS = 300_000;

export function toStretch(coverage: Coverage): Stretch {
  return {
    from_sample: coverage.fromSample,
    to_sample: coverage.toSample,
    state: coverage.state,
    live_s: coverage.liveS,
    threshold: coverage.threshold,
    shed_step: coverage.shedStep,
    scheme: coverage.scheme,
    noise_db: Number.isFinite(coverage.noiseDb) ? coverage.noiseDb : null,
    tx_to_noise_db: Number.isFinite(coverage.txToNoiseDb) ? coverage.txToNoiseDb : null,
  };
}

export const transmissionIn = ({ noise_db, tx_to_noise_db }: Omit<Stretch, 'scheme'>): TransmissionLevel | null =>
  noise_db === null || tx_to_noise_db === null
    ? null
    : { levelDb: noise_db + tx_to_noise_db, overNoiseDb: tx_to_noise_db };

export const sendingOf = ({ trains }: Scheme, statedMw: number | null): Sending => ({
  longestPulseS: Math.max(...trains.map((train) => train.pulseS)),
  statedMw,
});

export const within = (a: number | null, b: number | null, tolerance: number): boolean =>
  a === null || b === null ? a === b : Math.abs(a - b) <= tolerance;

/** Whether two stretches would count alike in every statistic. */
function alike(a: Stretch, b: Stretch): boolean {
  return (
    a.state === b.state &&
    a.shed_step === b.shed_step &&
    within(a.threshold, b.threshold, 0.01 * (a.threshold ?? 0)) &&
    within(a.noise_db, b.noise_db, 1) &&
    within(transmissionIn(a)?.levelDb ?? null, transmissionIn(b)?.levelDb ?? null, TX_WANDER_DB) &&
    (a.scheme === b.scheme || JSON.stringify(a.scheme) === JSON.stringify(b.scheme))
  );
}

/** The two as one, or null if they do not adjoin or differ. */
export function joinStretches(search: Search, a: Stretch, b: Stretch): Stretch | null {
  const period = (sample: number): number => Math.floor(utcMsAt(search.stream.info, sample) / ROW_PERIOD_MS);
  if (a.to_sample !== b.from_sample || period(a.from_sample) !== period(b.to_sample - 1) || !alike(a, b)) return null;
  const share = (b.to_sample - b.from_sample) / (b.to_sample - a.from_sample);
  const mean = (key: 'threshold' | 'noise_db' | 'tx_to_noise_db'): number | null =>
    a[key] === null || b[key] === null ? null : a[key] + share * (b[key] - a[key]);
  return {
    ...a,
    to_sample: b.to_sample,
    live_s: a.live_s + b.live_s,
    threshold: mean('threshold'),
    noise_db: mean('noise_db'),
    tx_to_noise_db: mean('tx_to_noise_db'),
  };
}

export function slice<Row extends SampleSpan & { live_s: number }>(
  row: Row,
  from_sample: number,
  to_sample: number,
): Row {
  const share = (to_sample - from_sample) / (row.to_sample - row.from_sample);
  return { ...row, from_sample, to_sample, live_s: row.live_s * share };
}

/** SQL for the rows of search `@id` that overlap a span, in a table whose rows do not overlap. */
export const overlappingIn = (table: string): string =>
  `search_id = @id AND to_sample > @from_sample AND from_sample < @to_sample AND from_sample >= coalesce(
     (SELECT max(from_sample) FROM ${table} WHERE search_id = @id AND from_sample <= @from_sample), @from_sample)`;

/** A search's rows that overlap a span, in order. */
export function stretchesOf(store: Store, search: Search, span: SampleSpan, limit = -1): DatedStretch[] {
  const schemes = new Map<string | null, Scheme | null>([[null, null]]);
  // SQLite compiles a statement again for each limit that is bound to it.
  return store
    .sql<DatedStretch & { json: string | null }>(
      `SELECT from_sample, to_sample, searched_ms, state, live_s, threshold, shed_step, noise_db, tx_to_noise_db, json
       FROM stretches LEFT JOIN schemes ON schemes.id = scheme_id WHERE ${overlappingIn('stretches')}
       ORDER BY from_sample LIMIT ${limit}`,
    )
    .all({ id: search.id, from_sample: span.from_sample, to_sample: span.to_sample })
    .map(({ json, ...row }) => {
      if (!schemes.has(json)) schemes.set(json, JSON.parse(json!) as Scheme);
      return Object.assign(row, { scheme: schemes.get(json)! });
    });
}

/** From the start of its first row to the end of its last. */
export function extentOf(store: Store, search: Search): SampleSpan | null {
  const extent = store
    .sql<SampleSpan>(
      `SELECT (SELECT min(from_sample) FROM stretches WHERE search_id = @id) AS from_sample, to_sample
       FROM stretches WHERE search_id = @id ORDER BY stretches.from_sample DESC LIMIT 1`,
    )
    .get({ id: search.id });
  return extent ?? null;
}

function insert(store: Store, search: Search, stretch: DatedStretch): void {
  const json = stretch.scheme && JSON.stringify(stretch.scheme);
  if (json) store.sql('INSERT OR IGNORE INTO schemes VALUES (NULL, ?)').run(json);
  store
    .sql(
      `INSERT OR REPLACE INTO stretches VALUES (@id, @from_sample, @to_sample, @searched_ms, @state, @live_s, @threshold,
         @shed_step, (SELECT id FROM schemes WHERE json = @json), @noise_db, @tx_to_noise_db)`,
    )
    .run(Object.assign({}, stretch, { id: search.id, json }));
}

/** Each moment of a search keeps its latest row, so no second is held twice, and the order of arrival does not matter. */
export function putStretch(edit: Changes, search: Search, stretch: DatedStretch): void {
  const { store } = edit;
  const { from_sample: from, to_sample: to } = stretch;
  const [fromMs, toMs] = [from, to].map((sample) => utcMsAt(search.stream.info, sample));
  if (!(fromMs > -1e13 && toMs < 1e13)) throw new RangeError('The stretch lies at no possible time');
  const write = (row: DatedStretch, from_sample: number, to_sample: number): void => {
    if (from_sample >= to_sample) return;
    insert(store, search, slice(row, from_sample, to_sample));
    edit.stretchesChanged(search, { from_sample, to_sample });
  };
  let reached = from;
  for (const row of stretchesOf(store, search, stretch)) {
    if (row.searched_ms >= stretch.searched_ms) {
      write(stretch, reached, row.from_sample);
      reached = row.to_sample;
    } else {
      store.sql('DELETE FROM stretches WHERE search_id = ? AND from_sample = ?').run(search.id, row.from_sample);
      write(row, row.from_sample, from);
      write(row, to, row.to_sample);
    }
  }
  write(stretch, reached, to);
  edit.entered(stretch.searched_ms);
}
