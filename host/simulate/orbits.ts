// Random crossings of a beam by objects in orbit.
import { InputError } from '../base/errors.js';
import { clamp } from '../base/numbers.js';
import type { Random } from '../base/random.js';
import { EQUATOR_M } from '../radar/beam-point.js';
import { EARTH_GM_M3_S2 } from '../radar/constants.js';
import {
  along,
  beamOf,
  dot,
  EARTH_SPIN_RAD_S,
  norm,
  RADIANS_PER_DEGREE,
  scaled,
  type Vector,
} from '../radar/geodesy.js';
import type { Site } from '../radar/site.js';
import { visibleShare } from '../radar/timing.js';
import { Antenna, siteAt } from './antenna.js';
import { randomBody } from './body.js';
import { cross, motionAlong, normalTo, ORBIT_NODES_S, pathThrough, Station, unit, type Path } from './path.js';
import { randomOrbit, type OrbitShape } from './population.js';
import { type CrossingDraw, experimentAt, type Scene, type Target } from './scene.js';

const J2 = 1.08263e-3;
/** A crossing is chosen among this many orbits that reach the beam, by how often each would cross it. */
const CANDIDATES = 32;

/** Gravity, with the Earth's flattening. */
function gravity(positionM: Vector): Vector {
  const radiusM = norm(positionM);
  const flattening = 1.5 * J2 * (EQUATOR_M / radiusM) ** 2;
  const inward = 1 + flattening * (1 - 5 * (positionM[2] / radiusM) ** 2);
  return scaled(along(scaled(positionM, inward), [0, 0, positionM[2]], 2 * flattening), -EARTH_GM_M3_S2 / radiusM ** 3);
}

/** Where a falling object is after a time, by Runge–Kutta–Nyström steps of at most 10 s. */
function fall(positionM: Vector, velocityMS: Vector, timeS: number): Vector {
  const steps = Math.ceil(Math.abs(timeS) / 10);
  for (let step = 0, h = timeS / steps; step < steps; step++) {
    const first = gravity(positionM);
    const middle = gravity(along(along(positionM, velocityMS, h / 2), first, (h * h) / 8));
    const coasted = along(positionM, velocityMS, h);
    const last = gravity(along(coasted, middle, (h * h) / 2));
    positionM = along(coasted, along(first, middle, 2), (h * h) / 6);
    velocityMS = along(velocityMS, along(along(first, middle, 4), last, 1), h / 6);
  }
  return positionM;
}

/** An orbit where it meets the beam's axis. Vectors are in the Earth's axes of that moment. */
interface Meeting {
  readonly rangeM: number;
  readonly velocityMS: Vector;
  /** As seen from the turning Earth. */
  readonly apparentMS: Vector;
  /** In proportion to how often this orbit crosses the beam here. */
  readonly weight: number;
}

/** Null where the orbit, at a random moment of its period, is at a height or latitude that the axis does not reach. */
function meet(random: Random, shape: OrbitShape, originM: Vector, axis: Vector): Meeting | null {
  const semiAxisM = EQUATOR_M + 500 * (shape.perigeeKm + shape.apogeeKm);
  const eccentricity = (500 * (shape.apogeeKm - shape.perigeeKm)) / semiAxisM;
  // The eccentric anomaly is drawn evenly, and the time spent at each is in proportion to the radius.
  const anomaly = random.uniform(0, 2 * Math.PI);
  const radiusM = semiAxisM * (1 - eccentricity * Math.cos(anomaly));
  const riseM = dot(originM, axis);
  const rangeM = Math.sqrt(riseM ** 2 + radiusM ** 2 - dot(originM, originM)) - riseM;
  const positionM = along(originM, axis, rangeM);
  const up = unit(positionM);
  const cosLatitude = Math.hypot(up[0], up[1]);
  const eastward = Math.cos(shape.inclinationDeg * RADIANS_PER_DEGREE) / cosLatitude;
  if (!(rangeM > 0 && Math.abs(eastward) < 1)) return null;
  const northward = Math.sqrt(1 - eastward ** 2) * (random.uniform() < 0.5 ? 1 : -1);
  const east = normalTo([0, 0, 1], up);
  const heading = along(scaled(east, eastward), cross(up, east), northward);
  const velocityMS = scaled(
    along(scaled(heading, Math.sqrt(1 - eccentricity ** 2)), up, eccentricity * Math.sin(anomaly)),
    Math.sqrt(EARTH_GM_M3_S2 * semiAxisM) / radiusM,
  );
  const apparentMS = along(velocityMS, [-positionM[1], positionM[0], 0], -EARTH_SPIN_RAD_S);
  // Kessler's (1981) density, which is endless at the orbit's highest latitude, times the area that the beam shows.
  const density = 1 / (semiAxisM * radiusM * cosLatitude * Math.max(Math.abs(northward), 0.05) * dot(up, axis));
  return { rangeM, velocityMS, apparentMS, weight: density * rangeM * norm(cross(apparentMS, axis)) };
}

