// Fits a head echo's track, and its rise and fall.
import { clamp, mean, sum } from '../base/numbers.js';
import type { Track } from '../detect/kernel.js';
import { MAX_METEOR_SPEED_M_S } from '../detect/search/meteor-search.js';
import { beamAt, type Beam } from '../measure/beam.js';
import type { Fit } from '../measure/fit.js';
import type { View } from '../measure/view.js';
import { fitEnvelope, weightsOf } from './envelope.js';
import { fitPhase } from './phase.js';
import { isHeard, powerOf, pulsesAlong, type HeadPulse } from './pulses.js';
import { PIECE_HALF_S, type Piece, type Streak } from './streak.js';

/** The bias of interpolating between a code's samples. */
const RANGE_FLOOR_SAMPLES = 0.05;
/** An acceleration that is known less well than this says nothing of a meteor. */
const MAX_ACCELERATION_ERROR_M_S2 = 15e3;
/** In log-likelihood: meteors come down, and streams are seldom mirrored. */
const [RISING_COST, MIRRORED_COST] = [5, 10];

/** How far beyond the sampled band an echo lies: 0 within it, and 1 at the boxcar's null. */
export function overshootOf(view: View, track: Track): number {
  const hz = view.pattern.meanCarrierHz + track.velocityMS * view.hzPerMS(track);
  return clamp((Math.abs(hz) / view.stream.sampleRateHz - 0.4) / 0.6, 0, 1);
}

/** The likeliest of the tracks that give the same Doppler shift, and how far off the next lies if it is nearly as likely. */
function chooseAlias(view: View, { track, span, pulses }: Piece): { track: Track; doubtMS: number } {
  const aliasMS = (view.wavelengthM / 2) * view.stream.sampleRateHz;
  const weights = weightsOf(pulses);
  const { velocityMS, accelerationMS2, jerkMS3, mirrored } = track;
  const turned = {
    ...track,
    velocityMS: -velocityMS,
    accelerationMS2: -accelerationMS2,
    jerkMS3: -jerkMS3,
    mirrored: !mirrored,
  };
  const [best, ...others] = [track, turned]
    .flatMap((own) => [0, -1, 1].map((alias) => ({ ...own, velocityMS: own.velocityMS + alias * aliasMS })))
    .concat({ ...track, mirrored: !mirrored })
    .filter((own) => own.velocityMS === velocityMS || Math.abs(own.velocityMS) < MAX_METEOR_SPEED_M_S)
    .map((own) => {
      const energy = sum(view.series(own, span).map((pulse, n) => weights[n] * powerOf(pulse)));
      const costs = RISING_COST * Number(own.velocityMS > 0) + 2 * overshootOf(view, own);
      return { track: own, energy, costs: costs + MIRRORED_COST * Number(own.mirrored) };
    })
    // Interpolation alone can favour a track by a hundredth of a strong echo's energy.
    .map((own, _, all) => ({ track: own.track, score: own.energy / Math.max(1, 0.002 * all[0].energy) - own.costs }))
    .sort((a, b) => b.score - a.score);
  const rival = others.find((own) => own.track.mirrored === best.track.mirrored && own.score > best.score - 6);
  return { track: best.track, doubtMS: rival ? Math.abs(rival.track.velocityMS - best.track.velocityMS) / 2.5 : 0 };
}

/** The Gaussian that fits the pulses' powers, by moments that are weighted with itself. */
function beamOf(pulses: readonly HeadPulse[], leastWidthS: number): Beam {
  const heard = pulses.filter(isHeard);
  const excess = heard.map(({ power, noise, variance }) => (power - noise) / variance);
  const lastsS = heard[heard.length - 1].seconds - heard[0].seconds;
  let beam = { centreS: heard[0].seconds + lastsS / 2, widthS: Math.max(leastWidthS, lastsS) };
  const shape = (): number[] => heard.map(({ seconds }) => beamAt(beam, seconds) ** 2);
  for (let round = 0; round < 20; round++) {
    const weights = shape().map((height, n) => height * Math.max(1e-9, excess[n]) * heard[n].variance);
    const average = (of: (seconds: number) => number): number =>
      sum(heard.map(({ seconds }, n) => weights[n] * of(seconds))) / sum(weights);
    const centreS = average((seconds) => seconds);
    const widthS = Math.sqrt(16 * Math.LN2 * average((seconds) => (seconds - centreS) ** 2));
    beam = { centreS, widthS: Math.max(leastWidthS, widthS) };
  }
  const heights = shape();
  const weights = heard.map(({ variance }, n) => heights[n] * variance);
  const norm = sum(weights.map((weight, n) => weight * heights[n]));
  const peak = Math.max(0, sum(weights.map((weight, n) => weight * excess[n])) / norm);
  // Each pulse scatters by its noise, or by its departure from the Gaussian if that is more.
  const variances = heard.map(({ power, noise, variance }, n) =>
    Math.max((2 * power * noise) / variance ** 2, (excess[n] - peak * heights[n]) ** 2),
  );
  const share = Math.sqrt(1.5 * sum(weights.map((weight, n) => weight ** 2 * variances[n]))) / norm / peak;
  const amplitude = Math.sqrt(peak);
  const centreErrorS = Math.max(0.5 * share * beam.widthS, heard.length < 3 ? leastWidthS / 3 : 0);
  return { ...beam, amplitude, amplitudeError: (amplitude * share) / 2, centreErrorS };
}

