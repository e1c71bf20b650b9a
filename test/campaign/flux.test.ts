import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Random } from '../../host/base/random.js';
import { fluxCurves } from '../../host/campaign/flux/curves.js';
import { Window } from '../../host/campaign/flux/estimate.js';
import { readPopulation } from '../../host/campaign/flux/population.js';
import { crossingRate, crossingWidthDeg } from '../../host/campaign/flux/crossing-rate.js';
import { forecast } from '../../host/campaign/forecast.js';
import { Orbit } from '../../host/catalogue/orbit.js';
import { predictPasses } from '../../host/catalogue/predict.js';
import { loadExperiment, loadSite } from '../../host/config/presets.js';
import { searchSettings } from '../../host/detect/settings.js';
import { beamOf } from '../../host/radar/geodesy.js';
import { shapeOf } from '../../host/simulate/population.js';
import { scratchDir } from '../support/cli.js';
import { DAY_MS, meetingsOf, roundOrbit } from './drawn-sky.js';
import { DISH_SITE, drawnSurvey, powerLaw, RANGES_KM } from './drawn-survey.js';

const whole = (sizes) => new Window(sizes, 'range', 0, Infinity);
const share = (sizes, cm, truePerHour) => (3600 * whole(sizes).over(cm).value) / truePerHour;

describe('the rate over a true size', () => {
  it.each([1.2, 2.6])('comes back for numbers that fall with the power %s, through a blind zone', (slope) => {
    const sizes = drawnSurvey({ perHour: 15_000, diameterCm: powerLaw(1.8, slope), blindKm: [800, 900] });
    for (const cm of [whole(sizes).limitCm, 3, 5])
      expect(Math.abs(share(sizes, cm, 15_000 * (cm / 1.8) ** -slope) - 1)).toBeLessThan(0.12);
  });

  it('is the same where the radar is duller for half of the time, reported or not, and starts at a larger size', () => {
    const drawn = (lossDb, unreported) =>
      drawnSurvey({
        perHour: 4000,
        diameterCm: powerLaw(1.8, 1.6),
        spells: [
          { hours: 0.8, lossDb: 0 },
          { hours: 1.2, lossDb, unreported },
        ],
      });
    const [full, dull, untold] = [drawn(0), drawn(5), drawn(5, true)];
    expect(whole(dull).limitCm / whole(full).limitCm).toBeGreaterThan(1.1);
    for (const sizes of [full, dull, untold])
      expect(Math.abs(share(sizes, 2.7, 4000 * 1.5 ** -1.6) - 1)).toBeLessThan(0.06);
  });

  it.each([Infinity, 10])('counts no satellite in a side lobe as a fragment, with names from %s cm', (namedFromCm) => {
    const diameterCm = (random) => (random.uniform() < 0.2 ? 30 * 10 ** random.uniform() : powerLaw(1.8, 1.6)(random));
    const sizes = drawnSurvey({ perHour: 6000, diameterCm, namedFromCm });
    expect(sizes.survey.sideLobeEvents).toBeGreaterThan(3000);
    expect(Math.abs(share(sizes, 2.5, 1200 + 4800 * (2.5 / 1.8) ** -1.6) - 1)).toBeLessThan(0.12);
  });

  it.each([
    ['a few of one size', 6, () => 9],
    ['many of one size', 300, () => 5],
    ['two sizes', 20, (random) => (random.uniform() < 0.3 ? 2.6 : 40)],
  ])('never rises with size, for %s', (_, perHour, diameterCm) => {
    const window = whole(drawnSurvey({ perHour, diameterCm }));
    const values = Array.from({ length: 120 }, (_, n) => window.over(window.limitCm * 1.03 ** n).value);
    expect(values[0]).toBeGreaterThan(0);
    expect(values.at(-1)).toBe(0);
    for (let n = 1; n < values.length; n++) expect(values[n]).toBeLessThanOrEqual(values[n - 1] * (1 + 1e-12));
  });

  it('gives no number below its limit or where all is blind, and an upper limit for no events', () => {
    const sizes = drawnSurvey({ perHour: 1e-9, diameterCm: () => 3, blindKm: [800, 900] });
    // Half are seen of 0.06 cm² at 1170 km, and 1.5 dB more is a sphere of 2.25 cm.
    expect(whole(sizes).limitCm).toBeCloseTo(2.25, 1);
    expect(whole(sizes).over(2)).toBeNull();
    expect(new Window(sizes, 'range', 600, 700).over(2)).not.toBeNull();
    expect(new Window(sizes, 'range', 810, 890)).toMatchObject({ limitCm: null, visible: 0 });
    const { value, low, high } = whole(sizes).over(3);
    expect([value, low]).toEqual([0, 0]);
    expect(3600 * high).toBeCloseTo(1.9, 0);
  });

  it.each([90, 45])("is a flux through the side of the beam's cone, at an elevation of %s°", (elevationDeg) => {
    const curves = fluxCurves(drawnSurvey({ perHour: 20_000, diameterCm: powerLaw(3, 1.6), elevationDeg }));
    const { points } = curves.find(({ fromKm }) => fromKm === 600);
    // By the law of cosines, on an Earth of 6371 km.
    const [nearKm, farKm] = elevationDeg === 90 ? [600, 800] : [814.8, 1073.9];
    const sideM2 = 2 * Math.PI * 0.3 * (Math.PI / 180) * 500 * (nearKm + farKm) * 1000 * (farKm - nearKm);
    const perYear = (8766 * 20_000 * (4 / 3) ** -1.6 * (farKm - nearKm)) / (RANGES_KM[1] - RANGES_KM[0]);
    expect(Math.abs((points.find(({ diameterCm }) => diameterCm === 4).value * sideM2) / perYear - 1)).toBeLessThan(
      0.06,
    );
  });
});

