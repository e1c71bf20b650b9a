import { EARTH_GM_M3_S2, EARTH_RADIUS_M } from './constants.js';
import { along, beamOf, heightM, RADIANS_PER_DEGREE } from './geodesy.js';
import type { Site } from './site.js';

function geocentricRadiusM(rangeM: number, elevationDeg: number): number {
  const riseM = rangeM * Math.sin(elevationDeg * RADIANS_PER_DEGREE);
  return Math.sqrt(EARTH_RADIUS_M ** 2 + rangeM ** 2 + 2 * EARTH_RADIUS_M * riseM);
}

/**
 * Radial acceleration of an object in a circular orbit, seen from a still, round Earth. With the object at r and the
 * radar at s, differentiating R² = |r − s|² twice gives R·R″ + R′² = GM (r·s) / |r|³.
 */
export function circularAccelerationMS2(rangeM: number, elevationDeg: number, rangeRateMS = 0): number {
  const overlapM2 = EARTH_RADIUS_M * (EARTH_RADIUS_M + rangeM * Math.sin(elevationDeg * RADIANS_PER_DEGREE));
  return ((EARTH_GM_M3_S2 * overlapM2) / geocentricRadiusM(rangeM, elevationDeg) ** 3 - rangeRateMS ** 2) / rangeM;
}

/** The rate of that acceleration. A third differentiation gives R·R‴ + 3R′·R″ = −n²·R·R′, n being the mean motion. */
export function orbitalJerkMS3(rangeM: number, rangeRateMS: number, accelerationMS2: number): number {
  const meanMotionSquared = EARTH_GM_M3_S2 / (EARTH_RADIUS_M + rangeM) ** 3;
  return -rangeRateMS * ((3 * accelerationMS2) / rangeM + meanMotionSquared);
}

/** The speed of a circular orbit through a point of the beam. */
export function circularSpeedMS(rangeM: number, elevationDeg: number): number {
  return Math.sqrt(EARTH_GM_M3_S2 / geocentricRadiusM(rangeM, elevationDeg));
}

/** The range rate of such an orbit if it flies along the beam's bearing. */
export function fastestCircularRateMS(rangeM: number, elevationDeg: number): number {
  const levelM = EARTH_RADIUS_M * Math.cos(elevationDeg * RADIANS_PER_DEGREE);
  return (circularSpeedMS(rangeM, elevationDeg) * levelM) / geocentricRadiusM(rangeM, elevationDeg);
}

/** Where the beam reaches an altitude over a round Earth. */
export function rangeAtAltitudeM(heightAboveM: number, elevationDeg: number): number {
  const riseM = EARTH_RADIUS_M * Math.sin(elevationDeg * RADIANS_PER_DEGREE);
  return Math.sqrt(riseM ** 2 + heightAboveM * (heightAboveM + 2 * EARTH_RADIUS_M)) - riseM;
}

/** Altitude of a point on the beam's axis: over the ellipsoid, or over a round Earth if only the elevation is known. */
export function altitudeM(site: Site, rangeM: number): number | null {
  const beam = beamOf(site);
  if (beam) return heightM(along(beam.originM, beam.axis, rangeM));
  if (site.elevation_deg === null) return null;
  return geocentricRadiusM(rangeM, site.elevation_deg) - EARTH_RADIUS_M + (site.altitude_m ?? 0);
}
