import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { json2satrec } from 'satellite.js';
import { describe, expect, it } from 'vitest';
import { wrapped } from '../../host/base/numbers.js';
import { Random } from '../../host/base/random.js';
import { readEventList } from '../../host/campaign/clouds/from-table.js';
import { recordOf } from '../../host/campaign/clouds/record.js';
import { findClouds } from '../../host/campaign/clouds/search.js';
import { loadSite } from '../../host/config/presets.js';
import { beamPoint, circularAccelerationAt, circularRateMS } from '../../host/radar/beam-point.js';
import { beamOf } from '../../host/radar/geodesy.js';
import { jsonLines, scratchDir, shardwatch } from '../support/cli.js';
import { crossingOf } from '../support/orbits.js';
import { objectThrough } from '../support/satellites.js';
import * as sky from './drawn-sky.js';

const { DAY_MS, RAD } = sky;
const START_MS = Date.UTC(2026, 2, 1);
const UHF = loadSite('tromso-uhf');
const ORBITS = sky.generatedOrbits(4000, START_MS);
const PARENT = sky.roundOrbit(780, 74, 130, START_MS);
const fragments = (parent, seed = 1) => sky.fragmentsOf(parent, START_MS - 3 * DAY_MS, 400, 50, new Random(seed));
const quiet = (ms, perDay = 700, site = UHF) => sky.dayOf(ORBITS, site, ms, perDay, new Random(ms));
const drawn = (orbits, ms, count, site = UHF) => sky.dayOf(orbits, site, ms, count, new Random(ms, 1));

function records(days, day, site = UHF) {
  const search = findClouds(sky.campaignOf(site, START_MS, days, day));
  return search.clouds.map((cloud) =>
    recordOf(cloud, { beams: search.latestBeams(), afterMs: START_MS + days * DAY_MS }),
  );
}

function expectPlane(cloud, parent) {
  expect(Math.abs(cloud.inclination_deg - parent.i / RAD)).toBeLessThan(0.3);
  expect(Math.abs(wrapped(cloud.raan_deg - sky.nodeDegAt(parent, Date.parse(cloud.epoch)), 360))).toBeLessThan(1);
}

/** Sun-synchronous satellites, whose nodes scatter about one local time. */
function bunch(scatterDeg) {
  const random = new Random(7);
  return Array.from({ length: 200 }, () =>
    sky.roundOrbit(600 + 50 * random.gaussian(), 97.8, 40 + scatterDeg * random.gaussian(), START_MS),
  );
}

describe('a circular orbit through the beam', () => {
  it.each([74, 98])("has SGP4's Doppler velocity and acceleration, at an inclination of %s°", (inclinationDeg) => {
    const site = { ...UHF, azimuth_deg: 130, elevation_deg: 50 };
    const omm = objectThrough(site, { id: 1, timeMs: START_MS, rangeKm: 1100, inclinationDeg });
    const { measurement } = crossingOf(json2satrec(omm), START_MS, site);
    const point = beamPoint(beamOf(site), 1100e3);
    const east = Math.cos(inclinationDeg * RAD) / point.cosLatitude;
    const rateMS = circularRateMS(point, east, Math.sqrt(1 - east ** 2));
    expect(Math.abs(rateMS - 1000 * measurement.doppler_km_s)).toBeLessThan(15);
    const accelerationMS2 = circularAccelerationAt(point, east, Math.sqrt(1 - east ** 2), rateMS);
    expect(Math.abs(accelerationMS2 / measurement.acceleration_m_s2 - 1)).toBeLessThan(0.004);
  });
});

