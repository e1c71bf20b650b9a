import { describe, expect, it } from 'vitest';
import { decibels, median } from '../../host/base/numbers.js';
import { Random } from '../../host/base/random.js';
import { readOrbits } from '../../host/catalogue/catalogue.js';
import { loadPattern } from '../../host/radar/pattern-file.js';
import { circularAccelerationMS2 } from '../../host/radar/orbit.js';
import { Antenna, siteAt } from '../../host/simulate/antenna.js';
import { orbitCrossing, populationTargets } from '../../host/simulate/orbits.js';
import { directionOf, Station } from '../../host/simulate/path.js';
import { shapeOf } from '../../host/simulate/population.js';
import { satelliteCrossing } from '../../host/simulate/satellites.js';
import { sceneTruth } from '../../host/simulate/truth.js';
import { lacksOutside, outsidePath } from '../support/cli.js';
import { crossingOf, epochMsOf, lookAt, recordsOf, siteUnder, withChecksum } from '../support/orbits.js';
import { orbitScene, radarScene } from '../support/scenes.js';

const CATALOGUE = 'samples/orbits/catalogue-2020-09.tle';
const PATTERN = 'samples/beam/eiscat-uhf-pattern.txt';

describe("a dish's pattern", () => {
  const uhf = radarScene({ azimuthDeg: 180, elevationDeg: 60 });
  const gainDb = (offsetDeg, scene = uhf) => decibels(new Antenna(scene).gain(directionOf(180, 60 + offsetDeg), 0));

  it("has the site's width, and the side lobes measured on the UHF dish", () => {
    expect(gainDb(0.3)).toBeCloseTo(-3.01, 2);
    expect(gainDb(0.7)).toBeLessThan(-35);
    for (const [deg, db] of [
      [0.99, -16.2],
      [1.65, -29.4],
      [2.23, -22.8],
    ]) {
      expect(Math.abs(gainDb(deg) - db)).toBeLessThan(2);
    }
  });

  it('may be oval', () => {
    const oval = { ...uhf, antenna: { widthDeg: 0.6, heightDeg: 1.7 } };
    expect(gainDb(0.85, oval)).toBeCloseTo(-3.01, 2);
    expect(decibels(new Antenna(oval).gain(directionOf(180.6, 60), 0))).toBeCloseTo(-3.01, 1);
  });

  it.skipIf(lacksOutside(PATTERN))('may be the measured one', () => {
    const measured = { ...uhf, antenna: { pattern: loadPattern(outsidePath(PATTERN)) } };
    expect([0, 0.99, 2.23].map((deg) => Math.round(10 * gainDb(deg, measured)) / 10 + 0)).toEqual([0, -16.2, -22.8]);
  });
});

