/** Surveys of known populations, drawn event by event through the simulator's own dish. */
import { Random } from '../../host/base/random.js';
import { Sizes } from '../../host/campaign/flux/estimate.js';
import { Survey } from '../../host/campaign/flux/survey.js';
import { loadSite } from '../../host/config/presets.js';
import { patternOf } from '../../host/radar/pattern.js';
import { sphereRcsM2 } from '../../host/radar/size.js';
import { Antenna } from '../../host/simulate/antenna.js';
import { directionOf } from '../../host/simulate/path.js';

export const DISH_SITE = { ...loadSite('tromso-uhf'), pattern: 'dish', azimuth_deg: 0, elevation_deg: 90 };
const [WAVELENGTH_M, HALF_WIDTH_DEG, REACH_DEG, STEP_DEG] = [0.3225, 0.3, 6, 0.002];
export const RANGES_KM = [600, 1200];

const antenna = new Antenna({ site: DISH_SITE });
const gains = Array.from({ length: REACH_DEG / STEP_DEG }, (_, n) =>
  antenna.gain(directionOf(0, 90 - (n + 0.5) * STEP_DEG), 0),
);
/** Both ways, at the best point of a path. */
const peaks = gains.map((_, n) => Math.max(...gains.slice(n, n + 500)) ** 2);

/**
 * `perHour` objects over `leastCm` go through the half-power beam, evenly in range. `diameterCm` draws one. `spells`
 * are hours, each with the dB by which the radar is then duller; `unreported` says that its events' sizes do not know.
 */
export function drawnSurvey({
  seed = 1,
  perHour,
  diameterCm,
  spells = [{ hours: 1, lossDb: 0 }],
  blindKm = [0, 0],
  elevationDeg = 90,
  namedFromCm = Infinity,
}) {
  const random = new Random(seed, 21);
  const site = { ...DISH_SITE, elevation_deg: elevationDeg };
  const survey = new Survey(site.name, WAVELENGTH_M, patternOf(site), false);
  for (const { hours, lossDb, unreported = false } of spells) {
    const levelCm2 = (km) =>
      km > blindKm[0] && km < blindKm[1] ? null : 0.03 * (km / 1000) ** 4 * 10 ** (lossDb / 10);
    const bins = Array.from({ length: (RANGES_KM[1] - RANGES_KM[0]) / 5 }, (_, n) => {
      const from_km = RANGES_KM[0] + 5 * n;
      return { from_km, to_km: from_km + 5, half_seen_rcs_cm2: levelCm2(from_km + 2.5), error_db: 0.3 };
    });
    const events = [];
    const meanH = HALF_WIDTH_DEG / REACH_DEG / perHour;
    for (let h = meanH * random.exponential(); h < hours; h += meanH * random.exponential()) {
      const [rangeKm, step, cm] = [
        random.uniform(...RANGES_KM),
        Math.floor(random.uniform(0, peaks.length)),
        diameterCm(random),
      ];
      const rcsCm2 = 1e4 * sphereRcsM2(cm / 100, WAVELENGTH_M) * peaks[step];
      const overDb = 10 * Math.log10(rcsCm2 / (levelCm2(rangeKm) ?? Infinity));
      if (overDb < -6) continue;
      // The noise that lifts an echo over the threshold also lifts its size.
      const noiseDb = 1.2 * random.gaussian();
      if (overDb + noiseDb < 0) continue;
      const measuredDb = noiseDb * Math.min(1, 10 ** (-overDb / 20)) - (unreported ? lossDb : 0);
      const named = cm >= namedFromCm;
      const flagged = step * STEP_DEG > 0.59 && (named || (overDb > 10 && random.uniform() < 0.7));
      events.push([rangeKm, rcsCm2 * 10 ** (measuredDb / 10), named ? 1 : null, flagged ? '["side-lobe"]' : '[]']);
    }
    survey.add(
      {
        site,
        bins,
        watched_s: 3600 * hours,
        ceiling: 1,
        basis: 'calibrated',
        unreported_loss_db: unreported ? lossDb : 0,
      },
      events,
    );
  }
  survey.flush();
  return new Sizes(survey, 'sphere');
}

export const powerLaw = (leastCm, slope) => (random) => Math.min(1000, leastCm * random.uniform() ** (-1 / slope));
