// What an event's place in the antenna's pattern says of it.
import { decibels } from '../base/numbers.js';
import type { Identification } from '../catalogue/types.js';
import type { Measurement, RadarEvent } from '../measure/types.js';
import { EARTH_GM_M3_S2, EARTH_RADIUS_M } from '../radar/constants.js';
import { RADIANS_PER_DEGREE } from '../radar/geodesy.js';
import { fitLobes, offsetAlong, type BeamPath, type PowerCurve } from '../radar/lobe-fit.js';
import { circularSpeedMS } from '../radar/orbit.js';
import { patternOf, type Pattern } from '../radar/pattern.js';
import type { Site } from '../radar/site.js';

type Placed = Pick<Identification, 'beamOffsetDeg' | 'path' | 'orbitDoubtDeg'>;

/** How well an antenna is taken to point, in beam widths. */
const POINTING_DOUBT = 0.05;
/** How well a pattern is known: its angles, and its depths in dB, both as shares. */
const [ANGLE_DOUBT, DEPTH_DOUBT] = [0.05, 0.1];
/** The event's peak is sought on the path within this many beam widths of where the orbit puts the object. */
const PEAK_REACH = 0.35;

/** How fast an object crosses the sky. Its radial acceleration tells that for any orbit; without one, a circle is assumed. */
export function skyRateDegS(
  event: Pick<Measurement, 'range_km' | 'doppler_km_s' | 'acceleration_m_s2' | 'acceleration_error_m_s2'>,
  elevationDeg: number,
): number {
  const { acceleration_m_s2: accelerationMS2, acceleration_error_m_s2: errorMS2 } = event;
  const rangeM = 1000 * event.range_km;
  const circleMS = circularSpeedMS(rangeM, elevationDeg);
  const radiusM = EARTH_GM_M3_S2 / circleMS ** 2;
  const fallMS2 =
    (EARTH_GM_M3_S2 * (rangeM + EARTH_RADIUS_M * Math.sin(elevationDeg * RADIANS_PER_DEGREE))) / radiusM ** 3;
  const acrossSquared =
    accelerationMS2 !== null && errorMS2 !== null && errorMS2 < 0.1 * accelerationMS2
      ? rangeM * (accelerationMS2 + fallMS2)
      : Math.max(circleMS ** 2 - (1000 * event.doppler_km_s) ** 2, (0.3 * circleMS) ** 2);
  return Math.sqrt(acrossSquared) / rangeM / RADIANS_PER_DEGREE;
}

/** Both ways, at the crest of the lobe that the object was in. */
function lossDb(pattern: Pattern, path: BeamPath): number {
  const reachS = (PEAK_REACH * pattern.widthDeg + ANGLE_DOUBT * offsetAlong(path, 0)) / path.rateDegS;
  const gainsDb = Array.from({ length: 41 }, (_, n) => pattern.gainDb(offsetAlong(path, (n / 20 - 1) * reachS)));
  return -2 * Math.max(...gainsDb);
}

function crossSection(
  measurement: Measurement,
  leastM2: number,
  pattern: Pattern,
  path: BeamPath,
  orbitDoubtDeg: number,
): number[] {
  const doubtDeg = Math.hypot(POINTING_DOUBT * pattern.widthDeg, ANGLE_DOUBT * path.missDeg, orbitDoubtDeg);
  const usualDb = lossDb(pattern, path);
  const offDb = [-1, 1].map((side) => lossDb(pattern, { ...path, missDeg: path.missDeg + side * doubtDeg }) - usualDb);
  // A Gaussian fits no lobe exactly, which is worth a twentieth of the power.
  const errorDb = Math.hypot(
    measurement.strength_error_db ?? 1,
    decibels(1.05),
    Math.hypot(...offDb) / Math.SQRT2,
    DEPTH_DOUBT * usualDb,
  );
  return [leastM2 * 10 ** (usualDb / 10), errorDb];
}

type BeamFields = Pick<RadarEvent, 'rcs_cm2' | 'rcs_error_db' | 'beam_miss_deg' | 'beam_nearest_s' | 'beam_rate_deg_s'>;

/** `leastM2` is the cross section had the object crossed the axis. */
export function beamFields(
  measurement: Measurement,
  leastM2: number | null,
  site: Site,
  object?: Placed | null,
): BeamFields {
  const pattern = patternOf(site);
  const path = object?.path;
  const [rcsM2, errorDb] =
    path && pattern && leastM2 ? crossSection(measurement, leastM2, pattern, path, object.orbitDoubtDeg) : [];
  const short = (value: number | undefined, digits: number): number | null =>
    value === undefined ? null : Number(value.toPrecision(digits));
  return {
    rcs_cm2: short(rcsM2 && 1e4 * rcsM2, 5),
    rcs_error_db: short(errorDb, 2),
    beam_miss_deg: path ? Number(path.missDeg.toFixed(3)) : null,
    beam_nearest_s: path ? Number(path.nearestS.toFixed(3)) + 0 : null,
    beam_rate_deg_s: short(path?.rateDegS, 4),
  };
}

/** By a named object's place in a known beam, and otherwise by the shape of its curve. */
export function isInSideLobe(
  measurement: Measurement,
  site: Site,
  object?: Placed | null,
  passage?: PowerCurve,
): boolean {
  const pattern = patternOf(site);
  if (!pattern) return false;
  if (object && object.beamOffsetDeg !== null) return object.beamOffsetDeg > pattern.mainLobeDeg;
  if (!passage || measurement.flags.includes('slewing')) return false;
  return fitLobes(passage, pattern, skyRateDegS(measurement, site.elevation_deg ?? 90))?.sideLobe ?? false;
}
