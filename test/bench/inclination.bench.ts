// Doppler inclinations of a real catalogue's crossings, against the orbits' own.
import { median } from '../../host/base/numbers.js';
import { Random } from '../../host/base/random.js';
import { dopplerInclination } from '../../host/radar/doppler-inclination.js';
import { beamOf } from '../../host/radar/geodesy.js';
import { dayOf, RAD } from '../campaign/drawn-sky.js';
import { BEAMS, ORBITS, START_MS } from './real-sky.js';
import { check } from './report.js';

const percent = (some, all) => (100 * some.length) / all.length;

for (const [name, site] of Object.entries(BEAMS)) {
  const all = dayOf(ORBITS, site, START_MS, 5000, new Random(1)).map((event) => ({
    trueDeg: event.orbit.i / RAD,
    ...dopplerInclination(beamOf(site), {
      ...{ range_km: event.rangeKm, doppler_km_s: event.dopplerKmS, doppler_error_km_s: 0.001 },
      ...{ acceleration_m_s2: event.accelerationMS2, acceleration_error_m_s2: 0.2 },
    }),
  }));
  const chosen = all.filter((one) => one.inclination_deg !== null);
  const missDeg = (one) => Math.abs(one.inclination_deg - one.trueDeg);
  const nearer = chosen.filter((one) =>
    one.inclinations_deg.every((deg) => missDeg(one) <= Math.abs(deg - one.trueDeg) + one.inclination_error_deg),
  );
  console.log(
    `\n${name}: ${percent(
      all.filter((one) => one.inclinations_deg.length > 0),
      all,
    ).toFixed(0)} % have a value, ` +
      `${percent(chosen, all).toFixed(0)} % a chosen one, with a median error of ${median(chosen.map((one) => one.inclination_error_deg))}°`,
  );
  check('Rightly chosen', percent(nearer, chosen), '≥', 85, ' %');
  check(
    'Within their error',
    percent(
      chosen.filter((one) => missDeg(one) <= one.inclination_error_deg),
      chosen,
    ),
    '≥',
    58,
    ' %',
  );
}
