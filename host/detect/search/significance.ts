// The detection statistic: whether a hit stands out of the noise that has been measured around it.
import { sum } from '../../base/numbers.js';
import { logGammaTail } from '../../radar/statistics.js';
import type { Sums } from '../kernel.js';
import type { SearchSettings } from '../settings.js';
import type { Trace } from './integration.js';

/** The negative logarithm of the chance that one cell of noise is as strong. */
const significanceOf = (sums: Sums, noise: number): number => sums.coherent / noise - sums.phaseFreedom;

/** Each further line counts for what it has beyond the strongest that noise would offer somewhere in the band. */
function gainOfLines({ lineCost }: Trace, own: Sums, lines: readonly Sums[], noise: number): number {
  // A flash in a few pulses lifts the whole spectrum, so the lines must also stand out of what they leave over.
  const leftOver = own.perPulse - sum([own, ...lines].map((line) => line.perTrain)) / own.pulses;
  const floor = Math.max(noise, leftOver / (1 + 3 / Math.sqrt(own.pulses)));
  return sum(lines.map((line) => Math.max(0, significanceOf(line, floor) - lineCost)));
}

/** Clutter comes and goes, so the pulses' powers alone must be this many times the noise. */
const LEAST_POWER_RATIO = 3;

/**
 * By how much a hit is less likely in noise than the threshold asks, as a natural logarithm; below zero if it is not.
 * `own` are the sums along its track, and `lines` those along its further lines. `noise` is the local noise power over the nominal.
 */
export function surplusOf(
  trace: Trace,
  own: Sums,
  lines: readonly Sums[],
  noise: number,
  { method, integration_s: integrationS }: SearchSettings,
): number {
  const { span, coherent, threshold } = trace;
  const byPowers = -logGammaTail((own.pulses * own.perPulse) / noise, own.pulses);
  if (method === 'noncoherent') {
    // The threshold is for one integration's pulses; a longer span must be as unlikely.
    const pulses = (own.pulses * integrationS) / (span.widthS > 0 ? 1.5 * span.widthS : 2 * span.halfS);
    return coherent ? own.coherent / noise - 30 : byPowers + 0.8 * logGammaTail(pulses * threshold ** 2, pulses);
  }
  if (!coherent) {
    const least = -logGammaTail(own.pulses * LEAST_POWER_RATIO, own.pulses);
    return byPowers - Math.max(least, 2 * threshold ** 2);
  }
  // The report's methods have had their own threshold; here it is only asked whether the noise was as they assumed.
  if (method !== 'refined') return own.coherent / noise - 0.8 * threshold ** 2;
  return significanceOf(own, noise) + gainOfLines(trace, own, lines, noise) - threshold ** 2;
}
