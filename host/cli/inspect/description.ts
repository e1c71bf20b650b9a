import { InputError } from '../../base/errors.js';
import { formatUtc } from '../../base/utc.js';
import { checkedSite, prepareRecording, senseOf } from '../../stream/open.js';
import type { ChosenPart } from '../../stream/parts.js';
import type { ReaderOptions } from '../../stream/recording.js';
import type { StoredRecording } from '../../stream/stored.js';
import { Inspection, inspectStored, type Gaps } from './inspection.js';
import type { RangeTime } from './range-time.js';

type Spread = ReturnType<Inspection['noiseDb']['spread']>;

/** What `inspect --json` prints. Unknown values are null. */
export interface Description {
  readonly version: 1;
  readonly name: string;
  readonly format: string;
  readonly sample_type: string;
  readonly sample_rate_hz: number | null;
  readonly frequency_hz: number | null;
  readonly start: string | null;
  readonly samples: number | null;
  readonly duration_s: number | null;
  readonly site: string | null;
  readonly experiment: string | null;
  readonly azimuth_deg: number | null;
  readonly elevation_deg: number | null;
  readonly power_mw: number | null;
  readonly mirrored: boolean;
  /** If not, `mirrored` is only the likelier sense, and `scan` searches both. */
  readonly sense_settled: boolean;
  readonly details: StoredRecording['details'];
  /** Why `scan` would refuse it. */
  readonly refusal: string | null;
  readonly tx_timing: 'bit' | 'metadata' | 'power' | null;
  /** Counts for one stored unit. */
  readonly scale: number | null;
  /** The rest is of the part that was read. */
  readonly read_samples: number | null;
  readonly gap_count: number | null;
  /** The first hundred. */
  readonly gaps: readonly { from_sample: number; to_sample: number }[];
  readonly zero_samples: number | null;
  readonly pulses: number | null;
  readonly schemes: readonly { from_s: number; name: string; description: string }[];
  readonly noise_db: Spread;
  readonly tx_to_noise_db: Spread;
  readonly dc_offset_counts: number | null;
  readonly clipped_samples: number | null;
  readonly spike_samples: number | null;
  readonly interference_samples: number | null;
  readonly slip_count: number | null;
  readonly slips: readonly { readonly sample: number; readonly least_lost_samples: number }[];
  /** Of samples that cannot be scanned, as they are stored. */
  readonly stored_rms: number | null;
}

type Prepared = Awaited<ReturnType<typeof prepareRecording>>;

