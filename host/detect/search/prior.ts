// Where nearly all orbits are, and for how long their echoes are worth summing before the best cells are chosen.
import { usualSpread } from '../../radar/orbit-spread.js';
import { circularAccelerationMS2, fastestCircularRateMS, orbitalJerkMS3, rangeAtAltitudeM } from '../../radar/orbit.js';
import type { Crossings, OrbitPrior } from '../kernel.js';
import type { SearchSettings } from '../settings.js';
import { crossingWidthS, type Geometry } from './geometry.js';

const BUSIEST_ALTITUDE_M = 850e3;
/** An even sum over more than this share of a crossing's width gains little, and takes many more accelerations. */
const STEADY_SHARE = 0.8;
/** Longer coarse searches would outgrow the processor's second cache. */
const MAX_JOINED_S = 1.25;
/** A beam that is taken for vertical may well lean along the magnetic field. */
const LEAST_RATE_M_S = 1500;
/** Where the latitude is not known, Tromsø's. */
const USUAL_LATITUDE_DEG = 70;

/** Between the points of such a grid, a crossing's width is right to a few per cent. */
const GRID = { ranges: 40, speeds: 17, stepMS: 500 } as const;

/** Most orbits run nearly north and south, as most beams lean. */
const USUAL_RATE_SHARE = 0.8;

const busiestRangeM = ({ elevationDeg }: Geometry): number => rangeAtAltitudeM(BUSIEST_ALTITUDE_M, elevationDeg);

/** The width of a crossing at a range, for an object with a usual range rate. */
export function usualWidthS(geometry: Geometry, rangeM = busiestRangeM(geometry)): number {
  const velocityMS = USUAL_RATE_SHARE * fastestCircularRateMS(rangeM, geometry.elevationDeg);
  return crossingWidthS(geometry, { rangeM, velocityMS });
}

export const steadyS = (geometry: Geometry, rangeM: number): number => STEADY_SHARE * usualWidthS(geometry, rangeM);

/** The highest range rate of the orbit prior at its busiest altitude. */
export const priorRateMS = (geometry: Geometry): number =>
  Math.max(LEAST_RATE_M_S, fastestCircularRateMS(busiestRangeM(geometry), geometry.elevationDeg));

/** How many times as many velocities the orbit prior fills as it does near the zenith. */
export const priorBreadth = (geometry: Geometry): number => priorRateMS(geometry) / LEAST_RATE_M_S;

/** The most integrations that one coarse search may hold. Joined ones start at multiples of their number. */
export function maxJoined({ method, skip_pulses, integration_s }: SearchSettings): number {
  if (method !== 'refined' || skip_pulses > 0) return 1;
  return [4, 2].find((count) => count * integration_s <= MAX_JOINED_S) ?? 1;
}

/** How many integrations the busiest altitude is worth joining. */
export function worthJoining(settings: SearchSettings, geometry: Geometry): number {
  let count = maxJoined(settings);
  while (count > 1 && count * settings.integration_s > usualWidthS(geometry) * STEADY_SHARE) count /= 2;
  return count;
}

export function priorOf({
  latitudeDeg,
}: Geometry): Pick<OrbitPrior, 'extraRateMS' | 'leastRateMS' | 'below' | 'above'> {
  return { ...usualSpread(latitudeDeg ?? USUAL_LATITUDE_DEG), leastRateMS: LEAST_RATE_M_S };
}

/** The widths and jerks that the kernel's fine search assumes. */
export function crossingsOf(geometry: Geometry): Crossings {
  const { ranges, speeds, stepMS } = GRID;
  const firstM = Math.max(1000, 1000 * geometry.minRangeKm);
  const stepM = Math.max(1, (1000 * geometry.maxRangeKm - firstM) / (ranges - 1));
  const [widthS, jerkPerS2] = [new Float32Array(ranges * speeds), new Float32Array(ranges * speeds)];
  for (let at = 0; at < widthS.length; at++) {
    const [rangeM, velocityMS] = [firstM + Math.floor(at / speeds) * stepM, (at % speeds) * stepMS];
    widthS[at] = crossingWidthS(geometry, { rangeM, velocityMS });
    jerkPerS2[at] = orbitalJerkMS3(rangeM, 1, circularAccelerationMS2(rangeM, geometry.elevationDeg, velocityMS));
  }
  return { ...GRID, firstM, stepM, widthS, jerkPerS2 };
}
