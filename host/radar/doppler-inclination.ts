/*
 * A circular orbit's speed is known and level, so its range rate fixes its heading up to a mirror image about the beam's
 * plane. The acceleration can tell the two apart, since an orbit that goes east is slower against the turning Earth.
 */
import { clamp } from '../base/numbers.js';
import { beamPoint, circularAccelerationAt, inclinationRadOf, type BeamPoint } from './beam-point.js';
import { RADIANS_PER_DEGREE, type Beam } from './geodesy.js';

/** Real orbits are not circular. These give the catalogue's crossings errors that cover two in three. */
const CLIMB_DOUBT_MS = 35;
const ACCELERATION_DOUBT = 0.007;
/** An echo peaks within about this angle of the axis, along its path. */
const PEAK_DOUBT_RAD = 0.1 * RADIANS_PER_DEGREE;
/** One of the two values is chosen at these odds. */
const LEAST_ODDS = 5;

export interface Motion {
  readonly range_km: number;
  readonly doppler_km_s: number;
  readonly doppler_error_km_s: number | null;
  readonly acceleration_m_s2: number | null;
  readonly acceleration_error_m_s2: number | null;
}

export interface DopplerInclination {
  /** None, one or two, rising. Null, like the rest, where the beam is unknown. */
  readonly inclinations_deg: readonly number[] | null;
  /** One of them; null if the data cannot choose. */
  readonly inclination_deg: number | null;
  /** The standard error of that one, or else the greater of the two's. */
  readonly inclination_error_deg: number | null;
}

export const NO_INCLINATION: DopplerInclination = {
  inclinations_deg: null,
  inclination_deg: null,
  inclination_error_deg: null,
};

const hundredths = (value: number): number => Math.round(100 * value) / 100;

/** The share by which the square of the speed exceeds a circular orbit's, and its error. The eccentricity is at least that. */
function excessOf(point: BeamPoint, headingRad: number, motion: Motion): { share: number; error: number } {
  const { acceleration_m_s2: measured, acceleration_error_m_s2: error } = motion;
  if (measured === null) return { share: 0, error: 0 };
  const circular = circularAccelerationAt(
    point,
    Math.sin(headingRad),
    Math.cos(headingRad),
    1000 * motion.doppler_km_s,
  );
  const wholeMS2 = point.speedMS ** 2 / point.rangeM;
  return { share: (measured - circular) / wholeMS2, error: (error ?? 0) / wholeMS2 };
}

export function dopplerInclination(beam: Beam | null, motion: Motion): DopplerInclination {
  if (!beam) return NO_INCLINATION;
  const point = beamPoint(beam, 1000 * motion.range_km);
  const { axis, speedMS } = point;
  const fastestMS = speedMS * Math.hypot(axis[0], axis[1]);
  const cosine = (1000 * motion.doppler_km_s + point.siteRateMS) / fastestMS;
  if (!(Math.abs(cosine) <= 1)) return { ...NO_INCLINATION, inclinations_deg: [] };
  const measuredMS = 1000 * (motion.doppler_error_km_s ?? 0);
  const bearingRad = Math.atan2(axis[0], axis[1]);
  const [low, high] = [-1, 1]
    .map((side) => {
      const headingAt = (own: number): number => bearingRad + side * Math.acos(clamp(own, -1, 1));
      const { share, error } = excessOf(point, headingAt(cosine), motion);
      const climbMS = Math.hypot(CLIMB_DOUBT_MS, 0.7 * speedMS * Math.max(0, Math.abs(share) - error));
      const doubt = Math.hypot(climbMS * axis[2], PEAK_DOUBT_RAD * speedMS, measuredMS) / fastestMS;
      const [from, to] = [headingAt(cosine - doubt), headingAt(cosine + doubt)];
      const spread = [headingAt(cosine), from, to, (from + to) / 2].map(
        (headingRad) => inclinationRadOf(point, Math.sin(headingRad)) / RADIANS_PER_DEGREE,
      );
      return {
        deg: spread[0],
        errorDeg: Math.max(0.05, (Math.max(...spread) - Math.min(...spread)) / 2),
        // Student's distribution with three degrees of freedom, as eccentricities have a long tail.
        likelihood: (1 + (share / Math.hypot(ACCELERATION_DOUBT, error)) ** 2 / 3) ** -2,
      };
    })
    .sort((a, b) => a.deg - b.deg);
  const apartDeg = high.deg - low.deg;
  const [likelier, other] = high.likelihood > low.likelihood && apartDeg >= 0.01 ? [high, low] : [low, high];
  const overlap = apartDeg < low.errorDeg + high.errorDeg;
  const chosen = overlap || likelier.likelihood >= LEAST_ODDS * other.likelihood;
  const errorDeg = chosen
    ? Math.hypot(likelier.errorDeg, overlap ? apartDeg : 0)
    : Math.max(low.errorDeg, high.errorDeg);
  return {
    inclinations_deg: (apartDeg < 0.01 ? [low] : [low, high]).map(({ deg }) => hundredths(deg)),
    inclination_deg: chosen ? hundredths(likelier.deg) : null,
    inclination_error_deg: hundredths(errorDeg),
  };
}
