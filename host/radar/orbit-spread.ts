// How real orbits differ from a circular one. The search, its threshold and the fits all take that from here.
import { RADIANS_PER_DEGREE } from './geodesy.js';

/**
 * Most orbits are nearly circular, and the rest are met near the perigee of a long ellipse. Each has its share, the
 * range rate that it adds to level flight, and the mean and the scatter of its acceleration about a circular orbit's,
 * as shares of that. `freedom` is that of Student's law: no orbit is faster than escape, so the ellipses' tail is short.
 */
export const POPULATIONS = [
  { share: 0.93, climbMS: 400, mean: 0, scatter: 0.04, freedom: 4 },
  { share: 0.07, climbMS: 2500, mean: 0.25, scatter: 0.33, freedom: 30 },
] as const;

/** The RMS of both populations' accelerations about a circular orbit's, as a share of that. */
export const ACCELERATION_DOUBT = Math.sqrt(
  POPULATIONS.reduce((total, { share, mean, scatter }) => total + share * (mean ** 2 + scatter ** 2), 0),
);

/** Every velocity is searched at accelerations within this share of a circular orbit's. */
export const ACCELERATION_TOLERANCE = 0.07;

/**
 * The shares by which nine in ten crossings by catalogued objects lie below and above a circular orbit's acceleration,
 * and the range rate that they add. An eastward orbit is slower against the turning Earth, by up to 7 % at the equator,
 * and the acceleration goes with that speed squared. Few orbits run far to the west.
 */
export function usualSpread(latitudeDeg: number): Record<'below' | 'above' | 'extraRateMS', number> {
  const turning = Math.cos(latitudeDeg * RADIANS_PER_DEGREE);
  return { below: 0.14 * turning, above: 0.045, extraRateMS: 150 + 400 * turning };
}

/** A little over the speed of escape. */
export const FASTEST_ORBIT_M_S = 12_000;
