import type { RadarEvent } from '../../measure/types.js';

type Cell = string | number | boolean | null | undefined | readonly (string | number)[];

/** A spreadsheet runs text that begins like a formula, even in quotes; after an apostrophe it stays text. */
function cell(value: Cell): string {
  if (typeof value === 'number') return Number.isFinite(value) ? String(value) : '';
  const text = (Array.isArray(value) ? value.join(' ') : String(value ?? '')).replace(/\p{Cc}/gu, ' ');
  // Where the list separator is a semicolon, a cell can also begin after one.
  const inert = text.replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");
  return /[",;]|^\s|\s$/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

export const csvCells = (values: readonly Cell[]): string => values.map(cell).join(',');
export const csvLine = (values: readonly Cell[]): string => `${csvCells(values)}\n`;

/** A record, so that the compiler sees to it that no field of an event is left out. */
const COLUMNS = Object.keys({
  id: true,
  kind: true,
  time: true,
  range_km: true,
  doppler_km_s: true,
  range_rate_km_s: true,
  acceleration_m_s2: true,
  ratio: true,
  integration_s: true,
  rcs_min_cm2: true,
  diameter_cm: true,
  duration_s: true,
  norad_id: true,
  object_name: true,
  range_residual_km: true,
  doppler_residual_km_s: true,
  beam_offset_deg: true,
  diameter_sem_cm: true,
  altitude_km: true,
  inclinations_deg: true,
  time_error_s: true,
  range_error_km: true,
  doppler_error_km_s: true,
  range_rate_error_km_s: true,
  acceleration_error_m_s2: true,
  strength_error_db: true,
  ratio_noncoherent: true,
  integration_loss_db: true,
  echo_s: true,
  filter_gain_db: true,
  tx_to_noise_db: true,
  tx_power_db: true,
  wavelength_m: true,
  site: true,
  azimuth_deg: true,
  elevation_deg: true,
  power_mw: true,
  tsys_k: true,
  gain_db: true,
  experiment: true,
  method: true,
  flags: true,
  doppler_spread_km_s: true,
  spin_period_s: true,
  tec_tecu: true,
  ionospheric_delay_m: true,
  unit: true,
  rcs_cm2: true,
  rcs_error_db: true,
  beam_miss_deg: true,
  beam_nearest_s: true,
  beam_rate_deg_s: true,
  pointing_source: true,
  pointing_error_deg: true,
  power_error_db: true,
  clock_offset_s: true,
  inclination_deg: true,
  inclination_error_deg: true,
} satisfies Record<keyof RadarEvent, true>) as (keyof RadarEvent)[];

export function* eventsAsCsv(events: Iterable<RadarEvent>): Generator<string> {
  yield csvLine(COLUMNS);
  for (const event of events) yield csvLine(COLUMNS.map((column) => event[column]));
}
