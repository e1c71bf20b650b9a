import { json2satrec } from 'satellite.js';
import { expect, it } from 'vitest';
import { dopplerInclination } from '../../host/radar/doppler-inclination.js';
import { beamOf } from '../../host/radar/geodesy.js';
import { crossingOf, TROMSO } from '../support/orbits.js';
import { objectThrough } from '../support/satellites.js';

const TIME_MS = Date.UTC(2026, 0);

function seen(site, inclinationDeg, rising = true, changes = {}) {
  const omm = objectThrough(site, { id: 1, timeMs: TIME_MS, rangeKm: 900, inclinationDeg, rising });
  const { measurement } = crossingOf(json2satrec(omm), TIME_MS, site);
  return dopplerInclination(beamOf(site), { ...measurement, acceleration_error_m_s2: 0.1, ...changes });
}

it.each([
  [74, true],
  [82.5, false],
  [98.8, true],
  [98.8, false],
])("chooses SGP4's inclination of %s° by the acceleration, and leaves both without it", (inclinationDeg, rising) => {
  const {
    inclination_deg: deg,
    inclination_error_deg: errorDeg,
    inclinations_deg: both,
  } = seen(TROMSO, inclinationDeg, rising);
  expect(Math.abs(deg - inclinationDeg)).toBeLessThan(errorDeg);
  expect(errorDeg).toBeLessThan(2.5);
  expect(both).toContain(deg);
  expect(seen(TROMSO, inclinationDeg, rising, { acceleration_m_s2: null })).toMatchObject({
    inclination_deg: null,
    inclinations_deg: both,
  });
});

it('has a wide error near the zenith, and for an orbit whose acceleration shows it to be eccentric', () => {
  expect(seen({ ...TROMSO, elevation_deg: 89 }, 74).inclination_error_deg).toBeGreaterThan(4);
  const round = seen(TROMSO, 74);
  const { inclination_error_deg: errorDeg } = seen(TROMSO, 74, true, { acceleration_m_s2: 62 });
  expect(errorDeg).toBeGreaterThan(4 * round.inclination_error_deg);
});
