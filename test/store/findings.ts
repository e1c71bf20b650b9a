/** Made-up findings, for filling a store without a scan. */
import { formatUtc } from '../../host/base/utc.js';
import { searchSettings } from '../../host/detect/settings.js';
import { deriveEvent } from '../../host/pipeline/describe.js';
import { usualRadar } from '../../host/radar/log.js';
import { UNKNOWN_SITE } from '../../host/radar/site.js';
import { putDerived } from '../../host/store/derived/events.js';
import { seqIn } from '../../host/store/facts/events.js';
import { liveTime } from '../../host/store/live-time.js';
import { Recorder } from '../../host/store/recorder.js';
import { utcNsAt } from '../../host/stream/source.js';
import { endOf } from '../../host/stream/sample-index.js';

export const RATE_HZ = 1000;
export const START_MS = Date.UTC(2006, 2, 1);
export const INFO = {
  name: 'night',
  sampleRateHz: RATE_HZ,
  centreFrequencyHz: 929.5e6,
  startUtcNs: BigInt(START_MS) * 1_000_000n,
  lengthSamples: null,
};
export const STREAM = { key: 'night', info: INFO, origin: 'recording', unit: null };
export const RADAR = { azimuth_deg: 90, elevation_deg: 75, power_mw: 1.5, tsys_k: 100, slewing: false, stale: false };
export const SCHEME = {
  name: 'manda',
  trains: [{ carrierHz: 929.6e6, pulseS: 192e-6, baudS: 3e-6, periodS: 1875e-6 }],
  evenPeriods: true,
  dutyCycle: 0.1024,
  txBitInverted: false,
  blindZonesKm: [[260, 310]],
};

const ANTENNA = { name: 'tromso-uhf', gain_db: 48.1 };

export function measurementAt(seconds, fields = {}) {
  return {
    id: `event-${seconds}`,
    kind: 'debris',
    time: formatUtc(utcNsAt(INFO, seconds * RATE_HZ)),
    range_km: 850,
    doppler_km_s: -0.4,
    range_rate_km_s: -0.41,
    acceleration_m_s2: 55,
    ratio: 12,
    integration_s: 0.3,
    duration_s: 0.9,
    time_error_s: 0.01,
    range_error_km: 0.02,
    doppler_error_km_s: 0.001,
    range_rate_error_km_s: 0.05,
    acceleration_error_m_s2: 0.5,
    strength_error_db: 0.5,
    ratio_noncoherent: 12.5,
    integration_loss_db: 0.3,
    echo_s: 0.03,
    filter_gain_db: -1.6,
    tx_to_noise_db: 40,
    tx_power_db: 70,
    wavelength_m: 0.3225,
    experiment: 'manda',
    method: 'refined',
    flags: [],
    ...fields,
  };
}

/** What a store makes of that, with `RADAR`. */
export function derivedAt(seconds, fields = {}, unit = null) {
  const radar = { ...usualRadar({ ...UNKNOWN_SITE, ...ANTENNA }), ...RADAR, pointing_source: 'reported' };
  return {
    ...deriveEvent(measurementAt(seconds, fields), radar, null),
    doppler_spread_km_s: null,
    spin_period_s: null,
    unit,
  };
}

/** With made-up sizes, place and name, for tests of what shows events. See `fillAsGiven`. */
export function eventAt(seconds, fields = {}) {
  return {
    ...measurementAt(seconds),
    rcs_min_cm2: 0.02,
    diameter_cm: 2.5,
    diameter_sem_cm: 2.4,
    altitude_km: 824,
    inclinations_deg: [82, 104],
    inclination_deg: null,
    inclination_error_deg: 1.2,
    site: 'tromso-uhf',
    azimuth_deg: 90,
    elevation_deg: 75,
    power_mw: 1.5,
    tsys_k: 100,
    gain_db: 48.1,
    norad_id: null,
    object_name: null,
    range_residual_km: null,
    doppler_residual_km_s: null,
    beam_offset_deg: null,
    rcs_cm2: null,
    rcs_error_db: null,
    beam_miss_deg: null,
    beam_nearest_s: null,
    beam_rate_deg_s: null,
    doppler_spread_km_s: null,
    spin_period_s: null,
    tec_tecu: null,
    ionospheric_delay_m: null,
    pointing_source: 'reported',
    pointing_error_deg: null,
    power_error_db: null,
    clock_offset_s: 0,
    unit: null,
    ...fields,
  };
}

