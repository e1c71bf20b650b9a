import type { SampleSource } from './source.js';

/** What the user says of a recording. It overrides the files. */
export interface RecordingOptions {
  readonly sampleRateHz?: number;
  readonly centreFrequencyHz?: number;
  readonly startUtcNs?: bigint;
  /** A SigMF type name, such as `ci16_be`, for headerless samples. */
  readonly datatype?: string;
  /** The echo channel, and the one that holds the transmission: `NAME`, `NAME:SUBCHANNEL` or a number from 0. */
  readonly channel?: string;
  readonly txChannel?: string;
  /** Whether higher RF lies at negative baseband frequency. Default: the format's convention, if it has one. */
  readonly mirrored?: boolean;
  /** Where the protection windows come from. Default: the first of these that the recording has. */
  readonly txTiming?: 'bit' | 'metadata' | 'power';
  /** Names, as given to `scan`. They supply the rate and frequency of a headerless stream. */
  readonly experiment?: string;
  readonly site?: string;
  /** Hears of damage that does not stop the reading, such as a truncated file. Default: standard error. */
  readonly warn?: (message: string) => void;
}

/** What the files say of the radar at one moment. Unknown values are left out. */
export interface RecordedConditions {
  readonly azimuthDeg?: number;
  readonly elevationDeg?: number;
  readonly powerMw?: number;
  readonly tsysK?: number;
}

export interface Recording extends SampleSource {
  /** For people, such as "Digital RF". */
  readonly format: string;
  /** Whether the stored samples are conjugated as they are read, and whether that is known to be right. */
  readonly sense: { readonly mirrored: boolean; readonly settled: boolean };
  /** The start that the files give, whatever the options say. */
  readonly recordedStartUtcNs: bigint | null;
  /** The names that the files give. They need not be those of presets. */
  readonly site: string | null;
  readonly experiment: string | null;
  /** The `extension` that a SigMF file was written with; empty for any other. */
  readonly extension: Readonly<Record<string, unknown>>;
  /** Ask only about samples that have been read. */
  conditionsAt(sample: number): RecordedConditions;
}

/** A pointing as files give it, where an antenna may be tipped past the zenith and a negative elevation is unknown. */
export function pointing(azimuthDeg: number, elevationDeg: number): RecordedConditions {
  if (!(elevationDeg >= 0 && elevationDeg <= 180 && Number.isFinite(azimuthDeg))) return {};
  const tipped = elevationDeg > 90;
  const turnedDeg = (azimuthDeg + (tipped ? 180 : 0)) % 360;
  return {
    azimuthDeg: turnedDeg < 0 ? turnedDeg + 360 : turnedDeg,
    elevationDeg: tipped ? 180 - elevationDeg : elevationDeg,
  };
}

export type ReaderOptions = RecordingOptions & Required<Pick<RecordingOptions, 'warn'>>;
