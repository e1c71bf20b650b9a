/** What a scan takes. */
export const SAMPLE_RATES_HZ = [20e3, 10e6] as const;
export const RADAR_FREQUENCIES_HZ = [10e6, 100e9] as const;

/** What is fixed for the length of a stream. A new rate, frequency or time base starts a new stream. */
export interface StreamInfo {
  readonly name: string;
  readonly sampleRateHz: number;
  /** RF frequency of baseband zero. Positive baseband frequency is higher RF. */
  readonly centreFrequencyHz: number;
  /** UTC of sample 0, in nanoseconds since 1970. */
  readonly startUtcNs: bigint;
  /** One past the last sample's index; null for a live stream or a pipe. */
  readonly lengthSamples: number | null;
}

/**
 * Consecutive samples as I, Q pairs, with the TX bit (either polarity) in the least significant bit of Q.
 * Indices count from the stream's start, so a double holds them exactly for centuries.
 */
export interface SampleBlock {
  readonly firstSample: number;
  readonly iq: Int16Array;
}

export interface SampleSource {
  readonly info: StreamInfo;
  /**
   * Blocks in rising order, of any size; a jump in `firstSample` is a gap. A block is valid only until the next is
   * asked for. A source with a length can be read many times, over any span; a live one is read once, and skips
   * whatever lies before `fromSample`.
   */
  blocks(fromSample?: number, toSample?: number): AsyncIterable<SampleBlock>;
  /** As `blocks`, for samples that have been read lately. It leaves the reading that is under way as it is. */
  again?(fromSample: number, toSample: number): AsyncIterable<SampleBlock>;
  close(): Promise<void>;
}

/** UTC of a sample index, which may be fractional. */
export function utcNsAt(info: StreamInfo, sample: number): bigint {
  const wholeS = Math.floor(sample / info.sampleRateHz);
  const restNs = ((sample - wholeS * info.sampleRateHz) / info.sampleRateHz) * 1e9;
  return info.startUtcNs + BigInt(wholeS) * 1_000_000_000n + BigInt(Math.round(restNs));
}
