// Known populations against the flux that comes back: through voltages, and over many campaigns drawn event by event.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { mean } from '../../host/base/numbers.js';
import { Random } from '../../host/base/random.js';
import { Sizes, Window } from '../../host/campaign/flux/estimate.js';
import { surveysOf } from '../../host/campaign/flux/surveyor.js';
import { Antenna } from '../../host/simulate/antenna.js';
import { populationTargets } from '../../host/simulate/orbits.js';
import { Store } from '../../host/store/store.js';
import { DISH_SITE, drawnSurvey, powerLaw } from '../campaign/drawn-survey.js';
import { radarScene } from '../support/scenes.js';
import { scanInto } from '../support/sensitivity.js';
import { RADARS } from './radars.js';
import { check, sizeFrom } from './report.js';

const [SECONDS, TRIALS, SEED] = [sizeFrom('SECONDS_EACH', 400), sizeFrom('TRIALS', 100), sizeFrom('SEED', 1)];
const [PER_HOUR, LEAST_CM] = [sizeFrom('PER_HOUR', 3600), 1.7];
const SIZES_CM = [2.6, 3.2, 4, 5, 8, 12];

async function voltages({ slope, elevationDeg, rangeKm, powerShare = 1 }) {
  const site = { ...DISH_SITE, power_mw: powerShare * DISH_SITE.power_mw };
  const empty = {
    ...radarScene({ ...RADARS.bella, site, azimuthDeg: 90, elevationDeg }),
    durationS: SECONDS,
    seed: SEED,
  };
  const draw = { crossingsPerHour: PER_HOUR, minDiameterCm: LEAST_CM, slope, rangeKm, maxMissDeg: 2.4 };
  const targets = populationTargets(new Random(SEED, 10 * slope, elevationDeg), empty, draw);
  const dir = mkdtempSync(join(tmpdir(), 'shardwatch-'));
  const store = new Store(dir);
  await scanInto(store, { ...empty, targets }, { min_range_km: rangeKm[0] - 20, max_range_km: rangeKm[1] + 20 });
  const window = new Window(new Sizes(surveysOf(store, {}).surveys[0], 'sphere'), 'range', 0, Infinity);
  store.close();
  rmSync(dir, { recursive: true });

  const antenna = new Antenna(empty);
  const inBeam = targets.filter(({ path, timeS }) => antenna.offsetDeg(path.terms[0], timeS) <= 0.3);
  const rows = [window.limitCm, ...SIZES_CM.filter((cm) => cm > window.limitCm)].map((cm) => {
    const { value, low, high } = window.over(cm);
    const truth = inBeam.filter((target) => target.diameterCm >= cm).length;
    return { cm, truth, found: value * SECONDS, low: low * SECONDS, high: high * SECONDS };
  });
  console.log(`\nSlope ${slope}, elevation ${elevationDeg}°, ${site.power_mw} MW. Objects in the half-power beam:`);
  for (const { cm, truth, found, low, high } of rows)
    console.log(
      `  over ${cm} cm: ${truth} put in, ${found.toFixed(1)} found (${low.toFixed(1)} to ${high.toFixed(1)})`,
    );
  const astray = rows.filter(
    ({ truth, found, low, high }) => Math.abs(found - truth) > 0.15 * truth && (truth < low || truth > high),
  );
  check('Sizes outside both 15 % and the interval', astray.length, '≤', 0);
  return window;
}

if (SECONDS > 0) {
  const [high, low] = [
    { elevationDeg: 77, rangeKm: [600, 1100] },
    { elevationDeg: 45, rangeKm: [800, 1300] },
  ];
  const full = await voltages({ slope: 1.6, ...high });
  const half = await voltages({ slope: 1.6, ...high, powerShare: 0.5 });
  const changes = [half.limitCm, 3.2, 5].map((cm) => 100 * Math.abs(half.over(cm).value / full.over(cm).value - 1));
  check('Change of the flux at half the power', Math.max(...changes), '≤', 5, ' %');
  await voltages({ slope: 2.6, ...high });
  for (const slope of [1.6, 2.6]) await voltages({ slope, ...low });
}

if (TRIALS > 0) {
  console.log('\nCampaigns drawn event by event, with a blind zone and a spell of 3 dB less sensitivity:');
  const spells = [
    { hours: 0.6, lossDb: 0 },
    { hours: 0.4, lossDb: 3 },
  ];
  for (const slope of [1.6, 2.6]) {
    const windows = Array.from({ length: TRIALS }, (_, trial) => {
      const sizes = drawnSurvey({
        seed: 1000 * SEED + trial,
        perHour: 2000,
        diameterCm: powerLaw(1.5, slope),
        spells,
        blindKm: [800, 900],
      });
      return new Window(sizes, 'range', 0, Infinity);
    });
    const covered = [windows[0].limitCm, ...SIZES_CM].map((cm) => {
      const perS = (2000 * (cm / 1.5) ** -slope) / 3600;
      const estimates = windows.map((window) => window.over(cm));
      const share = mean(estimates.map(({ low, high }) => Number(low <= perS && perS <= high)));
      const [events, found] = [
        mean(estimates.map((one) => one.events)),
        mean(estimates.map((one) => one.value / perS)),
      ];
      console.log(
        `  slope ${slope}, over ${cm} cm, ${events.toFixed(0)} events: ${found.toFixed(3)} of the truth, covered ${(100 * share).toFixed(0)} %`,
      );
      return 100 * share;
    });
    // Two standard errors of a share that is truly 68 %.
    const leastCovered = Math.round(68 - 200 * Math.sqrt((0.68 * 0.32) / TRIALS));
    check('Intervals that cover the truth, at the worst size', Math.min(...covered), '≥', leastCovered, ' %');
    check('Intervals that cover the truth, over all sizes', mean(covered), '≤', 80, ' %');
  }
}
