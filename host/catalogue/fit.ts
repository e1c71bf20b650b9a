/*
 * Holds one echo against one orbit, with no pointing. An orbit errs mostly along its track, which is an error of time.
 * So the object is moved along its track until range and Doppler fit best, and what is left is judged with that shift.
 */
import { EARTH_GM_M3_S2 } from '../radar/constants.js';
import { along, dot, EARTH_SPIN_RAD_S, norm, RADIANS_PER_DEGREE, scaled, type Vector } from '../radar/geodesy.js';
import type { Motion, Orbit } from './orbit.js';
import { squareTo, unit } from './sight.js';
import type { Echo } from './types.js';

/** An object that is earlier or later than this is as good as lost. */
export const MAX_LATENESS_S = 40;
const ORBIT_RATE_DOUBT_M_S = 3;
/** The Earth's flattening is left out of the predicted acceleration, and a large body's echo wanders over it. */
const ACCELERATION_DOUBT_M_S2 = 0.05;
/** The share of measured accelerations that are far off, as a tumbling body's may be. */
const WILD_SHARE = 0.01;
/** How widely the objects at one range are spread in range rate, and as a share in acceleration. */
const [RATE_SPREAD_M_S, ACCELERATION_SPREAD] = [6000, 0.1];
const SETTLED_S = 0.02;

export interface Fit {
  readonly orbit: Orbit;
  /** Measured minus predicted, with no shift. */
  readonly rangeResidualM: number;
  readonly rateResidualMS: number;
  /** Their standard errors, apart from the orbit's lateness. */
  readonly rangeDoubtM: number;
  readonly rateDoubtMS: number;
  /** The orbit's range rate and its rate, which turn an error of time into residuals. */
  readonly rateMS: number;
  readonly accelerationMS2: number;
  /** The orbit's standard error along its track. */
  readonly latenessS: number;
  /** The shift that fits best, and its standard error with that lateness. */
  readonly shiftS: number;
  readonly shiftDoubtS: number;
  /** What the shift leaves of the residuals, in standard errors. */
  readonly left: number;
  /** The likelihood of all but the shift, over that for an object picked at random; see `oddsOf`. */
  readonly likelihoodSPerM: number;
  /** How far ahead of its orbit the object is taken to be, and so where it was and which way it went: unit vectors. */
  readonly earlyS: number;
  readonly sight: Vector;
  readonly heading: Vector;
  readonly rateDegS: number;
  /** Standard errors of `sight`. */
  readonly alongDoubtDeg: number;
  readonly acrossDoubtDeg: number;
}

/** Student's t with four degrees of freedom, whose tails are as long as those of real orbits' errors. */
export function errorDensity(errors: number): number {
  const spread = 1 + (errors * errors) / 4;
  return 0.375 / (spread * spread * Math.sqrt(spread));
}

/** How much likelier the echo is from this object than by chance, were the clock `offsetS` behind. */
export function oddsOf(
  fit: Pick<Fit, 'likelihoodSPerM' | 'shiftS' | 'shiftDoubtS'>,
  objectsPerM: number,
  offsetS = 0,
): number {
  return (fit.likelihoodSPerM * errorDensity((fit.shiftS - offsetS) / fit.shiftDoubtS)) / fit.shiftDoubtS / objectsPerM;
}

interface Look {
  readonly sightM: Vector;
  readonly velocityMS: Vector;
  readonly rangeM: number;
  readonly rateMS: number;
  readonly accelerationMS2: number;
}

function lookAt({ positionM, velocityMS }: Motion, originM: Vector): Look {
  const sightM = along(positionM, originM, -1);
  const rangeM = norm(sightM);
  const rateMS = dot(sightM, velocityMS) / rangeM;
  const gravityMS2 = scaled(positionM, -EARTH_GM_M3_S2 / norm(positionM) ** 3);
  const coriolisMS2 = along(gravityMS2, [velocityMS[1], -velocityMS[0], 0], 2 * EARTH_SPIN_RAD_S);
  const forceMS2 = along(coriolisMS2, [positionM[0], positionM[1], 0], EARTH_SPIN_RAD_S ** 2);
  const accelerationMS2 = (dot(velocityMS, velocityMS) - rateMS ** 2 + dot(sightM, forceMS2)) / rangeM;
  return { sightM, velocityMS, rangeM, rateMS, accelerationMS2 };
}

