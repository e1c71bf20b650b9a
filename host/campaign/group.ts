import { altitudeM } from '../radar/orbit.js';
import type { Outlook } from './exposure.js';
import type { Pointing } from './pointings.js';
import { overlap, without, type Interval } from './sky.js';
import { Scatter, Tally, type Bins, type Rate } from './tally.js';

/** A bin that was in view for less than this share of the live time says too little to be given a rate. */
const LEAST_SHARE_IN_VIEW = 0.1;

/** Columns of `events`. */
export const QUANTITIES = [
  'time_ms',
  'range_km',
  'altitude_km',
  'doppler_km_s',
  'range_rate_km_s',
  'diameter_cm',
  'diameter_sem_cm',
  'rcs_min_cm2',
] as const;
export type Quantity = (typeof QUANTITIES)[number];
/** In the order of `QUANTITIES`. */
export type EventValues = [timeMs: number, rangeKm: number, ...(number | null)[]];

/** For each quantity that any event has: bins for its distribution, and finer ones for scatter plots. */
export type Binning = Partial<Record<Quantity, { readonly coarse: Bins; readonly fine: Bins }>> & {
  readonly inclination_deg?: Bins;
};

/** What is known of an event's orbit. */
export interface Orbital {
  readonly named: boolean;
  /** None, the chosen one, or two that the data cannot choose between. */
  readonly inclinationsDeg: readonly number[];
}

/** Against altitude. Catalogued objects are in `named` alone. */
export interface Inclinations {
  events: number;
  readonly chosen: Scatter;
  readonly either: Scatter;
  readonly named: Scatter;
}

const ALTITUDE_AT = QUANTITIES.indexOf('altitude_km');

export interface Distribution {
  readonly edges: readonly number[];
  /** Events in each bin, uncorrected. */
  readonly seen: readonly number[];
  /** The time for which the whole of each bin was in view, or its equal. */
  readonly live_s: readonly number[];
  readonly rates: readonly (Rate | null)[];
}

type Height = 'range_km' | 'altitude_km';
const isHeight = (quantity: Quantity): quantity is Height => quantity === 'range_km' || quantity === 'altitude_km';

function asHeights(intervalsKm: readonly Interval[], height: Height, { site }: Outlook): readonly Interval[] {
  if (height === 'range_km') return intervalsKm;
  const altitudeKm = (rangeKm: number): number => (altitudeM(site, rangeKm * 1000) ?? NaN) / 1000;
  return site.elevation_deg === null ? [] : intervalsKm.map(([from, to]) => [altitudeKm(from), altitudeKm(to)]);
}

/** The statistics of one kind of event in one pointing. */
export class Group {
  readonly liveS: number;
  /** Catalogued objects are in `named`, and the rest in `scatter`. */
  readonly scatters: readonly {
    x: Quantity;
    y: Quantity;
    xAt: number;
    yAt: number;
    scatter: Scatter;
    named: Scatter;
  }[];
  readonly inclinations: Inclinations | null;
  /** How many of the events are of catalogued objects. */
  named = 0;
  private readonly total = new Tally(1);
  private readonly tallies: readonly { quantity: Quantity; at: number; bins: Bins; tally: Tally }[];
  private readonly outlooks: readonly Outlook[];
  private readonly liveSByTime: readonly number[];

