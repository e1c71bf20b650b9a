import { HOUR_MS } from '../base/utc.js';
import type { Kind, Rejection } from '../detect/types.js';
import type { Store } from './store.js';

/** Clutter can give rejected hits without end, so only a sample is kept: enough to see why an object was dropped. */
export const REJECTED_PER_REASON_AND_HOUR = 100;
/** One satellite has hundreds of side lobes. What any other model explained was an echo of its own, and is kept. */
const SAMPLED_MODELS = [null, 'subtracted-echo', 'local-noise'];
const ECHOES_PER_REASON_AND_HOUR = 2000;
const REJECTED_IN_ALL = 200_000;

export interface RejectedHit {
  readonly rejection: Rejection;
  readonly time_ms: number;
  readonly kind: Kind;
  readonly range_km: number;
  readonly doppler_km_s: number;
  readonly ratio: number;
  /** What explained the hit better than an object, and by how much. Releases up to 0.2.0 did not say. */
  readonly explained_by: string | null;
  readonly margin: number | null;
}

/** The group within which the number of hits is limited. */
export const rejectedGroup = (hit: RejectedHit): string => `${Math.floor(hit.time_ms / HOUR_MS)} ${hit.rejection}`;

export const limitOfGroup = (hit: RejectedHit): number =>
  SAMPLED_MODELS.includes(hit.explained_by) ? REJECTED_PER_REASON_AND_HOUR : ECHOES_PER_REASON_AND_HOUR;

/** Call it in a transaction. */
export function putRejected(store: Store, searchId: number, hits: readonly RejectedHit[]): void {
  if (hits.length === 0) return;
  const insert = store.sql(
    `INSERT OR IGNORE INTO rejected_hits
     SELECT NULL, @searchId, @rejection, @time_ms, @kind, @range_km, @doppler_km_s, @ratio, @explained_by, @margin
     WHERE (SELECT count(*) FROM rejected_hits WHERE search_id = @searchId AND rejection = @rejection
       AND time_ms >= @hourMs AND time_ms < @hourMs + ${HOUR_MS}) < @limit`,
  );
  for (const hit of hits)
    insert.run({ ...hit, searchId, limit: limitOfGroup(hit), hourMs: Math.floor(hit.time_ms / HOUR_MS) * HOUR_MS });
  store.sql(`DELETE FROM rejected_hits WHERE id <= (SELECT max(id) FROM rejected_hits) - ${REJECTED_IN_ALL}`).run();
}

const COLUMNS = 'rejection, time_ms, kind, range_km, doppler_km_s, ratio, explained_by, margin';

/** Their times are on the stream's own clock. */
export function rejectedHits(store: Store, searchId: number): RejectedHit[] {
  return store
    .sql<RejectedHit>(`SELECT ${COLUMNS} FROM rejected_hits WHERE search_id = ? ORDER BY time_ms`)
    .all(searchId);
}

export function rejectedAt(store: Store, id: number): RejectedHit | null {
  return store.sql<RejectedHit>(`SELECT ${COLUMNS} FROM rejected_hits WHERE id = ?`).get(id) ?? null;
}
