// How often orbits cross a beam, by Kessler's (1981) density of an orbit in space.
import { clamp, sum } from '../../base/numbers.js';
import { Random } from '../../base/random.js';
import { EQUATOR_M } from '../../radar/beam-point.js';
import { EARTH_GM_M3_S2 } from '../../radar/constants.js';
import {
  along,
  beamOf,
  dot,
  EARTH_SPIN_RAD_S,
  localAxes,
  norm,
  RADIANS_PER_DEGREE,
  scaled,
} from '../../radar/geodesy.js';
import { rangeAtAltitudeM } from '../../radar/orbit.js';
import { patternOf } from '../../radar/pattern.js';
import { UNKNOWN_SITE, type Site } from '../../radar/site.js';
import { randomOrbit, type OrbitShape } from '../../simulate/population.js';
import { entry } from '../entry.js';

/** An orbit's density is endless at its highest latitude, so it is averaged over this much to either side. */
const BAND_RAD = 0.25 * RADIANS_PER_DEGREE;
/** The Earth's flattening moves even a round orbit up and down by about this much. */
const LEAST_SWING_M = 5000;

/** A beam's half-power widths: level, and square to that. */
type Oval = readonly [number, number];
/** From `WatchedTurns.weigher`. */
export type Weigher = (greenwichFromNodeRad: number) => number;

/** For one cell of range: how often in a second one object of an orbit crosses the half-power beam there. The site's beam must be known. */
export function crossingRate(
  site: Site,
  [levelDeg, upDeg]: Oval,
  fromKm: number,
  toKm: number,
  maxVelocityKmS: number,
): (orbit: OrbitShape, weigh?: Weigher) => number {
  const { originM, axis } = beamOf(site)!;
  const sideways = beamOf({ ...site, azimuth_deg: (site.azimuth_deg ?? 0) + 90, elevation_deg: 0 })!.axis;
  const [innerM, outerM] = [fromKm, toKm].map((km) => norm(along(originM, axis, 1000 * km)));
  const rangeM = 500 * (fromKm + toKm);
  const positionM = along(originM, axis, rangeM);
  const radiusM = norm(positionM);
  const latitude = Math.asin(positionM[2] / radiusM);
  const longitude = Math.atan2(positionM[1], positionM[0]);
  const { east, north, up } = localAxes(latitude, longitude);
  const [southern, northern] = [-1, 1].map((side) =>
    Math.sin(clamp(latitude + side * BAND_RAD, -Math.PI / 2, Math.PI / 2)),
  );
  const bandM3 = ((2 * Math.PI) / 3) * (outerM ** 3 - innerM ** 3) * (northern - southern);
  const shownM2PerDeg = RADIANS_PER_DEGREE * rangeM * 1000 * (toKm - fromKm);
  return ({ perigeeKm, apogeeKm, inclinationDeg }, weigh) => {
    const semiAxisM = EQUATOR_M + 500 * (perigeeKm + apogeeKm);
    const swingM = Math.max(LEAST_SWING_M, 500 * (apogeeKm - perigeeKm));
    if (outerM <= semiAxisM - swingM || innerM >= semiAxisM + swingM) return 0;
    const eccentricity = swingM / semiAxisM;
    // The shares of a period below a radius, by Kepler's equation, and south of a latitude.
    const below = (ownM: number): number => {
      const anomaly = Math.acos(clamp((semiAxisM - ownM) / swingM, -1, 1));
      return (anomaly - eccentricity * Math.sin(anomaly)) / Math.PI;
    };
    const tilt = inclinationDeg * RADIANS_PER_DEGREE;
    const southOf = (sine: number): number => Math.asin(clamp(sine / Math.max(1e-9, Math.sin(tilt)), -1, 1)) / Math.PI;
    const perM3 = ((below(outerM) - below(innerM)) * (southOf(northern) - southOf(southern))) / bandM3;
    if (!(perM3 > 0)) return 0;
    const levelMS = Math.sqrt(EARTH_GM_M3_S2 * semiAxisM * (1 - eccentricity ** 2)) / radiusM;
    const risingMS = Math.sqrt(Math.max(0, EARTH_GM_M3_S2 * (2 / radiusM - 1 / semiAxisM) - levelMS ** 2));
    const eastward = clamp(Math.cos(tilt) / Math.cos(latitude), -1, 1);
    const eastMS = scaled(east, levelMS * eastward - EARTH_SPIN_RAD_S * radiusM * Math.cos(latitude));
    let sweptDegMS = 0;
    for (const heading of [-1, 1]) {
      const northward = heading * Math.sqrt(1 - eastward ** 2);
      const weight = weigh?.(Math.atan2(eastward * Math.sin(latitude), northward) - longitude) ?? 1;
      for (const climb of [-1, 1]) {
        const velocityMS = along(along(eastMS, north, levelMS * northward), up, climb * risingMS);
        const dopplerMS = dot(velocityMS, axis);
        if (Math.abs(dopplerMS) > 1000 * maxVelocityKmS) continue;
        // A path that runs level meets the beam's height, and one that runs up or down its breadth.
        const sidewaysM2S2 = dot(velocityMS, sideways) ** 2;
        const upwardM2S2 = Math.max(0, dot(velocityMS, velocityMS) - dopplerMS ** 2 - sidewaysM2S2);
        sweptDegMS += (weight * Math.sqrt(sidewaysM2S2 * upDeg ** 2 + upwardM2S2 * levelDeg ** 2)) / 4;
      }
    }
    return perM3 * sweptDegMS * shownM2PerDeg;
  };
}

/** The half-power beam's two widths. A measured pattern is round. Null where no width is known. */
export function ovalOf(site: Site): Oval | null {
  const pattern = patternOf(site);
  if (!pattern) return null;
  const { beam_breadth_deg: levelDeg, beam_height_deg: upDeg } = pattern.kind === 'measured' ? UNKNOWN_SITE : site;
  return [levelDeg ?? pattern.widthDeg, upDeg ?? pattern.widthDeg];
}

const USUAL_ORBITS = 3000;
const USUAL_ALTITUDES_M = [500e3, 1500e3];
const widthsDeg = new Map<string, number>();

/** The width of the round beam that is crossed as often. For an oval one, that is by orbits like the catalogue's. */
export function crossingWidthDeg(site: Site): number | null {
  const oval = ovalOf(site);
  if (!oval || oval[0] === oval[1] || !beamOf(site)) return oval && (oval[0] + oval[1]) / 2;
  const [azimuth_deg, elevation_deg] = [Math.round(site.azimuth_deg ?? 0), Math.round(site.elevation_deg!)];
  return entry(widthsDeg, `${oval} ${site.latitude_deg} ${azimuth_deg} ${elevation_deg}`, () => {
    const random = new Random(1);
    const orbits = Array.from({ length: USUAL_ORBITS }, () => randomOrbit(random));
    const [fromKm, toKm] = USUAL_ALTITUDES_M.map((altitudeM) => rangeAtAltitudeM(altitudeM, elevation_deg) / 1000);
    const [own, round] = [oval, [1, 1] as const].map((widths) => {
      const rateOf = crossingRate({ ...site, azimuth_deg, elevation_deg }, widths, fromKm, toKm, Infinity);
      return sum(orbits.map((orbit) => rateOf(orbit)));
    });
    return own / round || (oval[0] + oval[1]) / 2;
  });
}
