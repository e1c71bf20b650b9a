// Fits the rise and fall of a steady echo with a Gaussian beam.
import { clamp } from '../base/numbers.js';
import type { Matched } from './view.js';
import { LeastSquares } from './least-squares.js';

export interface Beam {
  /** On the time axis of the series. */
  readonly centreS: number;
  readonly widthS: number;
  /** The echo over the transmission sample at the peak, so that its square times a variance is an ENR. */
  readonly amplitude: number;
  readonly centreErrorS: number;
  readonly amplitudeError: number;
}

interface Bin {
  readonly seconds: number;
  readonly amplitude: number;
  readonly variance: number;
}

const BINS_PER_WIDTH = 8;
/** Beam widths scatter by about this factor, in natural logarithms; that matters only to the faintest echoes. */
const WIDTH_DOUBT = 0.5;

export const beamAt = (beam: Pick<Beam, 'centreS' | 'widthS'>, seconds: number): number =>
  Math.exp(-2 * Math.LN2 * ((seconds - beam.centreS) / beam.widthS) ** 2);

/** Each train's sum, weighted by `weightOf`. */
export function trainSums<Pulse extends Pick<Matched, 'train' | 're' | 'im'>>(
  series: readonly Pulse[],
  weightOf: (pulse: Pulse) => number,
): { re: number; im: number }[] {
  const sums: { re: number; im: number }[] = [];
  for (const pulse of series) {
    while (sums.length <= pulse.train) sums.push({ re: 0, im: 0 });
    const weight = weightOf(pulse);
    sums[pulse.train].re += weight * pulse.re;
    sums[pulse.train].im += weight * pulse.im;
  }
  return sums;
}

/** The series with each train's phase taken out. */
export function alignTrains(series: readonly Matched[], weightOf: (pulse: Matched) => number): Matched[] {
  const angles = trainSums(series, weightOf).map(({ re, im }) => Math.atan2(im, re));
  const [cosines, sines] = [angles.map(Math.cos), angles.map(Math.sin)];
  return series.map(({ seconds, train, weight, re, im, variance, fullVariance }) => {
    const cos = cosines[train];
    const sin = sines[train];
    return { seconds, train, weight, re: re * cos + im * sin, im: im * cos - re * sin, variance, fullVariance };
  });
}

/** On a grid fixed to the stream, so that the last digits of the starting point move no pulse to another bin. */
export function binGrid(originS: number, widthS: number): (seconds: number) => number {
  const binS = 2 ** (Math.round(4 * Math.log2(widthS / BINS_PER_WIDTH)) / 4);
  return (seconds) => Math.round((originS + seconds) / binS);
}

/** One round's move, limited so that a poor start cannot throw the fit. `step` is of the peak, centre and log width. */
export function stepped(
  beam: Beam,
  step: ArrayLike<number>,
  startWidthS: number,
  [earliestS, latestS]: readonly [number, number],
): Pick<Beam, 'centreS' | 'widthS'> {
  return {
    centreS: clamp(beam.centreS + clamp(step[1], -0.25 * beam.widthS, 0.25 * beam.widthS), earliestS, latestS),
    widthS: clamp(beam.widthS * Math.exp(clamp(step[2], -0.3, 0.3)), startWidthS / 2, 2 * startWidthS),
  };
}

function binsOf(series: readonly Matched[], originS: number, widthS: number, noise: number): Bin[] {
  const binAt = binGrid(originS, widthS);
  const totals = new Map<number, { re: number; im: number; variance: number; time: number }>();
  for (const { seconds, re, im, variance } of series) {
    if (variance <= 0) continue;
    const key = binAt(seconds);
    const total = totals.get(key) ?? { re: 0, im: 0, variance: 0, time: 0 };
    total.re += re;
    total.im += im;
    total.variance += variance;
    total.time += variance * seconds;
    totals.set(key, total);
  }
  return [...totals.values()].map(({ re, im, variance, time }) => {
    // A strong bin's magnitude is kept even where the phase strays from the fit; a faint one's would be mostly noise.
    const power = (re * re + im * im) / variance;
    const amplitude = power > 12 * noise ? Math.sqrt((power - noise / 2) / variance) : re / variance;
    return { seconds: time / variance, amplitude, variance };
  });
}

/** Improves on `start`, by no more than its width in time and a factor of two in width. The series counts from `originS`. */
export function fitBeam(
  series: readonly Matched[],
  originS: number,
  start: Pick<Beam, 'centreS' | 'widthS'>,
  expectedWidthS: number,
  noise: number,
): Beam {
  const aligned = alignTrains(series, (pulse) => beamAt(start, pulse.seconds));
  const bins = binsOf(aligned, originS, start.widthS, noise);
  const earliestS = Math.max(start.centreS - start.widthS, bins[0]?.seconds ?? start.centreS);
  const latestS = Math.min(start.centreS + start.widthS, bins.at(-1)?.seconds ?? start.centreS);
  let beam: Beam = { ...start, amplitude: 0, centreErrorS: start.widthS, amplitudeError: Infinity };
  for (let round = 0; round <= 12; round++) {
    const shapes = bins.map((bin) => beamAt(beam, bin.seconds));
    const mass = bins.reduce((total, bin, n) => total + bin.variance * shapes[n] ** 2, 0);
    const amplitude = bins.reduce((total, bin, n) => total + bin.variance * shapes[n] * bin.amplitude, 0) / mass;
    if (!(amplitude > 0)) break;
    beam = { ...beam, amplitude };
    if (round === 12) break;
    const problem = new LeastSquares(3);
    let misfit = 0;
    bins.forEach((bin, n) => {
      const [model, place] = [amplitude * shapes[n], (bin.seconds - beam.centreS) / beam.widthS];
      const slopes = [shapes[n], (4 * Math.LN2 * model * place) / beam.widthS, 4 * Math.LN2 * model * place ** 2];
      problem.add(slopes, bin.amplitude - model, (2 * bin.variance) / noise);
      misfit += ((bin.amplitude - model) ** 2 * 2 * bin.variance) / noise;
    });
    problem.addPrior(2, Math.log(expectedWidthS / beam.widthS), WIDTH_DOUBT);
    const step = problem.solve();
    if (!step) break;
    // A strong echo shows that no beam is quite Gaussian, and its errors grow with the misfit.
    const scale = Math.sqrt(Math.max(1, misfit / (bins.length + 3 * Math.sqrt(bins.length))));
    const { centreS, widthS } = stepped(beam, step.values, start.widthS, [Math.min(earliestS, latestS), latestS]);
    beam = {
      centreS,
      widthS,
      amplitude,
      centreErrorS: scale * step.errors[1],
      amplitudeError: scale * step.errors[0],
    };
  }
  return beam;
}