describe('a population', () => {
  it.each([
    [14.2, 0.002, 98, 77],
    [13, 0.06, 74, 40],
  ])(
    'crosses the beam as often as SGP4 says, at %s turns a day',
    (revsPerDay, eccentricity, inclinationDeg, elevationDeg) => {
      const random = new Random(5);
      const shape = { revsPerDay, eccentricity, inclinationDeg };
      const objects = Array.from({ length: 1500 }, (_, noradId) => {
        const [nodeDeg, perigeeDeg, anomalyDeg] = [0, 1, 2].map(() => random.uniform(0, 360));
        return [
          new Orbit({
            ...shape,
            noradId,
            name: null,
            epochMs: 1.7e12,
            nodeDeg,
            perigeeDeg,
            anomalyDeg,
            bstar: 0,
            halfRevsPerDay2: 0,
          }),
        ];
      });
      const site = { ...DISH_SITE, azimuth_deg: 90, elevation_deg: elevationDeg };
      const { length } = predictPasses(objects, beamOf(site), 2, 1.7e12, 1.7e12 + 3 * 86_400_000);
      let perS = 0;
      for (let km = 200; km < 3000; km += 5) perS += crossingRate(site, [4, 4], km, km + 5, 20)(shapeOf(shape));
      expect(length).toBeGreaterThan(500);
      expect(Math.abs((1500 * perS * 3 * 86_400) / length - 1)).toBeLessThan(0.08);
    },
  );

  it('crosses an oval beam by its width across their paths', () => {
    const zenith = { ...DISH_SITE, latitude_deg: 0 };
    const share = (inclinationDeg) => {
      const orbit = { perigeeKm: 800, apogeeKm: 800, inclinationDeg };
      const [oval, round] = [
        [0.6, 1.7],
        [1, 1],
      ].map((widths) => crossingRate(zenith, widths, 700, 900, 9)(orbit));
      return oval / round;
    };
    // Against the turning Earth, it is this inclination that goes due north.
    expect(share(86)).toBeCloseTo(0.6, 2);
    expect(share(1)).toBeCloseTo(1.7, 2);
    // Over Tromsø most orbits run 20° to 50° from the meridian.
    const widthDeg = crossingWidthDeg({ ...loadSite('tromso-vhf'), elevation_deg: 90 });
    expect(widthDeg).toBeGreaterThan(0.85);
    expect(widthDeg).toBeLessThan(1.25);
    expect(crossingWidthDeg(loadSite('tromso-uhf'))).toBeCloseTo(0.635, 2);
  });

  it('with nodes, is met only while the beam passes through its planes', () => {
    const startMs = Date.UTC(2026, 5, 1);
    const search = { timing: loadExperiment('beata'), site: loadSite('tromso-uhf'), settings: searchSettings() };
    const row = { perigeeKm: 1000, apogeeKm: 1000, inclinationDeg: 74, diameterCm: 10, count: 1e4 };
    const plane = { ...row, nodeDeg: 200, epochMs: startMs - 20 * DAY_MS };
    const events = (population, fromMs, hours) =>
      forecast(search, { hours, fromMs, population, sizeModel: 'sphere' }).events;
    const daily = events([row], startMs, 24);
    expect(events([plane], startMs, 24) / daily).toBeCloseTo(1, 1);
    for (const { timeMs } of meetingsOf([roundOrbit(1000, 74, 200, plane.epochMs)], search.site, startMs)) {
      expect(events([plane], timeMs - 900_000, 0.5) / daily).toBeCloseTo(0.5, 1);
      expect(events([plane], timeMs + 900_000, 2)).toBe(0);
    }
  });

  const read = (text) => {
    const path = join(scratchDir(), 'population.csv');
    writeFileSync(path, text);
    return readPopulation(path);
  };
  const HEAD = 'perigee_km,apogee_km,inclination_deg,diameter_cm,count\n';

  it.each([
    `${HEAD}800,800,98.5,2,1500\n`,
    `${HEAD}800,800,98.5,2,"1,500"\n,,,,\n`,
    'Our model\n\nAltitude (km);Inclination (°);Diameter [cm];Note;Number\r\n800;98,5;2;a, b;1.500\r\n',
    'altitude_km;inclination_deg;diameter_cm;count\n800,000;98,500;2,000;1.500',
    'altitude_km;inclination_deg;diameter_cm;count\n800.000;98.500;2.000;1500.000',
    'count\tdiameter_cm\tinclination_deg\taltitude_km\n1.5e3\t2\t98.5\t800',
  ])('is read in form %#', (text) => {
    expect(read(text)).toEqual([{ perigeeKm: 800, apogeeKm: 800, inclinationDeg: 98.5, diameterCm: 2, count: 1500 }]);
  });

  const MASTER_ROW = '  17  0.1500D+04 1.2E-02 2.0E-02 38.2  7178.137 0.01 98.5 231.0 12.0 340.0';

  it.each([
    MASTER_ROW,
    `# ID Factor Mass Diameter\r\n${MASTER_ROW}\r\n\r\n`,
    `Debris of 2009\n${MASTER_ROW.replaceAll(' ', '\t')}`,
  ])("is read in MASTER's layout %#", (text) => {
    const [perigeeKm, apogeeKm] = [728.2, 871.8].map((km) => expect.closeTo(km, 1));
    expect(read(text)).toEqual([
      { perigeeKm, apogeeKm, inclinationDeg: 98.5, nodeDeg: 231, diameterCm: 2, count: 1500 },
    ]);
  });

  it('takes nodes and their epoch from a table', () => {
    const rows = read(`${HEAD.trim()},RAAN (deg),epoch\n800,800,98,2,5,12.5,2026-01-01\n800,800,98,2,5,,\n`);
    expect(rows).toMatchObject([{ nodeDeg: 12.5, epochMs: Date.UTC(2026, 0) }, { nodeDeg: undefined }]);
  });

  it.each([
    [`${MASTER_ROW}\n${MASTER_ROW.slice(0, 40)}`, /no row of MASTER's 11 numbers at line 2/],
    [MASTER_ROW.replace('7178.137', '7178137'), /7178137 for the semi-major axis in km at line 1/],
    ['', /no line of headings/],
    [HEAD, /no rows/],
    [HEAD.replace('diameter_cm', 'diameter_m'), /no column diameter_cm/],
    [`${HEAD}800,800,98,2,"1,500"`, /"1,500" for count at line 2/],
    [`${HEAD}800,800,98,2,120.000`, /"120.000" for count at line 2, which may be 120 or 120000/],
    [`${HEAD}800,800,98,2,120.000`.replaceAll(',', ';'), /may be 120 or 120000/],
    [`${HEAD}800,800,98.7,2.5,120.000`.replaceAll(',', ';'), /may be 120 or 120000/],
    [`${HEAD}800,1.200,98,2,5`.replaceAll(',', '\t'), /apogee_km at line 2, which may be 1.2 or 1200/],
    [`${HEAD}800,800,98,2,1,500`, /more cells than headings at line 2/],
    [`${HEAD}800,800,98,2,5\n800,800,98,,5`, /"" for diameter_cm at line 3/],
    [`${HEAD}900,800,98,2,5`, /apogee below its perigee/],
  ])('is refused with its cause in file %#', (text, cause) => {
    expect(() => read(text)).toThrow(cause);
  });
});
