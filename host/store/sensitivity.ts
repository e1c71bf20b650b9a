/*
 * The noise model's profiles and the test echoes' fates. They are read only through the live time of their search,
 * and so are superseded with it.
 */
import { mean } from '../base/numbers.js';
import type { Finding } from '../findings/types.js';
import type { Profile, Trial } from '../radar/detection-level.js';
import type { StorePart } from './schema.js';
import { type Search, utcMsAt } from './searches.js';
import type { Store } from './store.js';

export const SENSITIVITY_PART: StorePart = {
  name: 'sensitivity',
  migrations: [
    `
-- The rows of one search never overlap. levels holds a 16-bit little-endian word for each range bin: the half-seen
-- ENR in hundredths of a dB, or 32767 where blind.
CREATE TABLE sensitivity (
  search_id INTEGER NOT NULL REFERENCES searches,
  from_sample REAL NOT NULL,
  to_sample REAL NOT NULL,
  from_km REAL NOT NULL,
  step_km REAL NOT NULL,
  tx_db REAL NOT NULL,
  noise_db REAL NOT NULL,
  levels BLOB NOT NULL,
  UNIQUE (search_id, from_sample)
) STRICT;

-- echoes holds JSON.
CREATE TABLE test_echoes (
  search_id INTEGER NOT NULL REFERENCES searches,
  sample REAL NOT NULL,
  experiment TEXT NOT NULL,
  echoes TEXT NOT NULL,
  UNIQUE (search_id, sample)
) STRICT;
`,
  ],
};

export interface ProfileSpan {
  readonly fromSample: number;
  readonly toSample: number;
  readonly profile: Profile;
}

interface Row {
  readonly from_sample: number;
  readonly to_sample: number;
  readonly from_km: number;
  readonly step_km: number;
  readonly tx_db: number;
  readonly noise_db: number;
  readonly levels: Buffer;
}

const BLIND = 32767;
/** As for the rows of live time. */
const ROW_PERIOD_MS = 300_000;
/** Two profiles are one while their levels, each averaged over so many bins, differ by less than these. */
const NEAR = { bins: 24, mostDb: 1.5, rmsDb: 0.5, powerDb: 0.35, blindShare: 0.02 } as const;
/** After so many rows in an hour, clutter that keeps changing is averaged over a minute, to spare a unit's card. */
const BUSY = { rows: 60, withinS: 3600, rowS: 60 } as const;

function spanOf({ from_sample, to_sample, from_km, step_km, tx_db, noise_db, levels }: Row): ProfileSpan {
  const halfSeenDb = Array.from({ length: levels.length >> 1 }, (_, bin) => {
    const word = levels.readInt16LE(2 * bin);
    return word === BLIND ? null : word / 100;
  });
  return {
    fromSample: from_sample,
    toSample: to_sample,
    profile: { fromKm: from_km, stepKm: step_km, halfSeenDb, txDb: tx_db, noiseDb: noise_db },
  };
}

export function putProfile(store: Store, search: Search, { fromSample, toSample, profile }: ProfileSpan): void {
  const levels = Buffer.alloc(2 * profile.halfSeenDb.length);
  profile.halfSeenDb.forEach((db, bin) => levels.writeInt16LE(db === null ? BLIND : Math.round(100 * db), 2 * bin));
  store
    .sql('INSERT OR REPLACE INTO sensitivity VALUES (?, ?, ?, ?, ?, ?, ?, ?)')
    .run(search.id, fromSample, toSample, profile.fromKm, profile.stepKm, profile.txDb, profile.noiseDb, levels);
}

/** A search's rows that overlap or touch a span, in order. The store must hold the part. */
export function profilesOf(store: Store, search: Search, fromSample: number, toSample: number): ProfileSpan[] {
  return store
    .sql<Row>(
      `SELECT * FROM sensitivity
       WHERE search_id = @id AND to_sample >= @fromSample AND from_sample <= @toSample AND from_sample >= coalesce(
         (SELECT max(from_sample) FROM sensitivity WHERE search_id = @id AND from_sample < @fromSample), @fromSample)
       ORDER BY from_sample`,
    )
    .all({ id: search.id, fromSample, toSample })
    .map(spanOf);
}

function sameView(a: Profile, b: Profile): boolean {
  const bins = a.halfSeenDb.length;
  if (a.fromKm !== b.fromKm || a.stepKm !== b.stepKm || bins !== b.halfSeenDb.length) return false;
  if (Math.abs(a.txDb - b.txDb) > NEAR.powerDb || Math.abs(a.noiseDb - b.noiseDb) > NEAR.powerDb) return false;
  return (
    a.halfSeenDb.filter((db, bin) => (db === null) !== (b.halfSeenDb[bin] === null)).length <= NEAR.blindShare * bins
  );
}

/** `scatter` is that of the difference, over that of `b` alone. */
function sameLevels({ halfSeenDb: a }: Profile, { halfSeenDb: b }: Profile, scatter: number): boolean {
  const apartDb = a.map((db, bin) => (db === null || b[bin] === null ? 0 : db - b[bin]));
  const means = Array.from({ length: Math.ceil(a.length / NEAR.bins) }, (_, n) => {
    const from = Math.max(0, Math.min(n * NEAR.bins, a.length - NEAR.bins));
    return mean(apartDb.slice(from, from + NEAR.bins)) / scatter;
  });
  return means.every((db) => Math.abs(db) < NEAR.mostDb) && mean(means.map((db) => db ** 2)) < NEAR.rmsDb ** 2;
}

