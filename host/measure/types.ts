import type { Kind } from '../detect/types.js';
import type { PowerCurve } from '../radar/lobe-fit.js';
import type { Source } from '../radar/log.js';

/** What the samples alone say of a crossing. Its keys pass unchanged into the event. */
export interface Measurement {
  /** The same for the same samples and search settings, in a scan and in a unit. Corrections do not change it. */
  readonly id: string;
  /** `debris` or `meteor`. */
  readonly kind: Kind;
  /** UTC at which the pulse met the object, at the echo's peak. The motion and its errors are for this moment. */
  readonly time: string;
  /** The one-way range. */
  readonly range_km: number;
  /** Radial velocity from the Doppler shift, positive away. */
  readonly doppler_km_s: number;
  /** Radial velocity from the slope of range. */
  readonly range_rate_km_s: number | null;
  /** Radial acceleration. Null if its error exceeds half of a circular orbit's, or for a meteor 15 km/s². */
  readonly acceleration_m_s2: number | null;
  /**
   * MF/σ = √(ENR + 1) at the peak, in one integration. It may be under the threshold, which is for the whole
   * crossing.
   */
  readonly ratio: number;
  /** The length of that integration. For a meteor it is one to four pulses, about 8 ms. */
  readonly integration_s: number;
  /** How long `ratio` was over 5, and at least the half-power width. */
  readonly duration_s: number;
  /** Standard error. */
  readonly time_error_s: number | null;
  /** Standard error, with the doubt about the ionosphere's delay. */
  readonly range_error_km: number | null;
  /** Standard error. It is tens of m/s where a faint echo could be on another velocity alias. */
  readonly doppler_error_km_s: number | null;
  /** Standard error. */
  readonly range_rate_error_km_s: number | null;
  /** Standard error. */
  readonly acceleration_error_m_s2: number | null;
  /** Standard error of the echo's power, and so of the cross section. It includes `power_error_db`. */
  readonly strength_error_db: number | null;
  /** `ratio` from the pulses' powers alone. It is noisy below 10. */
  readonly ratio_noncoherent: number | null;
  /** How far a coherent sum over the crossing falls short of that. Null for an echo fitted by its powers. */
  readonly integration_loss_db: number | null;
  /**
   * RMS width of a fluctuating echo's spectrum; a lower bound if that fills the pulse rate. Absent in events of
   * 0.1.0.
   */
  readonly doppler_spread_km_s?: number | null;
  /** The period of a fluctuating echo. A symmetric body turns in a multiple of it. Absent in events of 0.1.0. */
  readonly spin_period_s?: number | null;
  /** Seconds of echo received in one integration: the D·Tc of Eq. 2.15. */
  readonly echo_s: number;
  /** The share of the echo that the receiver's filter passes: the G_f of Eq. 2.11. */
  readonly filter_gain_db: number;
  /** The transmission sample over the noise. */
  readonly tx_to_noise_db: number;
  /** The transmission sample over one count squared. */
  readonly tx_power_db: number;
  /** The wavelength of the mean carrier. */
  readonly wavelength_m: number;
  /** The name or a description of the pulses that were learnt. */
  readonly experiment: string;
  /** The detector. */
  readonly method: string;
  /** Warnings about the event. */
  readonly flags: readonly string[];
}

/** An event as it is stored, printed and published. */
export interface RadarEvent extends Measurement {
  /** The unit that saw it; null for a scan. Two units' events may have the same `id`. */
  readonly unit: string | null;
  /** The cross section if the object crossed the beam's axis, so a lower bound. */
  readonly rcs_min_cm2: number | null;
  /** The diameter of a conducting sphere with this cross section. */
  readonly diameter_cm: number | null;
  /** The diameter by NASA's size estimation model. Use it to compare with debris models. */
  readonly diameter_sem_cm: number | null;
  /** The height of that range on the beam's axis, over WGS 84. */
  readonly altitude_km: number | null;
  /** Inclinations of the circular orbits that give this Doppler velocity: none, one or two. */
  readonly inclinations_deg: readonly number[] | null;
  /** The one that the acceleration favours by 5 to 1, or the likelier of two that agree within their errors. */
  readonly inclination_deg: number | null;
  /** Its standard error, or the greater of the two's. Most of it comes from assuming a circle. */
  readonly inclination_error_deg: number | null;
  /** The site's name. */
  readonly site: string | null;
  /** The best known pointing at `time`; null where the sky contradicts a mere assumption. */
  readonly azimuth_deg: number | null;
  /** The best known elevation, in the same way. */
  readonly elevation_deg: number | null;
  /** Peak transmitted power. It follows the level of the transmission sample. */
  readonly power_mw: number | null;
  /** System temperature. */
  readonly tsys_k: number | null;
  /** The antenna's one-way gain. */
  readonly gain_db: number | null;
  /** The vertical electron content, if one was given. */
  readonly tec_tecu: number | null;
  /** What has been taken off `range_km` for that content. */
  readonly ionospheric_delay_m: number | null;
  /** The catalogued object that fits, if there is one. */
  readonly norad_id: number | null;
  /** Its name, if the catalogue has names. */
  readonly object_name: string | null;
  /** The measured range less the orbit's. */
  readonly range_residual_km: number | null;
  /** The measured Doppler velocity less the orbit's. */
  readonly doppler_residual_km_s: number | null;
  /** From the beam's axis to the named object. */
  readonly beam_offset_deg: number | null;
  /** A named object's cross section, corrected for its place in the beam. */
  readonly rcs_cm2: number | null;
  /** Its error, without those of the stated gain, power and temperature. */
  readonly rcs_error_db: number | null;
  /** How near its path came to the axis. */
  readonly beam_miss_deg: number | null;
  /** How long after `time` that was. */
  readonly beam_nearest_s: number | null;
  /** How fast it crossed. */
  readonly beam_rate_deg_s: number | null;
  /** `given`, `reported`, `timetable`, `solved` or `preset`. */
  readonly pointing_source: Source | null;
  /** Standard error of a solved pointing. */
  readonly pointing_error_deg: number | null;
  /** Standard error of a power that was read from the transmission sample. */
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
