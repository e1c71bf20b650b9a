import type { InputError } from '../base/errors.js';
import type { RecordedConditions } from './recording.js';
import type { Values } from './sample-type.js';

/** Consecutive samples as the files hold them: I, Q pairs, signed, in this machine's byte order. */
export interface Piece {
  readonly firstSample: number;
  readonly values: Values;
}

export interface Channel {
  /** The stored samples of a span, in rising order. A piece is the caller's, until the next is asked for. */
  pieces(fromSample: number, toSample: number): AsyncGenerator<Piece>;
  /** For a pipe: how many samples at its head can be read again. */
  readonly repeatableSamples?: number;
}

/** When the transmitter is on, in seconds from the start of each period. */
export interface PulseTiming {
  /** Where a period begins. Default: 0. */
  readonly originSample?: number;
  readonly periodS: number;
  readonly startS: number;
  readonly endS: number;
}

/** A recording, or one part of it, as its format gives it, scannable or not. What the files do not say is left out. */
export interface StoredRecording {
  readonly format: string;
  readonly name: string;
  /** For people, such as `cf32_le`. */
  readonly sampleType: string;
  readonly sampleRateHz?: number;
  readonly centreFrequencyHz?: number;
  readonly startUtcNs?: bigint;
  /** Of a part: how long after the recording's first sample it begins. */
  readonly offsetNs?: bigint;
  readonly lengthSamples: number | null;
  /** The echoes, or why there are none to scan. */
  readonly echo: Channel | InputError;
  readonly transmission?: Channel;
  readonly timing?: PulseTiming;
  /** Whether the files declare int16 with a TX bit. */
  readonly hasTxBit?: boolean;
  /** The likelier sense of the spectrum, and whether the format leaves no doubt of it. */
  readonly mirrored?: boolean;
  readonly senseSettled?: boolean;
  readonly site?: string;
  readonly experiment?: string;
  readonly extension?: Readonly<Record<string, unknown>>;
  /** Whatever else `inspect` should show. */
  readonly details: Readonly<Record<string, string | undefined>>;
  conditionsAt?(sample: number): RecordedConditions;
  close?(): Promise<void>;
}

/** From the first sample to one past the last. */
export type Span = readonly [number, number];

/** About this many bytes are read at a time. */
export const PIECE_BYTES = 1 << 20;
