// The sheet that best explains a day's events: coarse search, fits, and then every other plane through the best fit's pass.
import { wrapped } from '../../base/numbers.js';
import { circularRateMS, inclinationRadOf } from '../../radar/beam-point.js';
import { RADIANS_PER_DEGREE } from '../../radar/geodesy.js';
import type { Field } from './background.js';
import { fitSheet, ORBIT_DOUBTS, usualShape, type Fit } from './fit.js';
import { seedsOf } from './seeds.js';
import { nodeRadAt, type Plane, type Shape } from './sheet.js';

const [LEAST_VOTES, MAX_SEEDS] = [18, 14];
/** Chance gives a score of about 15 on most days. */
const LEAST_SCORE = 20;
/** Fewer events than this are no cloud. */
export const LEAST_MEMBERS = 8;
const HEADING_STEP_RAD = 4 * RADIANS_PER_DEGREE;
/** Another plane is worth naming if its score is within this of the best. */
const RIVAL_SCORE = 6;

export interface Finding extends Fit {
  /** A plane that suits the same events almost as well. One pass of a beam seldom rules out the mirror image. */
  readonly rival: Plane | null;
}

export function isNear(a: Plane, b: Plane, inclinationDeg: number, nodeDeg: number): boolean {
  return (
    Math.abs(a.inclinationRad - b.inclinationRad) < inclinationDeg * RADIANS_PER_DEGREE &&
    Math.abs(wrapped(nodeRadAt(a, b.epochMs) - b.nodeRad, 2 * Math.PI)) < nodeDeg * RADIANS_PER_DEGREE
  );
}

/** The planes through the likeliest member that give about its Doppler velocity. */
function turnedAboutPass({ sheet, members }: Fit): Shape[] {
  const { shape } = sheet;
  const { sighting } = members.reduce((a, b) => (sheet.density(b.sighting) > sheet.density(a.sighting) ? b : a));
  const { point, dopplerMS, earthRad, timeMs } = sighting;
  const shapes: Shape[] = [];
  for (let headingRad = 0; headingRad < 2 * Math.PI; headingRad += HEADING_STEP_RAD) {
    const [east, north] = [Math.sin(headingRad), Math.cos(headingRad)];
    const stepMS = (HEADING_STEP_RAD / 2) * point.speedMS * Math.abs(north * point.axis[0] - east * point.axis[1]);
    if (Math.abs(circularRateMS(point, east, north) - dopplerMS) > 100 + stepMS) continue;
    const nodeRad = earthRad + point.longitudeRad + Math.atan2(-east * point.sinLatitude, north);
    const plane = { inclinationRad: inclinationRadOf(point, east), nodeRad, epochMs: timeMs, heightKm: shape.heightKm };
    shapes.push(usualShape({ ...plane, nodeRad: nodeRadAt(plane, shape.epochMs), epochMs: shape.epochMs }));
  }
  return shapes;
}

const fitsFrom = (field: Field, starts: readonly Shape[], leastScore: number, doubts = ORBIT_DOUBTS.settling): Fit[] =>
  starts
    .flatMap((start) => fitSheet(field, start, leastScore, doubts) ?? [])
    .filter((fit) => fit.members.length >= LEAST_MEMBERS);

const byScore = (a: Fit, b: Fit): number => b.score - a.score;

/** The fits that the coarse search leads to, with the best first. */
export function candidatesOf(field: Field, epochMs: number): Fit[] {
  const tried: Plane[] = [];
  for (const seed of seedsOf(field, epochMs, LEAST_VOTES)) {
    const known = tried.some((other) => isNear(other, seed, 2, 5) && Math.abs(other.heightKm - seed.heightKm) < 200);
    if (!known && tried.push(seed) === MAX_SEEDS) break;
  }
  return fitsFrom(field, tried.map(usualShape), LEAST_SCORE, ORBIT_DOUBTS.searching).sort(byScore);
}

export const sharedMembers = (a: Fit, b: Fit): number => {
  const own = new Set(a.members.map(({ sighting }) => sighting));
  return b.members.filter(({ sighting }) => own.has(sighting)).length;
};

/** A fit may have joined one true pass to a chance one. */
export function settled(field: Field, fit: Fit): Finding {
  const [best, ...others] = [fit, ...fitsFrom(field, [fit.sheet.shape, ...turnedAboutPass(fit)], 0.7 * fit.score)]
    .filter((other) => sharedMembers(fit, other) > fit.members.length / 4)
    .sort(byScore);
  const rival = others.find(({ sheet }) => !isNear(sheet.shape, best.sheet.shape, 1, 5));
  return { ...best, rival: rival && rival.score > best.score - RIVAL_SCORE ? rival.sheet.shape : null };
}
