import { gstime, json2satrec, sgp4, type OMMJsonObject, type SatRec } from 'satellite.js';
import { DAY_MS } from '../base/utc.js';
import { nodeRateRadS, OBLATENESS_M2 } from '../radar/beam-point.js';
import { EARTH_GM_M3_S2 } from '../radar/constants.js';
import { along, dot, EARTH_SPIN_RAD_S, norm, RADIANS_PER_DEGREE, type Beam, type Vector } from '../radar/geodesy.js';
import type { Elements } from './elements.js';
import { latenessS, positionDoubtM } from './orbit-errors.js';

/** More than an orbit strays in a week from its mean ellipse, as a share of its farthest distance. */
const STRAY = 0.01;
/** Older elements name nothing. */
export const MAX_AGE_DAYS = 7;
/** An object whose lateness is less has not been moved far from its ellipse by drag. */
const STEADY_LATENESS_S = 10;

/** In Earth radii: 50 km up, from where nothing comes round again. */
const LOWEST_PERIGEE_RADII = 1.008;
/** Of the root of an orbit's size. SGP4's series for drag means nothing long before this. */
const MOST_SHRINKING = 0.2;

/** How far Greenwich has turned from the x axis of SGP4's frame. UTC stands in for UT1. */
export const earthAngleRad = (timeMs: number): number => gstime(timeMs / DAY_MS + 2_440_587.5);

export function turnedAboutPole([x, y, z]: Vector, angleRad: number): Vector {
  const [cos, sin] = [Math.cos(angleRad), Math.sin(angleRad)];
  return [cos * x - sin * y, sin * x + cos * y, z];
}

/** Fixed to the Earth. */
export interface Motion {
  readonly positionM: Vector;
  readonly velocityMS: Vector;
}

/** Where the object is if it runs `earlyS` ahead of its elements, while the Earth keeps its time. */
export type Follow = (timeMs: number, earlyS?: number) => Motion | null;

export interface SecularRates {
  readonly nodeRadS: number;
  readonly perigeeRadS: number;
  readonly anomalyRadS: number;
  /** After t seconds, drag has brought the object this times t² seconds ahead. */
  readonly dragPerS: number;
  /** The Sun and the Moon move it too. */
  readonly deepSpace: boolean;
}

export const ommOf = (elements: Elements): OMMJsonObject => ({
  OBJECT_NAME: elements.name ?? '',
  OBJECT_ID: '',
  ELEMENT_SET_NO: 0,
  NORAD_CAT_ID: elements.noradId,
  EPOCH: new Date(elements.epochMs).toISOString(),
  MEAN_MOTION: elements.revsPerDay,
  MEAN_MOTION_DOT: elements.halfRevsPerDay2,
  MEAN_MOTION_DDOT: 0,
  ECCENTRICITY: elements.eccentricity,
  INCLINATION: elements.inclinationDeg,
  RA_OF_ASC_NODE: elements.nodeDeg,
  ARG_OF_PERICENTER: elements.perigeeDeg,
  MEAN_ANOMALY: elements.anomalyDeg,
  BSTAR: elements.bstar,
});

export class Orbit {
  /** From the Earth's centre. */
  readonly apogeeM: number;
  /** At perigee. */
  readonly fastestMS: number;
  readonly semiMajorAxisM: number;
  private readonly nodeRadPerMs: number;

  constructor(readonly elements: Elements) {
    const { revsPerDay, eccentricity, inclinationDeg } = elements;
    const radPerS = (2 * Math.PI * revsPerDay) / 86_400;
    this.semiMajorAxisM = Math.cbrt(EARTH_GM_M3_S2 / radPerS ** 2);
    const latusM = this.semiMajorAxisM * (1 - eccentricity ** 2);
    this.apogeeM = this.semiMajorAxisM * (1 + eccentricity);
    this.fastestMS = Math.sqrt(EARTH_GM_M3_S2 / latusM) * (1 + eccentricity);
    this.nodeRadPerMs = nodeRateRadS(this.semiMajorAxisM, inclinationDeg * RADIANS_PER_DEGREE, eccentricity) / 1000;
  }

  ageDays(timeMs: number): number {
    return Math.abs(timeMs - this.elements.epochMs) / DAY_MS;
  }

  /** The standard error along the track, as a time. */
  latenessS(timeMs: number): number {
    return latenessS(this.elements, this.ageDays(timeMs));
  }

  /** The standard error in height, and across the track. */
  doubtM(timeMs: number): number {
    return positionDoubtM(this.elements, this.ageDays(timeMs));
  }

  /** How SGP4 turns the mean ellipse and moves the object along it. */
  secularRates(): SecularRates {
    const { nodedot, argpdot, mdot, t2cof, method } = this.record();
    return {
      nodeRadS: nodedot / 60,
      perigeeRadS: argpdot / 60,
      anomalyRadS: mdot / 60,
      dragPerS: t2cof / 60,
      deepSpace: method === 'd',
    };
  }

