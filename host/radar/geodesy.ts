import type { Site } from './site.js';

/** Earth-centred and Earth-fixed: x through Greenwich, z through the north pole. */
export type Vector = readonly [number, number, number];

export const RADIANS_PER_DEGREE = Math.PI / 180;
export const EARTH_SPIN_RAD_S = 7.292115e-5;

export const WGS84_RADIUS_M = 6_378_137;
const WGS84_ECCENTRICITY_SQUARED = 6.69437999014e-3;

export const dot = (a: Vector, b: Vector): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
export const norm = (a: Vector): number => Math.sqrt(dot(a, a));
export const scaled = (a: Vector, factor: number): Vector => [a[0] * factor, a[1] * factor, a[2] * factor];
/** a + factor · b */
export const along = (a: Vector, b: Vector, factor: number): Vector => [
  a[0] + factor * b[0],
  a[1] + factor * b[1],
  a[2] + factor * b[2],
];

/** A unit vector, as east, north and up. */
export function localDirection(azimuthDeg: number, elevationDeg: number): Vector {
  const [azimuth, elevation] = [azimuthDeg * RADIANS_PER_DEGREE, elevationDeg * RADIANS_PER_DEGREE];
  return [Math.cos(elevation) * Math.sin(azimuth), Math.cos(elevation) * Math.cos(azimuth), Math.sin(elevation)];
}

export function localAxes(latitudeRad: number, longitudeRad: number): { east: Vector; north: Vector; up: Vector } {
  const [sinLat, cosLat] = [Math.sin(latitudeRad), Math.cos(latitudeRad)];
  const [sinLon, cosLon] = [Math.sin(longitudeRad), Math.cos(longitudeRad)];
  return {
    east: [-sinLon, cosLon, 0],
    north: [-sinLat * cosLon, -sinLat * sinLon, cosLat],
    up: [cosLat * cosLon, cosLat * sinLon, sinLat],
  };
}

function curvatureRadiusM(sinLatitude: number): number {
  return WGS84_RADIUS_M / Math.sqrt(1 - WGS84_ECCENTRICITY_SQUARED * sinLatitude ** 2);
}

export interface Beam {
  readonly originM: Vector;
  /** A unit vector. */
  readonly axis: Vector;
}

/** Null unless the site's place and pointing are known. The zenith needs no azimuth. */
export function beamOf(site: Site, pointing: Pick<Site, 'azimuth_deg' | 'elevation_deg'> = site): Beam | null {
  const { latitude_deg, longitude_deg } = site;
  const { elevation_deg } = pointing;
  const azimuthDeg = pointing.azimuth_deg ?? (elevation_deg === 90 ? 0 : null);
  if (latitude_deg === null || longitude_deg === null || elevation_deg === null || azimuthDeg === null) return null;
  const { east, north, up } = localAxes(latitude_deg * RADIANS_PER_DEGREE, longitude_deg * RADIANS_PER_DEGREE);
  const [azimuth, elevation] = [azimuthDeg * RADIANS_PER_DEGREE, elevation_deg * RADIANS_PER_DEGREE];
  const level = along(scaled(north, Math.cos(azimuth)), east, Math.sin(azimuth));
  const curvatureM = curvatureRadiusM(up[2]);
  return {
    originM: along([0, 0, -WGS84_ECCENTRICITY_SQUARED * curvatureM * up[2]], up, curvatureM + (site.altitude_m ?? 0)),
    axis: along(scaled(level, Math.cos(elevation)), up, Math.sin(elevation)),
  };
}

/** Height over the WGS 84 ellipsoid. */
export function heightM([x, y, z]: Vector): number {
  const fromAxisM = Math.hypot(x, y);
  let latitude = Math.atan2(z, fromAxisM);
  for (let step = 0; step < 3; step++) {
    const sine = Math.sin(latitude);
    latitude = Math.atan2(z + WGS84_ECCENTRICITY_SQUARED * curvatureRadiusM(sine) * sine, fromAxisM);
  }
  const sine = Math.sin(latitude);
  return fromAxisM * Math.cos(latitude) + z * sine - WGS84_RADIUS_M ** 2 / curvatureRadiusM(sine);
}
