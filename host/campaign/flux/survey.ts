// Goes once through a campaign's sensitivity and events, and keeps what a flux needs.
import { wrapped } from '../../base/numbers.js';
import { WEAK_TRANSMISSION_DB } from '../../detect/types.js';
import { EARTH_RADIUS_M, LIGHT_SPEED_M_S } from '../../radar/constants.js';
import { searchedLimits } from '../../detect/search/geometry.js';
import { beamOf, RADIANS_PER_DEGREE } from '../../radar/geodesy.js';
import { fitsBeam, patternOf, type Pattern } from '../../radar/pattern.js';
import type { Site } from '../../radar/site.js';
import type { Store } from '../../store/store.js';
import { ConditionsLog } from '../conditions.js';
import { entry } from '../entry.js';
import type { CampaignFilter } from '../selection.js';
import { binAt, sensitivity, type Sensitivity } from '../sensitivity.js';
import { beamSideM2, CELL_KM, Cells, LEVEL_DB, levelOf, LEVELS, wholeLevel } from './cells.js';
import { crossingWidthDeg } from './crossing-rate.js';
import { WatchedTurns } from './watched-turns.js';

const EARTH_KM = EARTH_RADIUS_M / 1000;
/** Pointings this close are one, for a prediction. Past `MAX_AIMS`, each joins the nearest. */
const [SAME_AIM_DEG, MAX_AIMS] = [1, 16];
const SAME_BAND = 0.05;
/** It moves no altitude by much of a cell. */
const SAME_ELEVATION_DEG = 0.05;
const MAX_PENDING = 32;

export const altitudeKmAt = (rangeKm: number, sinElevation: number): number =>
  Math.sqrt(EARTH_KM ** 2 + rangeKm ** 2 + 2 * EARTH_KM * rangeKm * sinElevation) - EARTH_KM;

const sinElevationOf = ({ elevation_deg: deg }: Site): number | null =>
  deg === null ? null : Math.sin(deg * RADIANS_PER_DEGREE);

/** The exposure of one pointing, in seconds. */
export interface Aim {
  readonly site: Site;
  readonly maxVelocityKmS: number;
  readonly byRange: Cells;
  /** Missing for a campaign that has no date. */
  readonly turns?: WatchedTurns;
}

interface Spell {
  readonly stretch: Sensitivity;
  readonly aim: Aim | null;
  watchedS: number;
}

type EventRow = [rangeKm: number, rcsCm2: number | null, noradId: number | null, flags: string];

/** What one radar saw: one site, band and pattern. */
export class Survey {
  /** In seconds, and in seconds times the square metres of the half-power beam's side. */
  readonly byRange = new Cells();
  readonly byAltitude = new Cells();
  readonly aims: Aim[] = [];
  watchedS = 0;
  /** The part of it whose sensitivity was not measured. Its events are of a release that flags no side lobe by shape. */
  estimatedS = 0;
  /** The sensitivity's error, times the seconds for which it held. */
  errorDbS = 0;
  sideLobeEvents = 0;
  /** By level: events that are not flagged as of a side lobe, and those of them that have a name. */
  readonly unflagged = new Float64Array(LEVELS);
  readonly named = new Float64Array(LEVELS);
  /** Every event of the `aims`, flagged or not: by level, and by cell of altitude. */
  readonly aimedByLevel = new Float64Array(LEVELS);
  readonly aimedByAltitude: (number | undefined)[] = [];
  private widthDegS = 0;
  /** Stretches that share their bins and their pointing are added as one. */
  private readonly pending = new Map<Sensitivity['bins'], Spell[]>();

  constructor(
    readonly site: string | null,
    readonly wavelengthM: number,
    readonly pattern: Pattern,
    private readonly withAims: boolean,
  ) {}

  /** The mean of `crossingWidthDeg`. Ask after `flush`. */
  get widthDeg(): number {
    return this.widthDegS / this.watchedS;
  }

  /** Gives how many of the events lay where the stretch was blind. */
  add(stretch: Sensitivity, events: readonly EventRow[]): number {
    if (this.pending.size > MAX_PENDING) this.flush();
    const [spells, aim] = [entry(this.pending, stretch.bins, () => []), this.aimOf(stretch)];
    const alike = (spell: Spell): boolean =>
      spell.aim === aim &&
      Math.abs((spell.stretch.site.elevation_deg ?? -1) - (stretch.site.elevation_deg ?? -1)) < SAME_ELEVATION_DEG;
    if (!spells.some(alike)) spells.push({ stretch, aim, watchedS: 0 });
    spells.find(alike)!.watchedS += stretch.watched_s;
    aim?.turns?.add(stretch.from_ms, stretch.to_ms, stretch.watched_s);
    this.watchedS += stretch.watched_s;
    if (stretch.basis === 'estimated') this.estimatedS += stretch.watched_s;
    const sine = sinElevationOf(stretch.site);
    let blind = 0;
    for (const [rangeKm, rcsCm2, noradId, flags] of events) {
      if (!rcsCm2 || !binAt(stretch, rangeKm)?.half_seen_rcs_cm2) {
        blind++;
        continue;
      }
      const level = wholeLevel(levelOf(rcsCm2) + stretch.unreported_loss_db / LEVEL_DB);
      if (aim) {
        const index = Math.floor(altitudeKmAt(rangeKm, sine!) / CELL_KM);
        this.aimedByLevel[level]++;
        this.aimedByAltitude[index] = (this.aimedByAltitude[index] ?? 0) + 1;
      }
      if (flags.includes('"side-lobe"')) {
        this.sideLobeEvents++;
        continue;
      }
      this.unflagged[level]++;
      if (noradId !== null) this.named[level]++;
      this.byRange.at(rangeKm).events[level]++;
      if (sine !== null) this.byAltitude.at(altitudeKmAt(rangeKm, sine)).events[level]++;
    }
    return blind;
  }