export const hitAt = (seconds, rejection = null) => ({
  kind: 'debris',
  sample: seconds * RATE_HZ,
  rangeKm: 850,
  dopplerKmS: -0.4,
  accelerationMS2: 55,
  ratio: 12,
  rejection,
});

export const CURVES = {
  series: {
    offset_s: [-0.1, 0, 0.1],
    ratio: [9, 12, 9],
    range_km: [850.04, 850, 849.96],
    doppler_km_s: [-0.4, -0.4, -0.39],
  },
  range_profile: { range_km: [849, 850, 851], ratio: [2, 12, 2] },
  velocity_slice: { doppler_km_s: [-0.5, -0.4, -0.3], ratio: [1, 12, 1] },
};

const MEASURED_KEYS = Object.keys(measurementAt(0));

export function crossingOf(event, blocks = []) {
  const raw =
    blocks.length > 0
      ? { fromSample: blocks[0].firstSample, toSample: endOf(blocks.at(-1)), blocks: () => blocks }
      : null;
  const measurement = Object.fromEntries(MEASURED_KEYS.map((key) => [key, event[key]]));
  const seconds = (Date.parse(event.time) - START_MS) / 1000;
  const crossing = { measurement, event, sample: seconds * RATE_HZ, hits: [hitAt(seconds)], curves: CURVES, raw };
  return { type: 'crossing', crossing };
}

/** Nine tenths of it are live. */
export function coverageOf(fromS, toS) {
  const levels = { threshold: 5.5, shedStep: 0, scheme: SCHEME, noiseDb: 30, txToNoiseDb: 40 };
  return {
    fromSample: fromS * RATE_HZ,
    toSample: toS * RATE_HZ,
    ...levels,
    state: 'searched',
    liveS: 0.9 * (toS - fromS),
  };
}

/** One stretch and one checkpoint for each second. */
export function* findings(fromS, toS, events = []) {
  for (let s = fromS; s < toS; s++) {
    for (const event of events)
      if (Math.floor((Date.parse(event.time) - START_MS) / 1000) === s) yield crossingOf(event);
    yield { type: 'coverage', coverage: coverageOf(s, s + 1) };
    yield { type: 'checkpoint', sample: (s + 1) * RATE_HZ };
  }
}

/** `radarAt` is asked once for each second. */
export const reporting = (radarAt) => (sample) => {
  const fromSample = RATE_HZ * Math.floor(sample / RATE_HZ);
  const said = { ...ANTENNA, ...radarAt(fromSample + RATE_HZ / 2) };
  return { sayings: [{ source: 'reported', said }], untilSample: fromSample + RATE_HZ };
};

export function recorderOn(store, { settings = {}, radarAt = () => RADAR, ...options } = {}) {
  return new Recorder(store, {
    stream: STREAM,
    settings: searchSettings(settings),
    site: null,
    commitIntervalS: 3600,
    witness: reporting(radarAt),
    ...options,
  });
}

export async function fill(store, given, options = {}) {
  const recorder = recorderOn(store, options);
  for (const finding of given) await recorder.record(finding);
  recorder.commit();
  return recorder.search;
}

/** The same, but the events read as they were given, whatever follows from their measurements. */
export async function fillAsGiven(store, given, options = {}) {
  const all = [...given];
  const search = await fill(store, all, options);
  store.transaction(() => {
    for (const { event } of all.flatMap(({ crossing }) => crossing ?? []))
      putDerived(store, search, seqIn(store, search, event.id), event.id, { ...event, unit: search.stream.unit });
  });
  return search;
}

export const liveS = (store, filter = {}) => [...liveTime(store, filter)].reduce((sum, row) => sum + row.live_s, 0);
