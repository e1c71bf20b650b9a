// A head echo's track from the powers of its pulses: their delays and their Doppler shifts, with no use of phase.
import { clamp, mean, sum } from '../base/numbers.js';
import type { Span, Track } from '../detect/kernel.js';
import type { View } from '../measure/view.js';
import { LIGHT_SPEED_M_S } from '../radar/constants.js';
import { isHeard, powerOf, type HeadPulse } from './pulses.js';

/** Range, velocity, acceleration and jerk; and last what the envelope's movement adds to the velocity. */
type Motion = number[];
const [RANGE, VELOCITY, ACCELERATION, JERK, WALK] = [0, 1, 2, 3, 4];

/** How far head echoes scatter about no acceleration and no jerk. It matters only where the pulses tell little. */
export const [USUAL_ACCELERATION_M_S2, USUAL_JERK_M_S3] = [30e3, 150e3];
const PRIOR: Motion = [Infinity, Infinity, USUAL_ACCELERATION_M_S2, USUAL_JERK_M_S3, Infinity];
/** Steps are kept at the length over which the echo's energy bends by this share: well inside its peak. */
const BEND = 0.12;

/** Above this power over the noise, a pulse's errors come from the receiver's filter more than from the noise. */
const FAITHFUL_RATIO = 300;

export interface Envelope {
  readonly track: Track;
  /** Of range, velocity, acceleration and jerk. */
  readonly errors: readonly number[];
  /** What range gains for each metre a second by which the velocity is corrected: much, for a chirp. */
  readonly couplingS: number;
  readonly walkMS: number;
  readonly walkErrorMS: number;
}

const moved = (from: Motion, step: Motion, by: number): Motion => from.map((value, n) => value + by * step[n]);

/** A faint pulse's power says less than its height suggests, and so does a very strong one's. */
export function weightsOf(pulses: readonly HeadPulse[]): number[] {
  const ratios = pulses.map(({ power, noise }) => power / noise);
  return pulses.map((pulse, n) => {
    const ratio = mean(ratios.slice(Math.max(0, n - 2), n + 3));
    return isHeard(pulse) ? Math.max(0.1, 1 - 1 / Math.max(1, ratio)) / pulse.noise / (1 + ratio / FAITHFUL_RATIO) : 0;
  });
}

/** Climbs along steps that it makes independent of one another, so that a chirp's long ridge is a hill like any other. */
class Climber {
  at: Motion;
  readonly steps: Motion[];
  /** Of the top's place along each step, in steps squared. */
  readonly variances: number[] = [];
  private readonly bends: number[] = [];
  private readonly weights: number[];
  private readonly count: number;
  private readonly longest: Motion;

  constructor(
    private readonly view: View,
    private readonly start: Track,
    private readonly span: Span,
    pulses: readonly HeadPulse[],
  ) {
    this.at = [start.rangeM, start.velocityMS, start.accelerationMS2, start.jerkMS3, 0];
    this.weights = weightsOf(pulses);
    this.count = pulses.filter(isHeard).length;
    const reachS = Math.max(1e-4, span.halfS / 2);
    const stepM = Math.max(0.3 * view.sampleM, view.baudM / 6);
    const stepMS = Math.min(view.resolutionMS / 6, stepM / reachS);
    this.longest = [1e4, 3e4, USUAL_ACCELERATION_M_S2, USUAL_JERK_M_S3, 3e4];
    const lengths = [stepM, stepMS, stepMS / reachS, (2 * stepMS) / reachS ** 2, stepM / reachS];
    this.steps = lengths.map((length, own) =>
      lengths.map((_, n) => (n === own ? Math.min(length, this.longest[n]) : 0)),
    );
  }

  trackAt([rangeM, velocityMS, accelerationMS2, jerkMS3]: Motion): Track {
    return { ...this.start, rangeM: Math.max(0, rangeM), velocityMS, accelerationMS2, jerkMS3 };
  }

