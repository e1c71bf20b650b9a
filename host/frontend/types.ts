import type { SampleSource } from '../stream/source.js';

/** Counts run from the receiver's last tuning. */
export interface ReceiverHealth {
  readonly state: 'streaming' | 'recovering' | 'closed';
  /** While recovering: what is wrong, and the likely remedy. */
  readonly fault: string | null;
  readonly samplesReceived: number;
  /** The sum of all gaps so far, whatever their cause. */
  readonly samplesLost: number;
  /** Null where the receiver cannot say. */
  readonly clockLocked: boolean | null;
  /** The stream's time is known to be right. Null where nobody can say how good the system clock is. */
  readonly timeTrusted: boolean | null;
  readonly timeSource: 'pps' | 'system';
  /** That source's time less the stream's. */
  readonly timeErrorS: number;
  readonly temperatureC: number | null;
  /** Only Shardwatch's own board has any. */
  readonly gateware?: string | null;
}

/** Of Shardwatch's own board. */
export interface FrontendHealth extends ReceiverHealth {
  /** Frames dropped for a bad CRC. */
  readonly crcErrors: number;
  /** Frames that the FPGA dropped because the reader was late. */
  readonly fifoOverflows: number;
  /** Frames that the reader dropped because nobody took them. */
  readonly ringOverflows: number;
  readonly referenceLosses: number;
  /** Times that the FPGA was found reset or silent. */
  readonly fpgaResets: number;
  readonly failedLoads: number;
  readonly readerRestarts: number;
  /** ADC samples at either end of the scale. */
  readonly overrangeSamples: number;
  /** Output samples that saturated. */
  readonly saturatedSamples: number;
}

export type Log = (level: 'debug' | 'info' | 'warn', fields: object, message: string) => void;

export interface Check {
  readonly name: string;
  readonly passed: boolean;
  /** What was measured. */
  readonly detail: string;
  /** The likely remedy; null for a pass. */
  readonly remedy: string | null;
}

export interface Receiver extends SampleSource {
  health(): ReceiverHealth;
  /** May run while blocks are being read. A board's test pattern leaves a gap of some tens of milliseconds. */
  selftest(): Promise<Check[]>;
}

/**
 * A board: a live source that mends its own faults, each of which leaves a gap. Its blocks end only when it is closed, or when
 * a synchronised system clock shows the stream's time to be wrong: then close it and open a new stream.
 */
export interface Frontend extends Receiver {
  health(): FrontendHealth;
}