function mustAverage(store: Store, search: Search, { fromSample, toSample }: ProfileSpan): boolean {
  const { sampleRateHz } = search.stream.info;
  if (toSample - fromSample >= BUSY.rowS * sampleRateHz) return false;
  const query = 'SELECT count(*) AS n FROM sensitivity WHERE search_id = ? AND from_sample BETWEEN ? AND ?';
  return (
    store.sql<{ n: number }>(query).get(search.id, fromSample - BUSY.withinS * sampleRateHz, fromSample)!.n >= BUSY.rows
  );
}

/** The two as one, or null if they do not adjoin or differ. */
function joinProfiles(store: Store, search: Search, a: ProfileSpan, b: ProfileSpan): ProfileSpan | null {
  const period = (sample: number): number => Math.floor(utcMsAt(search.stream.info, sample) / ROW_PERIOD_MS);
  if (a.toSample !== b.fromSample || period(a.fromSample) !== period(b.fromSample)) return null;
  const share = (b.toSample - b.fromSample) / (b.toSample - a.fromSample);
  const scatter = Math.sqrt(1 + Math.min(1, share / (1 - share)));
  if (!sameView(a.profile, b.profile) || !(sameLevels(a.profile, b.profile, scatter) || mustAverage(store, search, a)))
    return null;
  const halfSeenDb = a.profile.halfSeenDb.map((one, bin) => {
    const other = b.profile.halfSeenDb[bin];
    return one === null || other === null ? (share > 0.5 ? other : one) : one + share * (other - one);
  });
  const [txDb, noiseDb] = (['txDb', 'noiseDb'] as const).map(
    (key) => a.profile[key] + share * (b.profile[key] - a.profile[key]),
  );
  return { ...a, toSample: b.toSample, profile: { ...a.profile, halfSeenDb, txDb, noiseDb } };
}

/** Cuts a span out of the rows near it, and returns the row that then ends where it begins. */
export function makeRoom(store: Store, search: Search, { fromSample, toSample }: ProfileSpan): ProfileSpan | undefined {
  let before: ProfileSpan | undefined;
  for (const row of profilesOf(store, search, fromSample, toSample)) {
    if (row.fromSample >= toSample) continue;
    if (row.toSample === fromSample) before = row;
    else if (row.fromSample < fromSample) putProfile(store, search, (before = { ...row, toSample: fromSample }));
    else store.sql('DELETE FROM sensitivity WHERE search_id = ? AND from_sample = ?').run(search.id, row.fromSample);
    if (row.toSample > toSample) putProfile(store, search, { ...row, fromSample: toSample });
  }
  return before;
}

/** Writes over whatever the search had there. Call it in a transaction. */
function addProfile(store: Store, search: Search, span: ProfileSpan): void {
  if (span.toSample <= span.fromSample) return;
  const before = makeRoom(store, search, span);
  putProfile(store, search, (before && joinProfiles(store, search, before, span)) ?? span);
}

export function putTrial(store: Store, search: Search, { sample, experiment, echoes }: Trial): void {
  store
    .sql('INSERT OR REPLACE INTO test_echoes VALUES (?, ?, ?, ?)')
    .run(search.id, sample, experiment, JSON.stringify(echoes));
}

/** Both ends count. The store must hold the part. */
export function trialsOf(store: Store, search: Search, fromSample: number, toSample: number): Trial[] {
  return store
    .sql<Omit<Trial, 'echoes'> & { echoes: string }>(
      'SELECT sample, experiment, echoes FROM test_echoes WHERE search_id = ? AND sample BETWEEN ? AND ? ORDER BY sample',
    )
    .all(search.id, fromSample, toSample)
    .map((row) => ({ ...row, echoes: JSON.parse(row.echoes) as Trial['echoes'] }));
}

/** Holds a scan's profiles and trials until they are written with their live time. */
export class SensitivityBatch {
  private sinceCheckpoint: Finding[] = [];
  private spans: ProfileSpan[] = [];
  private trials: Trial[] = [];

  constructor(
    private readonly store: Store,
    private readonly search: Search,
  ) {}

  take(finding: Finding): void {
    if (finding.type === 'coverage' || finding.type === 'trial') this.sinceCheckpoint.push(finding);
    if (finding.type !== 'checkpoint') return;
    for (const held of this.sinceCheckpoint.splice(0)) {
      if (held.type === 'trial') this.trials.push(held.trial);
      if (held.type !== 'coverage' || !held.coverage.profile) continue;
      const { fromSample, toSample, profile } = held.coverage;
      const last = this.spans.at(-1);
      if (last?.profile === profile && last.toSample === fromSample)
        this.spans[this.spans.length - 1] = { ...last, toSample };
      else this.spans.push({ fromSample, toSample, profile });
    }
  }

  /** All up to the last checkpoint. Call it in a transaction, and `written` once that has held. */
  write(): void {
    for (const span of this.spans) addProfile(this.store, this.search, span);
    for (const trial of this.trials) putTrial(this.store, this.search, trial);
  }

  written(): void {
    this.spans = [];
    this.trials = [];
  }
}
