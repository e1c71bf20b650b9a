/** When, where and how well the radar looked: what a comparison with a debris model needs besides the events. */
import { crossingWidthDeg } from '../../campaign/flux/crossing-rate.js';
import { LIGHT_SPEED_M_S } from '../../radar/constants.js';
import { searchedLimits } from '../../detect/search/geometry.js';
import { noiseEquivalentRcsM2 } from '../../radar/equation.js';
import { UNKNOWN_SITE, type Site } from '../../radar/site.js';
import { effectiveDiameterM, semDiameterM } from '../../radar/size.js';
import { enrFromRatio } from '../../radar/statistics.js';
import { boxcarGain } from '../../radar/timing.js';
import type { LiveTime } from '../../store/live-time.js';
import { csvLine } from './csv.js';

const REFERENCE_RANGE_M = 1e6;

/** The cross section on the axis at 1000 km whose echo just reaches the threshold. It grows as range to the fourth. */
function limitRcsM2({ scheme, threshold, search }: LiveTime, site: Site, wavelengthM: number): number | null {
  if (!scheme || threshold === null || scheme.trains.length === 0) return null;
  const { integration_s: integrationS, method } = search.settings;
  const { sampleRateHz } = search.stream.info;
  let echoS = 0;
  let pulses = 0;
  for (const { carrierHz, pulseS, baudS, periodS } of scheme.trains) {
    const passed = boxcarGain({ baud_us: baudS * 1e6, carrier_hz: carrierHz }, sampleRateHz);
    echoS += (passed * pulseS * integrationS) / periodS;
    pulses += integrationS / periodS;
  }
  const perEnrM2 = noiseEquivalentRcsM2(site, { rangeM: REFERENCE_RANGE_M, wavelengthM, echoS });
  return perEnrM2 && perEnrM2 * enrFromRatio(threshold, method === 'noncoherent' ? pulses : 1);
}

const short = (value: number | null | undefined): number | null =>
  value ? Number(value.toPrecision(5)) : (value ?? null);

function columnsOf(row: LiveTime): Record<(typeof COLUMNS)[number], string | number | boolean | null> {
  const { search, scheme, azimuth_deg, elevation_deg, power_mw, tsys_k } = row;
  const site = { ...(search.site ?? UNKNOWN_SITE), azimuth_deg, elevation_deg, power_mw, tsys_k };
  const wavelengthM = LIGHT_SPEED_M_S / search.stream.info.centreFrequencyHz;
  const limits = searchedLimits(search.settings, scheme);
  const rcsM2 = limitRcsM2(row, site, wavelengthM);
  return {
    from: new Date(Math.round(row.from_ms)).toISOString(),
    to: new Date(Math.round(row.to_ms)).toISOString(),
    state: row.state,
    live_s: Number(row.live_s.toFixed(4)),
    unit: search.stream.unit,
    site: site.name,
    latitude_deg: site.latitude_deg,
    longitude_deg: site.longitude_deg,
    altitude_m: site.altitude_m,
    azimuth_deg,
    elevation_deg,
    slewing: row.slewing,
    stale_radar: row.stale,
    beamwidth_deg: short(crossingWidthDeg(site)),
    gain_db: site.gain_db,
    power_mw,
    tsys_k,
    wavelength_m: short(wavelengthM),
    experiment: scheme?.name ?? null,
    duty_cycle: short(scheme?.dutyCycle),
    method: search.settings.method,
    integration_s: search.settings.integration_s,
    min_range_km: limits.minRangeKm,
    max_range_km: limits.maxRangeKm,
    max_velocity_km_s: limits.maxVelocityKmS,
    blind_zones_km: scheme?.blindZonesKm.map((zone) => zone.map((km) => km.toFixed(1)).join('..')).join(' ') ?? null,
    shed_step: row.shed_step,
    threshold: short(row.threshold),
    rcs_at_1000_km_cm2: short(rcsM2 && rcsM2 * 1e4),
    diameter_at_1000_km_cm: short(rcsM2 && effectiveDiameterM(rcsM2, wavelengthM) * 100),
    diameter_sem_at_1000_km_cm: short(rcsM2 && semDiameterM(rcsM2, wavelengthM) * 100),
  };
}

// prettier-ignore
const COLUMNS = [
  'from', 'to', 'state', 'live_s', 'unit', 'site', 'latitude_deg', 'longitude_deg', 'altitude_m',
  'azimuth_deg', 'elevation_deg', 'slewing', 'stale_radar', 'beamwidth_deg', 'gain_db', 'power_mw', 'tsys_k',
  'wavelength_m', 'experiment', 'duty_cycle', 'method', 'integration_s', 'min_range_km', 'max_range_km',
  'max_velocity_km_s', 'blind_zones_km', 'shed_step', 'threshold',
  'rcs_at_1000_km_cm2', 'diameter_at_1000_km_cm', 'diameter_sem_at_1000_km_cm',
] as const;

/** CSV, with a line for each stretch of `liveTime`. */
export function* exportLiveTime(rows: Iterable<LiveTime>): Generator<string> {
  yield csvLine(COLUMNS);
  for (const row of rows) {
    const values = columnsOf(row);
    yield csvLine(COLUMNS.map((column) => values[column]));
  }
}
