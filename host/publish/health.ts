import type { TuningHealth } from '../frontend/tuning/follower.js';
import type { Source } from '../radar/log.js';

/** Every alarm, with what it means to someone who has never seen the unit. */
export const ALARMS = {
  'source-stalled': 'No samples are arriving from the receiver.',
  'sample-loss': 'Samples are being lost on the way from the receiver.',
  'no-transmission': 'The radar is not transmitting, so nothing can be seen.',
  'partly-heard': "The receiver's band is too narrow for this experiment, so small objects are missed.",
  'clock-unlocked': "The receiver is not locked to the radar's reference clock.",
  'time-untrusted': "The computer's clock is not synchronised, so event times may be wrong.",
  'clock-stepped': "The computer's clock has jumped.",
  'detector-crashed': 'The search stopped unexpectedly, and is being started again.',
  'falling-behind': 'The search cannot keep up, and is leaving out part of its work.',
  'test-echoes-lost': 'The search misses strong echoes that are put in to test it, so it misses real objects too.',
  'disk-full': 'The disk is full or cannot be written. Events are held in memory until it can.',
  'disk-low': 'The disk or the quota has no room left for raw data. Events are still stored.',
  'raw-lost': 'The raw data of events cannot be written. The events themselves are stored.',
  'store-damaged': 'The database was damaged. It has been set aside, and what can be read goes into a new one.',
  'salvage-failed': 'The rows of an earlier database could not be brought into the new one. The unit will try again.',
  'store-unchecked': 'The check of the database failed to run, so nobody knows whether it is sound.',
  'data-dir-unusable':
    'The data folder cannot be used. Events are still sent, but are kept only in a temporary folder.',
  'broker-unreachable': 'The MQTT broker cannot be reached. Events are kept, and sent when it is back.',
  'message-refused': 'The MQTT broker refuses some messages. They are kept and tried again, and the others go on.',
  'duplicate-id': 'Another unit seems to have the same id, so each throws the other off the broker. Give each its own.',
  'radar-stale': "The radar's pointing and power have not been updated lately.",
  'pointing-contradicted': 'The sky shows that the antenna does not point where it is said to.',
  'config-rejected': 'The configuration has errors. The unit goes on with the last good one.',
  'catalogue-unreadable': 'The orbit catalogue cannot be read, so events may go unnamed.',
  'objects-missing': 'Known satellites have stopped coming. The clock, the pointing or the spectrum may be wrong.',
  'update-undone': 'An update has failed, and the unit has gone back to the version that it had.',
  'events-held': 'Events from a failed update are in a store that only a later version can read. They are kept.',
  'internal-error': 'The program has met a fault of its own. Please report it, with the log.',
  overheating: 'The computer is too hot.',
} as const;

export type AlarmCode = keyof typeof ALARMS;

export interface Alarm {
  /** Of this raising, and of the clearing that ends it. */
  readonly id: string;
  readonly code: AlarmCode;
  /** The sentence in `ALARMS`. */
  readonly message: string;
  /** The particulars, such as the system's error; may be empty. */
  readonly detail: string;
  readonly since: string;
}

/** The last update from afar. */
export interface UpdateStatus {
  /** Chosen by whoever sent it. */
  readonly attempt: string;
  readonly state: 'checking' | 'refused' | 'trial' | 'installed' | 'undone';
  /** Versions of the package. `to` is empty until the signature has been verified. */
  readonly from: string;
  readonly to: string;
  readonly detail: string;
  readonly time: string;
}

/** A running unit's condition, as it goes to the `health` topic and the web page. Unknown values are null. */
export interface Health {
  /** The unit's id. */
  readonly unit: string;
  /** Shardwatch's version. */
  readonly version: string;
  /** The FPGA's image, as its file's name and SHA-256. Null where the unit has loaded none. */
  readonly gateware: string | null;
  /** The last update from afar: its `state`, the versions `from` and `to`, a `detail` and the `time`. */
  readonly update: UpdateStatus | null;
  /** New at each start of the process. */
  readonly run_id: string;
  /** By the computer's clock, ISO 8601 UTC. */
  readonly time: string;
  /** Since the process started. All counts here run from then. */
  readonly uptime_s: number;
  /** `starting`, `searching`, `waiting` for samples, `paused`, or `finished` at the end of a replay. */
  readonly state: 'starting' | 'searching' | 'waiting' | 'paused' | 'finished';
  /** Those now raised, oldest first. */
  readonly alarms: readonly Alarm[];

  /** The kind of source. */
  readonly source: string;
  /** The name of its present stream. */
  readonly stream: string | null;
  /** UTC of the newest sample. */
  readonly stream_time: string | null;
  /** Samples that have come from the source. */
  readonly samples_received: number;
  /** Samples lost in gaps, or overwritten in the ring. */
  readonly samples_lost: number;
  /** Seconds of samples that wait for the search. */
  readonly lag_s: number | null;
  /** How much work is being shed; 0 is the full search. */
  readonly shed_step: number;

  /** In dB over one count squared. */
  readonly noise_db: number | null;
  /** `on` or `off`, as the search last saw it. */
  readonly transmitter: 'on' | 'off' | null;
  /** What the search last learnt. */
  readonly experiment: string | null;
  /** The MF/σ that an echo needs. */
  readonly threshold: number | null;
  /** `azimuth_deg`, `elevation_deg`, `pointing_source`, `power_mw`, `tsys_k`, `slewing` and `stale`. */
  readonly radar: {
    readonly azimuth_deg: number | null;
    readonly elevation_deg: number | null;
    readonly pointing_source: Source | null;
    readonly power_mw: number | null;
    readonly tsys_k: number | null;
    readonly slewing: boolean;
    readonly stale: boolean;
  };

  /**
   * `following`, `centre_mhz`, `centre_if2_mhz`, `sample_rate_hz`, the `heard_share` of the transmitted energy, and
   * the `carriers` last found, each with `rf_mhz`, `if2_mhz`, its rough `share` and whether it is `heard`.
   */
  readonly tuning: TuningHealth | null;
  /** Changes of tuning. */
  readonly retunings: number;
  /** Time spent in band scans, which is neither live time nor lost samples. */
  readonly look_s: number;

  /** `pps`, or `system` where time is only as good as the computer's clock. */
  readonly time_source: 'pps' | 'system' | null;
  /** Whether the sample clock is locked to the 10 MHz reference. */
  readonly clock_locked: boolean | null;
  /** Whether the stream's time is known to be right. */
  readonly time_trusted: boolean | null;
  /** The front end's temperature, or else the processor's. */
  readonly temperature_c: number | null;
  /** Resident memory of the unit and its search. */
  readonly memory_bytes: number;
  /** Free room on the data folder's disk. */
  readonly disk_free_bytes: number | null;
  /** What the data folder holds. */
  readonly disk_used_bytes: number | null;
  /** What the data folder may hold. */
  readonly disk_quota_bytes: number | null;

  /** Whether the link is up. */
  readonly broker_connected: boolean;
  /** Messages that wait for the broker or for a subscriber. */
  readonly outbox_depth: number;
  /** Messages that are set aside because the broker refused them. */
  readonly outbox_refused: number;
  /** Events found so far. */
  readonly events: number;
  /** UTC of the latest event. */
  readonly last_event_time: string | null;
  /** Strong echoes that no model explains, and so may be lost objects. */
  readonly unexplained_echoes: number;
  /** Hits lost to a failure of their fit. */
  readonly failed_fits: number;
}
