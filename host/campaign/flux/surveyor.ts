// Goes once through a campaign, and sorts its time and events into a survey for each radar.
import { WEAK_TRANSMISSION_DB } from '../../detect/types.js';
import { LIGHT_SPEED_M_S } from '../../radar/constants.js';
import { fitsBeam, type Pattern, patternOf } from '../../radar/pattern.js';
import { type LiveTime, liveTime } from '../../store/live-time.js';
import type { Store } from '../../store/store.js';
import { weakTransmissionTest } from '../conditions.js';
import { entry } from '../entry.js';
import type { CampaignFilter } from '../selection.js';
import { type Sensitivity, SensitivityReader } from '../sensitivity.js';
import { type EventRow, Survey } from './survey.js';

const SAME_BAND = 0.05;
/** A query costs as much as several events, and a stretch has one or two. */
const READ_AHEAD_MS = 3_600_000;

/** Watched time that no flux can use, by its cause, and the events that no flux counts. */
export interface LeftOut {
  moving_s: number;
  weak_transmission_s: number;
  contradicted_s: number;
  unsized_s: number;
  /** Searched with a pattern that does not fit the site's beam. */
  wrong_pattern_s: number;
  events: number;
}

export const NOTHING_LEFT_OUT: LeftOut = {
  moving_s: 0,
  weak_transmission_s: 0,
  contradicted_s: 0,
  unsized_s: 0,
  wrong_pattern_s: 0,
  events: 0,
};

export interface Surveys {
  readonly surveys: Survey[];
  readonly leftOut: LeftOut;
}

/** One search's debris, in order of time. */
class EventQueue {
  private rows: EventRow[] = [];
  private readToMs = -Infinity;
  private givenToMs = -Infinity;

  constructor(
    private readonly store: Store,
    private readonly searchId: number,
  ) {}

  /** Each is given once, though a correction that sets the clock back makes two stretches hold the same moments. */
  take(fromMs: number, toMs: number): EventRow[] {
    const startMs = Math.max(fromMs, this.givenToMs);
    this.givenToMs = Math.max(toMs, this.givenToMs);
    if (toMs > this.readToMs) {
      this.readToMs = Math.max(toMs, startMs + READ_AHEAD_MS);
      this.rows = this.store
        .sql<EventRow>(
          `SELECT range_km, rcs_min_cm2, norad_id, flags, time_ms FROM events INDEXED BY events_search
           WHERE search_id = ? AND time_ms >= ? AND time_ms < ? AND kind = 'debris' ORDER BY time_ms`,
        )
        .raw()
        .all(this.searchId, startMs, this.readToMs);
    }
    const later = this.rows.findIndex((row) => row[4] >= toMs);
    return this.rows.splice(0, later < 0 ? this.rows.length : later).filter((row) => row[4] >= startMs);
  }
}

function whyUnusable(stretch: Sensitivity, pattern: Pattern | null, weakTransmission: boolean): keyof LeftOut | null {
  const { site, search } = stretch;
  if (stretch.slewing) return 'moving_s';
  if (weakTransmission || stretch.unreported_loss_db > WEAK_TRANSMISSION_DB) return 'weak_transmission_s';
  // The site's pointing is lost only where the sky has contradicted it.
  if (site.elevation_deg === null && (search.site?.elevation_deg ?? null) !== null) return 'contradicted_s';
  if (pattern && !fitsBeam(pattern, site)) return 'wrong_pattern_s';
  const sized = pattern && stretch.bins.some((bin) => bin.half_seen_rcs_cm2 !== null);
  return sized && stretch.watched_s > 0 ? null : 'unsized_s';
}

/** Use it within one transaction, so that events and live time agree while a unit goes on writing. */
export class Surveyor {
  private readonly surveys: Survey[] = [];
  private readonly leftOut = { ...NOTHING_LEFT_OUT };
  private readonly queues = new Map<number, EventQueue>();
  private readonly reader: SensitivityReader;

  /** `withAims` also keeps what `predictCounts` needs. */
  constructor(
    private readonly store: Store,
    private readonly withAims: boolean,
  ) {
    this.reader = new SensitivityReader(store);
  }

  /** Takes the live time for debris, in order. */
  add(whole: LiveTime, weakTransmission: boolean): void {
    const { id } = whole.search;
    const queue = entry(this.queues, id, () => new EventQueue(this.store, id));
    for (const stretch of this.reader.partsOf(whole)) {
      const events = queue.take(stretch.from_ms, stretch.to_ms);
      const pattern = patternOf(stretch.site);
      const cause = whyUnusable(stretch, pattern, weakTransmission);
      if (cause) this.leftOut[cause] += stretch.watched_s;
      this.leftOut.events += cause ? events.length : this.surveyOf(stretch, pattern!).add(stretch, events);
    }
  }

  finish(): Surveys {
    for (const survey of this.surveys) survey.flush();
    return { surveys: this.surveys, leftOut: this.leftOut };
  }

  private surveyOf({ site, search }: Sensitivity, pattern: Pattern): Survey {
    const wavelengthM = LIGHT_SPEED_M_S / search.stream.info.centreFrequencyHz;
    const known = this.surveys.find(
      (other) =>
        other.site === site.name &&
        Math.abs(other.wavelengthM / wavelengthM - 1) < SAME_BAND &&
        Math.abs(other.pattern.widthDeg / pattern.widthDeg - 1) < 0.1,
    );
    if (!known) this.surveys.push(new Survey(site.name, wavelengthM, pattern, this.withAims));
    return known ?? this.surveys.at(-1)!;
  }
}

export function surveysOf(store: Store, filter: CampaignFilter, withAims = false): Surveys {
  const surveyor = new Surveyor(store, withAims);
  const isWeak = weakTransmissionTest(store);
  store.db.transaction(() => {
    for (const stretch of liveTime(store, { ...filter, kind: 'debris' })) surveyor.add(stretch, isWeak(stretch));
  })();
  return surveyor.finish();
}
