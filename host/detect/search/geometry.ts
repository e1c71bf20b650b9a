// What the search makes of the radar's pointing and beam at one moment.
import { clamp } from '../../base/numbers.js';
import { RADIANS_PER_DEGREE } from '../../radar/geodesy.js';
import { circularSpeedMS, fastestCircularRateMS, rangeAtAltitudeM } from '../../radar/orbit.js';
import { beamwidthDeg, UNKNOWN_SITE, type Site } from '../../radar/site.js';
import type { Track } from '../kernel.js';
import type { SearchSettings } from '../settings.js';
import { type Limits, type Scheme, ZENITH_RANGES_KM } from '../types.js';

export interface Geometry extends Limits {
  /** In whole degrees, and 90 where it is not known. */
  readonly elevationDeg: number;
  readonly isPointingKnown: boolean;
  readonly latitudeDeg: number | null;
  /** The beam's two-way half-power width. */
  readonly beamRad: number;
  /** The longest crossing that the search follows. */
  readonly maxWidthS: number;
}

type Chosen = Partial<Pick<SearchSettings, 'min_range_km' | 'max_range_km' | 'max_velocity_km_s' | 'elevation_deg'>>;

/** Upwards, only an eccentric orbit has any speed. Level, a low orbit has this much against the turning Earth. */
const [MAX_RISING_KM_S, MAX_LEVEL_KM_S] = [5, 8.2];
/** Range limits move in such steps, so that a small change of pointing starts no new stretch of live time. */
const RANGE_STEP_KM = 10;

const MIN_WIDTH_S = 0.15;
/** Longer crossings are followed for only this long, since the rings and the delay of every event grow with it. */
export const MAX_WIDTH_S = 3.2;
/** Few objects fly higher, so their longer crossings are not worth a delay to all the others. */
const WIDEST_AT_ALTITUDE_M = 1500e3;
/** An object never crosses the beam at less than this share of its orbital speed, as far as the search assumes. */
const LEAST_CROSSING_SHARE = 0.5;

/** For a site with neither a beam width nor a gain. It is within a fifth of EISCAT's beams at 224, 500 and 930 MHz. */
const guessedBeamwidthDeg = (frequencyHz: number): number => Math.min(1.3, 0.5 * (930e6 / frequencyHz) ** 0.65);

function elevationOf(chosen: Chosen, site: Site): number {
  // An antenna may be tipped past the zenith.
  return chosen.elevation_deg ?? Math.round(clamp(90 - Math.abs(90 - (site.elevation_deg ?? 90)), 0, 90));
}

/** The limits that the user chose. The others cover the same altitudes and orbits at every elevation. */
export function limitsOf(chosen: Chosen, site: Site = UNKNOWN_SITE): Limits {
  const elevationDeg = elevationOf(chosen, site);
  const [nearKm, farKm] = ZENITH_RANGES_KM.map(
    (altitudeKm) =>
      RANGE_STEP_KM * Math.round(rangeAtAltitudeM(1000 * altitudeKm, elevationDeg) / 1000 / RANGE_STEP_KM),
  );
  const elevation = elevationDeg * RADIANS_PER_DEGREE;
  const fastestKmS = Math.hypot(MAX_RISING_KM_S * Math.sin(elevation), MAX_LEVEL_KM_S * Math.cos(elevation));
  const { max_range_km: maxKm } = chosen;
  return {
    minRangeKm: chosen.min_range_km ?? (maxKm !== undefined && maxKm <= nearKm ? ZENITH_RANGES_KM[0] : nearKm),
    maxRangeKm: maxKm ?? farKm,
    maxVelocityKmS: chosen.max_velocity_km_s ?? Math.floor(2 * fastestKmS + 1e-9) / 2,
  };
}

/** The settings with those limits filled in, for showing. */
export function settingsInForce<Settings extends Chosen>(settings: Settings, site: Site): Settings & Required<Chosen> {
  const { minRangeKm, maxRangeKm, maxVelocityKmS } = limitsOf(settings, site);
  const limits = { min_range_km: minRangeKm, max_range_km: maxRangeKm, max_velocity_km_s: maxVelocityKmS };
  return { ...settings, ...limits, elevation_deg: elevationOf(settings, site) };
}

/** What a stretch of live time searched. The first release kept that in the settings alone. */
export const searchedLimits = (settings: Chosen, scheme: Scheme | null): Limits =>
  scheme?.searched ?? limitsOf(settings);

function unboundedWidthS(beamRad: number, elevationDeg: number, rangeM: number, velocityMS: number): number {
  const speedMS = circularSpeedMS(rangeM, elevationDeg);
  const acrossMS = Math.sqrt(Math.max(speedMS ** 2 - velocityMS ** 2, (LEAST_CROSSING_SHARE * speedMS) ** 2));
  return (beamRad * rangeM) / acrossMS;
}

export function geometryOf(chosen: Chosen, site: Site, frequencyHz: number): Geometry {
  const elevationDeg = elevationOf(chosen, site);
  const beamRad = ((beamwidthDeg(site) ?? guessedBeamwidthDeg(frequencyHz)) * RADIANS_PER_DEGREE) / Math.SQRT2;
  const limits = limitsOf(chosen, site);
  const widestAtM = Math.max(rangeAtAltitudeM(WIDEST_AT_ALTITUDE_M, elevationDeg), 1000 * limits.minRangeKm);
  const maxWidthS = clamp(
    unboundedWidthS(beamRad, elevationDeg, widestAtM, fastestCircularRateMS(widestAtM, elevationDeg)),
    1.6,
    MAX_WIDTH_S,
  );
  const isPointingKnown = (chosen.elevation_deg ?? site.elevation_deg) !== null;
  return { ...limits, elevationDeg, isPointingKnown, latitudeDeg: site.latitude_deg, beamRad, maxWidthS };
}

/** The time between the half-power points of an object in a circular orbit that passes through the beam's axis. */
export function crossingWidthS(
  geometry: Geometry,
  { rangeM, velocityMS }: Pick<Track, 'rangeM' | 'velocityMS'>,
): number {
  const { beamRad, elevationDeg, maxWidthS } = geometry;
  return clamp(unboundedWidthS(beamRad, elevationDeg, rangeM, velocityMS), MIN_WIDTH_S, maxWidthS);
}
