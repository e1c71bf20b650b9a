// What a campaign should have counted of a given population.
import { clamp } from '../../base/numbers.js';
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
  type Beam,
} from '../../radar/geodesy.js';
import { entry } from '../entry.js';
import { CELL_KM, LEVELS, wholeLevel } from './cells.js';
import type { Sizes } from './estimate.js';
import type { OrbitClass } from './population.js';
import { altitudeKmAt } from './survey.js';

const EQUATOR_M = 6_378_137;
/** An orbit's density is endless at its highest latitude, so it is averaged over this much to either side. */
const BAND_RAD = 0.25 * RADIANS_PER_DEGREE;
/** The Earth's flattening moves even a round orbit up and down by about this much. */
const LEAST_SWING_M = 5000;

/** For one cell of range: how often in a second one object of an orbit crosses the half-power beam there. */
export function crossingRate(
  beam: Beam,
  widthDeg: number,
  fromKm: number,
  toKm: number,
  maxVelocityKmS: number,
): (orbit: Omit<OrbitClass, 'diameterCm' | 'count'>) => number {
  const { originM, axis } = beam;
  const [innerM, outerM] = [fromKm, toKm].map((km) => norm(along(originM, axis, 1000 * km)));
  const rangeM = 500 * (fromKm + toKm);
  const positionM = along(originM, axis, rangeM);
  const radiusM = norm(positionM);
  const latitude = Math.asin(positionM[2] / radiusM);
  const { east, north, up } = localAxes(latitude, Math.atan2(positionM[1], positionM[0]));
  const [southern, northern] = [-1, 1].map((side) =>
    Math.sin(clamp(latitude + side * BAND_RAD, -Math.PI / 2, Math.PI / 2)),
  );
  const bandM3 = ((2 * Math.PI) / 3) * (outerM ** 3 - innerM ** 3) * (northern - southern);
  const shownM2 = widthDeg * RADIANS_PER_DEGREE * rangeM * 1000 * (toKm - fromKm);
  return ({ perigeeKm, apogeeKm, inclinationDeg }) => {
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
    let acrossMS = 0;
    for (const heading of [-1, 1]) {
      for (const climb of [-1, 1]) {
        const velocityMS = along(
          along(eastMS, north, heading * levelMS * Math.sqrt(1 - eastward ** 2)),
          up,
          climb * risingMS,
        );
        const dopplerMS = dot(velocityMS, axis);
        if (Math.abs(dopplerMS) <= 1000 * maxVelocityKmS)
          acrossMS += Math.sqrt(dot(velocityMS, velocityMS) - dopplerMS ** 2) / 4;
      }
    }
    return perM3 * acrossMS * shownM2;
  };
}

/** Events of every lobe, as `Survey.aimedByLevel` and `aimedByAltitude` count them. */
export interface Predicted {
  readonly byLevel: Float64Array;
  readonly byAltitude: (number | undefined)[];
}

/** The survey must have been made with its aims. */
export function predictCounts(sizes: Sizes, population: readonly OrbitClass[]): Predicted {
  const { survey, losses } = sizes;
  const levels = new Map<number, number>();
  const orbits = new Map<string, { orbit: OrbitClass; counts: [number, number][] }>();
  for (const row of population) {
    const level = entry(levels, row.diameterCm, () => wholeLevel(sizes.levelOf(row.diameterCm)));
    const key = `${row.perigeeKm} ${row.apogeeKm} ${row.inclinationDeg}`;
    entry(orbits, key, () => ({ orbit: row, counts: [] })).counts.push([level, row.count]);
  }
  const predicted: Predicted = { byLevel: new Float64Array(LEVELS), byAltitude: [] };
  for (const { site, byRange, maxVelocityKmS } of survey.aims) {
    const [beam, sine] = [beamOf(site)!, Math.sin(site.elevation_deg! * RADIANS_PER_DEGREE)];
    byRange.list.forEach((cell, index) => {
      const rateOf = crossingRate(
        beam,
        survey.pattern.widthDeg,
        index * CELL_KM,
        (index + 1) * CELL_KM,
        maxVelocityKmS,
      );
      const perS = new Float64Array(LEVELS);
      for (const { orbit, counts } of orbits.values()) {
        const rate = rateOf(orbit);
        if (rate > 0) for (const [level, count] of counts) perS[level] += count * rate;
      }
      const effective = cell!.trulyEffective();
      let events = 0;
      perS.forEach((rate, level) => {
        if (rate === 0) return;
        for (const loss of losses) {
          const seen = rate * loss.paths * (loss.levels <= level ? effective[level - loss.levels] : 0);
          if (seen > 0) predicted.byLevel[level - loss.levels] += seen;
          events += seen;
        }
      });
      // Shared between the two cells of altitude that it overlaps, lest the two grids beat.
      const [low, high] = [index, index + 1].map((edge) => altitudeKmAt(edge * CELL_KM, sine) / CELL_KM);
      for (let at = Math.floor(low); at < high; at++)
        predicted.byAltitude[at] =
          (predicted.byAltitude[at] ?? 0) + (events * (Math.min(high, at + 1) - Math.max(low, at))) / (high - low);
    });
  }
  return predicted;
}