  /** Frees one step of its overlap with those before it, goes to the top along it, and adjusts its length. */
  climb(own: number, before: readonly number[]): void {
    const { steps, bends } = this;
    for (const other of before) {
      const corner = (a: number, b: number): number =>
        sum(this.termsAt(moved(moved(this.at, steps[own], a), steps[other], b)));
      const overlap = (corner(1, -1) + corner(-1, 1) - corner(1, 1) - corner(-1, -1)) / 4;
      steps[own] = moved(steps[own], steps[other], -clamp(overlap / bends[other], -3, 3));
    }
    const [farBack, back, here, ahead, farAhead] = [-2, -1, 0, 1, 2].map((by) =>
      this.termsAt(moved(this.at, steps[own], by)),
    );
    const slopes = ahead.map((term, n) => (term - back[n]) / 2);
    const energy = Math.max(1, sum(here.slice(1)) - this.count);
    // Over two steps, since a code's peak is a corner: this is then how fast the slope over one step changes.
    const bend = Math.max((2 * sum(here) - sum(farBack) - sum(farAhead)) / 4, 1e-3);
    const offset = sum(slopes) / bend;
    const by = clamp(offset, -1.5, 1.5);
    this.at = moved(this.at, steps[own], by);
    // The pulses' own scatter about the top, where that is more than noise would give.
    const scatter = sum(
      slopes.map((slope, n) => (slope - (by * (2 * here[n] - farBack[n] - farAhead[n])) / 4) ** 2).slice(1),
    );
    const variance = Math.max(1 / bend, (scatter * this.count) / Math.max(1, this.count - 3) / bend ** 2);
    const stretch = Math.min(clamp(Math.sqrt((BEND * energy) / bend), 0.5, 3), this.longest[own] / steps[own][own]);
    // Interpolation between samples makes ripples that a shorter step in range would follow.
    const scale = own === RANGE ? Math.max(stretch, (0.3 * this.view.sampleM) / steps[own][own]) : stretch;
    steps[own] = steps[own].map((length) => length * scale);
    bends[own] = bend * scale ** 2;
    this.variances[own] = variance / scale ** 2;
  }

  /** The log-likelihood's terms: the prior's, and then each pulse's. */
  private termsAt(motion: Motion): number[] {
    const track = this.trackAt(motion);
    // The echo is squeezed in time, which adds 28 m/s to the Doppler shift of 65 km/s.
    const dopplerHz = (-2 * track.velocityMS ** 2 * this.view.hzPerMS(track)) / LIGHT_SPEED_M_S;
    const series = this.view.series(track, this.span, { slopeMS: motion[WALK], dopplerHz });
    const prior = -sum(motion.map((value, n) => (value / PRIOR[n]) ** 2)) / 2;
    return [prior, ...series.map((pulse, n) => this.weights[n] * powerOf(pulse))];
  }
}

/** Good enough to follow the echo further. */
export function improveTrack(view: View, track: Track, span: Span, pulses: readonly HeadPulse[]): Track {
  const climber = new Climber(view, track, span, pulses);
  for (let round = 0; round < 2; round++) {
    climber.climb(RANGE, []);
    climber.climb(VELOCITY, [RANGE]);
    climber.climb(ACCELERATION, [VELOCITY]);
  }
  return climber.trackAt(climber.at);
}

export function fitEnvelope(view: View, start: Track, span: Span, pulses: readonly HeadPulse[]): Envelope {
  const climber = new Climber(view, start, span, pulses);
  const free = [RANGE, VELOCITY, ACCELERATION, JERK];
  for (let round = 0; round < 4; round++) {
    for (const own of free) climber.climb(own, round === 3 ? [] : free.slice(0, own));
  }
  const { steps, variances } = climber;
  const covariance = (a: number, b: number): number =>
    sum(free.map((own) => variances[own] * steps[own][a] * steps[own][b]));
  const track = climber.trackAt(climber.at);
  const errors = free.map((own) => Math.sqrt(covariance(own, own)));
  const couplingS = covariance(RANGE, VELOCITY) / covariance(VELOCITY, VELOCITY);
  if (pulses.filter(isHeard).length < 2) return { track, errors, couplingS, walkMS: 0, walkErrorMS: Infinity };
  for (let round = 0; round < 3; round++) climber.climb(WALK, round === 0 ? [RANGE] : []);
  return {
    track,
    errors,
    couplingS,
    walkMS: climber.at[WALK],
    walkErrorMS: Math.sqrt(variances[WALK]) * steps[WALK][WALK],
  };
}
