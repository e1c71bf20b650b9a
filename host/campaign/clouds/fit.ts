// Fits a sheet to a day's events over their background, by expectation and maximisation.
import { clamp, sum } from '../../base/numbers.js';
import { LeastSquares } from '../../measure/least-squares.js';
import { circularAccelerationAt } from '../../radar/beam-point.js';
import { RADIANS_PER_DEGREE } from '../../radar/geodesy.js';
import type { Field } from './background.js';
import { TEMPLATE } from './seeds.js';
import { FREEDOM, Sheet, type Plane, type Shape } from './sheet.js';
import type { Sighting } from './watch.js';

type Scale = 'thicknessRad' | 'depthKm' | 'scatterMS';
/** The least, the usual and the greatest. Fragments are thrown at tens to hundreds of metres a second. */
const SCALES: Record<Scale, readonly [number, number, number]> = {
  thicknessRad: [0.1 * RADIANS_PER_DEGREE, 0.5 * RADIANS_PER_DEGREE, 3 * RADIANS_PER_DEGREE],
  depthKm: [15, TEMPLATE.depthKm, 300],
  scatterMS: [15, TEMPLATE.scatterMS, 300],
};
/** The usual scales count for so many fragments. */
const USUAL_WEIGHT = 0.3;
/** How far from a circle the cloud's mean orbit is taken to be. The search allows less, since freedom also serves chance. */
export const ORBIT_DOUBTS = {
  searching: { climbMS: 30, eccentricity: 1e-5 },
  settling: { climbMS: 15, eccentricity: 0.006 },
};
type Doubts = (typeof ORBIT_DOUBTS)['searching'];
/** Events further than this many scales away, squared, are left out of the next few steps. */
const NEAR = 150;
const [ROUNDS, STEPS] = [4, 6];
/** A parent's eccentricity changes all its fragments' accelerations by about this share, and their own by that. */
const ACCELERATION_DOUBT = { common: 0.005, own: 0.015 };

export interface Member {
  readonly sighting: Sighting;
  /** The cloud's density over the background's. */
  readonly odds: number;
}

export interface Fit {
  readonly sheet: Sheet;
  /** The density in the sheet's middle, for a beam of gain 1. */
  readonly peak: number;
  readonly inclinationErrorRad: number;
  readonly nodeErrorRad: number;
  /** The log of the likelihood ratio against the background alone. It chooses among fits, and proves nothing. */
  readonly score: number;
  /** Those with odds over 1. */
  readonly members: readonly Member[];
}

export const usualShape = (plane: Plane): Shape => ({
  ...plane,
  climbMS: 0,
  eccentricity: [0, 0],
  thicknessRad: SCALES.thicknessRad[1],
  depthKm: SCALES.depthKm[1],
  scatterMS: SCALES.scatterMS[1],
});

/** How badly the members' accelerations suit the plane, as minus a log likelihood. That tells mirror images apart. */
function accelerationMisfit(sheet: Sheet, members: readonly Member[]): number {
  const shares = members.flatMap(({ sighting }) => {
    const { point, dopplerMS, detection } = sighting;
    if (detection.accelerationMS2 === null) return [];
    const { east, north } = sheet.bearing(point, sighting);
    return clamp(detection.accelerationMS2 / circularAccelerationAt(point, east, north, dopplerMS) - 1, -0.06, 0.06);
  });
  if (shares.length === 0) return 0;
  const variance = ACCELERATION_DOUBT.common ** 2 + ACCELERATION_DOUBT.own ** 2 / shares.length;
  return 2 * Math.log1p((sum(shares) / shares.length) ** 2 / variance / 3);
}

/** Minus the log of the prior. */
const oddness = ({ climbMS, eccentricity }: Shape, doubts: Doubts): number =>
  ((climbMS / doubts.climbMS) ** 2 + (Math.hypot(...eccentricity) / doubts.eccentricity) ** 2) / 2;

interface Step {
  readonly shape: Shape;
  readonly events: number;
  readonly errorsRad: readonly number[];
}

