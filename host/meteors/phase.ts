// A head echo's velocity and deceleration from its phase between pulses, where that holds.
import { median, sum, wrapped } from '../base/numbers.js';
import type { Pattern } from '../detect/learn/pattern.js';
import { LeastSquares } from '../measure/least-squares.js';
import type { View } from '../measure/view.js';
import { LIGHT_SPEED_M_S } from '../radar/constants.js';
import { USUAL_JERK_M_S3, type Envelope } from './envelope.js';
import { isHeard, type HeadPulse } from './pulses.js';

/** What the phase adds to the envelope's velocity, acceleration and jerk, and the errors of the sums. */
export interface PhaseFit {
  readonly corrections: readonly number[];
  readonly errors: readonly number[];
  /** False where the envelope cannot tell which of the phase's velocities is the true one. */
  readonly velocityKnown: boolean;
}

interface Reading {
  readonly seconds: number;
  /** Pulses of one group share a phase. */
  readonly group: number;
  readonly radPerM: number;
  readonly phaseRad: number;
  /** The inverse of the phase's variance. */
  readonly weight: number;
}

/** The path is a polynomial of this order. Drag grows e-fold in about a tenth of a second, and so does each term. */
const ORDER = 5;
const FOLD_S = 0.08;
const FACTORIALS = [1, 2, 6, 24, 120];
const MAX_REACH_S = 0.08;
/** Aliases must lie this many of the envelope's errors apart. */
const SURE = 5;
/** No transmitter and no plasma keeps its phase better than this. */
const LEAST_PHASE_ERROR_RAD = 0.02;
/** The mean cosine of the residual phases that the pulses just taken in must reach, and that all must. */
const [LEAST_NEW_COHERENCE, LEAST_COHERENCE] = [0.5, 0.8];

const totalWeight = (readings: readonly Reading[]): number => sum(readings.map(({ weight }) => weight));

/** `path` holds the range's derivatives, and then each group's phase. */
function residualOf({ seconds, group, radPerM, phaseRad }: Reading, path: readonly number[]): number {
  let rangeM = 0;
  for (let n = ORDER - 1; n >= 0; n--) rangeM = (rangeM + path[n] / FACTORIALS[n]) * seconds;
  return wrapped(phaseRad - radPerM * rangeM - path[ORDER + group], 2 * Math.PI);
}

const coherenceOf = (readings: readonly Reading[], path: readonly number[]): number =>
  sum(readings.map((own) => own.weight * Math.cos(residualOf(own, path)))) / totalWeight(readings);

/** The velocity and acceleration at which a few pulses add up best. */
function searchCore(core: readonly Reading[], groups: number, reachMS: number, reachMS2: number): number[] {
  const reachS = Math.max(...core.map(({ seconds }) => Math.abs(seconds)));
  const stepM = 0.6 / Math.abs(core[0].radPerM);
  const [stepMS, stepMS2] = [stepM / reachS, (4 * stepM) / reachS ** 2];
  const [re, im] = [new Float64Array(groups), new Float64Array(groups)];
  let [best, path] = [-1, [0]];
  for (let a = -Math.ceil(reachMS2 / stepMS2); a * stepMS2 <= reachMS2 + stepMS2; a++) {
    for (let v = -Math.ceil(reachMS / stepMS); v * stepMS <= reachMS + stepMS; v++) {
      re.fill(0);
      im.fill(0);
      for (const { seconds, group, radPerM, phaseRad, weight } of core) {
        const rad = phaseRad - radPerM * seconds * (v * stepMS + (a * stepMS2 * seconds) / 2);
        re[group] += weight * Math.cos(rad);
        im[group] += weight * Math.sin(rad);
      }
      let size = 0;
      for (let group = 0; group < groups; group++) size += Math.sqrt(re[group] ** 2 + im[group] ** 2);
      if (size <= best) continue;
      best = size;
      path = [v * stepMS, a * stepMS2, 0, 0, 0, ...re.map((own, group) => Math.atan2(im[group], own))];
    }
  }
  return path;
}

function refit(
  readings: readonly Reading[],
  path: readonly number[],
  priors: readonly number[],
  scatter: number,
): { path: number[]; errors: number[] } | null {
  const problem = new LeastSquares(path.length);
  for (const own of readings) {
    const slopes = path.map((_, n) =>
      n < ORDER ? (own.radPerM * own.seconds ** (n + 1)) / FACTORIALS[n] : Number(n === ORDER + own.group),
    );
    problem.add(slopes, residualOf(own, path), own.weight / scatter);
  }
  path.forEach((value, n) => problem.addPrior(n, n > 0 && n < ORDER ? -value : 0, priors[n] ?? Math.PI));
  const solved = problem.solve();
  return solved && { path: path.map((value, n) => value + solved.values[n]), errors: solved.errors };
}

