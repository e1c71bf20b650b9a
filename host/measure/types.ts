import type { Kind } from '../detect/types.js';
import type { PowerCurve } from '../radar/lobe-fit.js';
import type { Source } from '../radar/log.js';

/** What the samples alone say of a crossing. Its keys pass unchanged into the event. */
export interface Measurement {
  readonly id: string;
  readonly kind: Kind;
  readonly time: string;
  readonly range_km: number;
  readonly doppler_km_s: number;
  readonly range_rate_km_s: number | null;
  readonly acceleration_m_s2: number | null;
  readonly ratio: number;
  readonly integration_s: number;
  readonly duration_s: number;
  readonly time_error_s: number | null;
  readonly range_error_km: number | null;
  readonly doppler_error_km_s: number | null;
  readonly range_rate_error_km_s: number | null;
  readonly acceleration_error_m_s2: number | null;
  /** Standard error of the echo's power, and so of the cross section. */
  readonly strength_error_db: number | null;
  /** `ratio` as the pulses' powers alone give it, on the same scale. */
  readonly ratio_noncoherent: number | null;
  readonly integration_loss_db: number | null;
  /** RMS about `doppler_km_s`; null for a steady echo. Events of release 0.1.0 lack this and the next. */
  readonly doppler_spread_km_s?: number | null;
  /** The time after which a fluctuating echo repeats, if it does. */
  readonly spin_period_s?: number | null;
  /** Seconds of echo within `integration_s` that reached the receiver: the D·Tc of Eq. 2.15. */
  readonly echo_s: number;
  /** G_f of Eq. 2.11. */
  readonly filter_gain_db: number;
  readonly tx_to_noise_db: number;
  readonly tx_power_db: number;
  readonly wavelength_m: number;
  readonly experiment: string;
  readonly method: string;
  /** From the analysis: `weak-transmission`, `partial-echo`, `mirrored`, `cut-short`, `clipped`, `fluctuating`, `ambiguous-range`. */
  readonly flags: readonly string[];
}

/** An event as it is stored, printed and published. */
export interface RadarEvent extends Measurement {
  /** The id of the unit that saw it; null for a scan. */
  readonly unit: string | null;
  readonly rcs_min_cm2: number | null;
  readonly diameter_cm: number | null;
  /** By NASA's size estimation model. */
  readonly diameter_sem_cm: number | null;
  readonly altitude_km: number | null;
  /** Doppler inclinations of a circular orbit: none, one or two. */
  readonly inclinations_deg: readonly number[] | null;
  /** One of them, where the data can choose; and its standard error, or the greater of the two's. */
  readonly inclination_deg: number | null;
  readonly inclination_error_deg: number | null;
  readonly site: string | null;
  readonly azimuth_deg: number | null;
  readonly elevation_deg: number | null;
  readonly power_mw: number | null;
  readonly tsys_k: number | null;
  readonly gain_db: number | null;
  readonly tec_tecu: number | null;
  /** What has been taken off `range_km` for that content. */
  readonly ionospheric_delay_m: number | null;
  readonly norad_id: number | null;
  readonly object_name: string | null;
  readonly range_residual_km: number | null;
  readonly doppler_residual_km_s: number | null;
  readonly beam_offset_deg: number | null;
  /** A named object's cross section, corrected for its place in the beam. */
  readonly rcs_cm2: number | null;
  readonly rcs_error_db: number | null;
  /** Its path: how near to the axis, how long after `time`, and how fast. */
  readonly beam_miss_deg: number | null;
  readonly beam_nearest_s: number | null;
  readonly beam_rate_deg_s: number | null;
  readonly pointing_source: Source | null;
  /** Of a solved pointing. */
  readonly pointing_error_deg: number | null;
  /** Of a power that was read from the transmission sample. `strength_error_db` includes it. */
  readonly power_error_db: number | null;
  /** What has been added to the receiver's clock to give `time`. */
  readonly clock_offset_s: number;
}

/** The curves behind an event's plots (the report's Figs. 4 and 21). */
export interface EventCurves {
  /** The fine rescan; `offset_s` counts from the event's time. */
  readonly series: { offset_s: number[]; ratio: number[]; range_km: number[]; doppler_km_s: number[] };
  /** A strong echo's power over several beam widths. */
  readonly passage?: PowerCurve;
  readonly range_profile: { range_km: number[]; ratio: number[] };
  readonly velocity_slice: { doppler_km_s: number[]; ratio: number[] };
}
