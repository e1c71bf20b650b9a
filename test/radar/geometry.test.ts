import { degreesToRadians, ecfToLookAngles, eciToGeodetic } from 'satellite.js';
import { describe, expect, it } from 'vitest';
import { Random } from '../../host/base/random.js';
import { loadSite } from '../../host/config/presets.js';
import { beamOf } from '../../host/radar/geodesy.js';
import { altitudeM, circularAccelerationMS2 } from '../../host/radar/orbit.js';
import { dopplerInclination } from '../../host/radar/doppler-inclination.js';
import { overrideSite, UNKNOWN_SITE } from '../../host/radar/site.js';

const UNMEASURED = { doppler_error_km_s: null, acceleration_m_s2: null, acceleration_error_m_s2: null };
const dopplerInclinationsDeg = (site, rangeM, rateMS) =>
  dopplerInclination(beamOf(site), { ...UNMEASURED, range_km: rangeM / 1000, doppler_km_s: rateMS / 1000 })
    .inclinations_deg;

const TROMSO = loadSite('tromso-uhf');
const GM_KM3_S2 = 398_600.4418;

function circle(radiusKm, inclinationRad, nodeRad, phaseRad, timeS, spinRadS) {
  const u = phaseRad + timeS * Math.sqrt(GM_KM3_S2 / radiusKm ** 3);
  const node = nodeRad - spinRadS * timeS;
  const [along, across] = [radiusKm * Math.cos(u), radiusKm * Math.sin(u) * Math.cos(inclinationRad)];
  return {
    x: along * Math.cos(node) - across * Math.sin(node),
    y: along * Math.sin(node) + across * Math.cos(node),
    z: radiusKm * Math.sin(u) * Math.sin(inclinationRad),
  };
}

it.each([
  ['tromso-uhf', [2106.791, 734.793, 5955.183]],
  ['svalbard-32m', [1262.647, 362.744, 6220.902]],
  ['jicamarca', [1417.3037, -6078.2304, -1312.258]],
])('puts %s at its published place', (name, km) => {
  const { originM } = beamOf({ ...loadSite(name), elevation_deg: 90 });
  expect(Math.hypot(...km.map((value, i) => originM[i] - 1000 * value))).toBeLessThan(100);
});

it('gives the altitude and inclination of circular orbits, as satellite.js sees them from the site', () => {
  const random = new Random(4);
  const observer = { latitude: degreesToRadians(69.586), longitude: degreesToRadians(19.227), height: 0.086 };
  for (let seen = 0; seen < 100;) {
    const inclinationDeg = random.uniform(55, 125);
    const orbit = [
      random.uniform(6800, 8000),
      degreesToRadians(inclinationDeg),
      random.uniform(0, 7),
      random.uniform(0, 7),
    ];
    const [before, now, after] = [-0.01, 0, 0.01].map((t) =>
      ecfToLookAngles(observer, circle(...orbit, t, 7.292115e-5)),
    );
    if (now.elevation < 0.3 || now.elevation > 1.4) continue;
    seen++;
    const site = {
      ...TROMSO,
      azimuth_deg: (now.azimuth * 180) / Math.PI,
      elevation_deg: (now.elevation * 180) / Math.PI,
    };
    expect(altitudeM(site, now.rangeSat * 1000) / 1000).toBeCloseTo(eciToGeodetic(circle(...orbit, 0, 0), 0).height, 3);
    const solutions = dopplerInclinationsDeg(site, now.rangeSat * 1000, (after.rangeSat - before.rangeSat) / 2e-5);
    expect(Math.min(...solutions.map((degrees) => Math.abs(degrees - inclinationDeg)))).toBeLessThan(0.01);
  }
});

describe('Doppler inclinations', () => {
  it('are two along the magnetic field, on either side of a polar orbit', () => {
    const [low, high] = dopplerInclinationsDeg(TROMSO, 9e5, 1000);
    expect(low).toBeLessThan(90);
    expect(high).toBeGreaterThan(90);
  });

  it('are none for a velocity that no circular orbit has, and unknown without a pointing', () => {
    expect(dopplerInclinationsDeg(TROMSO, 9e5, 4000)).toEqual([]);
    expect(dopplerInclinationsDeg({ ...TROMSO, azimuth_deg: null }, 9e5, 0)).toBeNull();
  });

  it('are one when looking east from the equator', () => {
    const site = { ...TROMSO, latitude_deg: 0, azimuth_deg: 90, elevation_deg: 60 };
    expect(dopplerInclinationsDeg(site, 9e5, 1000)).toHaveLength(1);
  });
});

it('gives an altitude from the elevation alone, and none without it', () => {
  expect(altitudeM(overrideSite(UNKNOWN_SITE, { elevation_deg: 90 }), 5e5)).toBeCloseTo(5e5, 3);
  expect(altitudeM(overrideSite(UNKNOWN_SITE, { elevation_deg: 77.4 }), 1e6) / altitudeM(TROMSO, 1e6)).toBeCloseTo(
    1,
    3,
  );
  expect(altitudeM(UNKNOWN_SITE, 5e5)).toBeNull();
});

it('gives the acceleration that differencing a circular orbit does', () => {
  for (const phaseRad of [0, 0.05, 0.2]) {
    const sight = (t) => {
      const { x, y, z } = circle(7200, 1, 0, phaseRad, t, 0);
      return { up: x - 6371, range: Math.hypot(x - 6371, y, z) };
    };
    const [before, now, after] = [-0.1, 0, 0.1].map((t) => 1000 * sight(t).range);
    const elevationDeg = (Math.asin(sight(0).up / sight(0).range) * 180) / Math.PI;
    expect(circularAccelerationMS2(now, elevationDeg, (after - before) / 0.2)).toBeCloseTo(
      (after - 2 * now + before) / 0.01,
      3,
    );
  }
});