async function attempt(stored: StoredRecording, options: ReaderOptions): Promise<Prepared | InputError> {
  try {
    return await prepareRecording(stored, options);
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
}

function noPulses(inspection: Inspection): string | null {
  if (inspection.schemes.length > 0) return null;
  if (inspection.counts.recorded === 0) return 'It holds only zeros, which mean missing data.';
  return inspection.counts.windows > 0
    ? 'It has no pulses in its protection windows.'
    : 'It has no pulses: no TX bit changes, and no transmission stands out.';
}

interface Described {
  readonly description: Description;
  readonly picture?: RangeTime;
}

async function describe(
  stored: StoredRecording,
  options: ReaderOptions,
  fromS: number,
  seconds: number,
): Promise<Described> {
  const prepared = await attempt(stored, options);
  const info = prepared instanceof InputError ? undefined : prepared.info;
  // Pulses and levels need neither a time nor a frequency.
  const readable = info ? prepared : await attempt(stored, { ...options, startUtcNs: 0n, centreFrequencyHz: 1e9 });
  const recording = readable instanceof InputError ? undefined : readable;
  const rateHz = recording?.info.sampleRateHz ?? options.sampleRateHz ?? stored.sampleRateHz;
  const fromSample = rateHz ? Math.round(fromS * rateHz) : 0;
  const toSample = Math.min(
    stored.lengthSamples ?? Infinity,
    rateHz ? Math.round((fromS + seconds) * rateHz) : Infinity,
  );
  if (fromSample > 0 && fromSample >= toSample)
    throw new InputError(`${stored.name} ends before ${fromS} s`, 'Give a smaller --from.');

  const inspection = recording && new Inspection(recording.info, fromSample);
  if (recording) await inspection?.read(recording, toSample);
  const raw =
    inspection || stored.echo instanceof InputError
      ? undefined
      : await inspectStored(stored.echo, fromSample, toSample);
  const gaps: Gaps | undefined = inspection?.gaps ?? raw?.gaps;
  const samples = stored.lengthSamples ?? (seconds === Infinity ? gaps?.nextSample : undefined) ?? null;
  const startUtcNs = options.startUtcNs ?? stored.startUtcNs;
  const conditions = stored.conditionsAt?.(fromSample) ?? {};
  const description: Description = {
    version: 1,
    name: stored.name,
    format: stored.format,
    sample_type: stored.sampleType,
    sample_rate_hz: rateHz ?? null,
    frequency_hz: info?.centreFrequencyHz ?? options.centreFrequencyHz ?? stored.centreFrequencyHz ?? null,
    start: startUtcNs !== undefined && startUtcNs >= 0n && startUtcNs < 2n ** 67n ? formatUtc(startUtcNs) : null,
    samples,
    duration_s: rateHz && samples !== null ? samples / rateHz : null,
    site: checkedSite(stored, options),
    experiment: stored.experiment ?? null,
    azimuth_deg: conditions.azimuthDeg ?? null,
    elevation_deg: conditions.elevationDeg ?? null,
    power_mw: conditions.powerMw ?? null,
    mirrored: senseOf(stored, options).mirrored,
    sense_settled: senseOf(stored, options).settled,
    details: stored.details,
    refusal: prepared instanceof InputError ? prepared.message : inspection ? noPulses(inspection) : null,
    tx_timing: recording?.rules.txTiming ?? null,
    scale: recording?.rules.echoScale ?? null,
    read_samples: gaps?.storedSamples ?? null,
    gap_count: gaps?.count ?? null,
    gaps: (gaps?.listed ?? []).map(([from, to]) => ({ from_sample: from, to_sample: to })),
    zero_samples: gaps ? gaps.storedSamples - (inspection?.counts.recorded ?? raw?.recorded ?? 0) : null,
    pulses: inspection?.counts.pulses ?? null,
    schemes: (inspection?.schemes ?? []).map(({ sample, scheme, description }) => ({
      from_s: sample / (rateHz ?? NaN),
      name: scheme.name,
      description,
    })),
    noise_db: inspection?.noiseDb.spread() ?? null,
    tx_to_noise_db: inspection?.txToNoiseDb.spread() ?? null,
    dc_offset_counts: inspection?.offsetCounts.spread()?.median ?? null,
    clipped_samples: inspection?.counts.clipped ?? null,
    spike_samples: inspection?.counts.spikes ?? null,
    interference_samples: inspection?.counts.interference ?? null,
    slip_count: inspection?.counts.slips ?? null,
    slips: (inspection?.slips ?? []).map(({ sample, lostSamples }) => ({ sample, least_lost_samples: lostSamples })),
    stored_rms: raw?.rms ?? null,
  };
  return { description, picture: inspection?.picture };
}

/** The parts that lie within a span of time, which counts from the recording's first sample. */
export async function describeParts(
  parts: readonly ChosenPart[],
  fromS: number,
  seconds: number,
): Promise<Described[]> {
  const firstNs = parts[0].stored.offsetNs ?? 0n;
  const described: Described[] = [];
  for (const { stored, options } of parts) {
    const offsetS = Number((stored.offsetNs ?? 0n) - firstNs) / 1e9;
    const lengthS = (stored.lengthSamples ?? Infinity) / (options.sampleRateHz ?? stored.sampleRateHz ?? 0);
    const [ownFromS, ownToS] = [Math.max(0, fromS - offsetS), fromS + seconds - offsetS];
    if (parts.length === 1 || (ownToS > 0 && !(ownFromS >= lengthS)))
      described.push(await describe(stored, options, ownFromS, ownToS - ownFromS));
  }
  if (described.length === 0)
    throw new InputError(`The recording has no samples at ${fromS} s`, 'Give another --from.');
  return described;
}
