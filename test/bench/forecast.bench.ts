// The events that `plan --population` forecasts, against those that a scan finds in simulated voltages.
// The passes are SGP4's. Those of some days are packed into a few minutes, as a population that much larger would give them.
import { json2satrec } from 'satellite.js';
import { Random } from '../../host/base/random.js';
import { forecast } from '../../host/campaign/forecast.js';
import { Orbit } from '../../host/catalogue/orbit.js';
import { predictPasses } from '../../host/catalogue/predict.js';
import { searchSettings } from '../../host/detect/settings.js';
import { beamOf } from '../../host/radar/geodesy.js';
import { shapeOf } from '../../host/simulate/population.js';
import { satelliteCrossing } from '../../host/simulate/satellites.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { DISH_SITE } from '../campaign/drawn-survey.js';
import { radarScene, scanSource } from '../support/scenes.js';
import { RADARS } from './radars.js';
import { check, sizeFrom } from './report.js';

const [SECONDS, SEED, ELEVATION_DEG] = [sizeFrom('SECONDS_EACH', 600), sizeFrom('SEED', 1), sizeFrom('ELEVATION', 75)];
const [EACH, WITHIN_DEG, EPOCH_MS] = [600, 1.5, Date.UTC(2026, 0)];
const SHAPES = [
  { revsPerDay: 14.2, eccentricity: 0.01, inclinationDeg: 98.7 },
  { revsPerDay: 14.6, eccentricity: 0.005, inclinationDeg: 74 },
  { revsPerDay: 13.6, eccentricity: 0.03, inclinationDeg: 82.9 },
];
/** Diameters in cm, and their shares. Most of the smallest are missed. */
const SIZES = [
  [1.6, 0.3],
  [2, 0.3],
  [3, 0.2],
  [6, 0.1],
  [15, 0.1],
];
/** That gives about two passes a second. */
const SPAN_S = 600 * SECONDS;

const random = new Random(SEED, 26);
const empty = radarScene({ ...RADARS.bella, site: DISH_SITE, azimuthDeg: 90, elevationDeg: ELEVATION_DEG });
const objects = SHAPES.flatMap((shape, kind) =>
  Array.from({ length: EACH }, (_, n) => {
    const [nodeDeg, perigeeDeg, anomalyDeg] = [0, 1, 2].map(() => random.uniform(0, 360));
    const angles = { nodeDeg, perigeeDeg, anomalyDeg, bstar: 0, halfRevsPerDay2: 0 };
    return [new Orbit({ ...shape, ...angles, noradId: kind * EACH + n, name: null, epochMs: EPOCH_MS })];
  }),
);
const recordOf = ({ elements: e }) =>
  json2satrec({
    ...{ NORAD_CAT_ID: e.noradId, EPOCH: new Date(e.epochMs).toISOString(), MEAN_MOTION: e.revsPerDay },
    ...{ ECCENTRICITY: e.eccentricity, INCLINATION: e.inclinationDeg, RA_OF_ASC_NODE: e.nodeDeg },
    ...{
      ARG_OF_PERICENTER: e.perigeeDeg,
      MEAN_ANOMALY: e.anomalyDeg,
      BSTAR: 0,
      MEAN_MOTION_DOT: 0,
      MEAN_MOTION_DDOT: 0,
    },
  } as never);
const passes = predictPasses(objects, beamOf(empty.site), WITHIN_DEG, EPOCH_MS, EPOCH_MS + 1000 * SPAN_S);
const targets = passes.map(({ orbit, timeMs }) => {
  let left = random.uniform();
  const [diameterCm] = SIZES.find(([, share]) => (left -= share) < 0) ?? SIZES[0];
  const target = satelliteCrossing(
    { ...empty, startUtcNs: BigInt(Math.round(timeMs)) * 1_000_000n },
    recordOf(orbit),
    0,
  );
  return { ...target, noradId: undefined, diameterCm, timeS: (SECONDS * (timeMs - EPOCH_MS)) / 1000 / SPAN_S };
});

const chosen = { min_range_km: 550, max_range_km: 1700 };
const population = SHAPES.flatMap((shape) =>
  SIZES.map(([diameterCm, share]) => ({ ...shapeOf(shape), diameterCm, count: (share * EACH * SPAN_S) / SECONDS })),
);
const predicted = forecast(
  { timing: empty.experiment, site: empty.site, settings: searchSettings(chosen) },
  { hours: SECONDS / 3600, population, sizeModel: 'sphere' },
);
const inBeam = passes.filter(({ offsetDeg }) => offsetDeg <= 0.3).length;
console.log(
  `${passes.length} passes, ${inBeam} through the half-power beam; forecast ${predicted.crossings.toFixed(0)}`,
);
const scene = { ...empty, durationS: SECONDS, seed: SEED, targets };
const { events } = await scanSource(simulatedSource(scene), chosen, { siteAt: () => scene.site });
console.log(`${events.length} events counted; forecast ${predicted.events.toFixed(0)}`);
const allowed = Math.round(100 * Math.max(0.1, 1 / Math.sqrt(events.length)));
check('The forecast is off by', 100 * Math.abs(predicted.events / events.length - 1), '≤', allowed, ' %');
