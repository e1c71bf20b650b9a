import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { noiseEquivalentRcsM2 } from '../../host/radar/equation.js';
import { sphereRcsM2 } from '../../host/radar/size.js';
import { Store } from '../../host/store/store.js';
import { DISH_SITE, powerLaw } from '../campaign/drawn-survey.js';
import { simulateCampaign } from '../campaign/simulated.js';
import { jsonLines, scratchDir, shardwatch } from '../support/cli.js';

it('gives the flux of a stored campaign with pauses, slews and changing power, and plots it with a population', async () => {
  const dir = scratchDir();
  const store = new Store(dir);
  // Paths pass within twice the half-power radius of a Gaussian beam, so half of them are in the half-power beam.
  const fieldsOf = (random, _, rangeKm, radar) => {
    const perEnrM2 = noiseEquivalentRcsM2(
      { ...DISH_SITE, ...radar },
      { rangeM: 1000 * rangeKm, wavelengthM: 0.3225, echoS: 0.03 },
    );
    const rcsM2 = sphereRcsM2(powerLaw(5, 2)(random) / 100, 0.3225) * 4 ** -(random.uniform(0, 2) ** 2);
    return { ratio: Math.sqrt(rcsM2 / perEnrM2 + 1), filter_gain_db: 0 };
  };
  const positions = [{ azimuth_deg: 90, elevation_deg: 75, slewS: 30, dwellS: 270, share: 1 }];
  simulateCampaign(store, { seed: 2, hours: 12, perHour: 600, site: DISH_SITE, positions, fieldsOf });
  store.close();
  const population = ['--population', join(dir, 'model.csv')];
  writeFileSync(population[1], 'perigee_km,apogee_km,inclination_deg,diameter_cm,count\n600,1400,98,8,1e5\n');
  const flux = (...options) => shardwatch('flux', '--data', dir, '--json', ...options);
  const [all, near, small, beyond] = await Promise.all([
    flux('--min-diameter-cm', '6'),
    flux('--min-diameter-cm', '6', '--max-range-km', '1500', '--size-model', 'sem'),
    flux('--min-diameter-cm', '1', ...population),
    flux('--min-diameter-cm', '6', '--min-range-km', '3000'),
    shardwatch('report', '--data', dir, '--out', dir, '--window-km', '250', ...population),
  ]);
  const [[result], [nearer], [none]] = [all, near, small].map(({ stdout }) => jsonLines(stdout));
  const truePerHour = 300 * (6 / 5) ** -2;
  expect(Math.abs(result.crossings_per_h / truePerHour - 1)).toBeLessThan(0.15);
  expect(result.low).toBeLessThan(result.crossings_per_h);
  expect(result.high / result.crossings_per_h).toBeLessThan(1.1);
  expect(result).toMatchObject({ min_range_km: 150, max_range_km: 2000, size_model: 'sphere' });
  expect(result.left_out.moving_s / result.watched_s).toBeCloseTo(1 / 9, 2);
  expect(nearer).toMatchObject({ max_range_km: 1500, size_model: 'sem' });
  expect(nearer.limit_diameter_cm).toBeLessThan(result.limit_diameter_cm);
  expect(none).toMatchObject({ crossings_per_h: null, low: null, high: null });
  expect(small.stderr).toContain(`supports ${result.limit_diameter_cm} cm or more`);
  expect(beyond).toMatchObject({ status: 2, stderr: expect.stringContaining('Only 150 to 2000 km') });

  const read = (name) => readFileSync(join(dir, name), 'utf8');
  const [{ windows, population: compared }] = JSON.parse(read('report.json')).flux;
  expect(windows.find(({ from_km }) => from_km === 1000).sizes.length).toBeGreaterThan(5);
  const total = (counts) => counts.reduce((a, b) => a + b);
  expect(total(compared.altitude_km.counted)).toBe(none.counted_events);
  expect(total(compared.altitude_km.predicted) / none.predicted_events).toBeCloseTo(1, 2);
  expect(read('debris-flux.svg')).toMatch(/>population<.*1000 to 1250 km/s);
  // Kessler's density at 1100 km and 69° of latitude. Of the objects' flux at 7.3 km/s, a cone's side takes 1/π.
  const { model } = windows.find(({ from_km }) => from_km === 1000);
  const kessler = 1e5 / (2 * Math.PI ** 3 * 7478e3 * 7378e3 * Math.sqrt(0.98 - 0.871) * 387e3);
  expect(
    model.find(({ diameter_cm }) => diameter_cm === 5).per_m2_year / ((kessler * 7300 * 3.156e7) / Math.PI),
  ).toBeCloseTo(1, 0.7);
  expect(model.find(({ diameter_cm }) => diameter_cm === 10).per_m2_year).toBe(0);
  expect(read('debris-population.svg')).toContain('predicted');
});

it('gives no flux from a stored pattern that was in radians, and says why', async () => {
  const store = new Store(scratchDir());
  const pattern = [0, -3, -20].map((db, n) => [0.005 * n, db]);
  const positions = [{ azimuth_deg: 90, elevation_deg: 75, slewS: 30, dwellS: 270, share: 1 }];
  simulateCampaign(store, { seed: 2, hours: 4, perHour: 60, site: { ...DISH_SITE, pattern }, positions });
  store.close();
  const { status, stderr } = await shardwatch('flux', '--data', store.dir, '--min-diameter-cm', '6');
  expect(status).toBe(2);
  expect(stderr).toContain("with a pattern that does not fit the site's beam");
});
