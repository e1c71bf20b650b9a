import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { packagePath } from '../base/paths.js';
import type { SearchSettings } from '../detect/settings.js';
import type { Site } from '../radar/site.js';
import type { Recording } from '../stream/recording.js';
import type { SampleSource, StreamInfo } from '../stream/source.js';
import type { Queryable } from './queryable.js';

const FINGERPRINT_SAMPLES = 1 << 15;

/** Begins the lineage of samples that a unit received. */
export const LIVE_LINEAGE = 'live-';

/** Streams with one `id` are the same samples, however they were cut or dated. */
export interface Lineage {
  readonly id: string;
  /** The index that the stream's sample 0 has there. */
  readonly firstSample: number;
}

export interface StoredStream {
  readonly key: string;
  readonly info: StreamInfo;
  /** An `archive` is one event's raw data. It was kept because it holds an event, so it never enters statistics. */
  readonly origin: 'live' | 'recording' | 'pipe' | 'archive';
  readonly unit: string | null;
  /** Only where the samples are not simply the stream's own. See `lineageOf`. */
  readonly lineage?: Lineage;
  readonly simulated?: boolean;
}

export interface Search {
  readonly id: number;
  readonly stream: StoredStream;
  readonly settingsId: string;
  readonly settings: SearchSettings;
  readonly software: string;
  /** A digest of all else that can change what it measures: the stream's length, how it was read, and where the beam was. */
  readonly reading?: string;
  /** The site as it was given. Its pointing, power and temperature hold where the radar's log says nothing. */
  readonly site: Site | null;
}

/** A short name for a JSON value, whatever the order of its keys. */
export function digest(value: unknown, length = 16): string {
  const text = JSON.stringify(value, (_, item: unknown) => {
    if (typeof item === 'bigint') return item.toString();
    if (typeof item !== 'object' || item === null || Array.isArray(item)) return item;
    return Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1)));
  });
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}

export function softwareVersion(): string {
  return (JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as { version: string }).version;
}

export const lineageOf = ({ key, origin, lineage }: StoredStream): Lineage =>
  lineage ?? { id: origin === 'live' ? LIVE_LINEAGE + key : key, firstSample: 0 };

const keyOf = (info: StreamInfo, startUtcNs: bigint | null, content: unknown): string =>
  digest([info.sampleRateHz, info.centreFrequencyHz, startUtcNs, content]);

/** A stream that can be read only once is known by its time base. */
export function liveStream(info: StreamInfo, unit: string | null): StoredStream {
  return { key: keyOf(info, info.startUtcNs, [unit, info.name]), info, origin: unit === null ? 'pipe' : 'live', unit };
}

/**
 * Names a recording by its time base and its first samples. So it is the same stream after it was renamed, converted or
 * continued, and two that merely share a start time are not. With another start than its own it keeps its lineage.
 */
export async function identifyStream(
  source: SampleSource | Recording,
  unit: string | null = null,
): Promise<StoredStream> {
  const { info } = source;
  if (info.lengthSamples === null) return liveStream(info, unit);
  const head = createHash('sha256');
  let wanted = 2 * FINGERPRINT_SAMPLES;
  for await (const { iq } of source.blocks()) {
    const taken = iq.subarray(0, wanted);
    // Q changes with the options for mirroring and for the TX bit.
    head.update(taken.filter((_, index) => index % 2 === 0));
    if ((wanted -= taken.length) === 0) break;
  }
  const content = head.digest('hex');
  const stream = { key: keyOf(info, info.startUtcNs, content), info, origin: 'recording', unit } as const;
  if (!('recordedStartUtcNs' in source) || source.recordedStartUtcNs === info.startUtcNs) return stream;
  return { ...stream, lineage: { id: keyOf(info, source.recordedStartUtcNs, content), firstSample: 0 } };
}

/** By the stream's own clock, whose error the radar's log may know. */
export function utcMsAt(info: StreamInfo, sample: number): number {
  return Number(info.startUtcNs / 1000n) / 1000 + (1000 * sample) / info.sampleRateHz;
}

interface SearchRow extends Pick<StoredStream, 'key' | 'origin' | 'unit'> {
  readonly id: number;
  readonly name: string;
  readonly sample_rate_hz: number;
  readonly centre_frequency_hz: number;
  readonly start_utc_ns: string;
  readonly length_samples: number | null;
  readonly settings_id: string;
  readonly json: string;
  readonly software: string;
  readonly reading: string;
  readonly site: string | null;
  readonly lineage: string | null;
  readonly first_sample: number | null;
  readonly simulated: number | null;
}

/** For SQL that picks searches by their streams. */
export const SEARCHES_AND_STREAMS = `searches JOIN streams ON streams.id = searches.stream_id
  LEFT JOIN provenance ON provenance.stream_id = streams.id`;

const SELECT_SEARCHES = `
  SELECT searches.id, key, name, origin, unit, sample_rate_hz, centre_frequency_hz, start_utc_ns, length_samples,
    settings_id, json, software, reading, site, lineage, first_sample, simulated
  FROM ${SEARCHES_AND_STREAMS} JOIN settings ON settings.id = settings_id`;

function toSearch(row: SearchRow): Search {
  const info = {
    name: row.name,
    sampleRateHz: row.sample_rate_hz,
    centreFrequencyHz: row.centre_frequency_hz,
    startUtcNs: BigInt(row.start_utc_ns),
    lengthSamples: row.length_samples,
  };
  const [key, unit = row.unit] = row.key.split(/@(.*)/s);
  return {
    id: row.id,
    stream: {
      key,
      info,
      origin: row.origin,
      unit,
      ...(row.lineage !== null && { lineage: { id: row.lineage, firstSample: row.first_sample! } }),
      ...(row.simulated === 1 && { simulated: true }),
    },
    settingsId: row.settings_id,
    settings: JSON.parse(row.json) as SearchSettings,
    software: row.software,
    reading: row.reading,
    site: JSON.parse(row.site ?? 'null') as Search['site'],
  };
}

export function searchById(store: Queryable, id: number): Search {
  return toSearch(store.sql<SearchRow>(`${SELECT_SEARCHES} WHERE searches.id = ?`).get(id)!);
}

export function listSearches(store: Queryable, where = 'TRUE', ...values: unknown[]): Search[] {
  return store
    .sql<SearchRow>(`${SELECT_SEARCHES} WHERE ${where} ORDER BY searches.id`)
    .all(...values)
    .map(toSearch);
}

/** The same in every store, as its `id` is not. For breaking ties. */
export const searchName = ({ stream, settingsId, software, reading }: Search): string =>
  [software, stream.unit, stream.key, settingsId, reading].join(' ');

/** All that a search has done, superseded or not. */
export function searchTotals(store: Queryable, id: number): { live_s: number; events: number } {
  return store
    .sql<{ live_s: number; events: number }>(
      `SELECT (SELECT round(total(live_s), 4) FROM coverage WHERE search_id = @id) AS live_s,
         (SELECT count(*) FROM events WHERE search_id = @id) AS events`,
    )
    .get({ id })!;
}
