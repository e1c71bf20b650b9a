// What a campaign should have counted of a given population.
import { EQUATOR_M, nodeRateRadS } from '../../radar/beam-point.js';
import { RADIANS_PER_DEGREE } from '../../radar/geodesy.js';
import { entry } from '../entry.js';
import { beamSideM2, CELL_KM, LEVELS, wholeLevel } from './cells.js';
import { crossingRate, crossingWidthDeg, ovalOf, type Weigher } from './crossing-rate.js';
import type { Sizes } from './estimate.js';
import type { OrbitClass } from './population.js';
import { altitudeKmAt, type Aim } from './survey.js';

export interface Predicted {
  /** Events of every lobe, as `Survey.aimedByLevel` and `aimedByAltitude` count them. */
  readonly byLevel: Float64Array;
  readonly byAltitude: (number | undefined)[];
  /** For each cell of altitude: the crossings of the half-power beam by true level, seen or not, and its side's m² · s. */
  readonly crossings: ({ readonly byLevel: Float64Array; exposure: number } | undefined)[];
}

/** Rows that differ only in size. */
interface SharedOrbit {
  readonly orbit: OrbitClass;
  readonly counts: [level: number, count: number][];
}

function sharedOrbits(sizes: Sizes, population: readonly OrbitClass[]): SharedOrbit[] {
  const levels = new Map<number, number>();
  const orbits = new Map<string, SharedOrbit>();
  for (const row of population) {
    const level = entry(levels, row.diameterCm, () => wholeLevel(sizes.levelOf(row.diameterCm)));
    const key = `${row.perigeeKm} ${row.apogeeKm} ${row.inclinationDeg} ${row.nodeDeg} ${row.epochMs}`;
    entry(orbits, key, () => ({ orbit: row, counts: [] })).counts.push([level, row.count]);
  }
  return [...orbits.values()];
}

function weigherOf(orbit: OrbitClass, { turns }: Aim, startMs: number): Weigher | undefined {
  const { perigeeKm, apogeeKm, inclinationDeg, nodeDeg, epochMs = startMs } = orbit;
  if (nodeDeg === undefined || !turns) return undefined;
  const semiAxisM = EQUATOR_M + 500 * (perigeeKm + apogeeKm);
  const eccentricity = (500 * (apogeeKm - perigeeKm)) / semiAxisM;
  const driftRadS = nodeRateRadS(semiAxisM, inclinationDeg * RADIANS_PER_DEGREE, eccentricity);
  return turns.weigher(nodeDeg * RADIANS_PER_DEGREE, epochMs, driftRadS);
}

/** The survey must have been made with its aims. */
export function predictCounts(sizes: Sizes, population: readonly OrbitClass[]): Predicted {
  const { survey, losses } = sizes;
  const orbits = sharedOrbits(sizes, population);
  const startMs = Math.min(...survey.aims.map(({ turns }) => turns?.fromMs ?? Infinity));
  const predicted: Predicted = { byLevel: new Float64Array(LEVELS), byAltitude: [], crossings: [] };
  for (const aim of survey.aims) {
    const { site, byRange, maxVelocityKmS } = aim;
    const sine = Math.sin(site.elevation_deg! * RADIANS_PER_DEGREE);
    const weighers = orbits.map(({ orbit }) => weigherOf(orbit, aim, startMs));
    const [oval, widthDeg] = [ovalOf(site)!, crossingWidthDeg(site)!];
    byRange.list.forEach((cell, index) => {
      const [fromKm, toKm] = [index * CELL_KM, (index + 1) * CELL_KM];
      const rateOf = crossingRate(site, oval, fromKm, toKm, maxVelocityKmS);
      const perS = new Float64Array(LEVELS);
      orbits.forEach(({ orbit, counts }, n) => {
        const rate = rateOf(orbit, weighers[n]);
        if (rate > 0) for (const [level, count] of counts) perS[level] += count * rate;
      });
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
      // Shared among the cells of altitude that it overlaps, lest the two grids beat.
      const [low, high] = [fromKm, toKm].map((km) => altitudeKmAt(km, sine) / CELL_KM);
      for (let at = Math.floor(low); at < high; at++) {
        const share = (Math.min(high, at + 1) - Math.max(low, at)) / (high - low);
        predicted.byAltitude[at] = (predicted.byAltitude[at] ?? 0) + share * events;
        const own = (predicted.crossings[at] ??= { byLevel: new Float64Array(LEVELS), exposure: 0 });
        own.exposure += share * cell!.offered * beamSideM2(widthDeg, fromKm, toKm);
        perS.forEach((rate, level) => (own.byLevel[level] += share * cell!.offered * rate));
      }
    });
  }
  return predicted;
}

/** The population's flux over a true level in a window of altitude, for each m² and second. Null if it was not watched. */
export function predictedFlux({ crossings }: Predicted, fromKm: number, toKm: number, level: number): number | null {
  let count = 0;
  let exposure = 0;
  for (let at = Math.floor(fromKm / CELL_KM); at * CELL_KM < toKm; at++) {
    const cell = crossings[at];
    if (!cell) continue;
    const share = Math.min(toKm / CELL_KM, at + 1) - Math.max(fromKm / CELL_KM, at);
    count += share * cell.byLevel.subarray(wholeLevel(level)).reduce((a, b) => a + b, 0);
    exposure += share * cell.exposure;
  }
  return exposure > 0 ? count / exposure : null;
}
