import type { Profile } from '../radar/detection-level.js';

/** The altitudes that are searched unless ranges are chosen. */
export const ZENITH_RANGES_KM = [150, 2000] as const;

export type Kind = 'debris' | 'meteor';

/** Why a hit was dropped; docs/vetting.md gives the models behind each. */
export type Rejection =
  | 'alias'
  | 'side-lobe'
  | 'blind-zone'
  | 'clutter'
  | 'out-of-range'
  | 'burst'
  | 'not-in-orbit'
  | 'duplicate'
  | 'unexplained'
  | 'fit-failed';

/** One integration that crossed the threshold. */
export interface Hit {
  readonly kind: Kind;
  /** Sample index of the moment at the target. */
  readonly sample: number;
  readonly rangeKm: number;
  readonly dopplerKmS: number;
  readonly accelerationMS2: number;
  /** The MF/σ that the method held against its threshold; for `refined`, that of the crossing around the hit. */
  readonly ratio: number;
  /** Why the cleaner dropped it; null for a true maximum. */
  readonly rejection: Rejection | null;
  /** For a dropped hit: the model that explained it, and the natural logarithm of the odds by which that won. */
  readonly explainedBy?: string;
  readonly margin?: number;
}

/** Pulses of one carrier. */
export interface TrainSummary {
  readonly carrierHz: number;
  readonly pulseS: number;
  readonly baudS: number;
  /** Mean time from one pulse of the train to the next. */
  readonly periodS: number;
}

/** How far a search for debris reaches. */
export interface Limits {
  readonly minRangeKm: number;
  readonly maxRangeKm: number;
  readonly maxVelocityKmS: number;
}

/** The transmission, as learnt from the stream. */
export interface Scheme {
  /** The known experiment that it fits, such as `manda`, or else a short description. */
  readonly name: string;
  readonly trains: readonly TrainSummary[];
  readonly evenPeriods: boolean;
  readonly dutyCycle: number;
  readonly txBitInverted: boolean;
  /** Range intervals in which more than half of an echo is lost, within the searched ranges. */
  readonly blindZonesKm: readonly (readonly [number, number])[];
  /** What was searched with it. The first release's stores lack this, so read it with `searchedLimits`. */
  readonly searched?: Limits;
}

/** The fate of one stretch of the stream. Stretches follow one another with no hole and no overlap. */
export interface Coverage {
  readonly fromSample: number;
  readonly toSample: number;
  readonly state: 'searched' | 'no-data' | 'no-transmission' | 'shed';
  /** Seconds really searched: less than the stretch where pulses were skipped or samples missing. */
  readonly liveS: number;
  /** The MF/σ needed in one integration, or for `refined` over a crossing; null where nothing was searched. */
  readonly threshold: number | null;
  readonly shedStep: number;
  readonly scheme: Scheme | null;
  /** Noise power, in dB over one count squared. */
  readonly noiseDb: number | null;
  readonly txToNoiseDb: number | null;
  /** Of the samples outside the protection windows, those that were blanked as another radar's pulses, if any were. */
  readonly blankedShare?: number;
  /** Set if the search had more peaks over the threshold than it could follow, even after every subtraction. */
  readonly capped?: true;
  /** If the scan measures its sensitivity. */
  readonly profile?: Profile;
}

/** What one integration looked like, for live displays. */
export interface Snapshot {
  readonly sample: number;
  readonly minRangeKm: number;
  readonly maxRangeKm: number;
  /** Highest MF/σ in equal range bins between those limits; 0 where blind. */
  readonly profile: Float32Array;
  /** Raw I, Q pairs of one protection window. */
  readonly pulseIq: Int16Array;
}

/** This far under its usual level, the transmission is only what leaks from another antenna (the report's 4.3). */
export const WEAK_TRANSMISSION_DB = 6;
