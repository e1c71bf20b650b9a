// Directions from a site, as unit vectors fixed to the Earth.
import { clamp } from '../base/numbers.js';
import { along, beamOf, dot, localAxes, norm, RADIANS_PER_DEGREE, scaled, type Vector } from '../radar/geodesy.js';
import { beamwidthDeg, type Site } from '../radar/site.js';

export const unit = (vector: Vector): Vector => scaled(vector, 1 / norm(vector));

/** The unit vector along the part of `vector` that is square to `axis`. */
export const squareTo = (vector: Vector, axis: Vector): Vector => unit(along(vector, axis, -dot(vector, axis)));

export const angleDeg = (a: Vector, b: Vector): number => Math.acos(clamp(dot(a, b), -1, 1)) / RADIANS_PER_DEGREE;

export const originOf = (site: Site): Vector | null => beamOf({ ...site, elevation_deg: 90 })?.originM ?? null;

/** Radars whose beam is not stated are arrays at VHF, with beams of a degree or two. */
export const widthDegOf = (site: Site): number => beamwidthDeg(site) ?? 1.5;

/** The site's place must be known. */
export function anglesOf(axis: Vector, site: Site): { azimuthDeg: number; elevationDeg: number } {
  const axes = localAxes(site.latitude_deg! * RADIANS_PER_DEGREE, site.longitude_deg! * RADIANS_PER_DEGREE);
  const azimuthDeg = Math.atan2(dot(axis, axes.east), dot(axis, axes.north)) / RADIANS_PER_DEGREE;
  return { azimuthDeg: (azimuthDeg + 360) % 360, elevationDeg: 90 - angleDeg(axis, axes.up) };
}