/** R·R″ + R′² hardly changes along a pass, so it tells the orbit's speed whatever its lateness. */
function accelerationOdds({ measurement }: Echo, look: Look): number {
  const { acceleration_m_s2: measuredMS2, acceleration_error_m_s2: errorMS2 } = measurement;
  if (measuredMS2 === null || errorMS2 === null) return 1;
  const [rangeM, rateMS] = [1000 * measurement.range_km, 1000 * measurement.doppler_km_s];
  const expectedMS2 = (look.rangeM * look.accelerationMS2 + look.rateMS ** 2 - rateMS ** 2) / rangeM;
  const doubtMS2 = Math.hypot(
    errorMS2,
    ACCELERATION_DOUBT_M_S2,
    (measuredMS2 * 1000 * (measurement.range_error_km ?? 0.2)) / rangeM,
    (2 * rateMS * 1000 * (measurement.doppler_error_km_s ?? 0.15)) / rangeM,
  );
  const spreadMS2 = Math.hypot(ACCELERATION_SPREAD * (expectedMS2 + rateMS ** 2 / rangeM), doubtMS2 / errorDensity(0));
  return WILD_SHARE + (errorDensity((measuredMS2 - expectedMS2) / doubtMS2) * spreadMS2) / doubtMS2;
}

/** The shift is put down to the orbit or to the clock. They differ in that the Earth turns with the clock. */
export function fitOf(orbit: Orbit, echo: Echo, shifted: 'orbit' | 'clock' = 'orbit'): Fit | null {
  const { measurement, originM, timeMs } = echo;
  const latenessS = orbit.latenessS(timeMs);
  if (latenessS > MAX_LATENESS_S) return null;
  const follow = orbit.follower();
  const lookAfter = (shiftS: number): Look | null => {
    const motion = shifted === 'orbit' ? follow(timeMs, shiftS) : follow(timeMs + 1000 * shiftS);
    return motion && lookAt(motion, originM);
  };
  const unshifted = lookAfter(0);
  if (!unshifted) return null;
  const [rangeM, rateMS] = [1000 * measurement.range_km, 1000 * measurement.doppler_km_s];
  const orbitDoubtM = orbit.doubtM(timeMs);
  const rangeDoubtM = Math.hypot(orbitDoubtM, 1000 * (measurement.range_error_km ?? 0.2));
  const rateDoubtMS = Math.hypot(ORBIT_RATE_DOUBT_M_S, 1000 * (measurement.doppler_error_km_s ?? 0.15));

  let look: Look | null = unshifted;
  let shiftS = 0;
  for (let steps = 0; look && steps < 8; steps++) {
    const [rangeOff, rateOff] = [(rangeM - look.rangeM) / rangeDoubtM, (rateMS - look.rateMS) / rateDoubtMS];
    const [rangeSlope, rateSlope] = [look.rateMS / rangeDoubtM, look.accelerationMS2 / rateDoubtMS];
    // The last term holds still an object so far away that its echo hardly changes.
    const weight = rangeSlope ** 2 + rateSlope ** 2 + MAX_LATENESS_S ** -2;
    const stepS = (rangeOff * rangeSlope + rateOff * rateSlope - shiftS / MAX_LATENESS_S ** 2) / weight;
    shiftS += stepS;
    if (Math.abs(stepS) > SETTLED_S) {
      look = lookAfter(shiftS);
      continue;
    }
    const left = Math.hypot(rangeOff - rangeSlope * stepS, rateOff - rateSlope * stepS);
    const likelihoodS2PerM2 = errorDensity(left) / (rangeDoubtM * rateDoubtMS * Math.sqrt(weight));
    const earlyS = (shiftS * weight) / (weight + latenessS ** -2);
    const sight = unit(along(look.sightM, look.velocityMS, earlyS - shiftS + stepS));
    const heading = squareTo(look.velocityMS, sight);
    const rateDegS = dot(look.velocityMS, heading) / look.rangeM / RADIANS_PER_DEGREE;
    return {
      orbit,
      rangeResidualM: rangeM - unshifted.rangeM,
      rateResidualMS: rateMS - unshifted.rateMS,
      rangeDoubtM,
      rateDoubtMS,
      rateMS: unshifted.rateMS,
      accelerationMS2: unshifted.accelerationMS2,
      latenessS,
      shiftS,
      shiftDoubtS: Math.sqrt(latenessS ** 2 + 1 / weight),
      left,
      likelihoodSPerM: likelihoodS2PerM2 * RATE_SPREAD_M_S * accelerationOdds(echo, look),
      earlyS,
      sight,
      heading,
      rateDegS,
      alongDoubtDeg: rateDegS / Math.sqrt(weight + latenessS ** -2),
      acrossDoubtDeg: orbitDoubtM / look.rangeM / RADIANS_PER_DEGREE,
    };
  }
  return null;
}
