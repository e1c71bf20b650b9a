// What the report shows of an event that is not a column of the store.
import { dopplerInclination } from '../radar/doppler-inclination.js';
import type { Beam } from '../radar/geodesy.js';
import { effectiveDiameterM, semDiameterM } from '../radar/size.js';
import type { Quantity } from './group.js';

/** An inclination with a greater error says nothing, as at the zenith. */
export const MAX_INCLINATION_ERROR_DEG = 5;

/** SQL for the `Details` of a row of `events`, as JSON. */
export const DETAILS_OF_ROW = `(SELECT json_extract(json, '$.rcs_cm2', '$.wavelength_m', '$.doppler_error_km_s',
  '$.acceleration_m_s2', '$.acceleration_error_m_s2') FROM event_bodies WHERE event_bodies.seq = events.seq)`;

export type Details = [
  rcsCm2: number | null,
  wavelengthM: number,
  dopplerErrorKmS: number | null,
  accelerationMS2: number | null,
  accelerationErrorMS2: number | null,
];

/** A named object's sizes, corrected for its place in the beam. They take the place of the lower bounds. */
export function correctedSizes([rcsCm2, wavelengthM]: Details): [Quantity, number][] {
  if (!rcsCm2) return [];
  return [
    ['rcs_min_cm2', rcsCm2],
    ['diameter_cm', 100 * effectiveDiameterM(rcsCm2 / 1e4, wavelengthM)],
    ['diameter_sem_cm', 100 * semDiameterM(rcsCm2 / 1e4, wavelengthM)],
  ];
}

/** The chosen one, or both where the data cannot choose. */
export function plottedInclinationsDeg(
  beam: Beam,
  range_km: number,
  doppler_km_s: number,
  details: Details,
): readonly number[] {
  const [, , doppler_error_km_s, acceleration_m_s2, acceleration_error_m_s2] = details;
  const motion = { range_km, doppler_km_s, doppler_error_km_s, acceleration_m_s2, acceleration_error_m_s2 };
  const {
    inclination_deg: deg,
    inclinations_deg: both,
    inclination_error_deg: errorDeg,
  } = dopplerInclination(beam, motion);
  if (errorDeg === null || errorDeg > MAX_INCLINATION_ERROR_DEG) return [];
  return deg === null ? both! : [deg];
}
