// Fits the centre of an echo that no one phase follows: a spinning body, or one seen through scintillation.
import { sum } from '../base/numbers.js';
import type { Span, Track } from '../detect/kernel.js';
import { noisesUnder } from './background.js';
import type { Beam } from './beam.js';
import { excessOf, readEnvelope, type Envelope } from './envelope.js';
import { combined, surer, UNKNOWN, widened, type Estimate } from './estimate.js';
import { fitFrom, noiseAround, spanOf, type Expectation, type Fit } from './fit.js';
import { ACCELERATION_DOUBT } from '../radar/orbit-spread.js';
import { fitPowerBeam } from './power-beam.js';
import { followPairs, type PairMotion } from './pulse-pairs.js';
import { steppedTrack } from './sharpen.js';
import { spinOf } from './spin.js';
import type { Matched, View } from './view.js';

const ROUNDS = 4;
/** A body with a wide spectrum must turn often, unless it reaches further than this from its axis. */
const LARGEST_RADIUS_M = 3;
/** The echo's mean Doppler shift, in a moment, differs from the centre's by this many times its spread. */
const OFFSET_PER_SPREAD = 1.3;
const LOPSIDED_SHARE = 0.3;
/** A point seems this much broadened, because a sampled code's amplitude dips at each flip. In a short code that counts for more. */
const broadeningFloor = ({ baudSamples, pulseSamples }: View['pattern']): number =>
  Math.max(0.003, baudSamples < pulseSamples / 2 ? (4 / pulseSamples) ** 2 : 0);

const sinc = (turns: number): number => (turns === 0 ? 1 : Math.sin(Math.PI * turns) / (Math.PI * turns));

/** The pairs' velocity on the alias nearest to the envelope's, or the envelope's if that is the surer. */
function centreOf(envelope: Estimate, { velocityMS, aliasMS }: PairMotion): Estimate {
  if (!(velocityMS.error < envelope.error && envelope.error < aliasMS / 2)) return envelope;
  const nearest = velocityMS.value + aliasMS * Math.round((envelope.value - velocityMS.value) / aliasMS);
  if (Math.abs(nearest - envelope.value) > 4 * Math.hypot(envelope.error, velocityMS.error)) return envelope;
  const chances = [-1, 0, 1].map((step) =>
    Math.exp(-(((nearest + step * aliasMS - envelope.value) / envelope.error) ** 2) / 2),
  );
  const doubtMS = aliasMS * Math.sqrt((chances[0] + chances[2]) / sum(chances));
  return widened({ value: nearest, error: velocityMS.error }, doubtMS);
}

export class FluctuatingFitter {
  private beam: Beam;
  private noise: number;

  constructor(
    private readonly view: View,
    private track: Track,
    private readonly expected: Expectation,
  ) {
    const { widthS } = expected;
    this.beam = { centreS: 0, widthS, amplitude: 0, centreErrorS: widthS, amplitudeError: Infinity };
    this.noise = noiseAround(view, track, this.span);
  }

  private get span(): Span {
    return spanOf(this.track, this.beam);
  }