describe('random crossings', () => {
  /** Per cent beyond 2000 km, faster than 5 km/s and over 7 % from a circular acceleration; and seconds for each 1000 km. */
  function statistics(site, azimuthDeg, elevationDeg, population?) {
    const choice = {
      site,
      azimuthDeg,
      elevationDeg,
      population,
      count: 400,
      seed: 1,
      enrDb: 20,
      clear: false,
      together: 1,
    };
    const truths = sceneTruth(orbitScene(choice));
    const percent = (holds) => truths.filter(holds).length / 4;
    const circular = (one) => circularAccelerationMS2(1000 * one.range_km, elevationDeg, 1000 * one.doppler_km_s);
    return [
      percent((one) => one.range_km > 2000),
      percent((one) => Math.abs(one.doppler_km_s) > 5),
      percent((one) => Math.abs(one.acceleration_m_s2 / circular(one) - 1) > 0.07),
      median(truths.map((one) => (1000 * one.half_power_width_s) / one.range_km)),
    ];
  }

  function expectAlike(found, expected) {
    // A low beam meets crowds of orbits at their highest latitude, where a degree of pointing moves many crossings.
    expected
      .slice(0, 3)
      .forEach((percent, n) => expect(Math.abs(found[n] - percent)).toBeLessThan(percent < 4 ? 3 : 15));
    expect(Math.abs(found[3] / expected[3] - 1)).toBeLessThan(0.06);
  }

  // Computed elsewhere from the catalogue of September 2020. Its last beam is given only as north-west.
  it.each([
    ['tromso-uhf', 180, 77, [1, 0, 3, 1.0]],
    ['tromso-uhf', 180, 30, [20, 56, 15, 1.4]],
    ['tromso-vhf', 0, 90, [1, 0, 2, 2.3]],
    ['tromso-vhf', 0, 30, [3, 17, 10, 2.6]],
    ['svalbard-42m', 185.5, 82.1, [2, 0, 2, 1.5]],
    ['svalbard-32m', 331, 30, [46, 3, 6, 2.3]],
  ])('of %s at %d°, %d° are like those of the catalogue', (site, azimuthDeg, elevationDeg, expected) => {
    expectAlike(statistics(site, azimuthDeg, elevationDeg), expected);
  });

  it.skipIf(lacksOutside(CATALOGUE))('of the generated orbits are like those of real ones, far from EISCAT too', () => {
    const population = readOrbits(outsidePath(CATALOGUE), () => {}).map(([orbit]) => shapeOf(orbit.elements));
    expectAlike(statistics('millstone-misa', 90, 30), statistics('millstone-misa', 90, 30, population));
  });

  it('keep the orbit that they were drawn from, on a turning Earth', () => {
    const scene = radarScene({ azimuthDeg: 90, elevationDeg: 40 });
    const station = new Station(scene.site);
    const population = [{ inclinationDeg: 98, perigeeKm: 500, apogeeKm: 3000 }];
    const [fromRadar, rate] = orbitCrossing(new Random(1), scene, 5, { population }).path.terms;
    const [x, y, z] = station.toEarth(fromRadar).map((m, n) => m + station.originM[n]);
    const [vx, vy, vz] = station.toEarth(rate).map((ms, n) => ms + 7.292115e-5 * [-y, x, 0][n]);
    const semiAxisKm = 1e-3 / (2 / Math.hypot(x, y, z) - (vx * vx + vy * vy + vz * vz) / 3.986004e14);
    const inclinationRad = Math.acos((x * vy - y * vx) / Math.hypot(y * vz - z * vy, z * vx - x * vz, x * vy - y * vx));
    expect(Math.abs(semiAxisKm - (6378 + 1750))).toBeLessThan(20);
    expect(Math.abs((inclinationRad * 180) / Math.PI - 98)).toBeLessThan(0.2);
  });

  it('follow the antenna as it turns', () => {
    const pointings = [{ atS: 10, azimuthDeg: 350, elevationDeg: 30, slewS: 20 }];
    const scene = orbitScene({
      azimuthDeg: 10,
      elevationDeg: 80,
      count: 20,
      seed: 2,
      enrDb: 20,
      together: 1,
      scene: { pointings },
    });
    expect(siteAt(scene, 15)).toMatchObject({ azimuth_deg: 365, elevation_deg: 67.5 });
    const settled = sceneTruth(scene).filter(({ offset_s }) => offset_s < 9 || offset_s > 31);
    expect(settled.length).toBeGreaterThan(10);
    for (const truth of settled) expect(truth.miss_deg).toBeLessThan(0.301);
    const late = sceneTruth({ ...scene, pointings: [] }).filter(({ offset_s }) => offset_s > 31);
    for (const truth of late) expect(truth.miss_deg).toBeGreaterThan(45);
  });

  it('of a survey go through side lobes too, and are weaker there by the pattern', () => {
    const empty = { ...radarScene(), durationS: 3600 };
    const survey = { crossingsPerHour: 100, minDiameterCm: 2, maxMissDeg: 1.2 };
    const truths = sceneTruth({ ...empty, targets: populationTargets(new Random(3), empty, survey) });
    const inBeam = truths.filter((truth) => truth.miss_deg < 0.3);
    expect(Math.abs(inBeam.length - 100)).toBeLessThan(30);
    expect(Math.max(...inBeam.map((truth) => truth.beam_loss_db))).toBeLessThan(6.1);
    expect(median(truths.map((truth) => truth.diameter_cm))).toBeCloseTo(2 * 2 ** (1 / 1.6), 0);
    const inLobe = truths.filter((truth) => truth.miss_deg > 0.7 && truth.miss_deg < 0.95);
    expect(Math.abs(median(inLobe.map((truth) => truth.beam_loss_db)) - 2 * 16.2)).toBeLessThan(3);
  });

  it('are refused where there can be none', () => {
    const draw = { population: [{ inclinationDeg: 28, perigeeKm: 500, apogeeKm: 600 }] };
    expect(() => orbitCrossing(new Random(1), radarScene(), 1, draw)).toThrow(/No orbit crosses the beam/);
  });
});

describe('a catalogued object', () => {
  const [record] = recordsOf(
    [
      '1 90001U 20001A   20250.50000000  .00000000  00000-0  10000-4 0  999',
      '2 90001  98.6000 120.0000 0300000  80.0000 340.0000 14.10000000    1',
    ]
      .map(withChecksum)
      .join('\n'),
  );
  const timeMs = epochMsOf(record) + 60_000;
  const { site, measurement } = crossingOf(record, timeMs, siteUnder(record, timeMs));
  const scene = { ...radarScene({ site }), startUtcNs: BigInt(timeMs - 20_000) * 1_000_000n, durationS: 40 };
  const truthWith = (biases) => {
    const biased = { ...scene, biases };
    return sceneTruth({ ...biased, targets: [{ ...satelliteCrossing(biased, record, 12), rcsCm2: 100 }] })[0];
  };

  it('crosses when and where satellite.js sees it', () => {
    const truth = truthWith({});
    expect(truth).toMatchObject({ norad_id: 90_001, beam_loss_db: 0, rcs_cm2: 100 });
    expect(truth.offset_s).toBeCloseTo(20, 3);
    expect(truth.range_km).toBeCloseTo(lookAt(record, timeMs, site).rangeSat, 2);
    expect(truth.doppler_km_s).toBeCloseTo(measurement.doppler_km_s, 3);
    expect(truth.acceleration_m_s2).toBeCloseTo(measurement.acceleration_m_s2, 0);
  });

  it("shows a clock's bias in its time, and the pointing's in its miss", () => {
    expect(truthWith({ clockS: 0.25 }).offset_s).toBeCloseTo(20.25, 3);
    const [up, aside] = [{ elevationDeg: 0.2 }, { azimuthDeg: 0.2 / Math.cos((site.elevation_deg * Math.PI) / 180) }];
    expect(Math.hypot(truthWith(up).miss_deg, truthWith(aside).miss_deg)).toBeCloseTo(0.2, 1);
  });
});
