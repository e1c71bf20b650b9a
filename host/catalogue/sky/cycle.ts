/*
 * Finds the loop of an antenna that steps through positions. Satellites are grouped by direction. At the right period,
 * folding their times puts each group on an arc of its own.
 */
import { sum } from '../../base/numbers.js';
import { HOUR_MS } from '../../base/utc.js';
import { angleDeg } from '../sight.js';
import { clustersOf, fitAxis, middleOf, SIDE_LOBE_WIDTHS, type Axis, type Sighting } from './axis.js';
import { bestRuns } from './runs.js';

/** A part of the cycle in which the antenna is known to stand still. */
export interface Dwell extends Axis {
  readonly fromMs: number;
  readonly lengthMs: number;
}

export interface Cycle {
  readonly periodMs: number;
  /** In order, all within one period of the first one's start. */
  readonly dwells: readonly Dwell[];
}

const SHORTEST_PERIOD_MS = 30_000;
const LEAST_TURNS = 2.5;
const MOST_POSITIONS = 32;
/** Only satellites this near a position show that the antenna had arrived. Without enough of them, the rest must do. */
const ARRIVED_WIDTHS = 2;
const LEAST_SATELLITES = 3;
/** A slewing antenna has a direction in its lobes for about this long. */
const PASSING_MS = 12_000;
/** The log likelihood that a cycle takes beyond the cost of its period and edges, and that of a satellite out of turn. */
const [EVIDENCE, OUT_OF_TURN] = [6, 4];
const [PEAKS, STEPS_IN_PEAK] = [5, 8];
/** About how many periods divide an hour, as most real ones do. */
const PERIODS_IN_HOUR = 50;

interface Labelled {
  readonly sighting: Sighting;
  readonly position: number;
}

/** One position's turn: its sightings in order of phase. */
type Arc = (Labelled & { readonly phaseMs: number })[];

interface Folding {
  readonly periodMs: number;
  /** The log likelihood, over that of positions that come in any order. */
  readonly evidence: number;
  readonly arcs: readonly Arc[];
}

const modulo = (value: number, period: number): number => value - period * Math.floor(value / period);

const lengthMsOf = (arc: Arc): number => arc.at(-1)!.phaseMs - arc[0].phaseMs;

export const dwellAt = ({ periodMs, dwells }: Cycle, timeMs: number): Dwell | undefined =>
  dwells.find(({ fromMs, lengthMs }) => modulo(timeMs - fromMs, periodMs) < lengthMs);

/** The frequencies, in turns over the span, at which each position's times bunch most: Rayleigh's test. */
function peakTurns(labelled: readonly Labelled[], counts: readonly number[], spanMs: number): number[] {
  const OVERSAMPLING = 4;
  const powers = new Float64Array(Math.ceil((OVERSAMPLING * spanMs) / SHORTEST_PERIOD_MS));
  counts.forEach((count, position) => {
    const [real, imaginary] = [new Float64Array(powers.length), new Float64Array(powers.length)];
    for (const { sighting } of labelled.filter((one) => one.position === position)) {
      const stepRad = (2 * Math.PI * (sighting.timeMs - labelled[0].sighting.timeMs)) / (OVERSAMPLING * spanMs);
      const [cos, sin] = [Math.cos(stepRad), Math.sin(stepRad)];
      for (let n = 0, x = 1, y = 0; n < powers.length; n++) {
        real[n] += x;
        imaginary[n] += y;
        const turnedX = x * cos - y * sin;
        y = x * sin + y * cos;
        x = turnedX;
      }
    }
    for (let n = 0; count > 0 && n < powers.length; n++) powers[n] += (real[n] ** 2 + imaginary[n] ** 2) / count;
  });
  return [...powers.keys()]
    .filter((n) => n >= OVERSAMPLING * LEAST_TURNS && powers[n] > powers[n - 1] && powers[n] >= powers[n + 1])
    .sort((a, b) => powers[b] - powers[a])
    .slice(0, PEAKS)
    .map((n) => n / OVERSAMPLING);
}

function folded(labelled: readonly Labelled[], counts: readonly number[], periodMs: number): Folding {
  const { length } = labelled;
  const ring = labelled
    .map(({ sighting, position }) => ({ sighting, position, phaseMs: modulo(sighting.timeMs, periodMs) }))
    .sort((a, b) => a.phaseMs - b.phaseMs);
  const gains = counts.map((count) => Math.log(length / count));
  const score = (n: number, state: number): number =>
    ring[n % length].position === state ? gains[state] : -OUT_OF_TURN;
  const edgeCost = Math.log(length);
  // The ring is cut by going round it three times, and keeping the runs that begin in the second.
  const runs = bestRuns(3 * length, counts.length, score, edgeCost).runs.filter(
    ({ from }) => from >= length && from < 2 * length,
  );
  let evidence = runs.length < 2 ? -Infinity : -edgeCost * runs.length;
  const arcs = runs.map(({ state, from, to }) => {
    const arc: Arc = [];
    for (let n = from; n < to; n++) {
      const { sighting, position, phaseMs } = ring[n % length];
      evidence += score(n, state);
      if (position === state) arc.push({ sighting, position, phaseMs: phaseMs + periodMs * Math.floor(n / length) });
    }
    return arc;
  });
  return { periodMs, evidence, arcs };
}

