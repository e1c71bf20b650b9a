// What a flux needs of a campaign's sensitivity and events.
import { wrapped } from '../../base/numbers.js';
import { EARTH_RADIUS_M } from '../../radar/constants.js';
import { searchedLimits } from '../../detect/search/geometry.js';
import { beamOf, RADIANS_PER_DEGREE } from '../../radar/geodesy.js';
import type { Pattern } from '../../radar/pattern.js';
import type { Site } from '../../radar/site.js';
import { entry } from '../entry.js';
import { binAt, type Sensitivity } from '../sensitivity.js';
import { beamSideM2, CELL_KM, Cells, LEVEL_DB, levelOf, LEVELS, wholeLevel } from './cells.js';
import { crossingWidthDeg } from './crossing-rate.js';
import { WatchedTurns } from './watched-turns.js';

const EARTH_KM = EARTH_RADIUS_M / 1000;
/** Pointings this close are one, for a prediction. Past `MAX_AIMS`, each joins the nearest. */
const [SAME_AIM_DEG, MAX_AIMS] = [1, 16];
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

export type EventRow = [rangeKm: number, rcsCm2: number | null, noradId: number | null, flags: string, timeMs: number];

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
