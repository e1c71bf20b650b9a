import type { Verdict } from '../../catalogue/missing.js';
import type { ReplayInput } from '../../config/replay.js';
import type { SearchSettings } from '../../detect/settings.js';
import type { Coverage } from '../../detect/types.js';
import type { Finding } from '../../findings/types.js';
import type { RadarEvent } from '../../measure/types.js';
import type { AlarmCode } from '../../publish/health.js';
import type { Statement } from '../../radar/log.js';
import type { Site } from '../../radar/site.js';
import type { StreamInfo } from '../../stream/source.js';
import type { RadarEntry, RadarRules, Reading } from '../radar/readings.js';

/** The search's process gets live samples on the first descriptor, and those that it asks for again on the second. */
export const SAMPLE_FD = 4;
export const AGAIN_FD = 5;

export interface LiveInput {
  readonly kind: 'live';
  readonly info: StreamInfo;
  readonly fromSample: number;
  /** What the process before this one had searched up to `fromSample`, and not yet stored. */
  readonly carried: readonly Coverage[];
}

/** What may change while a search runs. */
export interface Steering {
  readonly paused: boolean;
  readonly timeTrusted: boolean | null;
  /** The most that one event's raw data may take. */
  readonly rawRoomBytes: number;
  readonly shedStep: number;
  /** Whether the search has time for test echoes. */
  readonly spare: boolean;
}

export interface SearchTask {
  readonly unit: string;
  readonly dataDir: string;
  readonly input: ReplayInput | LiveInput;
  readonly site: Site;
  /** The site's values that the user gave, which outrank a recording's own. */
  readonly siteOverrides: Partial<Site>;
  readonly simulated: boolean;
  readonly settings: SearchSettings;
  readonly threads: number | undefined;
  readonly catalogue: string | undefined;
  readonly summaryS: number;
  readonly stallS: number;
  readonly snapshots: boolean;
  /** Whether a front end's reader needs the processor first: its FPGA buffers only some tens of milliseconds. */
  readonly yields: boolean;
  readonly radarRules: RadarRules;
  readonly radarEntries: RadarEntry[];
}

export type ToDetector =
  | { readonly type: 'start'; readonly task: SearchTask; readonly steering: Steering }
  | { readonly type: 'steer'; readonly steering: Steering }
  | { readonly type: 'reading'; readonly reading: Reading }
  /** End at the first checkpoint from `fromSample` on that is safely stored. */
  | { readonly type: 'retire'; readonly fromSample: number }
  | { readonly type: 'stop' };

export type FromDetector =
  /** With no raw samples, and `rejected` only if an object may have been lost. */
  | { readonly type: 'finding'; readonly finding: Finding }
  /** How far a replay has been read, and how far it would be if it were live. */
  | { readonly type: 'position'; readonly readSample: number; readonly dueSample: number; readonly samples: number }
  /** Every event before `sample` is in the store; with `complete`, so is the live time. */
  | { readonly type: 'settled'; readonly sample: number; readonly complete: boolean }
  /** New events. Those not `stored` wait for room on the disk, and come again. */
  | { readonly type: 'events'; readonly events: readonly RadarEvent[]; readonly stored: boolean }
  | { readonly type: 'alarm'; readonly code: AlarmCode; readonly detail: string | null }
  /** The expected objects that have lately been judged, and what the missed ones suggest. */
  | { readonly type: 'passes'; readonly verdicts: readonly Verdict[]; readonly cause: string | null }
  /** What the store's log says of the latest moment, besides what the unit itself has entered. */
  | { readonly type: 'known'; readonly statements: readonly Statement[] }
  /** Why the last write failed; null once one has worked. */
  | { readonly type: 'store'; readonly failure: string | null; readonly damaged: boolean }
  /** The stream has been searched to its end. */
  | { readonly type: 'finished' }
  | { readonly type: 'done'; readonly failure: string | null };
