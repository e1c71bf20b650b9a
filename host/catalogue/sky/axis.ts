// Where the beam's axis is, from where satellites were when their echoes peaked.
import { median } from '../../base/numbers.js';
import { along, dot, RADIANS_PER_DEGREE, type Vector } from '../../radar/geodesy.js';
import { angleDeg, squareTo, unit } from '../sight.js';

/** One pass of a satellite, at its strongest event. */
export interface Sighting {
  /** That event's place in the timeline. */
  readonly index: number;
  readonly timeMs: number;
  readonly sight: Vector;
  readonly heading: Vector;
  readonly alongDoubtDeg: number;
  readonly acrossDoubtDeg: number;
  /** The chance, by its strength, that it came through the main lobe. */
  readonly mainShare: number;
}

export interface Axis {
  readonly axis: Vector;
  readonly errorDeg: number;
  readonly satellites: number;
}

/** Where a wrong name, or an antenna that may point anywhere, puts a satellite. */
export const ANYWHERE_PER_DEG2 = 1e-4;
export const WRONG_SHARE = 0.003;
/**
 * Three kinds of echo, with their spreads in beam widths. A steady one in the main lobe peaks where its path is nearest
 * to the axis. A fluctuating one peaks anywhere in that lobe. The rest come through side lobes.
 */
const STEADY_SHARE = 0.6;
const [PEAK_WIDTHS, MAIN_WIDTHS, SIDE_WIDTHS] = [0.08, 0.5, 4];
/** No beam is quite symmetric, and UTC stands in for UT1. */
const LEAST_ERROR_WIDTHS = 0.03;
/** A train of satellites through a side lobe this near looks like a move of the antenna, for as long as it lasts. */
export const SIDE_LOBE_WIDTHS = 6;
const NEAR_EVENTS = 10;
const GRID = 6;

/** Side lobes are 30 dB down and more, but cross sections differ as much, so strength is only a hint. */
export const mainShareOf = (ratio: number, medianRatio: number): number =>
  0.1 + 0.8 / (1 + (1.5 * medianRatio) / ratio);

/** The density of a sighting on the sky, over that of one from anywhere. `blurDeg` is the doubt of the axis itself. */
export function sightingOdds(sighting: Sighting, axis: Vector, widthDeg: number, blurDeg = 0): number {
  const { mainShare } = sighting;
  const offsetDeg2 = (2 - 2 * dot(sighting.sight, axis)) / RADIANS_PER_DEGREE ** 2;
  const sideDeg2 = (SIDE_WIDTHS * widthDeg) ** 2 + blurDeg ** 2;
  let perDeg2 = ((1 - mainShare) * 2) / (Math.PI * sideDeg2 * (1 + offsetDeg2 / sideDeg2) ** 3);
  const mainDeg2 = (MAIN_WIDTHS * widthDeg) ** 2 + sighting.acrossDoubtDeg ** 2 + blurDeg ** 2;
  if (offsetDeg2 < 40 * mainDeg2) {
    const alongDeg2 = (dot(sighting.heading, axis) / RADIANS_PER_DEGREE) ** 2;
    const peakDeg2 = (PEAK_WIDTHS * widthDeg) ** 2 + sighting.alongDoubtDeg ** 2 + blurDeg ** 2;
    const steady = Math.exp(-(alongDeg2 / peakDeg2 + (offsetDeg2 - alongDeg2) / mainDeg2) / 2);
    perDeg2 += (mainShare * STEADY_SHARE * steady) / (2 * Math.PI * Math.sqrt(peakDeg2 * mainDeg2));
    perDeg2 += (mainShare * (1 - STEADY_SHARE) * Math.exp(-offsetDeg2 / mainDeg2 / 2)) / (2 * Math.PI * mainDeg2);
  }
  return WRONG_SHARE + perDeg2 / ANYWHERE_PER_DEG2;
}

/**
 * About one event in 1000 fits some orbit by chance. Where the catalogue fits nothing else, a day's few would pass for
 * a moving antenna. So a sighting counts only with two others that are near it on the sky, or among the events.
 */
