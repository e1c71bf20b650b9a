// Fits the beam to the power of an echo that fades in and out.
import { clamp, sum } from '../base/numbers.js';
import { type Beam, beamAt, binGrid, stepped } from './beam.js';
import { excessOf } from './envelope.js';
import { LeastSquares } from './least-squares.js';
import type { Matched } from './view.js';

/** Crossings' widths scatter by this much about the expected one, in natural logarithms. */
const WIDTH_DOUBT = 0.3;

interface Bin {
  seconds: number;
  /** The echo over the transmission sample. */
  power: number;
  variance: number;
  pulses: number;
  /** The mean of its pulses'. */
  noise: number;
}

function binsOf(series: readonly Matched[], originS: number, widthS: number, noises: readonly number[]): Bin[] {
  const binAt = binGrid(originS, widthS);
  const bins = new Map<number, Bin>();
  for (const [n, pulse] of series.entries()) {
    if (pulse.variance <= 0) continue;
    const key = binAt(pulse.seconds);
    const bin = bins.get(key) ?? { seconds: 0, power: 0, variance: 0, pulses: 0, noise: 0 };
    bin.seconds += pulse.variance * pulse.seconds;
    bin.power += excessOf(pulse, noises[n]);
    bin.noise += noises[n];
    bin.variance += pulse.variance;
    bin.pulses++;
    bins.set(key, bin);
  }
  return [...bins.values()].map((bin) => ({
    ...bin,
    seconds: bin.seconds / bin.variance,
    power: bin.power / bin.variance,
    noise: bin.noise / bin.pulses,
  }));
}

/**
 * Improves on `start`. The fades' variance is taken to grow with the beam's power. That matches the echo's energy, its
 * centroid and its spread in time, whatever the fades' law, and does not settle on one bright moment. `noises` has one for each pulse.
 */
export function fitPowerBeam(
  series: readonly Matched[],
  originS: number,
  start: Pick<Beam, 'centreS' | 'widthS'>,
  expectedWidthS: number,
  noises: readonly number[],
): Beam {
  const bins = binsOf(series, originS, start.widthS, noises);
  let beam: Beam = { ...start, amplitude: 0, centreErrorS: start.widthS, amplitudeError: Infinity };
  const usualVariance = Math.max(...bins.map((bin) => bin.variance));
  let fading = 0.1;
  for (let round = 0; round <= 10; round++) {
    const shapes = bins.map((bin) => beamAt(beam, bin.seconds) ** 2);
    const roughPeak = beam.amplitude ** 2 || Math.max(...bins.map((bin) => bin.power));
    const byNoise = bins.map(
      ({ pulses, variance, noise }, n) =>
        (noise * (pulses * noise + 2 * roughPeak * shapes[n] * variance)) / variance ** 2,
    );
    // No real beam is Gaussian in its skirts.
    const byFades = bins.map((bin, n) => (roughPeak ** 2 * (shapes[n] + 0.03) * usualVariance) / bin.variance);
    const weights = bins.map((_, n) => 1 / (byNoise[n] + fading * byFades[n]));
    const peak =
      sum(bins.map((bin, n) => weights[n] * shapes[n] * bin.power)) /
      sum(bins.map((_, n) => weights[n] * shapes[n] ** 2));
    if (!(peak > 0)) break;
    beam = { ...beam, amplitude: Math.sqrt(peak) };
    if (round === 10) break;

    const residuals = bins.map((bin, n) => bin.power - peak * shapes[n]);
    const scaled = residuals.map((residual, n) => residual * Math.sqrt(weights[n]));
    const misfit = sum(scaled.map((own) => own * own));
    // Fades that outlast a bin make its neighbours no new evidence.
    const alike = clamp(sum(scaled.slice(1).map((own, n) => own * scaled[n])) / misfit, 0, 0.7);
    const inflation = (1 + alike) / (1 - alike);
    const problem = new LeastSquares(3);
    bins.forEach((bin, n) => {
      const place = (bin.seconds - beam.centreS) / beam.widthS;
      const bend = 8 * Math.LN2 * peak * shapes[n] * place;
      problem.add([shapes[n], bend / beam.widthS, bend * place], residuals[n], weights[n] / inflation);
    });
    problem.addPrior(2, Math.log(expectedWidthS / beam.widthS), WIDTH_DOUBT);
    const step = problem.solve();
    if (!step) break;
    const beyondNoise = sum(bins.map((_, n) => weights[n] * (residuals[n] ** 2 - byNoise[n])));
    fading = clamp(beyondNoise / sum(bins.map((_, n) => weights[n] * byFades[n])), 1e-4, 2);
    const { centreS, widthS } = stepped(beam, step.values, start.widthS, [
      bins[0].seconds,
      bins[bins.length - 1].seconds,
    ]);
    beam = {
      centreS,
      widthS,
      amplitude: beam.amplitude,
      centreErrorS: step.errors[1],
      amplitudeError: step.errors[0] / (2 * beam.amplitude),
    };
  }
  return beam;
}
