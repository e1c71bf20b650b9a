// What the pulses say of a track without the phase between them: the echo's delay, how that moves, and the Doppler
// shift within each pulse. Each comes from the difference of two matches, on either side of the track.
import { clamp, sum } from '../base/numbers.js';
import type { Probe, Track } from '../detect/kernel.js';
import { alignTrains } from './beam.js';
import { combined, lineThrough, UNKNOWN, widened, type Estimate } from './estimate.js';
import type { Echo, Matched, View } from './view.js';

/** What each of these adds to the track. */
export interface Envelope {
  readonly rangeM: Estimate;
  /** The range error that noise alone would give. */
  readonly rangeNoiseM: number;
  /** From the movement of the delay. */
  readonly walkMS: Estimate;
  /** From that and from the Doppler shift. */
  readonly velocityMS: Estimate;
  /** From the Doppler shift's drift. */
  readonly accelerationMS2: Estimate;
}

/** In units of a pulse's Doppler resolution. The floor is for a replica that is not quite the echo's shape. */
const [DOPPLER_STEP, DOPPLER_FLOOR] = [0.15, 0.002];

/**
 * The bias of interpolating between a code's samples. It is least where the code's edges fall all over the sample, as
 * with manda's baud of one and a half. Longer bauds are mostly whole samples, and shorter ones are undersampled.
 */
const rangeFloorSamples = (baudSamples: number): number =>
  baudSamples > 1.8 ? 0.045 : 0.02 * Math.max(1, (1.5 / baudSamples) ** 5);

/** A pulse's echo energy, over the nominal noise. */
export const excessOf = ({ re, im, variance }: Matched, noise: number): number =>
  variance > 0 ? (re * re + im * im) / variance - noise : 0;

/** Each pulse's part in the height of the match function. */
function heightsOf(series: readonly Matched[], coherent: boolean, noise: number): number[] {
  if (!coherent) return series.map((pulse) => pulse.weight ** 2 * excessOf(pulse, noise));
  const scale = 1 / Math.sqrt(sum(series.map((pulse) => pulse.weight ** 2 * pulse.variance)) || 1);
  return alignTrains(series, (pulse) => pulse.weight).map((pulse) => scale * pulse.weight * pulse.re);
}

/** How the peak's curvature is shared among the pulses: as their powers where those are sure, and else as the beam. */
function sharesOf(series: readonly Matched[], coherent: boolean, noise: number): number[] {
  const byBeam = series.map((pulse) => pulse.weight ** (coherent ? 2 : 4) * pulse.variance);
  const byPower = series.map((pulse) =>
    pulse.variance > 0 ? pulse.weight ** 2 * (excessOf(pulse, noise) + noise) : 0,
  );
  const [beamSum, powerSum] = [sum(byBeam), sum(byPower)];
  const noiseSum = noise * sum(series.map((pulse) => (pulse.variance > 0 ? pulse.weight ** 2 : 0)));
  const trust = coherent ? 0 : Math.max(0, 1 - noiseSum / powerSum) ** 2;
  return series.map((_, n) => (trust * byPower[n]) / powerSum + ((1 - trust) * byBeam[n]) / beamSum);
}

/**
 * `rangeNoiseM` is that of an earlier reading: the better the delay is known, the closer the two matches can lie.
 * One pulse in `every` is read.
 */
export function readEnvelope(view: View, echo: Echo, noise: number, rangeNoiseM = Infinity, every = 1): Envelope {
  const { track, span, coherent } = echo;
  const series = view.series(track, span, { every });
  const shares = sharesOf(series, coherent, noise);
  const here = sum(heightsOf(series, coherent, noise));

  /** A step of Newton's method along one axis. The difference's own slope is measured over twice `spread`. */
  const along = (at: (by: number) => [Track, Probe], step: number, spread: number): ReturnType<typeof lineThrough> => {
    const heightsAt = (by: number): number[] => {
      const [moved, probe] = at(by);
      return heightsOf(view.series(moved, span, { ...probe, every }), coherent, noise);
    };
    const bothSides = (by: number): number => (by === 0 ? 2 * here : sum(heightsAt(-by)) + sum(heightsAt(by)));
    const [low, high] = [heightsAt(-step), heightsAt(step)];
    const measured = (bothSides(step - spread) - bothSides(step + spread)) / (4 * step * spread);
    // Far down the flank there is no curvature to divide by, and the step must stay within the peak.
    const curvature = Math.max(measured, Math.abs(sum(high) - sum(low)) / (3 * step * step));
    return lineThrough(
      series.map(({ seconds }, n) => ({
        seconds,
        pull: (high[n] - low[n]) / (2 * step),
        stiffness: curvature * shares[n],
      })),
    );
  };

  // Matches a whole number of samples apart are interpolated alike, so that the interpolation's ripple cancels.
  const halfSampleM = view.sampleM / 2;
  const stepM = halfSampleM * Math.max(1, Math.round(Math.min(3 * rangeNoiseM, view.baudM / 6) / halfSampleM));
  const spreadM = view.baudM < 3 * view.sampleM ? stepM / 2 : stepM;
  const delay = along((byM) => [{ ...track, rangeM: track.rangeM + byM }, {}], stepM, spreadM);
  const stepMS = DOPPLER_STEP * view.resolutionMS;
  const doppler =
    view.couplingS(track) === 0
      ? along((byMS) => [track, { dopplerHz: byMS * view.hzPerMS(track) }], stepMS, stepMS)
      : { offset: UNKNOWN, rate: UNKNOWN };

  // The interpolation's bias repeats with every sample. It tilts a slow walk, and averages out in a fast one.
  const floorM = rangeFloorSamples(view.pattern.baudSamples) * view.sampleM;
  const walkRadians = (2 * Math.PI * Math.abs(track.velocityMS) * 0.3 * span.widthS) / view.sampleM;
  const tilt = 0.3 + 4.7 * walkRadians * Math.exp(-(walkRadians ** 2) / 2);
  const walkMS = widened(delay.rate, (tilt * floorM) / span.widthS);
  const dopplerMS = widened(doppler.offset, DOPPLER_FLOOR * view.resolutionMS);
  const agree = Math.abs(walkMS.value - dopplerMS.value) < 4 * Math.hypot(walkMS.error, dopplerMS.error);
  const noiseM = Math.min(delay.offset.error, view.baudM);
  return {
    rangeM: { value: clamp(delay.offset.value, -2 * stepM, 2 * stepM), error: Math.hypot(noiseM, floorM) },
    rangeNoiseM: Math.max(noiseM, Math.abs(delay.offset.value) / 2),
    walkMS,
    velocityMS: agree ? combined(dopplerMS, walkMS) : dopplerMS,
    accelerationMS2: doppler.rate,
  };
}