export function corroborated(sightings: readonly Sighting[], widthDeg: number): Sighting[] {
  const inLobes = Math.cos(SIDE_LOBE_WIDTHS * widthDeg * RADIANS_PER_DEGREE);
  const amongOthers = (n: number): boolean =>
    [n - 2, n - 1, n].some((first) => sightings[first + 2]?.index - sightings[first]?.index <= NEAR_EVENTS);
  return sightings.filter(
    ({ sight }, n) => amongOthers(n) || sightings.filter((other) => dot(other.sight, sight) > inLobes).length > 2,
  );
}

export function middleOf(sightings: readonly Sighting[]): Vector {
  const middle = (n: number): number => median(sightings.map(({ sight }) => sight[n]));
  return unit([middle(0), middle(1), middle(2)]);
}

/** The mean and spread of the axis's posterior, on a grid that closes in on it. */
export function fitAxis(sightings: readonly Sighting[], widthDeg: number): Axis {
  let axis = middleOf(sightings);
  let stepDeg = 0.6 * widthDeg;
  for (let round = 0; ; round++) {
    const first = squareTo(Math.abs(axis[2]) < 0.7 ? [0, 0, 1] : [1, 0, 0], axis);
    const second = squareTo(squareTo(Math.abs(axis[1]) < 0.7 ? [0, 1, 0] : [1, 0, 0], axis), first);
    const stepRad = stepDeg * RADIANS_PER_DEGREE;
    const points: { point: Vector; logOdds: number }[] = [];
    for (let row = -GRID; row <= GRID; row++) {
      for (let column = -GRID; column <= GRID; column++) {
        const point = unit(along(along(axis, first, row * stepRad), second, column * stepRad));
        let logOdds = 0;
        for (const sighting of sightings) logOdds += Math.log(sightingOdds(sighting, point, widthDeg, stepDeg / 3));
        points.push({ point, logOdds });
      }
    }
    const most = Math.max(...points.map(({ logOdds }) => logOdds));
    axis = unit(
      points.reduce<Vector>((total, { point, logOdds }) => along(total, point, Math.exp(logOdds - most)), [0, 0, 0]),
    );
    let [weight, squaresDeg2] = [0, 0];
    for (const { point, logOdds } of points) {
      weight += Math.exp(logOdds - most);
      squaresDeg2 += Math.exp(logOdds - most) * angleDeg(point, axis) ** 2;
    }
    const spreadDeg = Math.sqrt(squaresDeg2 / weight);
    if (spreadDeg > stepDeg || round === 3) {
      const near = sightings.filter((sighting) => sightingOdds(sighting, axis, widthDeg) > 1);
      return { axis, errorDeg: Math.hypot(spreadDeg, LEAST_ERROR_WIDTHS * widthDeg), satellites: near.length };
    }
    stepDeg = Math.max(stepDeg / 3, 0.7 * spreadDeg);
  }
}

/** Groups of two or more sightings within `radiusDeg` of one of them, the densest first. */
export function clustersOf(
  sightings: readonly Sighting[],
  widthDeg: number,
  radiusDeg: number,
  most: number,
): Sighting[][] {
  const [inLobe, inRadius] = [1.5 * widthDeg, radiusDeg].map((deg) => Math.cos(deg * RADIANS_PER_DEGREE));
  const ranked = sightings.map((sighting) => {
    let neighbours = 0;
    for (const { sight } of sightings) {
      const cosine = dot(sight, sighting.sight);
      if (cosine > inRadius) neighbours += cosine > inLobe ? 1 : 0.2;
    }
    return { sighting, neighbours };
  });
  const left = new Set(sightings);
  const clusters: Sighting[][] = [];
  for (const { sighting } of ranked.sort((a, b) => b.neighbours - a.neighbours)) {
    if (!left.has(sighting) || clusters.length === most) continue;
    const members = [...left].filter(({ sight }) => dot(sight, sighting.sight) > inRadius);
    if (members.length < 2) continue;
    for (const member of members) left.delete(member);
    clusters.push(members);
  }
  return clusters;
}
