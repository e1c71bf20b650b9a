// From a measurement, the radar's state and a name to an event. Nothing else goes in, so it can always be done again.
import { rounded } from '../base/numbers.js';
import { formatUtc, parseFormattedUtc } from '../base/utc.js';
import { FAR_WIDTHS, placeInBeam } from '../catalogue/match.js';
import type { Catalogue, Identification } from '../catalogue/types.js';
import type { EventCurves, Measurement, RadarEvent } from '../measure/types.js';
import { dopplerInclination } from '../radar/doppler-inclination.js';
import { noiseEquivalentRcsM2 } from '../radar/equation.js';
import { beamOf } from '../radar/geodesy.js';
import { ionosphericDelay } from '../radar/ionosphere.js';
import { type Radar, usualRadar } from '../radar/log.js';
import { altitudeM } from '../radar/orbit.js';
import { beamwidthDeg, type Site } from '../radar/site.js';
import { effectiveDiameterM, semDiameterM } from '../radar/size.js';
import { enrFromRatio } from '../radar/statistics.js';
import { shownPower } from '../radar/transmission.js';
import { beamFields, isInSideLobe } from './through-beam.js';

type Place = Pick<Identification, 'beamOffsetDeg' | 'path'>;
type Passing = Pick<Identification, 'sight' | 'heading' | 'rateDegS'>;

/** Releases up to 0.2.0 kept only the object's place in the beam, which holds for no other pointing. */
export type NamedObject = Omit<Identification, keyof Place | keyof Passing> &
  (Passing | { readonly placed: Place & Pick<Site, 'azimuth_deg' | 'elevation_deg'> });

const NO_PLACE: Place = { beamOffsetDeg: null, path: null };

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

/** The time on a clock that is so much ahead. */
export const datedAnew = (time: string, offsetS: number): string =>
  offsetS === 0 ? time : formatUtc(parseFormattedUtc(time) + 1000n * BigInt(Math.round(1e6 * offsetS)));

/** In UTC, and with the true range as far as the ionosphere is known. The range's error covers what is not. */
function corrected(apparent: Measurement, radar: Radar): { measurement: Measurement; delayM: number | null } {
  const { range_km: rangeKm, range_error_km: errorKm } = apparent;
  const { delayM, doubtM } = ionosphericDelay(radar, rangeKm * 1000, apparent.wavelength_m);
  const measurement = {
    ...apparent,
    time: datedAnew(apparent.time, radar.clock_offset_s),
    range_km: delayM === null ? rangeKm : rounded(rangeKm - delayM / 1000, 4),
    range_error_km: errorKm && Number(Math.hypot(errorKm, doubtM / 1000).toPrecision(2)),
  };
  return { measurement, delayM };
}

const isAimed = ({ slewing, contradicted }: Radar): boolean => !slewing && !contradicted;

/** The catalogued object that a measurement is of, if any. */
export function objectOf(apparent: Measurement, radar: Radar, catalogue: Catalogue): NamedObject | null {
  if (apparent.kind !== 'debris') return null;
  const site = isAimed(radar) ? radar : { ...radar, azimuth_deg: null, elevation_deg: null };
  const found = catalogue.identify(corrected(apparent, radar).measurement, site);
  if (!found) return null;
  const { noradId, name, rangeResidualKm, dopplerResidualKmS, orbitDoubtDeg, ageDays, sight, heading, rateDegS } =
    found;
  return { noradId, name, rangeResidualKm, dopplerResidualKmS, orbitDoubtDeg, ageDays, sight, heading, rateDegS };
}

function placeOf(object: NamedObject, radar: Radar): Place {
  const beam = isAimed(radar) && beamOf(radar);
  if (!beam) return NO_PLACE;
  if ('placed' in object) {
    const { azimuth_deg, elevation_deg, ...place } = object.placed;
    return azimuth_deg === radar.azimuth_deg && elevation_deg === radar.elevation_deg ? place : NO_PLACE;
  }
  const place = placeInBeam(object, beam);
  // No pattern is known so far out.
  return place.beamOffsetDeg > FAR_WIDTHS * (beamwidthDeg(radar) ?? 1) ? { ...place, path: null } : place;
}

/** The shape of the strength curve is judged once, while the curve is at hand. */
export function withLobeFlag(measurement: Measurement, site: Site, curves?: EventCurves): Measurement {
  const { flags } = measurement;
  if (flags.includes('side-lobe') || !isInSideLobe(measurement, site, null, curves?.passage)) return measurement;
  return { ...measurement, flags: [...flags, 'side-lobe'] };
}

