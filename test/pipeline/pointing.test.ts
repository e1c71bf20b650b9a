import { describe, expect, it } from 'vitest';
import { loadExperiment, loadSite } from '../../host/config/presets.js';
import { crossingWidthS, geometryOf, limitsOf, searchedLimits } from '../../host/detect/search/geometry.js';
import { altitudeM, circularAccelerationMS2 } from '../../host/radar/orbit.js';
import { UNKNOWN_SITE } from '../../host/radar/site.js';
import { scanScene } from '../support/scenes.js';

const pointed = (elevation_deg, name = 'tromso-uhf') => ({ ...loadSite(name), elevation_deg });

describe('the limits', () => {
  it.each([0, 10, 30, 60, 90, 150])('cover the same altitudes, and every low orbit, at %d°', (elevationDeg) => {
    const site = { ...UNKNOWN_SITE, elevation_deg: elevationDeg };
    const { minRangeKm, maxRangeKm, maxVelocityKmS } = limitsOf({}, site);
    expect(altitudeM(site, 1000 * minRangeKm) / 1000).toBeCloseTo(150, -1);
    expect(altitudeM(site, 1000 * maxRangeKm) / 1000).toBeCloseTo(2000, -1);
    // A circular orbit 200 km up, flown along the beam, and the site's own 0.3 km/s.
    const levelShare = Math.abs(Math.cos((elevationDeg * Math.PI) / 180));
    expect(maxVelocityKmS).toBeGreaterThanOrEqual(Math.max(5, (7.78 * (6371 / 6571) + 0.3) * levelShare));
  });

  it('are those that the user chose, wherever the antenna points', () => {
    const chosen = { min_range_km: 200, max_range_km: 900, max_velocity_km_s: 2 };
    expect(limitsOf(chosen, pointed(20))).toEqual({ minRangeKm: 200, maxRangeKm: 900, maxVelocityKmS: 2 });
    expect(limitsOf({ elevation_deg: 90 }, pointed(20))).toEqual(limitsOf({}));
    expect(limitsOf({ max_range_km: 200 }, pointed(20))).toMatchObject({ minRangeKm: 150, maxRangeKm: 200 });
    expect(searchedLimits(chosen, null)).toEqual(limitsOf(chosen));
  });
});

// Catalogue orbits take about this long through these beams, at a range of 1000 km.
it.each([
  ['tromso-uhf', 77, 0, 1.0],
  ['tromso-uhf', 30, 5000, 1.4],
  ['tromso-vhf', 90, 0, 2.3],
  ['svalbard-42m', 82, 0, 1.5],
])('a crossing of %s at %d° and %d m/s lasts %d s', (name, elevationDeg, velocityMS, widthS) => {
  const geometry = geometryOf({}, pointed(elevationDeg, name), 500e6);
  expect(crossingWidthS(geometry, { rangeM: 1e6, velocityMS }) / widthS).toBeCloseTo(1, 0.8);
});

describe('an antenna that is lowered to 30° in mid-stream', () => {
  const experiment = loadExperiment('bella');
  const rateHz = experiment.sample_rate_hz;
  const crossing = (timeS, rangeKm, dopplerKmS, elevationDeg) => {
    const accelerationMS2 = circularAccelerationMS2(1000 * rangeKm, elevationDeg, 1000 * dopplerKmS);
    return { timeS, rangeKm, dopplerKmS, accelerationMS2, widthS: (1.2 * rangeKm) / 1000, enrDb: 17 };
  };
  const targets = [crossing(1.5, 800, 0.5, 77), crossing(6, 1200, -5.8, 30), crossing(7, 2500, 3, 30)];
  const scene = { experiment, durationS: 10, targets };
  const siteAt = (sample) => pointed(sample < 3.3 * rateHz ? 77 : 30);
  const whole = scanScene(scene, {}, { siteAt, threads: 1 });

  it('is followed, and each stretch says what it searched', async () => {
    const { missed, falseEvents, coverage } = await whole;
    expect([missed, falseEvents]).toEqual([[], []]);
    const searchedAt = (seconds) => coverage.find((own) => own.toSample > seconds * rateHz).scheme.searched;
    expect(searchedAt(3.2)).toEqual({ minRangeKm: 150, maxRangeKm: 2040, maxVelocityKmS: 5 });
    expect(searchedAt(3.4)).toEqual({ minRangeKm: 290, maxRangeKm: 3110, maxVelocityKmS: 7.5 });
  });

  it('gives the same findings in parts, on many threads', async () => {
    const parts = await Promise.all(
      [{ toSample: 6.1 * rateHz }, { fromSample: 6.1 * rateHz }].map((part) =>
        scanScene(scene, {}, { ...part, siteAt, threads: 4 }),
      ),
    );
    expect(parts.flatMap((part) => part.all('crossing'))).toEqual((await whole).all('crossing'));
  });
});
