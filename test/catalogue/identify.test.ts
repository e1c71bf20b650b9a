import { json2satrec } from 'satellite.js';
import { describe, expect, it } from 'vitest';
import { Random } from '../../host/base/random.js';
import { originOf } from '../../host/catalogue/sight.js';
import { beamFields } from '../../host/pipeline/through-beam.js';
import { crossingOf, lookAt, siteUnder, TROMSO } from '../support/orbits.js';
import { objectThrough } from '../support/satellites.js';
import { catalogueOf, FROM_MS } from '../support/sky.js';

const DAY_MS = 86_400_000;
const UNAIMED = { ...TROMSO, azimuth_deg: null, elevation_deg: null };
const through = (id, more = {}, site = TROMSO) =>
  objectThrough(site, { id, timeMs: FROM_MS, rangeKm: 900, inclinationDeg: 98, ...more });
const eventOf = (omm, lateS = 0) => {
  const record = json2satrec({ ...omm, MEAN_ANOMALY: omm.MEAN_ANOMALY - (lateS * omm.MEAN_MOTION) / 240 });
  return { ...crossingOf(record, FROM_MS + 1000 * lateS).measurement, acceleration_error_m_s2: 0.1 };
};

describe('with no pointing', () => {
  const omm = through(1, {}, { ...TROMSO, azimuth_deg: 20, elevation_deg: 45 });

  it('names an object wherever it is, and says nothing of the beam', () => {
    const catalogue = catalogueOf([omm, through(2)]);
    const object = catalogue.identify(eventOf(omm, 0.1), UNAIMED);
    expect(object).toMatchObject({ noradId: 1, beamOffsetDeg: null, path: null });
    expect(Object.values(beamFields(eventOf(omm), 1, UNAIMED, object))).toEqual(new Array(5).fill(null));
    expect(catalogue.identify(eventOf(omm), TROMSO)).toBeNull();
  });

  it('names nothing that has its range and Doppler shift but not its acceleration', () => {
    const event = eventOf(omm);
    expect(
      catalogueOf([omm]).identify({ ...event, acceleration_m_s2: event.acceleration_m_s2 + 3 }, UNAIMED),
    ).toBeNull();
  });
});

describe("Starlink's elements", () => {
  const starlink = (ageDays, more = {}) => ({
    ...through(56_000, { rangeKm: 580, inclinationDeg: 70, ageDays }),
    OBJECT_NAME: 'STARLINK-1',
    ...more,
  });
  const latenessS = (omm) => catalogueOf([omm]).objects[0][0].latenessS(FROM_MS);

  // Medians for satellites with little drag, in real snapshots of May 2026.
  it.each([
    [0.75, 0.5],
    [2.7, 1.3],
  ])('at %d days are stated to err by about the real %d s, with or without a name', (ageDays, medianS) => {
    for (const OBJECT_NAME of ['STARLINK-1', '']) {
      const ratio = latenessS(starlink(ageDays, { OBJECT_NAME, MEAN_MOTION_DOT: 1e-5 })) / medianS;
      expect(ratio).toBeGreaterThan(1);
      expect(ratio).toBeLessThan(3);
    }
  });

  it('doubt all of their drag, which thrusters undo', () => {
    // 2e-4 revolutions a day² bring the object 10 s ahead in three days.
    expect(latenessS(starlink(3, { MEAN_MOTION_DOT: 2e-4 }))).toBeGreaterThan(10);
    expect(latenessS(starlink(3, { MEAN_MOTION_DOT: 2e-4, OBJECT_NAME: 'DEB' }))).toBeLessThan(4);
  });

  it('name a satellite that is 1.5 s late after a day', () => {
    expect(catalogueOf([starlink(1)]).identify(eventOf(starlink(1), 1.5), TROMSO)?.noradId).toBe(56_000);
  });
});

it('the quick screen keeps the object, whatever its orbit, its age and the clock', () => {
  const random = new Random(5);
  const records = Array.from({ length: 600 }, (_, n) => {
    const perigeeKm = 6378 + random.uniform(300, 1500);
    const apogeeKm = perigeeKm + [20, 300, 5000, 38_000][n % 4] * random.uniform();
    const [RA_OF_ASC_NODE, ARG_OF_PERICENTER, MEAN_ANOMALY] = [0, 0, 0].map(() => random.uniform(0, 360));
    return {
      ...{ NORAD_CAT_ID: n + 1, EPOCH: new Date(FROM_MS).toISOString(), INCLINATION: random.uniform(0, 145) },
      ...{ RA_OF_ASC_NODE, ARG_OF_PERICENTER, MEAN_ANOMALY, BSTAR: 10 ** random.uniform(-5, -3), MEAN_MOTION_DOT: 0 },
      MEAN_MOTION: (86_400 / (2 * Math.PI)) * Math.sqrt(398_600.8 / ((perigeeKm + apogeeKm) / 2) ** 3),
      ECCENTRICITY: (apogeeKm - perigeeKm) / (apogeeKm + perigeeKm),
    };
  });
  const catalogue = catalogueOf(records);
  const lost = [];
  let tried = 0;
  for (const omm of [...records, ...records, ...records]) {
    const [record, timeMs] = [json2satrec(omm), FROM_MS + Math.round(random.uniform(-6.9, 6.9) * DAY_MS)];
    const site = siteUnder(record, timeMs + random.uniform(0, 300_000));
    const look = site && lookAt(record, timeMs, site);
    if (!look || look.elevation < 0.05 || look.rangeSat > 6000) continue;
    const reachS = tried++ % 2 === 0 ? 0 : 60;
    const { measurement } = crossingOf(record, timeMs, site);
    const { orbits } = catalogue.near(
      { measurement, originM: originOf(site), timeMs: timeMs + 1000 * reachS * random.uniform(-1, 1) },
      reachS,
    );
    if (!orbits.some(({ elements }) => elements.noradId === omm.NORAD_CAT_ID)) lost.push([omm, reachS, look.rangeSat]);
  }
  expect(tried).toBeGreaterThan(1000);
  expect(lost).toEqual([]);
});