function flagsOf(measurement: Measurement, radar: Radar, object: (NamedObject & Place) | null): string[] {
  const { flags } = measurement;
  const placed = object !== null && object.beamOffsetDeg !== null;
  const derived = {
    slewing: radar.slewing,
    'stale-radar': radar.stale,
    'pointing-contradicted': radar.contradicted,
    'untrusted-time': flags.includes('untrusted-time') && radar.clock_offset_s === 0,
    'side-lobe': placed ? isInSideLobe(measurement, radar, object) : flags.includes('side-lobe') && !radar.slewing,
  };
  const raised = Object.keys(derived).filter((flag) => derived[flag as keyof typeof derived]);
  return [...flags.filter((flag) => !Object.hasOwn(derived, flag)), ...raised];
}

/** Adds sizes, altitude, inclinations and the name. Whatever rests on an unknown value is null. */
export function deriveEvent(apparent: Measurement, stated: Radar, named: NamedObject | null): RadarEvent {
  const heard = { levelDb: apparent.tx_power_db, overNoiseDb: apparent.tx_to_noise_db };
  const power = shownPower(stated.power_mw, stated.usual_transmission, heard);
  const radar = { ...stated, power_mw: power.powerMw };
  const { measurement: located, delayM } = corrected(apparent, radar);
  const strengthErrorDb = power.errorDb && Math.hypot(power.errorDb, apparent.strength_error_db ?? 0);
  const measurement = strengthErrorDb ? { ...located, strength_error_db: +strengthErrorDb.toPrecision(2) } : located;
  const { wavelength_m: wavelengthM } = measurement;
  const rangeM = measurement.range_km * 1000;
  const rcsM2 = minimumRcsM2(measurement, radar);
  const heightM = altitudeM(radar, rangeM);
  const orbits = measurement.kind === 'debris';
  const orbitDoubtDeg = Math.hypot(named?.orbitDoubtDeg ?? 0, radar.pointing_error_deg ?? 0);
  const object = named && { ...named, ...placeOf(named, radar), orbitDoubtDeg };
  // A key comes first, since V8 takes ten times as long to add keys after a leading spread.
  return {
    id: measurement.id,
    ...(measurement as Omit<Measurement, 'id'>),
    flags: flagsOf(measurement, radar, object),
    ionospheric_delay_m: delayM && rounded(delayM, 1),
    rcs_min_cm2: rcsM2 && significant(rcsM2 * 1e4),
    diameter_cm: rcsM2 && significant(effectiveDiameterM(rcsM2, wavelengthM) * 100),
    diameter_sem_cm: rcsM2 && significant(semDiameterM(rcsM2, wavelengthM) * 100),
    altitude_km: heightM && rounded(heightM / 1000, 3),
    ...dopplerInclination(orbits ? beamOf(radar) : null, measurement),
    site: radar.name,
    azimuth_deg: radar.azimuth_deg,
    elevation_deg: radar.elevation_deg,
    power_mw: radar.power_mw,
    tsys_k: radar.tsys_k,
    gain_db: radar.gain_db,
    tec_tecu: radar.tec_tecu,
    norad_id: object?.noradId ?? null,
    object_name: object?.name ?? null,
    range_residual_km: object && rounded(object.rangeResidualKm, 3),
    doppler_residual_km_s: object && rounded(object.dopplerResidualKmS, 5),
    beam_offset_deg: object && object.beamOffsetDeg && rounded(object.beamOffsetDeg, 3),
    ...beamFields(measurement, rcsM2, radar, object),
    pointing_source: radar.pointing_source,
    pointing_error_deg: radar.pointing_error_deg,
    power_error_db: power.errorDb,
    clock_offset_s: radar.clock_offset_s,
    unit: null,
  };
}

/** The same steps at once, for an event that is in no store. */
export function describeEvent(
  apparent: Measurement,
  { site, catalogue }: { readonly site: Site | Radar; readonly catalogue?: Catalogue | null },
  curves?: EventCurves,
): RadarEvent {
  const radar = { ...usualRadar(site), ...site };
  return deriveEvent(
    withLobeFlag(apparent, radar, curves),
    radar,
    catalogue ? objectOf(apparent, radar, catalogue) : null,
  );
}
