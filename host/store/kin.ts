// Which searches went over the same samples, and which merely watched the same radar.
import { apartDeg } from '../radar/log.js';
import type { Site } from '../radar/site.js';
import type { Queryable } from './queryable.js';
import { lineageOf, listSearches, LIVE_LINEAGE, type Search, type StoredStream, utcMsAt } from './searches.js';

/** About a hundred metres. */
const SAME_PLACE_DEG = 0.001;
export const SAME_BAND = 0.05;

export type Searched = Pick<Search, 'stream' | 'site'>;

export interface Kin {
  readonly search: Search;
  /** To add to an index in its stream to get that in ours. */
  readonly shiftSamples: number;
}

const agree = (a?: string | null, b?: string | null): boolean => !a || !b || a === b;

/** What one of them leaves open does not tell them apart. */
function mayBeOneSite(a: Site | null, b: Site | null): boolean {
  const [here, there] = [a, b].map((site) => [site?.longitude_deg ?? NaN, site?.latitude_deg ?? NaN] as const);
  return agree(a?.name, b?.name) && !(apartDeg(here, there) > SAME_PLACE_DEG);
}

const wasReceived = (stream: StoredStream): boolean => lineageOf(stream).id.startsWith(LIVE_LINEAGE);

export const oneLineage = (a: StoredStream, b: StoredStream): boolean =>
  a.key === b.key || lineageOf(a).id === lineageOf(b).id;

/** Where their times overlap, that is. An hour's folder and the whole day's show it only by their time base. */
export function sameSamples({ stream: one, site }: Searched, { stream: other, site: otherSite }: Searched): boolean {
  if (!agree(one.unit, other.unit)) return false;
  if (oneLineage(one, other)) return true;
  // A clock that steps back gives a unit the same time twice, with other samples.
  if (wasReceived(one) && wasReceived(other)) return false;
  const firstSamplesDiffer =
    one.origin === 'recording' && other.origin === 'recording' && one.info.startUtcNs === other.info.startUtcNs;
  return (
    !firstSamplesDiffer &&
    !one.simulated === !other.simulated &&
    one.info.sampleRateHz === other.info.sampleRateHz &&
    one.info.centreFrequencyHz === other.info.centreFrequencyHz &&
    mayBeOneSite(site, otherSite)
  );
}

/** Two units that see the same crossings. Every simulation has a sky of its own. */
export function sameRadar({ stream: one, site }: Searched, { stream: other, site: otherSite }: Searched): boolean {
  if (one.unit === other.unit) return false;
  if (oneLineage(one, other)) return true;
  return (
    !one.simulated &&
    !other.simulated &&
    (one.origin === 'live' || other.origin === 'live' || (one.unit !== null && other.unit !== null)) &&
    Boolean(site?.name && otherSite?.name) &&
    mayBeOneSite(site, otherSite) &&
    Math.abs(one.info.centreFrequencyHz / other.info.centreFrequencyHz - 1) < SAME_BAND
  );
}

function shiftSamples(theirs: StoredStream, ours: StoredStream): number {
  if (theirs.key === ours.key) return 0;
  const [from, to] = [lineageOf(theirs), lineageOf(ours)];
  if (from.id === to.id) return from.firstSample - to.firstSample;
  return Math.round((Number(theirs.info.startUtcNs - ours.info.startUtcNs) / 1e9) * ours.info.sampleRateHz);
}

/** The searches of the same samples, which share one log. Stored ones are their own kin. */
export function kinOf(store: Queryable, ours: Searched): Kin[] {
  const { key, info } = ours.stream;
  const { id } = lineageOf(ours.stream);
  const values = {
    key,
    id,
    firstKey: id.replace(LIVE_LINEAGE, ''),
    rateHz: info.sampleRateHz,
    frequencyHz: info.centreFrequencyHz,
    fromMs: utcMsAt(info, 0),
    toMs: utcMsAt(info, info.lengthSamples ?? 1e15),
  };
  const keyed = (name: string): string => `SELECT id FROM streams WHERE key >= @${name} AND key < @${name} || 'A'`;
  const streams = `${keyed('key')} UNION ${keyed('firstKey')}
    UNION SELECT stream_id FROM provenance WHERE lineage = @id
    UNION SELECT id FROM streams
      WHERE origin IN ('recording', 'pipe' ${wasReceived(ours.stream) ? '' : ", 'live'"})
        AND centre_frequency_hz = @frequencyHz AND sample_rate_hz = @rateHz AND start_utc_ns / 1e6 < @toMs
        AND start_utc_ns / 1e6 + 1000 * coalesce(length_samples, 1e15) / sample_rate_hz > @fromMs`;
  return listSearches(store, `searches.stream_id IN (${streams})`, values)
    .filter((search) => sameSamples(ours, search))
    .map((search) => ({ search, shiftSamples: shiftSamples(search.stream, ours.stream) }));
}
