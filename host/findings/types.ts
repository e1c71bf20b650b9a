import type { Coverage, Hit, Scheme, Snapshot } from '../detect/types.js';
import type { EventCurves, Measurement } from '../measure/types.js';
import type { Trial } from '../radar/detection-level.js';
import type { Site } from '../radar/site.js';
import type { SampleBlock } from '../stream/source.js';

/** A span of the stream, which is read only if it is wanted. */
export interface RawSamples {
  readonly fromSample: number;
  readonly toSample: number;
  blocks(): Iterable<SampleBlock> | AsyncIterable<SampleBlock>;
}

export interface Crossing {
  readonly measurement: Measurement;
  /** Sample index of the measurement's time. */
  readonly sample: number;
  readonly hits: readonly Hit[];
  readonly curves: EventCurves;
  /** The raw samples around the crossing, enough to find it again. Valid until the next finding is asked for. */
  readonly raw: RawSamples | null;
}

export type Finding =
  | { readonly type: 'crossing'; readonly crossing: Crossing }
  | { readonly type: 'rejected'; readonly hits: readonly Hit[] }
  | { readonly type: 'coverage'; readonly coverage: Coverage }
  | { readonly type: 'trial'; readonly trial: Trial }
  | { readonly type: 'snapshot'; readonly snapshot: Snapshot }
  /** The first transmission, and each change of experiment. */
  | { readonly type: 'scheme'; readonly sample: number; readonly scheme: Scheme; readonly description: string }
  | { readonly type: 'warning'; readonly code: string; readonly message: string }
  /**
   * Every crossing, rejected hit and stretch that begins before `sample` has been given, and none at or after it.
   * A scan with this `fromSample` gives exactly the rest.
   */
  | { readonly type: 'checkpoint'; readonly sample: number };

export interface ScanOptions {
  /**
   * The part to report on. The scan reads up to 22 s beyond both ends, so that adjoining parts give
   * exactly the findings of one whole scan.
   */
  readonly fromSample?: number;
  readonly toSample?: number;
  /** The radar at a sample that has been read. The search follows its pointing and its beam. Default: unknown. */
  readonly siteAt?: (sample: number) => Site;
  /** Default: all cores. */
  readonly threads?: number;
  /** Whether to give snapshots. */
  readonly snapshots?: boolean;
  /** With this, coverage has profiles, and test echoes are tried now and then, for as long as `spare` allows. */
  readonly sensitivity?: { readonly spare?: () => boolean; readonly trialEveryS?: number };
  /** Asked before each integration: an index into `SHED_STEPS`. */
  readonly shedStep?: () => number;
  /** Ends the scan soon, after its last checkpoint, with no error. */
  readonly signal?: AbortSignal;
}

/** What a scan gives up, step by step, when it cannot keep up. */
export const SHED_STEPS = [
  'full search',
  'no meteors, and only the likeliest acceleration',
  'every second integration',
  'every fourth integration',
  'no search',
] as const;
