// Successive cancellation: the samples less the echoes found so far, and what that leaves of each weaker hit.
import { firstPassing, mean, sum } from '../base/numbers.js';
import type { Track } from '../detect/kernel.js';
import type { Fit } from '../measure/fit.js';
import { energyOf, type Echo, type Stretch, type View } from '../measure/view.js';
import { aliasLags } from './aliases.js';
import type { Source } from './source.js';
import type { Drop } from './verdict.js';

/** A side lobe all but vanishes with its echo. An object that was found on top of one keeps more than this share. */
export const SURVIVING_SHARE = 0.4;
/**
 * The replica's error. Within a baud of an echo, a subtraction leaves up to this ENR in each pulse, and this share of
 * the echo besides. All of that together is never more than the last share.
 */
const REMNANT = { bauds: 0.75, enr: 2.5, share: 0.001, mostShare: 0.03 } as const;
/** The side lobes of a plain pulse fall off as those of a code with this many bauds do. */
const FEWEST_BAUDS = 2;

/** A code has one for each baud, and a plain pulse its Doppler cells. */
const DIMENSIONS = { takenByStrong: 2, fewest: 12 } as const;

export const energyAlong = (view: View, { track, span, coherent }: Echo): number =>
  energyOf(view.measure(track, span, { plain: true, rough: true }), coherent, 1);

export class Residual {
  readonly sources: Source[] = [];
  private readonly lagsOf = new Map<Track, number[]>();

  constructor(readonly view: View) {}

  /** Whether a source's side lobes are stronger than the noise, so that a search may have missed what lies under them. */
  hides({ pieces }: Source): boolean {
    const { pulseSamples, baudSamples } = this.view.pattern;
    return pieces.some(({ enr }) => enr > 2 * Math.max(FEWEST_BAUDS, pulseSamples / baudSamples));
  }

  /** Whether an echo from this range, or from within `reachM` of it, overlaps the source's of any pulse. */
  shares(source: Stretch, at: Pick<Track, 'sample' | 'rangeM'>, reachM = 0): boolean {
    const { pattern, sampleM } = this.view;
    return this.apartM(source, at) < (pattern.pulseSamples + pattern.baudSamples) * sampleM + reachM;
  }

  /** The sources that an echo shares its samples with, and their mean ENR in a pulse while it lasts. */
  over({ track, span }: Stretch): { source: Source; enr: number }[] {
    const reach = (span.widthS > 0 ? 0.6 * span.widthS : span.halfS + 0.2) * this.view.stream.sampleRateHz;
    return this.sources.flatMap((source) => {
      const during = source.pieces.filter(({ centreSample }) => Math.abs(centreSample - span.centreSample) < reach);
      return during.length > 0 && this.shares(source, this.view.about(track, span.centreSample))
        ? [{ source, enr: mean(during.map(({ enr }) => enr)) }]
        : [];
    });
  }

  subtract(source: Source): void {
    const { view } = this;
    view.subtract(source, true);
    // An earlier fit took a share of this echo for its own, which now stands out as a hole.
    if (this.hides(source)) for (const earlier of this.over(source)) view.subtract(earlier.source, true);
    this.sources.push(source);
  }

  /** Whether the subtractions account for a hit, which had this energy before them. */
  explains(hit: Echo, energyBefore: number): Drop | null {
    if (this.sources.length === 0) return null;
    const { view } = this;
    const sums = view.measure(hit.track, hit.span, { plain: true, rough: true });
    const remnants = this.over(hit).map(({ source, enr }) => {
      const withinM = REMNANT.bauds * view.baudM;
      const close = REMNANT.share * enr * this.shareOfTimeWithin(withinM + view.sampleM / 4, source, hit) ** 2;
      // A code that is sampled coarsely leaves a weaker remnant in the next samples too.
      const shares = [0.25, 1.5].map((samples) =>
        this.shareOfTimeWithin(withinM + samples * view.sampleM, source, hit),
      );
      return sums.pulses * Math.min(close + REMNANT.enr * mean(shares) ** 2, REMNANT.mostShare * enr);
    });
    const margin = Math.max(SURVIVING_SHARE * energyBefore, ...remnants) - energyOf(sums, hit.coherent, 1);
    return margin > 0 ? { model: 'subtracted-echo', margin } : null;
  }

  /** Each subtraction takes some of a pulse's dimensions from every echo in its samples, which then reads low. */
  withDoubt(fit: Fit): Fit {
    const { pulseSamples, baudSamples } = this.view.pattern;
    const taken = this.over(fit).map(({ source }) => {
      const overlap = Math.max(0, 1 - this.apartM(source, fit.track) / (pulseSamples * this.view.sampleM));
      return overlap * (this.hides(source) ? DIMENSIONS.takenByStrong : 1);
    });
    const share = sum(taken) / Math.max(DIMENSIONS.fewest, pulseSamples / baudSamples);
    const { amplitude, amplitudeError } = fit.beam;
    return { ...fit, beam: { ...fit.beam, amplitudeError: Math.hypot(amplitudeError, share * amplitude) } };
  }

  /** From the nearest of the source's range aliases. */
  apartM(source: Stretch, { sample, rangeM }: Pick<Track, 'sample' | 'rangeM'>): number {
    const { view } = this;
    const lags = this.lagsOf.get(source.track) ?? [0, ...aliasLags(view, source)].sort((a, b) => a - b);
    this.lagsOf.set(source.track, lags);
    const off = (rangeM - view.about(source.track, sample).rangeM) / view.sampleM;
    const next = firstPassing(lags, (lag) => lag >= off);
    return view.sampleM * Math.min(off - (lags[next - 1] ?? -Infinity), (lags[next] ?? Infinity) - off);
  }

  /** A remnant walks with its echo, so a track gathers it only while the two lie together. */
  private shareOfTimeWithin(reachM: number, source: Source, { track, span }: Echo): number {
    const { view } = this;
    const together = [-4, -3, -2, -1, 0, 1, 2, 3, 4].map((place) => {
      const sample = span.centreSample + (place / 5) * span.halfS * view.stream.sampleRateHz;
      const [own, other] = [track, source.track].map((one) => view.about(one, sample));
      const alongRidgeM = view.couplingS(own) * (own.velocityMS - other.velocityMS);
      return Number(this.apartM(source, { sample, rangeM: own.rangeM - alongRidgeM }) < reachM);
    });
    return mean(together);
  }
}
