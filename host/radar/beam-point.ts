// A point on the beam's axis, and how a circular orbit through it looks from the radar.
import { clamp } from '../base/numbers.js';
import { EARTH_GM_M3_S2 } from './constants.js';
import { along, type Beam, dot, EARTH_SPIN_RAD_S, localAxes, norm, type Vector, WGS84_RADIUS_M } from './geodesy.js';

export const EQUATOR_M = WGS84_RADIUS_M;
/** J₂ times the square of the equatorial radius. */
export const OBLATENESS_M2 = 1.08263e-3 * EQUATOR_M ** 2;

/** Angles are from the Earth's centre. Directions are east, north and up at the point, and not at the radar. */
export interface BeamPoint {
  readonly rangeM: number;
  readonly radiusM: number;
  readonly sinLatitude: number;
  readonly cosLatitude: number;
  readonly longitudeRad: number;
  /** Of a circular orbit. */
  readonly speedMS: number;
  readonly axis: Vector;
  /** The radar's own velocity as the Earth turns, and the part of it along the axis. */
  readonly siteMS: Vector;
  readonly siteRateMS: number;
}

export function beamPoint({ originM, axis }: Beam, rangeM: number): BeamPoint {
  const positionM = along(originM, axis, rangeM);
  const radiusM = norm(positionM);
  const latitude = Math.asin(positionM[2] / radiusM);
  const longitudeRad = Math.atan2(positionM[1], positionM[0]);
  const { east, north, up } = localAxes(latitude, longitudeRad);
  const local = (vector: Vector): Vector => [dot(vector, east), dot(vector, north), dot(vector, up)];
  const siteMS: Vector = [-EARTH_SPIN_RAD_S * originM[1], EARTH_SPIN_RAD_S * originM[0], 0];
  return {
    rangeM,
    radiusM,
    sinLatitude: up[2],
    cosLatitude: north[2],
    longitudeRad,
    speedMS: Math.sqrt(EARTH_GM_M3_S2 / radiusM),
    axis: local(axis),
    siteMS: local(siteMS),
    siteRateMS: dot(siteMS, axis),
  };
}

/** Where the axis is so far from the Earth's centre. */
export function beamPointAtRadius(beam: Beam, radiusM: number): BeamPoint {
  const riseM = dot(beam.originM, beam.axis);
  return beamPoint(beam, Math.sqrt(riseM ** 2 + radiusM ** 2 - dot(beam.originM, beam.originM)) - riseM);
}

/** `east` and `north` are the sine and cosine of the orbit's heading. */
export const circularRateMS = ({ speedMS, axis, siteRateMS }: BeamPoint, east: number, north: number): number =>
  speedMS * (east * axis[0] + north * axis[1]) - siteRateMS;

/** It depends on the heading by a few per cent, since an orbit that goes east is slower against the turning Earth. */
export function circularAccelerationAt(point: BeamPoint, east: number, north: number, rangeRateMS: number): number {
  const { rangeM, radiusM, speedMS, axis, siteMS, sinLatitude, cosLatitude } = point;
  const acrossM2S2 = (speedMS * east - siteMS[0]) ** 2 + (speedMS * north - siteMS[1]) ** 2 + siteMS[2] ** 2;
  const outward = cosLatitude * axis[2] - sinLatitude * axis[1];
  const siteFallMS2 =
    EARTH_SPIN_RAD_S ** 2 * (radiusM * cosLatitude * outward - rangeM * (outward ** 2 + axis[0] ** 2));
  return (acrossM2S2 - rangeRateMS ** 2) / rangeM - (speedMS ** 2 / radiusM) * axis[2] + siteFallMS2;
}

export const inclinationRadOf = ({ cosLatitude }: BeamPoint, east: number): number =>
  Math.acos(clamp(cosLatitude * east, -1, 1));

/** How fast the Earth's flattening turns an orbit's plane. */
export function nodeRateRadS(semiAxisM: number, inclinationRad: number, eccentricity = 0): number {
  const latusM = semiAxisM * (1 - eccentricity ** 2);
  return (-1.5 * Math.sqrt(EARTH_GM_M3_S2 / semiAxisM ** 3) * OBLATENESS_M2 * Math.cos(inclinationRad)) / latusM ** 2;
}
