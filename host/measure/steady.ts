// Fits one track and one beam to the phase and amplitude of a whole crossing.
import type { Span, Track } from '../detect/kernel.js';
import { fitBeam, type Beam } from './beam.js';
import { readEnvelope, type Envelope } from './envelope.js';
import { combined, UNKNOWN } from './estimate.js';
import { fitFrom, noiseAround, spanOf, type Expectation, type Fit } from './fit.js';
import { polishMotion, resolveAlias } from './phase.js';
import { unsteadinessOf } from './steadiness.js';
import { seemsToTurn } from './turning.js';
import type { Echo, View } from './view.js';

const ROUNDS = 4;
/** After a smaller step in range, and none to another alias, only the last one is needed. */
const SETTLED_BAUDS = 0.03;

/** A real beam is not quite Gaussian, and the replica of a short baud loses more at some delays than at others. */
const strengthFloorDb = (baudSamples: number): number => Math.hypot(0.1, 0.6 / Math.max(2, baudSamples));
/** A replica's phase changes with the delay too. That bends a track by this share of a wavelength. */
const PHASE_FLOOR = 0.001;

/**
 * A body that turns only a little shows one aspect of many, and the point that it seems to be is not its centre.
 * These are the errors that this leaves, and the share of slow changes in phase that is proof enough of it.
 */
const TURNING = { phaseShare: 2e-4, wavelengths: 0.07, strengthDb: 2 } as const;

export class SteadyFitter {
  private track: Track;
  private beam: Beam;
  private noise: number;
  private rangeNoiseM = Infinity;

  constructor(
    private readonly view: View,
    echo: Echo,
    private readonly expected: Expectation,
  ) {
    const widthS = echo.span.widthS || Math.min(expected.widthS, 3 * echo.span.halfS);
    this.track = view.about(echo.track, echo.span.centreSample);
    this.beam = { centreS: 0, widthS, amplitude: 0, centreErrorS: widthS, amplitudeError: Infinity };
    this.noise = noiseAround(view, this.track, { ...this.span, halfS: 0.4 * widthS });
  }

  private get span(): Span {
    return spanOf(this.track, this.beam);
  }

  /** Also gives the share of the echo's energy that the fit leaves unexplained. */
  fit(): { fit: Fit; unsteadyShare: number } {
    const { view } = this;
    let settled = false;
    for (let round = 0; round < ROUNDS; round++) {
      const reachMS2 = (1.2 * view.wavelengthM) / this.beam.widthS ** 2;
      const box = { velocityMS: (0.4 * view.wavelengthM) / this.beam.widthS, lowMS2: -reachMS2, highMS2: reachMS2 };
      this.track = polishMotion(
        view,
        view.settle(this.track, this.span, box, { rough: true }),
        this.span,
        this.noise,
      ).track;
      if ((round % 2 === 0 && !settled) || view.couplingS(this.track) !== 0) {
        const { envelope, byMS } = this.resolve();
        settled = Math.abs(envelope.rangeM.value) < SETTLED_BAUDS * view.baudM && Math.abs(byMS) < box.velocityMS;
      }
      this.moveBeam();
    }
    this.noise = noiseAround(view, this.track, this.span);
    const { envelope, byMS, doubtMS } = this.resolve();
    const { span, beam, noise } = this;
    const motion = polishMotion(view, this.track, span, noise);
    const { track, velocityErrorMS, accelerationErrorMS2 } = motion;

    // A narrow fit may be one bright moment of a longer crossing.
    const mainLobe = { ...span, halfS: Math.max(0.8 * beam.widthS, 0.65 * this.expected.widthS) };
    const { share, slowPhaseShare } = unsteadinessOf(view.series(track, mainLobe), beam.widthS, noise);
    const radiansPerM = 2 * Math.PI * view.hzPerMS(track);
    const turning =
      slowPhaseShare > TURNING.phaseShare ||
      seemsToTurn(view.series(track, span), motion, { widthS: beam.widthS, noise, radiansPerM });
    // The fit has taken up the slowest of the phase's wander, which is larger than what it left.
    const wander = Math.hypot(Math.sqrt(slowPhaseShare), turning ? TURNING.wavelengths : PHASE_FLOOR);
    const wanderMS = (wander * view.wavelengthM) / beam.widthS;
    // The track stops at the jerk. A straight pass goes on with a fourth derivative of −3a²/R.
    const snapMS2 = (0.3 * (track.accelerationMS2 * beam.widthS) ** 2) / track.rangeM;
    const floor = ((turning ? TURNING.strengthDb : strengthFloorDb(view.pattern.baudSamples)) * Math.LN10) / 20;
    const amplitudeError = Math.hypot(beam.amplitudeError, beam.amplitude * floor);
    const centreErrorS = Math.hypot(beam.centreErrorS, 0.4 * floor * beam.widthS);
    const fit = fitFrom(view, {
      track,
      span,
      coherent: true,
      noise,
      beam: { ...beam, amplitudeError, centreErrorS },
      rangeErrorM: Math.hypot(envelope.rangeM.error, view.couplingS(track) * doubtMS),
      velocityErrorMS: Math.hypot(velocityErrorMS, doubtMS, wanderMS),
      accelerationErrorMS2: Math.hypot(accelerationErrorMS2, (3 * wanderMS) / beam.widthS, snapMS2),
      walkMS: { ...envelope.walkMS, value: envelope.walkMS.value - byMS },
    });
    return { fit, unsteadyShare: share };
  }

  /** Fits the range, and moves the velocity by `byMS` to the likeliest alias. */
  private resolve(): { envelope: Envelope; byMS: number; doubtMS: number } {
    const { view, span, noise } = this;
    const envelope = readEnvelope(view, { track: this.track, span, coherent: true }, noise, this.rangeNoiseM);
    const moved = { ...this.track, rangeM: this.track.rangeM + envelope.rangeM.value };
    // A faint chirp hardly shows its velocity, and would slide along its ridge for many kilometres.
    const usual = view.couplingS(moved) === 0 ? UNKNOWN : { value: -moved.velocityMS, error: this.expected.velocityMS };
    const within = { ...envelope, velocityMS: combined(envelope.velocityMS, usual) };
    const { track, doubtMS } = resolveAlias(view, moved, span, noise, within);
    const byMS = track.velocityMS - moved.velocityMS;
    this.track = { ...track, rangeM: track.rangeM + view.couplingS(track) * byMS };
    this.rangeNoiseM = envelope.rangeNoiseM;
    return { envelope, byMS, doubtMS };
  }

  private moveBeam(): void {
    const { view, track } = this;
    const { sampleRateHz } = view.stream;
    const series = view.series(track, { centreSample: track.sample, halfS: 1.5 * this.beam.widthS, widthS: 0 });
    const beam = fitBeam(series, track.sample / sampleRateHz, this.beam, this.expected.widthS, this.noise);
    this.track = view.about(track, track.sample + beam.centreS * sampleRateHz);
    this.beam = { ...beam, centreS: 0 };
  }
}
