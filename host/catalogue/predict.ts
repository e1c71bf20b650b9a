/*
 * Finds when orbits cross a fixed beam. A crossing lasts a second, so no even step is both safe and quick. Each step is
 * instead the least time in which the object could reach the beam: by its orbit's plane, or else by its distance.
 */
import { DAY_MS } from '../base/utc.js';
import { along, dot, EARTH_SPIN_RAD_S, norm, RADIANS_PER_DEGREE, type Beam } from '../radar/geodesy.js';
import type { Follow, Motion, Orbit } from './orbit.js';

/** Older elements tell nothing of where an object is. */
export const MAX_PREDICTION_DAYS = 30;
/** The shortest step, as the angle that an object can cover in it. It cannot come near the axis twice in that. */
const LEAST_STEP_RAD = 0.05;
const DOWN_STEP_MS = 300_000;
/** Successive elements put one crossing at times closer than this. */
const SAME_PASS_MS = 60_000;

/** An object at its nearest to the axis. */
export interface Pass {
  readonly orbit: Orbit;
  readonly timeMs: number;
  readonly rangeKm: number;
  readonly dopplerKmS: number;
  readonly offsetDeg: number;
  readonly rateDegS: number;
}

interface Sight {
  readonly rangeM: number;
  readonly rateMS: number;
  readonly offsetRad: number;
  /** The rate of the offset's cosine: positive on the way in. */
  readonly closing: number;
}

function sightOf({ positionM, velocityMS }: Motion, { originM, axis }: Beam): Sight {
  const sightM = along(positionM, originM, -1);
  const rangeM = norm(sightM);
  const [cosine, rateMS] = [dot(sightM, axis) / rangeM, dot(sightM, velocityMS) / rangeM];
  const offsetRad = Math.acos(Math.max(-1, Math.min(1, cosine)));
  return { rangeM, rateMS, offsetRad, closing: (dot(velocityMS, axis) - cosine * rateMS) / rangeM };
}

function nearest(orbit: Orbit, follow: Follow, beam: Beam, inMs: number, outMs: number): Pass | null {
  for (;;) {
    const timeMs = (inMs + outMs) / 2;
    const motion = follow(timeMs);
    if (!motion) return null;
    const { rangeM, rateMS, offsetRad, closing } = sightOf(motion, beam);
    if (closing > 0) inMs = timeMs;
    else outMs = timeMs;
    if (outMs - inMs > 0.1) continue;
    const acrossMS = Math.sqrt(dot(motion.velocityMS, motion.velocityMS) - rateMS ** 2);
    const [offsetDeg, rateDegS] = [offsetRad / RADIANS_PER_DEGREE, acrossMS / rangeM / RADIANS_PER_DEGREE];
    return { orbit, timeMs, rangeKm: rangeM / 1000, dopplerKmS: rateMS / 1000, offsetDeg, rateDegS };
  }
}

function passesOfOrbit(orbit: Orbit, beam: Beam, withinRad: number, fromMs: number, toMs: number): Pass[] {
  const passes: Pass[] = [];
  const clearMs = orbit.planeClearance(beam, withinRad);
  let follow: Follow | undefined;
  // Set while the object closes in, and the step that follows may take it past the axis.
  let closingMs: number | null = null;
  for (let timeMs = fromMs; ;) {
    let stepMs: number = closingMs === null ? clearMs(timeMs) : 0;
    if (stepMs < 10_000) {
      follow ??= orbit.follower();
      const motion = follow(timeMs);
      const sight = motion && sightOf(motion, beam);
      if (sight && closingMs !== null && sight.closing <= 0) {
        const pass = nearest(orbit, follow, beam, closingMs, timeMs);
        if (pass && pass.offsetDeg * RADIANS_PER_DEGREE <= withinRad) passes.push(pass);
      }
      closingMs = null;
      stepMs = DOWN_STEP_MS;
      if (sight) {
        const clearRad = Math.sin(Math.min(Math.PI / 2, sight.offsetRad - withinRad));
        const fastestMS = 1.05 * orbit.fastestMS + EARTH_SPIN_RAD_S * orbit.apogeeM;
        stepMs = (1000 * sight.rangeM * Math.max(clearRad, LEAST_STEP_RAD)) / fastestMS;
        if (clearRad < LEAST_STEP_RAD && sight.closing > 0) closingMs = timeMs;
      }
    }
    if (timeMs >= toMs || (closingMs === null && timeMs + stepMs >= toMs)) return passes;
    timeMs = Math.min(toMs, timeMs + stepMs);
  }
}

/** Each object's crossings within `withinDeg` of the axis, by its sound elements that are nearest in time. In order of time. */
export function predictPasses(
  objects: readonly (readonly Orbit[])[],
  beam: Beam,
  withinDeg: number,
  fromMs: number,
  toMs: number,
): Pass[] {
  const passes: Pass[] = [];
  for (const orbits of objects) {
    const sound = orbits.filter(({ elements }) => !elements.doubtful);
    let lastMs = -Infinity;
    sound.forEach((orbit, n) => {
      const { epochMs } = orbit.elements;
      // Neighbours overlap, so that no crossing falls between two sets of elements.
      const reachMs = (other?: Orbit): number =>
        Math.min(
          MAX_PREDICTION_DAYS * DAY_MS,
          Math.abs((other?.elements.epochMs ?? Infinity) - epochMs) / 2 + SAME_PASS_MS / 2,
        );
      const [startMs, endMs] = [
        Math.max(fromMs, epochMs - reachMs(sound[n - 1])),
        Math.min(toMs, epochMs + reachMs(sound[n + 1])),
      ];
      if (startMs >= endMs) return;
      for (const pass of passesOfOrbit(orbit, beam, withinDeg * RADIANS_PER_DEGREE, startMs, endMs)) {
        if (pass.timeMs > lastMs + SAME_PASS_MS) passes.push(pass);
        lastMs = pass.timeMs;
      }
    });
  }
  return passes.sort((a, b) => a.timeMs - b.timeMs || a.orbit.elements.noradId - b.orbit.elements.noradId);
}