  /** Call it after the last stretch. */
  flush(): void {
    for (const spells of this.pending.values()) for (const spell of spells) this.expose(spell);
    this.pending.clear();
  }

  private expose({ stretch, watchedS, aim }: Spell): void {
    const { bins, ceiling } = stretch;
    const sine = sinElevationOf(stretch.site);
    const widthDeg = crossingWidthDeg(stretch.site)!;
    this.widthDegS += watchedS * widthDeg;
    this.errorDbS += watchedS * (bins.find((bin) => bin.error_db !== null)?.error_db ?? 0);
    let lowKm = sine === null ? 0 : altitudeKmAt(bins[0].from_km, sine);
    for (const { from_km: fromKm, to_km: toKm, half_seen_rcs_cm2: rcsCm2 } of bins) {
      const level = rcsCm2 === null ? null : wholeLevel(levelOf(rcsCm2));
      this.byRange.expose(fromKm, toKm, watchedS / CELL_KM, level, ceiling);
      aim?.byRange.expose(fromKm, toKm, watchedS / CELL_KM, level, ceiling);
      if (sine === null) continue;
      const highKm = altitudeKmAt(toKm, sine);
      const sideM2 = beamSideM2(widthDeg, fromKm, toKm);
      this.byAltitude.expose(lowKm, highKm, (watchedS * sideM2) / (highKm - lowKm), level, ceiling);
      lowKm = highKm;
    }
  }

  private aimOf({ site, search, scheme }: Sensitivity): Aim | null {
    if (!this.withAims || !beamOf(site)) return null;
    const apartDeg = ({ site: other }: Aim): number =>
      Math.hypot(
        other.elevation_deg! - site.elevation_deg!,
        wrapped((other.azimuth_deg ?? 0) - (site.azimuth_deg ?? 0), 360) *
          Math.cos(site.elevation_deg! * RADIANS_PER_DEGREE),
      );
    const nearest = this.aims.reduce<Aim | null>(
      (best, aim) => (best && apartDeg(best) <= apartDeg(aim) ? best : aim),
      null,
    );
    if (nearest && (apartDeg(nearest) < SAME_AIM_DEG || this.aims.length === MAX_AIMS)) return nearest;
    this.aims.push({
      site,
      maxVelocityKmS: searchedLimits(search.settings, scheme).maxVelocityKmS,
      byRange: new Cells(),
      turns: new WatchedTurns(),
    });
    return this.aims.at(-1)!;
  }
}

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

/** A survey for each radar. `withAims` also keeps what `predictCounts` needs. */
export function surveysOf(
  store: Store,
  filter: CampaignFilter,
  withAims = false,
): { surveys: Survey[]; leftOut: LeftOut } {
  const surveys: Survey[] = [];
  const leftOut: LeftOut = { ...NOTHING_LEFT_OUT };
  const within = store.db
    .prepare<[number, number, number], EventRow>(
      `SELECT range_km, rcs_min_cm2, norad_id, flags FROM events INDEXED BY events_search
       WHERE search_id = ? AND time_ms >= ? AND time_ms < ? AND kind = 'debris'`,
    )
    .raw();
  const conditions = new ConditionsLog(store, 'debris');
  const reachedMs = new Map<number, number>();
  // In one transaction, so that events and live time agree while a unit goes on writing.
  store.db.transaction(() => {
    for (const stretch of sensitivity(store, filter)) {
      const { site, search, watched_s: watchedS } = stretch;
      // Where a correction sets the clock back, two stretches hold the same moments.
      const events = within.all(
        search.id,
        Math.max(stretch.from_ms, reachedMs.get(search.id) ?? -Infinity),
        stretch.to_ms,
      );
      reachedMs.set(search.id, Math.max(stretch.to_ms, reachedMs.get(search.id) ?? -Infinity));
      const pattern = patternOf(site);
      const sized = pattern && stretch.bins.some((bin) => bin.half_seen_rcs_cm2 !== null);
      const unusable = Object.entries({
        moving_s: stretch.slewing,
        weak_transmission_s: stretch.unreported_loss_db > WEAK_TRANSMISSION_DB || conditions.isWeak(stretch),
        // The site's pointing is lost only where the sky has contradicted it.
        contradicted_s: site.elevation_deg === null && (search.site?.elevation_deg ?? null) !== null,
        wrong_pattern_s: pattern !== null && !fitsBeam(pattern, site),
      }).find(([, holds]) => holds)?.[0] as keyof LeftOut | undefined;
      if (unusable || !sized || !(watchedS > 0)) {
        leftOut[unusable ?? 'unsized_s'] += watchedS;
        leftOut.events += events.length;
        continue;
      }
      const wavelengthM = LIGHT_SPEED_M_S / search.stream.info.centreFrequencyHz;
      let survey = surveys.find(
        (other) =>
          other.site === site.name &&
          Math.abs(other.wavelengthM / wavelengthM - 1) < SAME_BAND &&
          Math.abs(other.pattern.widthDeg / pattern.widthDeg - 1) < 0.1,
      );
      if (!survey) surveys.push((survey = new Survey(site.name, wavelengthM, pattern, withAims)));
      leftOut.events += survey.add(stretch, events);
    }
  })();
  for (const survey of surveys) survey.flush();
  return { surveys, leftOut };
}
