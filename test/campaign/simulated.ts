/** A campaign with known rates, drawn from a population and written straight into a store. */
import { Random } from '../../host/base/random.js';
import { loadSite } from '../../host/config/presets.js';
import { searchSettings } from '../../host/detect/settings.js';
import { Edit } from '../../host/store/edit.js';
import { putMeasured } from '../../host/store/facts/events.js';
import { enter } from '../../host/store/facts/log.js';
import { openSearch } from '../../host/store/facts/searches.js';
import { putStretch, toStretch } from '../../host/store/facts/stretches.js';
import { CURVES, measurementAt, RATE_HZ, SCHEME, STREAM } from '../store/findings.js';

const SITE = loadSite('tromso-uhf');
export const SEARCHED_KM = [150, 2000];
export const BLIND_ZONES_KM = [
  [780, 915],
  [1620, 1750],
];

/** The six-minute loop of the report's Fig. 26, each position with its own share of the rate. */
export const POSITIONS = [
  { azimuth_deg: 180, elevation_deg: 90, slewS: 14, dwellS: 76, share: 1 },
  { azimuth_deg: 166.5, elevation_deg: 64, slewS: 25, dwellS: 65, share: 0.6 },
  { azimuth_deg: 133.3, elevation_deg: 61.6, slewS: 30, dwellS: 55, share: 0.8 },
  { azimuth_deg: 184, elevation_deg: 77.1, slewS: 45, dwellS: 50, share: 1.3 },
];

/** A density that rises in proportion to range. */
const risingRangeKm = (random) => Math.sqrt(random.uniform(SEARCHED_KM[0] ** 2, SEARCHED_KM[1] ** 2));

/** Shells near 830, 980 and 1450 km of altitude, like those of low Earth orbit. */
export function shellRangeKm(random, { elevation_deg }) {
  const share = random.uniform();
  const [centreKm, spreadKm] = share < 0.4 ? [830, 70] : share < 0.62 ? [980, 40] : [1450, 70];
  const altitudeKm = share < 0.78 ? centreKm + spreadKm * random.gaussian() : random.uniform(400, 1750);
  const riseKm = 6371 * Math.sin((elevation_deg * Math.PI) / 180);
  return Math.sqrt(riseKm ** 2 + altitudeKm * (altitudeKm + 2 * 6371)) - riseKm;
}

/**
 * Objects cross at `perHour` all the time. They are lost when the transmitter is off, in pulses that were left out and
 * in blind zones. Meteors come at `meteorsPerHour`, and are not searched for while work is shed.
 */
export function simulateCampaign(store, options) {
  const { seed = 1, hours, perHour, meteorsPerHour = 0, unit = null, experiment = 'tau2', settings = {} } = options;
  const { positions = POSITIONS, site = SITE, rangeKmOf = risingRangeKm, fieldsOf = () => ({}) } = options;
  const random = new Random(seed);
  // Pulses that the stream's slow sampling passes whole, so that its sensitivity is a real radar's.
  const trains = SCHEME.trains.map((train) => ({ ...train, carrierHz: 0, baudS: 1 }));
  const scheme = { ...SCHEME, trains, name: experiment, blindZonesKm: options.blindZonesKm ?? BLIND_ZONES_KM };
  const search = Edit.of(store, (edit) =>
    openSearch(edit, {
      stream: { ...STREAM, key: `campaign-${unit}`, unit, simulated: true },
      settings: searchSettings({ meteors: meteorsPerHour > 0, ...settings }),
      software: 'test',
      site,
    }),
  );
  const truth = { liveS: 0, debris: 0, meteor: 0 };

  function arrivals(edit, kind, ratePerHour, fromS, toS, liveShare, radar) {
    const waitS = () => (3600 * random.exponential()) / ratePerHour;
    for (let timeS = fromS + waitS(); timeS < toS; timeS += waitS()) {
      const range_km = kind === 'debris' ? rangeKmOf(random, radar) : 108 + 7 * random.gaussian();
      if (random.uniform() > liveShare || scheme.blindZonesKm.some(([a, b]) => range_km > a && range_km < b)) continue;
      const doppler_km_s = kind === 'debris' ? 0.6 * random.gaussian() : -random.uniform(8, 60);
      const measurement = measurementAt(timeS, {
        id: [random.bits(), random.bits()].map((bits) => (bits >>> 0).toString(16).padStart(8, '0')).join(''),
        kind,
        experiment,
        range_km,
        doppler_km_s,
        range_rate_km_s: doppler_km_s + 0.1 * random.gaussian(),
        ratio: 5.5 * Math.exp(1.2 * (random.exponential() % 5)),
        ...fieldsOf(random, kind, range_km, radar),
      });
      putMeasured(edit, search, { measurement, sample: timeS * RATE_HZ, found_ms: 1, hits: [], curves: CURVES });
      truth[kind]++;
    }
  }

  let nowS = 0;
  function observe(edit, lengthS, position, slewing, { liveShare, shedStep, power_mw }) {
    const [fromS, toS] = [nowS, (nowS += lengthS)];
    const jitter = (degrees) => degrees && degrees + random.uniform(-0.04, 0.04);
    const pointing = { azimuth_deg: jitter(position.azimuth_deg), elevation_deg: position.elevation_deg };
    const radar = { ...pointing, power_mw, tsys_k: site.tsys_k, slewing, stale: false };
    const coverage = {
      fromSample: fromS * RATE_HZ,
      toSample: toS * RATE_HZ,
      state: liveShare > 0 ? 'searched' : 'no-transmission',
      liveS: lengthS * liveShare,
      threshold: 5.5,
      shedStep,
      scheme,
      noiseDb: 30,
      txToNoiseDb: (position.txToNoiseDb ?? 38) + 10 * Math.log10(power_mw) + 0.3 * random.gaussian(),
    };
    const stretch = toStretch(coverage);
    putStretch(edit, search, { ...stretch, searched_ms: 1 });
    enter(edit, search, { ...stretch, source: 'reported', said: radar, entered_ms: 1 });
    truth.liveS += coverage.liveS;
    arrivals(edit, 'debris', perHour * position.share, fromS, toS, liveShare, radar);
    if (shedStep === 0) arrivals(edit, 'meteor', meteorsPerHour, fromS, toS, liveShare, radar);
  }

  while (nowS < 3600 * hours) {
    Edit.of(store, (edit) => {
      for (const untilS = Math.min(3600 * hours, nowS + 50 * 3600); nowS < untilS;) {
        const luck = random.uniform();
        const liveShare = luck < 0.2 ? 0 : luck < 0.35 ? 0.25 : luck < 0.5 ? 0.5 : random.uniform(0.85, 1);
        const spell = { liveShare, shedStep: liveShare > 0.5 ? 0 : 2, power_mw: random.uniform(1, 1.6) };
        for (const endS = Math.min(untilS, nowS + random.uniform(1800, 14_400)); nowS < endS;) {
          for (const position of positions) {
            if (position.slewS) observe(edit, position.slewS, position, true, spell);
            observe(edit, position.dwellS, position, false, spell);
          }
        }
      }
    });
  }
  return { ...truth, search };
}
