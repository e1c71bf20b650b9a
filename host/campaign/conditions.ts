import { firstPassing } from '../base/numbers.js';
import { type Kind, type Scheme, WEAK_TRANSMISSION_DB } from '../detect/types.js';
import { USUAL_TX_SHARE } from '../radar/transmission.js';
import { searchedLimits } from '../detect/search/geometry.js';
import type { LiveTime } from '../store/live-time.js';
import type { Search } from '../store/searches.js';
import type { Store } from '../store/store.js';
import { entry } from './entry.js';
import { Sky } from './sky.js';

/** What decides how an event counts, and is known of the time rather than of the event. */
export interface Conditions {
  readonly sky: Sky;
  readonly weakTransmission: boolean;
}

/** The store holds blind zones only for the ranges of debris, so meteors are corrected for live time alone. */
const OPEN: Conditions = { sky: new Sky([0, 20_000], []), weakTransmission: false };

function usualTxToNoiseDb(store: Store, searchId: number): number {
  const levels = store
    .sql<{ db: number; live_s: number }>(
      `SELECT round(tx_to_noise_db) AS db, total(live_s) AS live_s FROM coverage
       WHERE search_id = ? AND live_s > 0 AND tx_to_noise_db IS NOT NULL GROUP BY 1 ORDER BY 1`,
    )
    .all(searchId);
  let leftS = USUAL_TX_SHARE * levels.reduce((sum, level) => sum + level.live_s, 0);
  return levels.find((level) => (leftS -= level.live_s) <= 0)?.db ?? -Infinity;
}

/** Tells whether a stretch's transmission was far below its search's usual level. */
export function weakTransmissionTest(store: Store): (stretch: LiveTime) => boolean {
  const usualDb = new Map<number, number>();
  return ({ search: { id }, tx_to_noise_db: levelDb }) =>
    levelDb !== null && levelDb < entry(usualDb, id, () => usualTxToNoiseDb(store, id)) - WEAK_TRANSMISSION_DB;
}

/** When each search's conditions changed. Events are looked up here, so that they always agree with their live time. */
export class ConditionsLog {
  private readonly skies = new Map<string, Sky>();
  private latest?: { search: Search; scheme: Scheme | null; sky: Sky };
  private readonly changes = new Map<number, (Conditions & { fromMs: number })[]>();

  constructor(private readonly kind: Kind) {}

  /** Takes a search's stretches in order of time. */
  note(stretch: LiveTime, weakTransmission: boolean): Conditions {
    const { search, scheme, from_ms: fromMs } = stretch;
    const sky = this.kind === 'meteor' ? OPEN.sky : this.skyOf(search, scheme);
    const changes = entry(this.changes, search.id, () => []);
    const last = changes.at(-1);
    if (last?.sky !== sky || last.weakTransmission !== weakTransmission)
      changes.push({ fromMs, sky, weakTransmission });
    return changes[changes.length - 1];
  }

  at(searchId: number, timeMs: number): Conditions {
    const changes = this.changes.get(searchId);
    if (!changes) return OPEN;
    return changes[Math.max(0, firstPassing(changes, ({ fromMs }) => fromMs > timeMs) - 1)];
  }

  private skyOf(search: Search, scheme: Scheme | null): Sky {
    if (this.latest?.search === search && this.latest.scheme === scheme) return this.latest.sky;
    const { minRangeKm, maxRangeKm } = searchedLimits(search.settings, scheme);
    const searchedKm = [minRangeKm, maxRangeKm] as const;
    const zonesKm = (scheme?.blindZonesKm ?? []).map(([from, to]) => [Math.round(from), Math.round(to)] as const);
    this.latest = {
      search,
      scheme,
      sky: entry(this.skies, `${searchedKm} ${zonesKm}`, () => new Sky(searchedKm, zonesKm)),
    };
    return this.latest.sky;
  }
}