/** One step, for members with these odds. */
function improved(sheet: Sheet, near: readonly Member[], doubts: Doubts): Step | null {
  const { shape } = sheet;
  const problem = new LeastSquares(6);
  const squares = { thicknessRad: 0, depthKm: 0, scatterMS: 0 };
  const [sine, cosine] = [Math.sin(shape.inclinationRad), Math.cos(shape.inclinationRad)];
  let events = 0;
  for (const { sighting, odds } of near) {
    if (odds < 0.01) continue;
    const { point, heightKm, dopplerMS } = sighting;
    const share = odds / (1 + odds);
    const weight = (share * (FREEDOM + 3)) / (FREEDOM + sheet.distance2(sighting, sighting));
    const bearing = sheet.bearing(point, sighting);
    const { offRad, east, north, cosArgument, sinArgument } = bearing;
    const riseKm = heightKm - sheet.heightKm(point, bearing);
    const misfitMS = dopplerMS - sheet.dopplerMS(point, bearing);
    // Turning the plane moves it across the point, and turns the heading there.
    const leftMS = point.speedMS * (east * point.axis[1] - north * point.axis[0]);
    const upMS = point.speedMS * point.axis[2];
    problem.add([0, 0, 0, (-point.radiusM / 1000) * cosArgument, 0, 1], riseKm, weight / shape.depthKm ** 2);
    problem.add([-sinArgument, sine * cosArgument, 0, 0, 0, 0], -offRad, weight / shape.thicknessRad ** 2);
    problem.add(
      [
        leftMS * cosArgument,
        leftMS * (point.sinLatitude - cosine * offRad),
        point.axis[2],
        upMS * sinArgument,
        -upMS * cosArgument,
        0,
      ],
      misfitMS,
      weight / shape.scatterMS ** 2,
    );
    events += share;
    squares.thicknessRad += weight * offRad ** 2;
    squares.depthKm += weight * riseKm ** 2;
    squares.scatterMS += weight * misfitMS ** 2;
  }
  problem.addPrior(0, 0, 0.3);
  problem.addPrior(1, 0, 0.3);
  problem.addPrior(2, -shape.climbMS, doubts.climbMS);
  shape.eccentricity.forEach((part, n) => problem.addPrior(3 + n, -part, doubts.eccentricity));
  const solution = problem.solve();
  if (!solution || events < 2) return null;
  const scale = (name: Scale): number => {
    const [least, usual, most] = SCALES[name];
    return clamp(Math.sqrt((squares[name] + USUAL_WEIGHT * usual ** 2) / (events + USUAL_WEIGHT)), least, most);
  };
  return {
    events,
    errorsRad: solution.errors,
    shape: {
      epochMs: shape.epochMs,
      inclinationRad: clamp(shape.inclinationRad + solution.values[0], 0.005, Math.PI - 0.005),
      nodeRad: shape.nodeRad + solution.values[1],
      climbMS: shape.climbMS + solution.values[2],
      eccentricity: [shape.eccentricity[0] + solution.values[3], shape.eccentricity[1] + solution.values[4]],
      heightKm: Math.max(100, shape.heightKm + solution.values[5]),
      thicknessRad: scale('thicknessRad'),
      depthKm: scale('depthKm'),
      scatterMS: scale('scatterMS'),
    },
  };
}

/** Null where the cloud fades away, or its score stays under `leastScore`. */
export function fitSheet(field: Field, start: Shape, leastScore: number, doubts = ORBIT_DOUBTS.settling): Fit | null {
  const { sightings, background, gains } = field;
  let sheet = new Sheet(start);
  let step: Step | null = { shape: start, events: 2 * TEMPLATE.events, errorsRad: [] };
  for (let round = 1; ; round++) {
    const { thicknessRad } = sheet.shape;
    const near = [...sightings.keys()].filter(
      (n) =>
        sheet.reaches(sightings[n].heightKm, Math.sqrt(NEAR)) && sheet.distance2(sightings[n], sightings[n]) < NEAR,
    );
    const slices = field.slices.filter((slice) => (sheet.offRad(slice) / thicknessRad) ** 2 < NEAR);
    const peakOf = (events: number): number =>
      events / sum(slices.map((slice) => gains.get(slice.beam)! * sheet.exposure(slice)));
    const weighed = (peak: number): Member[] =>
      near.map((n) => ({
        sighting: sightings[n],
        odds: (peak * gains.get(sightings[n].beam)! * sheet.density(sightings[n])) / background[n],
      }));
    if (slices.length === 0) return null;
    for (let count = 0; count < STEPS; count++) {
      step = improved(sheet, weighed(peakOf(step.events)), doubts);
      if (!step) return null;
      sheet = new Sheet(step.shape);
    }
    const peak = peakOf(step.events);
    const all = weighed(peak);
    const members = all.filter(({ odds }) => odds > 1);
    const score = sum(all.map(({ odds }) => Math.log1p(odds))) - step.events - oddness(step.shape, doubts);
    // Most of the gain comes in the first round, and most seeds are chance.
    if (score < (round === 1 ? 0.6 : 0.9) * leastScore) return null;
    if (round < ROUNDS) continue;
    const [inclinationErrorRad, nodeErrorRad] = step.errorsRad;
    return {
      sheet,
      peak,
      inclinationErrorRad,
      nodeErrorRad,
      members,
      score: score - accelerationMisfit(sheet, members),
    };
  }
}