/** After how many pulses a single train's unlike waveforms come round again; 1 if they are all of one length. */
function cycleOf({ trains }: Pattern): number {
  const lengths = trains[0].pulses.map((pulse) => pulse.length);
  const repeatsAfter = (cycle: number): boolean =>
    lengths.every((length, n) => n < cycle || Math.abs(length - lengths[n - cycle]) <= 3);
  return trains.length > 1 ? 1 : ([1, 2, 3, 4, 5, 6, 7, 8].find(repeatsAfter) ?? 1);
}

/** `pulses` are matched along the envelope's track. */
export function fitPhase(view: View, envelope: Envelope, pulses: readonly HeadPulse[]): PhaseFit | null {
  const { trains } = view.pattern;
  const centreHz = (envelope.track.mirrored ? -1 : 1) * view.stream.centreFrequencyHz;
  const fitWith = (cycle: number, leftOut = -1): PhaseFit | null => {
    const readings = pulses
      .map(({ seconds, train, re, im, power, noise }, n) => ({
        seconds,
        group: train + (n % cycle),
        radPerM: (-4 * Math.PI * (centreHz + trains[train].carrierHz)) / LIGHT_SPEED_M_S,
        phaseRad: Math.atan2(im, re),
        weight: 1 / (noise / (2 * power) + LEAST_PHASE_ERROR_RAD ** 2),
      }))
      .filter(({ seconds }, n) => n % cycle !== leftOut && isHeard(pulses[n]) && Math.abs(seconds) < MAX_REACH_S);
    return followPhase(readings, trains.length * cycle, view.wavelengthM, envelope.errors);
  };
  // Where the transmission sample is a stored code, each waveform may be off by a phase of its own. One that
  // fills the whole band, as a chirp may, has no carrier by which to tell its phase, and is left out.
  const cycle = cycleOf(view.pattern);
  let fit = fitWith(1);
  for (let leftOut = 0; !fit && cycle > 1 && leftOut < cycle; leftOut++) fit = fitWith(cycle, leftOut);
  return fit;
}

function followPhase(
  inTime: readonly Reading[],
  groups: number,
  wavelengthM: number,
  errors: readonly number[],
): PhaseFit | null {
  const leastCore = Math.max(4 + groups, 3 * groups);
  if (inTime.length < leastCore + 2) return null;
  const periodS = median(
    Array.from({ length: groups }).flatMap((_, group) => {
      const times = inTime.filter((own) => own.group === group).map((own) => own.seconds);
      return times.slice(1).map((seconds, n) => seconds - times[n]);
    }),
  );
  // Pulses a period apart cannot tell a velocity, an acceleration or a jerk from one this much greater.
  const [aliasMS, aliasMS2, aliasMS3] = [1, 2, 3].map((order) => wavelengthM / 2 / periodS ** order);
  const [, errorMS, errorMS2, errorMS3] = errors;
  if (!(aliasMS2 > SURE * errorMS2 && aliasMS3 > SURE * errorMS3)) return null;

  // The core is brief enough for jerk not to matter. From there the path is led outwards, a few pulses at a time.
  const readings = inTime.toSorted((a, b) => Math.abs(a.seconds) - Math.abs(b.seconds));
  const coreS = Math.cbrt(wavelengthM / errorMS3);
  let count = Math.max(leastCore, Math.min(32, readings.filter(({ seconds }) => Math.abs(seconds) < coreS).length));
  const priors = [aliasMS, 2 * errorMS2, 2 * errorMS3, USUAL_JERK_M_S3 / FOLD_S, USUAL_JERK_M_S3 / FOLD_S ** 2];
  let path = searchCore(readings.slice(0, count), groups, aliasMS / 2, Math.min(4 * errorMS2, aliasMS2 / 2));
  for (;;) {
    path = refit(readings.slice(0, count), path, priors, 1)?.path ?? path;
    const next = readings.slice(count, count + Math.max(2, count >> 2));
    if (next.length === 0 || coherenceOf(next, path) < LEAST_NEW_COHERENCE) break;
    count += next.length;
  }
  const held = readings.slice(0, count);
  const enough = count >= leastCore + 2 && totalWeight(held) > 0.6 * totalWeight(readings);
  if (!enough || coherenceOf(held, path) < LEAST_COHERENCE) return null;
  const scatter = sum(held.map((own) => own.weight * residualOf(own, path) ** 2)) / (count - 3 - groups);
  const final = refit(held, path, priors, Math.max(1, scatter));
  if (!final || Math.abs(final.path[1]) > 4 * Math.hypot(errorMS2, final.errors[1])) return null;
  const byMS = wrapped(final.path[0], aliasMS);
  // The next alias must be unlikelier than this one by e¹⁰.
  const velocityKnown = (aliasMS - Math.abs(byMS)) ** 2 - byMS ** 2 > 20 * errorMS ** 2 && Math.abs(byMS) < 4 * errorMS;
  return { corrections: [byMS, final.path[1], final.path[2]], errors: final.errors.slice(0, 3), velocityKnown };
}