/** Of periods that fit, the true one has the shortest arcs, and is likely to be a round number. */
function merit({ periodMs, evidence, arcs }: Folding): number {
  const covered = sum(arcs.map(lengthMsOf)) / periodMs;
  const roundness = [HOUR_MS % periodMs, periodMs % 10_000, periodMs % 1000].filter((rest) => rest === 0).length;
  return evidence - sum(arcs.map((arc) => arc.length - 1)) * Math.log(Math.max(0.1, covered)) + 2 * roundness;
}

/** The log likelihood that is gained with no cycle, just because an antenna stays a while wherever it goes. */
function persistence(labelled: readonly Labelled[], counts: readonly number[]): number {
  const gain = (stays: number): number =>
    sum(
      labelled.map(({ position }, n) => {
        const same = position === labelled[n - 1]?.position;
        return Math.log(1 - stays + (same ? (stays * labelled.length) / counts[position] : 0));
      }),
    );
  return Math.max(...[0, 0.2, 0.4, 0.6, 0.8].map(gain));
}

function periodsNear(turns: number, spanMs: number): number[] {
  const periodsMs = Array.from(
    { length: 2 * STEPS_IN_PEAK + 1 },
    (_, n) => spanMs / (turns + 0.25 * (n / STEPS_IN_PEAK - 1)),
  );
  const round = (stepMs: number): number[] => periodsMs.map((periodMs) => stepMs * Math.round(periodMs / stepMs));
  return [...new Set([...round(1), ...round(1000), ...round(10_000)])];
}

/** A group that is small and lies at the rim of another is that one's far side lobes. */
function positionsOf(sightings: readonly Sighting[], widthDeg: number): Sighting[][] {
  const radiusDeg = SIDE_LOBE_WIDTHS * widthDeg;
  const positions: Sighting[][] = [];
  for (const group of clustersOf(sightings, widthDeg, radiusDeg, MOST_POSITIONS).sort((a, b) => b.length - a.length)) {
    const main = positions.find(
      (other) => other.length > 1.5 * group.length && angleDeg(middleOf(other), middleOf(group)) < 1.7 * radiusDeg,
    );
    if (main) main.push(...group);
    else positions.push(group);
  }
  return positions;
}

/** Null where the antenna was only passing. */
function dwellOf(arc: Arc, widthDeg: number): Dwell | null {
  const sightings = arc.map(({ sighting }) => sighting);
  const position = fitAxis(sightings, widthDeg);
  const near = arc.filter(({ sighting }) => angleDeg(sighting.sight, position.axis) < ARRIVED_WIDTHS * widthDeg);
  const arrived = near.length < LEAST_SATELLITES ? arc : near;
  if (position.satellites < LEAST_SATELLITES) return null;
  const half = arc.length >> 1;
  const driftDeg = angleDeg(middleOf(sightings.slice(0, half)), middleOf(sightings.slice(half)));
  if (driftDeg > widthDeg * (ARRIVED_WIDTHS + (2 * SIDE_LOBE_WIDTHS) / Math.sqrt(arc.length))) return null;
  const fromMs = Math.floor(arrived[0].phaseMs);
  return { ...position, fromMs, lengthMs: Math.floor(arrived.at(-1)!.phaseMs) + 1 - fromMs };
}

export function findCycle(sightings: readonly Sighting[], widthDeg: number): Cycle | null {
  const clusters = positionsOf(sightings, widthDeg);
  if (clusters.length < 2) return null;
  const counts = clusters.map(({ length }) => length);
  const labelled = clusters
    .flatMap((members, position) => members.map((sighting) => ({ sighting, position })))
    .sort((a, b) => a.sighting.timeMs - b.sighting.timeMs);
  const spanMs = labelled.at(-1)!.sighting.timeMs - labelled[0].sighting.timeMs;
  const bestOf = (periodsMs: readonly number[]): Folding | undefined =>
    periodsMs.map((periodMs) => folded(labelled, counts, periodMs)).sort((a, b) => merit(b) - merit(a) || 0)[0];
  // A position that comes twice in the loop bunches at twice its frequency.
  const peaks = peakTurns(labelled, counts, spanMs).flatMap((turns) => [turns, turns / 2]);
  const rough = bestOf(peaks.filter((turns) => turns >= LEAST_TURNS).map((turns) => spanMs / turns));
  if (!rough) return null;
  // Two turns of the loop fit as well as one, but take twice the edges.
  const [best] = [1, 2, 3]
    .map((times) => bestOf(periodsNear((times * spanMs) / rough.periodMs, spanMs))!)
    .sort((a, b) => b.evidence - a.evidence || 0);
  const tried = HOUR_MS % best.periodMs === 0 ? PERIODS_IN_HOUR : (4 * STEPS_IN_PEAK * spanMs) / SHORTEST_PERIOD_MS;
  if (best.evidence - persistence(labelled, counts) < EVIDENCE + Math.log(tried)) return null;
  const longestMs = Math.max(...best.arcs.map(lengthMsOf));
  const dwells = best.arcs
    .filter((arc) => lengthMsOf(arc) > Math.min(PASSING_MS, longestMs / 4))
    .flatMap((arc) => dwellOf(arc, widthDeg) ?? []);
  return dwells.length < 2 ? null : { periodMs: best.periodMs, dwells };
}
