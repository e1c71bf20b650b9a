// The models that need no fit: noise, clutter, and a flash.
import { sum } from '../base/numbers.js';
import { crossingWidthS } from '../detect/search/geometry.js';
import type { Trace } from '../detect/search/integration.js';
import { surplusOf } from '../detect/search/significance.js';
import type { SearchSettings } from '../detect/settings.js';
import { excessOf } from '../measure/envelope.js';
import { energyOf, type Matched, type Stretch, type View } from '../measure/view.js';
import { cellNoiseOf, COHERENT_CHANCE, leastNoiseOf, MOST_SIDE_LOBE_SHARE, type CellNoise } from './noise.js';
import { isStrong, type Drop } from './verdict.js';

/** With less of an echo clear of the protection windows, one range cannot be told from another. */
const LEAST_HEARD_SHARE = 0.05;
/** An echo with so many times the power of the cells around it may be what raises them. */
const OWN_SIDE_LOBES = 1.5;
/** In thresholds squared. No closer reading of plain noise takes so much from a hit. */
const PLAIN_SURPLUS = 4;
/** A flash lasts no longer than a head echo, or a fifth of a crossing, and is this many times as bright as the rest. */
const FLASH = { longestS: 0.15, widths: 0.2, contrast: 3 } as const;
const GLINT_COHERENCE = 0.6;
/** Of the likelihood ratio. Noise reaches it in fewer than one crossing in a thousand. */
export const LEAST_FLASH_EVIDENCE = 14;

/** The run of at most so many pulses that is likeliest to have a higher power than the others, and that log-likelihood. */
export function brightestRunOf(series: readonly Matched[], most: number): { seconds: number; evidence: number } {
  const powers = series.map((pulse) => excessOf(pulse, 0));
  const total = sum(powers);
  let best = { seconds: 0, evidence: 0 };
  for (let count = most; count >= 1; count = Math.floor(count / 3)) {
    let within = sum(powers.slice(0, count - 1));
    for (let first = 0; first + count <= powers.length; within -= powers[first++]) {
      within += powers[first + count - 1];
      const rest = powers.length - count;
      const [inside, outside] = [within / count, (total - within) / rest];
      if (!(inside > FLASH.contrast * outside && outside > 0)) continue;
      const evidence =
        powers.length * Math.log(total / powers.length) - count * Math.log(inside) - rest * Math.log(outside);
      if (evidence > best.evidence) best = { seconds: series[first + (count >> 1)].seconds, evidence };
    }
  }
  return best;
}

/** A slowly turning body has bright moments too, but they follow its track in phase. */
function keepsPhase(view: View, { track, span }: Stretch): boolean {
  const sums = view.measure(track, span);
  return sums.coherent > GLINT_COHERENCE * energyOf(sums, false, 1);
}

/** The margin is below zero if the hit stands out. */
function againstNoise(view: View, hit: Trace, widthS: number | null, settings: SearchSettings): Drop {
  const own = view.measure(hit.track, hit.span);
  if (own.pulses === 0) return { model: 'noise', margin: hit.threshold ** 2 };
  const lines = Array.from(hit.linesMS, (byMS) =>
    view.measure({ ...hit.track, velocityMS: hit.track.velocityMS + byMS }, hit.span, { rough: isStrong(hit) }),
  );
  // The line that the search found may be only one of many, and then the pulses' powers are the better evidence.
  const against = ({ perPulse, inSum, cluttered }: CellNoise): Drop => ({
    model: cluttered ? 'local-noise' : 'noise',
    margin: -Math.max(
      hit.coherent ? surplusOf(hit, own, lines, inSum, settings) : -Infinity,
      surplusOf({ ...hit, coherent: false }, own, lines, perPulse, settings),
    ),
  });
  const least = leastNoiseOf(view, hit);
  const quick = against(least);
  if (quick.margin > 0 && least.cluttered) return quick;
  // The first screening only decides what is subtracted, and this hit will have a second.
  if (widthS === null && !least.cluttered && -quick.margin > PLAIN_SURPLUS * hit.threshold ** 2) return quick;
  const noise = cellNoiseOf(view, hit, widthS, false);
  const drop = against(noise);
  // Subtracting a faint echo would only take some noise with it.
  const raisesIt =
    noise.inSum < 1.5 * MOST_SIDE_LOBE_SHARE * own.coherent &&
    (own.perPulse > OWN_SIDE_LOBES * noise.perPulse || noise.inSum > COHERENT_CHANCE * noise.perPulse);
  return drop.margin > 0 && raisesIt ? against(cellNoiseOf(view, hit, widthS, true)) : drop;
}

/**
 * Null if a hit stands out of the noise in its cell. A flash can fall on an object, so it is blanked first, and the hit
 * must stand out without it. With `lasting`, what the cell holds before and after the crossing counts as noise too.
 */
export function screen(view: View, hit: Trace, settings: SearchSettings, lasting: boolean): Drop | null {
  const { track, span } = hit;
  const widthS = crossingWidthS(hit.geometry, track);
  const crossing = { ...span, halfS: Math.max(span.halfS, 0.6 * widthS), widthS: 0 };
  const all = view.series(track, crossing, { plain: false, rough: true });
  const heardShare = sum(all.map((pulse) => pulse.variance)) / sum(all.map((pulse) => pulse.fullVariance));
  if (!(heardShare > LEAST_HEARD_SHARE)) return { model: 'protection-window', margin: 0 };

  const series = all.filter(({ variance }) => variance > 0);
  const flashS = Math.max(FLASH.longestS, FLASH.widths * widthS);
  const flash = brightestRunOf(series, Math.floor(series.length * Math.min(0.25, flashS / (2 * crossing.halfS))));
  const centreSample = track.sample + flash.seconds * view.stream.sampleRateHz;
  const brightest = { track, span: { centreSample, halfS: flashS / 2, widthS: 0 } };
  const flashed = flash.evidence > LEAST_FLASH_EVIDENCE && !keepsPhase(view, brightest);
  const test = (): Drop => againstNoise(view, hit, lasting ? widthS : null, settings);
  const drop = flashed ? view.blanking(brightest, test) : test();
  if (drop.margin <= 0) return null;
  return flashed && drop.model === 'noise' ? { ...drop, model: 'flash' } : drop;
}