  /** `unsteadyShare` is the share of the echo that a steady point does not explain. */
  fit(unsteadyShare: number): Fit {
    const { view } = this;
    let envelope = this.align(Infinity);
    for (let round = 1; round < ROUNDS; round++) {
      this.moveBeam();
      envelope = this.align(envelope.rangeNoiseM);
      if (round === 2) this.noise = noiseAround(view, this.track, this.span);
    }
    const { track, span, noise, beam } = this;
    envelope = readEnvelope(view, { track, span, coherent: false }, noise, envelope.rangeNoiseM);
    const series = view.series(track, span);
    const orbitMS2 = this.expected.accelerationMS2(track);
    const pairing = {
      radiansPerM: 2 * Math.PI * view.hzPerMS(track),
      widthS: beam.widthS,
      noise,
      reachMS2: Math.min(4 * envelope.accelerationMS2.error, 2.5 * Math.abs(orbitMS2) + 10),
    };
    const pairs = followPairs(series, pairing);
    const roughMS2 = surer(pairs.accelerationMS2, envelope.accelerationMS2);
    const broadening = pairs.resolved ? 0 : this.broadening(series);
    const spreadMS = Math.max(pairs.spreadMS, view.resolutionMS * Math.sqrt(broadening / 2));
    const spreadHz = Math.abs(spreadMS * view.hzPerMS(track));
    const spin = spinOf(series, spreadHz, pairing, roughMS2);
    const spinPeriodS = spin?.periodS ?? null;

    // Only over whole turns is the scatterers' mean velocity that of the centre.
    const turns = beam.widthS / (spinPeriodS ?? (Math.SQRT2 * Math.PI * LARGEST_RADIUS_M) / spreadMS);
    const unturnedMS = (OFFSET_PER_SPREAD * spreadMS + (0.1 * view.wavelengthM) / beam.widthS) / (1 + 4 * turns ** 2);
    const acceleration = surer(widened(roughMS2, (2 * unturnedMS) / beam.widthS), spin?.accelerationMS2 ?? UNKNOWN);
    const measured = acceleration.error < this.expected.accelerationMS2({ ...track, velocityMS: 0 }) / 2;
    // A chirp's delay drifts with any acceleration that the track lacks.
    const couplingS = view.couplingS(track);
    const lacking = measured ? acceleration : { value: 0, error: ACCELERATION_DOUBT * orbitMS2 };
    const byEnvelope = widened(
      { ...envelope.velocityMS, value: envelope.velocityMS.value + couplingS * lacking.value },
      couplingS * lacking.error,
    );
    // Even then, the few lines of a small body are not of equal strength on both sides.
    const lopsidedMS = (LOPSIDED_SHARE * spreadMS) / Math.sqrt(Math.max(1, spreadHz * (spinPeriodS ?? 0.2)));
    const velocity = widened(centreOf(byEnvelope, pairs), Math.hypot(unturnedMS, lopsidedMS));
    this.move(envelope.rangeM.value, velocity.value, lacking.value);

    // A turn shows only so many independent fades, and further turns repeat them.
    const fades = 1 + 2 * spreadHz * Math.min(beam.widthS, spinPeriodS ?? 0.3);
    const powerDoubt = ((spinPeriodS ? 0.4 : 0.8) * Math.min(1, 3 * Math.sqrt(unsteadyShare))) / Math.sqrt(fades);
    const gain = (1 + (Math.PI ** 2 / 3) * broadening) ** 0.25;
    return fitFrom(view, {
      track: this.track,
      span,
      coherent: false,
      noise,
      beam: {
        ...beam,
        amplitude: gain * beam.amplitude,
        amplitudeError: gain * Math.hypot(beam.amplitudeError, (beam.amplitude * powerDoubt) / 2),
        centreErrorS: Math.hypot(beam.centreErrorS, (0.4 * beam.widthS * powerDoubt) / (1 + turns ** 2)),
      },
      rangeErrorM: Math.hypot(envelope.rangeM.error, couplingS * velocity.error),
      velocityErrorMS: velocity.error,
      accelerationErrorMS2: measured ? acceleration.error : null,
      walkMS: { ...envelope.walkMS, value: envelope.walkMS.value + couplingS * lacking.value - velocity.value },
      fluctuation: { spreadMS, spinPeriodS },
    });
  }

  private move(byM: number, byMS: number, byMS2: number): void {
    const { track } = this;
    this.track = {
      ...track,
      rangeM: track.rangeM + byM + this.view.couplingS(track) * byMS,
      velocityMS: track.velocityMS + byMS,
      accelerationMS2: track.accelerationMS2 + byMS2,
    };
  }

  private align(rangeNoiseM: number): Envelope {
    const { view, track, span } = this;
    const envelope = readEnvelope(view, { track, span, coherent: false }, this.noise, rangeNoiseM);
    const orbitMS2 = this.expected.accelerationMS2(track);
    // Loose, so that what is not in orbit can show it.
    const orbit = { value: orbitMS2 - track.accelerationMS2, error: Math.abs(orbitMS2) + 10 };
    const drift = envelope.accelerationMS2.error < orbit.error / 2 ? envelope.accelerationMS2 : UNKNOWN;
    this.track = steppedTrack(view, { track, span }, envelope);
    this.move(0, 0, combined(drift, orbit).value);
    return envelope;
  }

  private moveBeam(): void {
    const { view, track } = this;
    const { sampleRateHz } = view.stream;
    const span = { centreSample: track.sample, halfS: 1.25 * this.beam.widthS, widthS: 0 };
    const series = view.series(track, span);
    const noises = noisesUnder(view, { track, span }, series, this.noise);
    const beam = fitPowerBeam(series, track.sample / sampleRateHz, this.beam, this.expected.widthS, noises);
    this.track = view.about(track, track.sample + beam.centreS * sampleRateHz);
    this.beam = { ...beam, centreS: 0 };
  }

  /**
   * The energy one Doppler resolution to each side, over that in the middle, beyond what a point gives. For an RMS
   * spread of x resolutions it is 2x², and the middle has lost π²x²/3 of the echo.
   */
  private broadening(series: readonly Matched[]): number {
    const { view, track, span, noise } = this;
    const energyIn = (pulses: readonly Matched[], share: (pulse: Matched) => number = () => 1): number =>
      sum(pulses.map((pulse) => pulse.weight ** 2 * excessOf(pulse, noise) * share(pulse)));
    const sides = [-1, 1].map((side) => energyIn(view.series(track, span, { dopplerHz: side * view.resolutionHz })));
    // The pulses have unit power, so a variance counts the samples that were heard.
    const ofPoint = 2 * energyIn(series, (pulse) => sinc(pulse.variance / view.pattern.pulseSamples) ** 2);
    const chance = noise * Math.sqrt(2 * sum(series.map((pulse) => pulse.weight ** 4)));
    const share = (sum(sides) - ofPoint - 2 * chance) / energyIn(series) - broadeningFloor(view.pattern);
    return share > 0 ? Math.min(share, 2) : 0;
  }
}