  /** For any moment, how long the orbit's plane will surely stay clear of a cone about the beam, at the orbit's heights. */
  planeClearance({ originM, axis }: Beam, withinRad: number): (timeMs: number) => number {
    const [siteM, strayM] = [norm(originM), STRAY * this.apogeeM];
    const zenithRad = Math.acos(Math.min(1, dot(originM, axis) / siteM));
    const rangeM = (radiusM: number, fromZenithRad: number): number => {
      const riseM = siteM * Math.cos(fromZenithRad);
      return Math.sqrt(riseM ** 2 + Math.max(0, radiusM ** 2 - siteM ** 2)) - riseM;
    };
    const nearM = rangeM(2 * this.semiMajorAxisM - this.apogeeM - strayM, Math.max(0, zenithRad - withinRad));
    const farM = rangeM(this.apogeeM + strayM, Math.min(Math.PI, zenithRad + withinRad));
    const [near, far] = [along(originM, axis, nearM), along(originM, axis, farM)];
    const slackM = farM * withinRad + strayM;
    const leverM = Math.max(Math.hypot(near[0], near[1]), Math.hypot(far[0], far[1]), 1);
    const metresPerMs = leverM * (EARTH_SPIN_RAD_S / 1000 + Math.abs(this.nodeRadPerMs));
    return (timeMs) => {
      if (this.ageDays(timeMs) > MAX_AGE_DAYS || this.latenessS(timeMs) > STEADY_LATENESS_S) return 0;
      const pole = this.poleAt(timeMs, earthAngleRad(timeMs));
      const [nearSideM, farSideM] = [dot(pole, near), dot(pole, far)];
      const clearM = nearSideM * farSideM > 0 ? Math.min(Math.abs(nearSideM), Math.abs(farSideM)) - slackM : 0;
      return Math.min(DAY_MS / 4, Math.max(0, clearM) / metresPerMs);
    };
  }

  /** Null once the object has come down. */
  motionAt(timeMs: number): Motion | null {
    return this.follower()(timeMs);
  }

  /** `motionAt`, for many moments. */
  follower(): Follow {
    const record = this.record();
    return (timeMs, earlyS = 0) => {
      const minutes = (timeMs - this.elements.epochMs) / 60_000 + earlyS / 60;
      const state = sgp4(record, minutes);
      if (!state || !Number.isFinite(state.position.x)) return null;
      // SGP4 shrinks an orbit by the square of a polynomial, so one that has come down would in time rise again.
      const { am, em } = state.meanElements;
      const { cc1, d2, d3, d4 } = record;
      const shrunk = minutes * (cc1 + minutes * (d2 + minutes * (d3 + minutes * d4)));
      if (Math.abs(shrunk) > MOST_SHRINKING || am * (1 - em) < LOWEST_PERIGEE_RADII) return null;
      const angleRad = earthAngleRad(timeMs);
      const [positionM, velocityMS] = [state.position, state.velocity].map(({ x, y, z }) =>
        turnedAboutPole([1000 * x, 1000 * y, 1000 * z], -angleRad),
      );
      return { positionM, velocityMS: along(velocityMS, [positionM[1], -positionM[0], 0], EARTH_SPIN_RAD_S) };
    };
  }

  /** A rough direction from the Earth's centre, with no SGP4, as if the orbit were round. */
  meanPlace(timeMs: number): Vector {
    const { epochMs, revsPerDay, halfRevsPerDay2, eccentricity, inclinationDeg, perigeeDeg, anomalyDeg } =
      this.elements;
    const days = (timeMs - epochMs) / DAY_MS;
    const cosTilt = Math.cos(inclinationDeg * RADIANS_PER_DEGREE);
    const flattening = (0.75 * OBLATENESS_M2) / (this.semiMajorAxisM * (1 - eccentricity ** 2)) ** 2;
    const turns = days * (revsPerDay * (1 + flattening * (5 * cosTilt ** 2 - 1)) + halfRevsPerDay2 * days);
    const fromNode = (perigeeDeg + anomalyDeg) * RADIANS_PER_DEGREE + 2 * Math.PI * turns;
    const [sine, sinTilt] = [Math.sin(fromNode), Math.sin(inclinationDeg * RADIANS_PER_DEGREE)];
    return turnedAboutPole([Math.cos(fromNode), sine * cosTilt, sine * sinTilt], this.nodeRad(timeMs));
  }

  private nodeRad(timeMs: number): number {
    return this.elements.nodeDeg * RADIANS_PER_DEGREE + this.nodeRadPerMs * (timeMs - this.elements.epochMs);
  }

  /** Of the orbit's plane, in axes that have turned by this much from SGP4's. */
  private poleAt(timeMs: number, turnedRad: number): Vector {
    const node = this.nodeRad(timeMs) - turnedRad;
    const tilt = this.elements.inclinationDeg * RADIANS_PER_DEGREE;
    return [Math.sin(tilt) * Math.sin(node), -Math.sin(tilt) * Math.cos(node), Math.cos(tilt)];
  }

  /** Not kept: a record takes kilobytes, and a unit would in time hold one for every object. */
  private record(): SatRec {
    return json2satrec(ommOf(this.elements));
  }
}
