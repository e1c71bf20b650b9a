import type { LiveTime } from '../store/live-time.js';
import { entry } from './entry.js';
import type { Pointing } from './pointings.js';
import { overlap } from './sky.js';
import type { Bins } from './tally.js';

/** A site's transmitter in each bin of time; null where it is unknown. */
export interface PowerSeries {
  readonly site: string | null;
  readonly reported_mw: readonly (number | null)[];
  /** The power of the transmission's samples, in counts squared. */
  readonly sampled: readonly (number | null)[];
}

/** Means over live time. */
class Means {
  private readonly sums: Float64Array;
  private readonly liveS: Float64Array;

  constructor(length: number) {
    this.sums = new Float64Array(length);
    this.liveS = new Float64Array(length);
  }

  add(bin: number, value: number | null, liveS: number): void {
    if (value === null) return;
    this.sums[bin] += value * liveS;
    this.liveS[bin] += liveS;
  }

  values(): (number | null)[] {
    return Array.from(this.sums, (sum, bin) => (this.liveS[bin] > 0 ? sum / this.liveS[bin] : null));
  }
}

/** Each pointing's live time and each site's power, in bins of time. */
export class Timeline {
  private readonly edgesMs: readonly number[];
  private readonly liveS = new Map<Pointing, Float64Array>();
  private readonly sites = new Map<string | null, { reported: Means; sampled: Means }>();

  constructor(private readonly bins: Bins) {
    this.edgesMs = bins.edges();
  }

  add(stretch: LiveTime, pointing: Pointing): void {
    const { from_ms: fromMs, to_ms: toMs, noise_db: noiseDb, tx_to_noise_db: txToNoiseDb } = stretch;
    const { length } = this.bins;
    const liveS = entry(this.liveS, pointing, () => new Float64Array(length));
    const site = stretch.search.site?.name ?? null;
    const { reported, sampled } = entry(this.sites, site, () => ({
      reported: new Means(length),
      sampled: new Means(length),
    }));
    const level = noiseDb === null || txToNoiseDb === null ? null : 10 ** ((noiseDb + txToNoiseDb) / 10);
    for (let bin = this.bins.indexOf(fromMs); bin >= 0 && bin < length && this.edgesMs[bin] < toMs; bin++) {
      const seconds =
        (stretch.live_s * overlap([fromMs, toMs], [this.edgesMs[bin], this.edgesMs[bin + 1]])) / (toMs - fromMs);
      liveS[bin] += seconds;
      reported.add(bin, stretch.stale ? null : stretch.power_mw, seconds);
      sampled.add(bin, level, seconds);
    }
  }

  liveSOf(chosen: (pointing: Pointing) => boolean): number[] {
    const series = [...this.liveS].flatMap(([pointing, liveS]) => (chosen(pointing) ? [liveS] : []));
    return this.edgesMs.slice(1).map((_, bin) => series.reduce((sum, liveS) => sum + liveS[bin], 0));
  }

  power(): PowerSeries[] {
    return [...this.sites].map(([site, { reported, sampled }]) => ({
      site,
      reported_mw: reported.values(),
      sampled: sampled.values(),
    }));
  }
}