  constructor(
    readonly pointing: Pointing,
    { outlooks, liveSByTime }: { outlooks: readonly Outlook[]; liveSByTime: readonly number[] },
    binning: Binning,
    pairs: readonly (readonly [Quantity, Quantity])[],
  ) {
    this.liveS = outlooks.reduce((sum, outlook) => sum + outlook.liveS, 0);
    this.liveSByTime = liveSByTime;
    this.outlooks = outlooks;
    this.tallies = QUANTITIES.flatMap((quantity, at) => {
      const bins = binning[quantity]?.coarse;
      return bins && quantity !== 'range_rate_km_s' ? { quantity, at, bins, tally: new Tally(bins.length) } : [];
    });
    this.scatters = pairs.flatMap(([x, y]) =>
      binning[x] && binning[y]
        ? {
            x,
            y,
            xAt: QUANTITIES.indexOf(x),
            yAt: QUANTITIES.indexOf(y),
            scatter: new Scatter(binning[x].fine, binning[y].fine),
            named: new Scatter(binning[x].fine, binning[y].fine),
          }
        : [],
    );
    const { altitude_km: altitudes, inclination_deg: inclinations } = binning;
    const plot = (): Scatter => new Scatter(altitudes!.fine, inclinations!);
    this.inclinations = altitudes && inclinations ? { events: 0, chosen: plot(), either: plot(), named: plot() } : null;
  }

  get seen(): number {
    return this.total.seen[0];
  }

  /** Corrected for live time and for blind zones. */
  get rate(): Rate | null {
    return this.total.rate(0, this.liveS);
  }

  /** `weight` is from `Sky`. Range and altitude need no guess about blind zones: their bins' live time is known. */
  add(event: EventValues, weight: number, orbital: Orbital): void {
    if (orbital.named) this.named++;
    this.total.add(0, weight);
    for (const { quantity, at, bins, tally } of this.tallies) {
      tally.add(bins.indexOf(event[at]), isHeight(quantity) ? Math.min(1, weight) : weight);
    }
    for (const { xAt, yAt, scatter, named } of this.scatters)
      (orbital.named ? named : scatter).add(event[xAt], event[yAt]);
    const { inclinations } = this;
    const { length } = orbital.inclinationsDeg;
    if (!inclinations || length === 0) return;
    inclinations.events++;
    const plot = inclinations[orbital.named ? 'named' : length === 1 ? 'chosen' : 'either'];
    for (const deg of orbital.inclinationsDeg) plot.add(event[ALTITUDE_AT], deg);
  }

  distribution(quantity: Quantity): Distribution | null {
    const found = this.tallies.find((each) => each.quantity === quantity);
    if (!found) return null;
    const { bins, tally } = found;
    const liveS = this.liveSByBin(quantity, bins);
    const leastS = isHeight(quantity) ? LEAST_SHARE_IN_VIEW * Math.max(...liveS) : 0;
    const rates = liveS.map((seconds, bin) => (seconds < leastS ? null : tally.rate(bin, seconds)));
    return { edges: bins.edges(), seen: [...tally.seen], live_s: liveS, rates };
  }

  /** The ranges or altitudes that were searched but never in view. */
  blindZonesKm(height: Height): Interval[] {
    const searched = this.outlooks.flatMap((outlook) => asHeights([outlook.sky.searchedKm], height, outlook)).flat();
    if (searched.length === 0) return [];
    const visible = this.outlooks.flatMap((outlook) => asHeights(outlook.sky.visibleKm, height, outlook));
    return without([searched.reduce((a, b) => Math.min(a, b)), searched.reduce((a, b) => Math.max(a, b))], visible);
  }

  private liveSByBin(quantity: Quantity, bins: Bins): number[] {
    if (quantity === 'time_ms') return [...this.liveSByTime];
    const liveS = new Array<number>(bins.length).fill(0);
    if (quantity === 'doppler_km_s') return liveS.fill(this.liveS);
    if (!isHeight(quantity)) return liveS.fill(this.outlooks.reduce((sum, outlook) => sum + outlook.sizedS, 0));
    const edges = bins.edges();
    for (const outlook of this.outlooks) {
      for (const visible of asHeights(outlook.sky.visibleKm, quantity, outlook)) {
        liveS.forEach(
          (_, bin) => (liveS[bin] += (outlook.liveS * overlap(visible, [edges[bin], edges[bin + 1]])) / bins.step),
        );
      }
    }
    return liveS;
  }
}
