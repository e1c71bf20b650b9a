// The pulses along a head echo's track, each with the noise at its own range, Doppler shift and time.
import { mean, median } from '../base/numbers.js';
import type { Probe, Span, Track } from '../detect/kernel.js';
import type { Matched, View } from '../measure/view.js';

export interface HeadPulse extends Matched {
  /** Both over the nominal noise. */
  readonly power: number;
  readonly noise: number;
}

/** Cells of range, and of Doppler shift, by which the noise is measured beside a track. */
const BESIDE = [-4, -3, -2, 2, 3, 4];
/** The noise is the median of so many pulses on either side. */
const NOISE_PULSES = 4;
/** Above this the noise is clutter, which differs from one code to the next. */
export const CLUTTER_NOISE = 1.6;

export const isHeard = ({ variance }: Matched): boolean => variance >= 2;

export const powerOf = (pulse: Matched): number =>
  isHeard(pulse) ? (pulse.re ** 2 + pulse.im ** 2) / pulse.variance : 0;

function meanPowers(view: View, span: Span, looks: readonly (readonly [Track, Probe?])[]): number[] {
  const all = looks.map(([track, probe]) => view.series(track, span, probe));
  return all[0].map((_, n) => {
    const heard = all.map((series) => series[n]).filter(isHeard);
    return heard.length > 0 ? mean(heard.map(powerOf)) : 0;
  });
}

export function pulsesAlong(view: View, track: Track, span: Span): HeadPulse[] {
  const series = view.series(track, span);
  const visible = Math.max(0.1, ...series.map((pulse) => pulse.variance / pulse.fullVariance));
  const atOtherRanges = BESIDE.map(
    (cells) => [{ ...track, rangeM: Math.max(0, track.rangeM + cells * view.baudM) }] as const,
  );
  const atOtherShifts = BESIDE.map((cells) => [track, { dopplerHz: (cells * view.resolutionHz) / visible }] as const);
  const [inRange, inDoppler] = view.without([{ track, span }], () => [
    meanPowers(view, span, atOtherRanges),
    meanPowers(view, span, atOtherShifts),
  ]);
  const around = (powers: number[], n: number): number => {
    const heard = powers.slice(Math.max(0, n - NOISE_PULSES), n + NOISE_PULSES + 1).filter((power) => power > 0);
    return heard.length > 0 ? median(heard) : 0;
  };
  const noises = series.map((_, n) => Math.max(1, around(inRange, n), around(inDoppler, n)));
  const own = Math.max(...noises) > CLUTTER_NOISE ? meanPowers(view, span, atOtherRanges) : [];
  return series.map((pulse, n) => ({
    ...pulse,
    power: powerOf(pulse),
    // A spike raises one pulse's noise alone.
    noise: Math.max(noises[n], inRange[n] / 2, inDoppler[n] / 2, noises[n] > CLUTTER_NOISE ? own[n] / 2 : 0),
  }));
}

/** The log-likelihood ratio of an echo in these pulses, against their noise. */
export function evidenceOf(pulses: readonly HeadPulse[]): number {
  const heard = pulses.filter(isHeard);
  const ratio = mean(heard.map(({ power, noise }) => power / noise));
  return ratio > 1 ? heard.length * (ratio - 1 - Math.log(ratio)) : 0;
}

/** The run of pulses that holds the echo, about the strongest within `nearS` of the track's time. */
export function runOfEcho(pulses: readonly HeadPulse[], nearS: number): HeadPulse[] {
  // Noise loses one in each pulse. The cap keeps one loud pulse from drawing in a long stretch of noise.
  const gainOf = (pulse: HeadPulse): number => (isHeard(pulse) ? Math.min(pulse.power / pulse.noise, 10) - 2 : -0.2);
  const ratios = pulses.map(({ seconds, power, noise }) => (Math.abs(seconds) <= nearS ? power / noise : -1));
  const top = ratios.indexOf(Math.max(...ratios));
  const [first, last] = [-1, 1].map((side) => {
    let [end, ahead] = [top, 0];
    for (let n = top + side; n >= 0 && n < pulses.length && ahead > -10; n += side) {
      ahead += gainOf(pulses[n]);
      if (ahead > 0) {
        end = n;
        ahead = 0;
      }
    }
    return end;
  });
  return pulses.slice(first, last + 1);
}
