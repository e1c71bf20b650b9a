// The strength at which half of the crossings are found, against range, and the test echoes that check it.
import { logGammaTail } from './statistics.js';

/** Every ENR here is that of so long a part of the whole echo, at its peak. */
export const ENR_SPAN_S = 0.3;
/** The standard deviation of the strength at which a crossing is just found. */
export const SPREAD_DB = 1.4;

/** The noise model's levels, in equal range bins. */
export interface Profile {
  readonly fromKm: number;
  readonly stepKm: number;
  /** The 50 % detection level; null where blind. Units send it to collectors under this name. */
  readonly halfSeenDb: readonly (number | null)[];
  /** The powers of the transmission sample and of the noise that those levels are over, in dB over one count squared. */
  readonly txDb: number;
  readonly noiseDb: number;
}

export interface TestEcho {
  readonly range_km: number;
  readonly doppler_km_s: number;
  readonly enr_db: number;
  /** The noise model's 50 % detection level, and the part of it that is due to clutter and lost echo. */
  readonly model_db: number;
  readonly loss_db: number;
  readonly seen: boolean;
  /** Over that of a circular orbit. Release 0.2.0 left it out, and kept it within 4 % of 1. */
  readonly acceleration_ratio?: number;
  /** Of a tumbler; a steady point has neither. */
  readonly size_m?: number;
  readonly spin_hz?: number;
}

/** The test echoes that were put into one copy of the samples. */
export interface Trial {
  readonly sample: number;
  readonly experiment: string;
  readonly echoes: readonly TestEcho[];
}

/** So far over its 50 % detection level, an echo is lost only by a fault. */
export const isStrong = (echo: TestEcho): boolean => echo.enr_db - echo.model_db > 5 * SPREAD_DB;

/** The share of crossings found at this many dB over the 50 % detection level: a normal distribution's integral. */
export function shareSeen(overDb: number): number {
  const tail = Math.exp(logGammaTail((overDb / SPREAD_DB) ** 2 / 2, 0.5)) / 2;
  return overDb > 0 ? 1 - tail : tail;
}

export type Bins = Pick<Profile, 'fromKm' | 'stepKm'> & { readonly count: number };

const PROFILE_STEP_KM = 5;
const MAX_BINS = 400;

export function binsOver(minRangeKm: number, maxRangeKm: number): Bins {
  const spanKm = maxRangeKm - minRangeKm;
  const count = Math.ceil(spanKm / (PROFILE_STEP_KM * Math.ceil(spanKm / PROFILE_STEP_KM / MAX_BINS)));
  return { fromKm: minRangeKm, stepKm: spanKm / count, count };
}
