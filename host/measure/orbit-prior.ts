// What an object in orbit is expected to do in the beam. Every fit and every comparison of models uses this one prior.
import { clamp } from '../base/numbers.js';
import type { Track } from '../detect/kernel.js';
import { crossingWidthS, type Geometry } from '../detect/search/geometry.js';
import { ZENITH_RANGES_KM } from '../detect/types.js';
import { circularAccelerationMS2, circularSpeedMS, fastestCircularRateMS, rangeAtAltitudeM } from '../radar/orbit.js';
import { POPULATIONS } from '../radar/orbit-spread.js';
import { logStudent, logSumOf } from './densities.js';
import type { Expectation } from './fit.js';

/** A fit may wander so far beyond level flight in range rate. */
const USUAL_CLIMB_M_S = 1000;
const LEAST_ACROSS_M_S = 1000;
/** Few objects are seen above the usual search, and next to none lasts below it. */
const [HIGH_POWER, LOW_SHARE] = [4, 0.01];
/** An antenna whose pointing is not known mostly looks up, or along the magnetic field. */
const USUAL_POINTINGS = [
  { elevationDeg: 90, share: 0.5 },
  { elevationDeg: 75, share: 0.35 },
  { elevationDeg: 45, share: 0.15 },
] as const;

/** A circular orbit's radial acceleration, at the track's range and range rate. */
export const orbitAt = ({ elevationDeg }: Geometry, { rangeM, velocityMS }: Track): number =>
  circularAccelerationMS2(rangeM, elevationDeg, velocityMS);

/** The same with no range rate: the scale by which real orbits differ from it. */
export const orbitScaleAt = ({ elevationDeg }: Geometry, { rangeM }: Track): number =>
  circularAccelerationMS2(rangeM, elevationDeg);

function logMotionPriorAt(geometry: Geometry, track: Track, accelerationErrorMS2: number | null): number {
  const levelMS = fastestCircularRateMS(track.rangeM, geometry.elevationDeg);
  const scaleMS2 = orbitScaleAt(geometry, track);
  const offMS2 = track.accelerationMS2 - orbitAt(geometry, track);
  return logSumOf(
    POPULATIONS.map(
      ({ share, climbMS, mean, scatter, freedom }) =>
        Math.log(share) +
        logStudent(track.velocityMS, Math.hypot(0.7 * levelMS, climbMS)) +
        (accelerationErrorMS2 === null
          ? 0
          : logStudent(offMS2 - mean * scaleMS2, Math.hypot(scatter * scaleMS2, accelerationErrorMS2), freedom)),
    ),
  );
}

/** The logarithm of the density of the track's velocity and acceleration. With a null error, of its velocity alone. */
export function logMotionPrior(geometry: Geometry, track: Track, accelerationErrorMS2: number | null): number {
  if (geometry.isPointingKnown) return logMotionPriorAt(geometry, track, accelerationErrorMS2);
  return logSumOf(
    USUAL_POINTINGS.map(
      ({ elevationDeg, share }) =>
        Math.log(share) + logMotionPriorAt({ ...geometry, elevationDeg }, track, accelerationErrorMS2),
    ),
  );
}

/** The logarithm of how much rarer echoes from orbit are at this range than within the usual search. */
export function logRangePrior({ elevationDeg }: Geometry, rangeM: number): number {
  const [nearM, farM] = ZENITH_RANGES_KM.map((altitudeKm) => rangeAtAltitudeM(1000 * altitudeKm, elevationDeg));
  return rangeM < 0.95 * nearM ? Math.log(LOW_SHARE) : HIGH_POWER * Math.log(clamp(farM / rangeM, 0, 1));
}

/** A crossing's width in any orbit. More acceleration than a circular orbit's comes from more speed across the beam. */
export function widthAtAccelerationS(geometry: Geometry, track: Track): number {
  const { rangeM, velocityMS, accelerationMS2 } = track;
  const acrossSquared =
    circularSpeedMS(rangeM, geometry.elevationDeg) ** 2 -
    velocityMS ** 2 +
    rangeM * (accelerationMS2 - orbitAt(geometry, track));
  return (geometry.beamRad * rangeM) / Math.sqrt(Math.max(acrossSquared, LEAST_ACROSS_M_S ** 2));
}

export const expectationOf = (geometry: Geometry, track: Track): Expectation => ({
  widthS: crossingWidthS(geometry, track),
  velocityMS: Math.hypot(fastestCircularRateMS(track.rangeM, geometry.elevationDeg), USUAL_CLIMB_M_S),
  accelerationMS2: (along) => orbitAt(geometry, along),
});
