import type { Catalogue } from '../catalogue/types.js';
import { noiseEquivalentRcsM2 } from '../radar/equation.js';
import { ionosphericDelay } from '../radar/ionosphere.js';
import { altitudeM, dopplerInclinationsDeg } from '../radar/orbit.js';
import type { Site } from '../radar/site.js';
import { effectiveDiameterM, semDiameterM } from '../radar/size.js';
import { enrFromRatio } from '../radar/statistics.js';
import type { EventCurves, Measurement, RadarEvent } from '../measure/types.js';
import { beamFields, isInSideLobe } from './through-beam.js';

/** What the samples cannot tell. */
export interface Conditions {
  /** The radar as it was at the event's time; see `overrideSite`. */
  readonly site: Site;
  readonly catalogue?: Catalogue | null;
}

const rounded = (value: number, decimals: number): number => Number(value.toFixed(decimals));
const significant = (value: number): number => Number(value.toPrecision(5));

/** Eqs. 2.11 and 2.15, for a target on the beam's axis. */
function minimumRcsM2(measurement: Measurement, site: Site): number | null {
  const perEnrM2 = noiseEquivalentRcsM2(site, {
    rangeM: measurement.range_km * 1000,
    wavelengthM: measurement.wavelength_m,
    echoS: measurement.echo_s,
  });
  const enr = enrFromRatio(measurement.ratio) / 10 ** (measurement.filter_gain_db / 10);
  return perEnrM2 !== null && enr > 0 ? perEnrM2 * enr : null;
}

/** The true range, as far as the ionosphere is known, and its error with what is not. */
function withoutIonosphere(apparent: Measurement, site: Site): Measurement & Pick<RadarEvent, 'ionospheric_delay_m'> {
  const { range_km: rangeKm, range_error_km: errorKm } = apparent;
  const { delayM, doubtM } = ionosphericDelay(site, rangeKm * 1000, apparent.wavelength_m);
  return {
    ...apparent,
    range_km: delayM === null ? rangeKm : rounded(rangeKm - delayM / 1000, 4),
    range_error_km: errorKm && Number(Math.hypot(errorKm, doubtM / 1000).toPrecision(2)),
    ionospheric_delay_m: delayM && rounded(delayM, 1),
  };
}

/** Corrects the range, and adds sizes, altitude, inclinations and the object's name. Whatever rests on an unknown value is null. */
export function describeEvent(
  apparent: Measurement,
  { site, catalogue }: Conditions,
  curves?: EventCurves,
): RadarEvent {
  const measurement = withoutIonosphere(apparent, site);
  const { wavelength_m: wavelengthM } = measurement;
  const rangeM = measurement.range_km * 1000;
  const rcsM2 = minimumRcsM2(measurement, site);
  const heightM = altitudeM(site, rangeM);
  const orbits = measurement.kind === 'debris';
  const inclinationsDeg = orbits ? dopplerInclinationsDeg(site, rangeM, measurement.doppler_km_s * 1000) : null;
  const object = orbits ? catalogue?.identify(measurement, site) : null;
  const flags = measurement.flags.filter((flag) => flag !== 'side-lobe');
  if (isInSideLobe(measurement, site, object, curves?.passage)) flags.push('side-lobe');
  return {
    ...measurement,
    flags,
    rcs_min_cm2: rcsM2 && significant(rcsM2 * 1e4),
    diameter_cm: rcsM2 && significant(effectiveDiameterM(rcsM2, wavelengthM) * 100),
    diameter_sem_cm: rcsM2 && significant(semDiameterM(rcsM2, wavelengthM) * 100),
    altitude_km: heightM && rounded(heightM / 1000, 3),
    inclinations_deg: inclinationsDeg && inclinationsDeg.map((degrees) => rounded(degrees, 2)),
    site: site.name,
    azimuth_deg: site.azimuth_deg,
    elevation_deg: site.elevation_deg,
    power_mw: site.power_mw,
    tsys_k: site.tsys_k,
    gain_db: site.gain_db,
    tec_tecu: site.tec_tecu,
    norad_id: object?.noradId ?? null,
    object_name: object?.name ?? null,
    range_residual_km: object ? rounded(object.rangeResidualKm, 3) : null,
    doppler_residual_km_s: object ? rounded(object.dopplerResidualKmS, 5) : null,
    beam_offset_deg: object?.path ? rounded(object.beamOffsetDeg!, 3) : null,
    ...beamFields(measurement, rcsM2, site, object),
    unit: null,
  };
}