describe('the search for clouds', () => {
  it('finds a cloud once, as new, follows its drift, and foretells its next passes', () => {
    const cloud = fragments(PARENT);
    const found = records(7, (ms, day) => [...quiet(ms), ...drawn(cloud, ms, day < 4 ? 0 : 30)]);
    expect(found).toMatchObject([{ novelty: 'new', other_plane: null }]);
    expectPlane(found[0], PARENT);
    expect(Date.parse(found[0].first_seen)).toBeGreaterThan(START_MS + 3.5 * DAY_MS);
    expect(Math.abs(found[0].events - 85)).toBeLessThan(15);
    expect(found[0].chance).toBeLessThan(1e-10);
    const next = drawn(cloud, START_MS + 7 * DAY_MS, 200).map(({ timeMs }) => new Date(timeMs).toISOString());
    const foretold = next.filter((time) => found[0].next_passes.some(({ from, to }) => time > from && time < to));
    expect(found[0].next_passes).toHaveLength(2);
    expect(foretold.length).toBeGreaterThan(140);
    expect(foretold.length).toBeLessThan(198);
  });

  it('tells two clouds apart, and takes a thousand fragments for one', () => {
    const other = sky.roundOrbit(1100, 99.5, 300, START_MS);
    const found = records(1, (ms) => [
      ...quiet(ms),
      ...drawn(fragments(PARENT), ms, 1000),
      ...drawn(fragments(other), ms, 30),
    ]);
    expect(found).toHaveLength(2);
    expectPlane(found[0], PARENT);
    expectPlane(found[1], other);
  });

  it.each([
    ['millstone-misa', 270, 40, 51.6],
    ['pansy', 20, 70, 86],
  ])('finds the plane from %s', (name, azimuth_deg, elevation_deg, inclinationDeg) => {
    const site = { ...loadSite(name), azimuth_deg, elevation_deg };
    const parent = sky.roundOrbit(560, inclinationDeg, 359, START_MS);
    const found = records(1, (ms) => [...quiet(ms, 700, site), ...drawn(fragments(parent), ms, 30, site)], site);
    expect(found).toHaveLength(1);
    expectPlane(found[0], parent);
  });

  it('takes neither a shell nor a sun-synchronous bunch for news, but a break-up in such an orbit', () => {
    const random = new Random(8);
    const shell = Array.from({ length: 900 }, () => sky.roundOrbit(1200, 87.9, random.uniform(0, 360), START_MS));
    const standing = (ms) => [...quiet(ms), ...drawn(shell, ms, 400), ...drawn(bunch(4), ms, 100)];
    expect(records(2, standing).filter(({ novelty }) => novelty !== 'standing')).toEqual([]);
    const parent = sky.roundOrbit(850, 98.8, 200, START_MS);
    const news = records(1, (ms) => [...standing(ms), ...drawn(fragments(parent), ms, 30)]).filter(
      ({ novelty }) => novelty !== 'standing',
    );
    expect(news).toHaveLength(1);
    expectPlane(news[0], parent);
  });

  it('knows a narrow plane for a standing one by the days before', () => {
    const day = (ms) => [...quiet(ms, 400), ...drawn(fragments(PARENT), ms, 30)];
    const { clouds } = findClouds(sky.campaignOf(UHF, START_MS, 7, day), START_MS + 6 * DAY_MS);
    expect(clouds.map(({ novelty }) => novelty)).toEqual(['standing']);
  });

  it('counts an object once, however many side lobes show it', () => {
    const lobes = drawn(fragments(PARENT), START_MS, 5).flatMap((event) =>
      [0, 1, 2, 3, 4, 5, 6].map((s) => ({
        ...event,
        timeMs: event.timeMs + 1000 * s,
        rangeKm: event.rangeKm + event.dopplerKmS * s + (event.accelerationMS2 * s * s) / 2000,
        dopplerKmS: event.dopplerKmS + (event.accelerationMS2 * s) / 1000,
      })),
    );
    const search = findClouds(sky.campaignOf(UHF, START_MS, 1, () => lobes));
    expect(search).toMatchObject({ events: 5, clouds: [] });
  });
});

describe('clouds LIST.csv', () => {
  const saved = (text, name = 'list.csv') => {
    const path = join(scratchDir(), name);
    writeFileSync(path, text);
    return path;
  };
  const EAST = { ...UHF, azimuth_deg: 90, elevation_deg: 75 };
  const AIM = ['--site', 'tromso-uhf', '--azimuth', '90', '--elevation', '75'];

  it('gives the plane and its catalogued parent, from a spreadsheet with decimal commas too', async () => {
    const table = sky.tableOf([...quiet(START_MS, 700, EAST), ...drawn(fragments(PARENT), START_MS, 30, EAST)]);
    const omm = (NORAD_CAT_ID, RA_OF_ASC_NODE) => ({
      ...objectThrough(UHF, { id: NORAD_CAT_ID, timeMs: START_MS, rangeKm: 790, inclinationDeg: 74, ageDays: 0 }),
      RA_OF_ASC_NODE,
    });
    const catalogue = saved(JSON.stringify([omm(1, 130), omm(2, 136)]), 'orbits.json');
    const [cloud, ...others] = jsonLines(
      (await shardwatch('clouds', saved(table), ...AIM, '--catalogue', catalogue, '--json')).stdout,
    );
    expect(others).toEqual([]);
    expectPlane(cloud, PARENT);
    expect(Math.abs(cloud.altitude_km - 795)).toBeLessThan(60);
    expect(cloud).toMatchObject({ novelty: 'unknown', events: cloud.members.length, catalogued: [{ norad_id: 1 }] });
    const { stdout } = await shardwatch('clouds', saved(table.replaceAll(',', ';').replaceAll('.', ',')), ...AIM);
    expect(stdout).toContain(`A cloud of ${cloud.events} events`);
    expect(stdout).toContain(`inclination ${cloud.inclination_deg} ±`);
  });

  it('finds none in short runs with long pauses between', async () => {
    const runs = quiet(START_MS, 8000).filter(
      ({ timeMs }) => Math.abs(((timeMs - START_MS) % (DAY_MS / 5)) - 700_000) < 600_000,
    );
    const { status, stdout, stderr } = await shardwatch('clouds', saved(sky.tableOf(runs)), '--site', 'tromso-uhf');
    expect([status, stdout]).toEqual([0, '']);
    expect(stderr).toMatch(/pauses: 17\.\d h.*0 clouds among/s);
  });

  it.each([
    ['time,range_km\n2026-03-01T00:00:00Z,800\n', UHF, /no column doppler_km_s/],
    ['time,range_km,doppler_km_s\n2026-03-01T00:00:00Z,800,1200\n', UHF, /"1200" for doppler_km_s at line 2/],
    ['time,range_km,doppler_km_s\nnoon,800,1\n', UHF, /line 2: the time/],
    ['time,range_km,doppler_km_s\n2026-03-01T00:00:00Z,800,1\n', loadSite('svalbard-32m'), /--azimuth and --elevation/],
  ])('refuses list %# with its cause', (text, site, cause) => {
    expect(() => readEventList(saved(text), () => site)).toThrow(cause);
  });
});