function chooseMeeting(random: Random, originM: Vector, axis: Vector, draw: CrossingDraw): Meeting {
  const { rangeKm: [lowKm, highKm] = [200, 5000], population } = draw;
  let chosen: Meeting | undefined;
  for (let tries = 0, met = 0, total = 0; met < CANDIDATES && tries < 20_000; tries++) {
    const shape = population?.[Math.floor(random.uniform(0, population.length))] ?? randomOrbit(random);
    const meeting = meet(random, shape, originM, axis);
    if (!meeting || meeting.rangeM < 1000 * lowKm || meeting.rangeM > 1000 * highKm) continue;
    met++;
    if (random.uniform(0, (total += meeting.weight)) <= meeting.weight) chosen = meeting;
  }
  if (chosen) return chosen;
  throw new InputError(
    `No orbit crosses the beam between ${lowKm} and ${highKm} km`,
    'Give other ranges, other orbits or another pointing.',
  );
}

/** The range and its rates of a random object as it crosses the beam's axis. The site must give its place and pointing. */
export function orbitRates(random: Random, site: Site): Record<'rangeM' | 'velocityMS' | 'accelerationMS2', number> {
  const station = new Station(site);
  const { axis } = beamOf(site)!;
  const { rangeM, velocityMS } = chooseMeeting(random, station.originM, axis, {});
  const positionM = along(station.originM, axis, rangeM);
  const follow = (offsetS: number): Vector =>
    station.positionOf(fall(positionM, velocityMS, offsetS), EARTH_SPIN_RAD_S * offsetS);
  const { dopplerKmS, accelerationMS2 } = motionAlong(pathThrough(ORBIT_NODES_S.map(follow)), 0);
  return { rangeM, velocityMS: 1000 * dopplerKmS, accelerationMS2 };
}

/** A target whose range and its rates are those of its path. */
export const targetOn = (path: Path, timeS: number): Target => ({ timeS, path, ...motionAlong(path, 0) });

/** The pass of an object whose position `follow` gives against the seconds from `nearS`, timed at its nearest to the axis. */
export function nearestApproach(antenna: Antenna, nearS: number, follow: (offsetS: number) => Vector): Target {
  const axis = antenna.axisAt(nearS);
  let offsetS = 0;
  for (let step = 0; step < 20; step++) {
    const [before, after] = [-0.01, 0.01].map((s) => unit(follow(offsetS + s)));
    const drift = scaled(along(after, before, -1), 1 / 0.02);
    const stepS = clamp(dot(axis, drift) / dot(drift, drift), -30, 30);
    if (!(Math.abs(stepS) > 1e-4)) break;
    offsetS += stepS;
  }
  // Truth files give times to the microsecond.
  const timeS = Math.round((nearS + offsetS) * 1e6) / 1e6;
  return targetOn(pathThrough(ORBIT_NODES_S.map((nodeS) => follow(timeS - nearS + nodeS))), timeS);
}

/** An object that is nearest to the scene's beam at about `timeS`: within 0.01 s in the main lobe. Add its strength. */
export function orbitCrossing(random: Random, scene: Scene, timeS: number, draw: CrossingDraw = {}): Target {
  const antenna = new Antenna(scene);
  const station = new Station(siteAt(scene, timeS));
  const axis = station.toEarth(antenna.axisAt(timeS));
  const timing = experimentAt(scene, timeS);
  let best: { meeting: Meeting; share: number } | undefined;
  for (let tries = 0; tries < 40 && (best?.share ?? 0) < 1; tries++) {
    const meeting = chooseMeeting(random, station.originM, axis, draw);
    const [rangeKm, walkKm] = [meeting.rangeM / 1000, 1 + Math.abs(dot(meeting.apparentMS, axis)) / 1000];
    const share = draw.clear ? Math.min(...[-walkKm, walkKm].map((km) => visibleShare(timing, rangeKm + km))) : 1;
    if (!best || share > best.share) best = { meeting, share };
  }
  const { rangeM, velocityMS, apparentMS } = best!.meeting;
  const missRad = random.uniform(-1, 1) * clamp(draw.maxMissDeg ?? antenna.widthDeg / 2, 0, 45) * RADIANS_PER_DEGREE;
  const sight = along(scaled(axis, Math.cos(missRad)), normalTo(axis, apparentMS), Math.sin(missRad));
  const positionM = along(station.originM, sight, rangeM);
  const follow = (offsetS: number): Vector =>
    station.positionOf(fall(positionM, velocityMS, offsetS), EARTH_SPIN_RAD_S * offsetS);
  const target = nearestApproach(antenna, timeS, follow);
  return { ...target, body: draw.body && randomBody(random, draw.body), scintillation: draw.scintillation };
}

export interface PopulationDraw extends CrossingDraw {
  /** Objects of at least `minDiameterCm` whose path goes through the one-way half-power beam. */
  readonly crossingsPerHour: number;
  readonly minDiameterCm: number;
  /** The number of objects over a diameter falls as that diameter to this power. Default 1.6. */
  readonly slope?: number;
}

/** Spheres of every size up to 5 m, at random times. With a wide `maxMissDeg`, most pass only through side lobes. */
export function populationTargets(
  random: Random,
  scene: Scene & { readonly durationS: number },
  draw: PopulationDraw,
): Target[] {
  const halfWidthDeg = new Antenna(scene).widthDeg / 2;
  const meanS = (3600 * halfWidthDeg) / (draw.crossingsPerHour * (draw.maxMissDeg ?? halfWidthDeg));
  const targets: Target[] = [];
  for (let timeS = 0; (timeS += meanS * random.exponential()) < scene.durationS;) {
    const diameterCm = Math.min(500, draw.minDiameterCm * random.uniform() ** (-1 / (draw.slope ?? 1.6)));
    targets.push({ ...orbitCrossing(random, scene, timeS, draw), diameterCm });
  }
  return targets;
}
