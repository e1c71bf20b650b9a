// What the catalogue makes of each event. A unit solves the same hours again and again, so this is kept.
import type { Measurement } from '../../measure/types.js';
import { ionosphericDelay } from '../../radar/ionosphere.js';
import type { Site } from '../../radar/site.js';
import { fitOf, oddsOf, type Fit } from '../fit.js';
import { bestFit } from '../identify.js';
import { originOf } from '../sight.js';
import type { Catalogue, Echo, Nearby } from '../types.js';

/** How wrong a clock may be and still be found. */
export const CLOCK_REACH_S = 60;
/** Less than a name takes, since a pointing rests on many satellites and a few may be wrong. */
const SIGHTING_ODDS = 200;

/** An orbit that would fit if the clock were wrong by `shiftS`. */
export type Vote = Pick<Fit, 'orbit' | 'shiftS' | 'shiftDoubtS' | 'latenessS' | 'likelihoodSPerM'>;

export class Candidates {
  readonly votes: Vote[];
  readonly nearby: Nearby;
  private readonly echo: Echo;
  private last?: { offsetS: number; fit: Fit | null };

  constructor(
    readonly key: string,
    apparent: Measurement,
    site: Site,
    catalogue: Catalogue,
  ) {
    const { delayM, doubtM } = ionosphericDelay(
      { tec_tecu: site.tec_tecu, elevation_deg: null },
      1000 * apparent.range_km,
      apparent.wavelength_m,
    );
    const measurement = {
      ...apparent,
      range_km: apparent.range_km - (delayM ?? 0) / 1000,
      range_error_km: apparent.range_error_km && Math.hypot(apparent.range_error_km, doubtM / 1000),
    };
    this.echo = { measurement, originM: originOf(site)!, timeMs: Date.parse(apparent.time) };
    this.nearby = catalogue.near(this.echo, CLOCK_REACH_S);
    this.votes = this.nearby.orbits
      .flatMap((orbit) => (orbit.elements.doubtful ? [] : (fitOf(orbit, this.echo, 'clock') ?? [])))
      .filter((fit) => oddsOf(fit, this.nearby.objectsPerM, fit.shiftS) > 1)
      .map(({ orbit, shiftS, shiftDoubtS, latenessS, likelihoodSPerM }) => ({
        orbit,
        shiftS,
        shiftDoubtS,
        latenessS,
        likelihoodSPerM,
      }));
  }

  /** The object that the event is probably of, if `offsetS` puts the clock right. */
  fit(offsetS: number): Fit | null {
    if (this.last?.offsetS !== offsetS) {
      const echo = { ...this.echo, timeMs: this.echo.timeMs + 1000 * offsetS };
      this.last = { offsetS, fit: bestFit(echo, this.nearby, SIGHTING_ODDS) };
    }
    return this.last.fit;
  }
}

const kept = new WeakMap<Catalogue, WeakMap<Measurement, Candidates>>();

/** The site's place must be known. */
export function candidatesOf(measurement: Measurement, site: Site, catalogue: Catalogue): Candidates {
  if (!kept.has(catalogue)) kept.set(catalogue, new WeakMap());
  const known = kept.get(catalogue)!;
  const key = [site.latitude_deg, site.longitude_deg, site.altitude_m, site.tec_tecu].join();
  if (known.get(measurement)?.key !== key) known.set(measurement, new Candidates(key, measurement, site, catalogue));
  return known.get(measurement)!;
}