/** `periodS` is the time from one pulse to the next. */
export function fitMeteor(view: View, streak: Streak, periodS: number): Fit {
  const { sampleRateHz } = view.stream;
  const chosen = chooseAlias(view, streak.pieces[0]);
  const beam = beamOf(streak.pulses, periodS);
  const centreSample = chosen.track.sample + beam.centreS * sampleRateHz;
  // A long echo is fitted only about its peak.
  const long = streak.pieces.length > 1;
  const nearest = streak.pieces.reduce((best, own) =>
    Math.abs(own.track.sample - centreSample) < Math.abs(best.track.sample - centreSample) ? own : best,
  );
  const span = long ? { centreSample, halfS: PIECE_HALF_S, widthS: 0 } : nearest.span;
  const start = view.about(nearest === streak.pieces[0] ? chosen.track : nearest.track, centreSample);
  const envelope = fitEnvelope(view, start, span, pulsesAlong(view, start, span));
  const pulses = pulsesAlong(view, envelope.track, span);
  const phase = fitPhase(view, envelope, pulses);

  const [byMS, byMS2, byMS3] = phase?.corrections ?? [0, 0, 0];
  const velocityKnown = phase?.velocityKnown && chosen.doubtMS === 0;
  const track = {
    ...envelope.track,
    rangeM: envelope.track.rangeM + (velocityKnown ? envelope.couplingS * byMS : 0),
    velocityMS: envelope.track.velocityMS + (velocityKnown ? byMS : 0),
    accelerationMS2: envelope.track.accelerationMS2 + byMS2,
    jerkMS3: envelope.track.jerkMS3 + byMS3,
  };
  const visible = sum(pulses.map((pulse) => pulse.variance)) / sum(pulses.map((pulse) => pulse.fullVariance));
  // A pulse that is heard only in part tells the velocity of another moment than its middle.
  const offCentreMS = (track.accelerationMS2 * (1 - visible) * view.pattern.pulseSamples) / 2 / sampleRateHz;
  // Towards its null the boxcar passes mostly a code's edges, which match to either side of the true range.
  const floorM = RANGE_FLOOR_SAMPLES * view.sampleM + overshootOf(view, track) * view.sampleM;
  const accelerationErrorMS2 = phase ? phase.errors[1] : envelope.errors[2];
  return {
    track,
    span: {
      centreSample: track.sample,
      halfS: clamp(1.25 * beam.widthS, periodS, 4 * PIECE_HALF_S),
      widthS: beam.widthS,
    },
    coherent: false,
    beam: { ...beam, centreS: 0 },
    noise: mean(pulses.map((pulse) => pulse.noise)),
    rangeErrorM: Math.hypot(envelope.errors[0], floorM),
    velocityErrorMS: Math.hypot(velocityKnown ? phase.errors[0] : envelope.errors[1], offCentreMS, chosen.doubtMS),
    accelerationErrorMS2: accelerationErrorMS2 < MAX_ACCELERATION_ERROR_M_S2 ? accelerationErrorMS2 : null,
    rangeRateMS: envelope.track.velocityMS + envelope.walkMS,
    rangeRateErrorMS: Math.hypot(envelope.walkErrorMS, floorM / beam.widthS),
    slopeGain: 0,
    visible,
    incoherentPower: beam.amplitude ** 2,
    lossDb: null,
  };
}
